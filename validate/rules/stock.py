"""Steps, orders and demands that need more stock than there is.

A pile may go below zero: the step that overdraws it still delivers, so nothing downstream is
blamed, and a later lot repays the debt. The one-gram slack applies to that running level, so it
cannot add up.
"""

from dataclasses import dataclass, field
from decimal import Decimal

from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.ledger import Cause, LedgerEntry, demand_at
from dairyplan.validate.flow.operations import Cell
from dairyplan.validate.rules import stock_messages as messages
from dairyplan.validate.rules.findings import AFTER_ALL, PlanFindings
from dairyplan.validate.rules.knock_on import allow_for_delivery


@dataclass
class _Shortage:
    """The first step to run short, and the later ones that are short for the same reason."""

    at: int
    level: Decimal
    followers: list[int] = field(default_factory=list)


def check_stock(findings: PlanFindings) -> None:
    """Only a pile with a missing lot in the flow graph can be at fault."""
    for cell in dict.fromkeys(lot.cell for lot in findings.flow.lots if lot.kind == "missing"):
        if not findings.instance.sites[cell.site].customer:
            _Pile(findings, cell, findings.ledger[cell]).check()


class _Pile:
    def __init__(self, findings: PlanFindings, cell: Cell, entries: list[LedgerEntry]) -> None:
        self.findings, self.cell, self.entries = findings, cell, entries
        self.demand = demand_at(findings.instance, cell)
        self.shortages: list[_Shortage] = []
        self.reported = ZERO
        """The deepest debt that a message already accounts for."""
        self.in_debt = False
        """Whether the pile has stayed below zero since that message."""

    @property
    def missing(self) -> Decimal:
        """What no change of times could make up for."""
        return max(self.demand - self.findings.balances[self.cell], ZERO)

    @property
    def one_lot(self) -> Decimal:
        """The most that one forgotten step could have brought."""
        return self.findings.largest_lot.get(self.cell.product, ZERO)

    def check(self) -> None:
        level = now = ZERO
        floor = -GRAM
        for at, (time, cause, _, change) in enumerate(self.entries):
            if self.in_debt and time != now and level >= floor:
                self.in_debt = False
            now = time
            level += change
            if level < floor and change < 0 and cause != Cause.DISCARD:
                (self._order_short if cause == Cause.ORDER else self._step_short)(at, -level)
        for shortage in self.shortages:
            messages.short_step(
                self.findings, self.cell, shortage.at, shortage.level, shortage.followers
            )
        lacking = self.demand - level
        if self.demand and lacking > self.reported + GRAM:
            self._demand_short(lacking)

    def _step_short(self, at: int, debt: Decimal) -> None:
        findings, entry = self.findings, self.entries[at]
        if not self.in_debt and findings.maybe_more.cover(self.cell, debt, entry.time):
            findings.held_back.append(f"stock ({findings.place(entry.number)})")
            return
        same_cause = self.in_debt or (
            self.reported
            and self.missing > GRAM
            and debt <= max(self.one_lot, min(self.reported, self.missing)) + GRAM
        )
        if same_cause and self.shortages:
            self.shortages[-1].followers.append(entry.number)
        elif self._accounted_for(debt):
            findings.held_back.append(f"stock ({findings.place(entry.number)})")
        else:
            self.shortages.append(_Shortage(at, self._level_before(at, debt)))
        allow_for_delivery(findings, findings.operations[entry.number])
        self._note(debt)

    def _order_short(self, at: int, debt: Decimal) -> None:
        findings, entry = self.findings, self.entries[at]
        if self._accounted_for(debt) or findings.maybe_more.cover(self.cell, debt, entry.time):
            findings.held_back.append(f"order ({self._name} at {findings.words.time(entry.time)})")
            return
        messages.short_order(findings, self.cell, at, self._level_before(at, debt))
        self._note(debt)

    def _demand_short(self, lacking: Decimal) -> None:
        if self.findings.maybe_more.cover(self.cell, lacking - self.reported, AFTER_ALL):
            self.findings.held_back.append(f"demand ({self._name})")
        else:
            messages.short_demand(self.findings, self.cell, max(self.demand - lacking, ZERO))

    def _accounted_for(self, debt: Decimal) -> bool:
        bound = self.reported if self.in_debt else min(self.reported, self.missing)
        return bool(self.reported) and debt <= bound + GRAM

    def _level_before(self, at: int, debt: Decimal) -> Decimal:
        return max(-self.entries[at].change - debt, ZERO)

    def _note(self, debt: Decimal) -> None:
        self.reported, self.in_debt = max(self.reported, debt), True

    @property
    def _name(self) -> str:
        words = self.findings.words
        return f"{words.product(self.cell.product)} at {words.site(self.cell.site)}"
