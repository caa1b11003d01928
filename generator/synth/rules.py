"""Plant rules for a synthetic instance, drawn so that a plan is sure to exist.

The rules are fitted round a slow, simple plan in which each plant does one thing at a time. It
ships all opening stock and arrivals straight to a centre, then makes and delivers each order, then
meets the demand one small lot at a time. Due days, closures and limits all leave room for it.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from math import ceil

from dairyplan.generator.synth.dairy import (
    side_products,
    with_costs,
    with_mixed_loads,
    with_recipes,
    with_shared_lines,
    with_shelf_life,
)
from dairyplan.generator.synth.draw import Draw
from dairyplan.model.instance import Arrival, Closure, Instance, Order, Route, Site

_A_MONDAY = date(2027, 3, 1)
_SUNDAY = frozenset({6})
_Makers = Mapping[str, Sequence[str]]


def add_rules(instance: Instance, makers: _Makers, rules: set[str], seed: int) -> Instance:
    """`makers` lists each product's plants, first the one with routes to all who need it."""
    if not rules:
        return instance
    if "recipes" in rules:
        instance = with_recipes(Draw(seed, "recipes"), instance, makers)
    sides = side_products(instance)
    limited = [name for name in instance.products if name not in sides]
    if "arrivals" in rules:
        instance = replace(instance, arrivals=_arrivals(Draw(seed, "arrivals"), instance, makers))
    witness = _Witness(instance, makers)
    if "orders" in rules:
        instance = replace(instance, orders=_orders(Draw(seed, "orders"), instance, witness))
    if "closed" in rules:
        closed = _closures(Draw(seed, "closed"), instance, witness)
        instance = replace(instance, closed=closed, start_date=_A_MONDAY)
    if "storage" in rules:
        instance = replace(instance, sites=_with_storage(Draw(seed, "storage"), instance, sides))
    if "max_wait" in rules:
        products = dict(instance.products)
        for name in Draw(seed, "max_wait").share(limited, 2):
            products[name] = replace(products[name], max_wait=max(7, witness.longest_wait[name]))
        instance = replace(instance, products=products)
    if "shelf_life" in rules:
        draw = Draw(seed, "shelf_life")
        instance = with_shelf_life(draw, instance, limited, witness.longest_wait)
    if "shared_lines" in rules:
        instance = with_shared_lines(Draw(seed, "shared_lines"), instance)
    if "mixed" in rules:
        instance = with_mixed_loads(instance)
    if "costs" in rules:
        instance = with_costs(Draw(seed, "costs"), instance)
    return instance


class _Witness:
    """The clock of the simple plan: when each plant is next free, and how long stock waited."""

    def __init__(self, instance: Instance, makers: _Makers) -> None:
        self.instance, self.makers = instance, makers
        self.free: dict[str, int] = defaultdict(int)
        self.longest_wait: dict[str, int] = defaultdict(int)
        self.routes: dict[str, list[Route]] = defaultdict(list)
        for route in instance.routes:
            self.routes[route.origin].append(route)
        opening = [
            Arrival(site.id, product, tonnes, 0)
            for site in instance.sites.values()
            for product, tonnes in site.stock.items()
        ]
        for lot in sorted([*opening, *instance.arrivals], key=lambda lot: lot.at):
            self._ship(lot)

    def _ship(self, lot: Arrival) -> None:
        wanted = self.instance.wanted
        days = min(
            r.round_trip for r in self.routes[lot.site] if (r.destination, lot.product) in wanted
        )
        load = self.instance.vehicle_types["truck"].capacity[lot.product]
        waves = ceil(lot.quantity / (load * self.instance.sites[lot.site].fleet["truck"]))
        self.free[lot.site] = max(self.free[lot.site], lot.at) + waves * days
        waited = self.free[lot.site] - days - lot.at
        self.longest_wait[lot.product] = max(self.longest_wait[lot.product], waited)

    def deliver(self, product: str, centre: str) -> int:
        """Make one lot from scratch and take it to `centre`; return the time it is there."""
        chain = [product]
        while source := next(iter(self.instance.products[chain[0]].recipe), None):
            chain.insert(0, source)
        plants = [self.makers[name][0] for name in chain]
        time = max(self.free[plant] for plant in plants)
        for name in chain:
            # Second inputs are made first, each at the plant that will use it.
            for side in list(self.instance.products[name].recipe)[1:]:
                time += 2 + self.instance.products[side].quarantine
        for name, plant, onward in zip(chain, plants, [*plants[1:], centre], strict=True):
            # One day to make it, and one in case that day is a Sunday.
            self.free[plant] = time = time + 2 + self.instance.products[name].quarantine
            if onward != plant:
                route = self.instance.route_between[plant, onward]
                time += route.days
                time = self.free[plant] = time + route.return_days
        return time


def _arrivals(draw: Draw, instance: Instance, makers: _Makers) -> tuple[Arrival, ...]:
    """At most 20 t a product: with the opening stock, still no more than any centre wants."""
    return tuple(
        Arrival(
            draw.one(makers[product]),
            product,
            Decimal(draw.whole(10, 20)),
            draw.whole(1, max(2, instance.products[product].quarantine)),
        )
        for product in draw.share(list(instance.products), 3)
    )


def _orders(draw: Draw, instance: Instance, witness: _Witness) -> tuple[Order, ...]:
    """At most 8 t each, which at any ratio and depth is one batch and one load at every stage."""
    orders = []
    for product in draw.share(list(instance.products), 3):
        centre = draw.one([site.id for site in instance.sites.values() if product in site.demand])
        due = witness.deliver(product, centre) + draw.whole(0, 3)
        orders.append(Order(centre, product, Decimal(draw.whole(4, 8)), due))
    return tuple(orders)


def _closures(draw: Draw, instance: Instance, witness: _Witness) -> tuple[Closure, ...]:
    plants = [site.id for site in instance.sites.values() if site.produces]
    closed = [Closure(plant, weekdays=_SUNDAY) for plant in draw.share(plants, 3)]
    for plant in draw.share(plants, 4):
        start = witness.free[plant] + draw.whole(0, 5)
        line = draw.one(list(instance.sites[plant].produces))
        closed.append(Closure(plant, line, start=start, end=start + draw.whole(2, 4)))
    for plant in draw.share(plants, 4):
        start = draw.whole(0, 15)
        closed.append(Closure(vehicle=f"{plant}-van-1", start=start, end=start + draw.whole(2, 6)))
    return tuple(closed)


def _with_storage(draw: Draw, instance: Instance, sides: set[str]) -> dict[str, Site]:
    """Room for what is already there or due, and for a few days' output."""
    sites = dict(instance.sites)
    for key in draw.share([site.id for site in sites.values() if site.produces.keys() - sides], 2):
        site = sites[key]
        limits = {}
        for product in draw.share([name for name in site.produces if name not in sides], 2):
            coming = [
                a.quantity for a in instance.arrivals if (a.site, a.product) == (key, product)
            ]
            days = draw.whole(2, 4) + instance.products[product].quarantine // 2
            tonnes = site.stock.get(product, 0) + sum(coming) + site.produces[product] * days
            limits[product] = Decimal(10 * ceil(tonnes / 10))
        sites[key] = replace(site, storage=limits)
    return sites
