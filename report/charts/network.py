"""The network: plants on the left, centres on the right, and the tonnes on each route.

Sites stand in two columns, not where a spring layout would put them, so no label covers another.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

from dairyplan.model.instance import Route
from dairyplan.model.limits import MAX_QUANTITY
from dairyplan.report.charts.bars import Item
from dairyplan.report.charts.view import PlanView
from dairyplan.report.drawing.legend import LegendEntry, draw_legend
from dairyplan.report.drawing.marks import Align, Point, Tag, line, polygon
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import BAND, BLUE, FAINT, INK, MUTED, ORANGE, SMALL, WIDTH, tint
from dairyplan.report.wording import count, figure, product_name, site_name, tonnes

MAX_SITES = 120
MAX_ROUTES = 600
_MAX_LABELLED_ROUTES = 30
_BOX = 170.0


@dataclass
class _Flow:
    route: Route
    trips: int = 0
    loads: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    @property
    def total(self) -> float:
        return sum(self.loads.values())


@dataclass(frozen=True)
class _Node:
    left: float
    top: float
    height: float
    is_centre: bool


def network_chart(view: PlanView) -> Sheet:
    """The busiest sites and routes, if there are too many for all."""
    flows, sites, note = _select(view)
    sheet = Sheet("The network, and the tonnes carried on each route", WIDTH)
    entries = [
        LegendEntry("line", "To or from a centre or customer (wider carries more)", BLUE),
        LegendEntry("line", "Between plants, or between centres", ORANGE),
        LegendEntry("dashed", "Route not used", FAINT),
    ]
    top = draw_legend(sheet, entries, 0) + 8
    if note:
        sheet.text(2, top, note, colour=INK, bold=True)
        top += 16
    labelled = len(flows) <= _MAX_LABELLED_ROUTES
    nodes, sheet.height = _place(view, sites, flows, top, labelled)
    ports = _ports(flows, nodes)
    heaviest = max((flow.total for flow in flows), default=0) or 1
    for flow in sorted(flows, key=lambda flow: flow.total):
        _draw_route(sheet, view, flow, nodes, ports, flow.total / heaviest, labelled)
    for site, node in nodes.items():
        _draw_site(sheet, view, site, node)
    return sheet


def route_items(view: PlanView) -> list[Item]:
    """The routes that are used as bars, which fit a narrow screen. The busiest come first."""
    flows, items = [flow for flow in _select(view)[0] if flow.trips], []
    for flow in flows:
        tip, ends = _route_tip(view, flow), (flow.route.origin, flow.route.destination)
        tag, share = Tag(tip, tuple(flow.loads), sites=ends), flow.total / flows[0].total
        items.append(Item((tip.partition("\n")[0],), share, tonnes(flow.total, 1), BLUE, tag))
    return items


def _select(view: PlanView) -> tuple[list[_Flow], list[str], str]:
    instance, routes = view.instance, view.instance.route_between
    # A round is drawn as a route to each of its stops.
    legs = ((ends, replace(r, destination=ends[1], further=())) for ends, r in routes.items())
    flows = {ends: _Flow(route) for ends, route in legs}
    calls: set[tuple[int, str | None]] = set()
    through: dict[str, float] = defaultdict(float)
    for index, step in enumerate(view.plan.steps):
        flow = flows.get((step.site, step.destination or ""))
        if flow is not None and 0 < float(step.quantity) <= MAX_QUANTITY:
            call = view.trip_of.get(index, (index,))[0], step.destination
            flow.trips += call not in calls
            calls.add(call)
            flow.loads[step.product] += float(step.quantity)
            through[step.site] += float(step.quantity)
            through[flow.route.destination] += float(step.quantity)
    kept = set(sorted(instance.sites, key=lambda site: -through[site])[:MAX_SITES])
    within = [flow for ends, flow in flows.items() if kept.issuperset(ends)]
    shown = sorted(within, key=lambda flow: -flow.total)[:MAX_ROUTES]
    note = ""
    if len(kept) < len(instance.sites) or len(shown) < len(flows):
        note = f"Only the busiest are drawn: {len(kept)} of {len(instance.sites)} sites"
        note += f" and {len(shown)} of {len(flows)} routes."
    return shown, [site for site in instance.sites if site in kept], note


def _place(
    view: PlanView, sites: list[str], flows: list[_Flow], top: float, labelled: bool
) -> tuple[dict[str, _Node], float]:
    centres = view.instance.centres
    degree = Counter(
        (site, (flow.route.origin in centres) == (flow.route.destination in centres))
        for flow in flows
        for site in (flow.route.origin, flow.route.destination)
    )

    def height(site: str) -> float:
        most = max(degree[site, True], degree[site, False])
        if labelled:
            return max(40, 22 * most)
        return min(130, max(19, 5 * most)) if site in centres else 19

    columns = [[s for s in sites if (s in centres) == is_centre] for is_centre in (False, True)]
    tall = max(sum(height(site) + (14 if labelled else 5) for site in each) for each in columns)
    nodes = {}
    for is_centre, column in enumerate(columns):
        gap = (tall - sum(map(height, column))) / max(1, len(column))
        y = top + gap / 2
        for site in column:
            nodes[site] = _Node(660 if is_centre else 170, y, height(site), bool(is_centre))
            y += height(site) + gap
    return nodes, top + tall + 4


def _ports(flows: list[_Flow], nodes: dict[str, _Node]) -> dict[tuple[Route, str], Point]:
    """Where each route meets each of its two sites, in the order that crosses least."""
    sides: dict[tuple[str, bool], list[tuple[float, Route]]] = defaultdict(list)
    for flow in flows:
        ends = flow.route.origin, flow.route.destination
        downwards = nodes[ends[0]].top < nodes[ends[1]].top
        for here, there in (ends, ends[::-1]):
            across = nodes[here].is_centre != nodes[there].is_centre
            drop = nodes[there].top - nodes[here].top
            # Arcs nest: the farther the other site, the farther from it the port.
            rank = drop if across else 1 / (drop * (1.01 if downwards else 1) or 1)
            sides[here, across != nodes[here].is_centre].append((rank, flow.route))
    ports = {}
    for (site, on_right), routes in sides.items():
        node = nodes[site]
        for place, (_, route) in enumerate(sorted(routes, key=lambda pair: pair[0])):
            y = node.top + node.height * (place + 0.5) / len(routes)
            ports[route, site] = (node.left + _BOX * on_right, y)
    return ports


def _draw_route(
    sheet: Sheet,
    view: PlanView,
    flow: _Flow,
    nodes: dict[str, _Node],
    ports: dict[tuple[Route, str], Point],
    share: float,
    labelled: bool,
) -> None:
    # Among many routes the light ones are paler too, so that the heavy ones stand out.
    weight, strength = (1 + 9 * share, 0.8) if labelled else (0.8 + 5 * share, 0.35 + 0.65 * share)
    route = flow.route
    ends = route.origin, route.destination
    origin, destination = nodes[route.origin], nodes[route.destination]
    (x0, y0), (x1, y1) = ports[route, route.origin], ports[route, route.destination]
    out, into = (1 if x > n.left else -1 for x, n in ((x0, origin), (x1, destination)))
    across = origin.is_centre != destination.is_centre
    # A straight stretch at the origin leaves room for the route's label.
    lead = (150 if across else 0 if origin.is_centre else 62) if labelled else 0
    widest = 80 if origin.is_centre else 205 - 1.33 * lead
    bulge = 16 + (widest - 16) * (abs(y1 - y0) / sheet.height) ** 0.7
    reach = bulge if not across else 70 if labelled else 150
    x2, tip = x0 + out * lead, x1 + into * 7
    x3 = tip if across else x2 + out * 7
    bend = [(x2 + out * reach, y0), (x3 + into * reach, y1), (x3, y1)]
    curve = [*line([(x0, y0), (x2, y0)]), ("C", bend), ("L", [(tip, y1)])]
    colour = tint(BLUE if across else ORANGE, strength) if flow.trips else tint(FAINT, 0.8)
    tag = Tag(_route_tip(view, flow), tuple(flow.loads), "route", sites=ends)
    sheet.path(curve, "none", colour, weight if flow.trips else 0.7, dashed=not flow.trips, tag=tag)
    half = weight / 2 + (2.5 if flow.trips else 1.5)
    sheet.path(polygon([(x1, y1), (tip, y1 - half), (tip, y1 + half)]), colour, tag=tag)
    if lead and flow.trips:
        label = tonnes(flow.total, 1)
        if across:
            label += f", {count(flow.trips, 'trip')} of {count(route.days, 'day')}"
        align: Align = "left" if out > 0 else "right"
        y = y0 - weight / 2 - 6
        sheet.text(x0 + out * 9, y, label, SMALL, INK, align, room=lead + 15, tag=tag)


def _route_tip(view: PlanView, flow: _Flow) -> str:
    instance, route = view.instance, flow.route
    length = "" if route.km is None else f", {figure(route.km)} km"
    back = f", {count(route.return_days, 'day')} back" if route.return_days else ""
    loads = [f"{product_name(instance, p)}: {tonnes(q)}" for p, q in flow.loads.items()]
    return "\n".join(
        [
            f"{site_name(instance, route.origin)} → {site_name(instance, route.destination)}",
            f"{count(route.days, 'day')}{length}{back}",
            f"{tonnes(flow.total)} in {count(flow.trips, 'trip')}" if flow.trips else "Not used",
            *loads[:12],
            *([f"and {len(loads) - 12} more"] if len(loads) > 12 else []),
        ]
    )


def _draw_site(sheet: Sheet, view: PlanView, name: str, node: _Node) -> None:
    site = view.instance.sites[name]
    wanted = sum(place == name for place, _ in view.instance.wanted)
    amounts = [(wanted, "product"), (len(site.produces) + len(site.lines), "line")]
    amounts.append((sum(site.fleet.values()), "vehicle"))
    facts = ", ".join(count(number, noun) for number, noun in amounts if number)
    role = "Customer" if site.customer else "Centre" if node.is_centre else "Plant"
    tag = Tag(f"{site.label}\n{role}\n{facts}")
    edge, weight = (BLUE, 1.4) if node.is_centre else (MUTED, 0.8)
    sheet.box(node.left, node.top, _BOX, node.height, BAND, edge, weight, tag=tag)
    x, y, room = node.left + _BOX / 2, node.top + node.height / 2, _BOX - 10
    roomy = node.height >= 36 and bool(facts)
    sheet.text(x, y - 7 * roomy, site.label, align="center", bold=True, room=room, tag=tag)
    if roomy:
        sheet.text(x, y + 7, facts, SMALL, MUTED, "center", room=room, tag=tag)
