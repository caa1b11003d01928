"""How each order fares, for the page and the workbook: the late and the tight ones first."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from math import inf
from typing import NamedTuple

from dairyplan.model.instance import Order
from dairyplan.validate.flow.graph import FlowGraph
from dairyplan.validate.flow.pile import Sink
from dairyplan.validate.result import Late
from dairyplan.validate.verdict import Verdict


class OrderOutcome(NamedTuple):
    """`due` is the order's first due time, where a best-effort plan has moved it.

    `delivered` is when the last of its goods reach the site, or None if they never do.
    """

    order: Order
    due: int
    delivered: int | None
    life_left: int | None
    life_needed: int | None

    @property
    def days_to_spare(self) -> int | None:
        return None if self.delivered is None else self.due - self.delivered

    @property
    def life_to_spare(self) -> int | None:
        return None if self.life_left is None else self.life_left - (self.life_needed or 0)

    @property
    def is_late(self) -> bool:
        return self.delivered is None or self.delivered > self.due

    @property
    def is_too_old(self) -> bool:
        return (self.life_to_spare or 0) < 0

    @property
    def is_tight(self) -> bool:
        """Whether it has no life to spare. To come on its very day is usual."""
        return self.life_to_spare == 0

    @property
    def status(self) -> str:
        if self.is_late:
            return "not met" if self.delivered is None else "late"
        return "too old" if self.is_too_old else "tight" if self.is_tight else "on time"


def outcomes(flow: FlowGraph, verdict: Verdict, late: Sequence[Late] = ()) -> list[OrderOutcome]:
    """One for each order that asks for anything."""
    instance = flow.instance
    moved: dict[tuple[str, str, int], list[Late]] = defaultdict(list)
    for each in late:
        moved[each.site, each.product, each.met_at].append(each)
    sinks = {sink.number: sink for sink in flow.sinks if sink.kind == "order"}
    found = []
    for number, (order, met) in enumerate(zip(instance.orders, verdict.orders, strict=True)):
        if not order.quantity:
            continue
        came = max((lot.time for lot, _ in flow.taken_by(sinks[number])), default=Decimal(0))
        due, delivered = order.due, None if met.delivered_at is None else int(came)
        alike = moved[order.site, order.product, order.due]
        if first := next((each for each in alike if each.tonnes == order.quantity), None):
            alike.remove(first)
            due, delivered = first.due, None if delivered is None else first.met_at
        needed = None if met.life_left is None else instance.life_needed(order)
        found.append(OrderOutcome(order, due, delivered, met.life_left, needed))
    return sorted(found, key=_urgency)


def _urgency(outcome: OrderOutcome) -> tuple[object, ...]:
    spare = sorted(d for d in (outcome.days_to_spare, outcome.life_to_spare) if d is not None)
    troubles = outcome.delivered is None, outcome.is_late, outcome.is_too_old, outcome.is_tight
    return [not trouble for trouble in troubles], [*spare, inf], outcome.due


def order_numbers(flow: FlowGraph, load: int) -> str:
    """The numbers of the orders that a load goes straight to."""
    takers = (taker for lot in flow.given_by(load) for taker, _ in flow.takers_of(lot))
    sinks = (taker for taker in takers if isinstance(taker, Sink) and taker.kind == "order")
    ids = (flow.instance.orders[sink.number].id for sink in sinks)
    return ", ".join(dict.fromkeys(filter(None, ids)))
