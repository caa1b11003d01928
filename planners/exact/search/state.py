"""What all the stages of a search share: the objective, the best plan and the statistics."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from random import Random

from dairyplan.model.network.compiler import Network
from dairyplan.model.network.elements import Criterion
from dairyplan.model.network.schedule import Schedules, finish_of
from dairyplan.planners.exact.models.criteria import Criteria
from dairyplan.planners.exact.proofs import LONGEST, Prover
from dairyplan.planners.exact.search.parameters import Parameters
from dairyplan.planners.exact.search.subproblem import subproblems_of
from dairyplan.planners.goal import Goal
from dairyplan.planners.schedule.planner import written
from dairyplan.validate.result import OperatorStatistics


@dataclass
class Listener:
    """Who is told of each better plan, and of each better bound."""

    found: Callable[[Schedules], object] = lambda schedules: None
    proved: Callable[[int], None] = lambda makespan: None
    proved_value: Callable[[float, int], None] = lambda value, within: None


@dataclass
class State:
    network: Network
    goal: Goal
    order: tuple[Criterion, ...]
    """The lexicographic objective."""
    lower: int = 0
    """A known bound on the makespan."""
    listener: Listener = field(default_factory=Listener)
    parameters: Parameters = field(default_factory=Parameters)
    seed: int = 0
    cores: int = 1

    def __post_init__(self) -> None:
        self.components = self.network.components
        self.criteria = Criteria(self.order, self.network.last_due)
        self.subproblems = subproblems_of(self.components, self.criteria)
        self.random = Random(self.seed)
        self.statistics: dict[str, OperatorStatistics] = {}
        self.best: Schedules | None = None
        self.shortest: Schedules | None = None
        self.values: dict[Criterion, float] = dict.fromkeys(self.order, inf)
        """Of the best plan."""
        self.only_bounds = False
        """Whether to leave out the operators that raise no bound."""
        self.is_second = False
        """Whether this is the second process, which tells only the first of what it finds."""
        self._next_review = 0.0
        self.prover = Prover(self.components, self.lower, report=self._proved)

    @property
    def makespan(self) -> int:
        """Of the shortest plan."""
        return LONGEST if self.shortest is None else finish_of(self.shortest)

    @property
    def deadline(self) -> int:
        """The makespan below which nothing is gained for the first criterion."""
        if self.criteria.counts_changes:
            return self.goal.within or 0
        return self.goal.deadline(self.prover.lower)

    def review(self, schedules: Schedules, at_once: bool = True) -> None:
        """Keep and report a plan, if it is one and is the best so far.

        Checking a large plan takes long. Unless `at_once`, that gets a fifth of the time at most.
        """
        if not at_once and time.monotonic() < self._next_review:
            return
        started, makespan = time.monotonic(), finish_of(schedules)
        if len(schedules) < len(self.components) or schedules == self.best:
            return
        if not all(schedule.fits(makespan) for schedule in schedules.values()):
            return
        if makespan < self.makespan:
            self.shortest, self.prover.upper = dict(schedules), makespan
        values = {criterion: self._value(criterion, schedules) for criterion in self.order}
        if self.best is None or self._rank(schedules, values) < self._rank(self.best, self.values):
            self.best, self.values = dict(schedules), values
            if not self.is_second:
                self.listener.found(self.best)
        self._next_review = started + 5 * (time.monotonic() - started)

    def count(self, new: OperatorStatistics) -> None:
        self.statistics[new.name] = new + self.statistics.get(
            new.name, OperatorStatistics(new.name)
        )

    def _value(self, criterion: Criterion, schedules: Schedules) -> float:
        if criterion == "makespan":
            return finish_of(schedules)
        if criterion != "age":
            days = finish_of(schedules)
            return self.criteria.value(criterion, schedules.values(), days) + days * (
                criterion == "days"
            )
        # Which lot goes where is up to the rules on lots, which a model only approximates.
        from dairyplan.validate.check import check_plan

        instance = self.network.instance
        verdict = check_plan(instance, written(instance, schedules))
        changes = sum(len(schedule.changes) for schedule in schedules.values())
        price = float(keep.change_cost or 0) if (keep := self.goal.keep) else 0
        return float(verdict.freshness.mean_age or 0) + price * changes if verdict.valid else inf

    def _rank(self, schedules: Schedules, values: dict[Criterion, float]) -> tuple[float, ...]:
        in_time = "late" in self.order or "makespan" in self.order[:1]
        overrun = 0 if in_time else max(finish_of(schedules), self.deadline)
        trips = sum(schedule.trips for schedule in schedules.values())
        unsized = sum(not schedule.sized for schedule in schedules.values())
        return overrun, *(round(value, 5) for value in values.values()), trips, unsized

    def _proved(self, bound: int) -> None:
        if not self.is_second:
            self.listener.proved(bound)
