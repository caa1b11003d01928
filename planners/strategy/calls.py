"""Asks the engine for a plan of one problem, checks what comes back, and remembers failures."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, get_args

from dairyplan.model.instance import Instance
from dairyplan.model.pddl_form import whole_day
from dairyplan.model.plan import Plan
from dairyplan.model.plan_files import plan_text
from dairyplan.planners.engines.protocol import Attempt, Engine, EngineAnswer, FoundPlan
from dairyplan.planners.protocol import Job, NoPlan
from dairyplan.planners.strategy.forms import Form
from dairyplan.validate.check import check_plan
from dairyplan.validate.reading.reader import parse_plan
from dairyplan.validate.result import REPAIRED, Status
from dairyplan.validate.verdict import Verdict

# The rest of the job's memory is for this process, which must outlive a greedy planner.
_MEMORY_SHARE = 0.75
_LOG_IF_SOLVED, _LOG_IF_NOT = 1000, 6000
_STATUS: dict[str, Status] = {name: name for name in get_args(Status)}


class Solved(NamedTuple):
    """A valid plan for the instance that was asked about, as the planner printed it."""

    instance: Instance
    plan: Plan
    verdict: Verdict
    form: Form
    seconds: float


class _Enough(Exception):
    pass


class Caller:
    def __init__(self, name: str, engine: Engine, job: Job, settings: Mapping[str, str]) -> None:
        self.name, self.job, self.engine, self._settings = name, job, engine, settings
        self.at_once = 1
        """How many calls share the memory."""
        self.failure: NoPlan | None = None
        """Why the latest call that failed gave no plan."""
        self._answers: dict[tuple[str, str, int], Solved] = {}

    def solve(
        self,
        instance: Instance,
        form: Form,
        seconds: float,
        seed: int = 0,
        enough: Callable[[Solved], bool] | None = None,
        linger: float | None = None,
        patience: float | None = None,
    ) -> Solved | None:
        """The first plan, or ever better ones until one is `enough`. No problem is put twice."""
        files = form.rewritten or form.encoding
        question, seconds = (files.domain, files.problem, seed), min(seconds, self.job.remaining())
        if question in self._answers or seconds <= 0:
            return self._answers.get(question)

        def hear(found: FoundPlan) -> None:
            if solved := self._checked(instance, form, found):
                self._answers[question] = solved
                if enough and enough(solved):
                    raise _Enough

        memory = max(1, int(self.job.memory_limit * _MEMORY_SHARE / self.at_once))
        attempt = Attempt(*question[:2], seconds, memory, self.job.seed + seed, bool(enough))
        settings = {**form.settings, **self._settings}
        attempt = replace(attempt, settings=settings, linger=linger, patience=patience)
        with suppress(_Enough):
            answer = self.engine.attempt(replace(attempt, on_plan=hear))
            # A run makes hundreds of calls, and those that end well say much the same.
            log = answer.log[-(_LOG_IF_SOLVED if answer.plan else _LOG_IF_NOT) :].strip()
            print(f"== {instance.name}: {answer.ending} after {answer.seconds:.2f} s\n{log}")
            if answer.plan is None:
                self.failure = self._explain(answer)
            elif not answer.plans:
                hear(FoundPlan(answer.plan, answer.seconds))
        return self._answers.get(question)

    def _checked(self, instance: Instance, form: Form, found: FoundPlan) -> Solved | None:
        plan = parse_plan(form.restore(found.plan), instance)
        verdict = check_plan(instance, plan)
        if not verdict.valid and {"orders", "closed", "storage", "shelf_life"} & {*instance.rules}:
            plan = replace(_on_whole_days(plan), notes=(REPAIRED,))
            verdict = check_plan(instance, plan)
        if verdict.valid:
            return Solved(instance, plan, verdict, form, found.seconds)
        first = verdict.violations[0]
        message = f"{self.name} returned an invalid plan. {first.kind}: {first.message}"
        self.failure = NoPlan("error", message)
        return None

    def _explain(self, answer: EngineAnswer) -> NoPlan:
        message = f"{self.name} {(answer.message or 'ended without a plan').rstrip('.')}."
        if answer.ending == "unsupported":
            rules = self.job.instance.rules
            message += f" This instance uses {', '.join(rules)}." if rules else ""
            message += " The planner milp can plan it."
        if answer.ending == "timeout":
            message = f"{self.name} found no plan within the time limit."
        if answer.ending == "unsolvable":
            message = (
                f"{self.name} found no plan for the generated PDDL. The instance may have one."
            )
        return NoPlan(_STATUS.get(answer.ending, "error"), message)


def files_of(calls: Sequence[Solved]) -> dict[str, str]:
    """A domain is kept once, under the number of the first call that used it."""
    files: dict[str, str] = {}
    domains: dict[str, str] = {}
    for number, solved in enumerate(calls, 1):
        if domains.setdefault(solved.form.encoding.domain, name := f"call-{number:03}") == name:
            files[f"{name}-domain.pddl"] = solved.form.encoding.domain
        files[f"{name}-problem.pddl"] = solved.form.encoding.problem
        files[f"{name}.plan"] = plan_text(solved.plan, solved.instance)
    return files


def _on_whole_days(plan: Plan) -> Plan:
    steps = []
    for step in plan.steps:
        lots = tuple(lot._replace(use_by=lot.use_by and whole_day(lot.use_by)) for lot in step.lots)
        steps.append(replace(step, start=whole_day(step.start), lots=lots))
    return replace(plan, steps=tuple(steps))
