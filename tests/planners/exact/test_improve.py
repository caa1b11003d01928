from dataclasses import replace
from decimal import Decimal

import pytest
from exact_runs import assert_no_slack, dairy, decisions, run_milp

from dairyplan.generator.synth import synthesise
from dairyplan.model.errors import InputError
from dairyplan.model.instance_files import load
from dairyplan.model.plan import Plan
from dairyplan.planners.exact.improve import improve_plan
from dairyplan.planners.schedule.planner import construct
from dairyplan.validate.check import check_plan
from dairyplan.validate.reading.reader import parse_plan, read_plan

SLOW = """
0.001: (produce f cheese 10)
3.5:   (produce f cheese 10)
5:     (produce f cheese 10)
7:     (produce f cheese 10)
8.25:  (send f-van-1 f dc cheese 10)
10:    (send f-van-1 f dc cheese 10)
12:    (send f-van-1 f dc cheese 10)
14:    (send f-van-1 f dc cheese 10)
"""


def improved(instance, plan, seconds=60):
    plan = parse_plan(plan, instance) if isinstance(plan, str) else plan
    result = improve_plan(instance, plan, seconds)
    verdict = check_plan(instance, result.plan)
    assert verdict.valid
    assert decisions(instance, result.plan.steps) <= decisions(instance, plan.steps)
    return result, verdict


def stretched(plan, factor):
    return Plan(tuple(replace(step, start=step.start * factor) for step in plan.steps))


def test_it_retimes_resizes_drops_and_says_so():
    result, verdict = improved(dairy(centre={"demand": {"cheese": 25}}), SLOW)
    assert (verdict.makespan, verdict.leftover) == (4, 0)
    assert result.changes == (
        "Shortened the plan from 15 to 4 days.",
        "Cut the leftover from 15 t to 0 t.",
        "Dropped 1 production run and 1 trip.",
        "Re-timed 3 production runs and 3 trips.",
        "Resized 1 production run and 1 trip.",
    )


def test_it_swaps_vehicles_of_a_type():
    instance = dairy({"stock": {"cheese": 20}, "fleet": {"van": 2}}, {"demand": {"cheese": 20}})
    plan = "0: (send f-van-1 f dc cheese 10)\n1: (send f-van-1 f dc cheese 10)"
    result, verdict = improved(instance, plan)
    assert verdict.makespan == 1
    assert "Gave 1 trip to another vehicle of the same type." in result.changes


def test_it_does_not_change_the_type_of_vehicle():
    instance = dairy(
        {"stock": {"cheese": 20}, "fleet": {"van": 1, "truck": 1}},
        {"demand": {"cheese": 20}},
        vehicle_types={"van": {"capacity": {"cheese": 10}}, "truck": {"capacity": {"cheese": 20}}},
    )
    plan = parse_plan(
        "0: (send f-van-1 f dc cheese 10)\n1: (send f-van-1 f dc cheese 10)", instance
    )
    result, _ = improved(instance, plan)
    assert result.plan is plan and result.changes == ()


def test_a_plan_that_needs_its_gram_is_still_retimed():
    instance = dairy(centre={"demand": {"cheese": Decimal("40.0000005")}})
    assert improved(instance, SLOW)[1].makespan == 5


def test_solver_noise_is_cleaned_away():
    instance = dairy(centre={"demand": {"cheese": 40}})
    result, _ = improved(instance, SLOW.replace("cheese 10)", "cheese 10.000000000000004)"))
    assert_no_slack(instance, result.plan)


def test_with_no_time_for_a_solver_steps_still_move_up():
    result, verdict = improved(dairy(), SLOW, seconds=0)
    assert (verdict.makespan, verdict.leftover) == (5, 10)
    assert result.changes[0] == "Shortened the plan from 15 to 5 days."


def test_a_very_late_plan():
    instance = dairy()
    assert improved(instance, stretched(parse_plan(SLOW, instance), 50_000))[1].makespan == 4


def test_an_invalid_plan_is_refused():
    instance = dairy()
    with pytest.raises(InputError, match="only a valid plan"):
        improve_plan(instance, parse_plan("0: (send f-van-1 f dc cheese 10)", instance), 5)


@pytest.mark.parametrize(("name", "makespan"), [("case-study", 25), ("reduced-fleet", 27)])
def test_a_stretched_optimum_comes_back(name, makespan):
    instance = load(name)
    result, verdict = improved(instance, stretched(run_milp(instance).plan, Decimal("3.001")))
    assert (verdict.makespan, verdict.leftover) == (makespan, 0)
    assert_no_slack(instance, result.plan)


def test_the_published_plan_stays_optimal(published_plans):
    instance = load("reduced-fleet")
    plan = read_plan(published_plans / "published-reduced-fleet.plan", instance)
    verdict = improved(instance, plan)[1]
    assert (verdict.makespan, verdict.leftover) == (27, 0)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_never_worse_under_all_rules(seed):
    instance = synthesise(3, 4, 1, seed, ["all"])
    plan = construct(instance, 10, effort=0)
    before, after = check_plan(instance, plan), improved(instance, plan)[1]
    assert (after.makespan, after.leftover) <= (before.makespan, before.leftover)
