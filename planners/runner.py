"""Wait for a planner's process and turn what it reported into a `Result`."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal

from dairyplan.model.errors import InputError
from dairyplan.planners.goal import agree
from dairyplan.planners.process.child import Finished, Limits
from dairyplan.planners.process.worker import run_task
from dairyplan.planners.protocol import ALONE
from dairyplan.planners.supervised import (
    Encoded,
    Ended,
    Found,
    Measured,
    Postponed,
    Proved,
    ProvedValue,
    Search,
)
from dairyplan.validate.result import Alone, Attained, OperatorStatistics, Result

_LONGEST_LOG = 1_000_000


@dataclass(frozen=True)
class Progress:
    """How a run stands: the best makespan and the best bound so far."""

    planner: str
    seconds: float
    makespan: int | None
    lower_bound: int | None
    objective: Attained | None = None
    late: Decimal | None = None
    """Tonnes, if orders may be late."""
    is_dated: bool = False

    def __str__(self) -> str:
        value: Decimal | int | None
        bound: Decimal | int | None
        name = "days taken" if self.is_dated else "makespan"
        value, bound = self.makespan, self.lower_bound
        if (aim := self.objective) is not None and aim.name != "makespan":
            name, value, bound = aim.name, aim.value, aim.bound
        late = f"{self.late:,.6g} t late, " if self.late else ""
        best = "no plan yet" if value is None else f"{name} {round(value, 2):,}"
        proven = "" if bound is None else f", bound {round(bound, 2):,}"
        return f"{self.planner}: {late}{best}{proven}"


class Run:
    """One search. Other threads may read `found` and `lower_bound` while it runs."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.found: Found | None = None
        self.lower_bound: int | None = None
        self._proved: ProvedValue | None = None
        self._postponed: Postponed | None = None
        self._ended: Ended | None = None
        self._encoding: str | None = None
        self._encoding_bound: int | None = None
        self._statistics: tuple[OperatorStatistics, ...] = ()
        self._history: list[tuple[float, int]] = []

    def progress(self) -> Progress:
        makespan = None if self.found is None else self.found.verdict.makespan
        seconds = time.monotonic() - self.search.started
        moved = self._postponed
        late = sum((order.tonnes for order in moved.late), Decimal(0)) if moved else None
        name, is_dated = self.search.entry.name, bool(self.search.instance.start_date)
        return Progress(name, seconds, makespan, self.lower_bound, self.attained(), late, is_dated)

    def attained(self) -> Attained:
        goal, found, proved = self.search.goal, self.found, self._proved
        value = goal.value(found.verdict) if found else None
        if goal.objective == "makespan":
            bound = None if self.lower_bound is None else Decimal(self.lower_bound)
            return Attained(goal.objective, value, bound, goal.within)
        if proved is None:
            return Attained(goal.objective, value, None, goal.within)
        in_time = found is not None and found.verdict.makespan <= proved.within
        bound = min(proved.bound, value) if value is not None and in_time else proved.bound
        return Attained(goal.objective, value, bound, proved.within)

    def wait(self, should_stop: Callable[[], bool]) -> Result:
        search = self.search
        seconds = search.started + search.time_limit - time.monotonic()
        finished = run_task(search, Limits(seconds, search.memory_limit), self._hear, should_stop)
        return self._result(finished)

    def _hear(self, report: object) -> None:
        match report:
            case Found():
                self.found = report
                if self.search.alone:
                    self._history.append((report.raw.seconds, report.raw.makespan))
            case Encoded():
                self._encoding, self._encoding_bound = report.name, report.bound
            case Measured():
                self._statistics = report.statistics
            case Proved():
                self.lower_bound = report.lower_bound
            case ProvedValue():
                self._proved = report
            case Postponed():
                self._postponed, self.found = report, report.found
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
            statistics=self._statistics,
            log=finished.output[-_LONGEST_LOG:],
            encoding=self.found.encoding if self.found else self._encoding,
        )
        result = replace(result, objective=self.attained())
        if self.search.alone:
            result = replace(
                result, alone=replace(self._alone(result), encoding_bound=self._encoding_bound)
            )
        if self.found is None:
            return result
        if (moved := self._postponed) is not None:
            result = replace(
                result, instance=moved.instance, late=moved.late, late_bound=moved.bound
            )
        return _with_plan(result, self.found)

    def _alone(self, result: Result) -> Alone:
        if self.found is None:
            return Alone(result.encoding, result.status, result.seconds, message=result.message)
        raw = self.found.raw
        figures = (raw.seconds, raw.makespan, raw.leftover, raw.value, tuple(self._history))
        remark = f"{result.planner} planned one action at a time, so no two steps overlap."
        remarks = [remark] * (self.found.strategy != ALONE)
        remarks += [
            f"{result.planner}'s plan was repaired: its steps were put on whole days."
        ] * raw.repaired
        return Alone(result.encoding, "feasible", *figures, " ".join(remarks))


def _with_plan(result: Result, found: Found) -> Result:
    makespan = found.verdict.makespan
    if makespan == 0:
        result = replace(result, lower_bound=0)  # This one needs no proof.
    bound = result.lower_bound
    if bound is not None and bound > makespan:
        message = f"A valid plan disproves the claimed bound of {bound}."
        result = replace(result, lower_bound=None, message=message)
    result = replace(
        result,
        plan=found.plan,
        verdict=found.verdict,
        raw=found.raw,
        strategy=found.strategy,
        changes=found.changes,
        files=found.files,
    )
    return with_status(result)


def with_status(result: Result) -> Result:
    """A valid plan is optimal if it meets its bounds: on lateness, and on its objective."""
    aim, makespan = result.objective, result.makespan or 0
    if aim is None or aim.name == "makespan":
        is_best = makespan == result.lower_bound
        bound = None if result.lower_bound is None else Decimal(result.lower_bound)
        result = replace(result, objective=aim and replace(aim, bound=bound))
    elif aim.within is not None and makespan > aim.within:
        is_best = False
        message = f"The plan takes {makespan} days, more than the deadline of {aim.within}."
        if message not in result.message:
            result = replace(result, message=f"{result.message} {message}".strip())
    else:
        is_best = agree(aim.value, aim.bound)
    if result.late:
        is_best &= agree(
            sum((order.tonnes for order in result.late), Decimal(0)), result.late_bound
        )
    return replace(result, status="optimal" if is_best else "feasible")


def unplanned_ending(name: str, finished: Finished, limits: Limits) -> Ended:
    """What to say of a process that did not live to say why it ended."""
    if finished.stop == "timeout":
        return Ended("timeout", f"{name} reached the time limit of {limits.seconds:g} s.")
    if finished.stop == "stopped":
        return Ended("timeout", f"{name} was stopped early.")
    if finished.stop == "out-of-memory":
        return Ended("out-of-memory", f"{name} reached the memory limit of {limits.memory_mb} MB.")
    return Ended("error", f"{name} {finished.how}.")
