from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from builder_cases import awkward, instance_of, plans_from, strict_verdict

from dairyplan import check_plan, replan
from dairyplan.generator.synth import synthesise
from dairyplan.model.document import from_document, to_document
from dairyplan.model.errors import InputError
from dairyplan.model.instance import RULES, Arrival, Closure, Order
from dairyplan.model.instance_files import load
from dairyplan.model.plan import Plan
from dairyplan.planners.exact.planner import Milp
from dairyplan.planners.schedule.planner import construct
from dairyplan.replanning import roll_forward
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
        Arrival("dairy", "cheese", 10, 0, held=True),
        Arrival("shop", "cheese", 10, 1),  # on the road
        Arrival("dairy", "cheese", 5, 2, stored_from=0),  # in quarantine
        Arrival("shop", "cheese", 2, 4),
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
    with pytest.raises(InputError, match="valid up to Sat 2027-03-06") as caught:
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
            assert (
                strict_verdict(later, roll_forward(instance, plan, at).rest).leftover
                == whole.leftover
            )
            checked += 1
    assert checked > 50


@pytest.mark.parametrize("seed", [1, 3])
def test_replanning_an_optimal_plan_finishes_on_the_same_day(seed):
    def optimal(instance):
        plan = plans_from(Milp(), instance)[-1]
        return plan, strict_verdict(instance, plan).makespan

    instance = synthesise(2, 2, 1, seed, RULES)
    plan, makespan = optimal(instance)
    for at in range(makespan + 1):
        assert at + optimal(replan(instance, plan, at))[1] == makespan, at


def test_a_lot_that_the_plan_leaves_held_stays_held():
    instance = instance_of("""
        products: {skim: {byproducts: {whey: 0.5}}, whey: {quarantine: 1, max_wait: 1}}
        vehicle_types: {van: {capacity: {skim: 10}}}
        sites: {dairy: {produces: {skim: 10}, fleet: {van: 1}}, depot: {demand: {skim: 50}}}
        routes: [{from: dairy, to: depot, days: 1}]
    """)
    later = replan(instance, plans_from(Milp(), instance)[-1], 2)
    assert Arrival("dairy", "whey", 10, 0, held=True) in later.arrivals
    later = replace(later, closed=(Closure("dairy", end=2),))
    assert strict_verdict(later, plans_from(Milp(), later)[-1]).makespan == 6


PLANT = instance_of("""
    objective: cost
    products: {plain: {same_day: true, shelf_life: 5, waste_cost: 1}, cocoa: {holding_cost: 1}}
    vehicle_types: {van: {capacity: {plain: 40}}}
    sites:
      dairy:
        fleet: {van: 1}
        lines:
          filler:
            hours: 8
            makes: {plain: 4, cocoa: 2}
            changeovers: [{from: cocoa, to: plain, hours: 3}]
      shop: {customer: true}
      school: {customer: true}
    routes: [{from: dairy, to: [shop, school], days: 1}, {from: dairy, to: shop, days: 2}]
    orders:
      - {id: A, site: shop, product: plain, quantity: 30, from: 1, due: 5}
      - {id: B, site: school, product: plain, quantity: 2, from: 1, due: 4}
""")
WEEK = """
    0: (produce dairy cocoa 10)
    1: (produce dairy plain 32)
    1: (send dairy-van-1 dairy shop plain 20)
    1: (send dairy-van-1 dairy school plain 2)
    3: (send dairy-van-1 dairy shop plain 10)
"""


@pytest.mark.parametrize(
    ("text", "at", "product"),
    [(WEEK, 0, None), (WEEK, 1, "plain"), (WEEK, 2, "plain"), (WEEK.split("1:")[0], 1, "cocoa")],
)
def test_each_line_stays_set_up(text, at, product):
    later = replan(PLANT, parse_plan(text, PLANT), at)
    assert later.sites["dairy"].lines["filler"].set_up_for == product


def test_customers_keep_what_they_have_got():
    plan = parse_plan(WEEK, PLANT)
    assert replan(PLANT, plan, 3).orders == (Order("shop", "plain", 10, 2, earliest=0, id="A"),)
    for at in range(7):
        later = replan(PLANT, plan, at)
        assert from_document(to_document(later), "later") == later
        assert check_plan(later, roll_forward(PLANT, plan, at).rest).violations == ()
