"""Instances for the solver-free planners' tests: by hand, and awkward random ones."""

import time
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from random import Random

import yaml

from dairyplan.model.document import from_document
from dairyplan.model.instance import (
    Arrival,
    Closure,
    Instance,
    Order,
    Product,
    Route,
    Site,
    VehicleType,
)
from dairyplan.planners.protocol import Job
from dairyplan.validate.check import check_plan


def instance_of(text):
    return from_document(yaml.safe_load(text), "test.yaml")


def strict_verdict(instance, plan):
    """The verdict on a plan that must be valid without the validator's gram of slack."""
    verdict = check_plan(instance, plan)
    assert verdict.valid, verdict.violations
    scaled = check_plan(_times_a_million(instance), replace(plan, steps=_scaled(plan.steps)))
    assert scaled.valid, scaled.violations
    return verdict


def _scaled(records):
    return tuple(replace(record, quantity=record.quantity.scaleb(6)) for record in records)


def _times_a_million(instance):
    def table(tonnes):
        return {product: value.scaleb(6) for product, value in tonnes.items()}

    tables = ("produces", "stock", "demand", "storage")
    return replace(
        instance,
        sites={
            key: replace(site, **{name: table(getattr(site, name)) for name in tables})
            for key, site in instance.sites.items()
        },
        vehicle_types={
            key: replace(kind, capacity=table(kind.capacity))
            for key, kind in instance.vehicle_types.items()
        },
        arrivals=_scaled(instance.arrivals),
        orders=_scaled(instance.orders),
    )


def awkward(seed, rules=()):
    """A small network with no structure at all: any site does anything. Often impossible."""
    random = Random(seed)

    def table(keys, chance, values):
        return {key: Decimal(random.choice(values)) for key in keys if random.random() < chance}

    products = {}
    for name in "abcd"[: random.randint(1, 4)]:
        source = random.choice([None, *products])
        ratio = Decimal(random.choice(["1", "1.05", "0.8", "3", "0.7"]) if source else 1)
        wait = random.choice([None, 1, 3, 7]) if "max_wait" in rules else None
        products[name] = Product(name, "", random.choice([0, 0, 1, 4]), source, ratio, wait)
    kinds = {k: VehicleType(k, "", table(products, 0.85, ["4", "9.83", "21.168"])) for k in "tv"}
    sites = {
        name: Site(
            name,
            produces=table(products, 0.3, ["5", "16", "21.42"]),
            stock=table(products, 0.3, ["3", "10", "25.5", "60"]),
            fleet={kind: random.randint(0, 2) for kind in kinds},
            demand=table(products, 0.25, ["7", "20", "33.3", "60"]),
            storage=table(products, 0.3 * ("storage" in rules), ["12", "35", "70"]),
        )
        for name in "pqrsu"[: random.randint(2, 5)]
    }
    routes = [
        Route(a, b, random.randint(1, 3), None, random.choice([0, 0, 2]))
        for a in sites
        for b in sites
        if a != b and random.random() < 0.55
    ]
    instance = Instance(f"awkward-{seed}", products, kinds, sites, tuple(routes))

    def lots(record, rule, first, last):
        return tuple(
            record(
                random.choice(list(sites)),
                random.choice(list(products)),
                Decimal(random.choice(["4", "12.5", "30"])),
                random.randint(first, last),
            )
            for _ in range(random.randint(1, 3) * (rule in rules))
        )

    closed = []
    for _ in range(3 * ("closed" in rules)):
        start = random.randint(0, 6)
        span = {"start": start, "end": random.choice([start + 2, start + 5, start + 9, None])}
        days = frozenset(random.choice([(), (6,), (5, 6)]))
        if instance.vehicles and random.random() < 0.5:
            vehicle = random.choice(list(instance.vehicles))
            closed.append(Closure(vehicle=vehicle, weekdays=days, **span))
        else:
            closed.append(Closure(random.choice(list(sites)), weekdays=days, **span))
    return replace(
        instance,
        arrivals=lots(Arrival, "arrivals", 1, 25),
        orders=lots(Order, "orders", 2, 25),
        closed=tuple(closed),
        start_date=date(2027, 3, 3) if closed else None,
    )


@dataclass
class RecordingJob(Job):
    plans: list = field(default_factory=list)

    def offer(self, plan, strategy="whole", files=None):
        score = super().offer(plan, strategy, files)
        assert score is not None, check_plan(self.instance, plan).violations
        self.plans.append(plan)
        return score


def plans_from(planner, instance, seconds=120, **settings):
    """Every plan that a planner hands in, run in this process. The best comes last."""
    job = RecordingJob(instance, time.monotonic() + seconds, Path(), **settings)
    if (plan := planner.plan(instance, job)) is not None:
        job.offer(plan)
    verdicts = {plan: check_plan(instance, plan) for plan in job.plans}
    return sorted(job.plans, key=lambda p: (-verdicts[p].makespan, -verdicts[p].leftover))
