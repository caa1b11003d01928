"""What a planner is, what it is given and how it says that it has no plan."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, Protocol

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.planners.goal import Goal
from dairyplan.validate.result import OperatorStatistics, Status
from dairyplan.validate.verdict import Verdict

ALONE = "alone"
"""The strategy of a plan that a PDDL planner found with no help."""


class Score(NamedTuple):
    """How good a valid plan is; less is better. The first two are after improvement, if any."""

    makespan: int
    leftover: Decimal
    raw_makespan: int
    raw_leftover: Decimal


class NoPlan(Exception):
    """A planner's own account of why it stops. Plans that it has offered still count."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message


@dataclass
class Job:
    """One planner's run: its limits and settings, and its line to whoever waits for it."""

    instance: Instance
    deadline: float
    """On the `time.monotonic` clock."""
    folder: Path
    """Scratch space, removed afterwards."""
    memory_limit: int = 4096
    seed: int = 0
    cores: int = 1
    options: Mapping[str, str] = field(default_factory=dict)
    lower_bound: int = 0
    """The best proven bound on the makespan so far."""
    best: Score | None = None
    """The score of the best valid plan offered so far."""
    goal: Goal = field(default_factory=Goal)
    """The objective and its deadline. Plans are compared by `goal.rank`."""
    value_bound: Decimal | None = None
    """The best proven bound on an objective other than the makespan."""
    latest: Verdict | None = None
    """The verdict on the last plan offered, if that was valid."""
    start: Plan | None = None
    """A valid plan that the exact planner may start from."""
    encoding: str | None = None
    """The PDDL that was asked for, if any."""
    alone: bool = False
    """Whether a PDDL planner is to have one call on the whole problem, and no help."""
    remark: str = ""
    """What the planner has to say of its plan."""

    def remaining(self) -> float:
        """Seconds left for search."""
        return max(0.0, self.deadline - time.monotonic())

    def offer(
        self, plan: Plan, strategy: str = "whole", files: Mapping[str, str] | None = None
    ) -> Score | None:
        """Hand in a plan, with the PDDL behind it, and search on. None means that it is invalid.

        The best plan offered survives a later crash or limit.
        """
        from dairyplan.validate.check import check_plan

        verdict = check_plan(self.instance, plan)
        self.latest = verdict if verdict.valid else None
        if not verdict.valid:
            return None
        score = Score(verdict.makespan, verdict.leftover, verdict.makespan, verdict.leftover)
        self.best = min(self.best or score, score)
        return score

    def tell_encoding(self, name: str, bound: int | None = None) -> None:
        """Say which PDDL is behind the plans that follow, and the least makespan that it allows."""

    def tell_statistics(self, statistics: tuple[OperatorStatistics, ...]) -> None:
        """Say what each operator of the search has cost and gained so far."""

    def prove(self, lower_bound: int) -> None:
        """Record a proof that no plan has a makespan below `lower_bound`."""
        self.lower_bound = max(self.lower_bound, lower_bound)

    def prove_value(self, bound: Decimal, within: int) -> None:
        """Record a proof that no plan of at most `within` days has a value below `bound`."""
        self.value_bound = bound

    def too_long(self, makespan: int | None) -> NoPlan:
        """The refusal for a deadline that no plan is known to meet."""
        within, lower = self.goal.within or 0, self.lower_bound
        fix = f"Give --within {makespan or lower} or more."
        if lower > within:
            return NoPlan(
                "infeasible", f"No plan ends within {within} days: it takes at least {lower}. {fix}"
            )
        return NoPlan(
            "timeout", f"No plan within {within} days was found. The best takes {makespan}. {fix}"
        )


class Planner(Protocol):
    """A planner runs in a process of its own, under the job's limits. What it prints is its log."""

    def plan(self, instance: Instance, job: Job) -> Plan | None:
        """Return a plan, or pass plans to `job.offer` as they are found, or raise `NoPlan`."""
