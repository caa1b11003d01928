"""Asks the engine for a plan of one instance, checks what comes back, and remembers failures."""

from collections.abc import Callable, Iterable, Set
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TypeVar

from dairyplan.generator.encode import Encoding, encode
from dairyplan.generator.offer import Measures
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.planners.engines.protocol import Answer, Attempt, Engine
from dairyplan.planners.protocol import Job, NoPlan
from dairyplan.planners.strategy.settings import Settings
from dairyplan.validate.check import check_plan
from dairyplan.validate.reading.reader import parse_plan
from dairyplan.validate.result import Status

_GRACE = Decimal("0.5")
_DEADLINE_RULES = frozenset({"orders", "closed", "storage"})
# The rest of the job's memory is for this process, which must outlive a greedy planner.
_MEMORY_SHARE = 0.75
_LOG_IF_SOLVED, _LOG_IF_NOT = 1000, 6000
_STATUS: dict[str, Status] = {
    "timeout": "timeout",
    "out-of-memory": "out-of-memory",
    "unsupported": "unsupported",
}

_T = TypeVar("_T")
_R = TypeVar("_R")


@dataclass(frozen=True)
class Solved:
    """A valid plan for the instance that was asked about, as the planner printed it."""

    instance: Instance
    plan: Plan
    makespan: int
    encoding: Encoding
    seconds: float


class Caller:
    def __init__(self, name: str, engine: Engine, job: Job, settings: Settings) -> None:
        self.name, self.job, self.settings = name, job, settings
        self._engine = engine
        self._at_once = 1
        self._answers: dict[tuple[str, str, int], Answer] = {}
        self.failure: NoPlan | None = None
        """Why the latest call that failed gave no plan."""

    def encoding(
        self,
        instance: Instance,
        measures: Measures | None = None,
        trips: Set[tuple[str, str]] | None = None,
    ) -> Encoding:
        measures = measures or self.settings.measures
        return encode(instance, measures=measures, grace=_grace(instance), trips=trips)

    def solve(
        self,
        instance: Instance,
        seconds: float,
        *,
        measures: Measures | None = None,
        seed: int = 0,
        below: int | None = None,
        trips: Set[tuple[str, str]] | None = None,
        recall: bool = False,
    ) -> Solved | None:
        """With `below`, search on for as long as allowed, for a makespan under it.

        With `recall`, a problem that was solved before, byte for byte, is not put again.
        """
        encoding = self.encoding(instance, measures, trips)
        seconds = min(seconds, self.job.remaining())
        if seconds <= 0:
            return None
        attempt = Attempt(
            encoding.domain,
            encoding.problem,
            seconds,
            max(1, int(self.job.memory_limit * _MEMORY_SHARE / self._at_once)),
            self.job.seed + seed,
            anytime=below is not None,
            below=None if below is None else below - 0.5,
            settings=self.settings.engine,
        )
        question = (encoding.domain, encoding.problem, seed)
        answer = self._answers.get(question) or self._ask(instance.name, attempt)
        if recall and answer.plan is not None:
            self._answers[question] = replace(answer, log="")
        if answer.plan is None:
            self.failure = self._explain(answer)
            return None
        plan = parse_plan(answer.plan, instance)
        return self._checked(
            instance, _on_whole_days(plan) if _grace(instance) else plan, encoding, answer.seconds
        )

    def _ask(self, about: str, attempt: Attempt) -> Answer:
        answer = self._engine.attempt(attempt)
        # A run makes hundreds of calls, and those that end well say much the same.
        log = answer.log[-(_LOG_IF_SOLVED if answer.plan else _LOG_IF_NOT) :].strip()
        print(f"== {about}: {answer.ending} after {answer.seconds:.2f} s\n{log}")
        return answer

    def each(self, task: Callable[[_T], _R], items: Iterable[_T]) -> list[_R]:
        """Do `task` for every item, on as many cores as the job has."""
        items = list(items)
        self._at_once = max(1, min(self.job.cores, len(items)))
        try:
            with ThreadPoolExecutor(self._at_once) as pool:
                return list(pool.map(task, items))
        finally:
            self._at_once = 1

    def _checked(
        self, instance: Instance, plan: Plan, encoding: Encoding, seconds: float
    ) -> Solved | None:
        verdict = check_plan(instance, plan)
        if verdict.valid:
            return Solved(instance, plan, verdict.makespan, encoding, seconds)
        first = verdict.violations[0]
        message = f"{self.name} returned an invalid plan. {first.kind}: {first.message}"
        self.failure = NoPlan("error", message)
        return None

    def _explain(self, answer: Answer) -> NoPlan:
        message = f"{self.name} {(answer.message or 'ended without a plan').rstrip('.')}."
        if answer.ending == "unsupported":
            rules = self.job.instance.rules
            message += f" This instance uses {', '.join(rules)}." if rules else ""
            message += " The planner milp can plan it."
        return NoPlan(_STATUS.get(answer.ending, "error"), message)


def _grace(instance: Instance) -> Decimal:
    return _GRACE if _DEADLINE_RULES.intersection(instance.rules) else Decimal(0)


def _on_whole_days(plan: Plan) -> Plan:
    steps = tuple(replace(step, start=Decimal(int(step.start))) for step in plan.steps)
    return replace(plan, steps=steps)
