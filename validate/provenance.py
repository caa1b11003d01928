"""Each delivered tonne, traced back through the flow graph to where it first appeared."""

from collections import deque
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from dairyplan.model.quantity import ZERO, json_number
from dairyplan.validate.flow import Network, Node
from dairyplan.validate.ledger import Cause

_FINE = Decimal("1e-12")
_HUNDREDTH = Decimal("0.01")

Parcel = tuple[Node, Decimal]
"""Tonnes that go back to one node with no inputs."""


class Origin(NamedTuple):
    """`tonnes` of a delivery go back to this `kind` of start: run, stock, arrival or missing.

    For a derived product, `product` is the input at the root of its chain; `tonnes` are still of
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

    def to_json(self) -> dict[str, Any]:
        return {
            "site": self.site,
            "product": self.product,
            "tonnes": json_number(self.tonnes),
            "due": self.due,
            "mean_age": None if self.mean_age is None else json_number(self.mean_age),
            "max_age": None if self.max_age is None else json_number(self.max_age),
            "origins": [origin.to_json() for origin in self.origins],
        }


def deliveries(network: Network) -> tuple[Delivery, ...]:
    """Every demand, then every order by its due time."""
    # Steps and orders draw on a lot in this order, so each gets the front of what is left of it.
    takers: list[tuple[Decimal, Cause, int, Node]] = [
        (op.start, Cause.START, position, position) for position, op in network.operations.items()
    ]
    demands = []
    for number, (name, terminal) in enumerate(network.terminals.items()):
        if terminal.kind == "order":
            takers.append((terminal.time or ZERO, Cause.ORDER, number, name))
        elif terminal.kind == "demand":
            demands.append(name)
    tracer = _Tracer(network)
    orders = []
    for *_, node in sorted(takers):
        if isinstance(node, str):
            orders.append(tracer.deliver(node))
        else:
            tracer.carry(node)
    return (*map(tracer.deliver, demands), *orders)


class _Tracer:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.inputs = network.inputs
        self.contents: dict[Node, deque[Parcel] | Node] = {}
        """What is left of each step's output: its parcels in order, or its one origin."""

    def carry(self, position: int) -> None:
        parcels: list[Parcel] = []
        for giver, edge in self.inputs[position].items():
            for origin, tonnes in self._draw(giver, edge["tonnes"]):
                if parcels and parcels[-1][0] == origin:
                    tonnes += parcels.pop()[1]
                parcels.append((origin, tonnes))
        if len(parcels) == 1:
            self.contents[position] = parcels[0][0]
        elif parcels:
            operation = self.network.operations[position]
            if operation.taken != operation.step.quantity:
                scale = operation.step.quantity / operation.taken
                parcels = [(origin, (q * scale).quantize(_FINE)) for origin, q in parcels]
            self.contents[position] = deque(parcels)

    def _draw(self, giver: Node, wanted: Decimal) -> list[Parcel]:
        contents = self.contents.get(giver, giver)
        if not isinstance(contents, deque):
            return [(contents, wanted)]
        drawn = []
        # The last parcel is never used up: it absorbs what rounding took from the others.
        while len(contents) > 1 and contents[0][1] <= wanted:
            drawn.append(contents.popleft())
            wanted -= drawn[-1][1]
        if wanted:
            origin, tonnes = contents[0]
            contents[0] = origin, tonnes - wanted
            drawn.append((origin, wanted))
        return drawn

    def deliver(self, name: str) -> Delivery:
        _, cell, total, due = self.network.terminals[name]
        shares: dict[Node, Decimal] = {}
        aged: list[tuple[Decimal, Decimal]] = []
        for giver, edge in self.inputs[name].items():
            arrived = self._time(giver) if due is None else due
            # Opening stock that meets a demand where it stands is never delivered.
            moved = due is not None or isinstance(giver, int)
            for origin, tonnes in self._draw(giver, edge["tonnes"]):
                shares[origin] = shares.get(origin, ZERO) + tonnes
                if moved and not str(origin).startswith("missing"):
                    aged.append((arrived - self._time(origin), tonnes))
        weight = sum(tonnes for _, tonnes in aged)
        mean = sum((age * q for age, q in aged), ZERO) / weight if weight else None
        return Delivery(
            cell.site,
            cell.product,
            total,
            None if due is None else int(due),
            None if mean is None else mean.quantize(_HUNDREDTH),
            max((age for age, _ in aged), default=None),
            tuple(self._origin(node, tonnes) for node, tonnes in shares.items()),
        )

    def _time(self, node: Node) -> Decimal:
        """When a node's tonnes are there, on the day grid."""
        if isinstance(node, str):
            return self.network.terminals[node].time or ZERO
        return Decimal(int(self.network.operations[node].end))

    def _origin(self, node: Node, tonnes: Decimal) -> Origin:
        if isinstance(node, str):
            kind, cell, *_ = self.network.terminals[node]
            return Origin(kind, cell.site, cell.product, self._time(node), tonnes)
        step = self.network.operations[node].step
        kind = "run" if step.action == "produce" else "missing"
        return Origin(kind, step.site, step.product, self._time(node), tonnes, node, step.line)
