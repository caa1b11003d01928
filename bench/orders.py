"""Time `milp` on order books: for freshness, for cost, and with orders that must be late."""

import argparse
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from commands import CASES, Run, header, saved, show, solve

import dairyplan
from dairyplan.model.instance import Instance
from dairyplan.validate.verdict import Verdict

BOOKS = CASES / "orders"
TIMES = 10
_T = TypeVar("_T")


def just_in_time(name: str) -> Verdict:
    instance = dairyplan.load(BOOKS / f"{name}.yaml")
    plan = dairyplan.read_plan(BOOKS / f"{name}-just-in-time.plan", instance)
    return dairyplan.check_plan(instance, plan)


def row(name: str, figures: str, run: Run, target: str, met: bool) -> None:
    show(name, figures, f"{run.seconds:.1f}", run.megabytes, target, run.result["valid"] and met)


def freshness() -> None:
    theirs = just_in_time("order-book").freshness
    run = solve(BOOKS / "order-book.yaml", "--objective", "freshness", limit=29.5)
    ours, bound = run.result["freshness"], run.result["objective"]["bound"]
    figures = f"mean age {ours['mean_age']:.2f}, bound {bound:.2f}; oldest {ours['max_age']}"
    target = f"no older than just in time ({theirs.mean_age:.2f}; {theirs.max_age}), in 30 s"
    met = ours["mean_age"] <= float(theirs.mean_age or 0) + 1e-4 and run.within(30)
    row("order-book, freshness", figures, run, target, met and ours["max_age"] <= theirs.max_age)


def cost() -> None:
    theirs = just_in_time("order-book-perishable").cost
    assert theirs is not None
    run = solve(BOOKS / "order-book-perishable.yaml", "--objective", "cost", limit=59.5)
    value, bound = run.result["objective"]["value"], run.result["objective"]["bound"]
    share = value / float(theirs.total)
    figures = f"{value:,}, which is {share:.0%} of just in time; bound {bound:,.0f}"
    met = share <= 0.35 and value <= 1.1 * bound and run.within(60, 2048)
    row("order-book-perishable, cost", figures, run, "35%, and 10% from the bound, in 60 s", met)


def late() -> None:
    for name, limit in (("tangled", 10), ("tangled", 60), ("short", 60)):
        run = solve(BOOKS / f"order-book-{name}.yaml", "--best-effort", limit=limit - 1)
        orders, bound = run.result["late"] or [], run.result["late_bound"]
        tonnes = sum(order["tonnes"] for order in orders)
        figures = f"{len(orders)} orders and {tonnes:g} t late; bound {bound} t"
        target = f"a plan{' and a bound' * (limit > 10)} in {limit} s"
        met = run.within(limit, 2048) and (limit == 10 or bound is not None)
        row(f"order-book-{name}, best effort", figures, run, target, met)


def more_orders(book: Instance) -> Instance:
    """Each order is split, and its parts are spread over the days up to the next week."""
    last = max(order.due for order in book.orders)
    orders = [
        replace(order, quantity=order.quantity / TIMES, due=min(last, order.due + n % 4))
        for order in book.orders
        for n in range(TIMES)
    ]
    return replace(book, name="more-orders", orders=tuple(orders))


def more_products(book: Instance) -> Instance:
    """Copies of each product with its orders, on the same sites and with larger fleets."""
    copies = range(TIMES)

    def each(table: Mapping[str, _T]) -> dict[str, _T]:
        return {f"{key}-{n}": value for key, value in table.items() for n in copies}

    products = {
        f"{p.id}-{n}": replace(
            p, id=f"{p.id}-{n}", label="", made_from=p.made_from and f"{p.made_from}-{n}"
        )
        for p in book.products.values()
        for n in copies
    }
    tables = ("produces", "stock", "storage", "min_life", "run_cost", "unit_cost")
    sites = {
        site.id: replace(
            site,
            fleet={kind: TIMES * count for kind, count in site.fleet.items()},
            **{name: each(getattr(site, name)) for name in tables},
        )
        for site in book.sites.values()
    }
    types = {key: replace(t, capacity=each(t.capacity)) for key, t in book.vehicle_types.items()}
    lots = {
        name: tuple(
            replace(lot, product=f"{lot.product}-{n}")
            for lot in getattr(book, name)
            for n in copies
        )
        for name in ("orders", "arrivals")
    }
    return replace(
        book, name="more-products", products=products, sites=sites, vehicle_types=types, **lots
    )


def larger() -> None:
    book = dairyplan.load(BOOKS / "order-book-perishable.yaml")
    for instance in (more_orders(book), more_products(book)):
        with tempfile.TemporaryDirectory() as folder:
            path = saved(instance, Path(folder))
            run = solve(path, "--objective", "cost", "--gap", "10%", limit=295, megabytes=8192)
        aim = run.result["objective"] or {}
        name = f"{len(instance.orders):,} orders for {len(instance.products):,} products, cost"
        figures = f"{aim.get('value')}; bound {aim.get('bound')}"
        row(name, figures, run, "a plan in 5 minutes and 8 GB", run.within(300, 8192))


def main() -> None:
    parts = {part.__name__: part for part in (freshness, cost, late, larger)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    header("case", "result", "seconds", "peak MB", "target", "")
    for name, part in parts.items():
        if only in (None, name):
            part()


if __name__ == "__main__":
    main()
