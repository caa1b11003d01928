"""Where runs are made. This machine is the default; `cluster` has the other."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.text import quoted
from dairyplan.planners.process.limits import usable_cores
from dairyplan.planners.registry import PORTFOLIO, all_entries, find_entry
from dairyplan.study.task import FinishedTask, Runnable


class Running(Protocol):
    def done(self) -> bool: ...

    def result(self) -> FinishedTask: ...


class Executor(Protocol):
    def planners(self, names: Sequence[str] | None) -> dict[str, str]:
        """The version of each named planner, or of each installed one, where runs are made."""

    def capacity(self) -> int:
        """How many runs may go on at once, as things stand."""

    def start(self, task: Runnable, runs: int) -> Running:
        """Begin one of a study's `runs`."""

    def close(self) -> None:
        """End whatever is still running."""


class Local:
    """`solve` runs each planner in a process of its own, so threads here only wait."""

    def __init__(self, jobs: int | None) -> None:
        self._cores = jobs or usable_cores()
        self._cancel = threading.Event()
        self._threads = ThreadPoolExecutor(self._cores)

    def planners(self, names: Sequence[str] | None) -> dict[str, str]:
        return planner_versions(names)

    def capacity(self) -> int:
        return self._cores

    def start(self, task: Runnable, runs: int) -> Running:
        # The share counts stored runs too, so that a resumed run gets what the others got.
        cores = max(1, min(self._cores, usable_cores()) // runs)
        return self._threads.submit(task.run, cores, self._cancel)

    def close(self) -> None:
        self._cancel.set()
        self._threads.shutdown(cancel_futures=True)


def planner_versions(names: Sequence[str] | None) -> dict[str, str]:
    """By default every installed planner but the portfolio, which would repeat the others."""
    if names is None:
        entries = [e for e in all_entries() if e.name != PORTFOLIO and e.is_installed()]
    else:
        entries = [find_entry(name) for name in names]
    found = [entry.info() for entry in entries]
    problems = [
        Problem(f"the planner {quoted(planner.name)} is not installed.", planner.how_to_get)
        for planner in found
        if not planner.installed
    ]
    if problems:
        raise InputError(*problems)
    versions = {planner.name: planner.version or "" for planner in found}
    if PORTFOLIO in versions:
        versions[PORTFOLIO] = ", ".join(f"{n}: {v}" for n, v in planner_versions(None).items())
    return versions
