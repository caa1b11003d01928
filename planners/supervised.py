"""Inside a planner's process: bound, search, check and improve, reporting as it goes."""

import time
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path

from dairyplan.model.errors import InputError
from dairyplan.model.instance import Instance
from dairyplan.model.network.schedule import Schedules
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import exact
from dairyplan.planners.diagnosis.obstacles import obstacles
from dairyplan.planners.goal import Goal
from dairyplan.planners.process.worker import Report
from dairyplan.planners.protocol import Job, NoPlan, Score
from dairyplan.planners.registry import Entry, make_planner
from dairyplan.validate.result import Late, OperatorStatistics, Raw, Status
from dairyplan.validate.verdict import Verdict


@dataclass(frozen=True)
class Found:
    """A valid plan, better than any reported before."""

    plan: Plan
    verdict: Verdict
    raw: Raw
    strategy: str
    files: Mapping[str, str]
    changes: tuple[str, ...] = ()
    encoding: str | None = None

    @property
    def score(self) -> Score:
        verdict, raw = self.verdict, self.raw
        return Score(verdict.makespan, verdict.leftover, raw.makespan, raw.leftover)

    def rank(self, goal: Goal, lower_bound: int) -> tuple[object, ...]:
        verdict, lead = self.verdict, goal.rank(self.verdict, lower_bound)
        if goal.objective == "makespan":
            return lead[:3], self.score, lead, verdict.trips, verdict.steps
        return lead, self.raw.value, verdict.trips, verdict.steps


@dataclass(frozen=True)
class Proved:
    lower_bound: int


@dataclass(frozen=True)
class Encoded:
    name: str
    bound: int | None = None


@dataclass(frozen=True)
class Measured:
    statistics: tuple[OperatorStatistics, ...]


@dataclass(frozen=True)
class ProvedValue:
    bound: Decimal
    within: int


@dataclass(frozen=True)
class Postponed:
    """From now on the plans are for `instance`, in which the `late` orders have been moved."""

    instance: Instance
    late: tuple[Late, ...]
    bound: Decimal
    found: Found | None
    """A plan for it, if the planner itself has one."""


@dataclass(frozen=True)
class Ended:
    """The planner has ended by itself. `status` applies if it found no valid plan."""

    status: Status
    message: str


@dataclass(frozen=True)
class Search:
    """The task for a planner's process. Its times are on the machine's monotonic clock."""

    instance: Instance
    entry: Entry
    started: float
    time_limit: float
    memory_limit: int
    seed: int = 0
    cores: int = 1
    options: Mapping[str, str] = field(default_factory=dict)
    improve: bool = True
    bound_share: float = 0.15
    """The most of the time limit that may go on proving a bound first."""
    goal: Goal = field(default_factory=Goal)
    best_effort: bool = False
    encoding: str | None = None
    alone: bool = False

    def __call__(self, report: Report) -> None:
        job = _CheckedJob(self, report)
        try:
            self._search(job)
        except NoPlan as reason:
            report(Ended(reason.status, reason.message))
        except InputError as error:
            report(error)
        except MemoryError:
            report(Ended("out-of-memory", f"{self.entry.name} ran out of memory."))
        except Exception as error:
            traceback.print_exc()
            report(Ended("error", f"{self.entry.name} failed: {type(error).__name__}: {error}"))

    def _search(self, job: "_CheckedJob") -> None:
        planner = make_planner(self.entry)
        known = getattr(planner, "supports", self.instance.rules)
        if unknown := [rule for rule in self.instance.rules if rule not in known]:
            raise NoPlan("unsupported", f"{self.entry.name} cannot honour {', '.join(unknown)}.")
        if self.goal.keep is not None and not self.entry.is_exact:
            raise NoPlan("unsupported", f"{self.entry.name} cannot keep to a plan. Use milp.")
        if found := obstacles(self.instance):
            raise NoPlan("infeasible", "\n".join(f"{o.message}\n  {o.fix}" for o in found))
        if self.best_effort:
            self._put_off(job)
        if not (self.entry.is_exact or self.alone):
            self._prove_bound(job)
        plan = planner.plan(job.instance, job)
        if plan is not None:
            job.offer(plan)
        name = self.entry.name
        if job.best is not None:
            job.report(Ended("feasible", job.remark))
        elif job.shortest is not None:
            raise job.too_long(job.shortest)
        elif job.rejected:
            raise NoPlan("error", f"{name} returned an invalid plan. {job.rejected}")
        elif job.remaining() == 0:
            raise NoPlan("timeout", f"{name} found no plan within {self.time_limit:g} s.")
        else:
            raise NoPlan("error", f"{name} ended without a plan.")

    def _prove_bound(self, job: Job) -> None:
        from dairyplan.planners.exact.bound import lower_bound, value_bound

        seconds, goal = job.remaining() * self.bound_share, job.goal
        if job.instance.orders and not self.best_effort:
            from dairyplan.planners.diagnosis.shortfall import check_orders

            seconds /= 2
            check_orders(job.instance, seconds)
        job.prove(
            lower_bound(job.instance, seconds if goal.objective == "makespan" else seconds / 2)
        )
        if goal.within is not None and job.lower_bound > goal.within:
            raise job.too_long(None)
        if goal.objective != "makespan":
            seconds = job.remaining() * self.bound_share
            bound = value_bound(job.instance, goal, job.lower_bound, seconds)
            job.prove_value(bound, goal.deadline(job.lower_bound))

    @exact
    def _put_off(self, job: "_CheckedJob") -> None:
        """Choose the new dates. Only the exact planner may keep the plan that came with them."""
        from dairyplan.model.network.plans import postponed
        from dairyplan.planners.diagnosis.late import late_orders
        from dairyplan.planners.exact.lateness import put_off
        from dairyplan.planners.exact.models.program import Clock
        from dairyplan.planners.schedule.planner import written

        def found(schedules: Schedules, bound: float) -> None:
            moved = postponed(self.instance, (d for s in schedules.values() for d in s.delays))
            late = late_orders(self.instance, schedules)
            job.postpone(moved, late, Decimal(f"{bound:.3f}"), written(moved, schedules))

        if not self.instance.orders:
            job.report(Postponed(self.instance, (), Decimal(0), None))
            return
        clock = Clock(job.deadline).share(0.7 if self.entry.is_exact else 0.4)
        put_off(job, clock, found)


class _CheckedJob(Job):
    def __init__(self, search: Search, report: Report) -> None:
        self._improves = search.improve and not search.entry.is_exact
        self._started = search.started
        # Search ends early enough for its last plan to be improved and handed over in time.
        self._end = search.started + search.time_limit - min(2.0, 0.05 * search.time_limit)
        self._reserve = 0.08 * search.time_limit if self._improves else 0.0
        super().__init__(
            search.instance,
            self._end - self._reserve,
            Path.cwd(),
            search.memory_limit,
            search.seed,
            search.cores,
            search.options,
            goal=search.goal,
            encoding=search.encoding,
            alone=search.alone,
        )
        self._is_exact = search.entry.is_exact
        self.shortest: int | None = None
        """The least makespan of the plans that missed the deadline."""
        self.report = report
        self.rejected = ""
        self._encoded: str | None = None
        self._found: Found | None = None

    def tell_encoding(self, name: str, bound: int | None = None) -> None:
        self._encoded = name
        self.report(Encoded(name, bound))

    def tell_statistics(self, statistics: tuple[OperatorStatistics, ...]) -> None:
        self.report(Measured(statistics))

    def prove(self, lower_bound: int) -> None:
        super().prove(lower_bound)
        self.report(Proved(self.lower_bound))

    def prove_value(self, bound: Decimal, within: int) -> None:
        super().prove_value(bound, within)
        self.report(ProvedValue(bound, within))

    def postpone(self, moved: Instance, late: tuple[Late, ...], bound: Decimal, plan: Plan) -> None:
        if (found := self._checked(moved, plan, "whole", None)) is not None:
            last_due = max(order.due for order in moved.orders)
            self.instance, self.goal = moved, replace(self.goal, last_due=last_due)
            if self._is_exact and not self.goal.keep:
                self.start, self._found, self.best = plan, found, found.score
            self.report(Postponed(moved, late, bound, self._found))

    def offer(
        self, plan: Plan, strategy: str = "whole", files: Mapping[str, str] | None = None
    ) -> Score | None:
        found = self._checked(self.instance, plan, strategy, files)
        self.latest = found.verdict if found else None
        if found is None:
            return None
        self._keep(found)
        if self._improves:
            found = self._improved(found)
            self._keep(found)
        return found.score

    def _checked(
        self, instance: Instance, plan: Plan, strategy: str, files: Mapping[str, str] | None
    ) -> Found | None:
        verdict = _verdict(instance, plan)
        if not verdict.valid:
            first = verdict.violations[0]
            self.rejected = f"{first.kind}: {first.message}"
            print(f"Invalid plan: {self.rejected}")
            return None
        value = None if self.goal.objective == "makespan" else self.goal.value(verdict)
        raw = Raw(plan, verdict.makespan, verdict.leftover, time.monotonic() - self._started, value)
        return Found(plan, verdict, raw, strategy, dict(files or {}), encoding=self._encoded)

    def _improved(self, found: Found) -> Found:
        from dairyplan.planners.exact.improve import improve_plan

        left = self._end - time.monotonic()
        # A plan that is given, not searched for, may have all of the time.
        seconds = left if found.strategy == GIVEN else min(left, self._reserve)
        better = improve_plan(
            self.instance, found.plan, max(seconds, 0.01), self.lower_bound, self.goal
        )
        verdict = _verdict(self.instance, better.plan)
        if not verdict.valid:
            print(f"Improvement dropped as invalid: {verdict.violations[0].message}")
            return found
        return replace(found, plan=better.plan, verdict=verdict, changes=tuple(better.changes))

    def _keep(self, found: Found) -> None:
        old, goal, makespan = self._found, self.goal, found.verdict.makespan
        if goal.within is not None and makespan > goal.within and found.strategy != GIVEN:
            self.shortest = min(makespan, self.shortest or makespan)
            return
        new_rank, old_rank = (each.rank(goal, self.lower_bound) for each in (found, old or found))
        # Of two equal forms of one plan the later, improved one wins: its times are whole.
        # With a plan to keep, the planner counts changes too, and offers only ever better plans.
        if (
            old is None
            or goal.keep
            or new_rank < old_rank
            or (found.raw is old.raw and new_rank == old_rank)
        ):
            self._found, self.best = found, found.score
            self.report(found)


def _verdict(instance: Instance, plan: Plan) -> Verdict:
    """The caller's process imports this module too, and should not wait for NetworkX."""
    from dairyplan.validate.check import check_plan

    return check_plan(instance, plan)


GIVEN = "as given"


@dataclass(frozen=True)
class Given:
    """Stands in for a planner when the plan already exists."""

    given: Plan

    def plan(self, instance: Instance, job: Job) -> None:
        job.offer(self.given, GIVEN)
