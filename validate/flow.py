"""The flow graph: which tonnes each step, order and demand takes from where, first in, first out.

A step's node is its index in `Plan.steps`. The other nodes are named `KIND-NUMBER`: `stock` and
`arrival` are sources; `order`, `demand` and `leftover` are sinks. In an invalid plan, what is
taken without being there comes from a `missing` source.
"""

from collections import Counter, deque
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from io import BytesIO
from typing import TYPE_CHECKING, Any, NamedTuple

from dairyplan.model.files import StrPath, write_atomic
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import GRAM, ZERO, exact
from dairyplan.model.text import printable
from dairyplan.validate.collector import collector_paused
from dairyplan.validate.ledger import Cause, Entry, Ledger, Lot, demand_at, ledger_of, shelve
from dairyplan.validate.operations import Cell, Operation, operations_of
from dairyplan.validate.wording import Wording

if TYPE_CHECKING:
    from networkx import DiGraph

Node = int | str


class Terminal(NamedTuple):
    """A node that is no step. `time` is None for what is only settled at the end."""

    kind: str
    cell: Cell
    tonnes: Decimal
    time: Decimal | None


@dataclass(frozen=True)
class Network:
    """The bare graph, and what its nodes stand for. A node's inputs come oldest first."""

    graph: "DiGraph[Node]"
    operations: dict[int, Operation]
    terminals: dict[str, Terminal]
    ledger: Ledger

    @cached_property
    def inputs(self) -> dict[Node, dict[Node, dict[str, Any]]]:
        """The edges into each node, by the node that they come from."""
        return dict(self.graph.reverse(copy=False).adjacency())


def network_of(instance: Instance, plan: Plan) -> Network:
    from networkx import DiGraph

    operations = {op.position: op for op in operations_of(instance, plan)}
    ledger = ledger_of(instance, operations.values())
    tracer = _Tracer(instance)
    for cell, entries in ledger.items():
        tracer.trace(cell, entries)
    graph: DiGraph[Node] = DiGraph()
    graph.add_nodes_from((*operations, *tracer.terminals))
    graph.add_weighted_edges_from(tracer.edges, weight="tonnes")
    return Network(graph, operations, tracer.terminals, ledger)


class _Tracer:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.edges: list[tuple[Node, Node, Any]] = []
        self.terminals: dict[str, Terminal] = {}
        self._counts: Counter[str] = Counter()
        self._sources: dict[Entry, str] = {}

    def trace(self, cell: Cell, entries: list[Entry]) -> None:
        lots: deque[Lot] = deque()
        for entry in entries:
            time, cause, number, change = entry
            if cause == Cause.START:
                self._take(cell, lots, number, -change)
            elif cause == Cause.END:
                shelve(self.instance, lots, entry)
            elif cause == Cause.ORDER:
                order = self._add(Terminal("order", cell, -change, time), number)
                self._take(cell, lots, order, -change)
            else:
                kind, place = ("stock", None) if cause == Cause.OPENING else ("arrival", number)
                self._sources[entry] = self._add(Terminal(kind, cell, change, time), place)
                shelve(self.instance, lots, entry)
        if demand := demand_at(self.instance, cell):
            self._take(cell, lots, self._add(Terminal("demand", cell, demand, None)), demand)
        if (left := sum((lot.left for lot in lots), ZERO)) >= GRAM:
            self._take(cell, lots, self._add(Terminal("leftover", cell, left, None)), left)

    def _take(self, cell: Cell, lots: deque[Lot], taker: Node, wanted: Decimal) -> None:
        # A solver's rounding must not tie two steps together.
        least = min(GRAM, wanted)
        while wanted and lots:
            lot = lots[0]
            part = min(wanted, lot.left)
            if part >= least:
                entry = lot.entry
                giver = entry.number if entry.cause == Cause.END else self._sources[entry]
                self.edges.append((giver, taker, part))
            wanted -= part
            lot.left -= part
            if not lot.left:
                lots.popleft()
        if wanted > GRAM:
            self.edges.append((self._add(Terminal("missing", cell, wanted, None)), taker, wanted))

    def _add(self, terminal: Terminal, number: int | None = None) -> str:
        name = f"{terminal.kind}-{self._counts[terminal.kind] if number is None else number}"
        self._counts[terminal.kind] += 1
        self.terminals[name] = terminal
        return name


@exact
@collector_paused()
def flow_graph(instance: Instance, plan: Plan) -> "DiGraph[Node]":
    """The flow of stock as a NetworkX graph, with no cycles.

    Nodes have `kind`, `label`, `site`, `product` and `tonnes`, and where they apply `start`,
    `end`, `vehicle`, `destination` and `line`. Edges have `product` and `tonnes`.
    """
    network, words = network_of(instance, plan), Wording(instance)
    graph = network.graph
    for position, operation in network.operations.items():
        step = operation.step
        _describe(
            graph.nodes[position],
            kind=step.action,
            label=words.step(step),
            site=step.site,
            product=step.product,
            tonnes=step.quantity,
            start=operation.start,
            end=operation.end,
            vehicle=step.vehicle,
            destination=step.destination,
            line=step.line,
        )
    for name, (kind, cell, tonnes, time) in network.terminals.items():
        _describe(
            graph.nodes[name],
            kind=kind,
            label=f"{kind}: {words.amount(tonnes, cell.product)} at {words.site(cell.site)}",
            site=cell.site,
            product=cell.product,
            tonnes=tonnes,
            start=time,
            end=time,
        )
    for giver, _, edge in graph.edges(data=True):
        edge["product"] = graph.nodes[giver]["product"]
    return graph


def _describe(node: dict[str, Any], **facts: object) -> None:
    node.update((key, value) for key, value in facts.items() if value is not None)


def write_graphml(instance: Instance, plan: Plan, path: StrPath) -> None:
    """Save the flow graph for Gephi, yEd or Cytoscape."""
    from networkx import write_graphml_xml

    graph = flow_graph(instance, plan)
    for facts in (*graph.nodes.values(), *graph.edges.values()):
        for key, value in facts.items():
            if isinstance(value, Decimal):
                facts[key] = float(value)
            elif isinstance(value, str):
                facts[key] = printable(value)  # XML cannot hold control characters.
    document = BytesIO()
    write_graphml_xml(graph, document, named_key_ids=False)
    write_atomic(path, document.getvalue())
