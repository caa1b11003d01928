"""How full a site's rooms are: its `storage` for one product, and its `stores` for several."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from dairyplan.model.instance import Site
from dairyplan.model.quantity import ZERO
from dairyplan.validate.flow.graph import FlowGraph
from dairyplan.validate.flow.ledger import LedgerEntry, stored_entries
from dairyplan.validate.flow.operations import Cell
from dairyplan.validate.flow.pile import PileLot


class Room(NamedTuple):
    """`store` is None for the `storage` of one product."""

    site: str
    store: str | None
    capacity: Decimal
    holds: Mapping[str, Decimal]


class Fill(NamedTuple):
    """The room that is taken once the `changes` at `time` have happened."""

    time: Decimal
    level: Decimal
    changes: list[LedgerEntry]


def rooms_of(site: Site) -> Iterator[Room]:
    """A room for each limit in `storage`, and for each store."""
    for product, limit in site.storage.items():
        yield Room(site.id, None, limit, {product: Decimal(1)})
    for store in site.stores.values():
        yield Room(site.id, store.id, store.capacity, store.holds)


def fills(flow: FlowGraph, room: Room) -> list[Fill]:
    """For each time at which something enters or leaves."""
    entries: list[LedgerEntry] = []
    dumped: dict[Decimal, Decimal] = defaultdict(Decimal)
    for product, size in room.holds.items():
        cell = Cell(room.site, product)
        own = stored_entries(flow.instance, flow.ledger, flow.operations, cell)
        entries += own if size == 1 else (e._replace(change=e.change * size) for e in own)
        for time, tonnes in _dumped_on_arrival(flow, cell).items():
            dumped[time] += tonnes * size
    curve, kept = [], ZERO
    for time, group in groupby(sorted(entries), attrgetter("time")):
        changes = list(group)
        kept += sum(entry.change for entry in changes)
        curve.append(Fill(time, kept + dumped.get(time, ZERO), changes))
    return curve


def _dumped_on_arrival(flow: FlowGraph, cell: Cell) -> dict[Decimal, Decimal]:
    """By time, the tonnes that enter the site at their use-by and that nothing takes at once.

    They need room for that instant, or a site with no storage could be used as a dump.
    """
    pile = flow.piles.get(cell)
    if pile is None or not (pile.is_dated and pile.discards):
        return {}
    tonnes: dict[Decimal, Decimal] = defaultdict(Decimal)
    for lot in pile.lots:
        if lot.use_by == lot.time > 0 and _enters_site(flow, lot):
            tonnes[lot.time] += lot.tonnes
    for take in (take for take in pile.takes if take.time in tonnes):
        tonnes[take.time] -= sum((q for lot, q in take.parts if lot.use_by == take.time), ZERO)
    return {time: rest for time, rest in tonnes.items() if rest > 0}


def _enters_site(flow: FlowGraph, lot: PileLot) -> bool:
    if lot.kind == "arrival":
        return flow.instance.arrivals[lot.number].stored_from in (None, lot.time)
    return lot.kind == "step" and flow.operations[lot.number].step.action != "quarantine"
