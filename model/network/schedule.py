"""A component's tasks with their days and tonnes, and what comes of them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import ceil
from typing import NamedTuple

from dairyplan.model.changes import ChangeKey
from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import (
    FOREVER,
    Criterion,
    Mode,
    Need,
    Resource,
    Store,
    Use,
)
from dairyplan.model.network.lines import Diary, Setups
from dairyplan.model.quantity import GRAM, ZERO, kilos

Slot = tuple[Use, int]
"""A run or a trip, and the day on which it starts."""
LATE_DAY = Decimal("0.0001")
"""What a day's further delay of a tonne counts for, where being late at all counts 1."""


class Peg(NamedTuple):
    """Tonnes from a store's lots with this use-by, or failing that the next later ones."""

    store: Store
    use_by: int
    tonnes: Decimal


class Booking(NamedTuple):
    """One step. A load for a mixed trip may be larger, and is cut up when vehicles are named."""

    mode: Mode
    day: int
    tonnes: Decimal
    pegs: tuple[Peg, ...] = ()


class Delay(NamedTuple):
    """Tonnes of an order that are taken on `day`, after it is due."""

    order: Need
    day: int
    tonnes: Decimal


@dataclass(eq=False)
class Schedule:
    """With no `faults`, it is valid in any plan whose makespan is from `finish` to `expires`."""

    bookings: list[Booking] = field(default_factory=list)
    """By day, and in the order of a line's day. Their pegs are the lots that they take."""
    delays: Sequence[Delay] = ()
    releases: list[tuple[int, Peg]] = field(default_factory=list)
    """The quarantines that follow a run at once, each after its start."""
    finish: int = 0
    stale: dict[Store, int] = field(default_factory=dict)
    """Where stock waits too long, and the last day on which it is still in time."""
    faults: list[Store] = field(default_factory=list)
    """Stores that run short or overflow."""
    held: list[tuple[int, Peg]] = field(default_factory=list)
    """Lots that nothing needs, each after the day from which its quarantine could start."""
    daily: dict[int, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    """By day, the change in what a day's holding and shortfall cost."""
    waste: dict[int, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    """By day, the cost of what is thrown away."""
    changeovers: Decimal = ZERO
    """Their cost."""
    changes: Sequence[ChangeKey] = ()
    """Against its component's kept runs and loads."""
    sized: bool = False
    """Whether its quantities are the best for its steps."""
    age: Decimal = Decimal("Infinity")
    """Of its deliveries in tonne-days, if a model has worked that out."""
    _values: dict[tuple[Criterion, int], Decimal] = field(default_factory=dict)

    @cached_property
    def expires(self) -> int:
        return min(self.stale.values(), default=FOREVER)

    def fits(self, makespan: int) -> bool:
        return not self.faults and self.finish <= makespan <= self.expires

    @cached_property
    def slots(self) -> Counter[Slot]:
        return slots_of(self.bookings)

    @cached_property
    def is_in_quota(self) -> bool:
        counts: Counter[object] = Counter()
        for (use, _), count in self.slots.items():
            counts[use.decision] += count
        return all(use.quota is None or counts[use.decision] <= use.quota for use, _ in self.slots)

    @cached_property
    def busy(self) -> Mapping[Resource, Counter[int]]:
        """How many units of each shared resource it holds on each day."""
        busy: dict[Resource, Counter[int]] = defaultdict(Counter)
        for (use, day), count in self.slots.items():
            for held in range(day, day + use.busy) if use.resource.shared else ():
                busy[use.resource][held] += count
        return dict(busy)

    @cached_property
    def trips(self) -> int:
        return sum(count for (use, _), count in self.slots.items() if use.is_trip)

    def value(self, criterion: Criterion, end: int) -> Decimal:
        """Stock is paid for up to `end`."""
        if criterion == "age":
            return self.age
        if (criterion, end) not in self._values:
            self._values[criterion, end] = self._value(criterion, end)
        return self._values[criterion, end]

    def _value(self, criterion: Criterion, end: int) -> Decimal:
        if criterion == "late":
            days = ((day - (order.due or 0), tonnes) for order, day, tonnes in self.delays)
            return sum((tonnes * (1 + LATE_DAY * late) for late, tonnes in days), ZERO)
        total = sum((use.price(criterion) * n for (use, _), n in self.slots.items()), ZERO)
        total += sum(b.mode.task.price(criterion) * b.tonnes for b in self.bookings)
        if criterion == "cost":
            total += sum(rate * (end - day) for day, rate in self.daily.items() if day < end)
            total += sum(cost for day, cost in self.waste.items() if day <= end) + self.changeovers
        return total


Schedules = dict[Component, Schedule]


def finish_of(schedules: Mapping[Component, Schedule]) -> int:
    return max((schedule.finish for schedule in schedules.values()), default=0)


def slots_of(bookings: Iterable[Booking]) -> Counter[Slot]:
    """How many units start each use on each day, with a line's runs in their order."""
    slots: Counter[Slot] = Counter()
    shares: dict[Slot, Fraction] = defaultdict(Fraction)
    for mode, day, tonnes, _ in bookings:
        if mode.use is not None and mode.use.mixed:
            shares[mode.use, day] += Fraction(tonnes) / Fraction(mode.size)
        elif mode.use is not None:
            slots[mode.use, day] += 1
    slots.update({slot: max(1, ceil(share - Fraction(1, 10**9))) for slot, share in shares.items()})
    return slots


def front(pegs: list[Peg], tonnes: Decimal) -> tuple[Peg, ...]:
    """Remove the first `tonnes` from `pegs`."""
    taken = []
    while pegs and tonnes > 0:
        peg = pegs.pop(0)
        if peg.tonnes > tonnes:
            pegs.insert(0, peg._replace(tonnes=peg.tonnes - tonnes))
        taken.append(peg._replace(tonnes=min(tonnes, peg.tonnes)))
        tonnes -= peg.tonnes
    return tuple(taken)


def cut(modes: Sequence[Mode], day: int, tonnes: Decimal, pegs: Iterable[Peg]) -> list[Booking]:
    """Share a task's tonnes among as few of these units as it takes, with no tiny last lot."""
    if len(modes) == 1:
        return [Booking(modes[0], day, tonnes, tuple(pegs))] if tonnes else []
    units = sorted(modes, key=lambda mode: -mode.size)
    lots: list[Decimal] = []
    for mode in units:
        lots += [lot] if (lot := min(mode.size, tonnes - sum(lots))) else []
    if len(lots) > 1 and (lacking := kilos(units[len(lots) - 1].size / 4) - lots[-1]) > 0:
        lots[-2:] = lots[-2] - lacking, lots[-1] + lacking
    left = list(pegs)
    return [
        Booking(mode, day, lot, tuple(left) if len(lots) == 1 else front(left, lot))
        for mode, lot in zip(units, lots, strict=False)
    ]


def changes_from(kept: Mapping[ChangeKey, Decimal], bookings: Iterable[Booking]) -> list[ChangeKey]:
    more = {key: -tonnes for key, tonnes in kept.items()}
    for mode, day, tonnes, _ in bookings:
        if (key := mode.change_on(day)) is not None:
            more[key] = more.get(key, ZERO) + tonnes
    return [key for key, tonnes in more.items() if abs(tonnes) > GRAM]


def diaries_of(bookings: Iterable[Booking]) -> dict[Setups, Diary]:
    """A day's runs on a line are in the order of their bookings."""
    diaries: dict[Setups, Diary] = {}
    for mode, day, tonnes, _ in bookings:
        if mode.use is not None and (line := mode.use.line) is not None:
            diary, product = diaries.setdefault(line, Diary(line)), mode.use.decision[1]
            diary.set(day, [*diary.runs.get(day, ()), product])
            diary.fill(day, product, tonnes)
    return diaries
