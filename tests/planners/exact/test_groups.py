"""Each way of re-planning, on its own: in a whole search another would cover for it."""

from dataclasses import replace
from decimal import Decimal

import pytest
from exact_runs import assert_no_slack, dairy

from dairyplan.model.instance_files import load
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.occupancy import without_clashes
from dairyplan.model.network.plans import from_plan, to_plan
from dairyplan.model.network.windows import Scope
from dairyplan.model.plan import Plan
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.search.allocation import Prices
from dairyplan.planners.exact.search.repair import repair
from dairyplan.planners.exact.search.state import Search
from dairyplan.planners.goal import Goal
from dairyplan.planners.schedule.planner import construct
from dairyplan.validate.check import check_plan


@pytest.fixture
def clock():
    return Clock.after(120)


def group_of(instance, plan=None):
    network = Network(instance)
    kept = {} if plan is None else from_plan(network, plan)
    return Search(proofs.Prover(network.components), Goal()).group(network.components, kept)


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
    group = group_of(instance)
    verdict = verdict_of(
        instance, group.schedule(group.allocate(31, Prices(), clock), 31, 32, clock)
    )
    assert verdict.makespan <= 32 and verdict.leftover == 0


def test_hasten_gains_a_day(clock):
    instance = dairy(centre={"demand": {"cheese": 55}})
    plan = slow_plan(instance)
    makespan = check_plan(instance, plan).makespan
    schedules = group_of(instance, plan).hasten(makespan, 7, 3, clock)
    assert verdict_of(instance, schedules).makespan < makespan


@pytest.mark.parametrize("way", ["round", "dive", "fix"])
def test_rebuild_comes_close_to_the_bound(clock, way):
    instance = dairy(centre={"demand": {"cheese": 195}})
    group = group_of(instance, slow_plan(instance))
    schedules = group.rebuild(group.allocate_by_day(21, clock), 21, 40, clock, way)
    assert verdict_of(instance, schedules).makespan in (21, 22)


def test_repair_moves_trips_that_would_overfill_the_centre(clock):
    orders = [{"site": "dc", "product": "cheese", "quantity": 10, "due": due} for due in (6, 9)]
    instance = dairy(centre={"storage": {"cheese": 5}}, orders=orders)
    group = group_of(instance)
    table = group.narrow(9, Scope.NEEDED, clock)
    (van,) = {use for use, _ in table.units}
    answer = repair(table, {(van, 1): 1, (van, 2): 1}, clock)
    schedules = group.sized(table, answer, 9, clock)
    assert verdict_of(instance, schedules).leftover == 0
    assert {day for s in schedules.values() for use, day in s.slots if use is van} >= {5, 8}


def test_schedules_that_want_the_same_van_do_not_go_together(clock):
    instance = dairy(
        {"produces": {}, "stock": {"cheese": 5, "butter": 5}},
        {"demand": {"cheese": 5, "butter": 5}},
        products={"cheese": {}, "butter": {}},
        vehicle_types={"van": {"capacity": {"cheese": 10, "butter": 10}}},
    )
    components = Network(instance).components
    search = Search(proofs.Prover(components), Goal())
    one, other = (
        search.group([component], {}).solve(1, clock, True)[0] for component in components
    )
    assert one and other and without_clashes(one | other) == one


@pytest.mark.parametrize("columns", [0, 10**6], ids=["interior-point", "simplex"])
def test_both_methods_give_the_same_linear_bound(columns, clock, monkeypatch):
    monkeypatch.setattr(proofs, "_MANY_DAYS", columns)
    components = Network(dairy(centre={"demand": {"cheese": Decimal("40.1")}})).components
    assert proofs.time_indexed_relaxed(components, 5, 5, clock)
    assert not proofs.time_indexed_relaxed(components, 6, 6, clock)
