"""PDDL as nested tuples, and where its brackets go wrong."""

import re
from collections.abc import Iterator
from typing import TypeAlias

from dairyplan.model.errors import InputError, Problem

Form: TypeAlias = "str | tuple[Form, ...]"

TOKEN = re.compile(r";[^\n]*|[()]|[^\s();]+")

_DEEPEST = 100
_KEYS = (":parameters", ":duration", ":condition", ":precondition", ":effect", ":vars")
_ACTIONS = (":action", ":durative-action", ":process", ":event")
# How many bracketed parts each may hold. Any other name is a predicate or function, with none.
_PARTS = {
    **dict.fromkeys(("not", "over", "at", ":goal", ":metric"), 1),
    **dict.fromkeys(("when", "imply", "forall", "exists", "=", "<", ">", "<=", ">=", "-", "/"), 2),
    **dict.fromkeys(("increase", "decrease", "assign", "scale-up", "scale-down"), 2),
}
_ANY_PARTS = re.compile(
    r"[:?].*|and|or|define|[+*]|preference|always.*|sometime.*|within|at-most-once|hold-.*|"
)


def parse(text: str) -> tuple[Form, ...]:
    """The first `(define ...)` in `text`, in lower case. Its brackets are taken to match."""
    stack: list[list[Form]] = [[]]
    for token in TOKEN.findall(text.lower()):
        if token == "(":
            stack.append([])
        elif token == ")" and len(stack) > 1:
            closed = tuple(stack.pop())
            if len(stack) == 1 and closed[:1] == ("define",):
                return closed
            stack[-1].append(closed)
        elif token[0] != ";":
            stack[-1].append(token)
    return ()


def spell(form: Form) -> str:
    return form if isinstance(form, str) else f"({' '.join(map(spell, form))})"


def parts(form: Form) -> Iterator[tuple[Form, ...]]:
    """The form and every bracketed part of it."""
    if isinstance(form, tuple):
        yield form
        for part in form:
            yield from parts(part)


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def definition(text: str, kind: str, source: str) -> slice:
    """Where `(define (KIND ...) ...)` stands in `text`. Raises if its brackets do not match."""
    tokens = [token for token in TOKEN.finditer(text) if token[0][0] != ";"]
    words = [token[0].lower() for token in tokens]
    opening = ["(", "define", "(", kind]
    first = next((i for i in range(len(words)) if words[i : i + 4] == opening), None)
    if first is None:
        fix = f"It must begin with (define ({kind} NAME). Give the domain first, then the problem."
        line = line_at(text, tokens[0].start()) if "define" not in words and tokens else 1
        raise InputError(Problem(f"this is not a PDDL {kind}.", fix, source, line))
    depth, last = 0, first
    for last in range(first, len(words)):
        depth += (words[last] == "(") - (words[last] == ")")
        if depth > _DEEPEST:
            line = line_at(text, tokens[last].start())
            raise InputError(
                Problem(f"brackets nest over {_DEEPEST} deep.", "Flatten them.", source, line)
            )
        if depth == 0:
            break
    rest = words[last + 1 :]
    goes_on = rest[:2] != ["(", "define"] and any(word[0] == ":" for word in rest)
    if depth == 0 and not goes_on:
        return slice(tokens[first].start(), tokens[last].end())
    at, message, fix = _slip(words[first:], missing=depth > 0)
    raise InputError(Problem(message, fix, source, line_at(text, tokens[first + at].start())))


def _slip(words: list[str], missing: bool) -> tuple[int, str, str]:
    """The word after which a bracket is lacking or too many: the first sign of it is near by."""
    opened: list[int] = []
    held: list[int] = []
    for at, word in enumerate(words):
        head = words[opened[-1] + 1] if opened and opened[-1] + 1 < at else ""
        following = words[at + 1] if at + 1 < len(words) else ""
        is_section = word == "(" and following.startswith(":")
        if missing:
            is_part = word == "(" and following != "either" and at > 0
            overfull = is_part and not _has_room(words, opened[-1], held[-1])
            if overfull or (is_section and len(opened) > 1) or (word in _KEYS and len(opened) > 2):
                what = f"({following}" if word == "(" else word
                return at - 1, f"a bracket is not closed before {what}.", "Add the missing )."
        elif at > 2 and (
            not opened
            or (len(opened) == 1 and word != ")" and not is_section)
            or (word == "(" and head in _ACTIONS and words[at - 1] not in _KEYS)
            or (word == "(" and head in (":goal", ":metric") and held[-1])
            or (word[0] == "?" and head in (*_ACTIONS, ":predicates", ":functions"))
            or (word not in "()" and head in ("and", ":init"))
        ):
            at = at if word not in ("(", *_KEYS) else at - 1
            return at, "the brackets here do not match.", "Remove a ), or add a missing (."
        if word == "(":
            held[-1:] = [held[-1] + 1, 0] if held else [0]
            opened.append(at)
        elif word == ")" and opened:
            del opened[-1], held[-1]
    if len(opened) > 1:
        return opened[-1], "a bracket opened here is never closed.", "Add the missing )."
    return len(words) - 2, "a bracket is not closed before the end.", "Add the missing )."


def _has_room(words: list[str], opening: int, held: int) -> bool:
    head = "" if words[opening + 1] == "(" else words[opening + 1]
    if head == "at" and not re.fullmatch(r"start|end|[\d.]+", words[opening + 2]):
        return False
    if head in _PARTS:
        return held < _PARTS[head]
    return _ANY_PARTS.fullmatch(head) is not None
