"""Splitting an instance into parts that can be planned apart."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from dairyplan.model.instance import Closure, Instance, Site

_V = TypeVar("_V")
_Fleet = tuple[str, str]
"""A site and a vehicle type."""


def split(instance: Instance) -> list[Instance]:
    """Sub-instances that share no product family and no usable vehicle, in product order.

    Ids and vehicle names are unchanged, so the parts' plans together are a plan for the whole.
    Only `max_wait` still links them: it binds until the last part ends.
    """
    places, fleets = _reach(instance)
    groups = _groups(instance, fleets)
    if len(groups) <= 1:
        return [instance]
    return [
        _part(
            instance,
            f"{instance.name}-{number}",
            set(products),
            {site for product in products for site in places[product]},
            {fleet for product in products for fleet in fleets[product]},
        )
        for number, products in enumerate(groups, 1)
    ]


def _reach(instance: Instance) -> tuple[dict[str, set[str]], dict[str, set[_Fleet]]]:
    """For each product, the sites where it can ever be and the fleets that can ever load it."""
    places: dict[str, set[str]] = {product: set() for product in instance.products}
    for site in instance.sites.values():
        for product, tonnes in (*site.produces.items(), *site.stock.items()):
            if tonnes > 0:
                places[product].add(site.id)
    for arrival in instance.arrivals:
        places[arrival.product].add(arrival.site)
    onward = defaultdict(set)
    for route in instance.routes:
        onward[route.origin].add(route.destination)

    fleets: dict[str, set[_Fleet]] = {product: set() for product in instance.products}
    for product, seen in places.items():
        carriers = {k for k, v in instance.vehicle_types.items() if v.capacity.get(product, 0) > 0}
        queue = list(seen)
        for origin in queue:
            usable = [k for k, n in instance.sites[origin].fleet.items() if n and k in carriers]
            if usable and onward[origin]:
                fleets[product].update((origin, kind) for kind in usable)
                queue += onward[origin] - seen
                seen |= onward[origin]
    return places, fleets


def _groups(instance: Instance, fleets: Mapping[str, set[_Fleet]]) -> list[list[str]]:
    # Union-find by hand: importing NetworkX would take longer than solving a small instance.
    leader = {product: product for product in instance.products}

    def find(product: str) -> str:
        while leader[product] != product:
            leader[product] = leader[leader[product]]
            product = leader[product]
        return product

    first_user: dict[_Fleet, str] = {}
    for product in instance.products.values():
        linked = {first_user.setdefault(fleet, product.id) for fleet in fleets[product.id]}
        for other in linked | {product.made_from or product.id}:
            leader[find(other)] = find(product.id)
    groups = defaultdict(list)
    for name in instance.products:
        groups[find(name)].append(name)
    return list(groups.values())


def _part(
    instance: Instance, name: str, products: set[str], places: set[str], fleets: set[_Fleet]
) -> Instance:
    def own(table: Mapping[str, _V]) -> dict[str, _V]:
        return {product: value for product, value in table.items() if product in products}

    def trimmed(site: Site) -> Site:
        return replace(
            site,
            produces=own(site.produces),
            stock=own(site.stock),
            demand=own(site.demand),
            storage=own(site.storage),
            fleet={kind: n for kind, n in site.fleet.items() if (site.id, kind) in fleets},
        )

    def applies(closure: Closure) -> bool:
        if closure.vehicle is not None:
            vehicle = instance.vehicles[closure.vehicle]
            return (vehicle.base, vehicle.type) in fleets
        return closure.site in sites and (closure.product is None or closure.product in products)

    places = places | {site for site, product in instance.wanted if product in products}
    sites = {key: trimmed(site) for key, site in instance.sites.items() if key in places}
    bases, kinds = {base for base, _ in fleets}, {kind for _, kind in fleets}
    return replace(
        instance,
        name=name,
        products=own(instance.products),
        vehicle_types={
            key: replace(kind, capacity=own(kind.capacity))
            for key, kind in instance.vehicle_types.items()
            if key in kinds
        },
        sites=sites,
        routes=tuple(route for route in instance.routes if route.origin in bases),
        arrivals=tuple(a for a in instance.arrivals if a.product in products),
        orders=tuple(order for order in instance.orders if order.product in products),
        closed=tuple(filter(applies, instance.closed)),
    )
