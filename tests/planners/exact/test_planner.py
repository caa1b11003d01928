from dataclasses import replace
from decimal import Decimal

import pytest
from exact_runs import assert_no_slack, dairy, run_milp, without_construction

from dairyplan.generator.synth import synthesise
from dairyplan.model.instance_files import load
from dairyplan.planners.exact.bound import lower_bound


@pytest.fixture(params=["with-construct", "alone"])
def either_way(request, monkeypatch):
    if request.param == "alone":
        without_construction(monkeypatch)


def optimum(instance, **settings):
    run = run_milp(instance, **settings)
    assert run.lower_bound == run.verdict.makespan
    assert_no_slack(instance, run.plan)
    return run


def slicer(ratio, stock, demand, rate=100):
    """Slices are made from a stock of blocks, of which there will be no more."""
    return dairy(
        products={"block": {}, "slice": {"made_from": "block", "ratio": Decimal(ratio)}},
        vehicle_types={"van": {"capacity": {"block": 100, "slice": 100}}},
        plant={"produces": {"slice": rate}, "stock": {"block": Decimal(stock)}},
        centre={"demand": {name: Decimal(tonnes) for name, tonnes in demand.items()}},
    )


@pytest.mark.parametrize(
    ("name", "makespan", "trips"),
    [("case-study", 25, 54), ("no-stock", 29, 61), ("reduced-fleet", 27, 54)],
)
def test_the_published_cases(name, makespan, trips):
    run = optimum(load(name))
    assert (run.verdict.makespan, run.verdict.leftover) == (makespan, 0)
    assert run.verdict.trips <= trips
    for step in run.plan.steps:
        assert step.quantity >= 1 and step.quantity.as_tuple().exponent >= -4


@pytest.mark.parametrize("cores", [1, 2])
def test_a_case_whose_linear_bound_is_a_day_short(cases, cores):
    run = optimum(load(cases / "tight-fleet.yaml"), cores=cores)
    assert (run.verdict.makespan, run.verdict.leftover) == (37, 0)


@pytest.mark.parametrize(
    ("name", "makespan"), [("two-centres", 58), ("hard-small", 59), ("regional", 82)]
)
def test_bounds_of_the_larger_cases(cases, name, makespan):
    assert lower_bound(load(cases / f"{name}.yaml"), 120) == makespan


def test_ratios_leave_exactly_nothing(cases):
    assert optimum(load(cases / "two-centres.yaml")).verdict.leftover == 0


def test_with_no_time_the_bound_is_weak_but_true(cases):
    assert 0 <= lower_bound(load(cases / "regional.yaml"), 0) <= 82


def test_out_of_time_is_not_called_infeasible():
    assert run_milp(load("case-study"), seconds=0).refusal.status == "timeout"


def test_the_same_seed_gives_the_same_plan():
    assert run_milp(load("case-study"), seed=3).plan == run_milp(load("case-study"), seed=3).plan


@pytest.mark.usefixtures("either_way")
class TestOnPaper:
    def test_the_horizon_is_no_limit(self):
        assert optimum(dairy(horizon=2)).verdict.makespan == 4

    def test_nothing_to_do(self):
        assert (
            optimum(dairy(centre={"demand": {"cheese": 5}, "stock": {"cheese": 7}})).plan.steps
            == ()
        )

    def test_a_crumb_more_is_shared_out(self):
        run = optimum(dairy(centre={"demand": {"cheese": Decimal("30.01")}}))
        assert (run.verdict.makespan, run.verdict.trips) == (5, 4)
        assert min(step.quantity for step in run.plan.steps) >= 2

    @pytest.mark.parametrize("demand", ["30.00001", "29.123456789", "0.00002"])
    def test_many_digits(self, demand):
        run = optimum(dairy(centre={"demand": {"cheese": Decimal(demand)}}))
        assert run.verdict.leftover == 0
        assert run.verdict.makespan == 2 + Decimal(demand) // 10

    def test_large_quantities(self):
        instance = dairy(
            {"produces": {"cheese": 10**7}},
            {"demand": {"cheese": Decimal("25000000.5")}},
            vehicle_types={"van": {"capacity": {"cheese": 10**7}}},
        )
        verdict = optimum(instance).verdict
        assert (verdict.makespan, verdict.leftover) == (4, 0)

    def test_stock_that_just_suffices_at_a_ratio(self):
        run = optimum(slicer("1.05", "52", {"slice": "40", "block": "10"}))
        assert (run.verdict.makespan, run.verdict.leftover) == (2, 0)

    def test_spare_stock_is_not_made_into_what_nobody_wants(self):
        verdict = optimum(slicer("1.25", "50", {"slice": "20"})).verdict
        assert (verdict.made, verdict.leftover) == (20, 25)

    def test_a_share_with_a_longer_decimal_is_kept_whole(self):
        run = optimum(slicer("1.25", "21.4321", {"slice": "17.14568"}))
        assert run.verdict.leftover_by_site.get("f", {}).get("block", 0) == 0

    def test_spare_stock_is_left_alone_otherwise(self):
        run = optimum(slicer("1", "50", {"slice": "20"}))
        assert [step.quantity for step in run.plan.steps] == [20, 20]

    def test_the_crumb_of_a_rounded_run_does_not_travel_alone(self):
        instance = dairy(
            products={
                "block": {"quarantine": 5, "max_wait": 2},
                "slice": {"made_from": "block", "ratio": Decimal("1.05")},
            },
            vehicle_types={"van": {"capacity": {"block": 20, "slice": 20}}},
            plant={"produces": {"block": 40, "slice": 40}, "stock": {"block": 16}},
            centre={"demand": {"block": 10, "slice": 30}},
        )
        run = optimum(instance)
        assert run.verdict.leftover == 0
        assert min(step.quantity for step in run.plan.steps) >= 1

    def test_a_share_with_no_short_decimal_is_rounded_to_the_kilogram(self):
        instance = slicer("1.05", "80", {"slice": "20"})
        plant = replace(instance.sites["f"], storage={"block": Decimal("0.001")}, fleet={})
        run = optimum(replace(instance, sites={"f": plant}, routes=(), arrivals=()))
        assert sum(s.quantity for s in run.plan.steps) == Decimal("76.19")


@pytest.mark.parametrize("seed", [1, 2])
def test_all_rules_on_a_synthetic_network(seed):
    assert optimum(synthesise(4, 6, 1, seed, ["all"])).verdict.leftover == 0


@pytest.mark.parametrize(
    ("name", "last_day"), [("case-study", 26), ("no-stock", 30), ("reduced-fleet", 28)]
)
def test_the_published_cases_with_a_week_to_wait(name, last_day):
    instance = load(name)
    products = {key: replace(p, max_wait=7) for key, p in instance.products.items()}
    verdict = optimum(replace(instance, products=products)).verdict
    assert (verdict.last_day, verdict.leftover) == (last_day, 0)
