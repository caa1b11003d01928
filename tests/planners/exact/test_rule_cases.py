"""The right values of the small cases in tests/cases/rules, from `milp` and from `ga`."""

import pytest
from brute_force import RULES, tiny_instance
from exact_runs import dairy, run_search
from rule_cases import case, with_site

from dairyplan.planners.diagnosis.shortfall import order_shortfalls

MAKESPANS = {
    "fresh-enough": 6,
    "not-too-soon": 9,
    "newest-goes-far": 3,
    "haste-costs": 2,
    "one-vat": 9,
    "cream-from-skim": 4,
}


@pytest.mark.parametrize("planner", ["milp", "ga"])
@pytest.mark.parametrize("name", MAKESPANS)
def test_the_least_makespan(name, planner):
    run = run_search(case(name), planner)
    assert run.lower_bound == MAKESPANS[name] <= run.verdict.makespan
    assert run.verdict.makespan <= MAKESPANS[name] + (planner == "ga")


@pytest.mark.parametrize("planner", ["milp", "ga"])
@pytest.mark.parametrize(("within", "cost"), [(2, 665), (3, 310), (9, 310)])
def test_haste_costs(within, cost, planner):
    run = run_search(case("haste-costs"), planner, objective="cost", within=within)
    assert (run.value, round(run.bound)) == (cost, cost)


def test_a_deadline_that_no_plan_meets_is_proven_so():
    run = run_search(case("haste-costs"), objective="cost", within=1)
    assert (run.status, run.verdict) == ("infeasible", None)


def test_shelf_life_that_rules_a_plan_out_names_product_route_and_days():
    instance = case("fresh-enough")
    run = run_search(with_site(instance, "near", produces={}))
    assert run.status == "infeasible"
    for words in ("yoghurt keeps 4 days", "far to shop, takes 3 days", "at most 1 day left"):
        assert words in run.message


@pytest.mark.parametrize(("shelf_life", "is_named"), [(30, False), (1, True)])
def test_shelf_life_is_named_only_where_it_can_be_at_fault(shelf_life, is_named):
    order = {"site": "dc", "product": "cheese", "quantity": 30, "due": 3}
    instance = dairy(centre={}, product={"shelf_life": shelf_life}, orders=[order])
    (short,) = order_shortfalls(instance, 20)
    assert ("keeps" in short.message) == is_named


def test_ga_has_a_plan_under_all_plant_rules_wherever_milp_has():
    solved = 0
    for seed in range(30):
        instance = tiny_instance(seed, RULES)
        if (best := run_search(instance, seconds=2).verdict) is not None:
            brief = {"population": "8", "generations": "3"}
            assert run_search(instance, "ga", options=brief).verdict.makespan >= best.makespan
            solved += 1
    assert solved >= 10


def test_mixed_loads_are_not_counted_as_whole_trips():
    instance = dairy(
        {"produces": {"cheese": 5}, "stock": {"butter": 15}, "fleet": {"van": 2}},
        {"demand": {"cheese": 5, "butter": 15}},
        route={"days": 3},
        products={"cheese": {}, "butter": {}},
        vehicle_types={"van": {"capacity": {"cheese": 10, "butter": 10}, "mixed": True}},
    )
    run = run_search(instance)
    assert (run.verdict.makespan, run.lower_bound, run.verdict.trips) == (4, 4, 2)
