"""The state of a search: the bound, each part's solutions, and the best plan that they make."""

from collections.abc import Callable, Sequence
from random import Random

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Resource
from dairyplan.model.network.schedule import Schedules, finish_of
from dairyplan.planners.exact.models.time_indexed import Aim
from dairyplan.planners.exact.proofs import LONGEST, Prover
from dairyplan.planners.exact.search.group import Group
from dairyplan.planners.exact.search.part import Part, cost_of, parts_for
from dairyplan.planners.goal import Goal


class Search:
    """`found` is told of each shorter or cheaper plan."""

    def __init__(
        self,
        prover: Prover,
        goal: Goal,
        seed: int = 0,
        found: Callable[[Schedules], None] | None = None,
    ) -> None:
        self.prover, self.goal, self.found = prover, goal, found
        self.aim = Aim(goal.tiebreak, goal.last_due)
        self.random = Random(seed)
        self.parts = parts_for(prover.components, self.aim)
        self.best: Schedules | None = None
        self.is_second, self.proves = False, True
        """Which of two processes this is, and whether it is the one to work on the bound."""
        self.crowding: dict[Resource, float] = {}
        """How much components outside this search want each resource."""

    @property
    def makespan(self) -> int:
        return LONGEST if self.best is None else finish_of(self.best)

    @property
    def is_open(self) -> bool:
        """Whether a shorter plan is still wanted, and may exist."""
        goal, lower = self.goal, self.prover.lower
        if self.prover.hopeless is not None or (goal.within is not None and lower > goal.within):
            return False
        if goal.objective != "makespan":
            return self.makespan > goal.deadline(lower)
        return self.makespan > min(
            goal.gap.around(lower), LONGEST if goal.within is None else goal.within
        )

    def group(self, components: Sequence[Component], kept: Schedules) -> Group:
        return Group(components, kept, self.aim, self.random)

    def adopt(self, schedules: Schedules) -> None:
        """Take in a valid plan from elsewhere."""
        for part in self.parts:
            part.add({component: schedules[component] for component in part.components})
        self.review()

    def keep(self, part: Part, schedules: Schedules) -> None:
        """Take in a part's schedules, if none is missing."""
        if len(schedules) == len(part.components):
            part.add(schedules)
            self.review()

    def review(self) -> None:
        """Put the parts' solutions together. Under limits on waiting, not all go together."""
        finishes = [{finish_of(solution) for solution in part.solutions} for part in self.parts]
        if not all(finishes):
            return
        least = max(map(min, finishes), default=0)
        for makespan in sorted(day for day in {least}.union(*finishes) if day >= least):
            chosen = [part.best(makespan) for part in self.parts]
            if None not in chosen:
                self._consider({f: s for each in chosen if each for f, s in each.items()})
                return

    def _consider(self, plan: Schedules) -> None:
        def rank(schedules: Schedules) -> tuple[object, ...]:
            return finish_of(schedules), cost_of(schedules, self.aim)

        if self.best is None or rank(plan) < rank(self.best):
            self.best = plan
            self.prover.upper = self.makespan
            if self.found is not None:
                self.found(plan)
