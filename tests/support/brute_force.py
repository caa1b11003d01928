"""Tiny random instances, and their optimum by trying every plan in whole tonnes and whole days.

This shares no code with the planners.
"""

from collections import Counter
from datetime import date
from decimal import Decimal
from itertools import product as combinations
from random import Random

from dairyplan.model.instance import (
    Arrival,
    Closure,
    Instance,
    Order,
    Product,
    Route,
    Site,
    VehicleType,
)
from dairyplan.model.plan import Plan, days_of, produce, quarantine, trip

RULES = ("arrivals", "orders", "closed", "storage", "max_wait")


def tiny_instance(seed, rules=()):
    """Plants f and g, centre dc, product a and, mostly, b made from it."""
    draw = Random(f"{seed} {rules}")

    def tonnes(names, chance, most):
        return {n: Decimal(draw.randint(1, most)) for n in names if draw.random() < chance}

    def wait():
        return draw.choice((0, 1, 1, 2, 3, None)) if "max_wait" in rules else None

    products = {"a": Product("a", quarantine=draw.choice((0, 0, 1, 2)), max_wait=wait())}
    if draw.random() < 0.7:
        ratio = Decimal(draw.choice((1, 1, 1, 2)))
        products["b"] = Product("b", "", draw.choice((0, 0, 1)), "a", ratio, wait())
    room = 0.5 if "storage" in rules else 0
    sites = {
        name: Site(
            name,
            produces=tonnes(products, 0.93 if name == "f" else 0.3, 2),
            stock=tonnes(products, 0.3, 3),
            fleet={"t": 1},
            storage=tonnes(products, room, 2),
        )
        for name in "fg"
    }
    demand = tonnes(products, 0.7, 2) or {"a": Decimal(3)}
    limit = {p: demand.get(p, 0) + q - 1 for p, q in tonnes(products, room, 2).items()}
    sites["dc"] = Site("dc", demand=demand, storage=limit)
    pairs = [("f", "dc"), *draw.sample([("f", "g"), ("g", "dc"), ("g", "f")], 2)]
    routes = [Route(*pair, draw.choice((1, 1, 2)), None, draw.choice((0, 0, 1))) for pair in pairs]
    arrivals, orders, closed = [], [], []
    if "arrivals" in rules:
        at, site, name = draw.randint(0, 5), draw.choice(list(sites)), draw.choice(list(products))
        extras = draw.choice((None, 0)), draw.choice((0, 0, min(1, products[name].max_wait or 0)))
        arrivals.append(Arrival(site, name, Decimal(draw.randint(1, 2)), at, *extras))
    if "orders" in rules:
        site, name = draw.choice(("dc", "dc", "g")), draw.choice(list(products))
        orders.append(Order(site, name, Decimal(draw.randint(1, 2)), draw.randint(2, 8)))
    if "closed" in rules:
        start, other = draw.randint(0, 2), draw.randint(0, 3)
        closed.append(Closure("f", draw.choice((None, "a")), None, start, start + 2))
        closed.append(
            draw.choice(
                (
                    Closure(vehicle="f-t-1", start=other, end=other + 1),
                    Closure(vehicle="f-t-1", weekdays=frozenset({other})),
                    Closure(vehicle="g-t-1", start=other),
                )
            )
        )
    kinds = {"t": VehicleType("t", capacity=tonnes(products, 1, 2))}
    lists = map(tuple, (arrivals, orders, closed))
    return Instance("tiny", products, kinds, sites, tuple(routes), None, *lists, date(2027, 3, 1))


class TooManyPlans(Exception):
    """The instance is not tiny enough."""


def brute_force(instance, longest):
    """The plan with least makespan and then least leftover; None if none ends by `longest`."""
    for makespan in range(longest + 1):
        ends = _Walk(instance, makespan).ends()
        if ends:
            return Plan(min(ends, key=lambda end: end[0])[1])
    return None


class _Walk:
    """A state is all lots, as (site, product, kind, day) with their tonnes, and who is away.

    The day of a lot that is `coming` or `maturing` is its release; that of a `released` one is
    the last on which it may be there.
    """

    def __init__(self, instance, makespan):
        self.instance, self.makespan = instance, makespan
        self.budget = 6000
        wants = [(p, q) for site in instance.sites.values() for p, q in site.demand.items()]
        wants += [(order.product, order.quantity) for order in instance.orders]
        self.most = sum(q * instance.products[p].ratio for p, q in wants)

    def ends(self):
        instance = self.instance
        lots = Counter()
        for site in instance.sites.values():
            for name, tonnes in site.stock.items():
                lots[site.id, name, "coming", 0] += int(tonnes)
        states = {(frozenset(lots.items()), frozenset(), 0): ()}
        events = [a.at for a in instance.arrivals] + [o.due for o in instance.orders]
        for day in range(max([self.makespan, *events]) + 1):
            states = {
                state: steps
                for known, before in states.items()
                for state, steps in self._next(known, before, day)
            }
        demand = sum(q for site in instance.sites.values() for q in site.demand.values())
        return [(sum(q for _, q in state[0]) - demand, steps) for state, steps in states.items()]

    def _next(self, state, before, day):
        lots, away = Counter(dict(state[0])), {v: back for v, back in state[1] if back > day}
        self._release(lots, day)
        for order in self.instance.orders:
            if order.due == day and not _take(lots, order.site, order.product, order.quantity):
                return
        for choice in combinations(*self._options(lots, away, day)):
            steps = tuple(step for step in choice if step)
            after, busy = lots.copy(), dict(away)
            made = state[2] + sum(s.quantity for s in steps if self._is_new(s))
            if made > self.most:
                continue
            self.budget -= 1
            if self.budget < 0:
                raise TooManyPlans
            possible = all(self._start(after, busy, step, day) for step in steps)
            if possible and self._is_lawful(after := +after, day):
                yield (frozenset(after.items()), frozenset(busy.items()), made), before + steps

    def _is_new(self, step):
        return step.action == "produce" and not self.instance.products[step.product].made_from

    def _release(self, lots, day):
        for site, name, kind, when in list(lots):
            if kind in ("coming", "maturing", "making") and when == day:
                tonnes = lots.pop((site, name, kind, when))
                if kind == "making" and self.instance.products[name].quarantine:
                    lots[site, name, "held", 0] += tonnes
                else:
                    lots[site, name, "released", self._expiry(site, name, day)] += tonnes
        for lot in self.instance.arrivals:
            if lot.at == day:
                expiry = self._expiry(lot.site, lot.product, day - lot.waited)
                lots[lot.site, lot.product, "released", expiry] += int(lot.quantity)

    def _expiry(self, site, name, clock):
        wait = self.instance.products[name].max_wait
        if wait is None or (site, name) in self.instance.wanted or clock + wait >= self.makespan:
            return 99
        return clock + wait

    def _options(self, lots, away, day):
        instance = self.instance
        choices = []

        def is_open(closures, days):
            return not any(instance.closes(c, d) for c in closures for d in range(day, day + days))

        def amounts(most, site=None, name=None):
            if name is not None:
                most = min(most, _level(lots, site, name, ("released",)))
            return map(Decimal, range(1, int(most) + 1))

        for site in instance.sites.values():
            for name, rate in site.produces.items():
                source = instance.products[name].made_from
                if is_open(instance.line_closures(site.id, name), 1):
                    runs = amounts(rate, site.id, source)
                    choices.append([produce(day, site.id, name, q) for q in runs])
                held = amounts(lots[site.id, name, "held", 0])
                choices.append([quarantine(instance, day, site.id, name, q) for q in held])
        for vehicle in instance.vehicles.values():
            choices.append(
                [
                    trip(instance, day, vehicle.name, route.destination, name, tonnes)
                    for route in instance.routes
                    if route.origin == vehicle.base and vehicle.name not in away
                    if is_open(instance.vehicle_closures(vehicle.name), route.round_trip)
                    for name, most in instance.vehicle_types[vehicle.type].capacity.items()
                    for tonnes in amounts(most, vehicle.base, name)
                ]
            )
        return [
            [None, *(step for step in steps if day + days_of(instance, step) <= self.makespan)]
            for steps in choices
        ]

    def _start(self, lots, away, step, day):
        product, tonnes = self.instance.products[step.product], int(step.quantity)
        end = day + days_of(self.instance, step)
        if step.action == "quarantine":
            lots[step.site, step.product, "held", 0] -= tonnes
            lots[step.site, step.product, "maturing", end] += tonnes
            return True
        if step.action == "produce":
            lots[step.site, step.product, "making", end] += tonnes
            source = product.made_from
            return source is None or _take(lots, step.site, source, tonnes * product.ratio)
        route = self.instance.route_between[step.site, step.destination]
        away[step.vehicle] = day + route.round_trip
        lots[step.destination, step.product, "coming", end] += tonnes
        return _take(lots, step.site, step.product, tonnes)

    def _is_lawful(self, lots, day):
        if any(kind == "released" and when <= day for _, _, kind, when in lots):
            return False
        for site in self.instance.sites.values():
            for name, limit in site.storage.items():
                stored = _level(lots, site.id, name, ("released", "held", "maturing")) + sum(
                    lot.quantity
                    for lot in self.instance.arrivals
                    if (lot.site, lot.product) == (site.id, name) and lot.stored_from is not None
                    if lot.stored_from <= day < lot.at
                )
                if stored > limit:
                    return False
            for name, tonnes in site.demand.items() if day >= self.makespan else ():
                if _level(lots, site.id, name, ("released",)) < tonnes:
                    return False
        return True


def _level(lots, site, name, kinds):
    return sum(q for (s, p, kind, _), q in lots.items() if (s, p) == (site, name) and kind in kinds)


def _take(lots, site, name, tonnes):
    tonnes = int(tonnes)
    for key in sorted(key for key in lots if key[:3] == (site, name, "released")):
        part = min(tonnes, lots[key])
        lots[key] -= part
        tonnes -= part
    return not tonnes
