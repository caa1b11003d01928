"""The state of one check: what has been found, and which stock those mistakes put in doubt.

Stock is always moved as the plan is written. A faulty step leaves a `Doubt`: had it been written
as meant, there might be more or less of something somewhere. A later finding that a doubt would
account for is held back. Doubts only ever follow a violation, so they never make a plan valid.
"""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import product as combinations

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.ledger import balance, ledger_of
from dairyplan.validate.operations import Cell, operations_of
from dairyplan.validate.verdict import Violation
from dairyplan.validate.wording import Wording, place

ANY_AMOUNT = Decimal("Infinity")
FOREVER = Decimal("Infinity")
_SEARCHED = 50


@dataclass
class Doubt:
    """Up to `quantity` tonnes during `[since, until)`."""

    quantity: Decimal
    since: Decimal = ZERO
    until: Decimal = FOREVER


class Doubts:
    """Doubts by site and product, where None stands for any. Each serves one pile only."""

    def __init__(self) -> None:
        self._open: dict[tuple[str | None, str | None], list[Doubt]] = defaultdict(list)
        self._claimed: dict[Cell, _Claim] = defaultdict(_Claim)

    def add(self, site: str | None, product: str | None, doubt: Doubt) -> None:
        self._open[site, product].append(doubt)

    def cover(self, cell: Cell, amount: Decimal, time: Decimal) -> bool:
        """Whether doubts could account for `amount` tonnes of this pile at `time`."""
        claim = self._claimed[cell]
        claim.expire(time)
        needed = amount - GRAM - claim.total
        chosen: list[tuple[list[Doubt], int]] = []
        for key in combinations((cell.site, None), (cell.product, None)):
            doubts = self._open.get(key, [])
            # A long plan may have a fault on every line; a bounded search keeps the check linear.
            for position, doubt in enumerate(doubts[:_SEARCHED]):
                if needed > 0 and doubt.since <= time < doubt.until:
                    chosen.append((doubts, position))
                    needed -= doubt.quantity
        if needed > 0:
            return False
        for doubts, position in reversed(chosen):
            claim.add(doubts.pop(position))
        return True


class _Claim:
    def __init__(self) -> None:
        self._lasting = ZERO
        self._passing: list[Doubt] = []

    @property
    def total(self) -> Decimal:
        return sum((doubt.quantity for doubt in self._passing), self._lasting)

    def add(self, doubt: Doubt) -> None:
        if doubt.until == FOREVER:
            self._lasting += doubt.quantity
        else:
            self._passing.append(doubt)

    def expire(self, time: Decimal) -> None:
        self._passing = [doubt for doubt in self._passing[-_SEARCHED:] if time < doubt.until]


class Findings:
    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = instance, plan
        self.words = Wording(instance)
        self.operations = {op.position: op for op in operations_of(instance, plan)}
        self.ledger = ledger_of(instance, self.operations.values())
        self.violations: list[Violation] = []
        self.held_back: list[str] = []
        self.maybe_more = Doubts()
        self.maybe_less = Doubts()

    @cached_property
    def balances(self) -> dict[Cell, Decimal]:
        """What each pile ends with."""
        return {cell: balance(entries) for cell, entries in self.ledger.items()}

    @cached_property
    def largest_lot(self) -> dict[str | None, Decimal]:
        """The most that one run or trip brings of each product, and under None of any."""
        tables = [site.produces for site in self.instance.sites.values()]
        tables += (kind.capacity for kind in self.instance.vehicle_types.values())
        largest: dict[str | None, Decimal] = {}
        for product, size in (item for table in tables for item in table.items()):
            largest[product] = max(largest.get(product, ZERO), size)
        return largest | {None: max(largest.values(), default=ZERO)}

    @cached_property
    def largest_ratio(self) -> Decimal:
        return max([Decimal(1), *(product.ratio for product in self.instance.products.values())])

    @property
    def is_swamped(self) -> bool:
        """With this many violations the fixes stop searching the plan, to keep the check linear."""
        return len(self.violations) > 200

    def blame(self, position: int, kind: str, message: str, fix: str) -> None:
        """Record a mistake in one step."""
        step = self.plan.steps[position]
        time = step.start if position in self.operations else None
        self.violations.append(
            Violation(kind, message, fix, step.line, time, position, step.site, step.product)
        )

    def place(self, position: int) -> str:
        return place(self.plan.steps[position], position)
