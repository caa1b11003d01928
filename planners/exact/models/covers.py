"""Rounded capacity inequalities: the orders of a few sites and days need so many whole trips."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from math import ceil

from dairyplan.model.network.elements import Task
from dairyplan.planners.exact.models.commodities import Commodity, StepColumns
from dairyplan.planners.exact.models.program import Program, Term, times

_SPANS = 3
"""A span of days holds the orders of up to so many due days."""
_LEAST_GAIN = 0.05


def add_covers(
    program: Program, commodities: list[Commodity], steps: Mapping[Task, Mapping[int, StepColumns]]
) -> None:
    """For each site, the stops of each round, and all sites together."""
    by_site: dict[str, list[Commodity]] = defaultdict(list)
    for each in commodities:
        store = each.wanted.store
        is_sure = all(column is None or q < 0 for column, q in each.entries) and not store.supplies
        if is_sure and all(task.kind == "trip" for task in store.entering):
            by_site[store.site].append(each)
    routes = (use.route for task in steps for use in task.uses if use.route)
    groups = [*([site] for site in by_site), *(route.stops for route in routes), by_site]
    for sites in dict.fromkeys(frozenset(group).intersection(by_site) for group in groups):
        own = [each for site in sorted(sites) for each in by_site[site]]
        for orders in _spans(own):
            _cover(program, orders, steps)


def _spans(commodities: list[Commodity]) -> Iterator[list[Commodity]]:
    """Orders whose trips all arrive within a span."""
    arrivals = {id(each): _arrivals(each) for each in commodities}
    dues, seen = sorted({last for _, last in arrivals.values()}), set()
    for number, last in enumerate(dues):
        due = [
            c
            for c in commodities
            if dues[max(0, number + 1 - _SPANS)] <= arrivals[id(c)][1] <= last
        ]
        for first in {arrivals[id(each)][0] for each in due}:
            orders = [each for each in due if arrivals[id(each)][0] >= first]
            if (key := frozenset(map(id, orders))) not in seen:
                seen.add(key)
                yield orders


def _arrivals(commodity: Commodity) -> tuple[int, int]:
    trips = [(t, commodity.days[t]) for t in commodity.wanted.store.entering if t in commodity.days]
    first = min((days.first + task.days for task, days in trips), default=0)
    return first, max((days.last + task.days for task, days in trips), default=0)


def _cover(
    program: Program, orders: list[Commodity], steps: Mapping[Task, Mapping[int, StepColumns]]
) -> None:
    """Mixed-integer rounding of the trips' room, once in units of each size of vehicle."""
    room: dict[int, float] = defaultdict(float)
    needed, slacks = 0.0, list[Term]()
    for each in orders:
        store = each.wanted.store
        trips = [(task, each.days[task]) for task in store.entering if task in each.days]
        own = [s for t, (first, last) in trips for d, s in steps[t].items() if first <= d <= last]
        largest = max((step.size for step in own), default=1)
        for unit, size in (pair for step in own for pair in step.units.items()):
            room[unit] = max(room[unit], size / largest)
        needed += each.tonnes[store.product] / largest
        slacks += [(column, 1 / largest) for column, _ in each.entries if column is not None]
    for size in set(room.values()):
        whole = ceil(needed / size - 1e-6)
        last = needed / size - whole + 1
        if whole > 1 and _LEAST_GAIN / 10 < last < 1 - _LEAST_GAIN:
            counts = ((unit, divmod(each / size + 1e-9, 1)) for unit, each in room.items())
            terms = [
                (unit, min(whole, full + min(1, ceil(part / last * 1e4 - 1e-3) / 1e4)))
                for unit, (full, part) in counts
            ]
            # Leaving out what the last trip would carry saves that trip.
            program.summed([*terms, *times(slacks, 1 / size / last)], lower=whole)
