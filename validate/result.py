"""A checked plan together with where it came from."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from decimal import Decimal
from typing import Any, Literal

from dairyplan.model.changes import Diff
from dairyplan.model.instance import Instance, Objective
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import json_number
from dairyplan.validate.verdict import Verdict

Status = Literal[
    "optimal",
    "feasible",
    "infeasible",
    "no-plan",
    "timeout",
    "out-of-memory",
    "unsupported",
    "unavailable",
    "error",
]

REPAIRED = "The planner's plan was repaired: its start times were put on whole days."

_NO_PLAN: dict[str, Any] = {
    "valid": False,
    "steps": 0,
    "makespan": None,
    "last_day": None,
    "end_time": None,
    "leftover": None,
    "demand_met": {},
    "trips": None,
    "tonne_km": None,
    "cost": None,
    "km": None,
    "co2_kg": None,
    "expired": None,
    "freshness": None,
    "made": None,
    "line_days": [],
    "orders": [],
    "violations": [],
}


def tail(log: str) -> str:
    """The end of a planner's log, short enough to show."""
    lines = [line[:300] for line in log[-20_000:].splitlines() if line.strip()]
    return "\n".join(lines[-15:])


@dataclass(frozen=True)
class Raw:
    """The planner's own plan, before improvement, and when it was found."""

    plan: Plan = field(repr=False)
    makespan: int
    leftover: Decimal
    seconds: float
    value: Decimal | None = None
    """Of the objective, unless that is the makespan."""

    @property
    def repaired(self) -> bool:
        """Whether it was valid only once its start times were put on whole days."""
        return REPAIRED in self.plan.notes

    def to_json(self) -> dict[str, Any]:
        return {
            **({"repaired": True} if self.repaired else {}),
            "makespan": self.makespan,
            "leftover": json_number(self.leftover),
            "seconds": round(self.seconds, 3),
            **({} if self.value is None else {"value": json_number(self.value)}),
        }


@dataclass(frozen=True)
class Alone:
    """A PDDL planner's best plan from one call on the whole problem, with no help."""

    encoding: str | None
    status: Status
    seconds: float
    """Until that plan or, with none, until the call ended."""
    makespan: int | None = None
    leftover: Decimal | None = None
    value: Decimal | None = None
    """Of the objective, unless that is the makespan."""
    history: tuple[tuple[float, int], ...] = ()
    """The seconds and the makespan of each plan that was better than those before."""
    message: str = ""
    """Why there is no plan, or that its steps were planned in a row."""
    encoding_bound: int | None = None
    """A makespan that no plan of that PDDL is below. Only the rest is the planner's doing."""

    def to_json(self) -> dict[str, Any]:
        return {
            **vars(self),
            "seconds": round(self.seconds, 3),
            "leftover": None if self.leftover is None else json_number(self.leftover),
            "value": None if self.value is None else json_number(self.value),
            "history": [{"seconds": round(at, 3), "makespan": days} for at, days in self.history],
        }


@dataclass(frozen=True)
class Attained:
    """What a plan was made for, its value there, and a proven bound on the value of any plan."""

    name: Objective
    value: Decimal | None = None
    bound: Decimal | None = None
    within: int | None = None
    """The most days that a plan could take."""

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "value": None if self.value is None else json_number(self.value),
            "bound": None if self.bound is None else json_number(self.bound),
            "within": self.within,
        }


@dataclass(frozen=True)
class Late:
    """An order of which `tonnes` are not there when due. It is met in full at `met_at`."""

    site: str
    product: str
    due: int
    tonnes: Decimal
    met_at: int
    reason: str = ""
    """What holds it up."""

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "tonnes": json_number(self.tonnes)}


@dataclass(frozen=True)
class OperatorStatistics:
    """What one operator of the exact planner's search has cost and gained."""

    name: str
    calls: int = 0
    seconds: float = 0.0
    gains: int = 0
    """How often it made the plan better."""
    bounds: int = 0
    """In how many rounds it raised a bound."""

    def __add__(self, other: "OperatorStatistics") -> "OperatorStatistics":
        figures = zip(astuple(self)[1:], astuple(other)[1:], strict=True)
        return OperatorStatistics(self.name, *(ours + theirs for ours, theirs in figures))

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "seconds": round(self.seconds, 3)}


@dataclass(frozen=True)
class Result:
    """The outcome of one planner on one instance, or of one plan file."""

    instance: Instance = field(repr=False)
    planner: str
    status: Status
    plan: Plan | None = field(default=None, repr=False)
    verdict: Verdict | None = None
    lower_bound: int | None = None
    raw: Raw | None = None
    strategy: str = ""
    changes: tuple[str, ...] = ()
    """What improvement changed, a sentence each."""
    message: str = ""
    """Why there is no plan, or why the search ended early."""
    seconds: float = 0.0
    peak_memory_mb: float | None = None
    log: str = field(default="", repr=False)
    files: Mapping[str, str] = field(default_factory=dict, repr=False)
    """The PDDL that the planner was given, by file name."""
    objective: Attained | None = None
    late: tuple[Late, ...] | None = None
    """None unless orders may be late. `instance` then has them moved to their new dates."""
    late_bound: Decimal | None = None
    """Tonnes that are proven to be late in any plan."""
    encoding: str | None = None
    """Of the PDDL behind the plan."""
    alone: Alone | None = None
    diff: Diff | None = None
    """Against the plan to keep, if there is one."""
    statistics: tuple[OperatorStatistics, ...] = field(default=(), repr=False)

    @classmethod
    def of_plan(cls, instance: Instance, plan: Plan) -> "Result":
        """An existing plan, checked. An invalid one has the status `error`."""
        from dairyplan.validate.check import check_plan

        verdict = check_plan(instance, plan)
        status: Status = "feasible" if verdict.valid else "error"
        return cls(instance, plan.source or "plan", status, plan, verdict)

    @property
    def valid(self) -> bool:
        return self.verdict is not None and self.verdict.valid

    @property
    def warnings(self) -> tuple[str, ...]:
        """The verdict's or, with no plan, what the reader noticed in the instance."""
        return self.instance.notes if self.verdict is None else self.verdict.warnings

    @property
    def makespan(self) -> int | None:
        return None if self.verdict is None else self.verdict.makespan

    @property
    def gap(self) -> int | None:
        """The most days by which any plan could be shorter."""
        if not self.valid or self.makespan is None or self.lower_bound is None:
            return None
        return self.makespan - self.lower_bound

    @property
    def log_tail(self) -> str:
        return tail(self.log)

    def to_json(self) -> dict[str, Any]:
        return {
            **(_NO_PLAN if self.verdict is None else self.verdict.to_json()),
            "warnings": list(self.warnings),
            "instance": self.instance.name,
            "planner": self.planner,
            "status": self.status,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "objective": None if self.objective is None else self.objective.to_json(),
            "late": None if self.late is None else [order.to_json() for order in self.late],
            "late_bound": None if self.late_bound is None else json_number(self.late_bound),
            "raw": None if self.raw is None else self.raw.to_json(),
            "strategy": self.strategy,
            "encoding": self.encoding,
            "alone": None if self.alone is None else self.alone.to_json(),
            "changes": list(self.changes),
            "diff": None if self.diff is None else self.diff.to_json(),
            "statistics": [operator.to_json() for operator in self.statistics],
            "message": self.message,
            "log_tail": "" if self.valid else self.log_tail,
            "seconds": round(self.seconds, 3),
            "peak_memory_mb": self.peak_memory_mb,
        }
