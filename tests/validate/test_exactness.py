"""However messages are held back or merged, validity agrees with a plain simulation."""

import random
from collections import Counter
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from tiny_dairy import GOOD, dairy, tonnes

from dairyplan.model.instance import Arrival, Closure, Order
from dairyplan.model.plan import Plan, days_of
from dairyplan.validate.check import check_plan
from dairyplan.validate.explain import explain
from dairyplan.validate.reading.reader import parse_plan

HALF = Decimal("0.5")
TICKS = [HALF * n for n in range(60)]


def simulate(instance, steps):
    """The makespan, or None if a rule is broken. Stock is a list of single tonnes, by age."""
    shelf = {
        (s, p): [0] * int(site.stock.get(p, 0))
        for s, site in instance.sites.items()
        for p in instance.products
    }
    held, maturing, free, met, expired = Counter(), Counter(), Counter(), {}, []

    def take(site, product, quantity):
        shelf[site, product].sort()
        enough = len(shelf[site, product]) >= quantity
        del shelf[site, product][: int(quantity)]
        return enough

    def finish(step, now):
        pile = (step.destination or step.site, step.product)
        if step.action == "produce" and instance.products[step.product].quarantine:
            held[pile] += step.quantity
        else:
            shelf[pile] += [now] * int(step.quantity)
            maturing[pile] -= step.quantity * (step.action == "quarantine")

    def begin(step, now):
        pile, product = (step.site, step.product), instance.products[step.product]
        if step.action == "quarantine":
            held[pile] -= step.quantity
            maturing[pile] += step.quantity
            return held[pile] >= 0
        if step.is_trip:
            user, days = (
                step.vehicle,
                instance.route_between[step.site, step.destination].round_trip,
            )
            closures, fits = (
                instance.vehicle_closures(user),
                step.quantity <= 10 and take(*pile, step.quantity),
            )
        else:
            user, days, closures = pile, 1, instance.line_closures(*pile)
            fits = step.quantity <= instance.sites[step.site].produces[step.product]
            if product.made_from:
                fits &= take(step.site, product.made_from, step.quantity * product.ratio)
        closed = any(instance.closes(c, int(now + t)) for c in closures for t in TICKS[: 2 * days])
        was_free, free[user] = free[user] <= now, now + days
        return fits and was_free and not closed

    for now in TICKS:
        for step in steps:
            if step.start + days_of(instance, step) == now:
                finish(step, now)
        for lot in instance.arrivals:
            shelf[lot.site, lot.product] += [now - lot.waited] * int(lot.quantity) * (lot.at == now)
        if not all(take(o.site, o.product, o.quantity) for o in instance.orders if o.due == now):
            return None
        if not all(begin(step, now) for step in steps if step.start == now):
            return None
        for pile, ages in shelf.items():
            site, limit = instance.sites[pile[0]], instance.products[pile[1]].max_wait
            if len(ages) + held[pile] + maturing[pile] > site.storage.get(pile[1], 999):
                return None
            if limit is not None and pile not in instance.wanted:
                expired += [clock + limit for clock in ages if clock + limit <= now]
            if len(ages) < site.demand.get(pile[1], 0):
                met[pile] = None
            elif met.get(pile) is None:
                met[pile] = now
    if None in met.values():
        return None
    makespan = int(max([*met.values(), *(s.start + days_of(instance, s) for s in steps)]))
    return None if any(deadline < makespan for deadline in expired) else makespan


def random_case(draw):
    def maybe(*values):
        return values if draw.random() < 0.3 else ()

    site, size, time = (
        draw.choice(["a", "b", "dc"]),
        Decimal(draw.randint(1, 6)),
        draw.randint(0, 9),
    )
    instance = dairy(
        max_wait=draw.choice([None, 1, 2, 5, 7]),
        a={
            "stock": tonnes(block=draw.choice([0, 5, 10])),
            "storage": dict(maybe(("block", Decimal(draw.randint(18, 30))))),
        },
        b={"storage": dict(maybe(("block", Decimal(draw.randint(0, 12)))))},
        dc={"demand": tonnes(block=draw.choice([0, 5, 10]), slices=draw.choice([0, 3, 5]))},
        arrivals=maybe(Arrival(site, "block", size, time, waited=draw.randint(0, 1))),
        orders=maybe(Order(draw.choice(["a", "dc"]), "block", size, draw.randint(4, 10))),
        closed=maybe(
            draw.choice(
                [
                    Closure("b", start=time, end=time + 1),
                    Closure(vehicle="b-van-1", weekdays=frozenset({time % 7})),
                ]
            )
        ),
        start_date=date(2027, 3, 1),
    )
    steps, delay = [], 0
    for step in parse_plan(GOOD, instance).steps:
        delay += draw.choice([0, 0, 0, HALF, 1])
        steps.append(replace(step, start=step.start + delay))
    for _ in range(draw.randint(0, 3)):
        step = steps.pop(draw.randrange(len(steps)))
        moved = replace(step, start=abs(step.start + HALF * draw.randint(-4, 4)))
        resized = replace(step, quantity=max(Decimal(1), step.quantity + draw.randint(-4, 2)))
        steps += draw.choice([[], [moved], [moved], [resized], [step, moved]])
    draw.shuffle(steps)
    return instance, Plan(steps)


@pytest.mark.parametrize("seed", range(3))
def test_validity_and_makespan_agree_with_a_simulation(seed):
    draw, kinds = random.Random(seed), Counter()
    for _ in range(500):
        instance, plan = random_case(draw)
        verdict = check_plan(instance, plan)
        assert (verdict.makespan if verdict.valid else None) == simulate(instance, plan.steps)
        assert all(violation.fix for violation in verdict.violations)
        assert explain(instance, plan).makespan == verdict.makespan
        kinds.update([violation.kind for violation in verdict.violations] or ["valid"])
    assert kinds["valid"] > 50
    assert {"stock", "demand", "order", "closed", "storage", "max-wait"} <= set(kinds)
