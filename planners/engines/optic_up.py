"""OPTIC as a Unified Planning engine, since up-optic cannot be installed with pip."""

from fractions import Fraction
from typing import IO, Any

from unified_planning.engines import Engine, LogLevel, LogMessage, PlanGenerationResult
from unified_planning.engines import PlanGenerationResultStatus as Outcome
from unified_planning.engines.mixins import OneshotPlannerMixin
from unified_planning.environment import get_environment
from unified_planning.exceptions import UPUsageError
from unified_planning.io import PDDLWriter
from unified_planning.model import ProblemKind
from unified_planning.plans import ActionInstance, SequentialPlan, TimeTriggeredPlan

from dairyplan.planners.engines.optic import Optic, how_to_get_optic
from dairyplan.planners.engines.protocol import Attempt
from dairyplan.planners.process.limits import default_memory_limit
from dairyplan.validate.reading.timeline import parse_timeline

_DEFAULT_TIMEOUT = 1800
_FEATURES = """
    ACTION_BASED SIMPLE_NUMERIC_PLANNING GENERAL_NUMERIC_PLANNING CONTINUOUS_TIME TIMED_EFFECTS
    DURATION_INEQUALITIES SELF_OVERLAPPING STATIC_FLUENTS_IN_DURATIONS FLUENTS_IN_DURATIONS
    INT_TYPE_DURATIONS REAL_TYPE_DURATIONS EQUALITIES UNIVERSAL_CONDITIONS FORALL_EFFECTS
    INCREASE_EFFECTS DECREASE_EFFECTS STATIC_FLUENTS_IN_NUMERIC_ASSIGNMENTS
    FLUENTS_IN_NUMERIC_ASSIGNMENTS FLAT_TYPING HIERARCHICAL_TYPING INT_FLUENTS REAL_FLUENTS
    MAKESPAN FINAL_VALUE UNDEFINED_INITIAL_NUMERIC
"""
_FAILURES = {
    "finished": Outcome.UNSOLVABLE_INCOMPLETELY,
    "timeout": Outcome.TIMEOUT,
    "out-of-memory": Outcome.MEMOUT,
    "crashed": Outcome.INTERNAL_ERROR,
    "unsupported": Outcome.UNSUPPORTED_PROBLEM,
}


def register_optic() -> None:
    """Make `OneshotPlanner(name="optic")` work in Unified Planning's global environment."""
    factory = get_environment().factory
    if "optic" not in factory.engines:
        factory.add_engine("optic", __name__, OpticEngine.__name__)


class OpticEngine(Engine, OneshotPlannerMixin):  # type: ignore[misc]
    """With `anytime` it searches on until the timeout and returns its best complete plan."""

    def __init__(self, anytime: bool = False, memory_limit: int | None = None) -> None:
        Engine.__init__(self)
        OneshotPlannerMixin.__init__(self)
        self._optic = Optic()
        if self._optic.executable is None:
            raise UPUsageError(f"OPTIC is not installed. {how_to_get_optic()}")
        self._anytime = anytime
        self._memory_limit = memory_limit or default_memory_limit()

    @property
    def name(self) -> str:
        return "optic"

    @staticmethod
    def supported_kind() -> Any:
        return ProblemKind(set(_FEATURES.split()), version=2)

    @staticmethod
    def supports(problem_kind: Any) -> bool:
        return bool(problem_kind <= OpticEngine.supported_kind())

    def _solve(
        self,
        problem: Any,
        heuristic: object = None,
        timeout: float | None = None,
        output_stream: IO[str] | None = None,
    ) -> Any:
        writer = PDDLWriter(problem)
        attempt = Attempt(
            writer.get_domain(),
            writer.get_problem(),
            timeout or _DEFAULT_TIMEOUT,
            self._memory_limit,
            anytime=self._anytime,
        )
        answer = self._optic.attempt(attempt)
        if output_stream is not None:
            output_stream.write(answer.log)
        log = [LogMessage(LogLevel.INFO, answer.log)]
        if answer.plan is None:
            return PlanGenerationResult(_FAILURES[answer.ending], None, self.name, log_messages=log)
        plan = _plan(answer.plan, problem, writer)
        return PlanGenerationResult(Outcome.SOLVED_SATISFICING, plan, self.name, log_messages=log)


def _plan(text: str, problem: Any, writer: Any) -> Any:
    steps = []
    for timed in parse_timeline(text).actions:
        action = writer.get_item_named(timed.name)
        objects = [writer.get_item_named(name) for name in timed.arguments]
        lasts = hasattr(action, "duration") and timed.duration is not None
        duration = Fraction(timed.duration or 0) if lasts else None
        steps.append((Fraction(timed.start), ActionInstance(action, objects), duration))
    if problem.kind.has_continuous_time():
        return TimeTriggeredPlan(steps, problem.environment)
    return SequentialPlan([action for _, action, _ in steps], problem.environment)
