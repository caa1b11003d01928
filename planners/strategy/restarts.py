"""Chooses the rule of each new pass over one part, and keeps the shortest outcome."""

from dataclasses import replace
from random import Random

from dairyplan.generator.terms import Terms
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import FOREVER, Store
from dairyplan.planners.strategy.calls import Caller
from dairyplan.planners.strategy.decomposition import Outcome, Pass, Rule

_MOST_FAILURES = 2


class Restarts:
    def __init__(
        self, network: Network, part: list[Component], caller: Caller, terms: Terms
    ) -> None:
        self._setting = (network, part, caller, terms)
        self._job, self._random = caller.job, Random(caller.job.seed)
        leads = {
            n.store: f.first_made.get(n.store, FOREVER)
            for f in part
            for n in (*f.orders, *f.demands)
        }
        # A goal with few suppliers goes first, before others fill their lines and vehicles.
        goals = sorted(leads, key=lambda goal: (len(goal.entering), -leads[goal]))
        self._rule, self._outcome = Rule(tuple(goals)), Outcome()
        self._passes = self._failures = 0

    @property
    def shortest(self) -> int:
        return self._outcome.makespan

    @property
    def best(self) -> Outcome | None:
        return self._outcome if self._outcome.schedules else None

    @property
    def spent(self) -> bool:
        return self._failures >= _MOST_FAILURES

    def next_rule(self) -> Rule:
        self._passes += 1
        rule, draw = self._rule, self._random
        if self._passes <= 2:
            return replace(rule, in_turn=self._passes == 2)
        return Rule(
            self._reordered(rule.goals),
            in_turn=rule.in_turn != (draw.random() < 0.3),
            late_arrivals=rule.late_arrivals != (draw.random() < 0.5),
            largest=self.best is not None,
            seed=0 if self.best else self._passes,
        )

    def run(self, rule: Rule) -> Outcome:
        """Several passes may go on at once."""
        outcome = Pass(*self._setting, rule).run()
        self._failures = self._failures + 1 if outcome.planner_failed else 0
        if outcome.makespan <= self.shortest:
            self._rule, self._outcome = rule, outcome
        return outcome

    def _reordered(self, goals: tuple[Store, ...]) -> tuple[Store, ...]:
        """Goals that ended last move forward, and chance moves a few others."""
        finished, draw = self._outcome.finished, self._random
        last = max(finished.values(), default=0)

        def place(goal: Store) -> float:
            ahead = draw.random() * len(goals) if finished[goal] == last else 0
            return goals.index(goal) - ahead + draw.gauss(0, 1)

        return tuple(sorted(goals, key=place))
