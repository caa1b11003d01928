"""Everything that enters and leaves each pile of stock, in the order in which it happens."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from enum import IntEnum
from typing import NamedTuple

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.operations import Cell, Operation


class Cause(IntEnum):
    """Why stock moves. At one instant, things happen in this order."""

    OPENING = 0
    ARRIVAL = 1
    END = 2
    ORDER = 3
    SAME_DAY = 4
    """What steps take from a run that is still under way."""
    START = 5
    DISCARD = 6


class LedgerEntry(NamedTuple):
    """`number` is the position of the arrival, the order or the step in its list."""

    time: Decimal
    cause: Cause
    number: int
    change: Decimal


Ledger = dict[Cell, list[LedgerEntry]]


def ledger_of(instance: Instance, operations: Iterable[Operation]) -> Ledger:
    """Every pile that is touched, in demand or has a safety stock."""
    ledger: Ledger = defaultdict(list)
    for site in instance.sites.values():
        for product in (*site.demand, *site.safety_stock):
            ledger[Cell(site.id, product)] = []
        for product, quantity in site.stock.items():
            if quantity:
                ledger[Cell(site.id, product)].append(LedgerEntry(ZERO, Cause.OPENING, 0, quantity))
    for number, lot in enumerate(instance.arrivals):
        entry = LedgerEntry(Decimal(lot.at), Cause.ARRIVAL, number, lot.quantity)
        ledger[Cell(lot.site, lot.product, lot.held)].append(entry)
    for number, order in enumerate(instance.orders):
        entry = LedgerEntry(Decimal(order.due), Cause.ORDER, number, -order.quantity)
        ledger[Cell(order.site, order.product)].append(entry)
    starts, ends = Cause.START, Cause.END
    for operation in operations:
        for cell, tonnes in operation.takes:
            ledger[cell].append(LedgerEntry(operation.start, starts, operation.position, -tonnes))
        for cell, tonnes in operation.gives:
            ledger[cell].append(LedgerEntry(operation.end, ends, operation.position, tonnes))
    for entries in ledger.values():
        entries.sort()
    return dict(ledger)


def running_level(entries: Iterable[LedgerEntry]) -> Iterator[tuple[Decimal, Decimal]]:
    """Time and level once all that happens at that time has happened, from time 0 on."""
    now = level = ZERO
    for time, _, _, change in entries:
        if time != now:
            yield now, level
            now = time
        level += change
    yield now, level


def met_from(entries: Iterable[LedgerEntry], demand: Decimal) -> Decimal | None:
    """The time from which the level stays at the demand or above; None if it ends below."""
    if not demand:
        return ZERO
    since = None
    for time, level in running_level(entries):
        if level < demand - GRAM:
            since = None
        elif since is None:
            since = time
    return since


def balance(entries: Iterable[LedgerEntry]) -> Decimal:
    """What comes in less what is taken, whether or not the rest is thrown away."""
    return sum((entry.change for entry in entries if entry.cause != Cause.DISCARD), ZERO)


def demand_at(instance: Instance, cell: Cell) -> Decimal:
    """Held stock meets no demand."""
    return ZERO if cell.held else instance.sites[cell.site].demand.get(cell.product, ZERO)


def stored_entries(
    instance: Instance, ledger: Ledger, operations: dict[int, Operation], cell: Cell
) -> list[LedgerEntry]:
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
