"""One planner on any PDDL: rewrite what it lacks, run it, map each plan back and have it judged."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

from dairyplan.anypddl.judge import judge_planners
from dairyplan.planners.engines.features import Abilities, Try
from dairyplan.planners.engines.kairos import Kairos
from dairyplan.planners.engines.protocol import REWRITE_MARK, Answer, Attempt, Engine, Found
from dairyplan.planners.engines.rewriting.rewrite import Rewritten, rewrite
from dairyplan.planners.engines.rewriting.terms import TooLarge
from dairyplan.planners.process.child import Limits
from dairyplan.planners.process.worker import Report, run_task
from dairyplan.planners.registry import Entry, options_for
from dairyplan.planners.runner import unplanned_ending
from dairyplan.validate.pddl.files import Pddl
from dairyplan.validate.pddl.plans import completed
from dairyplan.validate.pddl.result import PddlResult
from dairyplan.validate.reading.timeline import parse_timeline
from dairyplan.validate.result import Status

_STATUS: dict[str, Status] = {
    "timeout": "timeout",
    "out-of-memory": "out-of-memory",
    "unsupported": "unsupported",
    "unsolvable": "infeasible",
}
_FIRST_LOOK = 0.4
"""Seconds for Kairos to show that a goal is out of reach, before another planner starts."""


@dataclass(frozen=True)
class Search:
    """`attempt` holds the limits, which count from `started`."""

    entry: Entry
    pddl: Pddl
    attempt: Attempt
    options: Mapping[str, object]
    started: float

    def left(self) -> float:
        return self.started + self.attempt.seconds - time.monotonic()

    def run(self, should_stop: Callable[[], bool]) -> PddlResult:
        """The last valid plan that a child process reports or, with none, its last word."""
        name, heard = self.entry.name, list[object]()
        if not self.entry.is_installed():
            return PddlResult(name, "unavailable", message=self.entry.absence())
        limits = Limits(self.left(), self.attempt.memory_limit)
        finished = run_task(self._work, limits, heard.append, should_stop)
        ended = unplanned_ending(name, finished, self.attempt.limits)
        results = cast(list[PddlResult], heard)
        plans = [result for result in results if result.validator]
        if finished.stop != "exited" or finished.code or not results:
            rewrites = results[-1].rewrites if results else ()
            results.append(PddlResult(name, ended.status, message=ended.message, rewrites=rewrites))
        result = ([plan for plan in plans if plan.valid] or plans or results)[-1]
        return replace(
            result,
            seconds=time.monotonic() - self.started,
            peak_memory_mb=finished.peak_memory_mb,
            log=finished.output,
            warnings=(*self.pddl.notes, *result.warnings),
        )

    def _work(self, report: Report) -> None:
        name, engine = self.entry.name, cast(Engine, self.entry.make())
        is_solved = False

        def hear(given: Rewritten, flags: str, found: Found) -> None:
            nonlocal is_solved
            result = self._judged(given, found)
            second_try = f"It was found at a second try, with the flags {flags}." * bool(flags)
            report(replace(result, message=f"{result.message} {second_try}".strip()))
            is_solved |= result.valid

        look = Limits(min(_FIRST_LOOK, self.left() / 20), self.attempt.memory_limit)
        if name != "kairos" and "never be reached" in (proof := impossibility(self.pddl, look)):
            report(PddlResult(name, "infeasible", message=proof))
            return
        settings, spent = options_for(name, self.options), set[str]()
        for way, given in tries(self.pddl, getattr(engine, "abilities", Abilities())):
            if way.flags in spent or (way.flags and settings):
                continue
            # The rest of the time is the validator's.
            seconds = self.left() - min(2.0, 0.04 * self.attempt.seconds)
            attempt = replace(
                self.attempt,
                domain=given.domain,
                problem=given.problem,
                seconds=seconds,
                settings={"flags": way.flags} if way.flags else settings,
                patience=None if settings or way.share == 1 else way.share * seconds,
                on_plan=partial(hear, given, way.flags),
            )
            report(PddlResult(name, "error", rewrites=given.names))
            print(f"== {', '.join(given.names) or 'as written'} {way.flags}")
            answer = engine.attempt(attempt)
            print(answer.log)
            if answer.plan is None:
                report(self._failure(answer, given))
            if is_solved or answer.ending in ("out-of-memory", "unsolvable"):
                return
            if answer.ending == "timeout":
                spent.add(way.flags)
        look = replace(look, seconds=min(3.0, self.left() - 0.5))
        if name != "kairos" and look.seconds > 0.3 and (proof := impossibility(self.pddl, look)):
            report(PddlResult(name, "infeasible", message=proof))

    def _failure(self, answer: Answer, given: Rewritten) -> PddlResult:
        message = f"{self.entry.name} {answer.message.rstrip('.')}."
        status = _STATUS.get(answer.ending, "error")
        return PddlResult(self.entry.name, status, message=message, rewrites=given.names)

    def _judged(self, given: Rewritten, found: Found) -> PddlResult:
        plan, name = parse_timeline(found.plan), self.entry.name
        if plan.unreadable:
            bad = plan.unreadable[0]
            message = f"Line {bad.line} of the plan cannot be read: {bad.message}"
            return PddlResult(name, "error", message=message)
        plan = replace(plan, actions=tuple(given.restore(plan.actions, self.pddl.task)))
        limits = Limits(self.left(), self.attempt.memory_limit)
        verdict = judge_planners(self.pddl, completed(plan, self.pddl.task).actions, limits)
        lines = found.plan.splitlines()
        own = (line.removeprefix(REWRITE_MARK) for line in lines if line.startswith(REWRITE_MARK))
        rewrites = tuple(dict.fromkeys((*given.names, *own)))
        result = replace(PddlResult.of(name, verdict), rewrites=rewrites)
        if any(violation.kind == "constraint" for violation in verdict.violations):
            message = f"{name} does not keep these trajectory constraints. {result.message}"
            return replace(result, status="unsupported", message=message)
        return result


def tries(pddl: Pddl, abilities: Abilities) -> Iterator[tuple[Try, Rewritten]]:
    """What to give a planner, in turn. Files that are too large to rewrite go as they are."""
    seen = set()
    for way in abilities.tries:
        try:
            given = rewrite(pddl, way.rewrites)
        except TooLarge:
            given = rewrite(pddl, ())
        if (key := (given.domain, given.problem, way.flags)) not in seen:
            seen.add(key)
            yield way, given


def impossibility(pddl: Pddl, limits: Limits) -> str:
    """Kairos's proof that there is no plan, if it finds one in time."""
    answer = Kairos().attempt(Attempt(pddl.domain, pddl.problem, limits.seconds, limits.memory_mb))
    return f"kairos {answer.message.rstrip('.')}." if answer.ending == "unsolvable" else ""
