"""At a customer, which orders each lot is handed over to when it arrives."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from networkx import DiGraph, maximum_flow

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.ledger import Cause, LedgerEntry
from dairyplan.validate.flow.pile import Pile, PileLot, Sink, Take

_Shares = dict[int, dict[PileLot, Decimal]]
"""By an order's position in the instance, the tonnes that it gets of each lot."""


def hand_over(instance: Instance, pile: Pile, entries: list[LedgerEntry]) -> None:
    """Give the pile its takes, and move the orders in its ledger to when they are handed over."""
    numbers = [entry.number for entry in entries if entry.cause == Cause.ORDER]
    shares = _earliest_due_first(instance, pile.lots, numbers)
    lives = {instance.life_needed(instance.orders[number]) for number in numbers}
    most = min(
        sum(lot.tonnes for lot in pile.lots), sum(instance.orders[n].quantity for n in numbers)
    )
    # Where orders need different lives, an early one may have taken the lot that a later one needs.
    if pile.is_dated and len(lives) > 1 and _total(shares) < most - GRAM:
        shares = max(shares, _most_tonnes(instance, pile.lots, numbers), key=_total)
    entries[:] = (entry for entry in entries if entry.cause != Cause.ORDER)
    for number in numbers:
        order = instance.orders[number]
        sink = Sink("order", pile.cell, order.quantity, Decimal(order.due), number)
        for lot, tonnes in shares[number].items():
            lot.left -= tonnes
            pile.takes.append(Take(sink, pile.cell, lot.time, tonnes, parts=[(lot, tonnes)]))
            entries.append(LedgerEntry(lot.time, Cause.ORDER, number, -tonnes))
        lacking = order.quantity - sum(shares[number].values())
        if lacking > GRAM or not shares[number]:
            pile.takes.append(rest := Take(sink, pile.cell, Decimal(order.due), lacking))
            if lacking > GRAM:
                rest.is_short = True
                pile.miss(rest, lacking)
    entries.sort()


def has_life_for(instance: Instance, lot: PileLot, number: int) -> bool:
    """Whether a lot arrives with the life that order `number` needs."""
    return lot.use_by >= lot.time + instance.life_needed(instance.orders[number])


def _total(shares: _Shares) -> Decimal:
    return sum((tonnes for share in shares.values() for tonnes in share.values()), ZERO)


def _earliest_due_first(
    instance: Instance, lots: Sequence[PileLot], numbers: Sequence[int]
) -> _Shares:
    orders = instance.orders
    shares: _Shares = defaultdict(dict)
    wanted = {number: orders[number].quantity for number in numbers}
    coming = sorted(numbers, key=lambda number: -orders[number].opens)
    waiting: list[int] = []
    for lot in sorted(lots, key=lambda lot: (lot.time, lot.use_by)):
        while coming and orders[coming[-1]].opens <= lot.time:
            waiting.append(coming.pop())
        waiting = [
            number for number in waiting if wanted[number] and orders[number].due >= lot.time
        ]
        waiting.sort(key=lambda number: (orders[number].due, number))
        left = lot.tonnes
        for number in waiting:
            if left and has_life_for(instance, lot, number):
                part = shares[number][lot] = min(left, wanted[number])
                left, wanted[number] = left - part, wanted[number] - part
    return shares


def _most_tonnes(instance: Instance, lots: Sequence[PileLot], numbers: Sequence[int]) -> _Shares:
    graph: DiGraph[object] = DiGraph()
    graph.add_edges_from(("lots", lot, {"capacity": lot.tonnes}) for lot in lots)
    for number in numbers:
        order = instance.orders[number]
        graph.add_edge(number, "orders", capacity=order.quantity)
        on_time = (lot for lot in lots if order.opens <= lot.time <= order.due)
        suiting = (lot for lot in on_time if has_life_for(instance, lot, number))
        graph.add_edges_from((lot, number, {"capacity": lot.tonnes}) for lot in suiting)
    flows = maximum_flow(graph, "lots", "orders")[1]
    shares: _Shares = defaultdict(dict)
    for lot in lots:
        for number, tonnes in flows[lot].items():
            if tonnes:
                shares[number][lot] = tonnes
    return shares
