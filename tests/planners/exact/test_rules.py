"""Each plant rule, worked out on paper. Without any, `dairy()` ends at 4: runs at 0, 1 and 2."""

from decimal import Decimal

import pytest
from exact_runs import assert_no_slack, dairy, run_milp, without_construction

from dairyplan.planners.diagnosis.shortfall import order_shortfalls
from dairyplan.planners.exact.bound import lower_bound


def arrival(site, quantity, at, **keys):
    return {"site": site, "product": "cheese", "quantity": quantity, "at": at, **keys}


def order(quantity, due):
    return {"site": "dc", "product": "cheese", "quantity": quantity, "due": due}


def tonnes(**tables):
    return {key: {"cheese": quantity} for key, quantity in tables.items()}


POSSIBLE = {
    "an arrival saves a trip": (dairy(arrivals=[arrival("dc", 10, 2)]), 3, 0),
    "a late arrival is not waited for": (dairy(arrivals=[arrival("dc", 10, 9)]), 4, 10),
    "a needed arrival is": (dairy({"produces": {}}, arrivals=[arrival("dc", 30, 9)]), 9, 0),
    "an order takes stock": (dairy(orders=[order(10, 2)]), 5, 0),
    "a far order is delivered early": (dairy(centre={}, orders=[order(20, 300)]), 3, 0),
    "a closed line": (dairy(closed=[{"site": "f", "from": 1, "to": 4}]), 7, 0),
    "the drive back may not be closed": (
        dairy(route={"return_days": 1}, closed=[{"vehicle": "f-van-1", "from": 2, "to": 3}]),
        8,
        0,
    ),
    "one lot at a time fits the store": (
        dairy(tonnes(storage=10), product={"quarantine": 2}),
        8,
        0,
    ),
    "the centre has room only after its order": (
        dairy(centre=tonnes(demand=10, storage=10), orders=[order(20, 8)]),
        9,
        0,
    ),
    "an overflow has to be carried off": (
        dairy(tonnes(storage=5), tonnes(demand=5), arrivals=[arrival("f", 15, 6)]),
        7,
        10,
    ),
    "a lot stays held so as not to age": (
        dairy(
            product={"quarantine": 1, "max_wait": 0},
            route={"return_days": 2},
            closed=[{"site": "f", "from": 3}],
        ),
        9,
        0,
    ),
    "stock that nobody needs must leave in time": (
        dairy(
            tonnes(stock=20) | {"fleet": {"van": 2}},
            tonnes(demand=10),
            product={"max_wait": 1},
            route={"days": 2},
        ),
        2,
        10,
    ),
    "only a short plan ends before the stock spoils": (
        dairy(tonnes(stock=90), product={"max_wait": 3}),
        3,
        60,
    ),
}

IMPOSSIBLE = {
    "due at time 1, is 20 t short.\nf has room for 5 t": dairy(
        tonnes(stock=25, storage=5), orders=[order(30, 1)]
    ),
    "is 10 t short. It could be met in full at time 4": dairy(orders=[order(30, 3)]),
    "f has room for 5 t of cheese, but would have to hold 5 t more at time 1": dairy(
        tonnes(stock=15, storage=5), route={"days": 2}, arrivals=[arrival("f", 5, 1)]
    ),
    "cheese may wait 1 day at f, but 70 t cannot be moved or used in time": dairy(
        tonnes(stock=90), product={"max_wait": 1}
    ),
    "dc needs 30 t of cheese, but stays 10 t short": dairy(
        closed=[{"vehicle": "f-van-1", "from": 3}]
    ),
}


@pytest.fixture(autouse=True)
def without_a_first_answer(monkeypatch):
    without_construction(monkeypatch)


@pytest.mark.parametrize("name", POSSIBLE)
def test_optimum_and_bound(name):
    instance, makespan, leftover = POSSIBLE[name]
    run = run_milp(instance)
    assert (run.verdict.makespan, run.verdict.leftover) == (makespan, leftover)
    assert run.lower_bound == lower_bound(instance, 60) == makespan
    assert_no_slack(instance, run.plan)
    assert order_shortfalls(instance, 60) == []


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("message", IMPOSSIBLE)
def test_the_impossible_is_proven_and_explained(message, cores):
    run = run_milp(IMPOSSIBLE[message], cores=cores)
    refusal = run.refusal
    assert run.lower_bound < 50, "the bound went on climbing instead"
    assert refusal.status == "infeasible"
    assert message in refusal.message


def shortfalls(instance):
    return [(s.order.due, s.short, s.earliest) for s in order_shortfalls(instance, 60)]


def test_earlier_orders_are_served_first():
    orders = [order(25, 4), order(20, 3), order(5, 20)]
    assert shortfalls(dairy(centre={}, orders=orders)) == [(4, 15, 6)]


def test_late_orders_queue_behind_each_other():
    orders = [order(Decimal("22.5"), 2), order(20, 3)]
    assert shortfalls(dairy(orders=orders)) == [(2, Decimal("12.5"), 5), (3, 10, 6)]


def test_an_order_that_can_never_be_met():
    instance = dairy({"produces": {}} | tonnes(stock=15), {}, orders=[order(20, 5)])
    assert shortfalls(instance) == [(5, 5, None)]
    assert "never" in order_shortfalls(instance, 60)[0].message


def test_half_a_van_does_not_help():
    """One trip has room for both orders, but carries one product."""
    instance = dairy(
        {"produces": {}, "stock": {"cheese": 9, "butter": 9}},
        {},
        products={"cheese": {}, "butter": {}},
        vehicle_types={"van": {"capacity": {"cheese": 10, "butter": 10}}},
        orders=[order(4, 1), order(3, 1) | {"product": "butter"}],
    )
    assert shortfalls(instance) == [(1, 3, 2)]


def test_the_message_and_json_of_a_shortfall():
    (found,) = order_shortfalls(dairy(start_date="2027-03-01", orders=[order(30, 3)]), 60)
    assert found.to_json() == {
        "site": "dc",
        "product": "cheese",
        "quantity": 30,
        "due": 3,
        "short": 10,
        "earliest": 4,
        "message": "The order for 30 t of cheese at dc, due at time 3 (2027-03-04), is 10 t short. "
        "It could be met in full at time 4 (2027-03-05) at the earliest.",
    }


def test_nothing_is_claimed_without_time_to_prove_it():
    assert order_shortfalls(dairy(orders=[order(30, 3)]), 0) == []
