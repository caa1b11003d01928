"""Lines with hours, stores, customers and rounds. Set SEEDS=10:200 for a longer run."""

import os
from decimal import Decimal
from functools import cache

import pytest
from exact_runs import assert_no_dust, run_search
from plain_plant import FEATURES, PlainPlant, tiny_plant

from dairyplan.model.document import from_document
from dairyplan.planners.exact.improve import improve_plan
from dairyplan.planners.schedule.planner import construct
from dairyplan.validate.check import check_plan

FIRST, _END = map(int, os.environ.get("SEEDS", "0:2").split(":"))
COUNT = _END - FIRST
"""So many instances with a plan are tried for each set of features."""
SETS = [*((feature,) for feature in FEATURES), FEATURES[:3], FEATURES[2:6], FEATURES]


@cache
def cases(features):
    """Each with its last due day, and its least cost and tonnes made by then."""
    found = []
    while sum(case[3] is not None for case in found) < COUNT:
        seed = FIRST + len(found)
        document = tiny_plant(seed, features)
        last = max(order["due"] for order in document["orders"])
        best = PlainPlant(document, last).least("cost", "made")
        found.append((document, from_document(document, f"tiny-{seed}"), last, best))
    return found


def possible(features):
    return [case for case in cases(features) if case[3] is not None]


def near(value):
    return pytest.approx(value, rel=2e-4, abs=0.02)


@pytest.mark.parametrize("features", SETS, ids="+".join)
class TestAgainstThePlainPlant:
    def test_the_least_cost_then_tonnes(self, features):
        for _, instance, last, (cost, made) in possible(features):
            run = run_search(instance, within=last)
            figures = map(float, (run.value, run.bound, run.verdict.made))
            assert (instance.name, *figures) == (instance.name, near(cost), near(cost), near(made))
            assert_no_dust(run.plan)

    def test_the_least_makespan_and_co2(self, features):
        for document, instance, last, _ in possible(features):
            run = run_search(instance, objective="makespan")
            days = run.verdict.makespan
            assert run.lower_bound == days, instance.name
            assert not days or PlainPlant(document, days - 1).least("late") is None, instance.name
            run = run_search(instance, objective="co2", within=last)
            (least,) = PlainPlant(document, last).least("co2")
            assert (float(run.value), float(run.bound)) == (near(least), near(least)), instance.name

    def test_freshness_is_never_below_its_bound(self, features):
        for _, instance, last, _ in possible(features):
            run = run_search(instance, objective="freshness", within=last, seconds=1.5)
            assert run.bound <= run.value + Decimal("0.001"), instance.name

    def test_ga_and_improve_keep_the_rules(self, features):
        planned = 0
        for _, instance, last, (cost, _) in possible(features):
            options = {"population": "8", "generations": "2"}
            run = run_search(instance, "ga", within=last, options=options, improve=False)
            if run.verdict is None:
                continue
            planned += 1
            assert float(run.bound) <= cost + 0.02 and float(run.value) >= cost - 0.02
            better = check_plan(instance, improve_plan(instance, run.plan, 10).plan)
            assert better.valid and cost - 0.02 <= better.cost.total <= run.value, instance.name
        assert planned >= 0.8 * COUNT


def test_the_impossible_is_proven_and_as_few_tonnes_as_possible_are_late():
    checked = 0
    for document, instance, last, best in (case for each in SETS for case in cases(each)):
        if best is None and (late := PlainPlant(document, last, late=True).least("late")):
            assert run_search(instance, within=last).status == "infeasible"
            run = run_search(instance, best_effort=True, gap="100%")
            if run.verdict is not None:
                assert float(run.late_bound) - 0.01 <= float(run.late) == near(late[0])
                checked += 1
    assert checked


def test_the_constructive_planner_never_gives_an_invalid_plan():
    instances = [from_document(tiny_plant(seed, FEATURES), "tiny") for seed in range(40)]
    plans = [(each, plan) for each in instances if (plan := construct(each, 0.05, effort=0))]
    assert len(plans) >= 10
    assert [check_plan(instance, plan).violations for instance, plan in plans] == [()] * len(plans)
