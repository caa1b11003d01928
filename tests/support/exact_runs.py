"""Running the exact planner in the test's own process, and writing small instances."""

import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

from dairyplan.model.document import from_document
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.plans import from_plan
from dairyplan.model.plan import days_of
from dairyplan.planners.exact.planner import Milp
from dairyplan.planners.exact.search import lns
from dairyplan.planners.exact.search.state import State
from dairyplan.planners.goal import Goal
from dairyplan.planners.protocol import Job, NoPlan
from dairyplan.planners.registry import find_entry
from dairyplan.planners.supervised import Ended, Found, Postponed, Proved, ProvedValue, Search
from dairyplan.validate.check import check_plan


@dataclass
class Run(Job):
    """A job that keeps every plan, and fails on any that is invalid."""

    plans: list = field(default_factory=list)
    refusal: NoPlan | None = None

    def offer(self, plan, strategy="whole", files=None):
        verdict = check_plan(self.instance, plan)
        assert verdict.valid, verdict.violations
        self.plans.append(plan)
        return super().offer(plan, strategy, files)

    @property
    def plan(self):
        return self.plans[-1]

    @property
    def verdict(self):
        return check_plan(self.instance, self.plan)


def run_milp(instance, seconds=120, **settings):
    run = Run(instance, time.monotonic() + seconds, Path(), **settings)
    try:
        Milp().plan(instance, run)
    except NoPlan as refusal:
        run.refusal = refusal
    return run


def without_construction(monkeypatch):
    """The search must then find its first plan by itself."""
    others = tuple(operator for operator in lns.OPERATORS if operator.name != "construct")
    monkeypatch.setattr(lns, "OPERATORS", others)


def search_state(instance, plan=None):
    network, goal = Network(instance), Goal.of(instance)
    state = State(network, goal, goal.criteria)
    state.review({} if plan is None else from_plan(network, plan))
    return state


def run_search(
    instance,
    planner="milp",
    seconds=20,
    objective=None,
    within=None,
    gap=None,
    keep=None,
    **settings,
):
    """What `solve` does in its child process, done here."""
    goal = replace(Goal.of(instance, objective, within, gap), keep=keep)
    search = Search(instance, find_entry(planner), time.monotonic(), seconds, 4096, goal=goal)
    run = SimpleNamespace(verdict=None, lower_bound=0, bound=None)

    def hear(report):
        match report:
            case Found():
                run.plan, run.verdict = report.plan, report.verdict
                run.value = goal.value(report.verdict)
            case Proved():
                run.lower_bound = report.lower_bound
            case ProvedValue():
                run.bound = report.bound
            case Postponed():
                run.late, run.late_bound = sum(order.tonnes for order in report.late), report.bound
                hear(report.found)
            case Ended():
                run.status, run.message = report.status, report.message
                assert report.status != "error", report.message

    replace(search, **settings)(hear)
    return run


def dairy(plant=None, centre=None, product=None, route=None, **keys):
    """One plant that makes 10 t of cheese a day, and one 10 t van, a day from the centre."""
    return from_document(
        {
            "products": {"cheese": product or {}},
            "vehicle_types": {"van": {"capacity": {"cheese": 10}}},
            "sites": {
                "f": {"produces": {"cheese": 10}, "fleet": {"van": 1}} | (plant or {}),
                "dc": {"demand": {"cheese": 30}} if centre is None else centre,
            },
            "routes": [{"from": "f", "to": "dc", "days": 1} | (route or {})],
        }
        | keys,
        "dairy",
    )


def decisions(instance, steps):
    """Runs by line, and trips by route, product and vehicle type."""
    return Counter(
        (s.site, s.product, s.destination, s.vehicle and instance.vehicles[s.vehicle].type)
        for s in steps
        if s.action != "quarantine"
    )


def assert_no_slack(instance, plan):
    """Capacities, stock and demand hold exactly, without the gram that the validator allows."""
    changes = defaultdict(Counter)
    for site in instance.sites.values():
        for name, tonnes in site.stock.items():
            changes[site.id, name, False][0] += tonnes
        for name, tonnes in site.demand.items():
            changes[site.id, name, False][Decimal("Infinity")] -= tonnes
    for lot in instance.arrivals:
        changes[lot.site, lot.product, False][lot.at] += lot.quantity
    for order in instance.orders:
        changes[order.site, order.product, False][order.due] -= order.quantity
    for step in plan.steps:
        product, end = instance.products[step.product], step.start + days_of(instance, step)
        held = step.action == "produce" and product.quarantine > 0
        changes[step.destination or step.site, step.product, held][end] += step.quantity
        if step.action == "produce":
            assert step.quantity <= instance.sites[step.site].produces[step.product]
            if product.made_from:
                taken = step.quantity * product.ratio
                changes[step.site, product.made_from, False][step.start] -= taken
            continue
        changes[step.site, step.product, not step.is_trip][step.start] -= step.quantity
        if step.is_trip:
            kind = instance.vehicle_types[instance.vehicles[step.vehicle].type]
            assert step.quantity <= kind.capacity[step.product]
    for pile, by_day in changes.items():
        level = 0
        for day in sorted(by_day):
            level += by_day[day]
            assert level >= 0, (pile, day, level)


def assert_no_dust(plan):
    """No step is under a kilogram, or has tonnes that are finer than a gram."""
    tonnes = [step.quantity for step in plan.steps]
    assert [each for each in tonnes if each < Decimal("0.001") or each.scaleb(6) % 1] == []
