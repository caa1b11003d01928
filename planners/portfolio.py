"""Several planners side by side, until one has a plan that cannot be beaten."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace

from dairyplan.planners.goal import Goal
from dairyplan.planners.registry import PORTFOLIO
from dairyplan.planners.runner import Progress, Run, with_status
from dairyplan.planners.supervised import Search
from dairyplan.validate.result import Result

_TELLING_FIRST = ("infeasible", "timeout", "out-of-memory", "unsupported", "error")


def run_portfolio(searches: Sequence[Search], should_stop: Callable[[Progress], bool]) -> Result:
    """The best member's result. Its `strategy` starts with that member's name."""
    runs = [Run(search) for search in searches]
    stop = threading.Event()
    with ThreadPoolExecutor(len(runs)) as pool:
        try:
            futures = [pool.submit(run.wait, stop.is_set) for run in runs]
            while wait(futures, timeout=0.05).not_done:
                if should_stop(_progress(runs)) or _is_settled(runs, futures):
                    break
        finally:
            stop.set()
    return _best_of([future.result() for future in futures], _progress(runs), searches[0].goal)


def _progress(runs: Sequence[Run]) -> Progress:
    makespan = min((run.found.verdict.makespan for run in runs if run.found), default=None)
    bounds = [run.lower_bound for run in runs if run.lower_bound is not None]
    bound = max((b for b in bounds if makespan is None or b <= makespan), default=None)
    return Progress(PORTFOLIO, time.monotonic() - runs[0].search.started, makespan, bound)


def _is_settled(runs: Sequence[Run], futures: Sequence[Future[Result]]) -> bool:
    bound = _progress(runs).lower_bound
    for run, future in zip(runs, futures, strict=True):
        if run.search.entry.is_exact:
            # Its early plans are only first answers, so it is heard when it has finished.
            if future.done() and future.result().status in ("optimal", "infeasible"):
                return True
        elif run.search.goal.objective != "makespan" or run.search.best_effort:
            continue
        elif run.found and run.found.score.makespan == bound and not run.found.score.leftover:
            return True
    return False


def _best_of(results: Sequence[Result], end: Progress, goal: Goal) -> Result:
    def rank(result: Result) -> tuple[object, ...]:
        if (verdict := result.verdict) is None:
            return 1, _TELLING_FIRST.index(result.status) if result.status in _TELLING_FIRST else 9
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
