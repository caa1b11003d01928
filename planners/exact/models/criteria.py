"""A lexicographic objective: criteria of which each counts only where those before it tie."""

from collections.abc import Iterable
from typing import NamedTuple

from dairyplan.model.changes import ChangeKey
from dairyplan.model.network.elements import Criterion
from dairyplan.model.network.schedule import Schedule
from dairyplan.model.network.windows import Scope


class Criteria(NamedTuple):
    """What a model must be able to measure. Stock is paid for at least until `last_due`."""

    order: tuple[Criterion, ...] = ()
    last_due: int = 0
    cautious: bool = False
    """Whether to rule out plans whose age a model may put too low. It then bounds nothing."""
    freeze: int = 0
    """Changes before this day are `frozen`."""
    change_cost: tuple[Criterion, float] | None = None
    """A criterion to which each change adds so much."""

    @property
    def is_priced(self) -> bool:
        return "cost" in self.order

    @property
    def counts_changes(self) -> bool:
        priced = self.change_cost is not None and self.change_cost[0] in self.order
        return priced or "changes" in self.order or "frozen" in self.order

    @property
    def counts_units(self) -> bool:
        """Whether a criterion goes by the number of steps, more than by their tonnes."""
        return not {"cost", "co2", "km", "trips", "changes", "days"}.isdisjoint(self.order)

    @property
    def scope(self) -> Scope:
        """The steps that the least values may need."""
        if self.counts_changes:
            return Scope.ALL
        if "age" in self.order:
            return Scope.SPARE
        return Scope.PRICED if self.is_priced else Scope.NEEDED

    def price(self, criterion: Criterion, change: ChangeKey) -> float:
        if self.change_cost is not None and criterion == self.change_cost[0]:
            return self.change_cost[1]
        return criterion == "changes" or (criterion == "frozen" and change.day < self.freeze)

    def value(self, criterion: Criterion, schedules: Iterable[Schedule], makespan: int) -> float:
        end, total = max(makespan, self.last_due), 0.0
        for schedule in schedules:
            total += float(schedule.value(criterion, end))
            total += sum(self.price(criterion, change) for change in schedule.changes)
        return total
