"""Run a planner on any temporal PDDL."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.files import StrPath, read_text, write_atomic
from dairyplan.model.quantity import ZERO, json_number, plain
from dairyplan.planners.engines.features import read_definition
from dairyplan.planners.engines.general import GeneralRun
from dairyplan.planners.engines.judge import Judgement, timeline_text
from dairyplan.planners.engines.protocol import Attempt
from dairyplan.planners.process.limits import DEFAULT_TIME_LIMIT, check_limits, default_memory_limit
from dairyplan.planners.process.worker import run_task
from dairyplan.planners.registry import Entry, find_entry, options_for
from dairyplan.planners.runner import Progress, unplanned_ending
from dairyplan.planners.supervised import Ended
from dairyplan.validate.reading.timeline import TimedAction
from dairyplan.validate.result import Status, tail

_PREFERRED = ("kairos", "optic", "lpg", "tamer")


@dataclass(frozen=True)
class PddlResult:
    """A planner's timeline for any PDDL, and a general validator's verdict on it."""

    planner: str
    status: Status
    actions: tuple[TimedAction, ...] = ()
    validator: str = ""
    message: str = ""
    seconds: float = 0.0
    peak_memory_mb: float | None = None
    log: str = field(default="", repr=False)

    @property
    def valid(self) -> bool:
        return self.status == "feasible"

    @property
    def makespan(self) -> Decimal | None:
        """When the last action ends, as written: another domain's durations need not be whole."""
        if not self.validator:
            return None
        return max((a.start + (a.duration or ZERO) for a in self.actions), default=ZERO)

    @property
    def log_tail(self) -> str:
        return tail(self.log)

    def plan_text(self) -> str:
        """The plan as VAL reads it, with the verdict in comments below."""
        verdict = "Valid" if self.valid else "Invalid"
        figures = f"{len(self.actions)} steps, makespan {plain(self.makespan or ZERO)}"
        comments = [f"{verdict} ({self.validator}): {figures}, by {self.planner}."]
        comments += [self.message] if self.valid and self.message else []
        return timeline_text(self.actions) + "".join(f"; {line}\n" for line in comments)

    def write_plan(self, path: StrPath) -> None:
        check_timeline_path(path)
        write_atomic(path, self.plan_text())

    def to_json(self) -> dict[str, Any]:
        makespan = None if self.makespan is None else json_number(self.makespan)
        return {
            "valid": self.valid,
            "steps": len(self.actions),
            "makespan": makespan,
            "end_time": makespan,
            "planner": self.planner,
            "status": self.status,
            "validator": self.validator or None,
            "message": self.message,
            "log_tail": "" if self.valid else self.log_tail,
            "seconds": round(self.seconds, 3),
            "peak_memory_mb": self.peak_memory_mb,
            "timeline": [
                {
                    "start": json_number(action.start),
                    "action": action.name,
                    "arguments": [argument.lower() for argument in action.arguments],
                    "duration": None if action.duration is None else json_number(action.duration),
                }
                for action in self.actions
            ],
        }


def check_timeline_path(path: StrPath) -> None:
    if Path(path).suffix.lower() in (".csv", ".xlsx", ".json"):
        fix = "End the name in .plan. With --json the timeline is printed as JSON."
        raise InputError(Problem("only dairy plans can be written as tables.", fix, str(path)))


def run_pddl(
    domain: StrPath,
    problem: StrPath,
    planner: str | None = None,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: int | None = None,
    seed: int = 0,
    anytime: bool = False,
    options: Mapping[str, object] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> PddlResult:
    """Run a PDDL planner on two files, under limits, and have VAL or Unified Planning judge it."""
    started = time.monotonic()
    check_limits(time_limit, memory_limit)
    entry = _pddl_planner(planner)
    attempt = Attempt(
        _read_pddl(domain, "domain"),
        _read_pddl(problem, "problem"),
        time_limit,
        memory_limit or default_memory_limit(),
        seed,
        anytime,
        settings=options_for(entry.name, options or {}),
    )
    if not entry.is_installed():
        return PddlResult(entry.name, "unavailable", message=entry.absence())

    def tick() -> bool:
        if progress is not None:
            progress(Progress(entry.name, time.monotonic() - started, None, None))
        return False

    heard: list[object] = []
    finished = run_task(GeneralRun(entry, attempt, started), attempt.limits, heard.append, tick)
    match heard:
        case [Judgement() as verdict]:
            result = PddlResult(entry.name, "feasible", verdict.actions, verdict.validator)
            result = replace(result, message=verdict.message)
            if not verdict.valid:
                message = f"{verdict.validator} does not accept the plan. {verdict.message}"
                result = replace(result, status="error", message=message)
        case [Ended() as ended]:
            result = PddlResult(entry.name, ended.status, message=ended.message)
        case _:
            ended = unplanned_ending(entry.name, finished, attempt.limits)
            result = PddlResult(entry.name, ended.status, message=ended.message)
    seconds = time.monotonic() - started
    return replace(
        result, seconds=seconds, peak_memory_mb=finished.peak_memory_mb, log=finished.output
    )


def _read_pddl(path: StrPath, kind: str) -> str:
    text = read_text(path)
    read_definition(text, kind, str(path))
    return text


def _pddl_planner(name: str | None) -> Entry:
    if name is None:
        entries = [find_entry(preferred) for preferred in _PREFERRED]
        return next((entry for entry in entries if entry.is_installed()), entries[-1])
    entry = find_entry(name)
    if not entry.reads_pddl:
        fix = f"Use it with `dairyplan solve`, or choose one of {', '.join(_PREFERRED)}."
        raise InputError(Problem(f"{entry.name} plans dairy instances and reads no PDDL.", fix))
    return entry
