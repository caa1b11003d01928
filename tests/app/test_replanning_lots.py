"""Replanning with shelf life, recipes, shared lines and mixed loads."""

from dataclasses import replace
from decimal import Decimal

import pytest
from fresh_dairy import fresh_dairy
from rule_cases import PLANS, solved, with_product, with_site
from tiny_dairy import tonnes

from dairyplan import InputError, check_plan, load, parse_plan, replan, save_instance
from dairyplan.model.instance import Arrival, Closure
from dairyplan.replanning import roll_forward


def test_the_fresh_dairy_has_a_plan():
    verdict = check_plan(*fresh_dairy())
    assert (verdict.violations, verdict.warnings) == ((), ())
    assert (verdict.trips, verdict.cost.transport, verdict.expired) == (12, 3948, 10)


@pytest.mark.parametrize("name", ["fresh-dairy", *sorted(set(PLANS) - {"one-vat"})])
def test_the_rest_of_a_plan_is_a_plan_for_what_replan_writes(name, tmp_path):
    instance, plan = fresh_dairy() if name == "fresh-dairy" else solved(name)
    whole = check_plan(instance, plan)
    for at in range(whole.makespan + 8):
        later = replan(instance, plan, at)
        save_instance(later, tmp_path / f"{at}.yaml")
        assert load(tmp_path / f"{at}.yaml") == later
        assert check_plan(later, roll_forward(instance, plan, at).rest).violations == ()


def test_lots_keep_their_use_by():
    instance, plan = solved("not-too-soon")
    assert replan(instance, plan, 2).arrivals == (Arrival("dairy", "cream", 10, 0, use_by=1),)
    assert replan(instance, plan, 4).arrivals == ()
    assert replan(instance, plan, 7).arrivals == (Arrival("dairy", "cream", 10, 1, 0, use_by=5),)
    assert replan(instance, plan, 9).arrivals == (Arrival("shop", "cream", 10, 0, use_by=3),)
    assert replan(instance, plan, 9).orders[0].min_life == 2


def test_a_named_lot_is_the_one_on_the_road():
    assert replan(*solved("newest-goes-far"), 1).arrivals == (
        Arrival("dairy", "milk", 10, 0, use_by=3),
        Arrival("far", "milk", 10, 2, use_by=7),
    )


def test_what_counted_towards_a_demand_when_it_came_still_does():
    instance, plan = solved("fresh-enough")
    shop = replan(with_site(instance, "shop", storage=tonnes(yoghurt=50)), plan, 5).sites["shop"]
    assert (shop.demand, shop.storage) == (tonnes(yoghurt=24), tonnes(yoghurt=34))


def test_waiting_goes_by_tonnes_whatever_lots_have_left():
    instance, plan = solved("newest-goes-far")
    old, new = instance.arrivals
    instance = replace(instance, arrivals=(old, replace(new, waited=3)))
    (here, _) = replan(with_product(instance, "milk", max_wait=5), plan, 1).arrivals
    assert (here.use_by, here.waited) == (3, 1)


def test_a_by_product_of_a_run_under_way_is_there():
    instance, _ = solved("cream-from-skim")
    later = replan(instance, parse_plan("0.5: (produce dairy skim 40)", instance), 1)
    assert later.sites["dairy"].stock == tonnes(milk=44, sugar=2, skim=40, cream=4)


def test_a_mixed_trip_keeps_its_vehicle_away_once():
    later = replan(*solved("one-vat"), 8)
    assert later.closed == (Closure(vehicle="dairy-truck-1", end=3),)
    assert [(lot.product, lot.quantity) for lot in later.arrivals] == [("edam", 20), ("gouda", 20)]
    assert later.sites["dairy"].shared_lines == {"vat": ("gouda", "edam")}


def test_a_lot_that_was_too_old_is_an_error_only_once_it_has_happened():
    instance, plan = solved("not-too-soon")
    early = replace(plan, steps=(replace(plan.steps[0], start=Decimal(5)), *plan.steps[1:]))
    assert replan(instance, early, 10).arrivals[0].use_by == 1
    with pytest.raises(InputError, match="1 day of life lacking"):
        replan(instance, early, 11)
