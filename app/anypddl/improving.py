"""A better plan for any temporal PDDL, from a valid one."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from dairyplan.anypddl.judge import checked_epsilon, judge
from dairyplan.anypddl.validating import judge_file
from dairyplan.model.errors import warn_of
from dairyplan.model.files import StrPath
from dairyplan.planners.deordering.ground import Grounder
from dairyplan.planners.deordering.search import Actions, LocalSearch, by_trial
from dairyplan.planners.engines.kairos import Kairos
from dairyplan.planners.engines.protocol import Attempt
from dairyplan.planners.process.child import Limits
from dairyplan.planners.process.limits import DEFAULT_TIME_LIMIT, check_limits, default_memory_limit
from dairyplan.planners.process.worker import Report, Runner, run_task
from dairyplan.validate.pddl.files import Pddl, read_pddl
from dairyplan.validate.pddl.plans import EPSILON
from dairyplan.validate.pddl.result import PddlResult
from dairyplan.validate.pddl.verdict import PddlVerdict, ask_kairos
from dairyplan.validate.reading.timeline import parse_timeline

_STRETCH_SECONDS = 0.3


def improve_pddl(
    domain: StrPath,
    problem: StrPath,
    plan: StrPath,
    *,
    report: StrPath | None = None,
    charts: StrPath | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: int | None = None,
    seed: int = 0,
    epsilon: float | None = None,
    on_plan: Callable[[PddlResult], object] = bool,
) -> PddlResult:
    """A valid plan that is no worse by the problem's metric. `raw` has the given plan's figures.

    A plan that is not valid comes back as it is, with its violations and no `raw`.

    Args:
        domain: The PDDL domain file.
        problem: The PDDL problem file.
        plan: The plan in any dialect that is read, or `-` for standard input.
        report: An HTML page to write.
        charts: A folder for the charts as SVG files.
        time_limit: Seconds of wall clock. The search ends sooner once it gains nothing.
        memory_limit: Megabytes for the search and the judges.
        seed: For the search's random choices.
        epsilon: The least gap between steps that depend on each other. By default 0.001 is left.
        on_plan: Hears of the given plan and of each better one, so that an interrupt loses nothing.
    """
    started = time.monotonic()
    check_limits(time_limit, memory_limit)
    gap, pddl = checked_epsilon(epsilon), read_pddl(domain, problem)
    memory = memory_limit or default_memory_limit()
    verdict = judge_file(pddl, plan, Limits(time_limit, memory), gap)
    warn_of(verdict.warnings)
    result = PddlResult.of("standard input" if str(plan) == "-" else Path(plan).name, verdict)
    result = replace(result, warnings=verdict.warnings)
    improvement = PddlImprovement(pddl, started, time_limit, memory, seed, gap)
    result = improvement.of(result, bool, run_task, on_plan)
    if report or charts:
        from dairyplan.report.pddl import pages

        pages.write_outputs(pddl, result, report, charts)
    return result


@dataclass(frozen=True)
class PddlImprovement:
    """Its limits count from `started`."""

    pddl: Pddl
    started: float
    seconds: float
    memory_limit: int
    seed: int
    epsilon: Decimal | None

    def of(
        self,
        given: PddlResult,
        should_stop: Callable[[], bool],
        runner: Runner = run_task,
        keep: Callable[[PddlResult], object] = bool,
    ) -> PddlResult:
        """The result with the best plan that a child process reports. `keep` hears of each."""
        if not given.valid or given.verdict is None:
            return given
        best = replace(given, raw=given)

        def hear(verdict: object) -> None:
            nonlocal best
            if isinstance(verdict, PddlVerdict):
                verdict = replace(verdict, spaced=given.spaced, warnings=given.warnings)
                best = replace(best, actions=verdict.actions, validator=verdict.validator)
                best = replace(best, metric=verdict.metric, verdict=verdict)
                keep(best)

        keep(best)
        finished = runner(_Child(self, given.verdict), self.limits(), hear, should_stop)
        if finished.stop == "out-of-memory" or (finished.stop == "exited" and finished.code):
            note = f"Improvement ended early: it {finished.how}."
            best = replace(best, message=f"{best.message} {note}".strip())
        log = f"{given.log}{finished.output}"
        return replace(best, seconds=time.monotonic() - self.started, log=log)

    def limits(self) -> Limits:
        """What is left of them."""
        return Limits(max(0, self.started + self.seconds - time.monotonic()), self.memory_limit)


@dataclass
class _Child:
    """What an improvement does in its child process."""

    job: PddlImprovement
    best: PddlVerdict

    def __call__(self, report: Report) -> None:
        job, self._report = self.job, report
        left = job.limits().seconds
        deadline = time.monotonic() + left - min(1.0, 0.1 * left)  # The rest is the judges'.
        # A plan that needs finer gaps than is usual may keep them.
        is_fine = not (job.epsilon or ask_kairos(job.pddl, self.best.actions, EPSILON).valid)
        gap = job.epsilon or (EPSILON / 10 if is_fine else EPSILON)
        if Grounder.can_follow(job.pddl.task):
            search = LocalSearch(job.pddl, gap, deadline, job.seed, self._offer, self._solve)
            if search.run(self.best.actions):
                return
        by_trial(self.best.actions, gap, deadline, self._is_better)

    def _rank(self, verdict: PddlVerdict) -> tuple[float, Decimal, int, Decimal]:
        value = self.job.pddl.task.sign * (verdict.metric or 0)
        starts = sum((action.start for action in verdict.actions), Decimal(0))
        return value, verdict.makespan, len(verdict.actions), starts

    def _offer(self, actions: Actions) -> bool:
        """Whether the judges pass it. If it is the best so far, it is reported."""
        job, steps = self.job, sorted(actions, key=lambda action: action.start)
        numbered = tuple(action._replace(line=line) for line, action in enumerate(steps, 1))
        verdict = judge(job.pddl, numbered, job.limits(), job.epsilon)
        if verdict.valid and self._rank(verdict) < self._rank(self.best):
            self.best = verdict
            self._report(verdict)
        return verdict.valid

    def _is_better(self, actions: Actions) -> bool:
        quick = ask_kairos(self.job.pddl, actions, self.job.epsilon)
        return quick.valid and self._rank(quick) < self._rank(self.best) and self._offer(actions)

    def _solve(self, problem: str) -> Iterator[Actions]:
        job = self.job
        seconds = min(_STRETCH_SECONDS, job.limits().seconds / 2)
        attempt = Attempt(job.pddl.domain, problem, seconds, job.memory_limit // 2, job.seed, True)
        answer = Kairos(forks=True).attempt(replace(attempt, settings={"threads": "1"}))
        return (parse_timeline(found.plan).actions for found in answer.plans[-3:])
