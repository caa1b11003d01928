"""Inputs on which a planner once gave a wrong or a needless result, with the right ones."""

import time
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest
from exact_runs import assert_no_dust, dairy, run_search

import dairyplan
from dairyplan.model.document import from_document, to_document
from dairyplan.model.instance import Closure

FOLDER = Path(__file__).parents[2] / "cases" / "trials"


def trial(name):
    return dairyplan.load(FOLDER / f"{name}.yaml")


def rewritten(name, *replacements):
    import yaml

    text = (FOLDER / f"{name}.yaml").read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return from_document(yaml.safe_load(text), name)


@pytest.mark.parametrize("planner", ["milp", "ga"])
def test_nothing_is_made_beyond_need(planner):
    assert run_search(trial("needless-cheese"), planner).verdict.made == 2


@pytest.mark.parametrize("planner", ["milp", "ga"])
def test_a_shop_with_no_storage_is_no_dump(planner):
    assert (
        sum(step.quantity for step in run_search(trial("dumped-at-the-shop"), planner).plan.steps)
        == 5
    )


@pytest.mark.parametrize("planner", ["milp", "ga"])
def test_of_equal_costs_the_sooner_plan_wins(planner):
    run = run_search(trial("idle-until-the-deadline"), planner)
    assert (run.value, run.verdict.makespan) == (10, 2)


def test_ga_chooses_vehicles_by_the_objective():
    assert run_search(trial("one-dear-vehicle"), "ga", improve=False).value == 60


def test_ga_moves_what_overfills_a_store():
    assert run_search(trial("full-store"), "ga", improve=False).verdict.valid


@pytest.mark.parametrize("planner", ["milp", "ga"])
def test_a_far_off_order(planner):
    run = run_search(trial("far-off-order"), planner, improve=False)
    assert (run.verdict.makespan, run.lower_bound) == (361, 361)


@pytest.mark.parametrize("capacity", ["100", "999999", "1000000000"])
@pytest.mark.parametrize(("objective", "least"), [("cost", 560), ("makespan", 4)])
def test_no_limit_is_as_good_as_enough(capacity, objective, least):
    run = run_search(rewritten("no-limit", ("1000000000", capacity)), objective=objective)
    assert (run.value, run.lower_bound if run.bound is None else round(run.bound)) == (least, least)


def test_no_limit_on_a_line_with_hours():
    makes = {"cheese": {"rate": 10**9, "setup_cost": 50}}
    orders = [{"site": "f", "product": "cheese", "quantity": 2, "due": due} for due in (2, 4, 30)]
    plant = {"produces": {}, "lines": {"vat": {"makes": makes}}}
    run = run_search(dairy(plant, {}, {"holding_cost": 3}, orders=orders), objective="cost")
    assert (run.value, round(run.bound)) == (112, 112)


def test_a_held_lot_stays_free_to_wait_through_a_replan():
    instance = trial("held-whey")
    later = dairyplan.replan(instance, run_search(instance).plan, 2)
    assert run_search(replace(later, closed=(Closure("dairy", end=2),))).verdict.makespan == 6


def test_the_quarantine_of_a_surplus_lot_is_started():
    products = {"cheese": {"byproducts": {"whey": 1}}, "whey": {"quarantine": 1}}
    plan = run_search(dairy(products=products)).plan
    assert sum(step.quantity for step in plan.steps if step.action == "quarantine") == 30


def test_the_age_does_not_depend_on_units_and_the_search_uses_its_time():
    document = to_document(trial("stops-early"))

    def tenfold(table):
        return {name: 10 * tonnes for name, tonnes in table.items()}

    larger = document | {
        "vehicle_types": {
            k: t | {"capacity": tenfold(t["capacity"])}
            for k, t in document["vehicle_types"].items()
        },
        "sites": {
            key: site
            | {
                name: tenfold(site[name])
                for name in ("produces", "storage", "demand")
                if name in site
            }
            for key, site in document["sites"].items()
        },
        "arrivals": [lot | {"quantity": 10 * lot["quantity"]} for lot in document["arrivals"]],
    }
    ages = []
    for each in (document, larger):
        started = time.monotonic()
        run = run_search(from_document(each, "ages"), seconds=4)
        assert run.value - run.bound < Decimal("0.001") or time.monotonic() - started > 3
        assert_no_dust(run.plan)
        ages.append(float(run.value))
    assert ages[0] == pytest.approx(ages[1], abs=0.01)


def test_the_value_does_not_depend_on_ids():
    renamed = rewritten("cheap-and-dear", ("cheap", "zz"), ("truck", "a"))
    assert run_search(renamed).value == run_search(trial("cheap-and-dear")).value == 180
