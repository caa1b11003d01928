"""Costs and distances."""

from dataclasses import replace
from decimal import Decimal

from objective_cases import SLOW
from rule_cases import case, solved, with_product

from dairyplan import check_plan, explain, load, parse_plan, read_plan
from dairyplan.validate.verdict import Cost


def test_haste_costs():
    instance, plan = solved("haste-costs")
    verdict = check_plan(instance, plan)
    assert (verdict.cost, verdict.cost.total, verdict.km) == (Cost(600, 65, 0), 665, 500)
    assert [use.cost for use in explain(instance, plan).vehicles] == [250, 350]
    assert check_plan(instance, parse_plan(SLOW, instance)).cost.total == 310


def test_holding_is_charged_by_whole_days_where_there_is_no_demand():
    instance = with_product(case("haste-costs"), "butter", holding_cost=Decimal(3))
    for text in (SLOW, SLOW.replace("2:", "2.9:")):
        assert check_plan(instance, parse_plan(text, instance)).cost.holding == 3 * 5


def test_holding_runs_through_quarantine_and_until_the_order_or_the_use_by():
    instance = with_product(case("not-too-soon"), "cream", holding_cost=Decimal(1))
    instance, plan = solved("not-too-soon", instance)
    assert explain(instance, plan).costs == (("dairy", "cream", 0, 40), ("shop", "cream", 0, 10))
    assert explain(instance, plan).cost_parts == (
        ("dairy", "cream", 0, 40, 0, 0),
        ("shop", "cream", 0, 10, 0, 0),
    )


def test_a_route_without_km_adds_no_cost_for_them_and_says_so():
    instance, plan = solved("haste-costs")
    routes = (replace(instance.routes[0], km=None), instance.routes[1])
    verdict = check_plan(replace(instance, routes=routes, notes=("A note.",)), plan)
    assert (verdict.cost.transport, verdict.km) == (400, None)
    assert verdict.warnings == (
        "A note.",
        "The cost leaves out the kilometres from east to shop: give each route its km.",
    )


def test_the_age_of_a_just_in_time_month(cases):
    """What it makes is at most 8 days old. Opening stock gets to be 9."""
    instance = load(cases / "orders" / "order-book.yaml")
    plan = read_plan(cases / "orders" / "order-book-just-in-time.plan", instance)
    verdict = check_plan(instance, plan)
    assert verdict.valid
    assert (round(verdict.freshness.mean_age, 1), verdict.freshness.max_age) == (Decimal("4.4"), 9)
