"""The state of one check: what has been found, and the knock-on effects that it could have.

Stock is always moved as the plan is written. A faulty step leaves an `Allowance`: had it been
written as meant, there might be more or less of something somewhere. A later finding that an
allowance would account for is held back. Allowances only ever follow a violation, so they never
make a plan valid.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import product as combinations

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.graph import graph_of
from dairyplan.validate.flow.ledger import balance
from dairyplan.validate.flow.operations import Cell
from dairyplan.validate.verdict import Violation
from dairyplan.validate.wording import Wording, place

ANY_AMOUNT = Decimal("Infinity")
FOREVER = Decimal("Infinity")
AFTER_ALL = Decimal(10**12)
"""The time at which demands are settled."""
_SEARCHED = 50


@dataclass
class Allowance:
    """Up to `quantity` tonnes during `[since, until)`."""

    quantity: Decimal
    since: Decimal = ZERO
    until: Decimal = FOREVER


class Allowances:
    """Allowances by site and product, where None stands for any. Each serves one pile only."""

    def __init__(self) -> None:
        self._open: dict[tuple[str | None, str | None], list[Allowance]] = defaultdict(list)
        self._claimed: dict[Cell, _Claim] = defaultdict(_Claim)

    def add(self, site: str | None, product: str | None, allowance: Allowance) -> None:
        self._open[site, product].append(allowance)

    def places(self) -> set[tuple[str | None, str | None]]:
        return set(self._open)

    def cover(self, cell: Cell, amount: Decimal, time: Decimal) -> bool:
        """Whether allowances could account for `amount` tonnes of this pile at `time`."""
        claim = self._claimed[cell]
        claim.expire(time)
        needed = amount - GRAM - claim.total
        chosen: list[tuple[list[Allowance], int]] = []
        for key in combinations((cell.site, None), (cell.product, None)):
            allowances = self._open.get(key, [])
            # A long plan may have a fault on every line; a bounded search keeps the check linear.
            for position, allowance in enumerate(allowances[:_SEARCHED]):
                if needed > 0 and allowance.since <= time < allowance.until:
                    chosen.append((allowances, position))
                    needed -= allowance.quantity
        if needed > 0:
            return False
        for allowances, position in reversed(chosen):
            claim.add(allowances.pop(position))
        return True


class _Claim:
    def __init__(self) -> None:
        self._lasting = ZERO
        self._passing: list[Allowance] = []

    @property
    def total(self) -> Decimal:
        return sum((allowance.quantity for allowance in self._passing), self._lasting)

    def add(self, allowance: Allowance) -> None:
        if allowance.until == FOREVER:
            self._lasting += allowance.quantity
        else:
            self._passing.append(allowance)

    def expire(self, time: Decimal) -> None:
        self._passing = [
            allowance for allowance in self._passing[-_SEARCHED:] if time < allowance.until
        ]


class PlanFindings:
    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = instance, plan
        self.words = Wording(instance)
        self.flow = graph_of(instance, plan)
        self.operations, self.ledger = self.flow.operations, self.flow.ledger
        self.violations: list[Violation] = []
        self.held_back: list[str] = []
        self.maybe_more = Allowances()
        self.maybe_less = Allowances()
        self._merged: dict[tuple[int, str], int] = {}

    @cached_property
    def balances(self) -> dict[Cell, Decimal]:
        """What each pile ends with."""
        return {cell: balance(entries) for cell, entries in self.ledger.items()}

    @cached_property
    def largest_lot(self) -> dict[str | None, Decimal]:
        """The most that one run or trip brings of each product, and under None of any."""
        sites = self.instance.sites.values()
        runs = [site.produces for site in sites] + [
            {name: making.rate * line.most_hours for name, making in line.makes.items()}
            for site in sites
            for line in site.lines.values()
        ]
        tables = list(runs)
        tables += (kind.capacity for kind in self.instance.vehicle_types.values())
        tables += (
            {made: size * ratio for made, ratio in self.instance.products[name].byproducts.items()}
            for sizes in runs
            for name, size in sizes.items()
        )
        largest: dict[str | None, Decimal] = {}
        for product, size in (item for table in tables for item in table.items()):
            largest[product] = max(largest.get(product, ZERO), size)
        return largest | {None: max(largest.values(), default=ZERO)}

    @cached_property
    def largest_ratio(self) -> Decimal:
        products = self.instance.products.values()
        return max([Decimal(1), *(ratio for p in products for ratio in p.recipe.values())])

    @property
    def is_swamped(self) -> bool:
        """With this many violations the fixes stop searching the plan, to keep the check linear."""
        return len(self.violations) > 200

    def blame(self, position: int, kind: str, message: str, fix: str, *lacking: str) -> None:
        """Record a mistake in one step. All the inputs that a run lacks share one violation."""
        at = len(self.violations)
        if lacking and (first := self._merged.setdefault((position, kind), at)) < at:
            old = self.violations[first]
            self.violations[first] = replace(
                old,
                message=f"{old.message} Also, {message}",
                fix=old.fix if fix == old.fix else f"{old.fix} {fix}",
                lacking=old.lacking + lacking,
            )
            return
        step = self.plan.steps[position]
        time = step.start if position in self.operations else None
        where = step.line, time, position, step.site, step.product
        self.violations.append(Violation(kind, message, fix, *where, lacking))

    def place(self, position: int) -> str:
        return place(self.plan.steps[position], position)
