"""Set SEEDS=10:200 for a longer run than the default."""

import json
import os
from decimal import Decimal
from functools import cache
from itertools import count

import pytest
from exact_runs import run_search
from plain_model import RULES, PlainModel, cheapest, shortest, tiny_document

from dairyplan.model.document import from_document
from dairyplan.planners.exact.improve import improve_plan
from dairyplan.planners.goal import Goal
from dairyplan.validate.check import check_plan

LONGEST = 11
SEEDS = range(*map(int, os.environ.get("SEEDS", "0:3").split(":")))

pytestmark = [
    pytest.mark.parametrize("seed", SEEDS),
    pytest.mark.parametrize("rules", [*((rule,) for rule in RULES), RULES], ids="+".join),
]


@cache
def case(seed, rules):
    document = tiny_document(seed, rules)
    instance = from_document(json.loads(json.dumps(document), parse_float=Decimal), "tiny")
    return document, instance, shortest(document, LONGEST)


def near(value):
    return pytest.approx(value, rel=2e-4, abs=0.05)


def test_makespan_then_tonnes_made_then_leftover_then_cost(seed, rules):
    document, instance, best = case(seed, rules)
    run = run_search(instance)
    if best is None:
        assert (run.status == "infeasible") == (
            PlainModel(document, 3 * LONGEST).least("late") is None
        )
        assert run.status == "infeasible" or run.lower_bound > LONGEST
        return
    verdict = run.verdict
    assert (verdict.makespan, run.lower_bound) == (best[0], best[0])
    assert float(verdict.made) == near(best[1])
    assert float(verdict.leftover) == near(best[2])
    assert float(verdict.cost.total) == near(best[3])


def test_each_other_objective_and_every_planners_bound(seed, rules):
    document, instance, best = case(seed, rules)
    if best is None:
        assert run_search(instance, objective="cost", within=LONGEST).status == "infeasible"
        return
    within = best[0] + seed % 3
    name = ("cost", "co2")[seed % 4 == 3]
    least = cheapest(document, name, best[0], within)
    run = run_search(instance, objective=name, within=within)
    assert run.verdict.makespan <= within
    assert (float(run.value), float(run.bound)) == (near(least), near(least))

    fresh = run_search(instance, objective="freshness", within=within, seconds=3)
    assert fresh.bound <= (run.verdict.freshness.mean_age or 0) + Decimal("0.001")

    goal = Goal.of(instance, name, within)
    better = improve_plan(instance, fresh.plan, 20, goal=goal).plan
    verdict = check_plan(instance, better)
    assert verdict.valid and verdict.makespan <= within
    assert least - 0.05 <= goal.value(verdict) <= goal.value(fresh.verdict)
    assert verdict.trips <= fresh.verdict.trips


def test_freshness_meets_its_bound_where_no_old_stock_can_be_left_over(seed, rules):
    for number in count(100 * seed):
        document = tiny_document(number, tuple(r for r in rules if r != "recipes")) | {
            "arrivals": []
        }
        for site in document["sites"].values():
            site.pop("stock", None)
        if (best := shortest(document, LONGEST)) is not None:
            break
    instance = from_document(json.loads(json.dumps(document), parse_float=Decimal), "tiny")
    fresh = run_search(instance, objective="freshness", within=best[0] + seed % 3)
    assert float(fresh.value) == pytest.approx(float(fresh.bound), abs=0.002)


def test_the_genetic_algorithm_honours_the_rules(seed, rules):
    _, instance, best = case(seed, rules)
    run = run_search(instance, "ga", options={"population": "8", "generations": "3"})
    if best is None:
        assert run.verdict is None or run.verdict.makespan > LONGEST
    else:
        assert run.lower_bound <= best[0] <= run.verdict.makespan


def test_best_effort_has_the_fewest_tonnes_late(seed, rules):
    document, instance, _ = case(seed, rules)
    run = run_search(instance, gap=100, best_effort=True)
    least = PlainModel(document, 24, late=True).least("late")
    if run.verdict is None:
        assert run.status == "infeasible" and case(seed, rules)[2] is None
    else:
        assert float(run.late_bound) - 0.01 <= float(run.late) == near(least[0])
