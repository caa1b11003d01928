"""Use-by times, named lots and what is thrown away."""

from dataclasses import replace
from decimal import Decimal

import pytest
from rule_cases import PLANS, case, faults, naming, solved, with_product, with_site
from tiny_dairy import edited, tonnes

from dairyplan import check_plan, explain, flow_graph, parse_plan
from dairyplan.model.instance import Arrival, Order

TEN = Decimal(10)


@pytest.mark.parametrize(("name", "days"), list(zip(PLANS, (6, 9, 3, 2, 9, 4), strict=True)))
def test_the_worked_plans_are_valid(name, days):
    verdict = check_plan(*solved(name))
    assert (verdict.violations, verdict.makespan) == ((), days)


def test_a_lot_that_comes_with_too_little_life_does_not_count():
    instance = case("fresh-enough")
    plan = parse_plan(
        "0: (produce far yoghurt 40)\n1: (send far-van-1 far shop yoghurt 40)", instance
    )
    assert faults(instance, plan) == [
        (
            "shelf-life",
            2,
            "shop gets 40 t of yoghurt (from line 2) with a use-by of time 5 at time 4, but its "
            "demand needs 2 days of life left: 1 day of life lacking. "
            "Supply 40 t that are fresher, or bring them by a quicker way.",
        )
    ]
    both = replace(plan, steps=plan.steps + solved("fresh-enough")[1].steps)
    verdict = check_plan(instance, both)
    assert (verdict.valid, verdict.leftover, verdict.expired) == (True, 40, 0)
    assert verdict.demand_met == {"shop": {"yoghurt": 6}}


def test_an_order_needs_its_life_left_when_it_is_due():
    instance = case("not-too-soon")
    early = edited({1: "5: (produce dairy cream 10)"}, PLANS["not-too-soon"])
    ((kind, _, words),) = faults(instance, early)
    assert kind == "shelf-life"
    assert "use-by of time 11, but the order due at time 10 needs 2 days of life left" in words
    assert "1 day of life lacking" in words


def test_what_nothing_takes_is_thrown_away():
    instance, plan = solved("not-too-soon")
    verdict, explanation = check_plan(instance, plan), explain(instance, plan)
    assert (verdict.expired, verdict.leftover, verdict.freshness.least_life_left) == (10, 10, 2)
    assert explanation.expiries == (("dairy", "cream", 3, 10),)
    assert [(d.life_left, d.life_needed) for d in explanation.deliveries] == [(2, 2)]
    assert flow_graph(instance, plan).edges["arrival-0", "expired-0"]["use_by"] == 3


def test_a_lot_that_outlives_the_plan_is_left_over_but_not_expired():
    instance, plan = solved("not-too-soon")
    instance = replace(instance, arrivals=(Arrival("dairy", "cream", TEN, 9, use_by=11),))
    verdict = check_plan(instance, plan)
    assert (verdict.valid, verdict.expired, verdict.leftover) == (True, 0, 10)


def test_what_is_thrown_away_frees_its_room_and_stops_waiting():
    instance = with_site(case("not-too-soon"), "dairy", storage=tonnes(cream=10))
    plan = solved("not-too-soon")[1]
    for use_by, wait, kinds in ((7, 7, []), (8, 8, ["storage"]), (7, 6, ["max-wait"])):
        old = (Arrival("dairy", "cream", TEN, 0, use_by=use_by),)
        changed = with_product(replace(instance, arrivals=old), "cream", max_wait=wait)
        assert [kind for kind, _, _ in faults(changed, plan)] == kinds


def test_a_trip_must_end_by_the_use_by_and_is_blamed_alone():
    instance = case("not-too-soon")
    ((kind, line, words),) = faults(instance, "3: (send dairy-van-1 dairy shop cream 10)")
    assert (kind, line) == ("shelf-life", 1)
    assert "(arrival 1) with a use-by of time 3 at dairy, but ends at time 4: 1 day" in words
    assert "Start by time 2" in words


def test_a_run_may_take_a_lot_at_its_use_by():
    instance = with_product(case("cream-from-skim"), "cream", shelf_life=1)
    assert faults(instance, PLANS["cream-from-skim"]) == []
    late = edited({3: "2.5: (produce dairy dessert 10)", 5: ""}, PLANS["cream-from-skim"])
    late += "4: (send dairy-van-2 dairy shop dessert 10)"
    assert [fault[:2] for fault in faults(instance, late)] == [("shelf-life", 3)]


def test_one_old_lot_is_one_mistake_however_many_orders_it_fails():
    orders = tuple(Order("shop", "cream", Decimal(5), due) for due in (13, 14))
    ((_, _, words),) = faults(replace(case("not-too-soon"), orders=orders), PLANS["not-too-soon"])
    assert "too old for the order for cream at shop at time 14" in words


def test_a_shortage_in_tonnes_is_no_matter_of_life():
    instance = case("not-too-soon")
    instance = replace(instance, arrivals=(replace(instance.arrivals[0], quantity=Decimal(4)),))
    ((kind, _, words),) = faults(instance, "8: (send dairy-van-1 dairy shop cream 10)")
    assert kind == "stock"
    assert "has 0 t of cream released at time 8" in words
    assert "4 t expired there at time 3" in words


def test_without_names_the_earliest_use_by_goes_first():
    instance = case("newest-goes-far")
    assert [kind for kind, _, _ in faults(instance, PLANS["newest-goes-far"])] == ["shelf-life"]


def test_the_order_of_lines_does_not_decide_who_gets_which_lot():
    instance = replace(case("newest-goes-far"), closed=())
    lines = PLANS["newest-goes-far"].replace("1: ", "0: ").splitlines()
    assert faults(instance, "\n".join(lines)) == faults(instance, "\n".join(lines[::-1])) == []


@pytest.mark.parametrize(
    ("lot", "kind", "words"),
    [
        (("milk", 7, 10), "stock", "with a use-by of time 4 or a use-by of time 8"),
        (("milk", None, 10), "stock", "0 t of milk with no use-by"),
        (("milk", 8, 11), "bad-step", "names 11 t of milk, but takes only 10 t"),
        (("milk", 8, -1), "bad-step", "out of range"),
        (("milk", "NaN", 1), "bad-step", "out of range"),
        (("mlik", 8, 10), "unknown-name", "Did you mean 'milk'?"),
    ],
)
def test_a_wrongly_named_lot_is_one_mistake(lot, kind, words):
    instance, plan = solved("newest-goes-far")
    (fault,) = faults(instance, naming(plan, 0, lot))
    assert fault[:2] == (kind, 1)
    assert words in fault[2]


def test_slack_ends_where_life_does():
    instance = replace(case("newest-goes-far"), closed=())
    long = "0: (send dairy-van-2 dairy near milk 10)\n9: (send dairy-van-2 dairy near milk 1)\n"
    instance = replace(instance, arrivals=(*instance.arrivals, Arrival("dairy", "milk", TEN, 9)))
    plan = parse_plan(long + "1: (send dairy-van-1 dairy far milk 10)", instance)
    assert explain(instance, plan).slack == (3, 0, 0)
