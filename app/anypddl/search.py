"""One planner on any PDDL: rewrite what it lacks, run it, map each plan back and have it judged."""

import re
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import isfinite
from typing import Any, NamedTuple, cast

from dairyplan.anypddl.judge import checked_epsilon, judge_planners
from dairyplan.anypddl.proofs import doubt
from dairyplan.planners.engines.features import Abilities, Try
from dairyplan.planners.engines.kairos import Kairos
from dairyplan.planners.engines.protocol import (
    REWRITE_MARK,
    Attempt,
    Engine,
    EngineAnswer,
    FoundPlan,
)
from dairyplan.planners.engines.rewriting.rewrite import Rewritten, rewrite
from dairyplan.planners.engines.rewriting.terms import TooLarge, terms
from dairyplan.planners.process.child import Limits
from dairyplan.planners.process.worker import Report, Runner, run_task
from dairyplan.planners.registry import Entry, options_for
from dairyplan.planners.runner import unplanned_ending
from dairyplan.validate.pddl.files import Pddl
from dairyplan.validate.pddl.plans import completed
from dairyplan.validate.pddl.result import PddlResult
from dairyplan.validate.pddl.task import NUMBER, Formula, Task
from dairyplan.validate.pddl.verdict import ask_kairos
from dairyplan.validate.reading.timeline import parse_timeline
from dairyplan.validate.result import Status

_STATUS: dict[str, Status] = {
    "finished": "no-plan",
    "timeout": "timeout",
    "out-of-memory": "out-of-memory",
    "unsupported": "unsupported",
}
_FIRST_LOOK, _LAST_LOOK = 0.4, 3.0
"""Seconds for Kairos to prove that there is no plan, before and after another planner."""
_PATIENCE = 0.25
"""The share of the time left for one search that may not be improving the metric."""
_LEAST_GAIN = 1e-4


@dataclass(frozen=True)
class PddlSearch:
    """`attempt` holds the limits, which count from `started`."""

    entry: Entry
    pddl: Pddl
    attempt: Attempt
    options: Mapping[str, object]
    started: float
    repair: bool = True
    """Whether a plan whose steps coincide may be spaced."""
    seeks_proof: bool = True
    """Whether Kairos looks for a proof that there is no plan, beside another planner."""

    def left(self) -> float:
        """Seconds until the time limit."""
        return self.started + self.attempt.seconds - time.monotonic()

    def run(self, should_stop: Callable[[], bool], runner: Runner = run_task) -> PddlResult:
        """The best valid plan that a child process reports or, with none, its most telling word."""
        name, heard = self.entry.name, list[object]()
        if not self.entry.is_installed():
            return PddlResult(name, "unavailable", message=self.entry.absence())
        limits = Limits(self.left(), self.attempt.memory_limit)
        finished = runner(self._work, limits, heard.append, should_stop)
        ended = unplanned_ending(name, finished, self.attempt.limits)
        results = [report for report in heard if isinstance(report, PddlResult)]
        calls = [report for report in heard if isinstance(report, _Measured)]
        plans = [result for result in results if result.validator]
        if finished.stop != "exited" or finished.code or not results:
            rewrites = results[-1].rewrites if results else ()
            results.append(PddlResult(name, ended.status, message=ended.message, rewrites=rewrites))
        if valid := [plan for plan in reversed(plans) if plan.valid]:
            result = min(valid, key=lambda plan: self.pddl.task.sign * plan.value)
        else:
            result = results[-1] if results[-1].status == "infeasible" else (plans or results)[-1]
        attributes = Counter[str]()
        for call in calls:
            attributes.update(call.attributes)
        # Without our own processes, unless they had to end the planner.
        peaks = [call.peak_memory_mb for call in calls if finished.stop == "exited"]
        return replace(
            result,
            seconds=time.monotonic() - self.started,
            history=_improvements(reversed(valid), self.pddl.task.sign),
            attributes=dict(attributes),
            peak_memory_mb=max(filter(None, peaks), default=finished.peak_memory_mb),
            log=finished.output,
            warnings=(*self.pddl.notes, *result.warnings),
        )

    def _work(self, report: Report) -> None:
        _Child(self, report).work()


class _Measured(NamedTuple):
    """Of one call of the planner."""

    peak_memory_mb: float | None
    attributes: dict[str, Any]


def _improvements(plans: Iterable[PddlResult], sign: int) -> tuple[tuple[float, float], ...]:
    history: list[tuple[float, float]] = []
    for plan in plans:
        if not history or sign * plan.value < sign * history[-1][1]:
            history.append((round(plan.seconds, 3), plan.value))
    return tuple(history)


def _attributes(patterns: Mapping[str, str], log: str) -> Iterator[tuple[str, float]]:
    """The last number that each pattern finds in the log."""
    for name, pattern in patterns.items():
        numbers = [
            text for text in re.findall(pattern, log, re.M) if NUMBER.fullmatch(text.lower())
        ]
        if numbers and isfinite(value := float(numbers[-1])):
            yield name, int(value) if value.is_integer() else value


class _Child:
    """What a search does in its child process."""

    def __init__(self, search: PddlSearch, report: Report) -> None:
        self.search, self.report = search, report
        self.name, self.pddl = search.entry.name, search.pddl
        self.engine = (
            Kairos(forks=True) if self.name == "kairos" else cast(Engine, search.entry.make())
        )
        self.abilities = abilities_of(self.engine)
        known, given = self.abilities.settings, options_for(self.name, search.options)
        self.settings = {key: given[key] for key in given if known is None or key in known}
        self.latest: PddlResult | None = None
        """The last valid plan."""

    def work(self) -> None:
        search = self.search
        if ask_kairos(self.pddl, ()).valid:
            self._hear(
                Rewritten("", ""),
                "The goal holds with no step.",
                time.monotonic(),
                FoundPlan("", 0),
            )
        elif not self._is_proved_impossible(min(_FIRST_LOOK, search.left() / 20)):
            self._solve()
        if self.latest and search.attempt.anytime:
            self._tighten(self.latest)

    def _solve(self) -> None:
        """Make the engine's tries in turn, until one gives a valid plan or a proof."""
        spent, failure = set[str](), None
        # A planner that ignores the metric must leave time for `_tighten`.
        linger = _PATIENCE * self.search.left() if self.pddl.task.sign < 0 else None
        for way, given in tries(self.pddl, self.abilities):
            if way.flags in spent or (way.flags and self.settings):
                continue
            cut_short = f"The process that ran {self.name} ended with no word."
            self.report(PddlResult(self.name, "error", message=cut_short, rewrites=given.names))
            share = 1 if self.settings else way.share
            answer = self._call(given, way.flags, share, linger=linger)
            if self.latest:
                return
            if answer.plan is None:
                latest = self._failure(answer, given)
                # That a search ended says more than that a later rewrite could not be used.
                if failure is None or failure.status != "no-plan" or latest.status == "timeout":
                    failure = latest
                self.report(failure)
                if failure.status in ("out-of-memory", "infeasible"):
                    return
            if answer.ending == "timeout":
                spent.add(way.flags)
        self._is_proved_impossible(min(_LAST_LOOK, self.search.left() - 0.5))

    def _tighten(self, best: PddlResult) -> None:
        """Ask again and again, with the goal of a better metric: most planners follow few metrics.

        The gain that is asked for doubles after a plan, and shrinks back after a failure.
        """
        task, gain = self.pddl.task, 0.0
        if not task.is_whole or not terms([task.metric or ()], task.changing):
            return
        while self.search.left() > 0.05 * self.search.attempt.seconds:
            least = _LEAST_GAIN * max(1, abs(best.value) / 100)
            wanted = self.pddl.with_goal(_better(task, best, max(gain, least)))
            for way, given in tries(wanted, self.abilities):
                share = _PATIENCE if gain else way.share
                answer = self._call(given, way.flags, share, anytime=False)
                if answer.ending not in ("unsupported", "crashed"):
                    break
            assert self.latest is not None
            if (gained := task.sign * (best.value - self.latest.value)) > 0:
                best, gain = self.latest, 2 * gained
            elif gain:
                gain = 0
            else:
                return

    def _call(self, given: Rewritten, flags: str, share: float, **more: Any) -> EngineAnswer:
        limits = self.search.attempt
        seconds = self.search.left() - min(2.0, 0.04 * limits.seconds)  # The rest is the judges'.
        note = f"It was found at a second try, with the flags {flags}." if flags else ""
        attempt = replace(
            limits,
            domain=given.domain,
            problem=given.problem,
            seconds=seconds,
            settings={"flags": flags} if flags else self.settings,
            patience=None if share == 1 else share * seconds,
            on_plan=partial(self._hear, given, note, time.monotonic()),
            **more,
        )
        print(f"== {', '.join(given.names) or 'as written'} {flags}")
        answer = self.engine.attempt(attempt)
        print(answer.log)
        attributes = dict(_attributes(self.abilities.patterns, answer.log))
        self.report(_Measured(answer.peak_memory_mb, attributes))
        return answer

    def _is_proved_impossible(self, seconds: float) -> bool:
        if self.name == "kairos" or not self.search.seeks_proof or seconds <= 0:
            return False
        if proof := impossibility(
            self.pddl, Limits(seconds, self.search.attempt.memory_limit), forks=True
        ):
            self.report(PddlResult(self.name, "infeasible", message=proof))
        return bool(proof)

    def _failure(self, answer: EngineAnswer, given: Rewritten) -> PddlResult:
        status, said = _STATUS.get(answer.ending, "error"), answer.message.rstrip(".")
        if answer.ending == "unsolvable":
            why = "the files were rewritten" if given.names else doubt(self.pddl.task, said)
            status = "no-plan" if why else "infeasible"
            said = f"calls the problem unsolvable, but {why}" if why else said
        message = f"{self.name} {said}."
        if status == "no-plan":
            message = f"No plan found: {message} One may still exist; try another planner."
        elif status == "error":
            # Where a planner of ours falls over on sound files, these are beyond it.
            status = "error" if self.abilities.lacks is None else "unsupported"
            given_options = " ".join(f"--option {k}={v}" for k, v in self.settings.items())
            how = "it gave up" if said == "crashed" else f"it {said}"
            message = f"{self.name} fails on these files{given_options and ' with '}{given_options}"
            last = re.findall(r"(?m)^.*\w.*$", answer.log[-2000:])[-1:]
            message += (
                f": {how}, after printing {last[0].strip()[:200]!r}." if last else f": {how}."
            )
        return PddlResult(self.name, status, message=message, rewrites=given.names)

    def _hear(self, given: Rewritten, note: str, since: float, found: FoundPlan) -> None:
        result = self._judged(given, found)
        seconds = since - self.search.started + found.seconds
        result = replace(result, message=f"{result.message} {note}".strip(), seconds=seconds)
        self.report(result)
        self.latest = result if result.valid else self.latest

    def _judged(self, given: Rewritten, found: FoundPlan) -> PddlResult:
        plan, search, task = parse_timeline(found.plan), self.search, self.pddl.task
        if plan.unreadable and found.plan.strip():
            bad = plan.unreadable[0]
            message = f"Line {bad.line} of the plan cannot be read: {bad.message}"
            return PddlResult(self.name, "error", message=message)
        plan = completed(replace(plan, actions=tuple(given.restore(plan.actions, task))), task)
        limits = Limits(search.left(), search.attempt.memory_limit)
        epsilon = checked_epsilon(search.attempt.epsilon)
        verdict = judge_planners(self.pddl, plan.actions, limits, epsilon, search.repair)
        lines = found.plan.splitlines()
        own = (line.removeprefix(REWRITE_MARK) for line in lines if line.startswith(REWRITE_MARK))
        rewrites = tuple(dict.fromkeys((*given.names, *own)))
        result = replace(PddlResult.of(self.name, verdict), rewrites=rewrites)
        if any(violation.kind == "constraint" for violation in verdict.violations):
            message = f"{self.name} does not keep these trajectory constraints. {result.message}"
            return replace(result, status="unsupported", message=message)
        return result


def _better(task: Task, plan: PddlResult, gain: float) -> Formula:
    """The goal that the metric beats the plan's by `gain`, in the plan's own time."""

    def in_time(formula: Formula) -> Formula:
        if formula == ("total-time",):
            return f"{plan.makespan:f}"
        return formula if isinstance(formula, str) else tuple(map(in_time, formula))

    bound = plan.value - task.sign * gain
    number = f"{bound:f}" if bound >= 0 else ("-", "0", f"{-bound:f}")
    return ("<=" if task.sign > 0 else ">=", in_time(task.metric[1]), number)


def abilities_of(engine: object) -> Abilities:
    """What an engine says that it can do, if it says."""
    return getattr(engine, "abilities", Abilities())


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


def impossibility(pddl: Pddl, limits: Limits, forks: bool = False) -> str:
    """Kairos's proof that there is no plan, if it finds one in time."""
    answer = Kairos(forks).attempt(
        Attempt(pddl.domain, pddl.problem, limits.seconds, limits.memory_mb)
    )
    is_proof = answer.ending == "unsolvable" and not doubt(pddl.task, answer.message)
    return f"kairos {answer.message.rstrip('.')}." if is_proof else ""
