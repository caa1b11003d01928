"""Loads that nobody uses, and lots that newer ones overtake."""

import pytest
from builder_cases import instance_of

from dairyplan import check_plan, parse_plan

SHOP = """
products: {milk: {shelf_life: 10}}
vehicle_types: {van: {capacity: {milk: 10}}}
sites:
  dairy: {stock: {milk: 9}, fleet: {van: 1}}
  shop: {storage: {milk: 0}}
routes: [{from: dairy, to: shop, days: 1}]
arrivals: [{site: dairy, product: milk, quantity: 3, at: 0, use_by: 2}]
orders: [{site: shop, product: milk, quantity: 5, due: 2, min_life: 6}]
"""
ROOMY = SHOP.replace("{milk: 0}", "{milk: 9}")
RAW = """
products: {raw: {shelf_life: 2, max_wait: 1}, cheese: {made_from: raw}}
sites: {dairy: {produces: {cheese: 10}}}
arrivals:
""" + "".join(f"  - {{site: dairy, product: raw, quantity: 10, at: {t}}}\n" for t in range(4))


def judged(text, plan):
    instance = instance_of(text)
    return check_plan(instance, parse_plan(plan, instance))


def test_a_lot_that_expires_on_arrival_needs_room():
    (violation,) = judged(SHOP, "1: (send dairy-van-1 dairy shop milk 8)").violations
    assert (violation.kind, violation.time, violation.line) == ("storage", 2, 1)
    assert "has 3 t of milk at time 2" in violation.message
    fresh = judged(SHOP, "1: (send dairy-van-1 dairy shop milk 5) lots: use by 10")
    assert (fresh.violations, fresh.warnings) == ((), ())


def test_a_lot_that_is_taken_at_its_use_by_needs_none():
    assert judged(
        SHOP.replace(", min_life: 6", ""), "1: (send dairy-van-1 dairy shop milk 5)"
    ).valid


def test_an_older_lot_that_expires_makes_room_for_a_new_one():
    plan = "0: (send dairy-van-1 dairy shop milk 3)\n1: (send dairy-van-1 dairy shop milk 8)"
    assert judged(SHOP.replace("{milk: 0}", "{milk: 3}"), plan).valid


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ("1: (send dairy-van-1 dairy shop milk 8)", "line 1 takes 3 t of milk to shop"),
        (
            "1: (send dairy-van-1 dairy shop milk 5) lots: use by 10\n"
            "3: (send dairy-van-1 dairy shop milk 4)",
            "line 2 takes 4 t of milk to shop",
        ),
    ],
)
def test_a_load_that_is_never_used_gets_a_warning(plan, words):
    verdict = judged(ROOMY, plan)
    assert verdict.valid
    assert verdict.warnings == (f"The trip on {words}, where it is never used.",)


def test_named_lots_that_let_an_older_one_wait_get_a_warning():
    runs = [f"{day}: (produce dairy cheese 10)" for day in (1, 2, 3)]
    verdict = judged(RAW, "\n".join(f"{run} lots: use by {t}" for t, run in enumerate(runs, 3)))
    assert verdict.valid
    assert "at dairy from time 0 waits 2 days, more than its max_wait of 1" in verdict.warnings[0]
    assert judged(RAW, "\n".join(runs)).warnings == ()
