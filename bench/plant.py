"""Time `milp` on a whole plant, and on one with ten times its orders."""

import argparse
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import TypeVar

from commands import CASES, Run, header, saved, show, solve

import dairyplan
from dairyplan.model.instance import Instance, Line

KNOWN = 7331
"""The cost that a plain model reaches in HiGHS, in 120 s."""
VARIANTS, COPIES, SHIFTS = 4, 2, (0, 11, 22, 33, 44)
_T = TypeVar("_T")


def larger(town: Instance, seed: int = 0) -> Instance:
    """Each ordered product comes in four variants. The orders come twice over, five times in a row.

    Milk, trucks, the cold store and the lines of the ordered products are doubled.
    """
    random, ordered = Random(seed), {order.product for order in town.orders}

    def names(name: str, numbers: range = range(VARIANTS)) -> list[str]:
        return [f"{name}-{n}" for n in numbers] if name in ordered else [name]

    def each(table: Mapping[str, _T], numbers: range = range(VARIANTS)) -> dict[str, _T]:
        return {new: value for name, value in table.items() for new in names(name, numbers)}

    def copies(line: Line) -> list[Line]:
        if ordered.isdisjoint(line.makes):
            return [
                replace(
                    line, makes={p: replace(m, rate=m.rate * COPIES) for p, m in line.makes.items()}
                )
            ]
        halves = (range(n, VARIANTS, COPIES) for n in range(COPIES))
        return [
            replace(
                line,
                id=f"{line.id}-{half[0]}",
                makes=each(line.makes, half),
                changeovers=tuple(
                    replace(c, before=b) for c in line.changeovers for b in names(c.before, half)
                ),
            )
            for half in halves
        ]

    sites = {
        site.id: replace(
            site,
            min_life=each(site.min_life),
            fleet={kind: COPIES * count for kind, count in site.fleet.items()},
            lines={new.id: new for line in site.lines.values() for new in copies(line)},
            stores={
                k: replace(s, capacity=COPIES * s.capacity, holds=each(s.holds))
                for k, s in site.stores.items()
            },
        )
        for site in town.sites.values()
    }
    orders = (
        replace(
            o, id=None, product=random.choice(names(o.product)), due=o.due + s, earliest=o.opens + s
        )
        for s in SHIFTS * COPIES
        for o in town.orders
    )
    days = {lot.at + shift: lot for shift in SHIFTS for lot in town.arrivals}
    return replace(
        town,
        name="larger-town",
        products={key: replace(p, id=key, label="") for key, p in each(town.products).items()},
        vehicle_types={
            k: replace(t, capacity=each(t.capacity)) for k, t in town.vehicle_types.items()
        },
        sites=sites,
        orders=tuple(orders),
        arrivals=tuple(
            replace(lot, at=at, quantity=COPIES * lot.quantity) for at, lot in days.items()
        ),
    )


def row(name: str, run: Run, target: str, most_gap: float, also: bool = True) -> None:
    aim = run.result["objective"]
    value, bound = aim["value"], aim["bound"] or 0
    gap = 1 if value is None else (value - bound) / value
    figures = (
        f"{value or 0:,.0f}",
        f"{bound:,.0f}",
        f"{gap:.1%}",
        f"{run.seconds:.0f}",
        run.megabytes,
    )
    show(name, *figures, target, run.result["valid"] and gap <= most_gap and also)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    header("case", "cost", "bound", "gap", "seconds", "peak MB", "target", "")
    row("fresh-dairy", solve("fresh-dairy"), "within 2% in 60 s", 0.02)
    run = solve(path := CASES / "town-dairy.yaml")
    row("town-dairy", run, f"at most {KNOWN:,}", 1, run.result["objective"]["value"] <= KNOWN)
    row("town-dairy", run, "within 3% in 60 s", 0.03)
    with tempfile.TemporaryDirectory() as folder:
        path = saved(larger(dairyplan.load(path)), Path(folder))
        row("ten times its orders", solve(path, limit=30), "a plan in 30 s", 1)
        row("ten times its orders", solve(path, limit=300), "within 5% in 5 minutes and 2 GB", 0.05)


if __name__ == "__main__":
    main()
