"""What a run aims at, and how its plans compare."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from dairyplan.model import values
from dairyplan.model.consistency import missing_data
from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import Instance, Objective
from dairyplan.model.limits import MAX_DAYS
from dairyplan.model.network.elements import Criterion
from dairyplan.model.notation import BadValue
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import ZERO
from dairyplan.validate.verdict import Verdict

AGREEMENT = 1e-4
"""A value within this share of its bound is optimal."""


def agree(value: Decimal | None, bound: Decimal | None) -> bool:
    if value is None or bound is None:
        return False
    return float(value - bound) <= AGREEMENT * float(value) + 1e-6


class Gap(NamedTuple):
    """A distance from the bound at which a search may end: in the objective's unit, or a share."""

    amount: float = 0.0
    share: float = 0.0

    @classmethod
    def parse(cls, given: float | str | None) -> "Gap":
        found = re.fullmatch(r"\s*(\d+[.,]?\d*|\.\d+)\s*(%?)\s*", str(given or 0))
        if found is None:
            fix = "Give a number in the objective's unit, such as 1 for a day, or a share: 2%."
            raise InputError(Problem(f"{given!r} is not a gap.", fix, place="gap"))
        number = float(found[1].replace(",", "."))
        return cls(share=number / 100) if found[2] else cls(number)

    def around(self, bound: float) -> float:
        """The worst value that is near enough to `bound`."""
        return bound + max(self.amount, self.share * abs(bound))


class Keep(NamedTuple):
    """A plan that is in use. With a `change_cost`, a change must gain more than that."""

    plan: Plan
    change_cost: Decimal | None = None
    freeze: int = 0
    """Nothing may change that starts before this day."""

    @classmethod
    def of(cls, plan: Plan | None, change_cost: object, freeze: object) -> "Keep | None":
        if plan is None:
            for place, given in (("change-cost", change_cost), ("freeze", freeze)):
                if given is not None:
                    raise InputError(
                        Problem("there is no plan to keep.", "Add --keep PLAN.", place=place)
                    )
            return None
        if plan.unreadable:
            raise InputError(
                *(Problem(b.message, b.fix, plan.source, b.line) for b in plan.unreadable)
            )
        if freeze is not None and (type(freeze) is not int or not 0 <= freeze <= MAX_DAYS):
            fix = f"Give a whole number of days from 0 to {MAX_DAYS:,}."
            raise InputError(Problem(f"{freeze!r} is not a number of days.", fix, place="freeze"))
        is_number = (
            isinstance(change_cost, int | float | Decimal) and 0 <= float(change_cost) <= 1e9
        )
        if change_cost is not None and not is_number:
            fix = "Give 0 or more, in the objective's unit."
            raise InputError(Problem(f"{change_cost!r} is not a cost.", fix, place="change-cost"))
        return cls(plan, Decimal(str(change_cost)) if is_number else None, freeze or 0)


@dataclass(frozen=True)
class Goal:
    objective: Objective = "makespan"
    within: int | None = None
    """The most days that a plan may take, if that is stated."""
    tiebreak: Criterion = "trips"
    """What decides between plans of equal makespan and leftover."""
    last_due: int = 0
    gap: Gap = Gap()  # noqa: RUF009
    keep: Keep | None = None

    @classmethod
    def of(
        cls,
        instance: Instance,
        objective: str | None = None,
        within: int | None = None,
        gap: float | str | None = None,
    ) -> "Goal":
        name = _objective(instance, objective)
        if within is not None and (type(within) is not int or not 0 <= within <= MAX_DAYS):
            fix = f"Give a whole number of days from 0 to {MAX_DAYS:,}."
            raise InputError(Problem(f"{within!r} is not a deadline.", fix, place="within"))
        if within is None and name != "makespan":
            within = instance.horizon
        measured = instance.routes and all(route.km is not None for route in instance.routes)
        tiebreak: Criterion = "cost" if instance.has_costs else "km" if measured else "trips"
        last_due = max((order.due for order in instance.orders), default=0)
        return cls(name, within, tiebreak, last_due, Gap.parse(gap))

    @property
    def measure(self) -> Criterion:
        """The first thing to minimise once the makespan is settled, leftover aside."""
        if self.objective == "makespan":
            return self.tiebreak
        return "age" if self.objective == "freshness" else self.objective

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        """The objective with its tie-breaks, of which each counts only where those before tie."""
        if self.objective == "makespan":
            return "makespan", "made", "gain", self.tiebreak
        if self.objective == "freshness":
            return "age", "made", "makespan", "gain", self.tiebreak
        return self.objective, "made", "gain", "makespan"

    def deadline(self, least_makespan: int) -> int:
        """The makespan below which nothing is gained for the objective."""
        if self.objective == "makespan":
            return least_makespan
        return max(self.last_due, least_makespan) if self.within is None else self.within

    def value(self, verdict: Verdict) -> Decimal:
        if self.objective == "makespan":
            return Decimal(verdict.makespan)
        return _figure(verdict, self.measure)

    def rank(self, verdict: Verdict, lower_bound: int = 0) -> tuple[Decimal | int, ...]:
        """Less is better. A plan that misses the deadline is judged by its makespan first."""
        figures = tuple(round(_figure(verdict, criterion), 5) for criterion in self.criteria)
        if self.objective == "makespan":
            return figures
        return max(verdict.makespan, self.deadline(lower_bound)), *figures


def _figure(verdict: Verdict, criterion: Criterion) -> Decimal:
    figures = {
        "cost": verdict.cost and verdict.cost.total,
        "km": verdict.km,
        "co2": verdict.co2_kg,
        "age": verdict.freshness.mean_age,
        "makespan": Decimal(verdict.makespan),
        "made": verdict.made,
        "gain": verdict.leftover,
    }
    return figures.get(criterion, Decimal(verdict.trips)) or ZERO


def _objective(instance: Instance, given: str | None) -> Objective:
    try:
        name = values.objective(instance.objective if given is None else given)
    except BadValue as bad:
        raise InputError(Problem(bad.message, bad.fix, place="objective")) from None
    if lacking := missing_data(instance, name):
        raise InputError(Problem(*lacking, place="objective"))
    return name
