"""The flow of stock as users get it: steps joined directly, with words and names on the nodes.

A step's node is its index in `Plan.steps`. The other nodes are named `KIND-NUMBER`: `stock` and
`arrival` are sources; `order`, `demand`, `expired` and `leftover` are sinks. In an invalid plan,
what is taken without being there comes from a `missing` source.
"""

from collections import Counter
from decimal import Decimal
from io import BytesIO
from typing import Any

from networkx import DiGraph, write_graphml_xml

from dairyplan.model.files import StrPath, write_atomic
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import ZERO, exact
from dairyplan.model.text import printable
from dairyplan.validate.collector import collector_paused
from dairyplan.validate.flow.graph import FlowGraph, Node, graph_of
from dairyplan.validate.flow.pile import NEVER, PileLot, Sink
from dairyplan.validate.wording import Wording


@exact
@collector_paused()
def flow_graph(instance: Instance, plan: Plan) -> "DiGraph[int | str]":
    """The flow of stock as a NetworkX graph, with no cycles.

    Nodes have `kind`, `label`, `site`, `product` and `tonnes`, and where they apply `start`,
    `end`, `vehicle`, `destination` and `line`. Edges have `product` and `tonnes`, and the earliest
    `use_by` of those tonnes if they have one.

    Args:
        instance: What the plan is for.
        plan: Any plan. A step's node is its index in `plan.steps`.
    """
    flow, words = graph_of(instance, plan), Wording(instance)
    graph: DiGraph[int | str] = DiGraph()
    graph.add_nodes_from(flow.operations)
    for position, operation in flow.operations.items():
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
    names = _add_ends(graph, flow, words)
    for lot in flow.lots:
        product = lot.cell.product
        for taker, tonnes in flow.takers_of(lot):
            ends = names.get(lot, lot.number), taker if isinstance(taker, int) else names[taker]
            graph.add_edge(*ends)
            edge = graph.edges[ends]
            edge["tonnes"] = edge.get("tonnes", ZERO) + tonnes
            # One run may take both the product and a by-product of another.
            if edge.setdefault("product", product) != product:
                edge["product"] += f" + {product}"
            if lot.use_by < edge.get("use_by", NEVER):
                edge["use_by"] = lot.use_by
    return graph


def _add_ends(graph: "DiGraph[int | str]", flow: FlowGraph, words: Wording) -> dict[Node, str]:
    ends: list[PileLot | Sink] = [
        lot
        for lot in flow.lots
        if lot.kind in ("stock", "arrival") or (lot.kind == "missing" and flow.takers_of(lot))
    ]
    names: dict[Node, str] = {}
    counts: Counter[str] = Counter()
    for end in ends + flow.sinks:
        kind, (site, product, _) = end.kind, end.cell
        names[end] = f"{kind}-{end.number if kind in ('arrival', 'order') else counts[kind]}"
        counts[kind] += 1
        time = None if kind == "missing" else end.time
        graph.add_node(names[end])
        _describe(
            graph.nodes[names[end]],
            kind=kind,
            label=f"{kind}: {words.amount(end.tonnes, product)} at {words.site(site)}",
            site=site,
            product=product,
            tonnes=end.tonnes,
            start=time,
            end=time,
        )
    return names


def _describe(node: dict[str, Any], **facts: object) -> None:
    node.update((key, value) for key, value in facts.items() if value is not None)


def write_graphml(instance: Instance, plan: Plan, path: StrPath) -> None:
    """Save the flow graph for Gephi, yEd or Cytoscape.

    Args:
        instance: What the plan is for.
        plan: Any plan.
        path: The GraphML file to write.
    """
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
