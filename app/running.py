"""Run a planner on any temporal PDDL."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from dairyplan.anypddl.improving import PddlImprovement
from dairyplan.anypddl.judge import checked_epsilon
from dairyplan.anypddl.search import PddlSearch, abilities_of
from dairyplan.model.errors import InputError, Problem, warn_of
from dairyplan.model.files import StrPath
from dairyplan.planners.configurations import configurations
from dairyplan.planners.engines.protocol import Attempt
from dairyplan.planners.portfolio import race, telling
from dairyplan.planners.process.limits import DEFAULT_TIME_LIMIT, check_limits, default_memory_limit
from dairyplan.planners.process.worker import Runner, run_task
from dairyplan.planners.registry import PORTFOLIO, Entry, all_entries, find_entry, options_for
from dairyplan.planners.runner import Progress
from dairyplan.validate.pddl.files import read_pddl
from dairyplan.validate.pddl.result import PddlResult

_ANYTIME_SHARE = 0.75
_HEAD_START = 0.25
"""The share of a portfolio's time in which only as many members run as there are cores."""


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
    report: StrPath | None = None,
    charts: StrPath | None = None,
    progress: Callable[[Progress], None] | None = None,
    epsilon: float | None = None,
    repair: bool = True,
    improve: bool = False,
    on_plan: Callable[[PddlResult], object] = bool,
) -> PddlResult:
    """Run a PDDL planner on two files, under limits, and have its plan judged against them.

    Args:
        domain: The PDDL domain file.
        problem: The PDDL problem file.
        planner: The name of a PDDL planner or a configuration, or `portfolio`. Kairos by default.
        time_limit: Seconds of wall clock for the whole run.
        memory_limit: Megabytes for the planner and all that it starts.
        seed: For the planner's random choices.
        anytime: Search on for a better metric until the time limit.
        options: The planner's own settings. A key `lpg.flags` is for that planner alone.
        report: An HTML page to write.
        charts: A folder for the charts as SVG files.
        progress: Called now and then while the planner runs.
        epsilon: The least gap between steps that depend on each other. By default any will do.
        repair: Whether steps that coincide may be set just apart, if that makes the plan valid.
        improve: Spend the time that the planner leaves as `improve_pddl` does. An anytime planner
            leaves a quarter. `raw` then has the planner's own plan.
        on_plan: With `improve`, hears of the planner's plan and of each better one.
    """
    started = time.monotonic()
    check_limits(time_limit, memory_limit)
    if isinstance(planner, str) and len(named := configurations([planner])) == 1:
        planner, options = named[0].planner, {**(options or {}), **named[0].over(options or {})}
    entry = pddl_planner(planner)
    checked_epsilon(epsilon)
    check_options(members(entry), options or {})
    pddl = read_pddl(domain, problem)
    warn_of(pddl.notes)

    def tick() -> bool:
        if progress is not None:
            progress(Progress(entry.name, time.monotonic() - started, None, None))
        return False

    attempt = Attempt("", "", time_limit, memory_limit or default_memory_limit(), seed, anytime)
    attempt = replace(attempt, epsilon=epsilon)
    search = PddlSearch(entry, pddl, attempt, options or {}, started, repair)
    result = (
        plan_and_improve(search, tick, run_task, on_plan) if improve else plan_pddl(search, tick)
    )
    if report or charts:
        from dairyplan.report.pddl import pages

        pages.write_outputs(pddl, result, report, charts)
    return result


def plan_and_improve(
    search: PddlSearch,
    should_stop: Callable[[], bool],
    runner: Runner,
    on_plan: Callable[[PddlResult], object] = bool,
) -> PddlResult:
    """Make the search, and improve its plan in the time that is left."""
    attempt = search.attempt
    own = replace(attempt, seconds=attempt.seconds * (_ANYTIME_SHARE if attempt.anytime else 1))
    result = plan_pddl(replace(search, attempt=own), should_stop, runner)
    limits = (search.started, attempt.seconds, attempt.memory_limit)
    improvement = PddlImprovement(
        search.pddl, *limits, attempt.seed, checked_epsilon(attempt.epsilon)
    )
    return improvement.of(result, should_stop, runner, on_plan)


def plan_pddl(
    search: PddlSearch, should_stop: Callable[[], bool], runner: Runner = run_task
) -> PddlResult:
    """Make the search, with one planner or with the portfolio."""
    if search.entry.name != PORTFOLIO:
        return search.run(should_stop, runner)
    attempt, sign = search.attempt, search.pddl.task.sign

    def is_settled(so_far: Sequence[PddlResult | None]) -> bool:
        """The first valid plan wins; in an anytime run, the best when all have ended."""
        ends = ("infeasible",) if attempt.anytime else ("infeasible", "feasible")
        return should_stop() or any(result and result.status in ends for result in so_far)

    runs = [
        partial(replace(search, entry=entry).run, runner=runner) for entry in members(search.entry)
    ]
    results = list(filter(None, race(runs, is_settled, _HEAD_START * attempt.seconds)))
    best = min(
        results,
        key=lambda r: (0, sign * r.value) if r.valid else (1, telling(r.status)),
        default=PddlResult("", "timeout"),
    )
    if not best.valid and best.status != "infeasible":
        message = " ".join(result.message for result in results)
        best = PddlResult("", best.status, message=message, warnings=search.pddl.notes)
    return replace(
        best,
        planner=PORTFOLIO,
        winner=best.planner if best.valid else "",
        seconds=time.monotonic() - search.started,
        log="".join(f"== {result.planner}\n{result.log}" for result in results if result.log),
    )


def members(entry: Entry) -> list[Entry]:
    """The planners that run under this name."""
    if entry.name != PORTFOLIO:
        return [entry]
    return [each for each in all_entries() if each.reads_pddl and each.is_installed()]


def check_options(entries: Sequence[Entry], options: Mapping[str, object]) -> None:
    """Refuse an option that none of the planners takes."""
    known = {e.name: abilities_of(e.make()).settings for e in entries if options and e.reads_pddl}
    for key in options:
        own = {name: options_for(name, {key: ""}) for name in known}
        if not any(keys is None or k in keys for name, keys in known.items() for k in own[name]):
            lists = (
                f"{name} takes {', '.join(keys) or 'none'}."
                for name, keys in known.items()
                if keys is not None
            )
            message = f"{key!r} is not a setting of {' or '.join(known)}."
            raise InputError(Problem(message, " ".join(lists) or "Leave it out.", place="--option"))


def pddl_planner(name: str | None) -> Entry:
    """The planner of this name. Raises `InputError` if it reads no PDDL."""
    if not isinstance(name, str | None):
        given = getattr(name, "__name__", type(name).__name__)
        fix = (
            "A planner class plans dairy instances: give it to `solve`. For PDDL files, name a "
            "planner, or list your own command in the config file."
        )
        raise InputError(Problem(f"{given} is not the name of a PDDL planner.", fix))
    entry = find_entry(name or "kairos")
    if not entry.reads_pddl and entry.name != PORTFOLIO:
        fix = "Use it with `dairyplan solve`, or choose kairos, optic, lpg, tamer or portfolio."
        raise InputError(Problem(f"{entry.name} plans dairy instances and reads no PDDL.", fix))
    return entry
