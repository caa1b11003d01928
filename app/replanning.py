"""The instance as it stands part-way through a plan."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from heapq import heappop, heappush

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import Arrival, Closure, Instance, Order
from dairyplan.model.limits import MAX_DAYS
from dairyplan.model.plan import Plan, Step, days_of
from dairyplan.model.quantity import GRAM, ZERO, exact
from dairyplan.validate.check import check_plan
from dairyplan.validate.verdict import Violation

_Node = tuple[str, str]
_TIMED = ("order", "storage", "max-wait")


@exact
def replan(instance: Instance, plan: Plan, at: int) -> Instance:
    """A new instance whose time 0 is time `at` of the plan.

    Steps that start before `at` have happened and must be valid; later steps are dropped.
    Fractional starts count from the start of their day, as they do in a makespan.
    """
    at = _whole_day(instance, at)
    past = [step for step in plan.steps if step.start < at]
    _refuse_invalid(instance, replace(plan, steps=tuple(past)), at)
    orders = _open_orders(instance, at)
    state = _State(instance, past, at)
    stock, aged = state.released()
    arrivals = [*aged, *state.coming, *state.from_held(plan)]
    return replace(
        instance,
        name=f"{instance.name}-at-{at}" if at else instance.name,
        sites={key: replace(site, stock=stock[key]) for key, site in instance.sites.items()},
        horizon=instance.horizon - at if instance.horizon and instance.horizon > at else None,
        arrivals=_merged(arrivals),
        orders=orders,
        closed=(*_closures(instance, at), *_vehicles_away(instance, past, at)),
        start_date=instance.date_at(at),
    )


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

    def __init__(self, instance: Instance, past: Sequence[Step], at: int) -> None:
        self.instance, self.at = instance, at
        self.coming: list[Arrival] = []
        self._held: dict[_Node, Decimal] = defaultdict(Decimal)
        self._events: dict[_Node, list[tuple[int, int | None, Decimal]]] = defaultdict(list)
        """A time, when the lot's `max_wait` clock started (None for a take), and tonnes."""
        for site in instance.sites.values():
            for product, tonnes in site.stock.items():
                self._add(Arrival(site.id, product, tonnes, 0))
        for arrival in instance.arrivals:
            self._add(arrival)
        for order in instance.orders:
            if order.due < at:
                self._events[order.site, order.product].append((order.due, None, order.quantity))
        for step in past:
            self._apply(step)

    def _add(self, lot: Arrival) -> None:
        if lot.at <= self.at:
            self._events[lot.site, lot.product].append((lot.at, lot.at - lot.waited, lot.quantity))
        else:
            stored = None if lot.stored_from is None else max(0, lot.stored_from - self.at)
            self.coming.append(replace(lot, at=lot.at - self.at, stored_from=stored))

    def _apply(self, step: Step) -> None:
        start, product = int(step.start), self.instance.products[step.product]
        end, here = start + (days_of(self.instance, step) or 0), (step.site, step.product)
        if step.destination is not None:
            self._events[here].append((start, None, step.quantity))
            self._add(Arrival(step.destination, step.product, step.quantity, end))
        elif step.action == "quarantine":
            self._held[here] -= step.quantity
            self._add(Arrival(*here, step.quantity, end, stored_from=start))
        else:
            if product.made_from is not None:
                used = step.quantity * product.ratio
                self._events[step.site, product.made_from].append((start, None, used))
            if product.quarantine:
                self._held[here] += step.quantity
            else:
                self._add(Arrival(*here, step.quantity, end))

    def _max_wait(self, node: _Node) -> int | None:
        return None if node in self.instance.wanted else self.instance.products[node[1]].max_wait

    def released(self) -> tuple[dict[str, dict[str, Decimal]], list[Arrival]]:
        """Opening stock by site, and apart from it the lots whose age matters."""
        stock: dict[str, dict[str, Decimal]] = defaultdict(dict)
        aged = []
        for (site, product), events in self._events.items():
            limit = self._max_wait((site, product))
            for clock, tonnes in _remaining(events):
                if limit is None or clock == self.at:
                    stock[site][product] = stock[site].get(product, ZERO) + tonnes
                else:
                    aged.append(
                        Arrival(site, product, tonnes, 0, waited=min(limit, self.at - clock))
                    )
        return stock, aged

    def from_held(self, plan: Plan) -> Iterator[Arrival]:
        """Held lots go into quarantine at once, unless that starts a `max_wait` clock early."""
        for node, held in self._held.items():
            limit = self._max_wait(node)
            if held > GRAM and limit is None:
                yield Arrival(*node, held, self.instance.products[node[1]].quarantine, 0)
            elif held > GRAM and limit is not None:
                yield from self._as_planned(plan, node, held, limit)

    def _as_planned(self, plan: Plan, node: _Node, held: Decimal, limit: int) -> Iterator[Arrival]:
        days = self.instance.products[node[1]].quarantine
        later = [step for step in plan.steps if self.at <= step.start <= MAX_DAYS - days]
        for step in sorted(later, key=lambda step: step.start):
            if (step.action, step.site, step.product) == ("quarantine", *node):
                tonnes = max(ZERO, min(held, step.quantity))
                yield Arrival(*node, tonnes, int(step.start) - self.at + days, 0)
                held -= tonnes
        if held > GRAM:
            # What the plan never releases must not go stale before the plan ends.
            end = min(MAX_DAYS, check_plan(self.instance, plan).makespan)
            yield Arrival(*node, held, max(days, end - self.at - limit), 0)


def _remaining(events: list[tuple[int, int | None, Decimal]]) -> list[tuple[int, Decimal]]:
    """The clocks and tonnes of the lots that are left when the oldest always go first."""
    lots: list[tuple[int, Decimal]] = []
    for _, clock, tonnes in sorted(events, key=lambda event: (event[0], event[1] is None)):
        if clock is not None:
            heappush(lots, (clock, tonnes))
            continue
        while lots and tonnes > 0:
            clock, size = heappop(lots)
            if size > tonnes:
                heappush(lots, (clock, size - tonnes))
            tonnes -= size
    return sorted(lot for lot in lots if lot[1] > 0)


def _merged(arrivals: Iterable[Arrival]) -> tuple[Arrival, ...]:
    totals: dict[Arrival, Decimal] = defaultdict(Decimal)
    for lot in arrivals:
        totals[replace(lot, quantity=ZERO)] += lot.quantity
    lots = (replace(lot, quantity=tonnes) for lot, tonnes in totals.items() if tonnes > 0)
    return tuple(sorted(lots, key=lambda lot: (lot.at, lot.site, lot.product)))


def _open_orders(instance: Instance, at: int) -> tuple[Order, ...]:
    orders = [replace(order, due=order.due - at) for order in instance.orders if order.due >= at]
    # An order exempts its site from max_wait. An empty order keeps that after the last real one.
    exempt = instance.wanted - replace(instance, orders=tuple(orders)).wanted
    ageing = [node for node in sorted(exempt) if instance.products[node[1]].max_wait is not None]
    return (*orders, *(Order(*node, ZERO, 0) for node in ageing))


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
