"""A plan's headline figures."""

from collections.abc import Collection, Iterable
from decimal import Decimal

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.ledger import Entry, Ledger, balance, demand_at, running_level
from dairyplan.validate.operations import Cell, Operation

DemandMet = dict[str, dict[str, Decimal | None]]


def demand_met(instance: Instance, ledger: Ledger) -> DemandMet:
    """The time from which each demand stays met; None if it is not met at the end."""
    return {
        site.id: {p: met_from(ledger[Cell(site.id, p)], q) for p, q in site.demand.items()}
        for site in instance.sites.values()
        if site.demand
    }


def met_from(entries: Iterable[Entry], demand: Decimal) -> Decimal | None:
    if not demand:
        return ZERO
    since = None
    for time, level in running_level(entries):
        if level < demand - GRAM:
            since = None
        elif since is None:
            since = time
    return since


def makespan(operations: Iterable[Operation], met: DemandMet) -> int:
    last_step = max((operation.end for operation in operations), default=ZERO)
    return int(max([last_step, *(time or ZERO for row in met.values() for time in row.values())]))


def leftover(instance: Instance, ledger: Ledger) -> dict[str, dict[str, Decimal]]:
    """Stock beyond demand, in the instance's order. Less than a gram is a solver's rounding."""
    extra: dict[str, dict[str, Decimal]] = {}
    for cell, entries in ledger.items():
        surplus = balance(entries) - demand_at(instance, cell)
        if surplus >= GRAM:
            row = extra.setdefault(cell.site, {})
            row[cell.product] = row.get(cell.product, ZERO) + surplus
    rank = {product: number for number, product in enumerate(instance.products)}
    return {
        site: {p: extra[site][p] for p in sorted(extra[site], key=rank.__getitem__)}
        for site in instance.sites
        if site in extra
    }


def tonne_km(instance: Instance, trips: Collection[Operation]) -> Decimal | None:
    """None if a route that is used has no length."""
    total = ZERO
    for trip in trips:
        route = instance.route_between.get((trip.step.site, trip.step.destination or ""))
        if route and route.km is None:
            return None
        if route and route.km:
            total += route.km * trip.step.quantity
    return total
