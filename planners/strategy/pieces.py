"""The problem for one instalment: bring some tonnes of one product to one site.

It has no dates. What is busy or closed for too long is simply not in it.
"""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from dairyplan.generator.network import Network, Node, fed_from
from dairyplan.model.instance import Instance, Site, VehicleType
from dairyplan.model.quantity import ZERO
from dairyplan.planners.strategy.calendar import Calendar, Resource
from dairyplan.planners.strategy.openings import KILOGRAMS, Means, Openings


class Piece(NamedTuple):
    instance: Instance
    trips: frozenset[tuple[str, str]]
    """The vehicles that are open, each with a destination."""
    exact: bool
    """Whether batches and loads should shrink to fit its demand, instead of being full."""
    direct: bool
    """Whether every trip in it goes straight to the goal."""


def cut_piece(
    calendar: Calendar, openings: Openings, goal: Node, missing: Decimal, loads: int
) -> Piece | None:
    """A piece for up to `loads` loads of what is `missing`."""
    instance = calendar.instance
    network = Network((means.link for means, _ in openings.means), openings.stock)
    factors = network.upstream(goal)
    means = [one for one, _ in openings.means if one.link.target in factors]
    means = [one for one in means if one.link.source is None or one.link.source in network.fed]
    last = [one.size for one in means if one.link.target == goal]
    if not last:
        return None
    stock = {node: tonnes for node, tonnes in openings.stock.items() if node in factors}
    tonnes = min(missing, loads * min(last))
    exact = missing < max(last) and (missing <= min(last) or _has_limit(instance, goal))
    if goal not in fed_from((one.link for one in means), ()):
        # Only stock is open. Ask for what one source is sure to yield.
        most = max(q / factors[node] for node, q in stock.items())
        if not _full_steps_reach(means, stock, goal) or loads > 1 or exact:
            sizes = (one.size / factors[one.link.target] for one in means)
            tonnes, exact = min(tonnes, _floor(most), _floor(min(sizes)) * loads), True
    if tonnes <= 0:
        return None
    # Upstream, one load for the goal may take two trips.
    wanted = {one: loads * (1 if one.link.target == goal else 2) for one in means}
    vehicles = {one: members[: wanted[one]] for one, members in openings.means if one in wanted}
    trips = frozenset(
        (member, one.link.target[0])
        for one, members in vehicles.items()
        for member in members
        if isinstance(member, str)
    )
    direct = all(destination == goal[0] for _, destination in trips)
    return Piece(_instance(calendar, vehicles, stock, goal, tonnes), trips, exact, direct)


def _has_limit(instance: Instance, node: Node) -> bool:
    return node[1] in instance.sites[node[0]].storage


def _floor(tonnes: Decimal) -> Decimal:
    return tonnes if tonnes == round(tonnes, 6) else KILOGRAMS.tonnes(KILOGRAMS.down(tonnes))


def _full_steps_reach(means: list[Means], stock: dict[Node, Decimal], goal: Node) -> bool:
    """Whether full batches and loads can bring anything to the goal from this stock alone."""
    amounts = defaultdict(Decimal, stock)
    for _ in means:
        for one in means:
            if one.link.source is not None:
                steps = amounts[one.link.source] // (one.size * one.link.ratio)
                amounts[one.link.target] = max(amounts[one.link.target], steps * one.size)
        if amounts[goal]:
            return True
    return False


def _instance(
    calendar: Calendar,
    members: dict[Means, list[Resource]],
    stock: dict[Node, Decimal],
    goal: Node,
    tonnes: Decimal,
) -> Instance:
    whole = calendar.instance
    nodes = sorted({node for one in members for node in (one.link.source, one.link.target) if node})
    tables: dict[tuple[str, str], dict[str, Decimal]] = defaultdict(dict)
    for one in members:
        site, product = one.link.target
        table = tables["produces", site] if one.kind is None else tables["capacity", one.kind]
        table[product] = min(one.size, table.get(product, one.size))
    for node in (node for node in nodes if node != goal):
        site, product = node
        if node in stock:
            tables["stock", site][product] = stock[node]
        if _has_limit(whole, node) and whole.sites[site].storage[product]:
            tables["storage", site][product] = max(
                whole.sites[site].storage[product], stock.get(node, ZERO)
            )
    tables["demand", goal[0]][goal[1]] = tonnes
    fleets = _fleets(members)
    sites = {
        site: Site(
            site,
            whole.sites[site].label,
            fleet=fleets[site],
            produces=tables["produces", site],
            stock=tables["stock", site],
            demand=tables["demand", site],
            storage=tables["storage", site],
        )
        for site, _ in nodes
    }
    products = {name: whole.products[name] for _, name in nodes}
    for name, made in products.items():
        products[name] = made if made.made_from in products else replace(made, made_from=None)
    kinds = sorted({one.kind for one in members if one.kind is not None})
    lanes = [one.link for one in members if one.kind is not None]
    pairs = sorted({(link.source[0], link.target[0]) for link in lanes if link.source})
    return Instance(
        f"An instalment of {goal[1]} for {goal[0]}",
        products,
        {k: VehicleType(k, whole.vehicle_types[k].label, tables["capacity", k]) for k in kinds},
        sites,
        tuple(replace(whole.route_between[pair], return_days=0) for pair in pairs),
    )


def _fleets(members: dict[Means, list[Resource]]) -> dict[str, dict[str, int]]:
    """Vehicles are named by number, so a fleet runs up to the last one that is open."""
    fleets: dict[str, dict[str, int]] = defaultdict(dict)
    for one, group in members.items():
        if one.kind is not None and one.link.source is not None:
            fleet = fleets[one.link.source[0]]
            last = max(one.members.index(vehicle) + 1 for vehicle in group)
            fleet[one.kind] = max(last, fleet.get(one.kind, 0))
    return fleets
