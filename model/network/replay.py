"""Follow a component's stock through its bookings: the planners' one check of the rules."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from heapq import heappop, heappush
from typing import NamedTuple

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import FOREVER, Need, Storage, Store, use_by_of
from dairyplan.model.network.handover import Delivered, OpenOrder, is_matched
from dairyplan.model.network.schedule import Booking, Delay, Peg, Schedule, changes_from, diaries_of
from dairyplan.model.quantity import GRAM, ZERO

_Changes = dict[Store, dict[int, Decimal]]
"""By store and day."""


def replay(
    component: Component,
    bookings: Iterable[Booking],
    horizon: int = FOREVER,
    delays: Sequence[Delay] = (),
) -> Schedule:
    """What a run makes stays held if its quarantine would pass `horizon`."""
    return _Replay(component, sorted(bookings, key=lambda b: b.day), horizon, delays).run()


class _Coming(NamedTuple):
    lot: Peg
    waited: int
    enters: bool
    """Whether it takes up no room before it comes."""


class _Day(NamedTuple):
    coming: list[_Coming]
    orders: list[Peg]
    starts: list[Booking]
    expiring: set[Store]


def _changes() -> _Changes:
    return defaultdict(lambda: defaultdict(Decimal))


class _Replay:
    def __init__(
        self, component: Component, bookings: list[Booking], horizon: int, delays: Sequence[Delay]
    ) -> None:
        self.component, self.horizon = component, horizon
        self.schedule = Schedule(delays=delays)
        self.lots: dict[Store, dict[tuple[int, bool], Decimal]] = defaultdict(dict)
        """By use-by, and whether the lot is too old for the demand."""
        self.under_way = _changes()
        """By use-by, what today's runs give to steps on the same day."""
        self.waiting: dict[Store, list[tuple[int, int, Decimal]]] = defaultdict(list)
        self.stored, self.dumped, self.released = _changes(), _changes(), _changes()
        self.unused: list[Peg] = []
        """Held lots that have expired."""
        self.met: dict[Store, int] = {}
        self.drawn = {store for b in bookings for store, _ in b.mode.task.inputs}
        self.delivered: dict[Store, list[Delivered]] = defaultdict(list)
        self.wanted: dict[Store, list[OpenOrder]] = defaultdict(list)
        self.days: list[int] = []
        self.events: dict[int, _Day] = {}
        for lot in component.supplies:
            self._give(Peg(lot.store, lot.use_by, lot.tonnes), lot.at, lot.stored_from, lot.waited)
        late: dict[Need, Decimal] = defaultdict(Decimal)
        for order, day, tonnes in delays:
            late[order] += tonnes
            self._order(order, day, day, tonnes)
        for order in component.orders:
            self._order(order, order.opens, order.due or 0, order.tonnes - late.get(order, 0))
        for booking in bookings:
            self._on(booking.day).starts.append(booking)

    def run(self) -> Schedule:
        while self.days:
            self._pass(day := heappop(self.days), self.events[day])
        schedule, component = self.schedule, self.component
        schedule.finish = max([schedule.finish, *self.met.values()])
        schedule.faults += [need.store for need in component.demands if need.store not in self.met]
        for store in dict.fromkeys([*self.delivered, *self.wanted]):
            schedule.faults += [store] * (not is_matched(self.delivered[store], self.wanted[store]))
        for store, lots in self.waiting.items():
            for last in (last for last, _, tonnes in lots if tonnes > GRAM):
                self._spoil(store, last)
        self._check_storage()
        self._check_lines()
        self._charge()
        self._note_held()
        if component.kept is not None:
            schedule.changes = changes_from(component.kept, schedule.bookings)
        return schedule

    def _on(self, day: int) -> _Day:
        if day not in self.events:
            self.events[day] = _Day([], [], [], set())
            heappush(self.days, day)
        return self.events[day]

    def _order(self, order: Need, opens: int, due: int, tonnes: Decimal) -> None:
        if order.store.customer:
            self.wanted[order.store].append(OpenOrder(due, opens, order.life, tonnes))
        else:
            self._on(due).orders.append(Peg(order.store, due + order.life, tonnes))

    def _pass(self, day: int, events: _Day) -> None:
        touched = {peg.store for peg in events.orders}
        entering: dict[Store, Decimal] = defaultdict(Decimal)
        for lot, waited, enters in events.coming:
            self._shelve(lot, day, waited)
            touched.add(lot.store)
            if enters and lot.use_by == day > 0:
                entering[lot.store] += lot.tonnes
        before = {store: self._expiring(store, day) for store in entering}
        for peg in events.orders:
            self._take(peg, day)
        for mode, _, tonnes, _ in events.starts:
            for output in (each for each in mode.task.outputs if each.same_day):
                self.under_way[output.store][use_by_of(output, day)] += tonnes * output.ratio
        for booking in events.starts:
            self._start(booking)
            touched.update(store for store, _ in booking.mode.task.inputs)
        while self.under_way:
            store, lots = self.under_way.popitem()
            for use_by, tonnes in lots.items():
                self._give(Peg(store, use_by, tonnes), day + 1, day + 1)
        for store in events.expiring:
            if store in entering:
                # A lot that comes at its use-by needs room for that instant.
                taken = before[store] - self._expiring(store, day)
                self.dumped[store.room][day] += max(ZERO, entering[store] - taken)
            for key in [key for key in self.lots[store] if key[0] <= day]:
                self._leave(store, day, tonnes := self.lots[store].pop(key))
                self._waste(store, day, tonnes)
                self.unused += [Peg(store, key[0], tonnes)] * (store.released is not None)
        for store in touched:
            self._check_demand(store, day)

    def _expiring(self, store: Store, day: int) -> Decimal:
        return sum((tonnes for key, tonnes in self.lots[store].items() if key[0] <= day), ZERO)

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
            wanted = store.orders or store.demand or store.safety or store in self.drawn
            if ready > stored and (ready > self.horizon or not wanted):
                self._hold(lot, stored)
            elif not output.same_day:
                self._give(lot, ready, stored)
                if ready > stored:
                    schedule.releases.append((stored, lot))
                    schedule.finish = max(schedule.finish, ready)

    def _hold(self, lot: Peg, since: int) -> None:
        self._stock(lot.store, since, lot.tonnes)
        self.schedule.held.append((since, lot))
        if lot.use_by < FOREVER and lot.store.discards:
            self._stock(lot.store, lot.use_by, -lot.tonnes)
            self._waste(lot.store, lot.use_by, lot.tonnes)

    def _give(self, lot: Peg, ready: int, stored: int, waited: int = 0) -> None:
        if lot.store.customer:
            self.delivered[lot.store].append(Delivered(ready, lot.use_by, lot.tonnes))
            return
        self._on(ready).coming.append(_Coming(lot, waited, ready == stored))
        self._stock(lot.store, stored, lot.tonnes)
        if lot.use_by < FOREVER and lot.store.discards:
            self._on(max(lot.use_by, ready)).expiring.add(lot.store)

    def _shelve(self, lot: Peg, day: int, waited: int) -> None:
        store, use_by, tonnes = lot
        lots, key = self.lots[store], (use_by, not store.counts(use_by, day))
        lots[key] = lots.get(key, ZERO) + tonnes
        self._arrive(store, day, tonnes, waited)

    def _arrive(self, store: Store, day: int, tonnes: Decimal, waited: int = 0) -> None:
        if store.safety:
            self.released[store][day] += tonnes
        if store.wait is not None:
            heappush(self.waiting[store], (day - waited + store.wait, day, tonnes))

    def _take(self, peg: Peg, day: int) -> list[Peg]:
        store, least, left = peg
        if left <= 0:
            return []
        lots, new, taken = self.lots[store], self.under_way.get(store, {}), []
        for use_by, is_new, is_old in sorted(
            [*((u, False, o) for u, o in lots), *((u, True, False) for u in new)]
        ):
            if (
                left
                and use_by >= least
                and (part := min(left, new[use_by] if is_new else lots[use_by, is_old]))
            ):
                taken.append(Peg(store, use_by, part))
                left -= part
                if is_new:
                    new[use_by] -= part
                    self._stock(store, day, part)
                    self._arrive(store, day, part)
                elif rest := lots.pop((use_by, is_old)) - part:
                    lots[use_by, is_old] = rest
        self._leave(store, day, peg.tonnes)
        if left > GRAM:
            self.schedule.faults.append(store)
        return [*taken, Peg(store, FOREVER, left)] if left and not store.perishable else taken

    def _leave(self, store: Store, day: int, tonnes: Decimal) -> None:
        self._stock(store, day, -tonnes)
        if store.safety:
            self.released[store][day] -= tonnes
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

    def _waste(self, store: Store, day: int, tonnes: Decimal) -> None:
        if store.room.waste:
            self.schedule.waste[day] += tonnes * store.room.waste

    def _stock(self, store: Store, day: int, tonnes: Decimal) -> None:
        if (room := store.room).storages or room.holding:
            self.stored[room][day] += tonnes

    def _check_demand(self, store: Store, day: int) -> None:
        if store.demand is not None:
            fresh = sum(tonnes for (_, old), tonnes in self.lots[store].items() if not old)
            if fresh >= store.demand.tonnes - GRAM:
                self.met.setdefault(store, day)
            else:
                self.met.pop(store, None)

    def _check_storage(self) -> None:
        fills: dict[Storage, dict[int, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        users: dict[Storage, Store] = {}
        for store, changes in self.stored.items():
            for storage, size in store.storages:
                users[storage], fill = store, fills[storage]
                for day, tonnes in changes.items():
                    fill[day] += tonnes * size
                for day, tonnes in self.dumped.get(store, {}).items():
                    fill[day] += tonnes * size
                    fill[day + 1] -= tonnes * size
        for storage, fill in fills.items():
            if max(level for _, level in _levels(fill)) > storage.capacity + GRAM:
                self.schedule.faults.append(users[storage])

    def _check_lines(self) -> None:
        bookings = self.schedule.bookings
        for diary in diaries_of(bookings).values():
            self.schedule.changeovers += diary.cost
            if not diary.fits:
                runs = (b.mode for b in bookings if b.mode.use and b.mode.use.line is diary.line)
                self.schedule.faults.append(next(runs).task.target)

    def _charge(self) -> None:
        daily = self.schedule.daily
        for store, changes in self.stored.items():
            for day, tonnes in changes.items() if store.holding else ():
                daily[day] += tonnes * store.holding
        for store in (store for store in self.component.stores if store.safety):
            before = ZERO
            for day, level in _levels({0: ZERO, **self.released[store]}):
                lacking = max(ZERO, store.safety - level)
                daily[day] += (lacking - before) * store.shortfall
                before = lacking

    def _note_held(self) -> None:
        """Lots whose quarantine is a task of its own. None may come before the last step's take."""
        held = ((s, lots) for s, lots in self.lots.items() if s.released is not None)
        left = (Peg(store, key[0], tonnes) for store, lots in held for key, tonnes in lots.items())
        for store, use_by, tonnes in (lot for lot in (*self.unused, *left) if lot.tonnes > GRAM):
            days = (
                day for day, events in self.events.items() if _touches(events, store, store.room)
            )
            self.schedule.held.append((max(days), Peg(store.room, use_by, tonnes)))


def _touches(events: _Day, held: Store, released: Store) -> bool:
    taken = {i.store for booking in events.starts for i in booking.mode.task.inputs}
    taken.update(peg.store for peg in events.orders)
    return held in taken or released in taken or any(c.lot.store is held for c in events.coming)


def _levels(changes: Mapping[int, Decimal]) -> Iterable[tuple[int, Decimal]]:
    level = ZERO
    for day in sorted(changes):
        yield day, (level := level + changes[day])
