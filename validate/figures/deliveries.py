"""Each delivered tonne, traced back through the flow graph to where it first appeared."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Decimal
from operator import attrgetter
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from dairyplan.model.quantity import ZERO, json_number
from dairyplan.validate.flow.graph import FlowGraph
from dairyplan.validate.flow.pile import NEVER, Part, PileLot, Sink
from dairyplan.validate.verdict import Freshness, OrderMet

_FINE = Decimal("1e-12")
_HUNDREDTH = Decimal("0.01")

_MILLIONTH = Decimal("1e-6")

Root = int | PileLot
"""Where tonnes first appear: a step that takes nothing, or a lot that no step gives."""
Blend = tuple[tuple[Root, Decimal], ...]
"""Roots that are mixed evenly, in the proportions of these weights."""
Parcel = tuple[Root | Blend, Decimal]


_traced: WeakKeyDictionary[
    FlowGraph, tuple[dict[PileLot, Root | Blend], dict[tuple[PileLot, int | Sink], list[Parcel]]]
] = WeakKeyDictionary()
"""The verdict and the explanation both need what is in each lot, and who gets which part."""


class Origin(NamedTuple):
    """`tonnes` of a delivery go back to this `kind` of start: run, stock, arrival or missing.

    For a derived product, `product` is an input at the root of its recipe; `tonnes` are still of
    what was delivered. `time` is when the run ended or the lot appeared.
    """

    kind: str
    site: str
    product: str
    time: Decimal
    tonnes: Decimal
    step: int | None = None
    line: int | None = None

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {"time": json_number(self.time), "tonnes": json_number(self.tonnes)}


@dataclass(frozen=True)
class Delivery:
    """A demand, or an order if it has a `due`. Ages are days from origin to delivery."""

    site: str
    product: str
    tonnes: Decimal
    due: int | None
    mean_age: Decimal | None
    max_age: Decimal | None
    origins: tuple[Origin, ...]
    life_left: int | None = None
    """Days, of its oldest lot: when it got to the site, or for an order when that is due."""
    life_needed: int | None = None
    """None, like `life_left`, if no lot of it has a use-by."""
    id: str | None = None
    """The order's number."""

    @property
    def life_to_spare(self) -> int | None:
        return None if self.life_left is None else self.life_left - (self.life_needed or 0)

    def to_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "site": self.site,
            "product": self.product,
            "tonnes": json_number(self.tonnes),
            "due": self.due,
            "mean_age": None if self.mean_age is None else json_number(self.mean_age),
            "max_age": None if self.max_age is None else json_number(self.max_age),
            "life_left": self.life_left,
            "life_needed": self.life_needed,
            "origins": [origin.to_json() for origin in self.origins],
        }


def deliveries(flow: FlowGraph) -> tuple[Delivery, ...]:
    """Every demand, then every order by its due time."""
    tracer = _Tracer(flow)
    return tuple(map(tracer.delivery, _wanted(flow)))


def freshness(flow: FlowGraph) -> Freshness:
    """Age and life left, over every order and demand."""
    tracer, sinks = _Tracer(flow), _wanted(flow)
    lives = (life for sink in sinks if (life := tracer.life_left(sink)) is not None)
    mean, most = _mean_and_most([aged for sink in sinks for aged in tracer.ages(sink)], _MILLIONTH)
    return Freshness(mean, most, min(map(Decimal, lives), default=None))


def orders_met(flow: FlowGraph) -> tuple[OrderMet, ...]:
    """For each order, in the instance's order."""
    tracer, orders = _Tracer(flow), flow.instance.orders
    met = []
    for sink in sorted((s for s in flow.sinks if s.kind == "order"), key=attrgetter("number")):
        order, lots = orders[sink.number], [lot for lot, _ in flow.taken_by(sink)]
        time = max((tracer.delivered_at(sink, lot) for lot in lots), default=sink.time)
        is_short = any(lot.kind == "missing" for lot in lots)
        what = order.id, order.site, order.product, order.due, order.quantity
        met.append(OrderMet(*what, None if is_short else time, tracer.life_left(sink)))
    return tuple(met)


def _wanted(flow: FlowGraph) -> list[Sink]:
    orders = sorted((sink for sink in flow.sinks if sink.kind == "order"), key=attrgetter("time"))
    return [*(sink for sink in flow.sinks if sink.kind == "demand"), *orders]


def _mean_and_most(
    aged: list[tuple[int, Decimal]], unit: Decimal
) -> tuple[Decimal | None, Decimal | None]:
    if not (weight := sum(tonnes for _, tonnes in aged)):
        return None, None
    mean = sum((age * tonnes for age, tonnes in aged), ZERO) / weight
    return mean.quantize(unit), Decimal(max(age for age, _ in aged))


class _Tracer:
    """A lot is a queue of parcels, and each step or order gets the front of what is left."""

    def __init__(self, flow: FlowGraph) -> None:
        self.flow = flow
        if flow in _traced:
            self._uniform, self._shared_out = _traced[flow]
        else:
            self._uniform, self._shared_out = {}, {}
            self._trace(flow)
            _traced[flow] = self._uniform, self._shared_out

    def _trace(self, flow: FlowGraph) -> None:
        def order(lot: PileLot) -> tuple[Decimal, int]:
            depth = flow.depth(flow.operations[lot.number]) if lot.is_early else -1
            return lot.time.to_integral(ROUND_FLOOR), depth  # What a demand lacks has no time.

        for lot in sorted(flow.lots, key=order):
            parts = flow.taken_by(lot.number) if lot.kind == "step" else []
            if len(parts) == 1 and (root := self._uniform.get(parts[0][0])) is not None:
                self._uniform[lot] = root
                continue
            parcels = self._contents(lot, parts)
            if len(parcels) == 1:
                self._uniform[lot] = parcels[0][0]
            else:
                queue = deque(parcels)
                for taker, tonnes in flow.takers_of(lot):
                    self._shared_out[lot, taker] = _draw(queue, tonnes)

    def _parcels(self, taker: int | Sink, parts: Iterable[Part]) -> list[Parcel]:
        parcels: list[Parcel] = []
        for lot, part in parts:
            whole = self._uniform.get(lot)
            for root, tonnes in self._shared_out[lot, taker] if whole is None else ((whole, part),):
                if parcels and parcels[-1][0] == root:
                    tonnes += parcels.pop()[1]
                parcels.append((root, tonnes))
        return parcels

    def _contents(self, lot: PileLot, parts: list[Part]) -> list[Parcel]:
        if lot.kind != "step":
            return [(lot, lot.tonnes)]
        operation = self.flow.operations[lot.number]
        is_run = operation.step.action == "produce"
        if not is_run and len(parts) > 1:
            parts = [part for part in parts if part[0].use_by == lot.use_by]
        parcels = self._parcels(lot.number, parts)
        if not is_run or len(parcels) <= 1:
            return parcels or [(lot.number, lot.tonnes)]
        if len(operation.takes) > 1 or lot.cell.product != operation.step.product:
            return [(tuple(_by_root(parcels).items()), lot.tonnes)]
        scale = lot.tonnes / operation.takes[0][1]
        return parcels if scale == 1 else [(r, (q * scale).quantize(_FINE)) for r, q in parcels]

    def delivered_at(self, sink: Sink, lot: PileLot) -> Decimal:
        """When the lot gets there; or for an order, other than a customer's, when that is due."""
        is_customer = self.flow.instance.sites[sink.cell.site].customer
        return lot.time if sink.time is None or is_customer else sink.time

    def ages(self, sink: Sink) -> Iterator[tuple[int, Decimal]]:
        for lot, part in self.flow.taken_by(sink):
            # Stock that meets a demand where it first appears is never delivered.
            if sink.time is None and lot.kind != "step":
                continue
            arrived = int(self.delivered_at(sink, lot))
            for root, tonnes in _by_root(self._parcels(sink, [(lot, part)])).items():
                if isinstance(root, int) or root.kind != "missing":
                    yield arrived - self._time(root), tonnes

    def life_left(self, sink: Sink) -> int | None:
        lots = (lot for lot, _ in self.flow.taken_by(sink) if lot.use_by < NEVER)
        lives = (int(o.use_by) - int(self.delivered_at(sink, o)) for o in lots)
        return min(lives, default=None)

    def delivery(self, sink: Sink) -> Delivery:
        instance, (site, product, _) = self.flow.instance, sink.cell
        roots = _by_root(self._parcels(sink, self.flow.taken_by(sink)))
        left, needed = self.life_left(sink), instance.sites[site].min_life.get(product, 0)
        if sink.kind == "order":
            needed = instance.life_needed(instance.orders[sink.number])
        return Delivery(
            site,
            product,
            sink.tonnes,
            None if sink.time is None else int(sink.time),
            *_mean_and_most(list(self.ages(sink)), _HUNDREDTH),
            tuple(self._origin(root, tonnes) for root, tonnes in roots.items()),
            left,
            None if left is None and instance.products[product].shelf_life is None else needed,
            instance.orders[sink.number].id if sink.kind == "order" else None,
        )

    def _time(self, root: Root) -> int:
        """When its tonnes are there, on the day grid."""
        if isinstance(root, int):
            return int(self.flow.operations[root].end)
        return 0 if root.kind == "missing" else int(root.time)

    def _origin(self, root: Root, tonnes: Decimal) -> Origin:
        time = Decimal(self._time(root))
        if isinstance(root, PileLot):
            return Origin(root.kind, root.cell.site, root.cell.product, time, tonnes)
        step = self.flow.operations[root].step
        kind = "run" if step.action == "produce" else "missing"
        return Origin(kind, step.site, step.product, time, tonnes, root, step.line)


def _draw(queue: deque[Parcel], wanted: Decimal) -> list[Parcel]:
    drawn = []
    # The last parcel is never used up: it absorbs what rounding took from the others.
    while len(queue) > 1 and queue[0][1] <= wanted:
        drawn.append(queue.popleft())
        wanted -= drawn[-1][1]
    if wanted:
        root, tonnes = queue[0]
        queue[0] = root, tonnes - wanted
        drawn.append((root, wanted))
    return drawn


def _by_root(parcels: Iterable[Parcel]) -> dict[Root, Decimal]:
    roots: dict[Root, Decimal] = defaultdict(Decimal)
    for source, tonnes in parcels:
        if not isinstance(source, tuple):
            roots[source] += tonnes
            continue
        whole, rest = sum(weight for _, weight in source) or 1, tonnes
        for root, weight in source[:-1]:
            share = (tonnes * weight / whole).quantize(_FINE)
            roots[root] += share
            rest -= share
        roots[source[-1][0]] += rest
    return roots
