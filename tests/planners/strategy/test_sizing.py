"""Lots that are sized by the aggregate relaxation, and the bound on what their PDDL allows."""

import json
import re
from collections import Counter

import pytest
from builder_cases import awkward, instance_of
from pddl_tools import engine, plan_with
from rule_cases import case
from running import cli

import dairyplan
from dairyplan.generator.encode import encode
from dairyplan.generator.terms import GRACE, SHORTEST, Terms
from dairyplan.planners.engines.protocol import Attempt
from dairyplan.planners.goal import Goal
from dairyplan.planners.strategy.encoding_bound import encoding_bound
from dairyplan.planners.strategy.sizing import sized_pddl

SLOW_LINE = """
products: {cheese: {}}
vehicle_types: {truck: {capacity: {cheese: 20}}}
sites:
  dairy: {produces: {cheese: 5}, fleet: {truck: 1}}
  depot: {demand: {cheese: 40}}
routes: [{from: dairy, to: depot, days: 2, return_days: 2}]
"""
CHEAP_AND_DEAR = """
objective: cost
horizon: 12
products: {cheese: {}}
vehicle_types:
  van: {capacity: {cheese: 6}, cost_per_trip: 100}
  truck: {capacity: {cheese: 24}, cost_per_trip: 150}
sites:
  cheap: {produces: {cheese: 8}, run_cost: {cheese: 10}, fleet: {van: 1, truck: 1}}
  dear: {produces: {cheese: 24}, run_cost: {cheese: 900}, fleet: {van: 1, truck: 1}}
  depot: {demand: {cheese: 24}}
routes: [{from: cheap, to: depot, days: 1}, {from: dear, to: depot, days: 1}]
"""
TWO_SIZES = """
products: {milk: {}}
vehicle_types: {van: {capacity: {milk: 10}}, truck: {capacity: {milk: 20}}}
sites:
  farm: {stock: {milk: 40}, fleet: {van: 2, truck: 1}}
  shop: {demand: {milk: 40}}
routes: [{from: farm, to: shop, days: 3}]
"""


def first_plan(instance, files):
    answer = engine("kairos").attempt(Attempt(files.domain, files.problem, 20))
    assert answer.plan is not None, answer.log
    return dairyplan.check_plan(instance, dairyplan.parse_plan(answer.plan, instance))


@pytest.mark.parametrize("planner", ["kairos", "lpg", "optic"])
@pytest.mark.parametrize(("text", "best"), [(SLOW_LINE, 10), (CHEAP_AND_DEAR, 180)])
def test_a_planner_reaches_the_optimum_that_takes_pooling(planner, text, best):
    instance = instance_of(text)
    goal = Goal.of(instance)
    bounds = {"value_bound": best} if goal.within else {"lower_bound": best}
    _, plan, _, files = plan_with(
        engine(planner), instance, "instalments", 9, goal=goal, encoding="lots", **bounds
    )
    assert goal.value(dairyplan.check_plan(instance, plan)) == best
    assert "cargo3-of" in files["problem.pddl"]


@pytest.mark.parametrize(
    ("old", "new", "optimum"),
    [
        ("cheese: 5}", "cheese: 2}", 22),
        ("cheese: {}", "cheese: {quarantine: 3}", 13),
        ("cheese: {}", "cheese: {shelf_life: 30}", 10),
        (
            "demand: {cheese: 40}}",
            "}\norders: [{site: depot, product: cheese, quantity: 40, due: 11}]",
            10,
        ),
    ],
)
def test_lots_pool_under_other_rules_too(old, new, optimum):
    instance = instance_of(SLOW_LINE.replace(old, new))
    files = sized_pddl(instance, "lots", Terms(grace=GRACE))
    assert encoding_bound(instance, files, 20) == (optimum, True)
    assert first_plan(instance, files).valid


def test_lpg_gets_no_more_parameters_and_no_longer_names_than_it_takes():
    text = SLOW_LINE.replace("cheese: 5}", "cheese: 2}").replace(
        "cheese", "mountain-cheese-of-the-house"
    )
    score, _, _, files = plan_with(engine("lpg"), instance_of(text), "instalments", lower_bound=99)
    assert score.makespan == 22
    assert re.findall(r"\(cargo(\d+)-of \?other", files["domain.pddl"])[-1] == "5"


def test_lots_do_not_pool_for_longer_than_they_keep():
    instance = instance_of(SLOW_LINE.replace("cheese: {}", "cheese: {shelf_life: 3}"))
    assert plan_with(engine("kairos"), instance, lower_bound=99)[2] == "whole"


@pytest.mark.parametrize(("within", "cost"), [(2, 1050), (4, 180)])
def test_the_sizes_follow_the_deadline(within, cost):
    instance = instance_of(CHEAP_AND_DEAR)
    verdict = first_plan(instance, sized_pddl(instance, "lots", Terms("cost", within, GRACE)))
    assert (verdict.valid, verdict.cost.total) == (True, cost)


def test_no_step_gets_a_date_and_every_vehicle_that_holds_a_load_may_take_it():
    files = sized_pddl(instance_of(TWO_SIZES), "lots")
    offers = re.findall(r"fit-of farm-(\w+)-\d milk-q(\d+)\S+ (\w+)-fit", files.problem)
    assert Counter(offers) == {
        ("truck", "20", "good"): 1,
        ("van", "10", "good"): 4,
        ("truck", "10", "poor"): 2,
    }
    assert "timed-initial" not in files.domain


def test_the_action_that_allows_a_larger_vehicle_is_no_step():
    instance = instance_of(TWO_SIZES)
    text = "0: (allow-vehicle farm-truck-1) [0.01]\n"
    for day, load in enumerate(["q20-stock-1", "q10-stock-2", "q10-stock-3"]):
        text += (
            f"{3 * day + 1}: (send farm-truck-1 farm shop milk-{load} yard_farm yard_shop) [3]\n"
        )
    verdict = dairyplan.check_plan(instance, dairyplan.parse_plan(text, instance))
    assert (verdict.valid, verdict.steps) == (True, 3)


def test_the_bound_tells_the_generators_loss_from_the_instances_optimum():
    instance = instance_of(SLOW_LINE)
    assert encoding_bound(instance, encode(instance, "lots"), 20) == (31, True)
    assert encoding_bound(instance, sized_pddl(instance, "lots"), 20) == (10, True)
    assert encoding_bound(instance, sized_pddl(instance, "numeric"), 20) == (10, True)
    assert encoding_bound(instance, sized_pddl(instance, "lots"), 0) == (None, False)


@pytest.mark.parametrize(("name", "optimum"), [("fresh-enough", 6), ("not-too-soon", 9)])
def test_the_bound_knows_shelf_life(name, optimum):
    assert encoding_bound(case(name), sized_pddl(case(name), "lots"), 20) == (optimum, True)


def test_plans_are_valid_and_never_below_the_bound():
    solved = pooled = 0
    for instance in (awkward(seed) for seed in range(60)):
        files = sized_pddl(instance, "lots", SHORTEST)
        if 0 < len(files.offer.parcels) <= 12 and not files.unsolvable:
            bound, is_met = encoding_bound(instance, files, 2)
            verdict = first_plan(instance, files)
            assert (verdict.valid, bound <= verdict.makespan) == (True, True), instance.name
            solved += is_met
            pooled += any(len(parcels) > 1 for _, parcels in files.offer.cargoes)
    assert solved >= 8
    assert pooled >= 3


def test_generate_gives_the_bound_and_the_same_bytes_each_time(tmp_path):
    (tmp_path / "slow.yaml").write_text(SLOW_LINE)
    for folder in "ab":
        done = cli(
            "generate", "slow.yaml", "--encoding", "lots", "--out", folder, "--json", cwd=tmp_path
        )
        assert json.loads(done.stdout)["encoding_bound"] == 10
    assert (tmp_path / "a/problem.pddl").read_text() == (tmp_path / "b/problem.pddl").read_text()
