"""An instance as a graph: nodes are a product at a site, and legs make it or carry it."""

from collections import defaultdict, deque
from collections.abc import Hashable
from dataclasses import dataclass
from decimal import Decimal

from dairyplan.model.instance import Arrival, Instance, Route
from dairyplan.planners.schedule.calendar import Calendar, Calendars

Node = tuple[str, str]
"""A site and a product."""
ONE = Decimal(1)
_FEW = 12


@dataclass(frozen=True, eq=False)
class Unit:
    """One line, or one vehicle."""

    name: str
    calendar: Calendar


@dataclass(frozen=True, eq=False)
class Means:
    """Interchangeable units that can do a leg, and the tonnes that each takes at a time."""

    units: list[Unit]
    capacity: Decimal


@dataclass(frozen=True, eq=False)
class Leg:
    """Making a product (no `route`; `days` includes quarantine) or carrying it along a route."""

    source: Node | None
    target: Node
    route: Route | None
    ratio: Decimal
    days: int
    busy: int
    """Days for which one lot occupies its unit."""
    means: tuple[Means, ...]
    resource: Hashable
    """The same for legs that compete for the same units."""
    pace: float
    """Days that the whole resource needs for a tonne."""
    lot: Decimal
    opens: int
    ends: int | None


@dataclass(frozen=True, eq=False)
class Need:
    """An order, or a demand if there is no `due`."""

    node: Node
    quantity: Decimal
    due: int | None = None


class Network:
    """Legs are built on first use, since most site-product pairs of a large instance are idle."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.calendars = Calendars(instance)
        sites = instance.sites.values()
        opening = [Arrival(s.id, p, q, 0) for s in sites for p, q in s.stock.items()]
        self.supplies = [lot for lot in (*opening, *instance.arrivals) if lot.quantity > 0]
        orders = [Need((o.site, o.product), o.quantity, o.due) for o in instance.orders]
        demands = [Need((s.id, p), q) for s in sites for p, q in s.demand.items()]
        orders.sort(key=lambda order: order.due or 0)
        self.needs = [need for need in orders + demands if need.quantity > 0]

        self.supplies_at: dict[Node, list[int]] = defaultdict(list)
        for index, lot in enumerate(self.supplies):
            self.supplies_at[lot.site, lot.product].append(index)
        self.fleets: dict[str, dict[str, list[Unit]]] = defaultdict(dict)
        for name, vehicle in instance.vehicles.items():
            unit = Unit(name, self.calendars.vehicle(name))
            self.fleets[vehicle.base].setdefault(vehicle.type, []).append(unit)
        self.routes_from: dict[str, list[Route]] = defaultdict(list)
        self._routes_to: dict[str, list[Route]] = defaultdict(list)
        for route in instance.routes:
            self.routes_from[route.origin].append(route)
            self._routes_to[route.destination].append(route)
        self._derived: dict[str | None, list[str]] = defaultdict(list)
        for product in instance.products.values():
            self._derived[product.made_from].append(product.id)
        self.weight = self._weights()
        """Tonnes of its family's first product in a tonne of each product: one unit for all."""
        self._into: dict[tuple[Node, bool], list[Leg]] = {}
        self._legs: dict[tuple[str | None, Node], Leg | None] = {}
        self.reachable = self._reachable()

    def _weights(self) -> dict[str, Decimal]:
        weight = dict.fromkeys(self._derived[None], ONE)
        queue = list(weight)
        for source in queue:
            for product in self._derived[source]:
                weight[product] = weight[source] * self.instance.products[product].ratio
                queue.append(product)
        return weight

    def _reachable(self) -> dict[Node, int]:
        """Nodes that stock might get to, closures aside, and the least driving from a source."""
        sites, products = self.instance.sites, self.instance.products
        queue = deque(
            (s.id, p) for s in sites.values() for p in s.produces if not products[p].made_from
        )
        queue += self.supplies_at
        driving = dict.fromkeys(queue, 0)
        while queue:
            site, product = here = queue.popleft()
            for derived in self._derived[product]:
                if derived in sites[site].produces and driving.get((site, derived)) != 0:
                    driving[site, derived] = 0
                    queue.appendleft((site, derived))
            if self.carriers(site, product):
                for route in self.routes_from[site]:
                    onward = driving[here] + route.round_trip
                    if driving.get(node := (route.destination, product), onward + 1) > onward:
                        driving[node] = onward
                        queue.append(node)
        return driving

    def carriers(self, site: str, product: str) -> list[Means]:
        """The vehicles based at `site` that can carry `product`."""
        types = self.instance.vehicle_types
        return [
            Means(units, types[kind].capacity[product])
            for kind, units in self.fleets[site].items()
            if types[kind].capacity.get(product, 0) > 0
        ]

    def into(self, node: Node, every: bool = True) -> list[Leg]:
        """The legs that can ever bring stock to `node`.

        Without `every`, a node with many routes in keeps those from sources and the best few
        others. That keeps a search short where every site has a route to every other.
        """
        every = every or len(self._routes_to[node[0]]) <= _FEW
        if (node, every) not in self._into:
            legs = (self._leg_from(route, node) for route in (None, *self._routes(node, every)))
            self._into[node, every] = [leg for leg in legs if leg]
        return self._into[node, every]

    def _routes(self, node: Node, every: bool) -> list[Route]:
        site, product = node
        driving = self.reachable
        routes = [
            r for r in self._routes_to[site] if (r.origin, product) in driving and r.origin != site
        ]
        if every:
            return routes
        routes.sort(key=lambda route: (driving[route.origin, product], route.days))
        direct = sum(driving[route.origin, product] == 0 for route in routes)
        others = _FEW if node in self.instance.wanted else 3
        return routes[: direct + others]

    def _making(self, node: Node) -> Leg | None:
        site, name = node
        made_from = self.instance.products[name].made_from
        rate = self.instance.sites[site].produces.get(name)
        source = None if made_from is None else (site, made_from)
        if not rate or (source is not None and source not in self.reachable):
            return None
        return self._leg(source, node, None, [Means([Unit("", self.calendars.line(*node))], rate)])

    def _leg_from(self, route: Route | None, node: Node) -> Leg | None:
        """Legs are compared by identity, so each is built only once."""
        key = (route.origin if route else None, node)
        if key not in self._legs and route is not None:
            source = (route.origin, node[1])
            self._legs[key] = self._leg(source, node, route, self.carriers(*source))
        elif key not in self._legs:
            self._legs[key] = self._making(node)
        return self._legs[key]

    def _leg(
        self, source: Node | None, target: Node, route: Route | None, means: list[Means]
    ) -> Leg | None:
        product = self.instance.products[target[1]]
        busy = route.round_trip if route else 1
        rate, opens, ends = 0.0, [], []
        usable = []
        for group in means:
            share = 0.0
            for unit in group.units:
                if unit.calendar is self.calendars.always:
                    first, last, share = 0, None, share + 1
                elif (day := unit.calendar.next_open(0, busy)) is not None:
                    first, last = day, unit.calendar.ends(busy)
                    share += unit.calendar.open_share()
                else:
                    continue
                opens.append(first)
                ends.append(last)
            if share:
                usable.append(group)
                rate += share * float(group.capacity) / busy
        if not usable:
            return None
        return Leg(
            source,
            target,
            route,
            ratio=ONE if route else product.ratio,
            days=route.days if route else 1 + product.quarantine,
            busy=busy,
            means=tuple(usable),
            resource=tuple(group.units[0] for group in usable),
            pace=1 / rate,
            lot=max(group.capacity for group in usable),
            opens=min(opens),
            ends=None if None in ends else max(last or 0 for last in ends),
        )

    def max_wait(self, node: Node) -> int | None:
        return None if node in self.instance.wanted else self.instance.products[node[1]].max_wait
