"""A domain and a problem as data. Kairos has checked them, so their form is trusted."""

import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, NamedTuple, TypeAlias

from dairyplan.validate.pddl.syntax import parse, parts

Formula: TypeAlias = Any
"""A `Form`. What kind it is follows from its first word, which no type checker can know."""
Atom = tuple[str, ...]
Variables = Mapping[str, frozenset[str]]
"""Each with the types that it may have: more than one for `either`."""
Timed = tuple[tuple[str, Formula], ...]
"""Conditions, each for `start`, `all` or `end`."""

ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}
UPDATES = ("assign", "increase", "decrease", "scale-up", "scale-down")
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?")

_BEYOND = (":derived", ":constraints", ":process", ":event", "preference")


class Effect(NamedTuple):
    """`time` is empty for a continuous one. It happens for all `variables` that pass `guard`."""

    time: str
    change: Formula
    guard: Timed = ()
    variables: Variables = {}  # noqa: RUF012 (never changed)


@dataclass(frozen=True)
class Action:
    call: Atom
    """The user's action that it stands for, with its arguments. A helper stands for none."""
    parameters: Variables
    duration: Formula
    """The constraint on `?duration`. Without one, all happens at `start`."""
    conditions: Timed
    effects: tuple[Effect, ...]
    lasts: Fraction = Fraction(0)
    """The time of the durative action that it does at once, if it stands for one."""

    @property
    def length(self) -> Formula:
        """What its duration must equal, if that is fixed."""
        match self.duration:
            case ("=", "?duration", value) | ("and", ("=", "?duration", value)):
                return value
        return None


@dataclass(frozen=True)
class Task:
    types: Variables
    """Each with its parents."""
    objects: Variables
    predicates: Mapping[str, Variables]
    functions: Mapping[str, Variables]
    actions: tuple[Action, ...]
    facts: tuple[Atom, ...]
    values: Mapping[Atom, Fraction]
    timed: tuple[tuple[Fraction, Formula], ...]
    goal: Formula
    metric: Formula
    is_whole: bool = True
    """False if the files say more than this class holds, such as derived predicates."""
    time_scale: int = 1
    _members: dict[frozenset[str], list[str]] = field(
        default_factory=dict, init=False, compare=False
    )

    @property
    def sign(self) -> int:
        """-1 if the metric is to be made greatest, otherwise 1."""
        return -1 if self.metric and self.metric[0] == "maximize" else 1

    def members(self, types: frozenset[str]) -> list[str]:
        if types not in self._members:
            self._members[types] = [n for n, own in self.objects.items() if self.above(own) & types]
        return self._members[types]

    def above(self, types: frozenset[str]) -> frozenset[str]:
        """These types and all that they belong to."""
        wider = types.union(["object"], *(self.types.get(name, ()) for name in types))
        return types if wider == types else self.above(wider)

    @cached_property
    def changing(self) -> frozenset[str]:
        """The predicates and functions that an action or a timed literal changes."""
        changes = [effect.change for action in self.actions for effect in action.effects]
        return frozenset(target(c)[0] for c in (*changes, *(c for _, c in self.timed)))

    @cached_property
    def flows(self) -> list[Formula]:
        """The continuous effects."""
        return [e.change for action in self.actions for e in action.effects if not e.time]

    @cached_property
    def has_feedback(self) -> bool:
        """Whether a rate of continuous change depends on a number that changes continuously."""
        flows = self.flows
        flowing = {target(change)[0] for change in flows}
        return any(part[0] in flowing for flow in flows for part in parts(flow[2]) if part)

    @cached_property
    def true(self) -> frozenset[Atom]:
        return frozenset(self.facts)

    def constant(self, expression: Formula) -> Fraction | None:
        """The value of an expression with no variables, if it has one that never changes."""
        if isinstance(expression, str):
            return Fraction(expression) if NUMBER.fullmatch(expression) else None
        head, *terms = expression
        if head not in ARITHMETIC:
            return None if head in self.changing else self.values.get(expression)
        values = [self.constant(term) for term in terms]
        if None in values or (head == "/" and not values[-1]):
            return None
        negated = head == "-" and len(values) == 1
        return reduce(ARITHMETIC[head], [Fraction(0), *values] if negated else values)


def target(change: Formula) -> Formula:
    """The atom or fluent that an effect changes."""
    return change[1] if change[0] in ("not", "=", *UPDATES) else change


def substitute(formula: Formula, values: Mapping[str, Formula]) -> Formula:
    if not isinstance(formula, tuple):
        return values.get(formula, formula)
    if formula[:1] in (("forall",), ("exists",)):
        inner = {name: value for name, value in values.items() if name not in formula[1]}
        return (*formula[:2], substitute(formula[2], inner))
    return tuple([substitute(part, values) for part in formula])


def typed(words: Sequence[Formula]) -> dict[str, frozenset[str]]:
    """A list such as `a b - t c`. A name that is listed twice has the types of both."""
    found: dict[str, frozenset[str]] = {}
    names: list[str] = []
    items = iter([*words, "-", "object"])
    for word in items:
        if not word.startswith("-"):
            names.append(word)
            continue
        kind = word[1:] or next(items)
        kinds = frozenset([kind] if isinstance(kind, str) else kind[1:])
        found |= {name: found.get(name, frozenset()) | kinds for name in names}
        names = []
    return found


def read_task(domain: str, problem: str = "") -> Task:
    forms: list[Formula] = [*parse(domain)[2:], *parse(problem)[2:]]

    def section(*names: str) -> list[Formula]:
        return [item for form in forms if form[0] in names for item in form[1:]]

    def declared(*names: str) -> dict[str, frozenset[str]]:
        lists = ((*form[1:], "-", "object") for form in forms if form[0] in names)
        return typed([word for words in lists for word in words])

    declarations = section(":functions")
    functions = {f[0]: _signature(f) for f in declarations if isinstance(f, tuple)}
    predicates = {p[0]: _signature(p) for p in section(":predicates")}
    is_whole = all(isinstance(f, tuple) or f in ("-", "number", "-number") for f in declarations)
    is_whole &= not any(p[0] in _BEYOND for form in forms for p in parts(form) if p)
    is_whole &= functions.keys().isdisjoint(predicates)
    forms = [_bracketed(form, functions) for form in forms]
    facts, values, timed = dict[Atom, None](), {}, []
    for item in section(":init"):
        match item:
            case ("at", str(time), tuple(change)):
                timed.append((Fraction(time), change))
            case ("=" | "assign", fluent, str(value)) if NUMBER.fullmatch(value):
                values[fluent] = Fraction(value)
            case (name, *_) if name in predicates:
                facts[item] = None
    return Task(
        declared(":types"),
        declared(":constants", ":objects"),
        predicates,
        functions,
        tuple(_action(form) for form in forms if form[0] in (":action", ":durative-action")),
        tuple(facts),
        values,
        tuple(timed),
        ("and", *filter(None, section(":goal"))),
        tuple(section(":metric")) or None,
        is_whole,
    )


def _signature(declaration: Formula) -> Variables:
    """A declaration may use one variable twice, so they are numbered."""
    words = [f"?x{n}" if word[0] == "?" else word for n, word in enumerate(declaration)]
    return typed(words[1:])


def _bracketed(form: Formula, functions: Mapping[str, Variables]) -> Formula:
    """With `(fuel)` where the files say `fuel`."""
    if isinstance(form, str) or not form:
        return form
    head = form[0]
    if head in ARITHMETIC or head in COMPARISONS or head in (*UPDATES, ":metric"):
        bare = (functions.get(part) == {} or part == "total-time" for part in form)
        form = [(part,) if is_bare else part for part, is_bare in zip(form, bare, strict=True)]
    return tuple([_bracketed(part, functions) for part in form])


def _action(form: Formula) -> Action:
    keys = dict(zip(form[2::2], form[3::2], strict=False))
    parameters = typed(keys.get(":parameters", ())) | typed(keys.get(":vars", ()))
    time = "start" if form[0] == ":action" else ""
    return Action(
        (form[1], *parameters),
        parameters,
        keys.get(":duration"),
        tuple(_conditions(keys.get(":condition") or keys.get(":precondition", ()), time)),
        tuple(_effects(keys.get(":effect", ()), Effect(time, None))),
    )


def _conditions(formula: Formula, time: str) -> Iterator[tuple[str, Formula]]:
    match formula:
        case ():
            return
        case ("and", *each):
            for part in each:
                yield from _conditions(part, time)
        case ("at" | "over", "start" | "end" | "all" as time, tuple(inner)):
            yield from _conditions(inner, time)
        case ("forall", variables, inner) if not time:
            yield from ((t, ("forall", variables, part)) for t, part in _conditions(inner, ""))
        case _:
            yield time or "start", formula


def _effects(formula: Formula, outer: Effect) -> Iterator[Effect]:
    match formula:
        case ():
            return
        case ("and", *each):
            for part in each:
                yield from _effects(part, outer)
        case ("at", "start" | "end" as time, tuple(inner)):
            yield from _effects(inner, outer._replace(time=time))
        case ("forall", variables, inner):
            yield from _effects(
                inner, outer._replace(variables={**outer.variables, **typed(variables)})
            )
        case ("when", condition, inner):
            guard = (*outer.guard, *_conditions(condition, outer.time))
            yield from _effects(inner, outer._replace(guard=guard))
        case _:
            yield outer._replace(change=formula)
