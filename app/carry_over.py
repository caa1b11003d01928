"""The instance as it stands part-way through a plan."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from heapq import heappop, heappush

from dairyplan.history import History
from dairyplan.model.formats.stock_count import Counted
from dairyplan.model.instance import Arrival, Closure, Instance, Order, Site, Storeroom
from dairyplan.model.plan import Plan, Step
from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.allocation import by_use_by, counts_for_demand
from dairyplan.validate.flow.graph import FlowGraph
from dairyplan.validate.flow.ledger import Cause, demand_at
from dairyplan.validate.flow.operations import Cell
from dairyplan.validate.flow.pile import NEVER, Part, PileLot
from dairyplan.validate.rules.max_wait import wait_limit

_Amounts = list[tuple[Decimal, Decimal]]
"""Tonnes, each after a time that they share."""


class CarryOver:
    """Where every tonne is at time `at`, after what ends then and before what starts."""

    def __init__(self, history: History, count: Sequence[Counted]) -> None:
        self.history, self.instance, self.at = history, history.instance, history.at
        self.arrivals: list[Arrival] = []
        self._stock: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        self._delivered: dict[Cell, Decimal] = defaultdict(Decimal)
        self._set_aside: dict[Cell, Decimal] = defaultdict(Decimal)
        self._maturing: set[tuple[Cell, Decimal]] = set()
        """The held lots, by use-by, whose quarantine is taken to start now."""
        for lot, tonnes in history.on_their_way:
            if lot.use_by >= int(lot.time):  # Otherwise it is waste by the time that it comes.
                self._on_its_way(lot, tonnes)
        counted: dict[Cell, list[Counted]] = defaultdict(list)
        for row in count:
            counted[Cell(row.site, row.product)].append(row)
        for cell in sorted({**history.on_site, **counted}, key=lambda cell: cell.held):
            here = history.on_site.get(cell, [])
            if cell.held:
                self._held(cell, here)
                continue
            if cell in counted:
                here = list(self._as_counted(cell, here, counted[cell]))
            self._released(cell, self._settle(cell, here))

    def later(self) -> Instance:
        """The instance whose time 0 is `at`."""
        instance, at = self.instance, self.at
        away = dict.fromkeys(_vehicles_away(self.history.past, at))
        later = replace(
            instance,
            name=_name_at(instance.name, at),
            sites={key: self._site(site) for key, site in instance.sites.items()},
            horizon=instance.horizon - at if instance.horizon and instance.horizon > at else None,
            arrivals=_merged(self.arrivals),
            orders=tuple(self._orders()),
            closed=(*_closures(instance, at), *away),
            start_date=instance.date_at(at),
        )
        return replace(later, orders=(*later.orders, *_exemptions(instance, later)))

    def rest(self) -> Plan:
        """The steps that have not started, less the quarantines that `later` takes as begun."""
        at, whole = self.at, self.history.whole
        steps = []
        for position, step in enumerate(self.history.plan.steps):
            if step.start < at:
                continue
            if step.action == "quarantine" and position in whole.operations:
                parts = ((lot, q) for lot, q in whole.taken_by(position) if lot.kind != "missing")
                here = ((lot, q) for lot, q in parts if int(lot.time) <= at)
                begun = sum(q for lot, q in here if (lot.cell, lot.use_by) in self._maturing)
                if step.quantity - begun <= GRAM:
                    continue
                if begun:
                    step = replace(step, quantity=step.quantity - begun, lots=())
            steps.append(_shifted(step, at))
        return Plan(tuple(steps))

    def _as_counted(self, cell: Cell, here: list[Part], rows: list[Counted]) -> Iterator[Part]:
        """Tonnes that are counted with no use-by are taken for the newest of the other lots."""
        now = Decimal(self.at)

        def lot_of(use_by: Decimal, tonnes: Decimal) -> Part:
            return PileLot("stock", 0, cell, now, tonnes, use_by, now, tonnes), tonnes

        dated = [lot_of(Decimal(r.use_by), r.quantity) for r in rows if r.use_by is not None]
        yield from (part for part in dated if part[0].use_by >= now)
        named = by_use_by(dated)
        unnamed = sum((row.quantity for row in rows if row.use_by is None), ZERO)
        newest_first = sorted(here, key=lambda part: -part[0].use_by)
        for lot, tonnes in newest_first:
            if lot.use_by not in named and (part := min(tonnes, unnamed)):
                unnamed -= part
                yield lot, part
        if unnamed and newest_first:
            yield newest_first[0][0], unnamed
        elif unnamed:
            as_new = self.instance.use_by(Arrival(cell.site, cell.product, ZERO, self.at))
            yield lot_of(NEVER if as_new is None else Decimal(as_new), unnamed)

    def _site(self, site: Site) -> Site:
        def less(table: Mapping[str, Decimal], gone: dict[Cell, Decimal]) -> dict[str, Decimal]:
            return {p: max(ZERO, q - gone[Cell(site.id, p)]) for p, q in table.items()}

        return replace(
            site,
            stock=dict(self._stock[site.id]),
            demand=less(site.demand, self._delivered),
            storage=less(site.storage, self._set_aside),
            stores={name: self._store(site.id, store) for name, store in site.stores.items()},
            lines={
                name: replace(line, set_up_for=self._setups.get((site.id, name), line.set_up_for))
                for name, line in site.lines.items()
            },
        )

    def _store(self, site: str, store: Storeroom) -> Storeroom:
        taken = sum(self._set_aside[Cell(site, name)] * room for name, room in store.holds.items())
        return replace(store, capacity=max(ZERO, store.capacity - taken))

    @cached_property
    def _setups(self) -> dict[tuple[str, str], str]:
        """Each line's last product, or the next if the plan needs that changeover done by now."""
        return {
            (day.site, day.line.id): (day.prepares or day.turns[-1]).operation.step.product
            for day in self.history.whole.line_days
            if day.day < self.at
        }

    def _orders(self) -> Iterator[Order]:
        """What is still open of each order. One that was missed is due at once."""
        at, last_due = self.at, max((order.due for order in self.instance.orders), default=0)
        for order, tonnes in zip(self.instance.orders, self.history.open_tonnes, strict=True):
            # The last order stays even when it is met, since costs are counted up to its time.
            if tonnes or (order.due >= at and (not order.quantity or order.due == last_due)):
                opens = None if order.earliest is None else max(0, order.earliest - at)
                yield replace(order, quantity=tonnes, due=max(0, order.due - at), earliest=opens)

    def _use_by(self, time: Decimal) -> int | None:
        return None if time == NEVER else int(time) - self.at

    def _on_its_way(self, lot: PileLot, tonnes: Decimal) -> None:
        at, (site, product, _) = self.at, lot.cell
        if lot.kind == "arrival":
            old = self.instance.arrivals[lot.number]
            stored = None if old.stored_from is None else max(0, old.stored_from - at)
            use_by = None if old.use_by is None else old.use_by - at
            self.arrivals.append(replace(old, at=old.at - at, stored_from=stored, use_by=use_by))
            return
        stored = None if self.history.past.operations[lot.number].step.is_trip else 0
        due, use_by = int(lot.time) - at, self._use_by(lot.use_by)
        self.arrivals.append(Arrival(site, product, tonnes, due, stored, use_by=use_by))

    def _settle(self, cell: Cell, here: list[Part]) -> list[Part]:
        """A lot that counted towards a demand when it came may since have too little life to
        count as an arrival. Unless the plan has another use for it, it comes off the demand."""
        demand = demand_at(self.instance, cell)
        fresh = self.at + self.instance.sites[cell.site].min_life.get(cell.product, 0)
        if not demand or all(lot.use_by >= fresh for lot, _ in here):
            return here
        takes = self.history.whole.piles[cell].takes
        later = (part for take in takes if self.at <= take.time < NEVER for part in take.parts)
        needed = by_use_by(part for part in later if int(part[0].time) <= self.at)
        kept = []
        for lot, tonnes in here:
            if lot.use_by < fresh and counts_for_demand(self.instance, lot):
                reserved = min(tonnes, needed[lot.use_by])
                needed[lot.use_by] -= reserved
                settled = min(tonnes - reserved, demand - self._delivered[cell])
                self._delivered[cell] += settled
                self._set_aside[cell] += settled
                tonnes -= settled
            if lot.use_by < self.at:
                self._set_aside[cell] += tonnes
            elif tonnes:
                kept.append((lot, tonnes))
        return kept

    def _released(self, cell: Cell, here: list[Part]) -> None:
        """Stock if it is as good as just released; otherwise an arrival that says its age."""
        site, name, _ = cell
        limit = wait_limit(self.instance, cell)
        lots = sorted(by_use_by(here).items())
        clocks = [] if limit is None else self._clocks(cell)
        as_new = self.instance.use_by(Arrival(site, name, ZERO, 0))
        for use_by, clock, tonnes in _paired(lots, clocks, Decimal(self.at)):
            waited = min(limit or 0, self.at - int(clock))
            if clock == self.at and self._use_by(use_by) == as_new:
                self._stock[site][name] += tonnes
            else:
                self.arrivals.append(
                    Arrival(site, name, tonnes, 0, None, waited, self._use_by(use_by))
                )

    def _clocks(self, cell: Cell) -> _Amounts:
        """Since when the pile's tonnes have waited, if the oldest always left first."""
        lots: _Amounts = []
        for time, cause, number, change in self.history.past.ledger.get(cell, ()):
            if change > 0 and int(time) <= self.at:
                waited = self.instance.arrivals[number].waited if cause == Cause.ARRIVAL else 0
                heappush(lots, (Decimal(int(time) - waited), change))
            while lots and change < 0 and time < self.at:
                clock, tonnes = heappop(lots)
                change += tonnes
                if change > 0:
                    heappush(lots, (clock, change))
        return sorted(lots)

    def _held(self, cell: Cell, here: list[Part]) -> None:
        """Held lots stay held where a release would start a `max_wait` clock.

        Anywhere else no plan gains by waiting, so they are written as in quarantine from now.
        """
        released, (site, product, _) = cell._replace(held=False), cell
        days = self.instance.products[product].quarantine
        may_wait = wait_limit(self.instance, released) is not None
        for use_by, tonnes in sorted(lot for lot in by_use_by(here).items() if lot[1] > GRAM):
            lot = Arrival(site, product, tonnes, 0, use_by=self._use_by(use_by), held=True)
            is_too_old = use_by < self.at + days
            if not (may_wait or is_too_old):
                self.arrivals.append(replace(lot, at=days, stored_from=0, held=False))
                self._maturing.add((cell, use_by))
            elif is_too_old and demand_at(self.instance, released):
                self._set_aside[released] += tonnes
            elif may_wait or self.instance.products[product].waste_cost:
                self.arrivals.append(lot)


def _name_at(name: str, at: int) -> str:
    """The days add up, so that a name does not grow with each morning's replan."""
    earlier = re.fullmatch(r"(.+)-at-([0-9]{1,6})", name)
    stem, before = (earlier[1], int(earlier[2])) if earlier else (name, 0)
    return f"{stem}-at-{before + at}" if at else name


def _shifted(step: Step, at: int) -> Step:
    lots = (
        lot if lot.use_by is None else lot._replace(use_by=lot.use_by - at) for lot in step.lots
    )
    kept = tuple(lot for lot in lots if (lot.use_by or 0) >= 0)
    return replace(step, start=step.start - at, lots=kept, line=None)


def _paired(
    lots: _Amounts, times: _Amounts, otherwise: Decimal
) -> Iterator[tuple[Decimal, Decimal, Decimal]]:
    """The lots' tonnes, split so that each part has one of the times, in the order of both."""
    queue = times[::-1]
    for use_by, tonnes in lots:
        while tonnes:
            time, room = queue.pop() if queue else (otherwise, tonnes)
            part = min(tonnes, room)
            yield use_by, time, part
            tonnes -= part
            if room > part:
                queue.append((time, room - part))


def _merged(arrivals: Iterable[Arrival]) -> tuple[Arrival, ...]:
    totals: dict[Arrival, Decimal] = defaultdict(Decimal)
    for lot in arrivals:
        totals[replace(lot, quantity=ZERO)] += lot.quantity
    lots = (replace(lot, quantity=tonnes) for lot, tonnes in totals.items() if tonnes > 0)
    return tuple(sorted(lots, key=lambda lot: (lot.at, lot.site, lot.product)))


def _exemptions(instance: Instance, later: Instance) -> Iterator[Order]:
    """An empty order keeps a site exempt from max_wait once it wants nothing more."""
    for site, product in sorted(instance.wanted - later.wanted):
        if instance.products[product].max_wait is not None and not instance.sites[site].customer:
            yield Order(site, product, ZERO, 0)


def _closures(instance: Instance, at: int) -> Iterator[Closure]:
    for closure in instance.closed:
        if closure.end is None or closure.end > at:
            end = None if closure.end is None else closure.end - at
            yield replace(closure, start=max(0, closure.start - at), end=end)


def _vehicles_away(past: FlowGraph, at: int) -> Iterator[Closure]:
    for trip, *_ in past.trips.values():
        if (back := int(trip.free_at)) > at and trip.step.vehicle in past.instance.vehicles:
            yield Closure(vehicle=trip.step.vehicle, end=back - at)
