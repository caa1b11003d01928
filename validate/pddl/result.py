"""What came of running a planner on any PDDL."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.files import StrPath, write_atomic
from dairyplan.model.quantity import ZERO, json_number, plain
from dairyplan.validate.pddl.plans import end_of, timeline_text
from dairyplan.validate.pddl.verdict import PddlVerdict
from dairyplan.validate.reading.timeline import TimedAction
from dairyplan.validate.result import Status, tail
from dairyplan.validate.wording import counted

_RAW_KEYS = ("steps", "makespan", "metric", "value", "seconds")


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
    rewrites: tuple[str, ...] = ()
    """What was compiled away for the planner. The plan is judged against the user's own files."""
    metric: float | None = None
    """The value of the problem's `:metric`."""
    winner: str = ""
    """Whose plan a portfolio gives."""
    warnings: tuple[str, ...] = ()
    verdict: PddlVerdict | None = field(default=None, repr=False, compare=False)
    history: tuple[tuple[float, float], ...] = ()
    """The seconds and the value of each valid plan that was better than those before."""
    attributes: Mapping[str, float] = field(default_factory=dict, hash=False)
    """Figures from the planner's log, such as `states` evaluated."""
    raw: "PddlResult | None" = field(default=None, repr=False)
    """The plan before improvement, if there was any."""

    @classmethod
    def of(cls, planner: str, verdict: PddlVerdict) -> "PddlResult":
        status: Status = "feasible" if verdict.valid else "error"
        message = " ".join(verdict.warnings)
        if verdict.disputed:
            message = f"{verdict.heading}. {verdict.violations[0].message}"
        elif not verdict.valid:
            message = (
                f"{verdict.validator} does not accept the plan. {verdict.violations[0].message}"
            )
        return cls(
            planner,
            status,
            verdict.actions,
            verdict.validator,
            message,
            metric=verdict.metric,
            verdict=verdict,
        )

    @property
    def valid(self) -> bool:
        return self.status == "feasible"

    @property
    def outcome(self) -> str:
        """The status, but `invalid` or `disputed` where a plan was given and did not pass."""
        if self.status != "error" or not self.validator:
            return self.status
        return "disputed" if self.verdict and self.verdict.disputed else "invalid"

    @property
    def spaced(self) -> bool:
        """Whether the planner's steps had to be moved just apart to be valid."""
        return self.verdict is not None and self.verdict.spaced

    @property
    def makespan(self) -> Decimal | None:
        """When the last action ends, as written: another domain's durations need not be whole."""
        return end_of(self.actions) if self.validator else None

    @property
    def value(self) -> float:
        """What plans are ranked by: the problem's metric or, with none, the makespan."""
        return float(self.makespan or 0) if self.metric is None else self.metric

    @property
    def log_tail(self) -> str:
        return tail(self.log)

    def plan_text(self) -> str:
        """The plan as VAL reads it, with the verdict in comments below."""
        verdict = "Valid" if self.valid else self.outcome.capitalize()
        who = self.winner or self.planner
        comments = [f"{verdict} ({self.validator}): {self._figures()}, by {who}."]
        if self.raw is not None:
            comments = [f"{verdict} ({self.validator}): {self._figures()}, once improved."]
            comments.append(f"The raw plan, by {who}: {self.raw._figures()}.")
        comments += [f"Rewritten for {', '.join(self.rewrites)}."] if self.rewrites else []
        comments += [self.message] if self.valid and self.message else []
        return timeline_text(self.actions) + "".join(f"; {line}\n" for line in comments)

    def _figures(self) -> str:
        figures = f"{counted(len(self.actions), 'step')}, makespan {plain(self.makespan or ZERO)}"
        if self.metric is not None and abs(self.metric - float(self.makespan or 0)) > 0.001:
            figures += f", metric {self.metric:.10g}"
        return figures

    def write_plan(self, path: StrPath) -> None:
        check_timeline_path(path)
        write_atomic(path, self.plan_text())

    def to_json(self) -> dict[str, Any]:
        makespan = None if self.makespan is None else json_number(self.makespan)
        raw = self.raw and self.raw.to_json() | {"value": self.raw.value}
        return {
            **({"raw": {key: raw[key] for key in _RAW_KEYS}} if raw else {}),
            "valid": self.valid,
            "disputed": self.outcome == "disputed",
            "steps": len(self.actions),
            "makespan": makespan,
            "end_time": makespan,
            "planner": self.planner,
            "status": self.status,
            "outcome": self.outcome,
            "spaced": self.spaced,
            "metric": self.metric,
            "rewrites": list(self.rewrites),
            "winner": self.winner or None,
            "violations": self.verdict.to_json()["violations"] if self.verdict else [],
            "warnings": list(self.warnings),
            "validator": self.validator or None,
            "message": self.message,
            "log_tail": "" if self.valid else self.log_tail,
            "seconds": round(self.seconds, 3),
            "peak_memory_mb": self.peak_memory_mb,
            "history": [{"seconds": seconds, "value": value} for seconds, value in self.history],
            "attributes": dict(self.attributes),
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
