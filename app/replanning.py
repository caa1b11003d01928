"""The instance as it stands part-way through a plan."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from heapq import heappop, heappush

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import Arrival, Closure, Instance, Order, Site
from dairyplan.model.limits import MAX_DAYS
from dairyplan.model.plan import Plan, Step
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
        orders=tuple(replace(o, due=o.due - at) for o in instance.orders if o.due >= at),
        closed=(*_closures(instance, at), *dict.fromkeys(_vehicles_away(instance, past.steps, at))),
        start_date=instance.date_at(at),
    )
    return replace(later, orders=(*later.orders, *_exemptions(instance, later)))


def _asking_only_what_is_past(instance: Instance, at: int) -> Instance:
    """Open orders take nothing yet, and a demand may still get fresher lots."""
    orders = tuple(
        replace(o, quantity=o.quantity if o.due < at else ZERO, min_life=instance.life_needed(o))
        for o in instance.orders
    )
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
        )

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
        """Held lots go into quarantine at once, unless that starts a `max_wait` clock early."""
        released = cell._replace(held=False)
        days = self.instance.products[cell.product].quarantine
        limit = wait_limit(self.instance, released)
        lots = sorted(lot for lot in by_use_by(here).items() if lot[1] > GRAM)
        releases: _Amounts = []
        last = days
        if lots and limit is not None:
            releases = sorted(
                (Decimal(int(step.start) - self.at + days), step.quantity)
                for step in self.plan.steps
                if (step.action, step.site, step.product) == ("quarantine", *cell[:2])
                and self.at <= step.start <= MAX_DAYS - days
                and step.quantity > 0
            )
            # What the plan never releases must not go stale before the plan ends.
            end = min(MAX_DAYS, graph_of(self.instance, self.plan).makespan)
            last = max(days, end - self.at - limit)
        for use_by, release, tonnes in _paired(lots, releases, Decimal(last)):
            at = int(min(release, use_by - self.at))
            if at >= days:
                self.arrivals.append(Arrival(*cell[:2], tonnes, at, 0, use_by=self._use_by(use_by)))
            elif demand_at(self.instance, released):
                self._set_aside[released] += tonnes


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
        if instance.products[product].max_wait is not None:
            yield Order(site, product, ZERO, 0)


def _closures(instance: Instance, at: int) -> Iterator[Closure]:
    for closure in instance.closed:
        if closure.end is None or closure.end > at:
            end = None if closure.end is None else closure.end - at
            yield replace(closure, start=max(0, closure.start - at), end=end)


def _vehicles_away(instance: Instance, past: Sequence[Step], at: int) -> Iterator[Closure]:
    for step in past:
        if step.destination is not None:
            back = int(step.start) + instance.route_between[step.site, step.destination].round_trip
            if back > at:
                yield Closure(vehicle=step.vehicle, end=back - at)
