"""Any plan at all, under every rule at once, gets a verdict with fixes."""

import random
from dataclasses import replace
from decimal import Decimal

import networkx
from builder_cases import instance_of
from plant_keys import PLANT

from dairyplan import Plan, Step, check_plan, explain, flow_graph, replan

INSTANCE = instance_of(
    PLANT.replace(
        "cocoa: {}", "cocoa: {made_from: plain, same_day: true, byproducts: {quark: 0.1}}"
    )
    .replace("{plain: 9, cocoa: 9}", "{plain: 9, cocoa: 9}, mixed: true")
    .replace(
        "orders: [",
        "orders: [{site: shop, product: plain, quantity: 2, from: 1, due: 4, min_life: 6}, ",
    )
)


def random_step(draw):
    start = Decimal(draw.choice(["0", "0", "1", "1", "2", "3", "6", "0.5", "1.001", "-1"]))
    product, tonnes = (
        draw.choice(["plain", "plain", "cocoa", "quark"]),
        Decimal(draw.choice(["1.2", "2", "4", "6", "70"])),
    )
    action = draw.choice(["produce", "produce", "send", "send", "quarantine"])
    step = Step(start, action, "dairy", product, tonnes)
    if action == "send":
        stop, route = draw.choice(list(INSTANCE.sites)), draw.choice([None, None, "town", "shop"])
        return replace(
            step, vehicle=f"dairy-van-{draw.randint(1, 2)}", destination=stop, route=route
        )
    if action == "produce":
        return replace(
            step,
            on_line=draw.choice([None, "filler", "filler", "vat"]),
            sequence=draw.choice([None, None, 1, 2]),
        )
    return step


def test_every_plan_is_judged_explained_and_drawn():
    draw, kinds, sound = random.Random(0), set(), 0
    for _ in range(400):
        plan = Plan(tuple(random_step(draw) for _ in range(draw.randint(1, 8))))
        verdict = check_plan(INSTANCE, plan)
        assert all(violation.message and violation.fix for violation in verdict.violations)
        assert len(explain(INSTANCE, plan).slack) == len(plan.steps)
        assert networkx.is_directed_acyclic_graph(flow_graph(INSTANCE, plan))
        kinds |= {violation.kind for violation in verdict.violations}
        if {violation.kind for violation in verdict.violations} <= {"order"}:
            sound += 1
            assert len(replan(INSTANCE, plan, 1).orders) == 2
    assert sound > 5
    assert kinds >= {"line-hours", "run-size", "refused", "route", "storage", "closed", "stock"}
