"""`solve --keep`: the fewest changes to a plan, and then the objective."""

import json
import subprocess
from copy import deepcopy
from dataclasses import replace
from decimal import Decimal
from functools import cache
from random import Random

import pytest
from exact_runs import dairy, run_search
from plain_plant import PlainPlant, tiny_plant
from running import COMMAND

import dairyplan
from dairyplan.model.changes import plan_diff, tonnes_by_change
from dairyplan.model.document import from_document
from dairyplan.model.instance import Closure
from dairyplan.planners.goal import Keep

DAYS = 5


@cache
def news():
    """Plans, each with its plant after one order has changed, and what the plain model keeps."""
    found = []
    for seed in range(14):
        document = tiny_plant(seed, ("changeovers", "customers", "rounds", "same_day")[seed % 3 :])
        instance = from_document(document, "before")
        if (run := run_search(instance, within=DAYS, seconds=5)).verdict is not None:
            random, document = Random(seed), deepcopy(document)
            order = random.choice(document["orders"])
            order |= random.choice(
                ({"quantity": order["quantity"] + 2}, {"product": "a", "min_life": 0})
            )
            document["orders"].append({"site": "dairy", "product": "a", "quantity": 0, "due": DAYS})
            keys = tonnes_by_change(instance, run.plan).items()
            kept = {
                (key.day, key.product, key.line or key.destination): float(q) for key, q in keys
            }
            found.append((document, from_document(document, f"after-{seed}"), run.plan, kept))
    return found[:8]


def kept(instance, plan, change_cost=None, freeze=0, **settings):
    run = run_search(instance, keep=Keep(plan, change_cost, freeze), **settings)
    return run, run.verdict and plan_diff(instance, plan, run.plan)


def test_the_fewest_changes_then_the_least_cost():
    changed = 0
    for document, instance, plan, tonnes in news():
        least = PlainPlant(document, DAYS, kept=tonnes).least("changes", "cost")
        run, diff = kept(instance, plan, within=DAYS)
        assert (least is None) == (run.verdict is None), instance.name
        if least is not None and round(least[0]):
            assert (diff.count, float(run.value)) == (
                round(least[0]),
                pytest.approx(least[1], abs=0.05),
            )
            changed += 1
    assert changed >= 4


def test_a_change_is_made_if_it_gains_more_than_its_cost():
    compared = 0
    for document, instance, plan, tonnes in news():
        model = PlainPlant(document, DAYS, kept=tonnes)
        model.figures["both"] = [*model.figures["cost"], *(3 * c for c in model.figures["changes"])]
        if (least := model.least("both")) is not None:
            run, diff = kept(instance, plan, Decimal(3), within=DAYS)
            assert float(run.value) + 3 * diff.count == pytest.approx(least[0], abs=0.05), (
                instance.name
            )
            compared += 1
    assert compared >= 4


def test_frozen_days_stay_or_the_step_that_must_give_is_named():
    outcomes = []
    for document, instance, plan, tonnes in news():
        model = PlainPlant(document, DAYS, kept=tonnes)
        model.figures["frozen"] = [
            c for day in range(3) for c in model.figures[f"changes on {day}"]
        ]
        if (least := model.least("frozen", "changes")) is not None:
            run, diff = kept(instance, plan, freeze=3, within=DAYS)
            outcomes.append(round(least[0]) > 0)
            if outcomes[-1]:
                assert (run.status, "It is enough to" in run.message) == ("infeasible", True)
            else:
                assert diff.count == round(least[1])
                assert all(change.key.day >= 3 for change in diff.changes)
    assert set(outcomes) == {True, False}


SLOW = """
0: (produce f cheese 10)
1: (send f-van-2 f dc cheese 10)
4: (produce f cheese 10)
5: (send f-van-3 f dc cheese 10)
"""


@pytest.fixture
def slow():
    instance = dairy({"fleet": {"van": 3}}, {"demand": {"cheese": 20}})
    return instance, dairyplan.parse_plan(SLOW, instance)


def test_with_no_news_nothing_changes_and_the_saving_is_told(slow):
    run, _ = kept(*slow)
    assert run.plan == slow[1]
    assert run.message == "Nothing has to change. A fresh plan would save 3 days, with 4 changes."


@pytest.mark.parametrize(("cost", "makespan"), [("0.5", 3), ("0.75", 6), ("2", 6)])
def test_a_change_cost_in_days(slow, cost, makespan):
    assert kept(*slow, Decimal(cost))[0].verdict.makespan == makespan


def test_a_lost_van_is_no_change_where_a_like_one_is_free(slow):
    instance, plan = slow
    run, diff = kept(replace(instance, closed=(Closure(vehicle="f-van-2"),)), plan)
    assert (diff.count, [step.vehicle for step in run.plan.steps if step.is_trip]) == (
        0,
        ["f-van-1", "f-van-3"],
    )


def test_fewer_changes_come_before_fewer_days(slow):
    instance, plan = slow
    run, diff = kept(dairy({"fleet": {"van": 3}}, {"demand": {"cheese": 25}}), plan)
    assert (diff.count, run.verdict.makespan) == (2, 6)
    assert run.message == "No valid plan has fewer changes."
    assert run_search(instance, "ga", keep=Keep(plan)).status == "unsupported"


def test_the_command_gives_the_diff(tmp_path):
    instance = dairy({"fleet": {"van": 3}}, {"demand": {"cheese": 25}})
    dairyplan.save_instance(instance, tmp_path / "more.yaml")
    (tmp_path / "old.plan").write_text(SLOW)
    arguments = ["solve", "more.yaml", "--keep", "old.plan", "--freeze", "1", "--json"]
    done = subprocess.run([*COMMAND, *arguments], cwd=tmp_path, capture_output=True, check=True)
    diff = json.loads(done.stdout)["diff"]
    assert (diff["count"], len(diff["added"] + diff["resized"]), diff["dropped"]) == (2, 2, [])


@pytest.mark.parametrize("settings", [{"freeze": 2}, {"change_cost": 1}])
def test_there_must_be_a_plan_to_keep(settings):
    with pytest.raises(dairyplan.InputError, match="Add --keep PLAN"):
        dairyplan.solve(dairy(), **settings)
