"""The `storage` rule: how much of a product a site can hold."""

from collections import defaultdict
from decimal import Decimal
from itertools import groupby
from operator import attrgetter

from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.graph import FlowGraph
from dairyplan.validate.flow.ledger import Cause, Entry, stored_entries
from dairyplan.validate.flow.operations import Cell
from dairyplan.validate.flow.pile import Lot
from dairyplan.validate.rules.findings import Findings
from dairyplan.validate.verdict import Violation
from dairyplan.validate.wording import tonnes


def check_storage(findings: Findings) -> None:
    for site in findings.instance.sites.values():
        for product, limit in site.storage.items():
            _check_store(findings, Cell(site.id, product), limit)


def _check_store(findings: Findings, cell: Cell, limit: Decimal) -> None:
    """One message for each surplus, however often it fills the store while it sits there."""
    entries = stored_entries(findings.instance, findings.ledger, findings.operations, cell)
    level = surplus = ZERO
    spells: list[tuple[list[Entry], Decimal, list[tuple[Decimal, Decimal]]]] = []
    is_over = False
    dumped, kept = _dumped_on_arrival(findings.flow, cell), ZERO
    for time, group in groupby(entries, attrgetter("time")):
        changes = list(group)
        kept += sum(entry.change for entry in changes)
        level = kept + dumped.get(time, ZERO)
        excess = level - limit
        if excess <= GRAM:
            is_over, surplus = False, min(surplus, max(level, ZERO))
        elif is_over or (surplus and excess <= surplus + GRAM):
            spells[-1][2].append((level, time))
            is_over, surplus = True, max(surplus, excess)
        elif findings.maybe_less.cover(cell, excess, time):
            words = findings.words
            findings.held_back.append(
                f"storage ({words.product(cell.product)} at {words.site(cell.site)})"
            )
        else:
            spells.append((changes, level, [(level, time)]))
            is_over, surplus = True, excess
    for changes, level, points in spells:
        _overfull(findings, cell, limit, changes, level, max(points, key=lambda point: point[0]))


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


def _enters_site(flow: FlowGraph, lot: Lot) -> bool:
    if lot.kind == "arrival":
        return flow.instance.arrivals[lot.number].stored_from in (None, lot.time)
    return lot.kind == "step" and flow.operations[lot.number].step.action != "quarantine"


def _overfull(
    findings: Findings,
    cell: Cell,
    limit: Decimal,
    changes: list[Entry],
    level: Decimal,
    peak: tuple[Decimal, Decimal],
) -> None:
    words, time = findings.words, changes[0].time
    message = (
        f"{words.site(cell.site)} has {words.amount(level, cell.product)} at {words.time(time)}, "
        f"but can store only {tonnes(limit)}."
    )
    if peak[0] > level:
        message += f" It rises to {tonnes(peak[0])} at {words.time(peak[1])}."
    excess = tonnes(peak[0] - limit)
    position = max((entry.number for entry in changes if entry.cause == Cause.END), default=None)
    if position is None:
        line, fix = None, f"Send or use {excess} by then, or bring less in before."
    else:
        step = findings.plan.steps[position]
        verb = "Deliver" if step.is_trip else "Make"
        line, fix = step.line, f"{verb} {excess} less or later, or move that much out by then."
    findings.violations.append(
        Violation("storage", message, fix, line, time, position, cell.site, cell.product)
    )
