"""The slow, simple plan that the rules are fitted round is written out here, and must be valid."""

from collections import defaultdict
from decimal import Decimal

import pytest

from dairyplan import Plan, check_plan, synthesise
from dairyplan.generator.synth import network
from dairyplan.generator.synth.draw import Draw
from dairyplan.model.document import from_document, to_document
from dairyplan.model.instance import PRODUCT_RULES, RULES, Arrival
from dairyplan.model.plan import produce, quarantine, trip


class SimplePlan:
    def __init__(self, instance, seed):
        self.instance, self.steps, self.free = instance, [], defaultdict(int)
        draw = Draw(seed, "network")
        catalogue = network._products(draw, len(instance.products))
        plants = [site.id for site in instance.sites.values() if site.fleet]
        self.home = {p: at[0] for p, at in network._makers(draw, catalogue, plants).items()}
        self.lacking = {(s.id, p): q for s in instance.sites.values() for p, q in s.demand.items()}
        sites = instance.sites.values()
        opening = [Arrival(s.id, p, q, 0) for s in sites for p, q in s.stock.items()]
        for lot in sorted([*opening, *instance.arrivals], key=lambda lot: lot.at):
            self.ship(lot)
        for order in instance.orders:
            self.deliver(order.product, order.site, order.quantity)
        ends = [closure.end or 0 for closure in instance.closed]
        self.free = dict.fromkeys(plants, max([0, *self.free.values(), *ends]))
        for (centre, product), tonnes in self.lacking.items():
            for done in range(0, int(tonnes) + 1, 8):
                self.deliver(product, centre, min(tonnes - done, Decimal(8)) or Decimal(1))

    def ship(self, lot):
        instance, left = self.instance, lot.quantity
        routes = (r for r in instance.routes if r.origin == lot.site)
        useful = (r for r in routes if (r.destination, lot.product) in self.lacking)
        route = min(useful, key=lambda route: route.round_trip)
        self.lacking[route.destination, lot.product] -= left
        time = max(self.free[lot.site], lot.at)
        while left:
            for number in range(1, instance.sites[lot.site].fleet["truck"] + 1):
                if load := min(left, instance.vehicle_types["truck"].capacity[lot.product]):
                    truck = f"{lot.site}-truck-{number}"
                    self.steps.append(
                        trip(instance, time, truck, route.destination, lot.product, load)
                    )
                    left -= load
            time = self.free[lot.site] = time + route.round_trip

    def deliver(self, product, centre, tonnes):
        chain, sides = [(product, tonnes)], []
        while recipe := list(self.instance.products[chain[0][0]].recipe.items()):
            (name, made), (source, ratio) = chain[0], recipe[0]
            sides += [(self.home[name], side, made * share) for side, share in recipe[1:]]
            chain.insert(0, (source, made * ratio))
        plants = [self.home[name] for name, _ in chain]
        time = max(self.free[plant] for plant in plants)
        for side in sides:
            time = self.make(time, *side)
        for (name, made), plant, onward in zip(chain, plants, [*plants[1:], centre], strict=True):
            time = self.free[plant] = self.make(time, plant, name, made)
            if onward != plant:
                self.steps.append(trip(self.instance, time, f"{plant}-truck-1", onward, name, made))
                time = self.free[plant] = (
                    time + self.instance.route_between[plant, onward].round_trip
                )

    def make(self, time, plant, product, tonnes):
        instance = self.instance
        while any(instance.closes(c, time) for c in instance.line_closures(plant, product)):
            time += 1
        self.steps.append(produce(time, plant, product, tonnes))
        if days := instance.products[product].quarantine:
            self.steps.append(quarantine(instance, time + 1, plant, product, tonnes))
        return time + 1 + days


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("size", [(1, 1, 1), (2, 2, 1), (1, 5, 2), (9, 3, 1), (5, 12, 2)])
def test_with_every_rule_the_simple_plan_is_valid(size, seed):
    instance = synthesise(*size, seed=seed, rules=["everything"])
    assert from_document(to_document(instance)) == instance
    assert check_plan(instance, Plan(SimplePlan(instance, seed).steps)).violations == ()


@pytest.mark.parametrize("rule", PRODUCT_RULES)
@pytest.mark.parametrize("size", [(2, 2, 1), (9, 3, 1), (5, 12, 2)])
def test_a_rule_that_is_asked_for_is_there(size, rule):
    assert synthesise(*size, rules=[rule]).rules == (rule,)


def test_everything_is_more_than_all():
    every, five = (synthesise(4, 9, rules=[word]) for word in ("everything", "all"))
    assert (every.rules, every.has_costs) == ((*RULES, *PRODUCT_RULES), True)
    assert (five.rules, five.has_costs) == (RULES, False)
