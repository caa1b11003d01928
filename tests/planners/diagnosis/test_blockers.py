"""A reason for an impossible order is given only if lifting it helps."""

from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest
from exact_runs import dairy
from rule_cases import case, with_site

from dairyplan import load
from dairyplan.planners.diagnosis.shortfall import order_shortfalls


def wanting(tonnes, due, plant=None, centre=None, product=None, **keys):
    order = {"site": "dc", "product": "cheese", "quantity": tonnes, "due": due}
    return dairy(plant, centre or {}, product, orders=[order], **keys)


def line(**making):
    return {"produces": {}, "lines": {"vat": {"hours": 8, "makes": {"cheese": making}}}}


REASONS = {
    "The vehicle f-van-1 is closed from time 1 to time 4.": (
        wanting(10, 4, closed=[{"vehicle": "f-van-1", "from": 1, "to": 4}]),
        wanting(10, 4),
    ),
    "f is closed from time 0 to time 3.": (
        wanting(10, 4, closed=[{"site": "f", "to": 3}]),
        wanting(10, 4),
    ),
    "f makes only 2 t of cheese a day.": (
        wanting(10, 4, {"produces": {"cheese": 2}}),
        wanting(10, 4, {"produces": {"cheese": 4}}),
    ),
    "f has too few vehicles on the days that count.": (
        wanting(30, 2, {"stock": {"cheese": 30}}),
        wanting(30, 2, {"stock": {"cheese": 30}, "fleet": {"van": 2}}),
    ),
    "dc has room for only 5 t of cheese.": (
        wanting(20, 5, centre={"storage": {"cheese": 5}}),
        wanting(20, 5, centre={"storage": {"cheese": 10}}),
    ),
    "The store cold at dc is too small.": (
        wanting(20, 5, centre={"stores": {"cold": {"capacity": 5, "holds": ["cheese"]}}}),
        wanting(20, 5, centre={"stores": {"cold": {"capacity": 10, "holds": ["cheese"]}}}),
    ),
    "The line vat at f lacks 3 h by then.": (
        wanting(10, 2, line(rate=1, setup_hours=1)),
        wanting(10, 2, line(rate=2, setup_hours=1)),
    ),
    "cheese keeps 1 day, so earlier lots cannot serve.": (
        wanting(20, 5, product={"shelf_life": 1}),
        wanting(20, 5, product={"shelf_life": 2}),
    ),
}


@pytest.mark.parametrize("reason", REASONS)
def test_the_reason_is_named_and_lifting_it_helps(reason):
    blocked, lifted = REASONS[reason]
    (short,) = order_shortfalls(blocked, 20)
    # Without room at the centre, more vans on the last day would do too.
    also = {"f has too few vehicles on the days that count."} if "dc " in reason else set()
    assert {each for each in REASONS if each in short.message} == {reason, *also}
    assert order_shortfalls(lifted, 20) == []


def test_a_closed_truck_is_not_blamed_on_shelf_life():
    path = Path(__file__).parents[2] / "cases" / "trials" / "truck-in-the-workshop.yaml"
    (short,) = order_shortfalls(load(path), 20)
    assert short.message.endswith(
        "earliest. The vehicle dairy-truck-1 is closed from time 3 to time 8."
    )


def test_the_hours_lacking_count_the_best_order_of_the_day():
    instance = case("three-on-a-filler")
    filler = replace(instance.sites["dairy"].lines["filler"], hours=Decimal("6.25"))
    (short,) = order_shortfalls(with_site(instance, "dairy", lines={"filler": filler}), 20)
    assert "The line filler at dairy lacks 0.75 h by then." in short.message
