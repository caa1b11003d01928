"""Wait for a planner's process and turn what it reported into a `Result`."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from dairyplan.model.errors import InputError
from dairyplan.planners.process.child import Finished, Limits
from dairyplan.planners.process.worker import run_task
from dairyplan.planners.supervised import Ended, Found, Proved, Search
from dairyplan.validate.result import Result

_LONGEST_LOG = 1_000_000


@dataclass(frozen=True)
class Progress:
    """How a run stands: the best makespan and the best bound so far."""

    planner: str
    seconds: float
    makespan: int | None
    lower_bound: int | None


class Run:
    """One search. Other threads may read `found` and `lower_bound` while it runs."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.found: Found | None = None
        self.lower_bound: int | None = None
        self._ended: Ended | None = None

    def progress(self) -> Progress:
        makespan = None if self.found is None else self.found.verdict.makespan
        seconds = time.monotonic() - self.search.started
        return Progress(self.search.entry.name, seconds, makespan, self.lower_bound)

    def wait(self, should_stop: Callable[[], bool]) -> Result:
        search = self.search
        seconds = search.started + search.time_limit - time.monotonic()
        finished = run_task(search, Limits(seconds, search.memory_limit), self._hear, should_stop)
        return self._result(finished)

    def _hear(self, report: object) -> None:
        match report:
            case Found():
                self.found = report
            case Proved():
                self.lower_bound = report.lower_bound
            case Ended():
                self._ended = report
            case InputError():
                raise report

    def _result(self, finished: Finished) -> Result:
        limits = Limits(self.search.time_limit, self.search.memory_limit)
        ended = self._ended or unplanned_ending(self.search.entry.name, finished, limits)
        result = Result(
            self.search.instance,
            self.search.entry.name,
            ended.status,
            lower_bound=None if ended.status == "infeasible" else self.lower_bound,
            message=ended.message,
            seconds=time.monotonic() - self.search.started,
            peak_memory_mb=finished.peak_memory_mb,
            log=finished.output[-_LONGEST_LOG:],
        )
        return result if self.found is None else _with_plan(result, self.found)


def _with_plan(result: Result, found: Found) -> Result:
    makespan = found.verdict.makespan
    if makespan == 0:
        result = replace(result, lower_bound=0)  # This one needs no proof.
    bound = result.lower_bound
    if bound is not None and bound > makespan:
        message = f"A valid plan disproves the claimed bound of {bound}."
        result = replace(result, lower_bound=None, message=message)
    return replace(
        result,
        status="optimal" if makespan == bound else "feasible",
        plan=found.plan,
        verdict=found.verdict,
        raw=found.raw,
        strategy=found.strategy,
        changes=found.changes,
        files=found.files,
    )


def unplanned_ending(name: str, finished: Finished, limits: Limits) -> Ended:
    """What to say of a process that did not live to say why it ended."""
    if finished.stop == "timeout":
        return Ended("timeout", f"{name} reached the time limit of {limits.seconds:g} s.")
    if finished.stop == "stopped":
        return Ended("timeout", f"{name} was stopped early.")
    if finished.stop == "out-of-memory":
        return Ended("out-of-memory", f"{name} reached the memory limit of {limits.memory_mb} MB.")
    return Ended("error", f"{name} {finished.how}.")
