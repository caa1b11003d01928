"""PDDL as nested tuples, and where its brackets go wrong."""

import re
from collections.abc import Iterator
from pathlib import Path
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
    **dict.fromkeys(("when", "imply", "forall", "exists", "=", "<", ">", "<=", ">="), 2),
    **dict.fromkeys("+-*/", 2),
    **dict.fromkeys(("increase", "decrease", "assign", "scale-up", "scale-down"), 2),
}
_ANY_PARTS = re.compile(
    r"[:?].*|and|or|define|preference|always.*|sometime.*|within|at-most-once|hold-.*"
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
    found = None
    if depth:
        found = _unclosed(words[first:])
    elif goes_on or ")" in rest[:1]:
        # One bracket too many at the very end does no harm.
        found = _closed_early(words[first : last + 1 + goes_on])
    if found is None:
        return slice(tokens[first].start(), tokens[last].end())
    at, message = found
    fix = "Add the missing ), or remove a (." if depth else "Remove a ), or add a missing (."
    raise InputError(Problem(message, fix, source, line_at(text, tokens[first + at].start())))


def _places(words: list[str]) -> Iterator[tuple[int, list[int], int]]:
    """For each word: its place, the brackets open there, and how many the innermost holds."""
    opened: list[int] = []
    held = [0]
    for at, word in enumerate(words):
        yield at, opened, held[-1]
        if word == "(":
            opened.append(at)
            held[-1:] = [held[-1] + 1, 0]
        elif word == ")" and opened:
            del opened[-1], held[-1]
        elif opened and at > opened[-1] + 1 and _PARTS.get(words[opened[-1] + 1]) == 2:
            held[-1] += 1


def _unclosed(words: list[str]) -> tuple[int, str]:
    """The word after which a bracket is lacking: the first part that cannot be where it is."""
    padded = [*words, "", "", ""]
    for at, opened, held in _places(words):
        word, name = words[at], padded[at + 1]
        if word == "(" == name:
            return at, "two brackets open here, with no word between them."
        if word in _KEYS and len(opened) > 2:
            return at - 1, f"a bracket is not closed before {word}."
        if word == "(" and opened and name != "either":
            is_timed = padded[at + 2] in ("start", "end", "all") and padded[at + 3] == "("
            head, second = padded[opened[-1] + 1 : opened[-1] + 3]
            if (
                (name.startswith(":") and len(opened) > 1)
                or (
                    is_timed
                    and head not in ("and", "when", "forall", "preference")
                    and head[0] != ":"
                )
                or not _has_room(head, second, held)
            ):
                return at - 1, f"a bracket is not closed before ({name} ...)."
    if len(opened) > 1:
        return opened[-1], "a bracket opened here is never closed."
    return len(words) - 2, "a bracket is not closed before the end."


def _has_room(head: str, second: str, held: int) -> bool:
    if head == "at" and not re.fullmatch(r"start|end|[\d.]+", second):
        return False
    return held < _PARTS[head] if head in _PARTS else _ANY_PARTS.fullmatch(head) is not None


def _closed_early(words: list[str]) -> tuple[int, str] | None:
    for at, opened, held in _places(words):
        word, head = words[at], words[opened[-1] + 1] if opened and opened[-1] + 1 < at else ""
        is_section = word == "(" and "".join(words[at + 1 : at + 2]).startswith(":")
        if at > 2 and (
            not opened
            or (len(opened) == 1 and word != ")" and not is_section)
            or (word == "(" and head in _ACTIONS and words[at - 1] not in _KEYS)
            or (word == "(" and head in (":goal", ":metric") and held)
            or (word not in "()" and words[at - 1] in _KEYS)
            or (word[0] == "?" and head in (*_ACTIONS, ":predicates", ":functions"))
            or (word not in "()" and head in ("and", ":init"))
        ):
            return at - (word in ("(", *_KEYS)), "the brackets here do not match."
    return None


def kind_of(path: Path) -> tuple[str, str]:
    """`domain` or `problem` by how a file begins, and its domain's name. Empty if it is neither."""
    try:
        if not path.is_file():
            return "", ""
        with path.open("rb") as file:
            head = re.sub(rb";[^\n]*|\0", b"", file.read(20_000)).decode("latin-1").lower()
    except (OSError, ValueError):
        return "", ""
    kind = re.search(r"(?m)^[\s\x80-\xff]*\(\s*define\s*\(\s*(domain|problem)\s", head)
    name = re.search(r"\(\s*:?domain\s+([^\s()]+)", head)
    return (kind[1], name[1] if name else "") if kind else ("", "")
