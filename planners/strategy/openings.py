"""What the calendar leaves open for the next instalment of a goal.

A line, a vehicle or a stock is open if goods could still pass through it and reach the goal by the
deadline. When nothing can, those that are free soonest are. Among them the planner chooses.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import dataclass, replace
from decimal import Decimal
from math import ceil

from dairyplan.generator.network import Link, Network, Node
from dairyplan.generator.units import Units
from dairyplan.model.instance import Instance
from dairyplan.planners.strategy.calendar import END, Calendar, Resource

KILOGRAMS = Units(3)
SMALLEST_SCRAP = Decimal("0.002")


@dataclass(frozen=True)
class Means:
    """A line, or the vehicles of one type on one route."""

    link: Link
    members: tuple[Resource, ...]
    kind: str | None
    """The vehicle type."""
    size: Decimal
    days: int
    busy_days: int


@dataclass(frozen=True)
class Openings:
    means: list[tuple[Means, list[Resource]]]
    """Each with its members that are open, the one that is free soonest first."""
    stock: dict[Node, Decimal]

    def largest_only(self) -> "Openings":
        """Without vehicles that carry less than another which is open on the same route."""
        largest: dict[Link, Decimal] = defaultdict(Decimal)
        for one, _ in self.means:
            largest[one.link] = max(largest[one.link], one.size)
        kept = [(one, free) for one, free in self.means if one.size == largest[one.link]]
        return replace(self, means=kept)


def means_towards(instance: Instance, network: Network, goal: Node) -> list[Means]:
    """Every means on some way to `goal`, those far upstream first."""
    links = (link for node in reversed(network.upstream(goal)) for link in network.into[node])
    found = (one for link in links if link.source != goal for one in _means(instance, link, goal))
    return [means for means in found if means.size > 0]


def sized_to_supply(calendar: Calendar, means: Sequence[Means]) -> list[Means]:
    """No batch needs more input than is there or one step brings, unless one load needs more.

    A full batch far downstream would otherwise turn one instalment into dozens of steps.
    """
    brought: dict[Node | None, Decimal] = defaultdict(Decimal)
    taken: dict[Node | None, Decimal] = defaultdict(Decimal)
    for one in means:
        brought[one.link.target] = max(brought[one.link.target], one.size)
        if one.link.is_lane:
            taken[one.link.source] = max(taken[one.link.source], one.size)
    sized = []
    for one in means:
        size, source = one.size, one.link.source
        if source is not None and not one.link.is_lane:
            supply = max(calendar.stock[source].final, brought[source]) / one.link.ratio
            size = min(size, max(taken[one.link.target], supply // 1 or size))
        sized.append(replace(one, size=size))
    return sized


def _means(instance: Instance, link: Link, goal: Node) -> Iterator[Means]:
    site, product = link.target
    most = list(_storage_limits(instance, link, goal))
    if link.source is None or not link.is_lane:
        size = min([instance.sites[site].produces[product], *most])
        yield Means(link, (link.target,), None, size, 1 + instance.products[product].quarantine, 1)
        return
    base, route = instance.sites[link.source[0]], instance.route_between[link.source[0], site]
    for kind, count in base.fleet.items():
        if count and (capacity := instance.vehicle_types[kind].capacity.get(product)):
            vehicles = tuple(f"{base.id}-{kind}-{number}" for number in range(1, count + 1))
            yield Means(link, vehicles, kind, min([capacity, *most]), route.days, route.round_trip)


def _storage_limits(instance: Instance, link: Link, goal: Node) -> Iterator[Decimal]:
    """With steps of half a store, what one instalment leaves there never blocks the next."""
    for node, ratio in ((link.target, Decimal(1)), (link.source, link.ratio)):
        limit = None if node is None else instance.sites[node[0]].storage.get(node[1])
        if limit:
            yield KILOGRAMS.tonnes(KILOGRAMS.down(limit / ratio / (1 if node == goal else 2)))


class Outlook:
    """When goods could be at each node on the way to a goal, with what is booked so far."""

    def __init__(
        self,
        calendar: Calendar,
        means: Sequence[Means],
        goal: Node,
        scraps: Set[Node] = frozenset(),
        tolls: Callable[[Means], int] = lambda _: 0,
    ) -> None:
        """Stock is a source if it fills a step. With `scraps`, the stock there is the only source.

        `tolls` gives days by which a means counts as slower than it is.
        """
        self._calendar, self._means, self._goal, self._scraps = calendar, means, goal, scraps
        least: dict[Node | None, Decimal] = {}
        for one in means:
            taken = one.size * one.link.ratio
            least[one.link.source] = min(taken, least.get(one.link.source, taken))
        self._days = [one.days + self._repeats(one, least) + tolls(one) for one in means]
        self._supplied: dict[Node, int] = defaultdict(lambda: END)
        self._in_stock = [self._stock_ready(one) for one in means]
        changed = True
        while changed:
            changed = False
            for index, one in enumerate(means):
                end = min(self._starts(index).values(), default=END) + self._days[index]
                if end < self._supplied[one.link.target]:
                    self._supplied[one.link.target], changed = end, True

    @property
    def soonest(self) -> int:
        return self._supplied[self._goal]

    def open_by(self, deadline: int) -> Openings | None:
        if self._supplied[self._goal] >= END:
            return None
        latest = self._latest(max(deadline, self._supplied[self._goal]))
        means, stock = [], {}
        for index, one in enumerate(self._means):
            last = latest[one.link.target] - self._days[index]
            starts = {m: start for m, start in self._starts(index).items() if start <= last}
            if starts:
                means.append((one, sorted(starts, key=starts.__getitem__)))
                if (node := one.link.source) and (node in self._scraps or not self._scraps):
                    stock[node] = self._calendar.stock[node].spare_at(latest[node])
        return Openings(means, {node: tonnes for node, tonnes in stock.items() if tonnes > 0})

    def _latest(self, deadline: int) -> dict[Node, int]:
        """The last time at which goods at each node can still reach the goal."""
        latest = defaultdict(lambda: -1, {self._goal: deadline})
        changed = True
        while changed:
            changed = False
            for one, days in zip(reversed(self._means), reversed(self._days), strict=True):
                last = latest[one.link.target] - days
                start = max(self._calendar.last_gap(m, last, one.busy_days) for m in one.members)
                if one.link.source is not None and start > latest[one.link.source]:
                    latest[one.link.source], changed = start, True
        return latest

    def _repeats(self, one: Means, least: dict[Node | None, Decimal]) -> int:
        """The further days that it takes to fill the next step, if one of its own does not."""
        if one.link.target == self._goal or self._scraps:
            return 0
        missing = least.get(one.link.target, one.size) - self._calendar.stock[one.link.target].final
        return max(0, ceil(missing / one.size) - 1) * one.busy_days

    def _stock_ready(self, one: Means) -> int:
        source = one.link.source
        if source is None or (self._scraps and source not in self._scraps):
            return END if self._scraps else 0
        stock = self._calendar.stock[source]
        taken = SMALLEST_SCRAP if self._scraps else one.size * one.link.ratio
        return stock.spare_from(taken) if stock.final >= taken else END

    def _starts(self, index: int) -> dict[Resource, int]:
        one, ready = self._means[index], self._in_stock[index]
        if one.link.source is not None:
            ready = min(ready, self._supplied[one.link.source])
        members = one.members if ready < END else ()
        gaps = ((m, self._calendar.first_gap(m, ready, one.busy_days)) for m in members)
        return {member: start for member, start in gaps if start is not None}
