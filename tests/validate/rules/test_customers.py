"""Customers, rounds, stores, waste and safety stock, on cases worked out on paper."""

import pytest
from builder_cases import instance_of

from dairyplan import check_plan, explain, parse_plan, read_plan, write_plan

TOWN = """
products: {milk: {shelf_life: 6}, cream: {}}
vehicle_types:
  van: {capacity: {milk: 10, cream: 10}, cost_per_trip: 40, cost_per_km: 1}
sites:
  dairy: {stock: {milk: 12, cream: 5}, fleet: {van: 2}}
  shop: {customer: true}
  school: {customer: true}
  farm: {customer: true}
routes:
  - {from: dairy, to: shop, days: 1, km: 50}
  - {from: dairy, to: school, days: 1, km: 60}
  - {from: dairy, to: farm, days: 1, km: 5}
  - {name: town, from: dairy, to: [shop, school], days: 1, km: 75}
  - {name: slow, from: dairy, to: [shop, school], days: 2, km: 10}
orders:
  - {id: A-1041, site: shop, product: milk, quantity: 4, due: 2}
  - {id: A-1042, site: school, product: milk, quantity: 3, from: 2, due: 3}
"""
SHOP = "1: (send dairy-van-1 dairy shop milk 4)"
SCHOOL = "1: (send dairy-van-1 dairy school milk 3)"
ROUND = f"{SHOP}\n{SCHOOL}"


def judged(plan, text=TOWN):
    instance = instance_of(text)
    return check_plan(instance, parse_plan(plan, instance))


def kinds(plan, text=TOWN):
    return [violation.kind for violation in judged(plan, text).violations]


def said(plan, text=TOWN):
    return " ".join(f"{v.message} {v.fix}" for v in judged(plan, text).violations)


def test_one_round_serves_two_customers():
    verdict = judged(ROUND)
    assert (verdict.violations, verdict.warnings) == ((), ())
    assert (verdict.trips, verdict.km, verdict.cost.total) == (1, 75, 115)
    assert verdict.to_json()["orders"][1] == {
        "id": "A-1042", "site": "school", "product": "milk", "due": 3, "tonnes": 3,
        "delivered_at": 2, "life_left": 4,
    }  # fmt: skip
    assert verdict.freshness.max_age == 2


def test_a_trip_takes_the_shortest_route_with_its_stops_unless_it_names_one():
    assert judged(f"{SHOP}\n2{SCHOOL[1:]}").km == 110
    slow = judged(ROUND.replace("1:", "0:") + " route: Slow")
    assert (slow.valid, slow.km, slow.makespan) == (True, 10, 2)
    assert "Name 'shop', 'town' or 'slow'" in said(f"{SHOP} route: north\n{SCHOOL}")
    assert kinds(f"{SHOP} route: shop\n{SCHOOL}") == ["route"]


def test_stops_need_a_round_and_products_a_mixed_vehicle():
    farm = TOWN + "  - {site: farm, product: milk, quantity: 1, due: 2}\n"
    assert kinds(f"{ROUND}\n1: (send dairy-van-1 dairy farm milk 1)", farm) == ["route"]
    cream = TOWN + "  - {site: shop, product: cream, quantity: 3, due: 2}\n"
    plan = f"{ROUND}\n1: (send dairy-van-1 dairy shop cream 3)"
    assert kinds(plan, cream) == ["double-booked"]
    assert kinds(plan, cream.replace("cost_per_km: 1", "mixed: true")) == []
    assert kinds(ROUND, TOWN.replace("milk: 10", "milk: 6")) == ["vehicle-capacity"]


@pytest.mark.parametrize(
    ("plan", "expected", "words"),
    [
        (f"0{SHOP[1:]}\n{SCHOOL}", ["refused", "order"], "Deliver it at time 2, for order A-1041."),
        (f"{SHOP}\n3{SCHOOL[1:]}", ["refused", "order"], "between time 2 and time 3"),
        (
            ROUND.replace("milk 4", "milk 5"),
            ["refused"],
            "take only 4 t of this load. Send 1 t less.",
        ),
        (ROUND.replace("milk 4", "milk 3"), ["order"], "order A-1041, which is for 4 t: 1 t short"),
        (f"{ROUND}\n0: (send dairy-van-2 dairy shop cream 1)", ["refused"], "it has ordered none"),
    ],
)
def test_a_customer_takes_its_orders_and_nothing_else(plan, expected, words):
    assert kinds(plan) == expected
    assert words in said(plan)


def test_an_order_may_come_in_parts():
    instance = instance_of(TOWN)
    plan = parse_plan(f"{SHOP}\n{SCHOOL[:-2]}1)\n2{SCHOOL[1:-2]}2)", instance)
    verdict = check_plan(instance, plan)
    assert (verdict.valid, verdict.orders[1].delivered_at, verdict.orders[1].life_left) == (
        True,
        3,
        3,
    )
    assert explain(instance, plan).slack == (0, 0, 0)


def test_life_is_judged_on_arrival():
    choosy = TOWN.replace("from: 2, due: 3", "from: 2, due: 3, min_life: 4")
    assert kinds(ROUND, choosy) == []
    late = f"{SHOP}\n2{SCHOOL[1:]}"
    assert kinds(late, choosy) == ["refused", "shelf-life"]
    assert "3 days of life left, and order A-1042 needs 4" in said(late, choosy)


def test_the_fresh_lot_goes_to_the_order_that_needs_it():
    text = """
        products: {milk: {shelf_life: 9}}
        sites: {shop: {customer: true}}
        arrivals:
          - {site: shop, product: milk, quantity: 1, at: 1}
          - {site: shop, product: milk, quantity: 1, at: 2, use_by: 3}
        orders:
          - {site: shop, product: milk, quantity: 1, from: 1, due: 2}
          - {site: shop, product: milk, quantity: 1, from: 1, due: 3, min_life: 5}
    """
    verdict = judged("", text)
    assert (verdict.valid, [order.delivered_at for order in verdict.orders]) == (True, [2, 1])


@pytest.mark.parametrize("ending", [".plan", ".csv", ".json", ".xlsx"])
def test_every_format_keeps_the_route(ending, tmp_path):
    instance = instance_of(TOWN)
    write_plan(
        parse_plan(ROUND.replace("1:", "0:") + " route: slow", instance),
        instance,
        tmp_path / f"p{ending}",
    )
    verdict = check_plan(instance, read_plan(tmp_path / f"p{ending}", instance))
    assert (verdict.violations, verdict.warnings, verdict.km) == ((), (), 10)


PLANT = """
products:
  raw: {shelf_life: 1, waste_cost: 30}
  powder: {inputs: {raw: 10}, shortfall_cost: 5}
  cheese: {quarantine: 2}
sites:
  dairy:
    produces: {powder: 1, cheese: 4}
    stock: {raw: 20}
    stores: {dry: {capacity: 8, holds: {powder: 2, cheese: 1.5}}}
    safety_stock: {powder: 1.5}
orders:
  - {site: dairy, product: raw, quantity: 4, due: 0}
  - {site: dairy, product: powder, quantity: 0.5, due: 2}
  - {site: dairy, product: powder, quantity: 0, due: 3}
"""


def test_waste_and_shortfall_are_part_of_the_cost():
    cost = judged("0: (produce dairy powder 1)", PLANT).to_json()["cost"]
    # 6 t of milk expire. The powder is 1.5, 0.5 and 1 t short on the three days.
    assert (cost["waste"], cost["shortfall"], cost["total"]) == (180, 15, 195)


def test_a_store_counts_each_product_by_its_room():
    plan = "0: (produce dairy powder 1)\n0: (produce dairy cheese 4)"
    assert kinds(plan, PLANT) == []
    assert said(plan, PLANT.replace("capacity: 8", "capacity: 6.5")) == (
        "the store dry at dairy holds 8 at time 1, but can store only 6.5."
        " Make 1 t of cheese less or later, or move that much out by then."
    )


def test_a_held_arrival_needs_its_quarantine():
    text = """
        products: {cheese: {quarantine: 2, max_wait: 0}}
        sites: {dairy: {}}
        arrivals: [{site: dairy, product: cheese, quantity: 3, at: 0, held: true}]
        orders: [{site: dairy, product: cheese, quantity: 3, due: 4}]
    """
    assert kinds("", text) == ["order"]
    assert kinds("2: (quarantine dairy cheese 3)", text) == []
