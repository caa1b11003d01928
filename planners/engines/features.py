"""Which optional PDDL features a domain and problem really use, whatever they declare."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

from dairyplan.planners.engines.protocol import Attempt, EngineAnswer
from dairyplan.validate.pddl.syntax import Form, parse
from dairyplan.validate.pddl.task import NUMBER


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
    FRACTIONS = "numbers that are not whole"
    PRODUCTS = "multiplication or division"


class Rewrite(StrEnum):
    """What can be compiled away, by the name that a result gives it."""

    METRIC = "a metric that mixes time and cost"
    INEQUALITY = "duration inequalities"
    OWN_DURATION = "?duration in conditions or effects"
    QUANTIFIERS = "quantifiers"
    SHIFTS = "over all on alternatives that timed literals change"
    WHEN = "conditional effects"
    DISJUNCTION = "disjunctive conditions"
    NEGATION = "negative conditions"
    UNSET = "unset numbers"
    FRACTIONS = "durations that are not whole"
    ROUNDING = "rounding in comparisons"
    GROUNDING = "grounding"
    SEQUENCE = "one action at a time"
    EITHER = "either types"
    HIERARCHY = "type hierarchies"
    INVARIANTS = "over all with a duration that depends on the state"
    OVERLAP = "actions that overlap themselves"
    SPELLING = "spelling"
    """Nothing but writing the files anew: with distinct names, and no empty condition."""


LOGIC = (Rewrite.QUANTIFIERS, Rewrite.SHIFTS, Rewrite.WHEN, Rewrite.DISJUNCTION, Rewrite.NEGATION)


class Try(NamedTuple):
    """One way to call an engine. With no plan in its `share` of the time left, it is given up."""

    rewrites: tuple[Rewrite, ...] = ()
    share: float = 1
    flags: str = ""


AS_WRITTEN = Try()
REWRITTEN = Try((*LOGIC, Rewrite.EITHER, Rewrite.SPELLING))


@dataclass(frozen=True)
class Abilities:
    """An engine's `abilities`. Its `tries` are made in turn, until one gives a valid plan."""

    lacks: tuple[Feature, ...] | None = None
    """None if that is not known."""
    tries: tuple[Try, ...] = (AS_WRITTEN, REWRITTEN)
    settings: tuple[str, ...] | None = None
    """The keys that `--option` may have. None if they are not known."""
    patterns: Mapping[str, str] = field(default_factory=dict)
    """By attribute, a regular expression whose one group is its value in the planner's log."""


_BY_HEAD = {
    "*": Feature.PRODUCTS,
    "/": Feature.PRODUCTS,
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


def features_used(domain: str, problem: str) -> set[Feature]:
    return set(_scan((parse(domain), parse(problem)), ""))


def _scan(expression: Form, section: str) -> Iterator[Feature]:
    match expression:
        case [":metric", *_]:
            return
        case str():
            if expression == "#t":
                yield Feature.CONTINUOUS
            elif expression == "?duration" and section in (":condition", ":effect"):
                yield Feature.OWN_DURATION
            elif "." in expression and NUMBER.fullmatch(expression) and float(expression) % 1:
                yield Feature.FRACTIONS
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


def name_missing_features(
    answer: EngineAnswer, attempt: Attempt, lacks: Iterable[Feature]
) -> EngineAnswer:
    """If the planner gave up on PDDL that uses a feature which it lacks, say which."""
    if answer.plan is not None or answer.ending in ("timeout", "out-of-memory"):
        return answer
    missing = sorted(features_used(attempt.domain, attempt.problem).intersection(lacks))
    if not missing:
        return answer
    return replace(answer, ending="unsupported", message=f"does not support {', '.join(missing)}")
