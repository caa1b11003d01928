"""Run a planner on any temporal PDDL."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace

from dairyplan.anypddl.portfolio import race
from dairyplan.anypddl.search import Search
from dairyplan.model.errors import InputError, Problem, warn_of
from dairyplan.model.files import StrPath
from dairyplan.planners.engines.protocol import Attempt
from dairyplan.planners.process.limits import DEFAULT_TIME_LIMIT, check_limits, default_memory_limit
from dairyplan.planners.registry import PORTFOLIO, Entry, all_entries, find_entry
from dairyplan.planners.runner import Progress
from dairyplan.validate.pddl.files import read_pddl
from dairyplan.validate.pddl.result import PddlResult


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
) -> PddlResult:
    """Run a PDDL planner on two files, under limits, and have its plan judged against them."""
    started = time.monotonic()
    check_limits(time_limit, memory_limit)
    entry = pddl_planner(planner)
    pddl = read_pddl(domain, problem)
    warn_of(pddl.notes)

    def tick() -> bool:
        if progress is not None:
            progress(Progress(entry.name, time.monotonic() - started, None, None))
        return False

    attempt = Attempt("", "", time_limit, memory_limit or default_memory_limit(), seed, anytime)
    result = plan_pddl(Search(entry, pddl, attempt, options or {}, started), tick)
    if report or charts:
        from dairyplan.report.pddl import pages

        if report:
            pages.write_plan_page(report, pddl, result)
        if charts and result.verdict:
            pages.write_plan_charts(charts, pddl, result.verdict)
    return result


def plan_pddl(search: Search, should_stop: Callable[[], bool]) -> PddlResult:
    if search.entry.name != PORTFOLIO:
        return search.run(should_stop)
    members = [entry for entry in all_entries() if entry.reads_pddl and entry.is_installed()]
    return race([replace(search, entry=entry) for entry in members], should_stop)


def pddl_planner(name: str | None) -> Entry:
    entry = find_entry(name or "kairos")
    if not entry.reads_pddl and entry.name != PORTFOLIO:
        fix = "Use it with `dairyplan solve`, or choose kairos, optic, lpg, tamer or portfolio."
        raise InputError(Problem(f"{entry.name} plans dairy instances and reads no PDDL.", fix))
    return entry
