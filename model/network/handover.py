"""Whether what arrives at a customer is exactly what its orders take."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.quantity import GRAM, ZERO


class Delivered(NamedTuple):
    day: int
    use_by: int
    tonnes: Decimal


class OpenOrder(NamedTuple):
    due: int
    opens: int
    life: int
    tonnes: Decimal

    def takes(self, lot: Delivered) -> bool:
        return self.opens <= lot.day <= self.due and lot.use_by >= lot.day + self.life


def is_matched(lots: Sequence[Delivered], orders: Sequence[OpenOrder]) -> bool:
    """Earliest due first decides it, unless the orders need different lives."""
    total = sum((order.tonnes for order in orders), ZERO)
    if abs(sum((lot.tonnes for lot in lots), -total)) > GRAM:
        return False
    orders = sorted(orders)
    left = [order.tonnes for order in orders]
    for lot in sorted(lots):
        tonnes = lot.tonnes
        for number, order in enumerate(orders):
            if tonnes and left[number] and order.takes(lot):
                part = min(tonnes, left[number])
                tonnes, left[number] = tonnes - part, left[number] - part
    if sum(left) <= GRAM or len({order.life for order in orders}) == 1:
        return sum(left) <= GRAM
    from networkx import DiGraph, maximum_flow_value

    graph: DiGraph[object] = DiGraph()
    for number, order in enumerate(orders):
        graph.add_edge(number, "orders", capacity=order.tonnes)
        graph.add_edges_from((-1 - n, number) for n, lot in enumerate(lots) if order.takes(lot))
    graph.add_edges_from(("lots", -1 - n, {"capacity": lot.tonnes}) for n, lot in enumerate(lots))
    return bool(maximum_flow_value(graph, "lots", "orders") >= total - GRAM)
