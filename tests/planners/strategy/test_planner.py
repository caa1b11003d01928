import re
from collections import Counter
from functools import partial

import pytest
from builder_cases import awkward, instance_of
from pddl_tools import engine, plan_with
from rule_cases import case

import dairyplan
from dairyplan.generator.encode import encode
from dairyplan.generator.synth import synthesise
from dairyplan.model.errors import InputError
from dairyplan.model.instance_files import load
from dairyplan.planners.diagnosis.obstacles import obstacles
from dairyplan.planners.engines.protocol import EngineAnswer
from dairyplan.planners.goal import Goal
from dairyplan.planners.protocol import NoPlan
from dairyplan.planners.schedule.planner import construct
from dairyplan.planners.strategy.sizing import sized_pddl
from dairyplan.validate.reading.reader import parse_plan

ONE_RUN = "whole,retries"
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
        self.answer = EngineAnswer(ending, plan, "its log", 0.0, message)

    def attempt(self, attempt):
        return self.answer


def decisions(steps):
    return Counter((step.action, step.site, step.destination, step.quantity) for step in steps)


@pytest.mark.parametrize("planner", ["optic", "lpg", "tamer"])
def test_every_step_is_one_that_the_planner_printed(planner):
    instance, recorder = instance_of(TWO_PLANTS), Recording(engine(planner))
    score, plan, strategy, files = plan_with(recorder, instance, ONE_RUN)
    used = [text for name, text in files.items() if name.endswith(".plan")]
    assert decisions(plan.steps) == decisions(
        s for t in used for s in parse_plan(t, instance).steps
    )
    printed = (step for a in recorder.answers for step in parse_plan(a.plan, instance).steps)
    assert set(decisions(plan.steps)) == set(decisions(printed))
    assert strategy == f"goal by goal in instalments ({len(used)} calls, starts shifted to fit)"
    assert {a.problem for a in recorder.attempts} == {t for n, t in files.items() if "problem" in n}
    # Only with both plants and all four vans is this done by day 4.
    assert score.makespan == 4


def test_the_planner_is_offered_a_choice_and_not_what_is_busy():
    recorder = Recording(engine("lpg"))
    plan_with(recorder, instance_of(TWO_PLANTS), ONE_RUN)
    offered = [re.findall(r"\(parked \S+ (\w+)", attempt.problem) for attempt in recorder.attempts]
    assert offered[0] == ["east", "west"]
    assert len(offered[-1]) == 1


def test_a_small_vehicle_is_not_offered_beside_a_larger_one():
    text = TWO_PLANTS.replace("{van: {cap", "{cart: {capacity: {milk: 4}}, van: {cap")
    recorder = Recording(engine("lpg"))
    plan_with(recorder, instance_of(text.replace("van: 2", "van: 2, cart: 1")), ONE_RUN)
    assert "east-van-1" in recorder.attempts[0].problem
    assert "east-cart-1" not in recorder.attempts[0].problem


def test_the_whole_comes_first_and_ends_the_search_at_the_bound():
    recorder = Recording(engine("optic"))
    score, _, strategy, files = plan_with(recorder, load("small"), lower_bound=7)
    assert (score.makespan, strategy, len(recorder.attempts)) == (7, "whole", 1)
    assert files["problem.pddl"] == recorder.attempts[0].problem


def test_the_whole_gives_the_best_plan_that_comes_soon_and_not_the_first():
    recorder = Recording(engine("kairos"))
    score, _, strategy, _ = plan_with(recorder, load("case-study"), first_will_do=True)
    (answer,) = recorder.answers
    first = parse_plan(answer.plans[0].plan, load("case-study"))
    assert strategy == "whole"
    assert score.makespan < dairyplan.check_plan(load("case-study"), first).makespan


def test_many_loads_with_numbers_go_straight_to_instalments():
    recorder = Recording(Always("crashed"))
    recorder.encoding = "numeric"
    with pytest.raises(NoPlan):
        plan_with(recorder, load("case-study"))
    assert "An instalment" in recorder.attempts[0].problem


def test_parts_are_planned_apart_and_run_side_by_side():
    text = TWO_PLANTS.replace("{quarantine: 1}}", "{quarantine: 1}, whey: {}}")
    text = text.replace(
        "west: {produces: {milk: 20}, fleet: {van: 2}}",
        "west: {produces: {whey: 5}, demand: {whey: 10}}",
    )
    _, plan, strategy, _ = plan_with(engine("lpg"), instance_of(text), ONE_RUN)
    assert strategy.startswith("goal by goal")
    assert {step.product for step in plan.steps if step.start < 1} == {"milk", "whey"}


def test_options_that_are_gone_are_still_accepted():
    _, _, strategy, _ = plan_with(
        engine("lpg"), load("small"), "whole,components,instalments,retries"
    )
    assert strategy.startswith("goal by goal")
    with pytest.warns(UserWarning, match="no longer has prune, reserve"):
        assert dairyplan.solve(load("small"), "kairos", options={"without": "reserve,prune"}).valid


def test_alone_is_one_call_on_the_whole_with_no_bound():
    recorder = Recording(engine("kairos"))
    _, plan, strategy, files = plan_with(
        recorder, load("small"), seconds=2, alone=True, lower_bound=7
    )
    (attempt,) = recorder.attempts
    assert (strategy, attempt.anytime, attempt.below) == ("alone", True, None)
    assert attempt.problem == files["problem.pddl"] == sized_pddl(load("small"), "lots").problem
    assert plan.steps in [
        parse_plan(found.plan, load("small")).steps for found in recorder.answers[0].plans
    ]


@pytest.mark.parametrize("planner", ["tamer", "aries"])
def test_alone_on_many_loads_is_by_lots_and_one_action_at_a_time(planner):
    instance = load("case-study")
    _, plan, strategy, files = plan_with(engine(planner), instance, seconds=120, alone=True)
    verdict = dairyplan.check_plan(instance, plan)
    assert (strategy, verdict.valid, verdict.leftover) == ("alone, one action at a time", True, 0)
    assert verdict.makespan == sum(step.duration for step in plan.steps)
    assert files == sized_pddl(instance, "lots").files


def test_alone_goes_from_numbers_to_ground_lots_to_one_action_at_a_time():
    recorder = Recording(Always("timeout"))
    recorder.encoding, recorder.lots_rewrites = "numeric", engine("tamer").lots_rewrites
    with pytest.raises(NoPlan):
        plan_with(recorder, load("small"), alone=True)
    numbers, ground, sequence = recorder.attempts
    assert numbers.problem == encode(load("small"), "numeric").problem
    assert [":durative-action " in one.domain for one in (ground, sequence)] == [True, False]
    assert [bool(attempt.patience) for attempt in recorder.attempts] == [True, True, False]


@pytest.mark.parametrize(("encoding", "settings"), [("lots", {"noise": "low"}), ("numeric", {})])
def test_an_engine_may_have_settings_for_lots(encoding, settings):
    recorder = Recording(Always("timeout"))
    recorder.encoding, recorder.lots_settings = encoding, {"noise": "low"}
    with pytest.raises(NoPlan):
        plan_with(recorder, load("small"), alone=True)
    assert [attempt.settings for attempt in recorder.attempts] == [settings]


@pytest.mark.parametrize("planner", ["optic", "kairos"])
def test_alone_the_runs_are_spread_over_equal_plants(planner):
    instance = instance_of(TWO_PLANTS.replace("milk: 40", "milk: 160"))
    score, plan, *_ = plan_with(engine(planner), instance, seconds=2, alone=True)
    assert Counter(s.site for s in plan.steps if s.action == "produce") == {"east": 4, "west": 4}
    assert score.makespan == 10


@pytest.mark.parametrize("planner", ["optic", "lpg", "kairos"])
def test_alone_all_vehicles_are_used_though_they_drive_back(planner):
    text = TWO_PLANTS.replace("days: 2}", "days: 2, return_days: 1}")
    text = text.replace("milk: 40", "milk: 80").replace("produces: {milk: 20", "stock: {milk: 40")
    instance = instance_of(text)
    score, *_ = plan_with(engine(planner), instance, seconds=2, alone=True)
    assert score.makespan == 5


@pytest.mark.parametrize(("asked", "used"), [(None, "lots"), ("numeric", "numeric")])
def test_solve_alone_says_its_encoding_and_improves_nothing(asked, used):
    result = dairyplan.solve(load("small"), "kairos", alone=True, encoding=asked, time_limit=3)
    assert (result.encoding, result.lower_bound, result.changes) == (used, None, ())
    assert result.plan == result.raw.plan
    assert result.alone.history[-1][1] == result.alone.makespan == result.makespan


@pytest.mark.parametrize(
    ("planner", "settings", "words"),
    [
        ("milp", {"alone": True}, "no single PDDL planner"),
        ("ga", {"encoding": "lots"}, "no single PDDL planner"),
        ("kairos", {"encoding": "lot"}, "numeric or lots"),
        ("kairos", {"alone": True, "best_effort": True}, "cannot put orders off"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(planner, settings, words):
    with pytest.raises(InputError, match=words):
        dairyplan.solve(load("small"), planner, **settings)


@pytest.mark.parametrize(
    ("name", "optimum"), [("fresh-enough", 6), ("not-too-soon", 9), ("cream-from-skim", 4)]
)
def test_shelf_life_and_recipes_are_planned_whole(name, optimum):
    score, _, strategy, _ = plan_with(engine("kairos"), case(name), lower_bound=optimum)
    assert (score.makespan, strategy) == (optimum, "whole")


@pytest.mark.parametrize(("within", "cost"), [(2, 665), (3, 310)])
def test_the_planner_itself_minimises_the_cost(within, cost):
    result = dairyplan.solve(
        case("haste-costs"), "kairos", objective="cost", within=within, raw=True, time_limit=9
    )
    assert result.verdict.cost.total == cost


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("fresh-enough", {"encoding": "numeric"}, "shelf_life.*--encoding lots"),
        ("haste-costs", {"goal": Goal("freshness")}, "freshness.*milp"),
    ],
)
def test_what_the_pddl_cannot_say_is_refused_by_name(name, settings, words):
    with pytest.raises(NoPlan, match=f"unsupported.*{words}"):
        plan_with(Always("crashed"), case(name), **settings)


@pytest.mark.parametrize(("name", "optimum"), [("no-stock", 29), ("reduced-fleet", 27)])
def test_optic_comes_within_a_day_of_the_optimum(name, optimum):
    score, *_ = plan_with(engine("optic"), load(name), ONE_RUN, lower_bound=optimum)
    assert optimum <= score.raw_makespan <= optimum + 1


def test_optic_keeps_the_plant_rules_in_instalments():
    instance = synthesise(3, 4, rules=["arrivals", "orders", "closed", "storage"])
    _, plan, _, _ = plan_with(engine("optic"), instance, ONE_RUN)
    assert len(plan.steps) > 20


def overfills(instance):
    """Instalments serve needs. Only the whole problem can clear a store that arrivals overfill."""

    def comes(site, product):
        own = (a for a in instance.arrivals if (a.site, a.product) == (site.id, product))
        return site.stock.get(product, 0) + sum(arrival.quantity for arrival in own)

    return lambda site: any(comes(site, name) > most for name, most in site.storage.items())


@pytest.mark.parametrize("rules", [(), ("arrivals", "orders", "closed", "storage")])
def test_optic_plans_networks_with_no_structure(rules):
    cases = (awkward(seed, rules) for seed in range(400))
    cases = (case for case in cases if not any(map(overfills(case), case.sites.values())))
    solvable = (case for case in cases if not obstacles(case) and construct(case, 0.05))
    plan = partial(plan_with, engine("optic"), without="whole", first_will_do=True)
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


def test_a_misspelt_stage_is_refused():
    with pytest.raises(InputError, match="Did you mean retries"):
        plan_with(Always("crashed"), load("small"), "retrys")
