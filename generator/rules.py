"""The plant rules as PDDL can say them: entries in a calendar, and windows in which to start."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from math import ceil
from typing import Literal

from dairyplan.model.instance import Closure, Instance, Site
from dairyplan.model.limits import MAX_QUANTITY
from dairyplan.model.network.compiler import Network
from dairyplan.model.quantity import GRAM, ZERO

Node = tuple[str, str]
"""A site and a product."""
Span = tuple[int, int | None]
"""A first and a last day; None is for good."""

_WEEKS_AHEAD = 8


@dataclass(frozen=True)
class RuleEntry:
    """A dated change to a stock or to free storage, which a bookkeeping step carries out.

    A change that helps may be booked at its time or later, or never. One that hinders must be
    booked by its time. Either way the planner gains nothing that the rule does not give it.
    """

    kind: Literal["arrival", "order", "take-room", "free-room"]
    node: Node
    tonnes: Decimal
    time: int | None
    """None for the entries with which an exported plan brackets one instant."""

    @property
    def inbound(self) -> bool:
        return self.kind in ("arrival", "take-room")

    @property
    def binding(self) -> bool:
        return self.kind in ("order", "take-room")

    @property
    def moves_stock(self) -> bool:
        return self.kind in ("arrival", "order")


@dataclass(frozen=True)
class Books:
    """Stock and free storage at time 0, and the later changes that no step brings about."""

    stock: dict[Node, Decimal]
    room: dict[Node, Decimal]
    entries: tuple[RuleEntry, ...]


def network_of(instance: Instance) -> Network:
    """Without what no encoding has: `max_wait`, `same_day` and mixed loads.

    So each quarantine is part of its run. Of lines with hours, only the largest runs are left.
    """
    products = {k: replace(p, max_wait=None, same_day=False) for k, p in instance.products.items()}
    kinds = {key: replace(kind, mixed=False) for key, kind in instance.vehicle_types.items()}
    sites = dict(instance.sites)
    for key, site in ((key, site) for key, site in instance.sites.items() if site.lines):
        sizes = {name: run_size(site, name, MAX_QUANTITY) for name in products if site.makes(name)}
        sites[key] = replace(site, lines={}, produces={p: q for p, q in sizes.items() if q})
    closed = tuple(c for c in instance.closed if c.line is None and c.hours is None)
    changes = {"products": products, "vehicle_types": kinds, "sites": sites, "closed": closed}
    return Network(replace(instance, **changes))  # type: ignore[arg-type]


def run_size(site: Site, product: str, tonnes: Decimal, at_most: bool = False) -> Decimal:
    """The nearest run to `tonnes` that a site can make on its longest day. It may be 0."""
    sizes = [min(tonnes, site.produces.get(product, ZERO))]
    for line in site.lines_for(product):
        making = line.makes[product]
        step, most = making.batch or GRAM, (line.most_hours - making.setup_hours) * making.rate
        wanted = tonnes // step if at_most else ceil(max(tonnes, making.least) / step)
        size = (min(wanted, most // step) * step).normalize() + ZERO
        sizes += [size] * (size >= making.least)
    return min((size for size in sizes if size >= tonnes), default=max(sizes))


def line_name(instance: Instance, site: str, product: str) -> str:
    """A line goes by the first of the products that it makes."""
    place = instance.sites[site]
    return place.shared_lines.get(place.shared_line(product) or "", (product,))[0]


def open_books(instance: Instance) -> Books:
    sites = instance.sites.values()
    stock = defaultdict(Decimal, {(s.id, p): q for s in sites for p, q in s.stock.items()})
    room = {(s.id, p): q - stock[s.id, p] for s in sites for p, q in s.storage.items()}
    released: dict[tuple[int, Node], Decimal] = defaultdict(Decimal)
    stored: dict[tuple[int, Node], Decimal] = defaultdict(Decimal)
    for lot in instance.arrivals:
        since = lot.at if lot.stored_from is None else min(lot.at, lot.stored_from)
        released[lot.at, (lot.site, lot.product)] += lot.quantity
        stored[since, (lot.site, lot.product)] += lot.quantity
    for order in instance.orders:
        released[order.due, (order.site, order.product)] -= order.quantity
        stored[order.due, (order.site, order.product)] -= order.quantity
    entries = []
    for (time, node), change in sorted(released.items()):
        if time == 0 and stock[node] + change >= 0:
            stock[node] += change
        elif change:
            entries.append(RuleEntry("arrival" if change > 0 else "order", node, abs(change), time))
    for node in room:
        room[node] -= stored.pop((0, node), ZERO)
        if room[node] < 0:
            entries.append(RuleEntry("take-room", node, -room[node], 0))
            room[node] = ZERO
    for (time, node), change in sorted(stored.items()):
        if change and node in room:
            entries.append(
                RuleEntry("take-room" if change > 0 else "free-room", node, abs(change), time)
            )
    return Books(dict(stock), room, tuple(entries))


def calendar_end(instance: Instance) -> int:
    """How far weekly closures are written out: well past the last date and every quarantine."""
    dates = [order.due for order in instance.orders] + [lot.at for lot in instance.arrivals]
    dates += [c.end for c in instance.closed if c.end is not None and not c.weekdays]
    waits = sum(product.quarantine for product in instance.products.values())
    return max(2 * (instance.horizon or 0), max(dates, default=0) + waits + 7 * _WEEKS_AHEAD)


def start_windows(
    instance: Instance, closures: Sequence[Closure], days: int, until: int
) -> list[Span]:
    """When something that lasts `days` may start. A weekly closure is total from `until` on."""
    windows: list[Span] = []
    opens = 0
    spans = (span for closure in closures for span in _closed_spans(instance, closure, until))
    for first, last in sorted(spans, key=lambda span: span[0]):
        if first - days >= opens:
            windows.append((opens, first - days))
        if last is None:
            return windows
        opens = max(opens, last + 1)
    return [*windows, (opens, None)]


def _closed_spans(instance: Instance, closure: Closure, until: int) -> Iterator[Span]:
    last = None if closure.end is None else closure.end - 1
    if last is not None and last < closure.start:
        return
    if not closure.weekdays:
        yield closure.start, last
        return
    stop = until if closure.end is None else min(until, closure.end)
    yield from ((day, day) for day in range(closure.start, stop) if instance.closes(closure, day))
    if last is None or last >= until:
        yield max(until, closure.start), last
