"""The instance as it stands part-way through a plan."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from heapq import heappop, heappush

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import Arrival, Closure, Instance, Order, Site, Storeroom
from dairyplan.model.limits import MAX_DAYS
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import GRAM, ZERO, exact
from dairyplan.validate.check import check_plan
from dairyplan.validate.flow.allocation import by_use_by, counts_for_demand
from dairyplan.validate.flow.graph import FlowGraph, graph_of
from dairyplan.validate.flow.ledger import Cause, demand_at
from dairyplan.validate.flow.operations import Cell
from dairyplan.validate.flow.pile import NEVER, Lot, Part, Pile
from dairyplan.validate.rules.max_wait import wait_limit
from dairyplan.validate.verdict import Violation

_Amounts = list[tuple[Decimal, Decimal]]
"""Tonnes, each after a time that they share."""
_TIMED = ("order", "storage", "max-wait")


@exact
def replan(instance: Instance, plan: Plan, at: int) -> Instance:
    """A new instance whose time 0 is time `at` of the plan.

    Steps that start before `at` have happened and must be valid; later steps are dropped.
    Fractional starts count from the start of their day, as they do in a makespan.

    Args:
        instance: What the plan was made for.
        plan: The plan, as it was carried out up to `at`.
        at: A whole number of days from time 0.
    """
    at = _whole_day(instance, at)
    past = replace(plan, steps=tuple(step for step in plan.steps if step.start < at))
    so_far = _asking_only_what_is_past(instance, at)
    _refuse_invalid(so_far, past, at)
    state = _State(instance, plan, graph_of(so_far, past), at)
    later = replace(
        instance,
        name=f"{instance.name}-at-{at}" if at else instance.name,
        sites={key: state.site(site) for key, site in instance.sites.items()},
        horizon=instance.horizon - at if instance.horizon and instance.horizon > at else None,
        arrivals=_merged(state.arrivals),
        orders=state.orders(),
        closed=(*_closures(instance, at), *dict.fromkeys(_vehicles_away(state.past, at))),
        start_date=instance.date_at(at),
    )
    return replace(later, orders=(*later.orders, *_exemptions(instance, later)))


def _asking_only_what_is_past(instance: Instance, at: int) -> Instance:
    """Open orders take nothing yet, except at a customer. A demand may still get fresher lots."""

    def so_far(order: Order) -> Order:
        takes = order.due < at or instance.sites[order.site].customer
        tonnes = order.quantity if takes else ZERO
        return replace(order, quantity=tonnes, min_life=instance.life_needed(order))

    orders = tuple(map(so_far, instance.orders))
    sites = {key: replace(site, min_life={}) for key, site in instance.sites.items()}
    return replace(instance, sites=sites, orders=orders)


def _whole_day(instance: Instance, at: int) -> int:
    number = isinstance(at, int | float | Decimal) and not isinstance(at, bool) and at == at
    in_range = number and 0 <= at <= MAX_DAYS and at == int(at)
    if not in_range or (instance.start_date and not instance.date_at(at)):
        fix = f"Give a whole number of days from 0 to {MAX_DAYS}; time 0 is the start of day 1."
        raise InputError(Problem(f"cannot replan at time {at}.", fix, place="at"))
    return int(at)


def _refuse_invalid(instance: Instance, past: Plan, at: int) -> None:
    def has_happened(violation: Violation) -> bool:
        if violation.kind in _TIMED:
            return violation.time is None or violation.time < at
        return violation.kind != "demand"

    problems = [
        Problem(
            f"{v.message} The plan must be valid up to time {at}.",
            v.fix or "Correct it so that it says what really happened.",
            past.source,
            v.line,
            v.kind,
        )
        for v in filter(has_happened, check_plan(instance, past).violations)
    ]
    if problems:
        raise InputError(*problems)


class _State:
    """Where every tonne is at time `at`, after what ends then and before what starts."""

    def __init__(self, instance: Instance, plan: Plan, past: FlowGraph, at: int) -> None:
        self.instance, self.plan, self.past, self.at = instance, plan, past, at
        self.arrivals: list[Arrival] = []
        self._stock: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        self._delivered: dict[Cell, Decimal] = defaultdict(Decimal)
        self._set_aside: dict[Cell, Decimal] = defaultdict(Decimal)
        for cell, pile in sorted(past.piles.items(), key=lambda item: item[0].held):
            if instance.sites[cell.site].customer:
                for lot in pile.lots:
                    if lot.kind != "missing" and int(lot.time) >= at:
                        self._on_its_way(lot, lot.tonnes)
                continue
            here = []
            for lot, tonnes in _untaken(pile):
                if int(lot.time) > at:
                    self._on_its_way(lot, tonnes)
                elif lot.use_by >= at or not pile.discards:
                    here.append((lot, tonnes))
            if cell.held:
                self._held(cell, here)
            else:
                self._released(cell, self._settle(cell, here))

    def site(self, site: Site) -> Site:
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
            for day in graph_of(self.instance, self.plan).line_days
            if day.day < self.at
        }

    def orders(self) -> tuple[Order, ...]:
        """Those that are due from now on, less what customers already have of them."""
        at, whole = self.at, graph_of(self.instance, self.plan)
        got: dict[int, Decimal] = defaultdict(Decimal)
        for sink in whole.sinks:
            if sink.kind == "order" and self.instance.sites[sink.cell.site].customer:
                parts = ((lot, q) for lot, q in whole.taken_by(sink) if lot.kind != "missing")
                got[sink.number] = sum((q for lot, q in parts if int(lot.time) < at), ZERO)
        last_due = max((order.due for order in self.instance.orders), default=0)
        orders = []
        for number, order in enumerate(self.instance.orders):
            rest = order.quantity - got[number]
            is_met = got[number] and rest <= GRAM
            # The last order stays even so, since costs are counted up to its time.
            if order.due >= at and (not is_met or order.due == last_due):
                opens = None if order.earliest is None else max(0, order.earliest - at)
                tonnes = ZERO if is_met else rest
                orders.append(replace(order, quantity=tonnes, due=order.due - at, earliest=opens))
        return tuple(orders)

    def _use_by(self, time: Decimal) -> int | None:
        return None if time == NEVER else int(time) - self.at

    def _on_its_way(self, lot: Lot, tonnes: Decimal) -> None:
        at, (site, product, _) = self.at, lot.cell
        if lot.kind == "arrival":
            old = self.instance.arrivals[lot.number]
            stored = None if old.stored_from is None else max(0, old.stored_from - at)
            use_by = None if old.use_by is None else old.use_by - at
            self.arrivals.append(replace(old, at=old.at - at, stored_from=stored, use_by=use_by))
            return
        stored = None if self.past.operations[lot.number].step.is_trip else 0
        due, use_by = int(lot.time) - at, self._use_by(lot.use_by)
        self.arrivals.append(Arrival(site, product, tonnes, due, stored, use_by=use_by))

    def _settle(self, cell: Cell, here: list[Part]) -> list[Part]:
        """A lot that counted towards a demand when it came may since have too little life to
        count as an arrival. Unless the plan has another use for it, it comes off the demand."""
        demand = demand_at(self.instance, cell)
        fresh = self.at + self.instance.sites[cell.site].min_life.get(cell.product, 0)
        if not demand or all(lot.use_by >= fresh for lot, _ in here):
            return here
        takes = graph_of(self.instance, self.plan).piles[cell].takes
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
        for time, cause, number, change in self.past.ledger[cell]:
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
            elif is_too_old and demand_at(self.instance, released):
                self._set_aside[released] += tonnes
            elif may_wait or self.instance.products[product].waste_cost:
                self.arrivals.append(lot)


def _untaken(pile: Pile) -> Iterator[Part]:
    """What no step and no order has taken of each lot. A demand takes nothing away."""
    counted = {lot: q for take in pile.takes if take.time == NEVER for lot, q in take.parts}
    for lot in pile.lots:
        if lot.kind != "missing" and (tonnes := lot.left + counted.get(lot, ZERO)):
            yield lot, tonnes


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
        if (back := int(trip.free_at)) > at:
            yield Closure(vehicle=trip.step.vehicle, end=back - at)
