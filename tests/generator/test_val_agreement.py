"""Our validator and VAL, on our PDDL, give the same verdict on valid plans and on near misses."""

import os
import re
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from random import Random

import pytest
from builder_cases import awkward, instance_of
from pddl_tools import needs_val, run_val, val_accepts
from rule_cases import solved

from dairyplan.generator.encode import encode_for_plan
from dairyplan.generator.synth import synthesise
from dairyplan.model.instance_files import load
from dairyplan.model.plan import Plan
from dairyplan.planners.diagnosis.obstacles import obstacles
from dairyplan.planners.schedule.planner import construct
from dairyplan.validate.check import check_plan
from dairyplan.validate.flow.levels import stock_levels
from dairyplan.validate.reading.reader import parse_plan, read_plan

pytestmark = needs_val
both = pytest.mark.parametrize("encoding", ["numeric", "lots"])

ALL_RULES = ("arrivals", "orders", "closed", "storage")
# AGREEMENT_PLANS=100 makes a long run of it.
PLANS, MUTATIONS = int(os.environ.get("AGREEMENT_PLANS", 5)), 16


def solved_cases(rules, count):
    seed = 0
    while count:
        seed += 1
        instance = awkward(seed, rules)
        plan = None if obstacles(instance) else construct(instance, 0.2, seed)
        if plan is not None and 3 <= len(plan.steps) <= 60:
            count -= 1
            yield (with_full_stores(instance, plan) if "storage" in rules else instance), plan


def with_full_stores(instance, plan):
    """Limits that the plan just meets, so that a small change can break one."""
    sites = dict(instance.sites)
    for (site, product), levels in stock_levels(instance, plan).items():
        storage = {**sites[site].storage, product: max(level.stored for level in levels)}
        sites[site] = replace(sites[site], storage=storage)
    return replace(instance, sites=sites)


def mutated(instance, plan, draw):
    steps = list(plan.steps)
    step = steps.pop(draw.randrange(len(steps)))
    shift = Decimal(
        draw.choice(("-3", "-1", "-1", "-0.5", "-0.001", "0.001", "0.5", "1", "2", "9"))
    )
    factor = Decimal(draw.choice(("0", "0.5", "0.999", "1.001", "2")))
    options = [
        [],
        [step, step],
        [step, replace(step, start=step.start + abs(shift))],
        *[[replace(step, start=step.start + shift)]] * 5,
        *[[replace(step, quantity=step.quantity * factor)]] * 2,
        [replace(step, duration=draw.choice((None, (step.duration or Decimal(1)) + 1)))],
        [replace(step, product=draw.choice([*instance.products, "kefir"]))],
        [replace(step, site=draw.choice(list(instance.sites)))],
    ]
    if step.is_trip:
        options += [
            [replace(step, vehicle=draw.choice(list(instance.vehicles)))],
            [replace(step, destination=draw.choice(list(instance.sites)), duration=None)],
            [replace(step, action="share" if step.action == "send" else "send")],
        ]
    return Plan((*steps, *draw.choice(options)))


def assert_agreement(cases, encoding, kinds, folder):
    draw, seen = Random(1), Counter()
    for instance, plan in cases:
        assert val_accepts(instance, plan, folder, encoding), instance.name
        for _ in range(MUTATIONS):
            mutant = mutated(instance, plan, draw)
            verdict = check_plan(instance, mutant)
            agreed = val_accepts(instance, mutant, folder, encoding) == verdict.valid
            assert agreed, (instance.name, verdict.violations, set(mutant.steps) ^ set(plan.steps))
            seen.update([v.kind for v in verdict.violations] or ["valid"])
    assert set(seen) >= {"valid", *kinds.split()}


@both
@pytest.mark.parametrize(
    ("rules", "kinds"),
    [
        ((), "stock demand double-booked duration route vehicle-capacity production-capacity"),
        (("arrivals",), "stock demand"),
        (("orders",), "order"),
        (("closed",), "closed"),
        (("storage",), "storage"),
        (ALL_RULES, "stock"),
    ],
)
def test_verdicts_agree_on_random_plans_and_their_mutations(rules, kinds, encoding, tmp_path):
    assert_agreement(solved_cases(rules, PLANS), encoding, kinds, tmp_path)


@pytest.mark.parametrize(
    ("encoding", "rules", "kinds"),
    [
        ("numeric", "shared_lines recipes", "double-booked stock"),
        ("lots", "shared_lines recipes mixed", "double-booked stock"),
        ("lots", "shelf_life orders arrivals", "shelf-life"),
        ("lots", "shelf_life recipes storage closed", "shelf-life"),
    ],
)
def test_verdicts_agree_under_the_rules_of_a_fresh_dairy(encoding, rules, kinds, tmp_path):
    networks = (synthesise(2, 3, 1, seed, rules.split()) for seed in range(PLANS // 2))
    cases = [(instance, construct(instance, 1, effort=0)) for instance in networks]
    if "shelf_life" in rules:
        cases += map(solved, ("fresh-enough", "not-too-soon", "newest-goes-far"))
    else:
        cases += map(solved, ("cream-from-skim", "one-vat")[: 1 + (encoding == "lots")])
    assert_agreement((case for case in cases if case[1]), encoding, kinds, tmp_path)


@both
def test_the_metric_is_the_cost(encoding, tmp_path):
    export = encode_for_plan(*solved("haste-costs"), encoding, "cost")
    said = run_val(export.files, tmp_path, "-t", f"{export.tolerance:f}")
    assert re.search(r"Final value: 665 ", said), said


def test_mixed_loads_are_named_where_they_cannot_be_said():
    assert "mixed loads" in encode_for_plan(*solved("one-vat")).caveats[0]


RELAY = """
products: {milk: {}}
vehicle_types: {van: {capacity: {milk: 10}}}
sites:
  farm: {produces: {milk: 10}, fleet: {van: 1}, storage: {milk: 0}}
  shop: {storage: {milk: 10}}
routes: [{from: farm, to: shop, days: 1, return_days: 2}]
orders: [{site: shop, product: milk, quantity: 10, due: 2}]
arrivals: [{site: shop, product: milk, quantity: 4, at: 9}]
closed: [{vehicle: farm-van-1, from: 7, to: 9}, {site: farm, from: 1, to: 3}]
"""
FIRST = "0: (produce farm milk 10)\n1: (send farm-van-1 farm shop milk 10)\n"


def second(made, sent, tonnes=6):
    return (
        f"{made}: (produce farm milk {tonnes})\n{sent}: (send farm-van-1 farm shop milk {tonnes})"
    )


@both
@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (FIRST, None),
        (FIRST + second(3, 4), None),
        (FIRST + second(8.5, 9.5), None),
        (FIRST + second(8, 9, "6.0000000001"), None),
        (FIRST + second(8, 9, "6.001"), "storage"),
        (FIRST + second(8, 9.001), "storage"),
        (FIRST + second(3.001, 4.001), "closed"),
        (FIRST + second(7.999, 8.999), "closed"),
        (FIRST + "4: (send farm-van-1 farm shop milk 1)", "stock"),
        (FIRST + "9: (produce farm milk 1 2 3)", "bad-step"),
        ("", "order"),
    ],
)
def test_both_judge_an_instant_as_the_rules_do(text, kind, encoding, tmp_path):
    instance = instance_of(RELAY)
    plan = parse_plan(text, instance) if text else Plan()
    kinds = {violation.kind for violation in check_plan(instance, plan).violations}
    assert kinds == ({kind} if kind else set())
    assert val_accepts(instance, plan, tmp_path, encoding) == (kind is None)


@both
def test_an_exported_plan_reads_back_as_the_same_steps(encoding):
    instance = instance_of(RELAY)
    plan = parse_plan(FIRST + second(3, 4), instance)
    again = parse_plan(encode_for_plan(instance, plan, encoding).plan, instance)
    assert not again.unreadable
    assert [(int(s.start), s.action, s.quantity) for s in again.steps] == [
        (s.start, s.action, s.quantity) for s in plan.steps
    ]


@both
@pytest.mark.parametrize(
    ("name", "file", "valid"),
    [
        ("case-study", "published-base.plan", False),
        ("reduced-fleet", "published-reduced-fleet.plan", True),
    ],
)
def test_the_published_plans(name, file, valid, encoding, published_plans, tmp_path):
    instance = load(name)
    assert (
        val_accepts(instance, read_plan(published_plans / file, instance), tmp_path, encoding)
        == valid
    )


@pytest.mark.parametrize(("sent", "valid"), [("5000.000001", True), ("4999.999", False)])
def test_amounts_beyond_32_bits_keep_their_value(sent, valid, tmp_path):
    instance = instance_of("""
products: {milk: {}}
vehicle_types: {ship: {capacity: {milk: 9000}}}
sites:
  farm: {stock: {milk: 8000}, fleet: {ship: 1}}
  shop: {demand: {milk: 5000.000001}}
routes: [{from: farm, to: shop, days: 1}]
""")
    plan = parse_plan(f"0: (send farm-ship-1 farm shop milk {sent})", instance)
    assert check_plan(instance, plan).valid == valid
    assert val_accepts(instance, plan, tmp_path) == valid
