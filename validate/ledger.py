"""Everything that enters and leaves each pile of stock, in the order in which it happens."""

from bisect import insort
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from enum import IntEnum
from operator import attrgetter
from typing import NamedTuple

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import ZERO
from dairyplan.validate.operations import Cell, Operation


class Cause(IntEnum):
    """Why stock moves. At one instant, things happen in this order."""

    OPENING = 0
    ARRIVAL = 1
    END = 2
    ORDER = 3
    START = 4


class Entry(NamedTuple):
    """`number` is the position of the arrival, the order or the step in its list."""

    time: Decimal
    cause: Cause
    number: int
    change: Decimal


Ledger = dict[Cell, list[Entry]]


@dataclass(slots=True)
class Lot:
    """What is `left` of the stock that `entry` brought. It has been waiting since `clock`."""

    clock: Decimal
    entry: Entry
    left: Decimal


def shelve(instance: Instance, lots: deque[Lot], entry: Entry) -> None:
    """Add a lot, keeping the oldest in front. An arrival may be older than what is there."""
    if entry.cause == Cause.ARRIVAL:
        lot = Lot(entry.time - instance.arrivals[entry.number].waited, entry, entry.change)
        insort(lots, lot, key=attrgetter("clock"))
    else:
        lots.append(Lot(entry.time, entry, entry.change))


def ledger_of(instance: Instance, operations: Iterable[Operation]) -> Ledger:
    """Every pile that is touched or in demand."""
    ledger: Ledger = defaultdict(list)
    for site in instance.sites.values():
        for product in site.demand:
            ledger[Cell(site.id, product)] = []
        for product, quantity in site.stock.items():
            if quantity:
                ledger[Cell(site.id, product)].append(Entry(ZERO, Cause.OPENING, 0, quantity))
    for number, lot in enumerate(instance.arrivals):
        entry = Entry(Decimal(lot.at), Cause.ARRIVAL, number, lot.quantity)
        ledger[Cell(lot.site, lot.product)].append(entry)
    for number, order in enumerate(instance.orders):
        entry = Entry(Decimal(order.due), Cause.ORDER, number, -order.quantity)
        ledger[Cell(order.site, order.product)].append(entry)
    starts, ends = Cause.START, Cause.END
    for position, step, start, _, end, source, taken, target, _, _ in operations:
        if source:
            ledger[source].append(Entry(start, starts, position, -taken))
        if target:
            ledger[target].append(Entry(end, ends, position, step.quantity))
    for entries in ledger.values():
        entries.sort()
    return dict(ledger)


def running_level(entries: Iterable[Entry]) -> Iterator[tuple[Decimal, Decimal]]:
    """Time and level once all that happens at that time has happened, from time 0 on."""
    now = level = ZERO
    for time, _, _, change in entries:
        if time != now:
            yield now, level
            now = time
        level += change
    yield now, level


def balance(entries: Iterable[Entry]) -> Decimal:
    return sum((entry.change for entry in entries), ZERO)


def demand_at(instance: Instance, cell: Cell) -> Decimal:
    return ZERO if cell.held else instance.sites[cell.site].demand.get(cell.product, ZERO)


def stored_entries(
    instance: Instance, ledger: Ledger, operations: dict[int, Operation], cell: Cell
) -> list[Entry]:
    """Changes to all of a product at a site: released, held and in quarantine together."""
    entries = []
    for entry in (*ledger.get(cell, ()), *ledger.get(cell._replace(held=True), ())):
        by_step = entry.cause in (Cause.START, Cause.END)
        if by_step and operations[entry.number].step.action == "quarantine":
            continue
        early = (
            instance.arrivals[entry.number].stored_from if entry.cause == Cause.ARRIVAL else None
        )
        is_early = early is not None and early < entry.time
        entries.append(entry._replace(time=Decimal(early or 0)) if is_early else entry)
    return sorted(entries)
