"""A plan's steps as ground events: what each start and each end needs, changes and touches."""

import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum
from functools import reduce
from typing import Any, NamedTuple

from dairyplan.planners.engines.rewriting.terms import every
from dairyplan.validate.pddl.task import (
    ARITHMETIC,
    COMPARISONS,
    NUMBER,
    UPDATES,
    Action,
    Atom,
    Formula,
    Task,
    substitute,
    target,
    typed,
)

TICKS = 10**9
"""In one unit of time. Whole numbers keep sums of durations exact."""
DURATION, TOTAL_TIME = ("?duration",), ("total-time",)

State = dict[Atom, Any]
"""True for each fact that holds, and the value of each number. Only what can change is in it."""
Test = Callable[[State], Any]

_ROUNDING = 1e-9
_UPDATES: dict[str, Callable[[Any, Any], Any]] = {
    "assign": lambda _, value: value,
    "increase": operator.add,
    "decrease": operator.sub,
    "scale-up": operator.mul,
    "scale-down": operator.truediv,
}


class Access(Enum):
    """How an event touches a fact or a number. Those of one kind commute, unless `OTHER`."""

    READ, HOLD, ADD, DELETE, COUNT, OTHER = range(6)


class NumericEffect(NamedTuple):
    atom: Atom
    update: Callable[[Any, Any], Any]
    amount: Test
    guard: Test | None


@dataclass(eq=False)
class Event:
    """The start or the end of a step, or a timed literal, which has a fixed time `at`."""

    tests: list[Test] = field(default_factory=list)
    changes: list[NumericEffect] = field(default_factory=list)
    accesses: dict[Atom, Access] = field(default_factory=dict)
    at: int | None = None

    def touch(self, atom: Atom, access: Access) -> None:
        old = self.accesses.get(atom, access)
        self.accesses[atom] = access if old in (access, Access.HOLD) else Access.OTHER


@dataclass(eq=False)
class GroundAction:
    call: Atom
    start: Event
    end: Event | None
    invariants: list[Test]
    length: Test | None
    """Its duration, if the domain fixes that."""


class Grounder:
    """Compiles the formulas of one task, as plans come to need them."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self._schemas = {action.call[0]: action for action in task.actions}
        self._actions: dict[Atom, GroundAction | None] = {}
        self._like: dict[Atom, list[tuple[str, str]]] = {}
        self.initial: State = {fact: True for fact in task.facts if fact[0] in task.changing}
        self.initial |= {f: float(v) for f, v in task.values.items() if f[0] in task.changing}
        self.goal = Event()
        self._require(self.goal, [task.goal])
        self.metric = self._compiled(task.metric[1] if task.metric else TOTAL_TIME, set())
        self.timed = []
        for time, change in sorted(task.timed, key=lambda timed: timed[0]):
            self.timed.append(event := Event(at=round(time * TICKS)))
            self._change(event, ("assign", *change[1:]) if change[0] == "=" else change, None)

    @staticmethod
    def can_follow(task: Task) -> bool:
        """Whether the state changes only at events, and by what holds then."""
        effects = (effect for action in task.actions for effect in action.effects)
        is_plain = all(time == effect.time for effect in effects for time, _ in effect.guard)
        return task.is_whole and not task.flows and is_plain

    def action(self, call: Atom) -> GroundAction | None:
        """None if something that never changes rules it out."""
        if call not in self._actions:
            schema = self._schemas[call[0]]
            binding = dict(zip(schema.parameters, call[1:], strict=False))
            fixed = (f for _, f in schema.conditions if self._is_static(f))
            is_possible = all(substitute(fact, binding) in self.task.true for fact in fixed)
            self._actions[call] = self._ground(schema, call, binding) if is_possible else None
        return self._actions[call]

    def like_objects(self, call: Atom) -> list[tuple[str, str]]:
        """Each of its arguments with each other object that could stand in for it."""
        if call not in self._like:
            parameters = zip(call[1:], self._schemas[call[0]].parameters.values(), strict=False)
            pairs = ((old, new) for old, types in parameters for new in self.task.members(types))
            self._like[call] = [
                (old, new)
                for old, new in dict.fromkeys(pairs)
                if old != new and self.swapped(call, old, new)
            ]
        return self._like[call]

    def swapped(self, call: Atom, one: str, other: str) -> GroundAction | None:
        """The action with two objects in each other's places."""
        objects = [{one: other, other: one}.get(name, name) for name in call[1:]]
        types = self._schemas[call[0]].parameters.values()
        fits = all(name in self.task.members(t) for name, t in zip(objects, types, strict=False))
        return self.action((call[0], *objects)) if fits else None

    def _is_static(self, formula: Formula) -> bool:
        return formula[0] in self.task.predicates and formula[0] not in self.task.changing

    def _fixed(self, formula: Formula) -> bool | None:
        """Whether a literal always holds or never does. None if it may change."""
        if formula[:1] == ("not",) and (inner := self._fixed(formula[1])) is not None:
            return not inner
        return formula in self.task.true if formula and self._is_static(formula) else None

    def _ground(self, schema: Action, call: Atom, binding: dict[str, str]) -> GroundAction:
        events = {"start": Event(), "end": Event()}
        held, read = set[Atom](), set[Atom]()
        own = [(t, substitute(f, binding)) for t, f in schema.conditions if not self._is_static(f)]
        invariants = [self._compiled(formula, held) for time, formula in own if time == "all"]
        for time, event in events.items():
            event.accesses = dict.fromkeys(sorted(held), Access.HOLD)
            self._require(event, (formula for when, formula in own if when == time))
        length = None
        if schema.length is not None:
            length = self._compiled(substitute(schema.length, binding), read)
        elif schema.duration:
            self._require(events["start"], [substitute(schema.duration, binding)])
        for atom in sorted(read):
            events["start"].touch(atom, Access.READ)
        for effect in schema.effects:
            for more in every(self.task, effect.variables):
                guard = ("and", *(formula for _, formula in effect.guard)) if effect.guard else None
                change, guard = substitute((effect.change, guard), binding | more)
                self._change(events[effect.time], change, guard)
        end = events["end"] if schema.duration else None
        return GroundAction(call, events["start"], end, invariants, length)

    def _require(self, event: Event, formulas: Iterable[Formula]) -> None:
        read = set[Atom]()
        event.tests += [self._compiled(formula, read) for formula in formulas]
        for atom in sorted(read):
            event.touch(atom, Access.READ)

    def _change(self, event: Event, change: Formula, guard: Formula) -> None:
        atom, read = target(change), set[Atom]()
        test = guard and self._compiled(guard, read)
        if change[0] in UPDATES:
            amount = self._compiled(change[2], read)
            event.changes.append(NumericEffect(atom, _UPDATES[change[0]], amount, test))
            access = Access.COUNT if change[0] in ("increase", "decrease") else Access.OTHER
        else:
            adds = change[0] != "not"
            place = len(event.changes) if adds else 0  # An add wins over a delete.
            event.changes.insert(
                place, NumericEffect(atom, _UPDATES["assign"], lambda _: adds, test)
            )
            access = Access.ADD if adds else Access.DELETE
        for other in sorted(read):
            event.touch(other, Access.READ)
        is_held = event.accesses.get(atom) == Access.HOLD
        event.touch(atom, Access.OTHER if guard or is_held else access)

    def _compiled(self, formula: Formula, read: set[Atom]) -> Test:
        """A condition or an expression as a function of the state. It adds what that reads."""
        task = self.task
        if isinstance(formula, str) and formula != DURATION[0]:
            constant = float(formula) if NUMBER.fullmatch(formula) else formula
            return lambda _: constant
        head, *rest = DURATION if isinstance(formula, str) else formula or ("and",)
        if head in ("forall", "exists"):
            cases = (substitute(rest[1], case) for case in every(task, typed(rest[0])))
            return self._compiled(("and" if head == "forall" else "or", *cases), read)
        if head == "at" and rest[0] in ("start", "end") and isinstance(rest[-1], tuple):
            return self._compiled(rest[1], read)
        if head == "imply":
            return self._compiled(("or", ("not", rest[0]), rest[1]), read)
        if head in ("and", "or") and any(self._fixed(part) == (head == "or") for part in rest):
            return lambda _: head == "or"  # So what its other parts read orders no step.
        if head in ("and", "or", "not", *COMPARISONS, *ARITHMETIC):
            return _operation(head, [self._compiled(part, read) for part in rest])
        atom = (head, *rest)
        if head in task.changing:
            read.add(atom)
        elif atom not in (DURATION, TOTAL_TIME):
            known = float(task.values[atom]) if atom in task.values else atom in task.true or None
            return lambda _: known
        return lambda state: state.get(atom)


def _operation(head: str, parts: list[Test]) -> Test:
    """An unset number is None, so that arithmetic on it raises `TypeError`."""

    def values(state: State) -> Iterator[Any]:
        return (part(state) for part in parts)

    def compare(state: State) -> bool:
        left, right = values(state)
        is_tie = not isinstance(left, str) and abs(left - right) < _ROUNDING
        return bool(COMPARISONS[head](right if is_tie else left, right))

    if head in COMPARISONS:
        return compare
    if head == "-" and len(parts) == 1:
        return lambda state: -parts[0](state)
    if head in ARITHMETIC:
        return lambda state: reduce(ARITHMETIC[head], values(state))
    return {
        "and": lambda state: all(values(state)),
        "or": lambda state: any(values(state)),
        "not": lambda state: not parts[0](state),
    }[head]


def ticks(time: Decimal) -> int:
    return round(time * TICKS)
