"""The one graph that the verdict, its figures and its explanation are read from.

Its nodes are steps, by their index in `Plan.steps`, lots and sinks. An edge leads from a step to
each lot that it gives, from a lot to each step or sink that takes `tonnes` of it, and from a step
to the next on its line or vehicle.
"""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import pairwise
from operator import attrgetter
from typing import Any
from weakref import ref

from networkx import DiGraph

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.allocation import allocate, counts_for_demand
from dairyplan.validate.flow.ledger import Cause, LedgerEntry, ledger_of, met_from
from dairyplan.validate.flow.lines import Day, line_days
from dairyplan.validate.flow.operations import Cell, Operation, Resource, operations_of
from dairyplan.validate.flow.pile import NEVER, Part, Pile, PileLot, Sink, Take

Node = int | PileLot | Sink
DemandMet = dict[str, dict[str, Decimal | None]]


class FlowGraph:
    """An invalid plan is taken as it is written."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance = instance
        self.operations = {op.position: op for op in operations_of(instance, plan)}
        self.ledger = ledger_of(instance, self.operations.values())
        """The same flows pile by pile, in the order of time."""
        self.piles = allocate(instance, self.operations, self.ledger)
        self.graph: DiGraph[Node] = DiGraph()
        self.graph.add_nodes_from(self.operations)
        self._first_turns = self._add_turns()
        for pile in self.piles.values():
            self._add_pile(pile)
        self.demand_met: DemandMet = {
            site.id: {p: self._met_from(Cell(site.id, p), q) for p, q in site.demand.items()}
            for site in instance.sites.values()
            if site.demand
        }
        """The time from which each demand stays met; None if it is not met at the end."""
        self.end_time = max((op.end for op in self.operations.values()), default=ZERO)
        met = (time or ZERO for row in self.demand_met.values() for time in row.values())
        self.makespan = int(max([self.end_time, *met]))
        self.end = max([self.makespan, *(order.due for order in instance.orders)])
        """The makespan, or the last order if that is later."""
        for pile in self.piles.values():
            self._add_remains(pile)
        self._after: dict[Node, dict[Node, Any]] = dict(self.graph.adjacency())
        self._before: dict[Node, dict[Node, Any]] = dict(self.graph.reverse(copy=False).adjacency())

    def taken_by(self, taker: int | Sink) -> list[Part]:
        edges = self._before[taker].items()
        return [(lot, edge["tonnes"]) for lot, edge in edges if isinstance(lot, PileLot)]

    def given_by(self, position: int) -> list[PileLot]:
        return [lot for lot in self._after[position] if isinstance(lot, PileLot)]

    def takers_of(self, lot: PileLot) -> list[tuple[int | Sink, Decimal]]:
        """In the order in which they draw on it."""
        edges = self._after[lot].items()
        return [(node, edge["tonnes"]) for node, edge in edges if not isinstance(node, PileLot)]

    @cached_property
    def lots(self) -> list[PileLot]:
        """Pile by pile, like `sinks`."""
        return [node for node in self.graph if isinstance(node, PileLot)]

    @cached_property
    def sinks(self) -> list[Sink]:
        return [node for node in self.graph if isinstance(node, Sink)]

    @cached_property
    def bookings(self) -> dict[Resource, list[Operation]]:
        """The steps on each line and vehicle, in turn. The loads of one trip follow each other."""
        return {name: list(self._turns_from(first)) for name, first in self._first_turns.items()}

    @cached_property
    def line_days(self) -> list[Day]:
        """The days with work on the lines with hours, which are not among the `bookings`."""
        return line_days(self.instance, self.operations) if "lines" in self.instance.rules else []

    def depth(self, operation: Operation) -> int:
        """Of steps that start together, one can take only from another of less depth."""
        is_run = operation.step.action == "produce"
        return self._depths.get(operation.step.product, 0) if is_run else len(self._depths)

    @cached_property
    def _depths(self) -> dict[str, int]:
        """Each product after those whose runs give its inputs on the same day."""
        products = self.instance.products
        givers: dict[str, list[str]] = defaultdict(list)
        for product in products.values():
            for name in (product.id, *product.byproducts):
                givers[name] += [product.id] * products[name].same_day
        if not any(givers.values()):
            return {}
        before = {
            name: [g for source in p.recipe for g in givers[source]] for name, p in products.items()
        }
        return {name: at for at, name in enumerate(TopologicalSorter(before).static_order())}

    @cached_property
    def trips(self) -> dict[int, list[Operation]]:
        """The loads of each trip, by the position of its first."""
        trips: dict[int, list[Operation]] = defaultdict(list)
        for operation in self.operations.values():
            if operation.step.is_trip:
                trips[operation.lead].append(operation)
        return dict(trips)

    def _turns_from(self, position: int | None) -> Iterator[Operation]:
        while position is not None:
            yield self.operations[position]
            position = next((n for n in self._after[position] if isinstance(n, int)), None)

    def _add_turns(self) -> dict[Resource, int]:
        queues: dict[Resource, list[Operation]] = defaultdict(list)
        for operation in self.operations.values():
            if operation.resource:
                queues[operation.resource].append(operation)
        for queue in queues.values():
            queue.sort(key=attrgetter("start", "lead"))
            self.graph.add_edges_from(pairwise(operation.position for operation in queue))
        return {name: queue[0].position for name, queue in queues.items()}

    def _add_pile(self, pile: Pile) -> None:
        self.graph.add_nodes_from(pile.lots)
        self.graph.add_edges_from((lot.number, lot) for lot in pile.lots if lot.kind == "step")
        self.graph.add_nodes_from(t.taker for t in pile.takes if isinstance(t.taker, Sink))
        self.graph.add_edges_from(edge for take in pile.takes for edge in _edges(take))

    def _add_remains(self, pile: Pile) -> None:
        """What nothing takes is thrown away at its use-by, or is still there at the end."""
        ends: dict[Decimal | None, list[Part]] = defaultdict(list)
        entries = self.ledger[pile.cell]
        for lot in pile.shelf:
            time = max(lot.use_by, lot.time) if pile.discards else NEVER
            if lot.left:
                ends[time if time <= self.end else None].append((lot, lot.left))
            if lot.left and time < NEVER:
                entries.append(LedgerEntry(time, Cause.DISCARD, 0, -lot.left))
        if pile.is_dated:
            entries.sort()
        for when, parts in ends.items():
            tonnes = sum((part for _, part in parts), ZERO)
            if tonnes >= GRAM:
                sink = Sink("leftover" if when is None else "expired", pile.cell, tonnes, when)
                self.graph.add_node(sink)
                self.graph.add_edges_from(_edges(Take(sink, pile.cell, NEVER, tonnes, parts=parts)))

    def _met_from(self, cell: Cell, demand: Decimal) -> Decimal | None:
        """Lots that came with too little life are left out, and so is what is taken of them."""
        pile, entries = self.piles[cell], self.ledger[cell]
        if stale := {lot for lot in pile.lots if not counts_for_demand(self.instance, lot)}:
            changes = [(lot.time, -lot.tonnes) for lot in stale if lot.kind != "missing"]
            for take in pile.takes:
                parts = (q for lot, q in take.parts if lot in stale and lot.kind != "missing")
                changes += ((take.time, part) for part in parts)
            entries = sorted([*entries, *(LedgerEntry(t, Cause.DISCARD, 0, q) for t, q in changes)])
        return met_from(entries, demand)


def _edges(take: Take) -> Iterator[tuple[PileLot, Node, dict[str, Decimal]]]:
    if len(take.parts) == 1 and take.parts[0][0].kind != "missing":
        yield take.parts[0][0], take.taker, {"tonnes": take.parts[0][1]}
        return
    # A solver's rounding must not tie two steps together.
    least = min(GRAM, take.tonnes)
    tonnes: dict[PileLot, Decimal] = {}
    for lot, part in take.parts:
        tonnes[lot] = tonnes[lot] + part if lot in tonnes else part
    for lot, part in tonnes.items():
        if part > GRAM or (part >= least and lot.kind != "missing"):
            yield lot, take.taker, {"tonnes": part}


_latest: list[tuple[ref[Plan], FlowGraph]] = []


def graph_of(instance: Instance, plan: Plan) -> FlowGraph:
    """The last graph is kept while its plan lives, so that a report builds it only once."""
    for source, flow in _latest[:]:
        if source() is plan and flow.instance is instance:
            return flow
    _latest.clear()
    flow = FlowGraph(instance, plan)
    _latest[:] = [(ref(plan, lambda _: _latest.clear()), flow)]
    return flow
