"""Shared lines, recipes and mixed loads."""

from dataclasses import replace

from rule_cases import PLANS, case, faults, solved, with_product, with_site
from tiny_dairy import edited, tonnes

from dairyplan import check_plan, explain, parse_plan
from dairyplan.model.instance import Closure

VAT, SKIM = PLANS["one-vat"], PLANS["cream-from-skim"]


def test_a_shared_line_makes_one_run_at_a_time():
    ((kind, line, words),) = faults(case("one-vat"), edited({3: "1: (produce dairy edam 10)"}, VAT))
    assert (kind, line) == ("double-booked", 3)
    assert words.startswith("the shared line vat at dairy starts this run at time 1")


def test_closing_one_product_leaves_the_shared_line_to_the_others():
    instance = replace(case("one-vat"), closed=(Closure("dairy", "edam", start=0, end=3),))
    assert [fault[:2] for fault in faults(instance, VAT)] == [("closed", 3)]


def test_a_mixed_trip_counts_once():
    instance, plan = solved("one-vat")
    (truck,) = explain(instance, plan).vehicles
    assert (check_plan(instance, plan).trips, truck.trips, truck.fill) == (1, 1, 1)
    closed = replace(instance, closed=(Closure(vehicle="dairy-truck-1", start=8, end=9),))
    assert [fault[:2] for fault in faults(closed, plan)] == [("closed", 7)]


def test_the_loads_of_a_trip_wait_for_each_other():
    explanation = explain(*solved("one-vat"))
    assert explanation.critical_chain == (0, 1, 2, 3, 5, 7)
    assert explanation.slack[4:] == (2, 0, 0, 0)


def test_mixed_loads_share_the_vehicle():
    instance = case("one-vat")
    truck = replace(instance.vehicle_types["truck"], capacity=tonnes(gouda=40, edam=32))
    ((kind, line, words),) = faults(replace(instance, vehicle_types={"truck": truck}), VAT)
    assert (kind, line) == ("vehicle-capacity", 8)
    assert "line 7 and line 8 fill 112.5%" in words
    assert "Load 4 t of edam less" in words


def test_only_a_mixed_vehicle_takes_two_products_and_only_at_one_time():
    instance = case("one-vat")
    apart = edited({8: "8: (send dairy-truck-1 dairy shop edam 20)"}, VAT)
    assert [fault[:2] for fault in faults(instance, apart)] == [("double-booked", 8)]
    truck = replace(instance.vehicle_types["truck"], mixed=False)
    plain = replace(instance, vehicle_types={"truck": truck})
    assert [fault[:2] for fault in faults(plain, VAT)] == [("double-booked", 8)]


def test_a_run_that_lacks_two_inputs_gets_one_message():
    instance = with_site(case("cream-from-skim"), "dairy", stock=tonnes(milk=88, sugar=1))
    ((kind, line, words),) = faults(instance, edited({3: "1: (produce dairy dessert 10)"}, SKIM))
    assert (kind, line) == ("stock", 3)
    assert "1 t of sugar" in words
    assert "4 t of cream" in words


def test_a_mistyped_run_is_not_blamed_again_for_its_by_product():
    plan = edited({2: "1: (produce dairy skimm 40)"}, SKIM)
    assert [fault[:2] for fault in faults(case("cream-from-skim"), plan)] == [("unknown-name", 2)]


def test_a_by_product_is_held_if_it_has_a_quarantine():
    instance = with_product(case("cream-from-skim"), "cream", quarantine=1)
    ((_, _, words),) = faults(instance, SKIM)
    assert "8 t made at dairy never go into quarantine" in words


def test_tonnes_go_back_to_the_inputs_in_proportion():
    instance = with_site(case("cream-from-skim"), "shop", demand=tonnes(skim=40, dessert=5))
    plan = parse_plan(SKIM, instance)
    _, dessert = explain(instance, plan).deliveries
    assert {(o.product, o.tonnes) for o in dessert.origins} == {("milk", 4), ("sugar", 1)}
    assert check_plan(instance, plan).leftover_by_site == {
        "dairy": {"skim": 40},
        "shop": {"dessert": 5},
    }
