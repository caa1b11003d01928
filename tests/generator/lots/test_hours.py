"""Lines with hours, by lots."""

from decimal import Decimal
from random import Random

import pytest
from builder_cases import instance_of
from pddl_tools import engine, plan_with
from rule_cases import case

import dairyplan
from dairyplan.generator.encode import encode, encode_for_plan
from dairyplan.generator.terms import Terms
from dairyplan.model.errors import InputError
from dairyplan.planners.engines.protocol import Attempt
from dairyplan.planners.protocol import NoPlan

LEAST_COSTS = {"three-on-a-filler": 60, "clean-the-night-before": 250, "whole-vats": 600}


def planned(instance, planner, seconds=20):
    files = encode(instance, "lots", Terms(instance.objective))
    assert not files.omitted
    answer = engine(planner).attempt(Attempt(files.domain, files.problem, seconds))
    return answer.plan and dairyplan.check_plan(
        instance, dairyplan.parse_plan(answer.plan, instance)
    )


def plant(seed):
    """Two fillers fed by a vat, a short day, a closure and a shop."""
    draw = Random(seed).choice
    return instance_of(f"""
    start_date: 2027-03-01
    products:
      base: {{}}
      milk: {{inputs: {{base: {draw([1, 1.05])}}}, shelf_life: {draw([6, 9])}}}
      cocoa: {{quarantine: {draw([0, 1])}}}
    vehicle_types: {{van: {{capacity: {{milk: 10, cocoa: 10}}}}}}
    sites:
      shop: {{}}
      dairy:
        produces: {{base: 30}}
        fleet: {{van: 2}}
        lines:
          Old filler:
            hours: {{mon-wed: {draw([4, 8])}, fri: 6}}
            makes: {{milk: 3, cocoa: {{rate: 2, setup_hours: 0.5, batch: {draw([0.7, 2])}}}}}
            changeovers: [{{from: '*', to: '*', hours: {draw([1, 3])}}}]
            set_up_for: {draw(["milk", "cocoa"])}
          new: {{hours: 3, makes: {{milk: {{rate: 4, min_run: {draw([2, 9])}}}}}}}
    routes: [{{from: dairy, to: shop, days: 1}}]
    closed: [{{site: dairy, line: new, from: {draw([1, 2])}, to: 3, hours: 1}}]
    orders:
      - {{site: shop, product: milk, quantity: {draw([5, 14])}, due: 5}}
      - {{site: dairy, product: milk, quantity: 4, due: {draw([3, 5])}}}
      - {{site: shop, product: cocoa, quantity: {draw([3, 9])}, due: 5}}
    """)


@pytest.mark.parametrize("planner", ["kairos", "lpg", "optic"])
@pytest.mark.parametrize("name", LEAST_COSTS)
def test_a_plan_is_valid_as_it_is_printed(name, planner):
    verdict = planned(case(name), planner)
    assert (verdict.violations, verdict.cost.total) == ((), LEAST_COSTS[name])


def test_plans_keep_hours_batches_closures_and_the_order_of_runs():
    verdicts = [verdict for seed in range(8) if (verdict := planned(plant(seed), "kairos", 1))]
    assert [verdict.violations for verdict in verdicts] == [()] * len(verdicts)
    assert len(verdicts) >= 5


def test_the_price_of_a_run_has_the_days_for_which_its_lot_is_held():
    problem = encode(case("clean-the-night-before"), "lots", Terms("cost")).problem
    prices = [line for line in problem.split("(= (run-cost ") if " plain-q32" in line[:30]]
    assert [Decimal(line.split(")")[1]) for line in prices[:2]] == [5 * 32, 0]


def test_numbers_and_exports_refuse_lines_by_name():
    with pytest.raises(InputError, match=r"lines\.\s+Give --encoding lots"):
        encode(case("whole-vats"), "numeric")
    with pytest.raises(InputError, match="cannot express lines"):
        encode_for_plan(case("whole-vats"), dairyplan.Plan(), "lots")


def test_a_plan_that_needs_same_day_is_unsupported_by_name():
    with pytest.raises(NoPlan, match=r"unsupported.*only some plans under same_day"):
        plan_with(engine("kairos"), case("in-by-morning"), alone=True)
