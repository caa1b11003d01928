"""Seeded plans with shelf life, against a simulation that keeps each tonne apart."""

import random
from collections import Counter
from dataclasses import replace
from decimal import Decimal

from rule_cases import naming, solved
from tiny_dairy import tonnes

from dairyplan import check_plan, explain
from dairyplan.model.instance import Arrival, Instance, Order, Product, Route, Site, VehicleType
from dairyplan.model.plan import Lot, Plan, trip
from dairyplan.validate.lots import prune_names

DAYS = {("a", "b"): 1, ("a", "c"): 3, ("b", "c"): 1}


def random_case(draw):
    """Trips that name the tonnes they take, chosen at random among those that keep."""
    lots = [("a", draw.randint(0, 3), draw.randint(3, 12), draw.randint(1, 4)) for _ in range(5)]
    instance = Instance(
        "lots",
        {"milk": Product("milk", shelf_life=9)},
        {"van": VehicleType("van", capacity=tonnes(milk=9))},
        {s: Site(s, fleet={"van": 30}) for s in "ab"}
        | {"c": Site("c", demand=tonnes(milk=draw.randint(1, 4)), min_life={"milk": 3})},
        [Route(*ends, days) for ends, days in DAYS.items()],
        arrivals=[Arrival(s, "milk", Decimal(q), at, use_by=by) for s, at, by, q in lots],
        orders=[Order("b", "milk", Decimal(1), 7, draw.randint(0, 2))] * draw.randint(0, 1),
    )
    stock = [(site, at, use_by) for site, at, use_by, q in lots for _ in range(q)]
    steps = []
    for now in sorted(draw.choices(range(6), k=7)):
        (here, there), days = draw.choice(list(DAYS.items()))
        fit = [t for t in stock if t[0] == here and t[1] <= now and t[2] >= now + days]
        if taken := draw.sample(fit, min(len(fit), draw.randint(1, 4))):
            for tonne in taken:
                stock.remove(tonne)
                stock.append((there, now + days, tonne[2]))
            names = Counter(use_by for _, _, use_by in taken).items()
            step = trip(instance, now, f"{here}-van-{len(steps) + 1}", there, "milk", len(taken))
            named = tuple(Lot("milk", Decimal(by), Decimal(q)) for by, q in names)
            steps.append(replace(step, quantity=Decimal(len(taken)), lots=named))
    draw.shuffle(steps)
    return instance, Plan(steps), stock


def outcome(instance, plan, stock):
    """Whether the plan is valid, and the tonnes that expire if it is."""
    for order in instance.orders:
        fit = [t for t in stock if t[0] == "b" and t[1] <= 7 and t[2] >= 7 + order.min_life]
        if not fit:
            return None
        stock.remove(min(fit, key=lambda tonne: tonne[2]))
    if sum(s == "c" and by - at >= 3 for s, at, by in stock) < instance.sites["c"].demand["milk"]:
        return None
    end = max([7 * len(instance.orders), *(step.start + step.duration for step in plan.steps)])
    return sum(site != "c" and use_by <= end for site, _, use_by in stock)


def test_the_verdict_agrees_with_the_simulation_with_and_without_needless_names():
    draw, seen = random.Random(0), Counter()
    for _ in range(400):
        instance, plan, stock = random_case(draw)
        verdict, pruned = check_plan(instance, plan), prune_names(instance, plan)
        assert (verdict.expired if verdict.valid else None) == outcome(instance, plan, stock)
        again = check_plan(instance, Plan(pruned.steps[::-1]))
        assert (again.valid, again.expired) == (verdict.valid, verdict.expired)
        lives = ([d.life_left for d in explain(instance, p).deliveries] for p in (plan, pruned))
        assert len(set(map(tuple, lives))) == 1
        assert prune_names(instance, pruned) == pruned
        seen.update([verdict.valid, *("named" if s.lots else "not" for s in pruned.steps)])
    assert min(seen.values()) > 100


def test_only_the_names_that_change_something_stay():
    instance, plan = solved("newest-goes-far")
    assert prune_names(instance, naming(plan, 1, ("milk", 4, 10))) == plan


def test_a_plan_that_names_what_is_not_there_is_left_alone():
    instance, plan = solved("newest-goes-far")
    wrong = naming(plan, 1, ("milk", 5, 10))
    assert prune_names(instance, wrong) == wrong
