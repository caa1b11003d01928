from decimal import Decimal

import pytest
from builder_cases import instance_of
from rule_cases import case

from dairyplan import check_plan, parse_plan
from dairyplan.model.plan import Lot

PRINTED = """
0: (keep-fresh yoghurt-q8-lot1) [3]
0.001: (produce near yoghurt-q8-lot1 line_near_yoghurt released raw-1 every-site every-site) [1]
1.002: (send near-van-1 near shop yoghurt-q7_5-lot1-1 yoghurt-q8-lot1 yoghurt-q8-lot1 yard_shop) [1]
"""


@pytest.mark.parametrize("spell", [str, str.upper])
def test_names_give_product_tonnes_and_lot(spell):
    plan = parse_plan(spell(PRINTED), case("fresh-enough"))
    assert not plan.unreadable
    assert [(s.action, s.product, s.quantity, s.line) for s in plan.steps] == [
        ("produce", "yoghurt", 8, 3),
        ("send", "yoghurt", Decimal("7.5"), 4),
    ]
    assert plan.steps[1].lots == (Lot("yoghurt", Decimal("5.001"), Decimal("7.5")),)


@pytest.mark.parametrize(
    ("old", "new", "kind"),
    [
        ("yoghurt-q7_5", "kefir-q7_5", "unknown-name"),
        ("q7_5", "q9", "stock"),
        ("q7_5", "q0", "bad-step"),
        ("q7_5", "q" + "9" * 150, "bad-step"),
        ("q7_5", "q7_x", "bad-step"),
        ("lot1-1", "by" + "9" * 150 + "-1", "bad-step"),
    ],
)
def test_a_damaged_name_is_a_violation(old, new, kind):
    instance = case("fresh-enough")
    verdict = check_plan(instance, parse_plan(PRINTED.replace(old, new), instance))
    assert kind in {violation.kind for violation in verdict.violations if violation.line == 4}


def test_a_product_may_be_called_like_a_lot():
    instance = instance_of("""
products: {a-q1-lot1: {}}
vehicle_types: {}
sites: {farm: {produces: {a-q1-lot1: 5}, demand: {a-q1-lot1: 5}}}
""")
    assert check_plan(instance, parse_plan("0: (produce farm a-q1-lot1 5)", instance)).valid


@pytest.mark.parametrize(
    ("parcel", "days", "valid"),
    [
        ("milk-q5-stock-1 yard_farm yard_shop", 2, True),
        ("milk-q5-stock-1 yard_farm yard_shop", 3, True),
        ("milk-q5-stock-1 yard_farm yard_shop", 4, False),
        ("milk q5", 3, False),
    ],
)
def test_a_send_by_lots_may_last_until_the_vehicle_is_home(parcel, days, valid):
    instance = instance_of("""
products: {milk: {}}
vehicle_types: {van: {capacity: {milk: 5}}}
sites: {farm: {stock: {milk: 5}, fleet: {van: 1}}, shop: {demand: {milk: 5}}}
routes: [{from: farm, to: shop, days: 2, return_days: 1}]
""")
    plan = parse_plan(f"0: (send farm-van-1 farm shop {parcel}) [{days}]", instance)
    verdict = check_plan(instance, plan)
    assert verdict.valid == valid
    assert not valid or verdict.makespan == 2
