"""A whole dairy's plan, spoilt at random, against a plain day-by-day simulation."""

import random
from collections import Counter, defaultdict
from dataclasses import replace
from decimal import Decimal

from fresh_dairy import fresh_dairy
from rule_cases import with_product

from dairyplan import InputError, Plan, check_plan, explain, flow_graph, replan
from dairyplan.model.plan import days_of

NEVER = 999
STOCK_KINDS = {"stock", "order", "shelf-life"}


def simulate(instance, steps):
    """The tonnes that expire and the holding cost; None if a take fails."""
    piles, coming = defaultdict(Counter), defaultdict(list)
    products, expired, holding, maturing = instance.products, 0, 0, []

    def take(pile, tonnes, keeps_until):
        taken = []
        for use_by in sorted(u for u in piles[pile] if u >= keeps_until):
            part = min(tonnes, piles[pile][use_by])
            piles[pile][use_by] -= part
            tonnes -= part
            taken.append((use_by, part))
        if tonnes:
            raise LookupError
        return taken

    def begin(step, now):
        end, product = now + days_of(instance, step), products[step.product]
        if step.action == "produce":
            for name, ratio in product.recipe.items():
                take((step.site, name, False), ratio * step.quantity, now)
            for name, ratio in {step.product: 1, **product.byproducts}.items():
                pile = step.site, name, products[name].quarantine > 0
                coming[end].append((pile, end + products[name].shelf_life, ratio * step.quantity))
            return
        lots = take((step.site, step.product, not step.is_trip), step.quantity, end)
        coming[end] += [((step.destination or step.site, step.product, False), *o) for o in lots]
        if not step.is_trip:
            maturing.append((end, step.quantity * product.holding_cost))

    def turn(step):
        days = 0 if step.action == "produce" else days_of(instance, step)
        return days, step.destination or "", step.product, step.vehicle or "", step.quantity

    for site in instance.sites.values():
        for name, tonnes in site.stock.items():
            coming[0].append(((site.id, name, False), products[name].shelf_life or NEVER, tonnes))
    for lot in instance.arrivals:
        coming[lot.at].append(((lot.site, lot.product, False), instance.use_by(lot), lot.quantity))
    last = max([o.due for o in instance.orders] + [s.start + days_of(instance, s) for s in steps])
    try:
        for now in range(int(last) + 1):
            for pile, use_by, tonnes in coming[now]:
                piles[pile][use_by] += tonnes
            for o in (order for order in instance.orders if order.due == now):
                take((o.site, o.product, False), o.quantity, now + instance.life_needed(o))
            for step in sorted((step for step in steps if step.start == now), key=turn):
                begin(step, now)
            expired += sum(lots.pop(now, 0) for lots in piles.values())
            if now < last:
                holding += sum(cost for end, cost in maturing if end > now)
                holding += sum((products[p[1]].holding_cost or 0) * piles[p].total() for p in piles)
    except LookupError:
        return None
    return expired, holding


def test_stock_expiry_and_holding_agree_with_the_simulation():
    draw, seen = random.Random(0), Counter()
    dairy, good = fresh_dairy()
    for _ in range(300):
        name = draw.choice(["raw", "cream", "skim", "milk", "yoghurt", "dessert"])
        life = max(1, dairy.products[name].shelf_life - draw.choice([0, 0, 1, 2, 6]))
        instance, steps = with_product(dairy, name, shelf_life=life), list(good.steps)
        for _ in range(draw.randint(0, 2)):
            step = steps.pop(draw.randrange(len(steps)))
            moved = replace(step, start=abs(step.start + draw.randint(-3, 2)))
            less = replace(step, quantity=step.quantity - Decimal("0.5"))
            steps += draw.choice([[], [moved], [moved], [moved], [less], [step, less]])
        draw.shuffle(steps)
        plan = Plan(steps)
        verdict, outcome = check_plan(instance, plan), simulate(instance, steps)
        kinds = {violation.kind for violation in verdict.violations}
        assert ((verdict.expired, verdict.cost.holding) if verdict.valid else None) in (
            outcome,
            None,
        )
        assert verdict.valid == (outcome is not None and not kinds - STOCK_KINDS)
        assert all(
            sum(o.tonnes for o in d.origins) == d.tonnes for d in explain(instance, plan).deliveries
        )
        assert len(flow_graph(instance, plan)) > len(steps)
        try:
            replan(instance, plan, draw.randint(0, 16))
        except InputError:
            assert not verdict.valid
        seen.update(kinds or ["valid"])
    assert min(seen[kind] for kind in (*STOCK_KINDS, "valid")) > 20
