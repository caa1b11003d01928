"""From an allocation to each leg's total, in exact short decimals that balance at every store."""

from collections import defaultdict
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from math import prod

from dairyplan.model.network.elements import Store
from dairyplan.model.quantity import KILO, ZERO, kilos
from dairyplan.planners.schedule.allocation.graph import Graph
from dairyplan.planners.schedule.allocation.routing import Router
from dairyplan.planners.schedule.legs import Flows, Leg

_ENDLESS = Decimal("Infinity")


def settle(router: Router) -> Flows | None:
    """None if stock is so tight that no decimals add up."""
    graph = router.graph
    amounts: dict[Leg, Decimal] = defaultdict(Decimal)
    drawn: dict[int, Decimal] = defaultdict(Decimal)
    paths = []
    for option in (option for option in router.every if option.amount):
        for leg in option.chain.legs:
            amounts[leg] += option.amount
        if option.supply is not None:
            drawn[option.supply] += option.amount
        weights = ((leg, graph.weight[leg.target.product]) for leg in option.chain.legs)
        start = 0 if option.supply is None else graph.supplies[option.supply].at
        paths.append((start, [(leg, (option.amount / w).quantize(KILO)) for leg, w in weights]))
    order = _without_cycles(amounts, graph)
    for step in (KILO, KILO**3):
        if flows := _round(graph, order, amounts, drawn, step):
            flows.paths = paths
            return flows
    return None


def _without_cycles(amounts: dict[Leg, Decimal], graph: Graph) -> list[Store]:
    """Cancel stock that would go round in a circle; return the stores, upstream first."""
    while True:
        sorter: TopologicalSorter[Store] = TopologicalSorter({n.store: () for n in graph.needs})
        for leg in amounts:
            sorter.add(leg.target, *([leg.source] if leg.source else []))
        try:
            return list(sorter.static_order())
        except CycleError as error:
            pairs = set(pairwise(error.args[1]))
            cycle = [leg for leg in amounts if (leg.source, leg.target) in pairs]
            least = min(amounts[leg] for leg in cycle)
            for leg in cycle:
                amounts[leg] -= least
                if not amounts[leg]:
                    del amounts[leg]


def _round(
    graph: Graph,
    order: list[Store],
    amounts: dict[Leg, Decimal],
    drawn: dict[int, Decimal],
    step: Decimal,
) -> Flows | None:
    """Work upstream: round each inflow down, and give the rest to the one with most to spare."""
    stock: dict[Store, Decimal] = defaultdict(Decimal)
    spare: dict[Store | None, Decimal] = defaultdict(Decimal, {None: _ENDLESS})
    for supply, amount in drawn.items():
        lot = graph.supplies[supply]
        stock[lot.store] += lot.tonnes
        spare[lot.store] += lot.tonnes * graph.weight[lot.store.product] - amount
    inflows: dict[Store, list[Leg]] = defaultdict(list)
    ratios: dict[Store | None, set[Decimal]] = defaultdict(set)
    for leg in amounts:
        inflows[leg.target].append(leg)
        ratios[leg.source].add(leg.ratio)
    for store in order:
        spare[store] = max([spare[store], *(spare[leg.source] for leg in inflows[store])])

    wanted: dict[Store | None, Decimal] = defaultdict(Decimal)
    for need in graph.needs:
        wanted[need.store] += need.tonnes
    leftover = sum((lot.tonnes for lot in graph.supplies), ZERO)
    tonnes: dict[Leg, Decimal] = {}
    for store in reversed(order):
        leftover -= min(wanted[store], stock[store])
        rest = max(ZERO, wanted[store] - stock[store])
        legs = sorted(inflows[store], key=lambda leg: (spare[leg.source], amounts[leg]))
        # Where stock may not wait, the lines must be able to use an inflow up, to the last crumb.
        grain = KILO * (1 if store.wait is None else prod(ratios[store]))
        for leg in legs:
            share = kilos(amounts[leg] / graph.weight[store.product], step)
            if spare[leg.source] == _ENDLESS:
                share = share // grain * grain
            if share := rest if leg is legs[-1] else min(rest, share):
                tonnes[leg] = share
                wanted[leg.source] += share * leg.ratio
                rest -= share
        if rest:
            return None
    keep = {need.store: need.tonnes for need in graph.needs if need.due is None}
    return Flows(
        dict(reversed(tonnes.items())), keep, graph.supplies, graph.orders, leftover=leftover
    )
