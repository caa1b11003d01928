"""The instance as a graph: stocks are its nodes, and lines and lanes lead from one to the next."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import ZERO

Node = tuple[str, str]
"""A site and a product."""


class Link(NamedTuple):
    """A line, or a route for one product. A line that needs no input has no `source`."""

    source: Node | None
    target: Node
    ratio: Decimal = Decimal(1)

    @property
    def is_lane(self) -> bool:
        return self.source is not None and self.source[0] != self.target[0]


def all_links(instance: Instance) -> Iterator[Link]:
    for site in instance.sites.values():
        for product in (instance.products[p] for p, rate in site.produces.items() if rate > 0):
            source = None if product.made_from is None else (site.id, product.made_from)
            yield Link(source, (site.id, product.id), product.ratio)
    for route in instance.routes:
        fleet = instance.sites[route.origin].fleet
        kinds = [instance.vehicle_types[kind] for kind, count in fleet.items() if count]
        for carried in instance.products:
            if any(kind.capacity.get(carried, ZERO) > 0 for kind in kinds):
                yield Link((route.origin, carried), (route.destination, carried))


def supplies(instance: Instance) -> dict[Node, Decimal]:
    """The tonnes that each node gets without any step: opening stock and arrivals."""
    tonnes = {(s.id, p): q for s in instance.sites.values() for p, q in s.stock.items()}
    for arrival in instance.arrivals:
        node = (arrival.site, arrival.product)
        tonnes[node] = tonnes.get(node, ZERO) + arrival.quantity
    return {node: quantity for node, quantity in tonnes.items() if quantity > 0}


def shortfalls(instance: Instance) -> dict[Node, Decimal]:
    """The least that steps must bring to each node for its orders and its demand."""
    changes: dict[Node, list[tuple[float, Decimal]]] = defaultdict(list)
    for site in instance.sites.values():
        for product, quantity in site.demand.items():
            changes[site.id, product].append((float("inf"), -quantity))
    for order in instance.orders:
        changes[order.site, order.product].append((order.due, -order.quantity))
    for arrival in instance.arrivals:
        changes[arrival.site, arrival.product].append((arrival.at, arrival.quantity))
    short = {}
    for (site_id, product), events in changes.items():
        level = lowest = instance.sites[site_id].stock.get(product, ZERO)
        for _, change in sorted(events, key=lambda event: (event[0], -event[1])):
            level += change
            lowest = min(lowest, level)
        if lowest < 0:
            short[site_id, product] = -lowest
    return short


def fed_from(links: Iterable[Link], stocked: Iterable[Node]) -> set[Node]:
    """The nodes that can be supplied, from `stocked` nodes or from lines that need no input."""
    onward: dict[Node | None, list[Node]] = defaultdict(list)
    for link in links:
        onward[link.source].append(link.target)
    reached = {*stocked, *onward[None]}
    pending = list(reached)
    while pending:
        fresh = set(onward[pending.pop()]) - reached
        reached |= fresh
        pending.extend(fresh)
    return reached


class Network:
    """The links that can be supplied, and what lies upstream of a node along them."""

    def __init__(self, links: Iterable[Link], stocked: Iterable[Node]) -> None:
        links = list(links)
        self.fed = fed_from(links, stocked)
        self.links = [link for link in links if link.source is None or link.source in self.fed]
        self.into: dict[Node, list[Link]] = defaultdict(list)
        for link in self.links:
            self.into[link.target].append(link)

    def upstream(self, goal: Node) -> dict[Node, Decimal]:
        """Each node that can feed `goal`, with the tonnes of it in one tonne of the goal."""
        factors = {goal: Decimal(1)}
        pending = [goal]
        while pending:
            node = pending.pop()
            for link in self.into[node]:
                if link.source is not None and link.source not in factors:
                    factors[link.source] = factors[node] * link.ratio
                    pending.append(link.source)
        return factors
