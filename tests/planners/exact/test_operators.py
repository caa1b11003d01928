"""Each way of re-planning, on its own: in a whole search another would cover for it."""

from dataclasses import replace
from decimal import Decimal

import pytest
from exact_runs import assert_no_slack, dairy, search_state

from dairyplan.model.instance_files import load
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.occupancy import without_clashes
from dairyplan.model.network.plans import to_plan
from dairyplan.model.network.schedule import Booking
from dairyplan.model.plan import Plan
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.search import scheduling, selection, solving
from dairyplan.planners.exact.search.repair import repair
from dairyplan.planners.exact.search.stage import MakespanStage
from dairyplan.planners.schedule.planner import construct
from dairyplan.validate.check import check_plan


@pytest.fixture
def clock():
    return Clock.after(120)


def whole(instance, clock, lower, plan=None):
    state = search_state(instance, plan)
    state.prover.prove(lower)
    return next(selection.everything(MakespanStage(state), clock))


def verdict_of(instance, schedules):
    plan = to_plan(instance, schedules.values())
    verdict = check_plan(instance, plan)
    assert verdict.valid, verdict.violations
    assert_no_slack(instance, plan)
    return verdict


def slow_plan(instance):
    steps = construct(instance, 10).steps
    return Plan(tuple(replace(step, start=2 * step.start) for step in steps))


def test_dispatch_fills_a_fleet(clock):
    instance = load("no-stock")
    scheduling.dispatch(free := whole(instance, clock, 31, slow_plan(instance)))
    verdict = verdict_of(instance, free.state.best)
    assert verdict.makespan <= 32 and verdict.leftover == 0


def test_fix_and_optimise_gains_a_day(clock):
    instance = dairy(centre={"demand": {"cheese": 55}})
    plan = slow_plan(instance)
    solving.empty_last_days(free := whole(instance, clock, 7, plan))
    assert verdict_of(instance, free.state.best).makespan < check_plan(instance, plan).makespan


def test_rounding_comes_close_to_the_bound(clock):
    instance = dairy({"storage": {"cheese": 30}}, {"demand": {"cheese": 195}})
    solving.round_linear(free := whole(instance, clock, 21, slow_plan(instance)))
    assert verdict_of(instance, free.state.best).makespan in (21, 22)


def test_repair_moves_trips_that_would_overfill_the_centre(clock):
    orders = [{"site": "dc", "product": "cheese", "quantity": 10, "due": due} for due in (6, 9)]
    instance = dairy(centre={"storage": {"cheese": 5}}, orders=orders)
    free = whole(instance, clock, 9)
    model = free.model(9)
    (van,) = {use for use, _ in model.units}
    (mode,) = {mode for load in model.all_loads() for mode in load.modes if mode.use is van}
    early = [Booking(mode, day, Decimal(10)) for day in (1, 2)]
    schedules = free.solution(model, repair(model, early, clock, free.random), 9)
    assert verdict_of(instance, schedules).leftover == 0
    assert {day for s in schedules.values() for use, day in s.slots if use is van} >= {5, 8}


def test_schedules_that_want_the_same_van_do_not_go_together(clock):
    instance = dairy(
        {"produces": {}, "stock": {"cheese": 5, "butter": 5}},
        {"demand": {"cheese": 5, "butter": 5}},
        products={"cheese": {}, "butter": {}},
        vehicle_types={"van": {"capacity": {"cheese": 10, "butter": 10}}},
    )
    free, found = whole(instance, clock, 1), []
    free.stage.effort = 1  # A round that aims at the bound.
    for component in free.components:
        solving.decide(replace(free, components=[component], offer=found.append))
    one, other = (each for each in found if each)
    assert one and other and without_clashes(one | other) == one


@pytest.mark.parametrize("columns", [0, 10**6], ids=["interior-point", "simplex"])
def test_both_methods_give_the_same_linear_bound(columns, clock, monkeypatch):
    monkeypatch.setattr(proofs, "_MANY_DAYS", columns)
    components = Network(dairy(centre={"demand": {"cheese": Decimal("40.1")}})).components
    assert proofs.time_indexed_relaxed(components, 5, 5, clock)
    assert not proofs.time_indexed_relaxed(components, 6, 6, clock)
