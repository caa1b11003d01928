"""Inside a planner's process: bound, search, check and improve, reporting as it goes."""

import time
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from dairyplan.model.errors import InputError
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.planners.diagnosis.obstacles import obstacles
from dairyplan.planners.process.worker import Report
from dairyplan.planners.protocol import Job, NoPlan, Score
from dairyplan.planners.registry import Entry, make_planner
from dairyplan.validate.check import check_plan
from dairyplan.validate.result import Raw, Status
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

    @property
    def score(self) -> Score:
        verdict, raw = self.verdict, self.raw
        return Score(verdict.makespan, verdict.leftover, raw.makespan, raw.leftover)

    @property
    def rank(self) -> tuple[Score, int, int]:
        return self.score, self.verdict.trips, self.verdict.steps


@dataclass(frozen=True)
class Proved:
    lower_bound: int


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
        if found := obstacles(self.instance):
            raise NoPlan("infeasible", "\n".join(f"{o.message}\n  {o.fix}" for o in found))
        if not self.entry.is_exact:
            self._prove_bound(job)
        plan = make_planner(self.entry).plan(self.instance, job)
        if plan is not None:
            job.offer(plan)
        name = self.entry.name
        if job.best is not None:
            job.report(Ended("feasible", ""))
        elif job.rejected:
            raise NoPlan("error", f"{name} returned an invalid plan. {job.rejected}")
        elif job.remaining() == 0:
            raise NoPlan("timeout", f"{name} found no plan within {self.time_limit:g} s.")
        else:
            raise NoPlan("error", f"{name} ended without a plan.")

    def _prove_bound(self, job: Job) -> None:
        from dairyplan.planners.exact.bound import lower_bound

        seconds = job.remaining() * self.bound_share
        if self.instance.orders:
            from dairyplan.planners.diagnosis.shortfall import order_shortfalls

            seconds /= 2
            if late := order_shortfalls(self.instance, seconds):
                raise NoPlan("infeasible", "\n".join(shortfall.message for shortfall in late))
        job.prove(lower_bound(self.instance, seconds))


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
        )
        self.report = report
        self.rejected = ""
        self._found: Found | None = None

    def prove(self, lower_bound: int) -> None:
        super().prove(lower_bound)
        self.report(Proved(self.lower_bound))

    def offer(
        self, plan: Plan, strategy: str = "whole", files: Mapping[str, str] | None = None
    ) -> Score | None:
        verdict = check_plan(self.instance, plan)
        if not verdict.valid:
            first = verdict.violations[0]
            self.rejected = f"{first.kind}: {first.message}"
            print(f"Invalid plan: {self.rejected}")
            return None
        raw = Raw(plan, verdict.makespan, verdict.leftover, time.monotonic() - self._started)
        found = Found(plan, verdict, raw, strategy, dict(files or {}))
        self._keep(found)
        if self._improves:
            found = self._improved(found)
            self._keep(found)
        return found.score

    def _improved(self, found: Found) -> Found:
        from dairyplan.planners.exact.improve import improve_plan

        left = self._end - time.monotonic()
        # A plan that is given, not searched for, may have all of the time.
        seconds = left if found.strategy == GIVEN else min(left, self._reserve)
        better = improve_plan(self.instance, found.plan, max(seconds, 0.01), self.lower_bound)
        verdict = check_plan(self.instance, better.plan)
        if not verdict.valid:
            print(f"Improvement dropped as invalid: {verdict.violations[0].message}")
            return found
        return replace(found, plan=better.plan, verdict=verdict, changes=tuple(better.changes))

    def _keep(self, found: Found) -> None:
        old = self._found
        # Of two equal forms of one plan the later, improved one wins: its times are whole.
        if (
            old is None
            or found.rank < old.rank
            or (found.raw is old.raw and found.rank == old.rank)
        ):
            self._found, self.best = found, found.score
            self.report(found)


GIVEN = "as given"


@dataclass(frozen=True)
class Given:
    """Stands in for a planner when the plan already exists."""

    given: Plan

    def plan(self, instance: Instance, job: Job) -> None:
        job.offer(self.given, GIVEN)
