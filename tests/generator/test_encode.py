import re
import subprocess
import sys
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from builder_cases import instance_of
from pddl_tools import engine, needs_val, run_val
from rule_cases import case, with_product

from dairyplan.generator.encode import encode
from dairyplan.generator.numeric.offer import Measures, choose_offer
from dairyplan.generator.rules import start_windows
from dairyplan.generator.synth import synthesise
from dairyplan.generator.terms import SHORTEST, Terms
from dairyplan.model.errors import InputError
from dairyplan.model.instance import Closure
from dairyplan.model.instance_files import load
from dairyplan.model.network.compiler import Network
from dairyplan.planners.engines.protocol import Attempt
from dairyplan.validate.check import check_plan
from dairyplan.validate.reading.reader import parse_plan

# Exactly enough milk, no line to make more, and a van that must drive back.
SCARCE = """
products: {milk: {}, curd: {made_from: milk, ratio: 1.05, quarantine: 2}, whey: {}}
vehicle_types: {van: {capacity: {milk: 10, curd: 10, whey: 10}}}
sites:
  farm: {stock: {milk: 15.75}, produces: {whey: 5}, fleet: {van: 1}}
  plant: {produces: {curd: 10}, fleet: {van: 9}}
  shop: {demand: {curd: 15}}
routes: [{from: farm, to: plant, days: 1, return_days: 2}, {from: plant, to: shop, days: 1}]
"""
LINE = """
products: {milk: {}}
vehicle_types: {van: {capacity: {milk: 10}}}
routes: [{from: farm, to: shop, days: 2}]
sites:
  farm: {produces: {milk: 10}, fleet: {van: 1}}
  shop: {demand: {milk: 20}}
"""
WITH_RULE = {
    "arrivals": LINE.replace("produces: {milk: 10}", "stock: {milk: 10}")
    + "arrivals: [{site: farm, product: milk, quantity: 10, at: 6}]",
    "orders": LINE + "orders: [{site: shop, product: milk, quantity: 10, due: 4}]",
    "closed": LINE
    + "closed: [{site: farm, from: 0, to: 3}, {vehicle: farm-van-1, from: 5, to: 8}]",
    "storage": LINE.replace("fleet: {van: 1}", "fleet: {van: 1}, storage: {milk: 10}"),
}
WITH_RULE["all"] = (
    WITH_RULE["storage"].replace("demand: {milk: 20}", "demand: {milk: 10}, storage: {milk: 20}")
    + "arrivals: [{site: shop, product: milk, quantity: 10, at: 2}]\n"
    + "orders: [{site: shop, product: milk, quantity: 20, due: 9}]\n"
    + "closed: [{site: farm, from: 0, to: 2}]"
)


both = pytest.mark.parametrize("encoding", ["numeric", "lots"])


def solved(instance, planner, encoding, terms=SHORTEST):
    files = encode(instance, encoding, terms)
    answer = engine(planner).attempt(Attempt(files.domain, files.problem, 60))
    assert answer.plan, answer.log
    verdict = check_plan(instance, parse_plan(answer.plan, instance))
    assert verdict.valid, verdict.violations
    return verdict


@pytest.mark.parametrize("rules", [(), ("all",)])
def test_the_domain_has_four_actions(rules):
    domain = encode(synthesise(3, 4, rules=rules)).domain
    assert re.findall(r"\(:durative-action (\S+)", domain) == [
        "produce",
        "quarantine",
        "share",
        "send",
    ]


def test_rules_appear_only_when_used():
    files = encode(load("case-study"))
    assert not re.search(r"timed-initial|room|may-go|may-run|\?old", files.domain + files.problem)
    assert "(:metric minimize (total-time))" in files.problem
    assert not files.omitted


@both
def test_max_wait_is_not_dropped_in_silence(encoding):
    files = encode(instance_of(LINE.replace("{milk: {}}", "{milk: {max_wait: 3}}")), encoding)
    assert files.omitted == ("max_wait",)
    assert "; NOT EXPRESSED: the rule max_wait" in files.problem


def test_the_bytes_do_not_depend_on_the_hash_seed():
    code = (
        "from dairyplan.generator.encode import encode;"
        "from dairyplan.generator.synth import synthesise;"
        "instance = synthesise(4, 6, 2, rules=['everything']);"
        "print(ascii([encode(instance, name) for name in ('numeric', 'lots')]))"
    )
    command = [sys.executable, "-P", "-c", code]
    outputs = {subprocess.check_output(command, env={"PYTHONHASHSEED": seed}) for seed in "12"}
    assert len(outputs) == 1


def test_only_what_can_help_is_on_offer():
    network = Network(instance_of(SCARCE))
    offer = choose_offer(network, Measures())
    assert offer.batches == {("plant", "curd"): [10, 5]}
    assert offer.lanes == [("farm", "plant", "milk"), ("plant", "shop", "curd")]
    assert offer.loads["farm-van-1", "milk"] == [10, Decimal("5.75")]
    assert len(offer.loads) < 5
    assert choose_offer(network, Measures(False, False)).batches == {("plant", "curd"): [10]}


def test_amounts_are_whole_numbers_that_fit_32_bits():
    assert "(= (stock farm milk) 1575)" in encode(instance_of(SCARCE)).problem
    problem = encode(instance_of(LINE.replace("milk: 20", "milk: 90000.000001"))).problem
    assert "(>= (stock shop milk) 90000001)" in problem
    assert "rounded" in problem


def test_windows_hold_the_whole_of_a_step():
    instance = replace(instance_of(LINE), start_date=date(2027, 3, 1))
    weekends = Closure(weekdays=frozenset({5, 6}))
    assert start_windows(instance, [Closure(start=5, end=8)], 2, 99) == [(0, 3), (8, None)]
    assert start_windows(instance, [weekends], 3, 12) == [(0, 2), (7, 9)]
    assert start_windows(instance, [weekends, Closure(start=1, end=9)], 1, 12) == [(0, 0), (9, 11)]


@pytest.mark.parametrize("planner", ["optic", "lpg", "kairos", "tamer", "aries"])
@both
def test_what_a_planner_prints_for_small_is_valid_as_it_is(planner, encoding):
    assert solved(load("small"), planner, encoding).makespan >= 7


@pytest.mark.parametrize("planner", ["optic", "lpg", "tamer"])
@both
def test_part_loads_ratios_and_drives_back(planner, encoding):
    verdict = solved(instance_of(SCARCE), planner, encoding)
    assert verdict.leftover == 0
    assert verdict.makespan >= 8


@pytest.mark.parametrize(
    ("rule", "planner"),
    [*((rule, "optic") for rule in WITH_RULE), *((r, "lpg") for r in WITH_RULE if r != "all")],
)
@both
def test_plans_keep_each_rule(rule, planner, encoding):
    instance = instance_of(WITH_RULE[rule])
    assert rule in instance.rules or len(instance.rules) == 4
    solved(instance, planner, encoding)


@both
@pytest.mark.parametrize(("name", "least"), [("one-vat", 9), ("cream-from-skim", 4)])
def test_plans_keep_shared_lines_and_recipes(name, least, encoding):
    assert solved(case(name), "kairos", encoding).makespan >= least


@pytest.mark.parametrize(
    ("name", "least"), [("fresh-enough", 6), ("not-too-soon", 9), ("newest-goes-far", 3)]
)
def test_shelf_life_is_kept_by_lots_and_named_by_numbers(name, least):
    assert solved(case(name), "kairos", "lots").makespan >= least
    assert encode(case(name)).omitted == ("shelf_life",)


@both
def test_a_deadline_binds_and_the_cost_is_the_metric(encoding):
    terms = Terms("cost", 3, Decimal("0.5"))
    assert solved(case("haste-costs"), "kairos", encoding, terms).makespan <= 3
    assert "(:metric minimize (total-cost))" in encode(case("haste-costs"), encoding, terms).problem


@both
def test_what_the_metric_leaves_out_is_named(encoding):
    instance = with_product(case("haste-costs"), "butter", holding_cost=Decimal(1))
    assert encode(instance, encoding).omitted == ()
    assert encode(instance, encoding, Terms("cost")).omitted == ("holding_cost",)
    assert "NOT EXPRESSED: freshness" in encode(instance, encoding, Terms("freshness")).problem


@pytest.mark.parametrize("text", [SCARCE, WITH_RULE["all"], LINE.replace("demand", "stock")])
def test_unified_planning_reads_the_files_and_finds_every_number_defined(text):
    from unified_planning.io import PDDLReader

    files = encode(instance_of(text))
    problem = PDDLReader().parse_problem_string(files.domain, files.problem)
    assert len(problem.actions) == 4
    assert not problem.kind.has_undefined_initial_numeric()


@needs_val
@pytest.mark.parametrize("text", [SCARCE, WITH_RULE["all"]])
@both
def test_val_finds_no_type_error(text, encoding, tmp_path):
    # VAL checks types only on its way to a plan, which here is empty and so misses the goal.
    files = {**encode(instance_of(text), encoding).files, "plan.pddl": ""}
    said = run_val(files, tmp_path, "-v")
    assert "Type-checking" in said
    assert "Goal not satisfied" in said
    assert not re.search("error|problem in|bad", said, re.IGNORECASE), said


@both
def test_a_rule_that_the_pddl_lacks_is_refused_by_name(encoding):
    text = LINE.replace("fleet:", "stores: {cold: {capacity: 9, holds: [milk]}}, fleet:")
    assert SHORTEST.omitted(instance_of(text), encoding) == ("stores",)
    with pytest.raises(InputError, match="cannot express stores"):
        encode(instance_of(text), encoding)
