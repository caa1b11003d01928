from collections import Counter
from dataclasses import replace
from functools import partial

import pytest
from builder_cases import awkward, instance_of
from pddl_tools import engine, plan_with

from dairyplan.generator.synth import synthesise
from dairyplan.model.errors import InputError
from dairyplan.model.instance_files import load
from dairyplan.planners.diagnosis.obstacles import obstacles
from dairyplan.planners.engines.protocol import Answer
from dairyplan.planners.protocol import NoPlan
from dairyplan.planners.schedule.planner import construct
from dairyplan.validate.reading.reader import parse_plan

ONE_RUN = "whole,components,goals,retries"
TWO_PLANTS = """
products: {milk: {quarantine: 1}}
vehicle_types: {van: {capacity: {milk: 10}}}
sites:
  east: {produces: {milk: 20}, fleet: {van: 2}}
  west: {produces: {milk: 20}, fleet: {van: 2}}
  shop: {demand: {milk: 40}}
routes: [{from: east, to: shop, days: 2}, {from: west, to: shop, days: 2}]
"""


class Recording:
    def __init__(self, inner):
        self.inner, self.attempts, self.answers = inner, [], []

    def attempt(self, attempt):
        self.attempts.append(attempt)
        self.answers.append(self.inner.attempt(attempt))
        return self.answers[-1]


class Always:
    def __init__(self, ending, plan=None, message=""):
        self.answer = Answer(ending, plan, "its log", 0.0, message)

    def attempt(self, attempt):
        return self.answer


def decisions(steps):
    return Counter(replace(step, start=0, duration=None) for step in steps)


@pytest.mark.parametrize("planner", ["optic", "lpg", "tamer"])
def test_every_step_is_one_that_the_planner_printed_and_is_used_once(planner):
    instance, recorder = instance_of(TWO_PLANTS), Recording(engine(planner))
    score, plan, strategy, files = plan_with(recorder, instance, ONE_RUN)
    printed = [step for a in recorder.answers for step in parse_plan(a.plan, instance).steps]
    assert decisions(plan.steps) == decisions(printed)
    assert (
        strategy
        == f"goal by goal in instalments ({len(recorder.answers)} calls, starts shifted to fit)"
    )
    assert [a.problem for a in recorder.attempts] == [t for n, t in files.items() if "problem" in n]
    # Only with both plants and all four vans is this done by day 4.
    assert score.makespan == 4


def test_the_planner_is_offered_a_choice_and_not_what_is_busy():
    recorder = Recording(engine("tamer"))
    _, plan, _, _ = plan_with(recorder, instance_of(TWO_PLANTS), ONE_RUN)
    first, *later = (attempt.problem for attempt in recorder.attempts)
    assert "(parked east-van-1 east)" in first
    assert "(parked west-van-1 west)" in first
    used = next(
        step.vehicle
        for step in parse_plan(recorder.answers[0].plan, instance_of(TWO_PLANTS)).steps
        if step.vehicle
    )
    assert not any(used in problem for problem in later)
    assert sum(step.vehicle == used for step in plan.steps) == 1


@pytest.mark.parametrize(("without", "offered"), [("", False), (",largest", True)])
def test_a_small_vehicle_is_not_offered_beside_a_larger_one(without, offered):
    text = TWO_PLANTS.replace("{van: {cap", "{cart: {capacity: {milk: 4}}, van: {cap")
    recorder = Recording(engine("lpg"))
    plan_with(recorder, instance_of(text.replace("van: 2", "van: 2, cart: 1")), ONE_RUN + without)
    assert "east-van-1" in recorder.attempts[0].problem
    assert ("east-cart-1" in recorder.attempts[0].problem) == offered


def test_the_whole_comes_first_and_ends_the_search_at_the_bound():
    recorder = Recording(engine("optic"))
    score, _, strategy, files = plan_with(recorder, load("small"), lower_bound=7)
    assert (score.makespan, strategy, len(recorder.attempts)) == (7, "whole", 1)
    assert files["problem.pddl"] == recorder.attempts[0].problem


def test_components_are_planned_apart_and_run_side_by_side():
    text = TWO_PLANTS.replace("{quarantine: 1}}", "{quarantine: 1}, whey: {}}")
    text = text.replace(
        "west: {produces: {milk: 20}, fleet: {van: 2}}",
        "west: {produces: {whey: 5}, demand: {whey: 10}}",
    )
    _, plan, strategy, _ = plan_with(engine("lpg"), instance_of(text), "whole,goals,instalments")
    assert strategy == "by component: 2 whole"
    assert {step.product for step in plan.steps if step.start < 1} == {"milk", "whey"}


def test_a_goal_in_one_call():
    _, _, strategy, _ = plan_with(engine("lpg"), load("small"), "whole,components,instalments")
    assert strategy == "goal by goal (2 calls, starts shifted to fit)"


@pytest.mark.parametrize(("name", "optimum"), [("no-stock", 29), ("reduced-fleet", 27)])
def test_optic_comes_within_a_day_of_the_optimum(name, optimum):
    score, *_ = plan_with(engine("optic"), load(name), ONE_RUN, lower_bound=optimum)
    assert optimum <= score.raw_makespan <= optimum + 1


def test_optic_keeps_the_plant_rules_in_instalments():
    instance = synthesise(3, 4, rules=["arrivals", "orders", "closed", "storage"])
    _, plan, _, _ = plan_with(engine("optic"), instance, ONE_RUN)
    assert len(plan.steps) > 20


@pytest.mark.parametrize("rules", [(), ("arrivals", "orders", "closed", "storage")])
def test_optic_plans_networks_with_no_structure(rules):
    cases = (awkward(seed, rules) for seed in range(400))
    solvable = (case for case in cases if not obstacles(case) and construct(case, 0.05))
    plan = partial(plan_with, engine("optic"), without="whole,components,goals", first_will_do=True)
    assert sum(len(plan(next(solvable))[1].steps) for _ in range(8)) > 20


@pytest.mark.parametrize(
    ("broken", "status", "words"),
    [
        (Always("timeout"), "timeout", "no plan within the time limit"),
        (Always("out-of-memory", message="reached the memory limit"), "out-of-memory", "memory"),
        (Always("crashed", message="crashed"), "error", "it crashed."),
        (Always("finished"), "error", "without a plan"),
        (Always("finished", "0: (produce dairy block q20) [1]"), "error", "invalid plan. demand"),
        (Always("finished", "0: (fly away) [1]"), "error", "invalid plan"),
        (Always("unsupported", message="lacks numbers"), "unsupported", "milp"),
    ],
)
def test_no_plan_gets_the_right_status(broken, status, words, capsys):
    with pytest.raises(NoPlan) as caught:
        plan_with(broken, load("small"))
    assert caught.value.status == status
    assert words in caught.value.message
    assert capsys.readouterr().out.endswith("its log\n")


def test_max_wait_is_refused_by_name():
    instance = instance_of(TWO_PLANTS.replace("quarantine: 1", "max_wait: 3"))
    with pytest.raises(NoPlan, match=r"unsupported.*max_wait.*milp"):
        plan_with(Always("crashed"), instance)


def test_nothing_to_do_needs_no_call():
    instance = instance_of(TWO_PLANTS.replace("shop: {", "shop: {stock: {milk: 50}, "))
    recorder = Recording(Always("crashed"))
    assert plan_with(recorder, instance)[1].steps == ()
    assert not recorder.attempts


def test_a_misspelt_measure_is_refused():
    with pytest.raises(InputError, match="Did you mean deadline"):
        plan_with(Always("crashed"), load("small"), "dedline")
