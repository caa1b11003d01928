"""Chooses the goal order, deadline and instalment size of each new run for one part."""

from dataclasses import replace
from random import Random

from dairyplan.generator.network import Node, shortfalls
from dairyplan.model.instance import Instance
from dairyplan.planners.strategy.calendar import END
from dairyplan.planners.strategy.calls import Caller
from dairyplan.planners.strategy.goals import WHOLE_GOAL, Course, GoalByGoal, Outcome
from dairyplan.planners.strategy.openings import Means

_MOST_FAILURES = 2
_FAR = 2000


class Courses:
    def __init__(self, part: Instance, caller: Caller) -> None:
        self._uses, self._job = caller.settings.uses, caller.job
        self._planning = GoalByGoal(part, caller)
        self._random = Random(caller.job.seed)
        goals = sorted(shortfalls(part))
        if self._uses("goal-order"):
            means = self._planning.means
            goals.sort(key=lambda goal: (_suppliers(means[goal], goal), -_lead_time(part, goal)))
        self._first = Course(tuple(goals), scraps=True, toll=1, reserve=4, largest=True)
        self._best: tuple[Course, Outcome] | None = None
        self._latest: tuple[Course, Outcome] | None = None
        self._runs = 0
        self._failures = 0
        self.whole_goals = False
        """Whether the next run should ask for each goal in one call."""

    @property
    def spent(self) -> bool:
        """Whether further runs are of no use."""
        return self._failures >= _MOST_FAILURES or (self._runs > 0 and not self._uses("retries"))

    def next_course(self) -> Course:
        if self.whole_goals:
            self.whole_goals = False
            return replace(self._first, loads=WHOLE_GOAL, deadline=self._deadline(0))
        self._runs += 1
        if self._runs == 1:
            return replace(self._first, deadline=self._deadline(0))
        if self._runs == 2 and self._uses("goal-order"):
            return replace(self._first, deadline=self._deadline(0), in_turn=True)
        draw = self._random
        course, outcome = self._best or self._latest or (self._first, Outcome())
        shortest = outcome.makespan or self._job.lower_bound
        tighter = draw.choice((0, 0, 0, self._job.lower_bound, shortest - 2))
        return Course(
            self._reordered(course.goals, outcome) if self._uses("goal-order") else course.goals,
            self._deadline(tighter),
            in_turn=course.in_turn != (draw.random() < 0.3),
            scraps=course.scraps != (draw.random() < 0.5),
            late_arrivals=course.late_arrivals != (draw.random() < 0.5),
            toll=draw.choice((0, 1, 1, 2)),
            reserve=draw.choice((0, 4, 4, 8)),
            largest=draw.random() < 0.7,
            seed=0 if self._best else self._runs,
        )

    def run(self, course: Course) -> Outcome:
        """Several runs may go on at once."""
        if not self._uses("reserve"):
            course = replace(course, toll=0, reserve=0)
        if not self._uses("largest"):
            course = replace(course, largest=False)
        outcome = self._planning.run(course, self._job.lower_bound)
        if course.loads < WHOLE_GOAL:
            self._failures = self._failures + 1 if outcome.planner_failed else 0
            self._latest = (course, outcome)
            if outcome.makespan is not None and outcome.makespan <= self._shortest():
                self._best = self._latest
        return outcome

    def _shortest(self) -> int:
        return END if self._best is None else self._best[1].makespan or 0

    def _deadline(self, day: int) -> int:
        return day if self._uses("deadline") else _FAR

    def _reordered(self, goals: tuple[Node, ...], outcome: Outcome) -> tuple[Node, ...]:
        """Goals that ended last move forward, and chance moves a few others."""
        last = max(outcome.finished.values(), default=0)

        def place(goal: Node) -> float:
            ahead = self._random.random() * len(goals) if outcome.finished[goal] == last else 0
            return goals.index(goal) - ahead + self._random.gauss(0, 1)

        return tuple(sorted(goals, key=place))


def _suppliers(means: list[Means], goal: Node) -> int:
    """A goal with few suppliers goes first, before others fill their lines and vehicles."""
    return len({one.link.source for one in means if one.link.target == goal})


def _lead_time(instance: Instance, goal: Node) -> int:
    """The days that it takes to make the product from nothing, trips aside."""
    days, name = 0, goal[1]
    while True:
        product = instance.products[name]
        days += 1 + product.quarantine
        if product.made_from is None:
            return days
        name = product.made_from
