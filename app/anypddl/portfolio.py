"""The installed PDDL planners side by side on one problem."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

from dairyplan.anypddl.search import Search
from dairyplan.planners.process.limits import usable_cores
from dairyplan.planners.registry import PORTFOLIO
from dairyplan.validate.pddl.result import PddlResult

_HEAD_START = 0.25
"""The share of the time in which only as many members run as there are cores."""


def race(searches: Sequence[Search], should_stop: Callable[[], bool]) -> PddlResult:
    """The first valid plan wins; in an anytime run, the best when all have ended."""
    attempt, task, stop = searches[0].attempt, searches[0].pddl.task, threading.Event()
    cores = threading.Semaphore(usable_cores())

    def run(search: Search) -> PddlResult:
        has_core = cores.acquire(timeout=_HEAD_START * attempt.seconds)
        if stop.is_set():
            result = PddlResult(search.entry.name, "timeout", message="")
        else:
            result = search.run(stop.is_set)
        if result.status == "infeasible" or (result.valid and not attempt.anytime):
            stop.set()
        if has_core:
            cores.release()
        return result

    with ThreadPoolExecutor(len(searches)) as pool:
        try:
            members = [pool.submit(run, search) for search in searches]
            while wait(members, 0.1).not_done and not should_stop():
                pass
        finally:
            stop.set()
    results = [member.result() for member in members]
    if plans := [result for result in results if result.valid]:
        best = min(plans, key=lambda result: task.sign * result.value)
    elif proofs := [result for result in results if result.status == "infeasible"]:
        best = proofs[0]
    else:
        message = " ".join(result.message for result in results)
        status = "timeout" if any(r.status == "timeout" for r in results) else results[0].status
        best = PddlResult("", status, message=message, warnings=searches[0].pddl.notes)
    return replace(
        best,
        planner=PORTFOLIO,
        winner=best.planner if best.valid else "",
        seconds=time.monotonic() - searches[0].started,
        log="".join(f"== {result.planner}\n{result.log}" for result in results if result.log),
    )
