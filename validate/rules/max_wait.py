"""The `max_wait` rule: how long released stock may stay where nobody wants it."""

from bisect import insort
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from operator import attrgetter

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.ledger import Cause, LedgerEntry
from dairyplan.validate.flow.operations import Cell
from dairyplan.validate.rules.findings import PlanFindings
from dairyplan.validate.verdict import Violation
from dairyplan.validate.wording import counted, tonnes


@dataclass(slots=True)
class _Waiting:
    """What is `left` of the tonnes that `entry` brought, counted first in, first out whatever
    lots the steps take. They have been waiting since `clock`."""

    clock: Decimal
    entry: LedgerEntry
    left: Decimal


def wait_limit(instance: Instance, cell: Cell) -> int | None:
    """The most days that stock may wait there; None where it may wait for good."""
    if (
        cell.held
        or instance.sites[cell.site].customer
        or (cell.site, cell.product) in instance.wanted
    ):
        return None
    return instance.products[cell.product].max_wait


def check_max_wait(findings: PlanFindings) -> None:
    """Report each lot that outstays its limit."""
    makespan = findings.flow.makespan
    for cell, entries in findings.ledger.items():
        limit = wait_limit(findings.instance, cell)
        if limit is None:
            continue
        for lot, overdue in _Shelf(findings.instance, limit).overdue(entries, makespan):
            if findings.maybe_less.cover(cell, overdue, lot.clock + limit):
                words = findings.words
                name = f"{words.product(cell.product)} at {words.site(cell.site)}"
                findings.held_back.append(f"max-wait ({name})")
            else:
                _too_old(findings, cell, lot, overdue, limit)


class _Shelf:
    """One pile, first in, first out.

    One lot left behind makes every later lot late by the same amount, as the oldest goes first.
    So a lot is reported only when the overdue total grows.
    """

    def __init__(self, instance: Instance, limit: int) -> None:
        self.instance, self.limit = instance, limit
        self.fresh: deque[_Waiting] = deque()
        self.stale = self.reported = self.debt = ZERO

    def overdue(
        self, entries: list[LedgerEntry], makespan: int
    ) -> Iterator[tuple[_Waiting, Decimal]]:
        """Each lot that outstays the limit, with all the tonnes that are then overdue."""
        for entry in entries:
            yield from self._overstay(min(entry.time, Decimal(makespan)))
            if entry.change > 0:
                self._add(entry)
                self._take(ZERO)
            else:
                self._take(-entry.change)
        yield from self._overstay(Decimal(makespan))

    def _add(self, entry: LedgerEntry) -> None:
        """The oldest stay in front. An arrival may be older than what is there."""
        lot = _Waiting(entry.time, entry, entry.change)
        if entry.cause == Cause.ARRIVAL:
            lot.clock -= self.instance.arrivals[entry.number].waited
            insort(self.fresh, lot, key=attrgetter("clock"))
        else:
            self.fresh.append(lot)

    def _overstay(self, before: Decimal) -> Iterator[tuple[_Waiting, Decimal]]:
        while self.fresh and self.fresh[0].clock + self.limit < before:
            lot = self.fresh.popleft()
            self.stale += lot.left
            while self.fresh and self.fresh[0].clock == lot.clock:
                self.stale += self.fresh.popleft().left
            if self.stale > self.reported + GRAM:
                yield lot, self.stale
            self.reported = self.stale if self.stale > GRAM else ZERO

    def _take(self, wanted: Decimal) -> None:
        wanted += self.debt
        old = min(wanted, self.stale)
        self.stale -= old
        wanted -= old
        while wanted and self.fresh:
            lot = self.fresh[0]
            part = min(wanted, lot.left)
            lot.left -= part
            wanted -= part
            if not lot.left:
                self.fresh.popleft()
                self.reported = ZERO
        self.debt = wanted
        if not self.fresh and self.stale <= GRAM:
            self.reported = ZERO


def _too_old(
    findings: PlanFindings, cell: Cell, lot: _Waiting, overdue: Decimal, limit: int
) -> None:
    words, entry, deadline = findings.words, lot.entry, lot.clock + limit
    position = entry.number if entry.cause == Cause.END else None
    since = f"released at {words.time(lot.clock)}"
    if entry.cause == Cause.OPENING:
        since = "from the opening stock"
    elif lot.clock != entry.time:
        waited = counted(entry.time - lot.clock, "day")
        since = f"that had waited {waited} by {words.time(entry.time)}"
    message = (
        f"{words.site(cell.site)} still has {words.amount(overdue, cell.product)} {since} after "
        f"{words.time(deadline)}, but it may wait there only {counted(limit, 'day')}."
    )
    fix = f"Send or use {tonnes(overdue)} more by {words.time(deadline)}"
    if position is None:
        line, fix = None, f"{fix}."
    else:
        line, fix = findings.plan.steps[position].line, f"{fix}, or start this step later."
    findings.violations.append(
        Violation("max-wait", message, fix, line, deadline, position, cell.site, cell.product)
    )
