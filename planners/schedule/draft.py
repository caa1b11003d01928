"""A component's schedule while it is being built: its loads, its free lots and its stock levels."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any

from dairyplan.model.limits import MAX_QUANTITY
from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import (
    FOREVER,
    Decision,
    Mode,
    Output,
    Storage,
    Store,
    Task,
    use_by_of,
)
from dairyplan.model.network.lines import Diary
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.schedule import Booking, Peg, Slot, cut
from dairyplan.model.quantity import GRAM, KILO, ZERO, kilos


@dataclass(eq=False, slots=True)
class FreeLot:
    """Stock of which `free` tonnes are pegged to nothing yet."""

    store: Store
    ready: int
    use_by: int
    waits_until: int
    free: Decimal
    stored: int = 0
    same_day: bool = False
    """Whether a step can take it a day before it is ready."""


def total(pegs: Iterable[Peg]) -> Decimal:
    return sum((peg.tonnes for peg in pegs), ZERO)


class Draft:
    """Every change can be undone. Units are booked in `taken` until `release`."""

    def __init__(self, component: Component, horizon: int, taken: Occupancy) -> None:
        self.component, self.horizon, self._taken = component, horizon, taken
        events = [*(s.at for s in component.supplies), *(o.due or 0 for o in component.orders)]
        self.end = max([horizon, *events]) + 1
        """A day after all that happens."""
        self.done: dict[Task, Decimal] = defaultdict(Decimal)
        self.used_up = 0
        """How many lots have nothing free any more."""
        self.favourite: FreeLot | None = None
        """A lot to take before all others."""
        self._lots: dict[Store, list[FreeLot]] = defaultdict(list)
        self._levels: dict[Storage, list[Decimal]] = defaultdict(lambda: [ZERO] * self.end)
        self._diaries = {line: Diary(line) for line in component.lines}
        self._units: Counter[Slot] = Counter()
        self._decisions: Counter[Decision] = Counter()
        self._shares: dict[Slot, Decimal] = defaultdict(Decimal)
        self._loads: dict[tuple[Mode, int], list[tuple[Decimal, list[Peg]]]] = defaultdict(list)
        self._log: list[tuple[Callable[..., object], tuple[Any, ...]]] = []
        for lot in component.supplies:
            peg = Peg(lot.store, lot.use_by, lot.tonnes)
            self._shelve(peg, lot.at, lot.stored_from, lot.waited)

    def mark(self) -> int:
        return len(self._log)

    def on_undo(self, action: Callable[..., object], *arguments: object) -> None:
        self._log.append((action, arguments))

    def undo(self, mark: int, keep: object = None) -> None:
        """Go back to `mark`, leaving out the action `keep`."""
        while len(self._log) > mark:
            action, arguments = self._log.pop()
            if action != keep:
                action(*arguments)

    def release(self) -> None:
        for (use, day), count in self._units.items():
            self._taken.book(use, day, -count)

    def bookings(self) -> Iterator[Booking]:
        def place(key: tuple[Mode, int]) -> int:
            use, day = key[0].use, key[1]
            runs = self._diaries[use.line].runs.get(day, ()) if use and use.line else ()
            return runs.index(use.decision[1]) if use and use.decision[1] in runs else 0

        for mode, day in sorted(self._loads, key=place):
            loads = self._loads[mode, day]
            if loads:
                tonnes = sum((tonnes for tonnes, _ in loads), ZERO)
                pegs = [c for _, pegs in loads for c in pegs if c.store.perishable]
                if mode.use is None or mode.use.mixed:
                    yield Booking(mode, day, tonnes, tuple(pegs))
                else:
                    yield from cut([mode] * self._units[mode.use, day], day, tonnes, pegs)

    def spare(self, mode: Mode, day: int) -> Decimal:
        """Tonnes that the units already booked could still take."""
        if mode.use is None:
            return mode.size
        units = self._units.get((mode.use, day))
        if units and (line := mode.use.line):
            tonnes, step = mode.use.tonnes_in(self._diaries[line].spare(day)), mode.use.step or KILO
            return tonnes // step * step
        return kilos((units - self._shares[mode.use, day]) * mode.size) if units else ZERO

    def open_days(self, task: Task, first: int, last: int) -> list[int]:
        """Latest first, the days on which a unit that is worth sharing is booked."""
        uses = [
            use for use in task.uses if use.resource.shared or use.cost or use.quota or use.line
        ]
        days = range(last, first - 1, -1) if uses else ()
        return [d for d in days if any(self._shares.get((u, d), 0) % 1 for u in uses)]

    def opening(self, mode: Mode, day: int) -> Decimal:
        """Tonnes that a further unit could take."""
        use = mode.use
        if use is None or (use.quota is not None and self._decisions[use.decision] >= use.quota):
            return ZERO
        if not self._taken.idle(use, day):
            return ZERO
        if use.line is None:
            return mode.size
        hours = max(spare for _, spare, _ in self._diaries[use.line].places(day, use.decision[1]))
        return use.floored(kilos(use.tonnes_in(hours) // KILO * KILO))

    def rounded(self, mode: Mode, day: int, tonnes: Decimal, up: bool) -> Decimal:
        """The nearest size that a run on a line with hours may have, or may grow by."""
        if (use := mode.use) is None or use.line is None:
            return tonnes
        least = ZERO if self._units.get((use, day)) else use.least
        if use.step is not None:
            tonnes = (tonnes / use.step).to_integral(
                ROUND_CEILING if up else ROUND_FLOOR
            ) * use.step
        return tonnes if tonnes >= least else least * up

    def open(self, mode: Mode, day: int, tonnes: Decimal) -> None:
        """Book a further unit, if `tonnes` need one. A new run gets the cheapest place."""
        if (use := mode.use) is None:
            return
        is_new = not self._units.get((use, day)) if use.line else self.spare(mode, day) < tonnes
        if is_new:
            self._count((use, day), 1)
            self.on_undo(self._count, (use, day), -1)
        if use.line is not None:
            diary, product = self._diaries[use.line], use.decision[1]
            if is_new:
                places = diary.places(day, product)
                *_, order = min((use.tonnes_in(h) < tonnes, cost, -h, o) for cost, h, o in places)
                self.on_undo(diary.set, day, diary.runs.get(day, ()))
                diary.set(day, order)
            diary.fill(day, product, tonnes)
            self.on_undo(diary.fill, day, product, -tonnes)

    def load(self, mode: Mode, day: int, tonnes: Decimal, pegs: list[Peg]) -> None:
        self._loads[mode, day].append((tonnes, pegs))
        self.on_undo(self._loads[mode, day].pop)
        self._fill(mode, day, tonnes)
        self.on_undo(self._fill, mode, day, -tonnes)

    @staticmethod
    def outputs(task: Task, day: int, tonnes: Decimal, taken: list[Peg]) -> list[Peg]:
        if task.kind != "run":
            return [peg._replace(store=task.target) for peg in taken]
        lots = (Peg(o.store, use_by_of(o, day), tonnes * o.ratio) for o in task.outputs)
        return list(lots) if tonnes else []

    def give(self, lot: Peg, start: int, output: Output) -> None:
        """Add a free lot that a task starting on `start` brings."""
        self._shelve(lot, start + output.ready, start + output.stored, 0, output.same_day)

    def take(
        self,
        store: Store,
        want: Decimal,
        day: int,
        least: int | None,
        by: int,
        newest: bool = False,
        by_step: bool = False,
    ) -> list[Peg]:
        """Peg free lots that are there `by` a day, those that must go first or the `newest`."""
        pegs = []
        lots = self._lots.get(store, [])[:: -1 if newest else 1]
        if self.favourite in lots:
            lots = sorted(lots, key=lambda lot: lot is not self.favourite)
        for lot in lots:
            if not want:
                break
            is_there = lot.ready - (by_step and lot.same_day) <= by
            if not (lot.free and is_there) or (store.customer and lot.ready != day):
                continue
            if day > lot.waits_until < self.horizon:
                continue
            if store.counts(lot.use_by, lot.ready) if least is None else lot.use_by >= least:
                pegs.append(Peg(store, lot.use_by, part := min(want, lot.free)))
                want -= part
                self._peg(lot, day, part)
                self.on_undo(self._peg, lot, day, -part)
        return pegs

    def free(self, store: Store, by: int = FOREVER) -> Decimal:
        """The tonnes that are pegged to nothing and there `by` a day, short of the horizon."""
        last = min(by, self.horizon - 1)
        return sum((lot.free for lot in self._lots.get(store, ()) if lot.ready <= last), ZERO)

    def ready(self, store: Store, tonnes: Decimal) -> int:
        """The day from which `tonnes` of stock that keeps are free."""
        for lot in self._lots.get(store, ()):
            if (tonnes := tonnes - lot.free) <= 0 and lot.ready < self.horizon:
                return lot.ready
        return FOREVER

    def levels(self, store: Store) -> list[Decimal]:
        """Day by day, if it has a capacity: that, less the tonnes for which there is still room."""
        days = range(self.end) if store.storages else ()
        return [(store.capacity or ZERO) - self.room(store, day, day + 1) for day in days]

    def room(self, store: Store, first: int, end: int) -> Decimal:
        """Tonnes more that the store could hold during `[first, end)`."""
        most = MAX_QUANTITY
        for storage, size in store.room.storages if first < end else ():
            left = storage.capacity - max(self._levels[storage][first:end], default=ZERO)
            most = min(most, left if size == 1 else kilos(left / size))
        return most

    def pass_through(self, store: Store, first: int, end: int, tonnes: Decimal) -> None:
        if store.room.storages:
            self._raise(store, first, end, tonnes)
            self.on_undo(self._raise, store, first, end, -tonnes)

    def reach(self) -> set[Store]:
        """The stores that free lots could get to."""
        queue = [store for store, lots in self._lots.items() if any(lot.free for lot in lots)]
        seen = set(queue)
        for store in queue:
            fresh = {output.store for task in store.leaving for output in task.outputs} - seen
            queue += fresh
            seen |= fresh
        return seen

    def trouble(self) -> Iterator[tuple[FreeLot, Decimal, int]]:
        """Free lots of which so many tonnes must leave by a day."""
        for store, lots in self._lots.items():
            for lot in lots:
                if lot.free > GRAM / 2 and lot.waits_until < min(self.horizon, lot.use_by):
                    yield lot, lot.free, lot.waits_until
            for storage, size in store.room.storages:
                levels, most = self._levels[storage], storage.capacity
                day = next((day for day, level in enumerate(levels) if level > most), -1)
                for lot in (lot for lot in lots if lot.free and lot.ready <= day < self._gone(lot)):
                    yield lot, min(lot.free, -kilos((most - levels[day]) / size)), day

    def _shelve(
        self, peg: Peg, ready: int, stored: int, waited: int, same_day: bool = False
    ) -> None:
        store, use_by, tonnes = peg
        until = FOREVER if store.wait is None else max(ready, ready - waited + store.wait)
        lots = self._lots[store]
        lots.append(lot := FreeLot(store, ready, use_by, until, tonnes, stored, same_day))
        lots.sort(key=lambda each: (min(each.use_by, each.waits_until), each.ready))
        self.on_undo(lots.remove, lot)
        self.pass_through(store, stored, self._gone(lot), tonnes)

    def _gone(self, lot: FreeLot) -> int:
        """A lot that comes at its use-by needs room for that instant."""
        last = max(lot.ready, lot.use_by) + (0 < lot.use_by == lot.stored)
        return min(self.end, last) if lot.store.discards else self.end

    def _peg(self, lot: FreeLot, day: int, tonnes: Decimal) -> None:
        lot.free -= tonnes
        self.used_up += not lot.free
        self._raise(lot.store, max(day, lot.stored), self._gone(lot), -tonnes)

    def _raise(self, store: Store, first: int, end: int, tonnes: Decimal) -> None:
        for storage, size in store.room.storages:
            levels, room = self._levels[storage], tonnes * size
            levels[first:end] = [level + room for level in levels[first:end]]

    def _count(self, slot: Slot, change: int) -> None:
        self._units[slot] += change
        self._decisions[slot[0].decision] += change
        self._taken.book(*slot, change)

    def _fill(self, mode: Mode, day: int, tonnes: Decimal) -> None:
        self.done[mode.task] += tonnes
        if mode.use is not None:
            self._shares[mode.use, day] += tonnes / mode.size
