"""A plan as a sequence of events, de-ordered and scheduled as early as it can go.

An event follows only the earlier events that it interferes with (Bäckström, "Computational aspects
of reordering plans", 1998). The earliest times then follow from those orderings, the durations and
the timed literals (Do and Kambhampati, "Improving the temporal flexibility of position constrained
metric temporal plans", 2003).
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from dairyplan.planners.deordering.ground import (
    DURATION,
    TICKS,
    TOTAL_TIME,
    Access,
    Event,
    GroundAction,
    Grounder,
    State,
    Test,
    ticks,
)
from dairyplan.validate.pddl.plans import DURATION_TOLERANCE
from dairyplan.validate.pddl.task import Atom
from dairyplan.validate.reading.timeline import TimedAction

_TOLERANCE = ticks(DURATION_TOLERANCE)
_MOST_PASSES = 60


@dataclass(eq=False)
class PlannedStep:
    """One use of an action. `length` is kept for as long as the domain allows it."""

    action: GroundAction
    length: int

    @property
    def happenings(self) -> list["Happening"]:
        events = (self.action.start, self.action.end)
        return [Happening(event, self, event is not events[0]) for event in events if event]


class Happening(NamedTuple):
    """A timed literal has no step."""

    event: Event
    step: PlannedStep | None = None
    is_end: bool = False


@dataclass(frozen=True)
class Ordered:
    """A sequence that reaches the goal. The lists go by its places."""

    sequence: Sequence[Happening]
    times: list[int]
    after: list[list[tuple[int, int]]]
    """The places that each must follow, and by how long."""
    lengths: dict[PlannedStep, int]
    rank: tuple[float, int, int]
    """The metric, the makespan and the sum of all times. Less is better."""

    @property
    def actions(self) -> tuple[TimedAction, ...]:
        def decimal(time: int) -> Decimal:
            return Decimal(time) / TICKS

        starts = [
            (time, step)
            for time, (_, step, is_end) in zip(self.times, self.sequence, strict=True)
            if step and not is_end
        ]
        return tuple(
            TimedAction(decimal(time), call[0], call[1:], decimal(self.lengths[s]) if end else None)
            for time, s in sorted(starts, key=lambda start: start[0])
            for call, end in [(s.action.call, s.action.end)]
        )


def sequence_of(actions: Iterable[TimedAction], grounder: Grounder) -> list[Happening]:
    """The steps' events by time. At one time, ends come before starts."""
    timed = []
    for one in actions:
        if action := grounder.action((one.name, *map(str.lower, one.arguments))):
            step = PlannedStep(action, ticks(one.duration or Decimal(0)))
            for happening in step.happenings:
                time = ticks(one.start) + step.length * happening.is_end
                timed.append((time, 0 if happening.is_end and step.length else 2, happening))
    timed += [(event.at or 0, 1, Happening(event)) for event in grounder.timed]
    return [happening for *_, happening in sorted(timed, key=lambda entry: entry[:2])]


class Execution:
    """Carries out happenings one after another."""

    def __init__(self, grounder: Grounder) -> None:
        self.state: State = dict(grounder.initial)
        self.lengths: dict[PlannedStep, int] = {}
        self._invariants: dict[PlannedStep, list[Test]] = {}

    def allows(self, happening: Happening) -> bool:
        """Whether its own conditions hold."""
        (event, step, is_end), state = happening, self.state
        try:
            if step and not is_end:
                exact = round(step.action.length(state) * TICKS) if step.action.length else None
                is_off = exact is not None and abs(exact - step.length) > _TOLERANCE
                self.lengths[step] = exact if exact is not None and is_off else step.length
            state[DURATION] = self.lengths[step] / TICKS if step else 0
        except (TypeError, ArithmeticError):
            return False
        return self.holds(event.tests)

    def holds(self, tests: list[Test]) -> bool:
        """A test fails if it reads a number that is not set."""
        try:
            for test in tests:
                if not test(self.state):
                    return False
        except (TypeError, ArithmeticError):
            return False
        return True

    def apply(self, happening: Happening) -> bool:
        """Make its changes. False if that breaks the condition of a step that is running."""
        (event, step, is_end), state = happening, self.state
        if step and step.action.invariants:
            self._invariants[step] = step.action.invariants
            if is_end:
                del self._invariants[step]
        try:
            due = [(c, c.amount(state)) for c in event.changes if not c.guard or c.guard(state)]
            for change, amount in due:
                state[change.atom] = change.update(state.get(change.atom), amount)
        except (TypeError, ArithmeticError):
            return False
        return not self._invariants or all(map(self.holds, self._invariants.values()))


def ordered(sequence: Sequence[Happening], grounder: Grounder, gap: int) -> Ordered | None:
    """None if the sequence is no plan. Events that interfere are at least `gap` apart."""
    run = Execution(grounder)
    for happening in sequence:
        if not (run.allows(happening) and run.apply(happening)):
            return None
    if not run.allows(Happening(grounder.goal)):
        return None
    after = _orderings(sequence, gap)
    if (times := _earliest(sequence, after, run.lengths)) is None:
        return None
    own = [time for time, happening in zip(times, sequence, strict=True) if happening.step]
    run.state[TOTAL_TIME] = max(own, default=0) / TICKS
    value = round(grounder.task.sign * grounder.metric(run.state), 7)
    return Ordered(sequence, times, after, run.lengths, (value, max(own, default=0), sum(own)))


def _orderings(sequence: Sequence[Happening], gap: int) -> list[list[tuple[int, int]]]:
    """Each fact's events fall into runs of those that commute. A run follows the one before it."""
    runs: dict[Atom, tuple[Access, list[tuple[int, int]], list[tuple[int, int]]]] = {}
    after = []
    for place, happening in enumerate(sequence):
        own: list[tuple[int, int]] = []
        for atom, access in happening.event.accesses.items():
            # An over all condition holds on an open interval, so it needs no gap.
            is_held = access is Access.HOLD
            kind, entry = Access.READ if is_held else access, (place, 0 if is_held else gap)
            run = runs.get(atom)
            if run and run[0] is kind and kind is not Access.OTHER:
                run[2].append(entry)
            else:
                run = runs[atom] = kind, run[2] if run else [], [entry]
            own += [(earlier, 0) for earlier, _ in run[1]] if is_held else run[1]
        after.append(own)
    return after


def _earliest(
    sequence: Sequence[Happening],
    after: list[list[tuple[int, int]]],
    lengths: dict[PlannedStep, int],
) -> list[int] | None:
    """Longest paths. An end that must wait pulls its start along, and that takes another pass."""
    times = [happening.event.at or 0 for happening in sequence]
    starts: dict[PlannedStep, int] = {}
    for _ in range(_MOST_PASSES):
        is_settled = True
        for place, (_, step, is_end) in enumerate(sequence):
            time = times[place]
            for earlier, gap in after[place]:
                if times[earlier] + gap > time and sequence[earlier].step is not step:
                    time = times[earlier] + gap
            if step is None:
                if time > times[place]:
                    return None
            elif not is_end:
                starts[step] = place
            elif time > (due := times[starts[step]] + lengths[step]):
                times[starts[step]], is_settled = time - lengths[step], False
            else:
                time = due
            times[place] = time
        if is_settled:
            return times
    return None
