import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from itertools import permutations

import pytest
from builder_cases import awkward, instance_of, strict_verdict

from dairyplan.generator.synth import synthesise
from dairyplan.model.instance import RULES, Route
from dairyplan.model.instance_files import load
from dairyplan.planners.diagnosis.obstacles import obstacles
from dairyplan.planners.schedule.planner import construct

ONE_ROUTE = """
products: {{milk: {product}}}
vehicle_types: {{van: {{capacity: {{milk: 10}}}}}}
sites:
  farm: {{produces: {{milk: 10}}, fleet: {{van: 1}}, {farm}}}
  shop: {{demand: {{milk: 30}}}}
routes: [{{from: farm, to: shop, days: 2, return_days: 1}}]
{rules}
"""


def solved(instance, **settings):
    return strict_verdict(instance, construct(instance, 120, **settings))


def one_route(product="{}", farm="", rules=""):
    return instance_of(ONE_ROUTE.format(product=product, farm=farm, rules=rules))


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("small", 7), ("case-study", 25), ("no-stock", 29), ("reduced-fleet", 27)],
)
def test_it_reaches_the_optimum_of_the_examples(name, optimum):
    verdict = solved(load(name), lower_bound=optimum, effort=10)
    assert (verdict.makespan, verdict.leftover) == (optimum, 0)


@pytest.mark.parametrize(
    ("name", "bound"),
    [("tight-fleet", 37), ("two-centres", 58), ("hard-small", 59), ("regional", 82)],
)
def test_its_first_plan_is_within_a_day_of_the_bound(cases, name, bound):
    verdict = solved(load(cases / f"{name}.yaml"), effort=0)
    assert verdict.makespan <= bound + 1 and verdict.leftover == 0


@pytest.mark.parametrize(
    ("changes", "makespan"),
    [
        ({}, 9),  # trips at 1, 4 and 7
        ({"farm": "stock: {milk: 10}"}, 8),
        ({"farm": "storage: {milk: 10}"}, 9),
        ({"product": "{max_wait: 0}"}, 9),
        ({"product": "{quarantine: 2, max_wait: 1}"}, 11),
        ({"rules": "arrivals: [{site: shop, product: milk, quantity: 10, at: 7}]"}, 7),
        ({"rules": "orders: [{site: shop, product: milk, quantity: 10, due: 3}]"}, 12),
        ({"rules": "closed: [{site: farm, from: 0, to: 2}]"}, 11),
        ({"rules": "closed: [{vehicle: farm-van-1, from: 6, to: 7}]"}, 12),
    ],
)
def test_each_rule_on_a_case_worked_on_paper(changes, makespan):
    verdict = solved(one_route(**changes))
    assert (verdict.makespan, verdict.leftover) == (makespan, 0)


def test_a_late_arrival_is_not_waited_for():
    late = "arrivals: [{site: shop, product: milk, quantity: 10, at: 90}]"
    verdict = solved(one_route(rules=late))
    assert (verdict.makespan, verdict.leftover) == (9, 10)


def test_an_order_that_cannot_be_met_gives_no_plan():
    early = "orders: [{site: shop, product: milk, quantity: 11, due: 3}]"
    assert construct(one_route(rules=early), 120) is None


def test_scarce_stock_is_kept_for_the_centre_that_has_no_other():
    instance = instance_of("""
        products: {aged: {}}
        vehicle_types: {van: {capacity: {aged: 10}}}
        sites:
          near: {stock: {aged: 10}, fleet: {van: 1}}
          far: {stock: {aged: 10}, fleet: {van: 1}}
          first: {demand: {aged: 10}}
          second: {demand: {aged: 10}}
        routes:
          - {from: near, to: first, days: 1}
          - {from: far, to: first, days: 9}
          - {from: near, to: second, days: 1}
    """)
    assert solved(instance).makespan == 9


def test_thirds_of_an_input_from_two_places_add_up_exactly():
    instance = instance_of("""
        products: {milk: {}, cheese: {made_from: milk, ratio: 3}}
        vehicle_types: {van: {capacity: {milk: 10}}}
        sites:
          farm: {stock: {milk: 1}, fleet: {van: 1}}
          dairy: {stock: {milk: 2}, produces: {cheese: 5}, demand: {cheese: 1}}
        routes: [{from: farm, to: dairy, days: 1}]
    """)
    verdict = solved(instance)
    assert (verdict.makespan, verdict.leftover) == (2, 0)


def test_a_route_between_every_two_plants_is_no_burden():
    instance = synthesise(30, 12, 2)
    plants = [site for site in instance.sites if site not in instance.centres]
    pairs = [pair for pair in permutations(plants, 2) if pair not in instance.route_between]
    dense = replace(instance, routes=(*instance.routes, *(Route(*pair, 1) for pair in pairs)))
    assert solved(dense, effort=0).leftover == 0


def test_a_ratio_leaves_no_crumb_to_go_stale():
    instance = instance_of("""
        products: {milk: {max_wait: 2}, cheese: {made_from: milk, ratio: 1.05}}
        vehicle_types: {van: {capacity: {milk: 10}}}
        sites:
          farm: {produces: {milk: 10}, fleet: {van: 1}}
          dairy: {produces: {cheese: 20}, demand: {cheese: 25}}
        routes: [{from: farm, to: dairy, days: 3, return_days: 3}]
    """)
    verdict = solved(instance)
    assert (verdict.makespan, verdict.leftover) == (17, 0)


def test_nothing_to_do_is_an_empty_plan_and_too_much_is_none():
    site = "products: {a: {}}\nsites: {s: {produces: {a: 1}, demand: {a: %d}}}"
    assert construct(instance_of(site % 0), 120).steps == ()
    assert construct(instance_of(site % 10**9), 120) is None


def test_quantities_are_short_and_no_lot_is_tiny():
    quantities = [step.quantity for step in construct(load("case-study"), 120).steps]
    assert min(quantities) > 1
    assert all(q == q.quantize(Decimal("0.0001")) for q in quantities)


def test_a_seed_gives_one_plan(cases):
    instance = load(cases / "tight-fleet.yaml")
    assert construct(instance, 120, seed=4) == construct(instance, 120, seed=4)


def test_without_rules_there_is_a_plan_or_an_obstacle_but_never_both():
    for seed in range(120):
        instance = awkward(seed)
        plan = construct(instance, 120, effort=0)
        assert (plan is None) == bool(obstacles(instance)), seed
        if plan is not None:
            strict_verdict(instance, plan)


@pytest.mark.parametrize("rules", [*((rule,) for rule in RULES), RULES])
def test_with_rules_a_plan_is_valid_and_rules_out_any_obstacle(rules):
    plans = 0
    for seed in range(45):
        instance = awkward(seed, rules)
        # Many of these have no plan, and only time ends the search for one.
        if (plan := construct(instance, 0.3, effort=0)) is not None:
            strict_verdict(instance, plan)
            assert not obstacles(instance), seed
            plans += 1
    assert plans >= 3


def test_it_loads_no_heavy_library():
    code = (
        "import sys, dairyplan.planners.schedule.planner,"
        "dairyplan.planners.diagnosis.obstacles, dairyplan.planners.genetic.planner;"
        "print({'numpy', 'highspy', 'deap', 'pydantic'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True)
    assert run.stdout.strip() == "set()", run.stderr
