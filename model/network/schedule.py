"""A component's tasks with their days and tonnes, and what comes of them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from heapq import heappop, heappush
from math import ceil
from typing import NamedTuple

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import (
    FOREVER,
    Criterion,
    Mode,
    Need,
    Resource,
    Store,
    Use,
    use_by_of,
)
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
    """In order of their days. Their pegs are the lots that they really take."""
    delays: Sequence[Delay] = ()
    releases: list[tuple[int, Peg]] = field(default_factory=list)
    """The quarantines that follow a run at once, each after its start."""
    finish: int = 0
    stale: dict[Store, int] = field(default_factory=dict)
    """Where stock waits too long, and the last day on which it is still in time."""
    faults: list[Store] = field(default_factory=list)
    """Stores that run short or overflow."""
    holding: dict[int, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    """By day, the change in what a day's holding costs."""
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
            total += sum(rate * (end - day) for day, rate in self.holding.items() if day < end)
        return total


Schedules = dict[Component, Schedule]


def finish_of(schedules: Mapping[Component, Schedule]) -> int:
    return max((schedule.finish for schedule in schedules.values()), default=0)


def slots_of(bookings: Iterable[Booking]) -> Counter[Slot]:
    """How many units start each use on each day."""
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


def replay(
    component: Component,
    bookings: Iterable[Booking],
    horizon: int = FOREVER,
    delays: Sequence[Delay] = (),
) -> Schedule:
    """Follow the stock. What a run makes stays held if its quarantine would pass `horizon`."""
    return _Replay(
        component, sorted(bookings, key=lambda booking: booking.day), horizon, delays
    ).run()


class _Day(NamedTuple):
    coming: list[tuple[Peg, int]]
    """Lots, each with the days that it has waited already."""
    orders: list[Peg]
    starts: list[Booking]
    expiring: set[Store]


class _Replay:
    def __init__(
        self, component: Component, bookings: list[Booking], horizon: int, delays: Sequence[Delay]
    ) -> None:
        self.component, self.horizon = component, horizon
        self.schedule = Schedule(delays=delays)
        self.lots: dict[Store, dict[tuple[int, bool], Decimal]] = defaultdict(dict)
        """By use-by, and whether the lot is too old for the demand."""
        self.waiting: dict[Store, list[tuple[int, int, Decimal]]] = defaultdict(list)
        self.stored: dict[Store, dict[int, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        self.met: dict[Store, int] = {}
        self.drawn = {store for b in bookings for store, _ in b.mode.task.inputs}
        self.days: list[int] = []
        self.events: dict[int, _Day] = {}
        for lot in component.supplies:
            self._give(Peg(lot.store, lot.use_by, lot.tonnes), lot.at, lot.stored_from, lot.waited)
        late: dict[Need, Decimal] = defaultdict(Decimal)
        for order, _, tonnes in delays:
            late[order] += tonnes
        on_time = (Delay(o, o.due or 0, o.tonnes - late.get(o, 0)) for o in component.orders)
        for order, day, tonnes in (*on_time, *delays):
            self._on(day).orders.append(Peg(order.store, day + order.life, tonnes))
        for booking in bookings:
            self._on(booking.day).starts.append(booking)

    def _on(self, day: int) -> _Day:
        if day not in self.events:
            self.events[day] = _Day([], [], [], set())
            heappush(self.days, day)
        return self.events[day]

    def run(self) -> Schedule:
        schedule = self.schedule
        while self.days:
            coming, orders, starts, expiring = self.events[day := heappop(self.days)]
            touched = {peg.store for peg in orders}
            for peg, waited in coming:
                self._shelve(peg, day, waited)
                touched.add(peg.store)
            for peg in orders:
                self._take(peg, day)
            for booking in starts:
                self._start(booking)
                touched.update(store for store, _ in booking.mode.task.inputs)
            for store in expiring:
                for key in [key for key in self.lots[store] if key[0] <= day]:
                    self._leave(store, day, self.lots[store].pop(key))
            for store in touched:
                self._check_demand(store, day)
        schedule.finish = max([schedule.finish, *self.met.values()])
        schedule.faults += [
            need.store for need in self.component.demands if need.store not in self.met
        ]
        for store, lots in self.waiting.items():
            for last in (last for last, _, tonnes in lots if tonnes > GRAM):
                self._spoil(store, last)
        for store, changes in self.stored.items():
            self._check_room(store, changes)
        return schedule

    def _start(self, booking: Booking) -> None:
        task, day, schedule = booking.mode.task, booking.day, self.schedule
        taken: list[Peg] = []
        for store, ratio in task.inputs:
            pegs = [peg for peg in booking.pegs if peg.store is store]
            rest = booking.tonnes * ratio - sum(peg.tonnes for peg in pegs)
            for peg in (*pegs, Peg(store, task.least_use_by(day), rest)):
                taken += self._take(peg, day)
        named = tuple(peg for peg in taken if peg.store.perishable)
        schedule.bookings.append(booking._replace(pegs=named))
        schedule.finish = max(schedule.finish, day + task.days)
        for output in task.outputs:
            store, ready, stored = output.store, day + output.ready, day + output.stored
            if task.kind != "run":
                for peg in taken:
                    self._give(peg._replace(store=store), ready, stored)
                continue
            lot = Peg(store, use_by_of(output, day), booking.tonnes * output.ratio)
            wanted = store.orders or store.demand or store in self.drawn
            if ready > stored and (ready > self.horizon or not wanted):
                self._stock(store, stored, lot.tonnes)
                if lot.use_by < FOREVER and store.demand is None:
                    self._stock(store, lot.use_by, -lot.tonnes)
                continue
            self._give(lot, ready, stored)
            if ready > stored:
                schedule.releases.append((stored, lot))
                schedule.finish = max(schedule.finish, ready)

    def _give(self, lot: Peg, ready: int, stored: int, waited: int = 0) -> None:
        self._on(ready).coming.append((lot, waited))
        self._stock(lot.store, stored, lot.tonnes)
        if lot.use_by < FOREVER and lot.store.demand is None:
            self._on(max(lot.use_by, ready)).expiring.add(lot.store)

    def _shelve(self, lot: Peg, day: int, waited: int) -> None:
        store, use_by, tonnes = lot
        lots, key = self.lots[store], (use_by, not store.counts(use_by, day))
        lots[key] = lots.get(key, ZERO) + tonnes
        if store.wait is not None:
            heappush(self.waiting[store], (day - waited + store.wait, day, tonnes))

    def _take(self, peg: Peg, day: int) -> list[Peg]:
        store, least, left = peg
        if left <= 0:
            return []
        self._leave(store, day, left)
        lots, taken = self.lots[store], []
        for key in sorted(lots):
            if left and key[0] >= least:
                taken.append(Peg(store, key[0], part := min(left, lots[key])))
                left -= part
                lots[key] -= part
                if not lots[key]:
                    del lots[key]
        if left > GRAM:
            self.schedule.faults.append(store)
        return [*taken, Peg(store, FOREVER, left)] if left and not store.perishable else taken

    def _leave(self, store: Store, day: int, tonnes: Decimal) -> None:
        self._stock(store, day, -tonnes)
        lots = self.waiting.get(store)
        while lots and tonnes > 0:
            last, since, there = heappop(lots)
            if day > max(last, since) and there > GRAM:
                self._spoil(store, last)
            if there > tonnes:
                heappush(lots, (last, since, there - tonnes))
            tonnes -= there

    def _spoil(self, store: Store, day: int) -> None:
        self.schedule.stale[store] = min(day, self.schedule.stale.get(store, day))

    def _stock(self, store: Store, day: int, tonnes: Decimal) -> None:
        if (room := store.room).capacity is not None or room.holding:
            self.stored[room][day] += tonnes

    def _check_demand(self, store: Store, day: int) -> None:
        if store.demand is not None:
            fresh = sum(tonnes for (_, old), tonnes in self.lots[store].items() if not old)
            if fresh >= store.demand.tonnes - GRAM:
                self.met.setdefault(store, day)
            else:
                self.met.pop(store, None)

    def _check_room(self, store: Store, changes: Mapping[int, Decimal]) -> None:
        level = peak = ZERO
        for day in sorted(changes):
            level += changes[day]
            peak = max(peak, level)
            if store.holding:
                self.schedule.holding[day] += changes[day] * store.holding
        if store.capacity is not None and peak > store.capacity + GRAM:
            self.schedule.faults.append(store)
