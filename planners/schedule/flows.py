"""From an allocation to each leg's total, in exact short decimals that balance at every node."""

from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR, Decimal
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from math import prod

from dairyplan.model.quantity import ZERO
from dairyplan.planners.schedule.chains import Chain
from dairyplan.planners.schedule.network import Leg, Network, Node
from dairyplan.planners.schedule.routing import Router

KILO = Decimal("0.001")
_FINEST = Decimal("1e-9")
_ENDLESS = Decimal("Infinity")


@dataclass(frozen=True)
class Flows:
    tonnes: dict[Leg, Decimal]
    """Upstream legs come first."""
    keep: dict[Node, Decimal]
    """What is to be at each node in the end."""
    leftover: Decimal
    chains: list[tuple[Chain, Decimal]]
    """The allocation behind the totals, in `Network.weight` tonnes."""


def short(tonnes: Decimal, step: Decimal = KILO) -> Decimal:
    """A quotient as it is if it has few decimals, otherwise rounded down to a `step`."""
    if tonnes == tonnes.quantize(_FINEST):
        return tonnes
    return tonnes.quantize(step, ROUND_FLOOR)


def settle(router: Router) -> Flows | None:
    """None if stock is so tight that no decimals add up."""
    network = router.network
    amounts: dict[Leg, Decimal] = defaultdict(Decimal)
    drawn: dict[int, Decimal] = defaultdict(Decimal)
    surplus: dict[Node, Decimal] = defaultdict(Decimal)
    sent = [(option, option.amount) for option in router.every if option.amount]
    for supply, options in router.from_supply.items():
        if router.free[supply] and _must_go(router, supply):
            option = min(
                options, key=lambda o: (sum(not leg.route for leg in o.chain.legs), o.lead)
            )
            node = network.needs[option.need].node
            surplus[node] += short(router.free[supply] / network.weight[node[1]], _FINEST)
            sent.append((option, router.free[supply]))
    for option, amount in sent:
        for leg in option.chain.legs:
            amounts[leg] += amount
        if option.supply is not None:
            drawn[option.supply] += amount
    order = _without_cycles(amounts, network)
    for step in (KILO, _FINEST):
        if flows := _round(network, order, amounts, drawn, surplus, step):
            return replace(flows, chains=[(option.chain, amount) for option, amount in sent])
    return None


def _must_go(router: Router, supply: int) -> bool:
    """Whether stock that nobody needs would break a rule by staying where it is."""
    network = router.network
    lot = network.supplies[supply]
    node = (lot.site, lot.product)
    wait = network.max_wait(node)
    if wait is not None and lot.at - lot.waited + wait < max(router.span, router.patience):
        return True
    limit = network.instance.sites[lot.site].storage.get(lot.product)
    unused = sum(router.free[index] for index in network.supplies_at[node])
    return limit is not None and unused > limit * network.weight[lot.product]


def _without_cycles(amounts: dict[Leg, Decimal], network: Network) -> list[Node]:
    """Cancel stock that would go round in a circle; return the nodes, upstream first."""
    while True:
        sorter: TopologicalSorter[Node] = TopologicalSorter({n.node: () for n in network.needs})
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
    network: Network,
    order: list[Node],
    amounts: dict[Leg, Decimal],
    drawn: dict[int, Decimal],
    surplus: dict[Node, Decimal],
    step: Decimal,
) -> Flows | None:
    """Work upstream: round each inflow down, and give the rest to the one with most to spare."""
    stock: dict[Node, Decimal] = defaultdict(Decimal)
    spare: dict[Node | None, Decimal] = defaultdict(Decimal, {None: _ENDLESS})
    for supply, amount in drawn.items():
        lot = network.supplies[supply]
        stock[lot.site, lot.product] += lot.quantity
        spare[lot.site, lot.product] += lot.quantity * network.weight[lot.product] - amount
    inflows: dict[Node, list[Leg]] = defaultdict(list)
    ratios: dict[Node | None, set[Decimal]] = defaultdict(set)
    for leg in amounts:
        inflows[leg.target].append(leg)
        ratios[leg.source].add(leg.ratio)
    for node in order:
        spare[node] = max([spare[node], *(spare[leg.source] for leg in inflows[node])])

    wanted: dict[Node | None, Decimal] = defaultdict(Decimal, surplus.items())
    keep = defaultdict(Decimal, surplus)
    for need in network.needs:
        wanted[need.node] += need.quantity
        keep[need.node] += need.quantity if need.due is None else 0
    leftover = sum((lot.quantity for lot in network.supplies), sum(surplus.values(), ZERO))
    tonnes: dict[Leg, Decimal] = {}
    for node in reversed(order):
        leftover -= min(wanted[node], stock[node])
        rest = max(ZERO, wanted[node] - stock[node])
        legs = sorted(inflows[node], key=lambda leg: (spare[leg.source], amounts[leg]))
        # Under max_wait each inflow must be one that the lines can use up, or a crumb goes stale.
        grain = KILO * (1 if network.max_wait(node) is None else prod(ratios[node]))
        for leg in legs:
            share = short(amounts[leg] / network.weight[node[1]], step)
            if spare[leg.source] == _ENDLESS:
                share = share // grain * grain
            if share := rest if leg is legs[-1] else min(rest, share):
                tonnes[leg] = share
                wanted[leg.source] += share * leg.ratio
                rest -= share
        if rest:
            return None
    return Flows(dict(reversed(tonnes.items())), keep, leftover, [])
