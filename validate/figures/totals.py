"""What a plan leaves over, how far it drives and what it costs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.instance import Route, VehicleType
from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.graph import FlowGraph
from dairyplan.validate.flow.ledger import LedgerEntry, demand_at, stored_entries
from dairyplan.validate.flow.operations import Cell
from dairyplan.validate.verdict import Cost


def leftover(flow: FlowGraph) -> dict[str, dict[str, Decimal]]:
    """Stock beyond demand, in the instance's order. Less than a gram is a solver's rounding."""
    remains: dict[Cell, Decimal] = defaultdict(Decimal)
    for sink in flow.sinks:
        if sink.kind in ("leftover", "expired"):
            remains[sink.cell] += sink.tonnes
    extra: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for cell, tonnes in remains.items():
        pile = flow.piles[cell]
        if (surplus := tonnes - (ZERO if pile.is_dated else pile.debt)) >= GRAM:
            extra[cell.site][cell.product] += surplus
    rank = {product: number for number, product in enumerate(flow.instance.products)}
    return {
        site: {p: extra[site][p] for p in sorted(extra[site], key=rank.__getitem__)}
        for site in flow.instance.sites
        if site in extra
    }


def made(flow: FlowGraph) -> Decimal:
    """The tonnes of all runs, by-products aside."""
    runs = (op.step for op in flow.operations.values() if op.step.action == "produce")
    return sum((run.quantity for run in runs), ZERO)


class Expiry(NamedTuple):
    """Tonnes that are thrown away at `time`, which is their use-by."""

    site: str
    product: str
    time: Decimal
    tonnes: Decimal


def expiries(flow: FlowGraph) -> tuple[Expiry, ...]:
    """By time, up to the end of the plan or the last order."""
    tonnes: dict[tuple[Decimal, str, str], Decimal] = defaultdict(Decimal)
    for sink in flow.sinks:
        if sink.kind == "expired":
            tonnes[sink.time or ZERO, sink.cell.site, sink.cell.product] += sink.tonnes
    return tuple(Expiry(s, p, time, q) for (time, s, p), q in sorted(tonnes.items()))


class Transport(NamedTuple):
    """The distances are None if a route that is used has no length. CO2 is that of the vehicles
    that have a factor and whose routes all have a length; None if there are none."""

    tonne_km: Decimal | None
    km: Decimal | None
    co2_kg: Decimal | None
    cost: Decimal
    unpriced: tuple[Route, ...]
    """Routes with no length, on which a vehicle is charged by the kilometre."""


def transport(flow: FlowGraph) -> Transport:
    """The distance, CO2 and cost of all trips."""
    instance = flow.instance
    tonne_km = km = cost = ZERO
    emitted: dict[str | None, Decimal] = defaultdict(Decimal)
    unmeasured: set[str | None] = set()
    unpriced: dict[Route, None] = {}
    for loads in flow.trips.values():
        step, route = loads[0].step, loads[0].route
        if route is None:
            continue
        driven = route.driven or ZERO
        km += driven
        tonne_km += (route.km or ZERO) * sum(load.step.quantity for load in loads)
        if route.km is None:
            unmeasured.add(step.vehicle)
        if loads[0].resource:
            kind = instance.vehicle_types[instance.vehicles[step.vehicle or ""].type]
            cost += trip_cost(kind, route)
            if kind.co2_per_km is not None:
                emitted[step.vehicle] += kind.co2_per_km * driven
            if route.km is None and kind.cost_per_km:
                unpriced[route] = None
    known = [kg for vehicle, kg in emitted.items() if vehicle not in unmeasured]
    return Transport(
        None if unmeasured else tonne_km,
        None if unmeasured else km,
        sum(known, ZERO) if known else None,
        cost,
        tuple(unpriced),
    )


def trip_cost(kind: VehicleType, route: Route) -> Decimal:
    """A route with no length costs nothing by the kilometre."""
    return (kind.cost_per_trip or ZERO) + (kind.cost_per_km or ZERO) * (route.driven or ZERO)


def cost(flow: FlowGraph, driving: Transport) -> Cost | None:
    """The plan's cost by part; None if the instance has no costs."""
    if not flow.instance.has_costs:
        return None
    costs = stock_costs(flow)
    parts = ("production", "holding", "waste", "shortfall")
    return Cost(driving.cost, *(sum((getattr(c, part) for c in costs), ZERO) for part in parts))


class StockCost(NamedTuple):
    """The first four of `CostParts`. Released programs unpack it, so it takes no more fields."""

    site: str
    product: str
    production: Decimal
    holding: Decimal


class CostParts(NamedTuple):
    """`production` includes setups, and the changeovers to the product."""

    site: str
    product: str
    production: Decimal
    holding: Decimal
    waste: Decimal = ZERO
    shortfall: Decimal = ZERO


def stock_costs(flow: FlowGraph) -> tuple[CostParts, ...]:
    """What each product costs at each site, where that is anything."""
    if not flow.instance.has_costs:
        return ()
    parts = [f(flow) for f in (_production_costs, _holding_costs, _waste_costs, _shortfall_costs)]
    cells = sorted({cell for part in parts for cell, amount in part.items() if amount})
    return tuple(
        CostParts(c.site, c.product, *(part.get(c, ZERO) for part in parts)) for c in cells
    )


def _production_costs(flow: FlowGraph) -> dict[Cell, Decimal]:
    costs: dict[Cell, Decimal] = defaultdict(Decimal)
    for operation in flow.operations.values():
        step = operation.step
        if step.action == "produce" and (site := flow.instance.sites.get(step.site)):
            each, unit = (t.get(step.product, ZERO) for t in (site.run_cost, site.unit_cost))
            costs[Cell(step.site, step.product)] += each + unit * step.quantity
    for day in flow.line_days:
        for turn in day.turns:
            product = turn.operation.step.product
            costs[Cell(day.site, product)] += (
                day.line.makes[product].setup_cost + turn.changeover_cost
            )
    return costs


def _waste_costs(flow: FlowGraph) -> dict[Cell, Decimal]:
    costs: dict[Cell, Decimal] = defaultdict(Decimal)
    for site, product, _, tonnes in expiries(flow) if "waste" in flow.instance.rules else ():
        costs[Cell(site, product)] += tonnes * (flow.instance.products[product].waste_cost or ZERO)
    return costs


def _shortfall_costs(flow: FlowGraph) -> dict[Cell, Decimal]:
    costs = {}
    for site in flow.instance.sites.values():
        for product, floor in site.safety_stock.items():
            spans = _spans(flow.ledger[cell := Cell(site.id, product)], flow.end)
            lacking = sum((max(floor - level, ZERO) * days for level, days in spans), ZERO)
            costs[cell] = lacking * (flow.instance.products[product].shortfall_cost or ZERO)
    return costs


def _holding_costs(flow: FlowGraph) -> dict[Cell, Decimal]:
    instance = flow.instance
    return {
        cell: rate * _tonne_days(flow, cell)
        for cell in dict.fromkeys(cell._replace(held=False) for cell in flow.ledger)
        if (rate := instance.products[cell.product].holding_cost) and not demand_at(instance, cell)
    }


def _tonne_days(flow: FlowGraph, cell: Cell) -> Decimal:
    entries = stored_entries(flow.instance, flow.ledger, flow.operations, cell)
    return sum((level * days for level, days in _spans(entries, flow.end)), ZERO)


def _spans(entries: Iterable[LedgerEntry], end: int) -> Iterator[tuple[Decimal, int]]:
    """Each level of stock up to the end, with the whole days for which it stays."""
    level, since = ZERO, 0
    for entry in entries:
        if (day := min(int(entry.time), end)) > since:
            yield max(level, ZERO), day - since
        level, since = level + entry.change, day
    yield max(level, ZERO), end - since
