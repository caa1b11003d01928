"""Several planners side by side, on a dairy or on any PDDL, until the answer is settled."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import TypeVar

from dairyplan.planners.goal import Goal
from dairyplan.planners.process.limits import usable_cores
from dairyplan.planners.registry import PORTFOLIO
from dairyplan.planners.runner import Progress, Run, with_status
from dairyplan.planners.supervised import Search
from dairyplan.validate.result import Result, Status

_Result = TypeVar("_Result")
_TELLING_FIRST = ("infeasible", "timeout", "no-plan", "out-of-memory", "unsupported", "error")


def race(
    members: Sequence[Callable[[Callable[[], bool]], _Result]],
    is_settled: Callable[[Sequence[_Result | None]], bool],
    head_start: float = 0,
) -> Sequence[_Result | None]:
    """Run the members at once, each with a function that tells it to stop.

    `is_settled` sees the results so far. For `head_start` seconds only as many run as there are
    cores, and one that is stopped before its turn has no result.
    """
    stop, cores = threading.Event(), threading.Semaphore(usable_cores())
    results: list[_Result | None] = [None] * len(members)

    def run(number: int) -> None:
        has_core = cores.acquire(timeout=head_start)
        if not (head_start and (stop.is_set() or is_settled(results))):
            results[number] = members[number](stop.is_set)
        if has_core:
            cores.release()

    with ThreadPoolExecutor(len(members)) as pool:
        try:
            futures = [pool.submit(run, number) for number in range(len(members))]
            while wait(futures, timeout=0.05).not_done and not is_settled(results):
                pass
        finally:
            stop.set()
    for future in futures:
        future.result()
    return results


def telling(status: Status) -> int:
    """Of results with no plan, that with the least number says most."""
    return (*_TELLING_FIRST, status).index(status)


def run_portfolio(searches: Sequence[Search], should_stop: Callable[[Progress], bool]) -> Result:
    """The best member's result on a dairy. Its `strategy` starts with that member's name."""
    runs = [Run(search) for search in searches]
    results = race(
        [run.wait for run in runs],
        lambda so_far: should_stop(_progress(runs)) or _is_settled(runs, so_far),
    )
    return _best_of(list(filter(None, results)), _progress(runs), searches[0].goal)


def _progress(runs: Sequence[Run]) -> Progress:
    makespan = min((run.found.verdict.makespan for run in runs if run.found), default=None)
    bounds = [run.lower_bound for run in runs if run.lower_bound is not None]
    bound = max((b for b in bounds if makespan is None or b <= makespan), default=None)
    return Progress(PORTFOLIO, time.monotonic() - runs[0].search.started, makespan, bound)


def _is_settled(runs: Sequence[Run], results: Sequence[Result | None]) -> bool:
    bound = _progress(runs).lower_bound
    for run, result in zip(runs, results, strict=True):
        if run.search.entry.is_exact:
            # Its early plans are only first answers, so it is heard when it has finished.
            if result and result.status in ("optimal", "infeasible"):
                return True
        elif run.search.goal.objective != "makespan" or run.search.best_effort:
            continue
        elif run.found and run.found.score.makespan == bound and not run.found.score.leftover:
            return True
    return False


def _best_of(results: Sequence[Result], end: Progress, goal: Goal) -> Result:
    def rank(result: Result) -> tuple[object, ...]:
        if (verdict := result.verdict) is None:
            return 1, telling(result.status)
        late = sum(order.tonnes for order in result.late or ())
        return 0, late, *goal.rank(verdict, end.lower_bound or 0), verdict.trips

    best = min(results, key=rank)
    if best.valid and (own := best.objective):
        alike = (r.objective for r in results if r.objective and r.instance == best.instance)
        aims = [replace(aim, value=own.value) for aim in alike if aim.within == own.within]
        best = replace(
            best,
            # With orders put off, each member has an instance of its own.
            lower_bound=best.lower_bound if best.late else end.lower_bound,
            objective=max(aims, key=lambda aim: aim.bound or 0, default=best.objective),
            strategy=f"{best.planner}: {best.strategy}",
            message="",
        )
        best = with_status(best)
    members = "\n".join(f"{r.planner}: {r.status}. {r.message}".rstrip() for r in results)
    return replace(
        best,
        planner=PORTFOLIO,
        seconds=end.seconds,
        peak_memory_mb=round(sum(result.peak_memory_mb or 0 for result in results), 1),
        log=f"{best.log}\n{members}\n",
    )
