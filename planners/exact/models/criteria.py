"""A lexicographic objective: criteria of which each counts only where those before it tie."""

from collections.abc import Iterable
from typing import NamedTuple

from dairyplan.model.network.elements import Criterion
from dairyplan.model.network.schedule import Schedule
from dairyplan.model.network.windows import Scope


class Criteria(NamedTuple):
    """What a model must be able to measure. Stock is paid for at least until `last_due`."""

    order: tuple[Criterion, ...] = ()
    last_due: int = 0
    cautious: bool = False
    """Whether to rule out plans whose age a model may put too low. It then bounds nothing."""

    @property
    def scope(self) -> Scope:
        """The steps that the least values may need."""
        if "age" in self.order:
            return Scope.SPARE
        return Scope.PRICED if "cost" in self.order else Scope.NEEDED

    def up_to(self, criterion: Criterion) -> "Criteria":
        return self._replace(order=self.order[: self.order.index(criterion) + 1])

    def value(self, criterion: Criterion, schedules: Iterable[Schedule], makespan: int) -> float:
        end = max(makespan, self.last_due)
        return float(sum(schedule.value(criterion, end) for schedule in schedules))
