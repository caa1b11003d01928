"""What an instance may say, but a planner would trip on. `check` warns of each."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from graphlib import TopologicalSorter

from dairyplan.model.instance import Instance, Site
from dairyplan.model.quantity import KILO, exact, plain
from dairyplan.model.source import listing
from dairyplan.model.text import quoted

_FAR_MORE = 2
"""Arrivals far exceed their use if they are more than this many times as much."""


@exact
def pitfalls(instance: Instance) -> list[str]:
    """A warning for each, with its fix."""
    return [*_undriven(instance), *_free_dumping(instance), *_unmarked_customers(instance)]


def _undriven(instance: Instance) -> Iterator[str]:
    """A route is of no use if nothing can be carried on it that its stops would take."""
    ends: dict[tuple[str, str], list[str]] = defaultdict(list)
    for route in instance.routes:
        fleet = instance.sites[route.origin].fleet.items()
        cargo = {p for kind, count in fleet if count for p in instance.vehicle_types[kind].capacity}
        customers = (s for s in route.stops if instance.sites[s].customer and s in instance.centres)
        unserved = [s for s in customers if not any((s, p) in instance.wanted for p in cargo)]
        what = "what is ordered" if cargo else "anything"
        ends[route.origin, what] += unserved if cargo else route.stops
    for (origin, what), stops in ends.items():
        if stops:
            yield (
                f"no trip can go from {quoted(origin)} to {listing(dict.fromkeys(stops))}:"
                f" no vehicle that can carry {what} is based there."
                " Add one to its fleet, or remove the route."
            )


def _free_dumping(instance: Instance) -> Iterator[str]:
    coming: dict[str, Decimal] = defaultdict(Decimal)
    for lot in instance.arrivals:
        if instance.use_by(lot) is not None and instance.products[lot.product].waste_cost is None:
            coming[lot.product] += lot.quantity
    needs = _needs(instance) if coming else {}
    for name, tonnes in coming.items():
        if tonnes > _FAR_MORE * needs[name]:
            yield (
                f"{plain(tonnes)} t of {quoted(name)} arrive, but orders and demand need only"
                f" {plain(needs[name].quantize(KILO))} t. A plan will throw the rest away, since"
                " that is free. Give the product a waste_cost."
            )


def _needs(instance: Instance) -> dict[str, Decimal]:
    """The most of each product that orders, demand and safety stock could call for."""
    needs: dict[str, Decimal] = defaultdict(Decimal)
    for order in instance.orders:
        needs[order.product] += order.quantity
    for site in instance.sites.values():
        for name, tonnes in (*site.demand.items(), *site.safety_stock.items()):
            needs[name] += tonnes
    products = instance.products
    recipes = TopologicalSorter({name: list(product.recipe) for name, product in products.items()})
    for name in reversed(list(recipes.static_order())):
        for_others = (needs[other] / share for other, share in products[name].byproducts.items())
        made = max([needs[name], *for_others])
        for source, share in products[name].recipe.items():
            needs[source] += made * share
    return needs


def _unmarked_customers(instance: Instance) -> Iterator[str]:
    ordering = {order.site for order in instance.orders if order.quantity}
    sites = instance.sites.values()
    if bare := [
        s.id for s in sites if s.id in ordering and s == Site(s.id, s.label, min_life=s.min_life)
    ]:
        yield (
            f"there is nothing but orders at {listing(bare)}, so a plan may deliver there early,"
            " or more than is ordered. For a site that takes only its orders, add customer: true."
        )
