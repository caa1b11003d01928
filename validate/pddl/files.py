"""Reading PDDL files. Kairos finds the faults; each gets a fix, and harmless ones are mended."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from dairyplan.model.errors import InputError, Problem, nearest
from dairyplan.model.files import StrPath, read_text
from dairyplan.model.limits import MAX_PROBLEMS
from dairyplan.model.pasted import as_typed
from dairyplan.model.source import Findings
from dairyplan.validate.pddl.syntax import TOKEN, definition, line_at, parse, spell
from dairyplan.validate.pddl.task import Formula, Task, read_task
from dairyplan.validate.pddl.unset import never_set, unset_tallies, with_zeros

# Kairos only warns of these, but no other planner takes them, and they are nearly always slips.
_SLIPS = ("undeclared_predicate", "unknown_predicate", "unknown_function", "init_arity")
_TIMING = "(at start ...), (at end ...)"
_FIXES = {
    "invalid_character": "A name has letters, digits, - and _; a number has a point, not a comma; "
    "spaces part the items of a list; a comment begins with ;.",
    "unknown_key": "A :durative-action has :parameters, :duration, :condition and :effect; "
    "an :action has :parameters, :precondition and :effect.",
    "missing_duration": "Add one, such as :duration (= ?duration 1).",
    "bad_duration": "Write it as (= ?duration 1), or with <= or >=.",
    "untimed_condition": f"Put it inside {_TIMING} or (over all ...).",
    "untimed_effect": "Put it inside (at start ...) or (at end ...).",
    "misplaced_timed": f"Use {_TIMING} once, directly in a :durative-action's condition or effect.",
    "misplaced_duration": "Use ?duration only inside a :durative-action.",
    "misplaced_total_time": "Use total-time only in the :metric.",
    "undeclared_predicate": "Declare it in :predicates.",
    "unknown_predicate": "Declare it in the domain's :predicates.",
    "unknown_function": "Declare it in the domain's :functions.",
    "unknown_object": "Declare it in the problem's :objects or the domain's :constants.",
    "unknown_type": "Declare it in the domain's :types.",
    "unbound_variable": "Add it to the :parameters, or use one of them.",
    "wrong_arity": "Give the arguments that its declaration has.",
    "init_arity": "Give the arguments that its declaration has.",
    "operator_arity": "Check its brackets, and join several parts with (and ...).",
    "type_mismatch": "Check the order of the arguments, and the types that they are declared with.",
    "type_cycle": "Let no type be its own ancestor.",
    "init_not_ground": "Name objects there, not variables.",
    "init_value": "Write it as (= (FUNCTION ARGUMENTS) NUMBER).",
    "negative_time": "Use a time of 0 or more.",
    "unknown_section": "Check the keyword, and whether it belongs in the domain or the problem.",
}
_EXPECTED = {
    "found number": "Write a value as (= (FUNCTION ARGUMENTS) 3), a duration as (= ?duration 3).",
    "section keyword": "Begin the section with a colon, as in (:types ...).",
    "'minimize'": "Write (:metric minimize ...) or (:metric maximize ...).",
    "expected variable": "Write each as ?name - type, with spaces round the hyphen.",
    "expected type": "Put the name of a type after the hyphen.",
    "action name": "Put its name after the keyword, as in (:durative-action drive.",
    "numeric expression": "Write a number, (FUNCTION ARGUMENTS), or a sum such as (+ (fuel) 1).",
    "found variable": "Begin with the name of a predicate or function, as in (at ?x ?y).",
    "found '('": "Check the brackets, and join several parts with (and ...).",
}
_KEYWORDS = {
    **{word: word for word in ("and", "or", "not", "imply", "forall", "exists", "when")},
    **{word: word for word in ("increase", "decrease", "assign", "total-time")},
    **{"at-start": "at start", "at-end": "at end", "overall": "over all"},
}
_SUGGESTION = re.compile(r" \((did you mean .*\?)\)")


@dataclass(frozen=True)
class Pddl:
    """Checked texts, in which every line is where the user put it. `problem` may be empty."""

    domain: str
    problem: str
    domain_file: str = "domain.pddl"
    problem_file: str = "problem.pddl"
    notes: tuple[str, ...] = ()

    @cached_property
    def task(self) -> Task:
        return read_task(self.domain, self.problem)

    def with_goal(self, goal: Formula) -> "Pddl":
        """The same problem with one more goal."""
        forms = [
            (":goal", (*self.task.goal, goal)) if form[0] == ":goal" else form
            for form in parse(self.problem)
        ]
        return replace(self, problem=spell(tuple(forms)) + "\n")

    def name(self, kind: str) -> str:
        found = re.search(rf"\(\s*{kind}\s+([^\s()]+)", _code(getattr(self, kind)), re.IGNORECASE)
        return found[1] if found else ""


def read_pddl(domain: StrPath, problem: StrPath | None = None) -> Pddl:
    """Raises `InputError` with the file, the line and a fix for each fault."""
    texts, notes, problems = {"problem": ""}, list[str](), list[Problem]()
    for kind, path in (("domain", domain), ("problem", problem)):
        if path is not None:
            findings = Findings(str(path))
            try:
                texts[kind] = _tidy(as_typed(read_text(path), findings), kind, findings)
            except InputError as error:
                problems += error.problems
            notes += findings.notes
    if problems:
        raise InputError(*problems)
    pddl = Pddl(texts["domain"], texts["problem"], str(domain), str(problem or ""), tuple(notes))
    errors, warnings = _diagnose(pddl)
    if errors and (mended := _mended(pddl, errors)):
        left, more = _diagnose(mended)
        if not left:
            pddl, errors, warnings = mended, [], [*errors, *more]
    if errors:
        found = dict.fromkeys(_problem(error, pddl) for error in errors[:MAX_PROBLEMS])
        raise InputError(*found)
    notes += (_note(warning, pddl) for warning in warnings[:MAX_PROBLEMS])
    if problem is not None and pddl.task.goal == ("and",):
        notes.append(f"{problem}: there is no goal, so a plan with no steps is valid.")
    pddl = replace(pddl, notes=tuple(dict.fromkeys(notes)))
    return pddl if problem is None else _with_unset_numbers_told(pddl)


def _with_unset_numbers_told(pddl: Pddl) -> Pddl:
    """A tally that is not set starts at 0, as most planners have it. Any other stays unset."""
    tallies, file = unset_tallies(pddl.task), pddl.problem_file
    notes = [
        f"{file}: {name} is added to but not set, so it starts at 0. "
        f"Add {spell(('=', fluents[0], '0'))} to the :init."
        for name, fluents in tallies.items()
    ]
    notes += (
        f"{file}: {name} is used but never set, so no step or goal that needs it can succeed. "
        "Give it a value in the :init."
        for name in never_set(pddl.task)
        if name not in tallies
    )
    if not notes:
        return pddl
    zeros = [fluent for fluents in tallies.values() for fluent in fluents]
    problem = with_zeros(pddl.problem, zeros) if zeros else pddl.problem
    return replace(pddl, problem=problem, notes=(*pddl.notes, *notes))


def plain_letters(name: str) -> str:
    """In lower case, without accents, and with letters of other scripts spelled as numbers."""
    bare = (c for c in unicodedata.normalize("NFKD", name).lower() if not unicodedata.combining(c))
    return "".join(f"u{ord(c):04x}" if c.isalpha() and not c.isascii() else c for c in bare)


def _code(text: str) -> str:
    return re.sub(r";[^\n]*", "", text)


def _tidy(text: str, kind: str, findings: Findings) -> str:
    """Standard PDDL for the spellings that some planners take. Comments are taken out."""
    text = _code(re.sub(r"\x1b\[[0-9;]*m", "", text))  # A terminal's colours.
    span = definition(text, kind, findings.file)
    for start, outside in ((0, text[: span.start]), (span.stop, text[span.stop :])):
        if (word := TOKEN.search(outside)) and "(define" not in outside.lower():
            line = line_at(text, start + word.start())
            findings.note(line, f"the text outside (define ({kind} ...) ...) was not read.")
    text = "\n" * text.count("\n", 0, span.start) + text[span] + "\n"
    if joined := re.search(r"(?i)\(\s*:init\s*\(\s*and\s*[()]", text):
        message, fix = "the :init is wrapped in (and ...).", "List its facts with no (and ...)."
        raise findings.stop(line_at(text, joined.end()), message, fix)
    text = re.sub(r"(?<![^\s(])\?[ \t]+(?=\w)", "?", re.sub(r"(?<=[\w])\?", " ?", text))
    text = re.sub(r"(?<=[\s(])(-?\d+)\.(?=[\s)])", r"\1", text)
    text = re.sub(r"(?i)(:(?:condition|effect)\s*\()(?=\s*\))", r"\1and", text)
    if not text.isascii():
        names = dict.fromkeys(TOKEN.findall(unicodedata.normalize("NFC", text).lower()))
        for name in (name for name in names if not name.isascii()):
            line = line_at(text, max(0, text.lower().find(name)))
            if (plain := plain_letters(name)) != name and plain in names:
                message = f"'{name}' and '{plain}' differ only in accents, which PDDL lacks."
                raise findings.stop(line, message, "Rename one of them.")
            findings.note(line, f"PDDL has plain letters only, so '{name}' is read as '{plain}'.")
        text = plain_letters(text)
    return text


def _diagnose(pddl: Pddl) -> tuple[list[Any], list[Any]]:
    """The errors and the warnings. A file is called `domain` or `problem` in them."""
    import kairos

    if pddl.problem:
        report = kairos.check_problem(pddl.problem, pddl.domain, "problem", "domain")
    else:
        report = kairos.check_domain(pddl.domain, "domain")
    errors, warnings = [], []
    for found in report.diagnostics:
        if found.severity.name == "ERROR" or _kind(found) in _SLIPS:
            errors.append(found)
        elif found.severity.name == "WARNING":
            warnings.append(found)
    return errors, warnings


def _kind(diagnostic: Any) -> str:
    return str(diagnostic.code.partition(".")[2])


def _named(diagnostic: Any) -> str:
    """The name that a message is about."""
    message = re.sub(r"^in [^:]*: ", "", diagnostic.message)
    return found[1] if (found := re.search(r"'([^']*)'", message)) else ""


def _mended(pddl: Pddl, errors: Iterable[Any]) -> Pddl | None:
    """OPTIC, LPG and VAL take a type that is not declared, and a declaration made twice."""
    lines, types = pddl.domain.split("\n"), set()
    for error in sorted(errors, key=lambda e: -e.location.column if e.location else 0):
        if _kind(error) == "unknown_type":
            types.add(_named(error))
        elif _kind(error) in ("duplicate_predicate", "duplicate_function"):
            line, column = lines[error.location.line - 1], error.location.column
            start = line.rfind("(", 0, column)
            rest = re.sub(r"^\([^()]*\)", "", line[start:])
            lines[error.location.line - 1] = line[:start] + rest
        else:
            return None
    domain, names = "\n".join(lines), " ".join(sorted(types))
    if types:
        domain, count = re.subn(r"(?i)\(\s*:types\b", rf"\g<0> {names} - object ", domain, count=1)
        if not count:
            return None
    return replace(pddl, domain=domain)


def _problem(diagnostic: Any, pddl: Pddl) -> Problem:
    message, kind, name = diagnostic.message, _kind(diagnostic), _named(diagnostic)
    message = re.sub(r": never true$|; (the fact|its value) is ignored$", "", message)
    fix = _FIXES.get(kind) or next((f for sign, f in _EXPECTED.items() if sign in message), "")
    if kind.startswith("duplicate"):
        fix = "Remove one of them, or rename it."
    if suggested := _SUGGESTION.search(message):
        message, fix = _SUGGESTION.sub("", message), f"D{suggested[1][1:]}"
    elif kind in _SLIPS[:3]:
        with suppress(LookupError, TypeError, ValueError, AttributeError):  # Of other faults.
            fix = _other_name(name, kind, pddl) or fix
    elif kind in ("wrong_arity", "init_arity", "type_mismatch"):
        fix += f" It is {declared}." if (declared := _declaration(name, pddl)) else ""
    return _placed(
        diagnostic, pddl, f"{message}.", fix or "Look for a missing or surplus word or bracket."
    )


def _declaration(name: str, pddl: Pddl) -> str:
    found = re.search(rf"(?i)\(\s*{re.escape(name)}(?![\w-])([^()]|\([^()]*\))*\)", pddl.domain)
    return " ".join(found[0].split()) if found else ""


def _other_name(name: str, kind: str, pddl: Pddl) -> str:
    if name in pddl.task.functions and "predicate" in kind:
        return f"It is a function: compare it with a number, as in (> ({name} ...) 0)."
    if name in pddl.task.predicates and "function" in kind:
        return "It is a predicate, which is true or false and has no number."
    if name in ("at", "over"):
        return f"Write {_TIMING}, (over all ...) in a condition, or (at 8 ...) in the :init."
    known = pddl.task.functions if "function" in kind else pddl.task.predicates
    close = nearest(name, [*known, *_KEYWORDS])
    return f"Did you mean '{_KEYWORDS.get(close, close)}'? If not, declare it." if close else ""


def _note(diagnostic: Any, pddl: Pddl) -> str:
    return str(_placed(diagnostic, pddl, f"{diagnostic.message}.", ""))


def _placed(diagnostic: Any, pddl: Pddl, message: str, fix: str) -> Problem:
    where = diagnostic.location
    file = pddl.problem_file if where and where.file == "problem" else pddl.domain_file
    return Problem(message, fix, file, (where and where.line) or None)
