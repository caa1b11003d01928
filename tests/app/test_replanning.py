from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from builder_cases import awkward, instance_of, plans_from, strict_verdict

from dairyplan import replan
from dairyplan.generator.synth import synthesise
from dairyplan.model.document import from_document, to_document
from dairyplan.model.errors import InputError
from dairyplan.model.instance import RULES, Arrival, Closure, Order
from dairyplan.model.instance_files import load
from dairyplan.model.plan import Plan
from dairyplan.planners.exact.planner import Milp
from dairyplan.planners.schedule.planner import construct
from dairyplan.validate.reading.reader import parse_plan

DAIRY = instance_of("""
    start_date: 2027-03-01
    horizon: 12
    products: {cheese: {quarantine: 3, max_wait: 4}}
    vehicle_types: {van: {capacity: {cheese: 10}}}
    sites:
      dairy: {produces: {cheese: 10}, stock: {cheese: 15}, fleet: {van: 1}, storage: {cheese: 30}}
      shop: {}
    routes: [{from: dairy, to: shop, days: 3, return_days: 1}]
    arrivals: [{site: shop, product: cheese, quantity: 2, at: 6}]
    orders:
      - {site: shop, product: cheese, quantity: 10, due: 3}
      - {site: shop, product: cheese, quantity: 22, due: 11}
    closed:
      - {site: dairy, from: 2, to: 3}
      - {site: dairy, weekdays: [sun]}
""")
TEXT = """
    0: (send dairy-van-1 dairy shop cheese 10)
    0: (produce dairy cheese 5)
    1: (quarantine dairy cheese 5)
    1: (produce dairy cheese 10)
    5: (quarantine dairy cheese 10)
    4: (send dairy-van-1 dairy shop cheese 10)
    8: (send dairy-van-1 dairy shop cheese 10)
"""
PLAN = parse_plan(TEXT, DAIRY)


def test_the_state_at_time_2_worked_on_paper():
    later = replan(DAIRY, PLAN, 2)
    assert (later.start_date, later.horizon) == (date(2027, 3, 3), 10)
    assert later.sites["dairy"].stock == {}
    assert later.arrivals == (
        Arrival("dairy", "cheese", 5, 0, waited=2),  # opening stock
        Arrival("shop", "cheese", 10, 1),  # on the road
        Arrival("dairy", "cheese", 5, 2, stored_from=0),  # in quarantine
        Arrival("shop", "cheese", 2, 4),
        Arrival("dairy", "cheese", 10, 6, stored_from=0),  # held until the plan releases it
    )
    assert [order.due for order in later.orders] == [1, 9]
    assert later.closed == (
        Closure("dairy", end=1),
        Closure("dairy", weekdays=frozenset({6})),
        Closure(vehicle="dairy-van-1", end=2),
    )


def test_without_max_wait_held_lots_mature_at_once_and_stock_is_stock():
    cheese = replace(DAIRY.products["cheese"], max_wait=None)
    later = replan(replace(DAIRY, products={"cheese": cheese}), PLAN, 2)
    assert later.sites["dairy"].stock == {"cheese": 5}
    assert Arrival("dairy", "cheese", 10, 3, stored_from=0) in later.arrivals


def test_an_order_due_at_the_very_time_is_still_open():
    later = replan(DAIRY, PLAN, 3)
    assert later.orders[0] == Order("shop", "cheese", 10, 0)
    assert later.sites["shop"].stock == {"cheese": 10}
    assert replan(DAIRY, PLAN, 4).sites["shop"].stock == {}


def test_a_site_stays_exempt_from_max_wait_after_its_last_order():
    later = replan(DAIRY, PLAN, 12)
    assert later.orders == (Order("shop", "cheese", 0, 0),)
    assert later.horizon is None


def test_time_0_changes_nothing():
    assert replan(DAIRY, PLAN, 0) == DAIRY


def test_fractional_starts_count_from_the_start_of_their_day():
    text = TEXT.replace("1: (quar", "1.002: (quar").replace("0: (prod", "0.001: (prod")
    spaced = parse_plan(text.replace("1: (produce dairy cheese 10)", ""), DAIRY)
    floored = Plan(tuple(replace(step, start=step.start // 1) for step in spaced.steps))
    assert replan(DAIRY, spaced, 2) == replan(DAIRY, floored, 2)


def test_only_the_past_has_to_be_valid():
    broken = parse_plan(
        TEXT.replace(
            "4: (send dairy-van-1 dairy shop cheese 10", "4: (send dairy-van-1 dairy shop cheese 99"
        ),
        DAIRY,
        "mine.plan",
    )
    assert replan(DAIRY, broken, 4) == replan(DAIRY, PLAN, 4)
    with pytest.raises(InputError, match="valid up to time 5") as caught:
        replan(DAIRY, broken, 5)
    assert (caught.value.problems[0].file, caught.value.problems[0].line) == ("mine.plan", 7)


def test_a_missed_order_and_an_unreadable_line_are_errors():
    assert replan(DAIRY, Plan(), 3).orders[0].due == 0
    with pytest.raises(InputError, match="order"):
        replan(DAIRY, Plan(), 4)
    with pytest.raises(InputError):
        replan(DAIRY, parse_plan(TEXT + "1: (produce dairy", DAIRY), 2)


@pytest.mark.parametrize("at", [-1, 2.5, Decimal("NaN"), float("inf"), 10**12, "3", True])
def test_the_time_must_be_a_whole_day(at):
    with pytest.raises(InputError, match="whole number of days"):
        replan(DAIRY, PLAN, at)


def test_the_rest_of_a_plan_is_a_plan_for_the_new_instance():
    instances = [load("plant-month"), *(awkward(seed, RULES) for seed in range(60))]
    checked = 0
    for instance in instances:
        if (plan := construct(instance, 0.3, effort=0)) is None:
            continue
        whole = strict_verdict(instance, plan)
        for at in range(1, whole.makespan + 2):
            later = replan(instance, plan, at)
            assert from_document(to_document(later), "later") == later
            assert strict_verdict(later, rest_of(plan, at)).leftover == whole.leftover
            checked += 1
    assert checked > 50


def rest_of(plan, at):
    """The steps from `at` on, less the quarantines of lots that were held by then."""
    held, steps = {}, []
    for step in sorted(plan.steps, key=lambda step: step.start):
        key, quantity = (step.site, step.product), step.quantity
        if step.start < at:
            change = {"produce": quantity, "quarantine": -quantity}.get(step.action, 0)
            held[key] = held.get(key, 0) + change
            continue
        if step.action == "quarantine":
            arriving = min(quantity, held.get(key, 0))
            held[key], quantity = held.get(key, 0) - arriving, quantity - arriving
        if quantity:
            steps.append(replace(step, start=step.start - at, quantity=quantity))
    return Plan(tuple(steps))


@pytest.mark.parametrize("seed", [1, 3])
def test_replanning_an_optimal_plan_finishes_on_the_same_day(seed):
    def optimal(instance):
        plan = plans_from(Milp(), instance)[-1]
        return plan, strict_verdict(instance, plan).makespan

    instance = synthesise(2, 2, 1, seed, RULES)
    plan, makespan = optimal(instance)
    for at in range(makespan + 1):
        assert at + optimal(replan(instance, plan, at))[1] == makespan, at
