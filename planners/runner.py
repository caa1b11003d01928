"""Wait for a planner's process and turn what it reported into a `Result`."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from dairyplan.model.errors import InputError
from dairyplan.planners.process import Finished, Limits
from dairyplan.planners.supervised import Ended, Found, Proved, Search
from dairyplan.planners.worker import run_task
from dairyplan.validate.result import Result, Status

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
        status, message = ended.status, ended.message
        found, bound = self.found, self.lower_bound
        if found is not None:
            if bound is not None and bound > found.verdict.makespan:
                bound, message = None, f"A valid plan disproves the claimed bound of {bound}."
            status = "optimal" if found.verdict.makespan == bound else "feasible"
        return Result(
            self.search.instance,
            self.search.entry.name,
            status,
            plan=found and found.plan,
            verdict=found and found.verdict,
            lower_bound=None if status == "infeasible" else bound,
            raw=found and found.raw,
            strategy=found.strategy if found else "",
            changes=found.changes if found else (),
            message=message,
            seconds=time.monotonic() - self.search.started,
            peak_memory_mb=finished.peak_memory_mb,
            log=finished.output[-_LONGEST_LOG:],
            files=found.files if found else {},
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
