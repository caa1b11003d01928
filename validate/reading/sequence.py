"""Start times for steps that are only listed in order."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from dairyplan.model.instance import Closure, Instance, Line, Route
from dairyplan.model.plan import Step, days_of, line_with_hours
from dairyplan.model.quantity import GRAM, ZERO, exact

NOTE = "The steps have no start times. Each was started as early as it can be, in the order given."

_DAYS_SEARCHED = 400
_Pool = tuple[str, str, bool]
"""A site, a product, and whether the stock is held."""


@exact
def earliest_starts(steps: Sequence[Step], instance: Instance) -> list[Step]:
    """Each step waits for its stock, for its line or vehicle, and for closures to end.

    One that can never have its stock starts when the last of it is there, for the checks to report.
    """
    clock = _Clock(instance)
    return [step for group in _trips(steps, instance) for step in clock.place(group)]


def _trips(steps: Sequence[Step], instance: Instance) -> Iterator[list[Step]]:
    """Each step alone, except neighbours that fit into one mixed load or one round."""
    group: list[Step] = []
    for step in steps:
        if group and not _fits([*group, step], instance):
            yield group
            group = []
        group.append(step)
    if group:
        yield group


def _fits(load: Sequence[Step], instance: Instance) -> bool:
    vehicle = instance.vehicles.get(load[0].vehicle or "")
    if vehicle is None or len({step.vehicle for step in load}) > 1:
        return False
    kind, stops = instance.vehicle_types[vehicle.type], {step.destination for step in load}
    if not kind.mixed and (len({step.product for step in load}) > 1 or len(stops) < len(load)):
        return False
    return (
        (len(stops) == 1 or _route(load, instance) is not None)
        and all(step.product in kind.capacity for step in load)
        and sum(s.quantity / kind.capacity[s.product] for s in load) <= 1 + Decimal("1e-30")
    )


def _route(load: Sequence[Step], instance: Instance) -> Route | None:
    name = next((step.route for step in load if step.route), None)
    return instance.route_for(load[0].site, {step.destination or "" for step in load}, name)


class _Clock:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._free: dict[object, int] = defaultdict(int)
        self._stock: dict[_Pool, list[tuple[int, Decimal]]] = defaultdict(list)
        self._days: dict[tuple[str, str], tuple[int, Decimal, list[str | None]]] = {}
        """For each line with hours: its last day, the hours used then, and the products so far."""
        for site in instance.sites.values():
            for product, tonnes in site.stock.items():
                self._add((site.id, product, False), 0, tonnes)
        for lot in instance.arrivals:
            self._add((lot.site, lot.product, lot.held), lot.at, lot.quantity)

    def place(self, group: Sequence[Step]) -> list[Step]:
        first, products = group[0], self._instance.products
        route = _route(group, self._instance) if first.is_trip else None
        days = days_of(self._instance, first, route) or 0
        ready = [self._take(pool, tonnes) for step in group for pool, tonnes in self._takes(step)]
        if line := line_with_hours(self._instance, first):
            start = self._day_with_time(first, line, max(ready, default=0))
        else:
            resource, busy, closures = self._resource(first, days, route)
            start = self._open_from(max([self._free[resource], *ready]), busy, closures)
            if resource is not None:
                self._free[resource] = start + busy
        for step in group:
            for pool, tonnes in self._gives(step):
                at_once = step.action == "produce" and products[pool[1]].same_day
                self._add(pool, start if at_once else start + days, tonnes)
        return [replace(step, start=Decimal(start)) for step in group]

    def _day_with_time(self, run: Step, line: Line, ready: int) -> int:
        """The first day on which the line can add this run and its changeover."""
        instance, making = self._instance, line.makes[run.product]
        last, used, made = self._days.get((run.site, line.id), (0, ZERO, [line.set_up_for]))
        work = making.setup_hours + run.quantity / making.rate
        hours = work + line.changeover(made[-1], run.product)[0]
        closures, first = instance.line_closures(run.site, run.product), max(ready, last)

        def has_time(day: int) -> bool:
            if any(instance.closes(closure, day) for closure in closures):
                return False
            free = instance.line_hours(run.site, line.id, day)
            return (
                free >= hours
                if day > last
                else free >= used + hours and run.product not in made[1:]
            )

        # A run that never fits gets a day to itself, for the checks to judge.
        days = range(first, first + (_DAYS_SEARCHED if hours <= line.most_hours else 0))
        day = next(filter(has_time, days), max(ready, last + bool(used)))
        if day > last:
            used, made = ZERO, made[-1:]
        self._days[run.site, line.id] = day, used + hours, [*made, run.product]
        return day

    def _resource(
        self, step: Step, days: int, route: Route | None
    ) -> tuple[object, int, Sequence[Closure]]:
        instance = self._instance
        if step.is_trip:
            busy = route.round_trip if route else days
            return step.vehicle, busy, instance.vehicle_closures(step.vehicle or "")
        if step.action == "quarantine" or step.site not in instance.sites:
            return None, 0, ()
        shared = instance.sites[step.site].shared_line(step.product)
        line = step.site, shared, None if shared else step.product
        return line, days, instance.line_closures(step.site, step.product)

    def _open_from(self, earliest: int, busy: int, closures: Sequence[Closure]) -> int:
        # After the last change to the calendar, one week shows all that there is to come.
        last = max([earliest, *(closure.end or closure.start for closure in closures)]) + 7
        start = day = earliest
        while day < start + busy and start <= last and closures:
            if any(self._instance.closes(closure, day) for closure in closures):
                start = day + 1
            day += 1
        return start if start <= last else earliest

    def _takes(self, step: Step) -> Iterator[tuple[_Pool, Decimal]]:
        if step.action != "produce":
            yield (step.site, step.product, step.action == "quarantine"), step.quantity
        elif product := self._instance.products.get(step.product):
            for name, share in product.recipe.items():
                yield (step.site, name, False), step.quantity * share

    def _gives(self, step: Step) -> Iterator[tuple[_Pool, Decimal]]:
        products = self._instance.products
        if step.action != "produce":
            yield (step.destination or step.site, step.product, False), step.quantity
        elif product := products.get(step.product):
            for name, share in {product.id: Decimal(1), **product.byproducts}.items():
                yield (step.site, name, products[name].quarantine > 0), step.quantity * share

    def _add(self, pool: _Pool, time: int, tonnes: Decimal) -> None:
        if tonnes > ZERO:
            heapq.heappush(self._stock[pool], (time, tonnes))

    def _take(self, pool: _Pool, tonnes: Decimal) -> int:
        """Use up the earliest stock, and return the time by which all of that is there."""
        time = 0
        while tonnes > GRAM and self._stock[pool]:
            time, there = heapq.heappop(self._stock[pool])
            self._add(pool, time, there - tonnes)
            tonnes -= there
        return time
