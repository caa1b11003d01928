"""The rules of the base model, and the figures of a valid plan."""

from decimal import Context, Decimal, localcontext

import pytest
from tiny_dairy import GOOD, dairy, edited, found, judge, said, stocked, tonnes

from dairyplan.model.instance_files import load
from dairyplan.model.plan import Plan, Step
from dairyplan.validate.check import check_plan
from dairyplan.validate.reading.reader import read_plan


def test_figures_of_a_valid_plan():
    assert judge(GOOD).to_json() == {
        "valid": True,
        "steps": 6,
        "makespan": 7,
        "last_day": 8,
        "end_time": 7,
        "leftover": {"total": 0, "by_site": {}},
        "demand_met": {"dc": {"block": 6, "slices": 7}},
        "trips": 3,
        "tonne_km": 10 * 10 + 10 * 100 + 5 * 50,
        "cost": None,
        "km": 210,
        "co2_kg": 105,
        "expired": 0,
        "freshness": {"mean_age": 5.333333, "max_age": 6, "least_life_left": None},
        "made": 25,
        "line_days": [],
        "orders": [],
        "violations": [],
        "warnings": [],
    }


def test_leftover_counts_held_released_and_opening_stock():
    instance = dairy(dc={"stock": tonnes(slices=1.5)})
    verdict = judge(GOOD + "1: (produce a block 7)\n", instance)
    assert verdict.valid
    assert verdict.leftover_by_site == {"a": tonnes(block=7), "dc": tonnes(slices=1.5)}
    assert verdict.leftover == Decimal("8.5")


def test_makespan_is_free_of_epsilon_drift():
    verdict = judge(edited({6: "6.999: (send b-van-1 b dc slices 5)"}))
    assert (verdict.valid, verdict.makespan, verdict.end_time) == (True, 7, Decimal("7.999"))


def test_times_are_judged_as_written():
    assert found(edited({5: "5.001: (produce b slices 5)"})) == [("stock", 6)]


def test_either_word_for_a_trip_is_accepted():
    assert found(GOOD.replace("share", "send")) == found(GOOD.replace("send", "share")) == []


def test_a_plan_longer_than_the_horizon_is_valid_with_a_warning():
    verdict = judge(GOOD, dairy(horizon=6))
    assert verdict.valid
    assert verdict.warnings == ("The plan takes 7 days, more than the horizon of 6.",)
    assert not judge(GOOD, dairy(horizon=7)).warnings


def test_demand_is_met_from_the_time_it_stays_met():
    instance = dairy(
        a={"stock": tonnes(block=10)},
        b={"stock": tonnes(block=4), "demand": tonnes(block=4)},
        dc={"demand": {}},
    )
    verdict = judge("1: (produce b slices 1)\n3: (send a-van-1 a b block 2)", instance)
    assert verdict.demand_met == {"b": {"block": 4}}


@pytest.mark.parametrize(
    ("line", "text", "kind", "words"),
    [
        (1, "0: (prodcue a block 20)", "unknown-name", "Did you mean 'produce'?"),
        (1, "0: (produce aa block 20)", "unknown-name", "no site 'aa'. Did you mean 'a'?"),
        (1, "0: (produce Alpha block 20)", "unknown-name", "Did you mean 'a'?"),
        (1, "0: (produce a blok 20)", "unknown-name", "no product 'blok'. Did you mean 'block'?"),
        (3, "4: (share a-van-3 a b block 10)", "unknown-name", "a-van-1 to a-van-2"),
        (3, "4: (share a-van-1 a bb block 10)", "unknown-name", "no site 'bb'"),
        (3, "4: (share a-van-1 aa b block 10)", "unknown-name", "no site 'aa'"),
        (1, "-1: (produce a block 20)", "bad-step", "the start time -1 is negative"),
        (4, "-4: (send a-van-2 a dc block 10)", "bad-step", "negative"),
        (1, "0: (produce a block 0)", "bad-step", "0 t is not positive"),
        (2, "1: (quarantine a block -20)", "bad-step", "-20 t is not positive"),
        (1, "0: (produce a block)", "bad-step", "takes 3 arguments, but this one has 2"),
        (1, "0: (produce a block 20 x y)", "bad-step", "(produce SITE PRODUCT TONNES)"),
        (3, "4: (share a b block 10)", "bad-step", "(share VEHICLE FROM TO PRODUCT TONNES)"),
        (2, "1: (quarantine a block 20) [4]", "duration", "lasts 3 days, not 4. Write [3]"),
        (1, "0: (produce a block 20) [1.001]", "duration", "lasts 1 day, not 1.001"),
        (1, "0: (produce a block 25)", "production-capacity", "at most 20 t of Block cheese"),
        (1, "0: (produce b block 20)", "production-capacity", "Beta does not make Block cheese"),
        (4, "4: (send a-van-2 a dc block 12)", "vehicle-capacity", "the other 2 t"),
        (4, "4: (send a-cart-1 a dc block 10)", "vehicle-capacity", "cannot carry Block cheese"),
        (4, "4: (send b-van-1 a dc block 10)", "route", "is based at Beta"),
        (6, "6: (send b-van-1 b a slices 5) [1]", "route", "no route from Beta to Alpha"),
        (4, "4: (send a-van-1 a dc block 10)", "double-booked", "use a-van-2, which is free"),
        (
            5,
            "5: (produce b slices 6)",
            "stock",
            "takes 12 t. Send 2 t more to Beta, or make at most 5 t",
        ),
        (2, "0.5: (quarantine a block 20)", "stock", "0 t of Block cheese waiting for quarantine"),
        (7, "6: (quarantine b slices 5) [1]", "stock", "Sliced cheese has no quarantine"),
    ],
)
def test_one_mistake_gives_one_message(line, text, kind, words):
    plan = edited({line: text})
    assert found(plan) == [(kind, line)]
    assert words in said(plan)


def test_a_step_too_early_is_told_what_it_waits_for():
    plan = edited({4: "3: (send a-van-2 a dc block 10)"})
    assert said(plan, dairy(a={"stock": tonnes(block=2.4)})) == (
        "Alpha has 2.4 t of Block cheese released at time 3, but this trip loads 10 t. "
        "The next 20 t leave quarantine at time 4 (line 2). Start then, or load at most 2.4 t."
    )
    assert judge(plan).violations[0].time == 3


def test_an_unmet_demand_gives_the_amounts():
    plan = edited({4: "4: (send a-van-2 a dc block 7.5)"})
    assert said(plan) == (
        "Depot ends with 7.5 t of Block cheese released, but needs 10 t: 2.5 t short. "
        "Send 2.5 t more to Depot."
    )
    assert judge(plan).demand_met["dc"] == {"block": None, "slices": 7}


def test_held_stock_does_not_meet_a_demand():
    instance = dairy(a={"demand": tonnes(block=5)}, dc={"demand": {}})
    assert "5 t made at Alpha never go into quarantine" in said("0: (produce a block 5)", instance)


def test_a_vehicle_is_busy_on_its_way_back():
    instance = dairy(b={"stock": tonnes(slices=9)}, dc={"demand": {}})
    trips = "0: (send b-van-1 b dc slices 1)\n{}: (send b-van-1 b dc slices 1)"
    assert "until time 2, drive back included" in said(trips.format(1.999), instance)
    assert judge(trips.format(2), instance).valid
    assert judge(trips.format(2), instance).makespan == 3


def test_every_step_that_starts_on_a_busy_line_is_reported():
    runs = "0: (produce a block 1)\n0: (produce a block 2)\n0.5: (produce a block 3)"
    assert found(runs, stocked(0)) == [("double-booked", 2), ("double-booked", 3)]


@pytest.mark.parametrize(("quantity", "valid"), [("10.000001", True), ("10.0000011", False)])
def test_a_limit_may_be_missed_by_one_gram(quantity, valid):
    trip = f"0: (send a-van-1 a dc block {quantity})"
    assert judge(trip, stocked(50)).valid == valid
    assert judge("0: (send a-van-1 a dc block 10)", stocked(50, demand=quantity)).valid == valid
    assert judge(trip.replace("10.", "5."), stocked(5)).valid == valid


def test_the_gram_does_not_add_up():
    trips = "\n".join(f"{2 * n}: (send a-van-1 a dc block 1.0000006)" for n in range(2))
    assert found(trips, stocked(2)) == [("stock", 2)]
    dust = "\n".join(f"{2 * n}: (send a-van-1 a dc block 0.000001)" for n in range(3))
    assert found(dust, stocked(0)) == [("stock", 2)]


def test_a_solvers_rounding_leaves_nothing_over():
    verdict = judge(edited({1: "0: (produce a block 20.000000000000004)"}))
    assert (verdict.valid, verdict.leftover) == (True, 0)


def test_the_callers_decimal_context_does_not_matter():
    with localcontext(Context(prec=2)):
        assert found("0: (send a-van-1 a dc block 5.00001)", stocked(5)) == [("stock", 1)]


def test_an_empty_plan_is_reported():
    verdict = judge("; nothing yet\n")
    assert [violation.kind for violation in verdict.violations] == ["demand", "demand"]
    assert verdict.violations[0].message.startswith("the plan has no steps")


def test_an_empty_plan_is_valid_where_nothing_is_needed():
    verdict = judge("", dairy(dc={"stock": tonnes(block=10, slices=5)}))
    assert (verdict.valid, verdict.makespan) == (True, 0)
    assert "no steps" in verdict.warnings[0]


@pytest.mark.parametrize("number", ["NaN", "sNaN", "Infinity", "1e999999", "1e-999999", "1e12"])
@pytest.mark.parametrize("field", ["start", "quantity", "duration"])
def test_steps_made_in_python_are_held_to_the_limits(field, number):
    numbers = {"start": Decimal(0), "quantity": Decimal(1), field: Decimal(number)}
    step = Step(action="produce", site="a", product="block", **numbers)
    (violation,) = check_plan(stocked(0), Plan((step,))).violations
    assert violation.kind == ("duration" if field == "duration" else "bad-step")
    assert violation.step == 0
    assert len(violation.message) < 100


def test_the_published_optimum_books_a_forklift_twice(published_plans):
    instance = load("case-study")
    verdict = check_plan(instance, read_plan(published_plans / "published-base.plan", instance))
    assert [(v.kind, v.time) for v in verdict.violations] == [
        ("double-booked", 13),
        ("double-booked", 23),
    ]
    assert all(violation.message.startswith("f4-t4-2") for violation in verdict.violations)
    assert (verdict.steps, verdict.makespan, verdict.leftover) == (157, 25, 0)


def test_the_published_reduced_fleet_plan_is_valid(published_plans):
    instance = load("reduced-fleet")
    plan = read_plan(published_plans / "published-reduced-fleet.plan", instance)
    verdict = check_plan(instance, plan)
    assert (verdict.valid, verdict.makespan, verdict.leftover) == (True, 27, 0)
