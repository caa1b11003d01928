"""Which optional PDDL features a domain and problem really use, whatever they declare."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from enum import StrEnum
from typing import TypeAlias

from dairyplan.model.errors import InputError, Problem
from dairyplan.planners.engines.protocol import Answer, Attempt

Expression: TypeAlias = "str | list[Expression]"

_TOKEN = re.compile(r";[^\n]*|[()]|[^\s();]+")
_DEEPEST = 200


class Feature(StrEnum):
    NEGATION = "negative conditions"
    DISJUNCTION = "disjunctive conditions"
    EXISTS = "existential conditions"
    WHEN = "conditional effects"
    DERIVED = "derived predicates"
    INEQUALITY = "duration inequalities"
    OWN_DURATION = "?duration in conditions or effects"
    CONTINUOUS = "continuous effects"
    TIMED_FLUENT = "timed initial fluents"
    CONSTRAINTS = "trajectory constraints"
    PREFERENCES = "preferences"
    PROCESSES = "processes and events"
    EITHER = "either types"


_BY_HEAD = {
    "or": Feature.DISJUNCTION,
    "exists": Feature.EXISTS,
    "when": Feature.WHEN,
    "either": Feature.EITHER,
    "preference": Feature.PREFERENCES,
    ":derived": Feature.DERIVED,
    ":constraints": Feature.CONSTRAINTS,
    ":process": Feature.PROCESSES,
    ":event": Feature.PROCESSES,
}


def read_definition(text: str, kind: str, source: str = "") -> list[Expression]:
    """The `(define (KIND ...) ...)` in `text` as nested lists, in lower case."""

    def wrong(message: str, fix: str, position: int) -> InputError:
        return InputError(Problem(message, fix, source, text.count("\n", 0, position) + 1))

    stack: list[tuple[int, list[Expression]]] = [(0, [])]
    for match in _TOKEN.finditer(text):
        if match[0] == "(":
            if len(stack) > _DEEPEST:
                raise wrong(f"brackets nest over {_DEEPEST} deep.", "Flatten them.", match.start())
            stack.append((match.start(), []))
        elif match[0] == ")":
            if len(stack) == 1:
                fix = "Remove it, or an earlier one that closes too soon."
                raise wrong("this bracket closes nothing.", fix, match.start())
            closed = stack.pop()[1]
            stack[-1][1].append(closed)
        elif match[0][0] != ";":
            stack[-1][1].append(match[0].lower())
    if len(stack) > 1:
        raise wrong("a bracket opened here is never closed.", "Add the missing ).", stack[-1][0])
    for form in stack[0][1]:
        match form:
            case ["define", [str(found), *_], *_] if found == kind and isinstance(form, list):
                return form
    fix = f"It must hold (define ({kind} NAME) ...). Give the domain first, then the problem."
    raise wrong(f"this is not a PDDL {kind}.", fix, 0)


def features_used(domain: str, problem: str) -> set[Feature]:
    forms = [read_definition(domain, "domain"), read_definition(problem, "problem")]
    return set(_scan(list(forms), ""))


def _scan(expression: Expression, section: str) -> Iterator[Feature]:
    match expression:
        case str():
            if expression == "#t":
                yield Feature.CONTINUOUS
            elif expression == "?duration" and section in (":condition", ":effect"):
                yield Feature.OWN_DURATION
            return
        case [str(head), *_] if head in _BY_HEAD:
            yield _BY_HEAD[head]
        case ["not", [head, *_]] if head != "=" and section.endswith(("condition", "goal")):
            yield Feature.NEGATION
        case ["<=" | ">=", *_] if section == ":duration":
            yield Feature.INEQUALITY
        case ["at", str(), ["=" | "increase" | "decrease", *_]] if section == ":init":
            yield Feature.TIMED_FLUENT
    for item in expression:
        if isinstance(item, str) and item.startswith(":"):
            section = item
        yield from _scan(item, section)


def name_missing_features(answer: Answer, attempt: Attempt, lacks: Iterable[Feature]) -> Answer:
    """If the planner gave up on PDDL that uses a feature which it lacks, say which."""
    if answer.plan is not None or answer.ending in ("timeout", "out-of-memory"):
        return answer
    missing = sorted(features_used(attempt.domain, attempt.problem).intersection(lacks))
    if not missing:
        return answer
    return replace(answer, ending="unsupported", message=f"does not support {', '.join(missing)}")
