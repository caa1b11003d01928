"""Start times for steps that are only listed in order."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from dairyplan.model.instance import Closure, Instance
from dairyplan.model.plan import Step, days_of
from dairyplan.model.quantity import GRAM, ZERO, exact

NOTE = "The steps have no start times. Each was started as early as it can be, in the order given."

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
    """Each step alone, except neighbours that fit into one mixed load."""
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
    if vehicle is None or not instance.vehicle_types[vehicle.type].mixed:
        return False
    capacity = instance.vehicle_types[vehicle.type].capacity
    return (
        len({(step.vehicle, step.destination) for step in load}) == 1
        and all(step.product in capacity for step in load)
        and sum(step.quantity / capacity[step.product] for step in load) <= 1 + Decimal("1e-30")
    )


class _Clock:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._free: dict[object, int] = defaultdict(int)
        self._stock: dict[_Pool, list[tuple[int, Decimal]]] = defaultdict(list)
        for site in instance.sites.values():
            for product, tonnes in site.stock.items():
                self._add((site.id, product, False), 0, tonnes)
        for lot in instance.arrivals:
            self._add((lot.site, lot.product, False), lot.at, lot.quantity)

    def place(self, group: Sequence[Step]) -> list[Step]:
        days = days_of(self._instance, group[0]) or 0
        resource, busy, closures = self._resource(group[0], days)
        ready = [self._take(pool, tonnes) for step in group for pool, tonnes in self._takes(step)]
        start = self._open_from(max([self._free[resource], *ready]), busy, closures)
        if resource is not None:
            self._free[resource] = start + busy
        for step in group:
            for pool, tonnes in self._gives(step):
                self._add(pool, start + days, tonnes)
        return [replace(step, start=Decimal(start)) for step in group]

    def _resource(self, step: Step, days: int) -> tuple[object, int, Sequence[Closure]]:
        instance = self._instance
        if step.is_trip:
            route = instance.route_between.get((step.site, step.destination or ""))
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
