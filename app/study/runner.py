"""Making a study's runs: those that are not stored yet, as many at once as there are cores."""

import os
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from dairyplan.model.consistency import missing_data
from dairyplan.model.errors import InputError, Problem
from dairyplan.report.tables import Row
from dairyplan.study.executor import Executor, Local, Running
from dairyplan.study.outputs import Outputs, writing
from dairyplan.study.store import Store
from dairyplan.study.task import FAILURES, Case, Runnable, Settings, Task
from dairyplan.validate.result import Result

MAX_RUNS = 100_000

_POLL_SECONDS = 0.02
_TELL_SECONDS = 0.5


@dataclass(frozen=True)
class Progress:
    """Told when a run ends, and twice a second. `done` includes the `reused` stored runs."""

    done: int
    total: int
    reused: int
    running: tuple[str, ...] = ()
    finished: str = ""
    """The run that has just ended, if any, and how."""


Listener = Callable[[Progress], None]


@dataclass(frozen=True)
class Study:
    """Every planner on every case with every seed."""

    cases: Sequence[Case]
    planners: Sequence[str] | None
    seed: int
    seeds: int
    settings: Settings
    jobs: int | None
    scheduler: str | None
    retry: bool
    outputs: Outputs

    def __post_init__(self) -> None:
        check_counts(self.seeds, self.jobs)
        for case in self.cases if self.settings.objective else ():
            if lacking := missing_data(case.instance, self.settings.objective or ""):
                raise InputError(Problem(*lacking, case.label, place="--objective"))

    def run(self, inputs: Sequence[object], progress: Listener | None) -> list[Row]:
        """No output may replace a file among the `inputs`."""
        store = self.outputs.prepare([s for s in inputs if isinstance(s, str | os.PathLike)])
        names = [self.planners] if isinstance(self.planners, str) else self.planners
        if names is not None and not names:
            return []
        with closing(executor_for(self.scheduler, self.jobs)) as executor:
            tasks = self._tasks(executor.planners(names))
            batch = Batch(tasks, store, self.retry, progress)
            batch.run(executor)
        return [batch.row(task) for task in tasks]

    def _tasks(self, versions: dict[str, str]) -> list[Task]:
        if (runs := len(self.cases) * len(versions) * self.seeds) > MAX_RUNS:
            message = f"that is {runs:,} runs, and one command makes at most {MAX_RUNS:,}."
            raise InputError(Problem(message, "Use fewer seeds, planners or values."))
        return [
            Task(case, planner, version, seed, self.settings)
            for case in self.cases
            for planner, version in versions.items()
            for seed in range(self.seed, self.seed + self.seeds)
        ]


def check_counts(seeds: int, jobs: int | None) -> None:
    for flag, count in (("--seeds", seeds), ("--jobs", jobs)):
        if count is not None and count < 1:
            raise InputError(Problem(f"{count} is too few.", "Give 1 or more.", place=flag))


def executor_for(scheduler: str | None, jobs: int | None) -> Executor:
    if scheduler is None:
        return Local(jobs)
    from dairyplan.study.cluster import Cluster

    return Cluster(scheduler, jobs)


class Batch:
    """Results are held by key, so no run can give two rows or be made twice."""

    def __init__(
        self, tasks: Sequence[Runnable], store: Store | None, retry: bool, progress: Listener | None
    ) -> None:
        self._store, self._progress, self._told = store, progress, 0.0
        self._tasks = {task.key: task for task in tasks}
        stored = {key: store.find(task) for key, task in self._tasks.items()} if store else {}
        self._results = {
            key: result
            for key, result in stored.items()
            if result is not None and not (retry and result.status in FAILURES)
        }
        self._reused = set(self._results)
        self._kept = set(self._results)
        self._running: dict[str, Running] = {}

    def run(self, executor: Executor) -> None:
        waiting = deque(key for key in self._tasks if key not in self._results)
        self._tell()
        try:
            while waiting or self._running:
                room = executor.capacity() - len(self._running)
                for _ in range(min(room, len(waiting))):
                    key = waiting.popleft()
                    self._running[key] = executor.start(self._tasks[key], len(self._tasks))
                if not self._collect():
                    time.sleep(_POLL_SECONDS)
                if time.monotonic() - self._told > _TELL_SECONDS:
                    self._tell()
        except KeyboardInterrupt:
            self._collect(interrupted=True)
            raise

    def _collect(self, interrupted: bool = False) -> bool:
        ended = [key for key, run in self._running.items() if run.done()]
        for key in ended:
            task, finished = self._tasks[key], self._running[key].result()
            # The interrupt itself may be what made a planner fail.
            suspect = interrupted and finished.result.status == "error"
            if self._store and finished.lasting and not suspect:
                with writing():
                    self._store.save(task, finished)
                self._kept.add(key)
            self._results[key] = finished.result
            del self._running[key]
            self._tell(f"{task.label}: {_outcome(finished.result)}")
        return bool(ended)

    def _tell(self, finished: str = "") -> None:
        self._told = time.monotonic()
        if self._progress is not None:
            running = tuple(self._tasks[key].label for key in self._running)
            counts = (len(self._results), len(self._tasks), len(self._reused))
            self._progress(Progress(*counts, running, finished))

    def outcome(self, task: Runnable) -> tuple[Any, str | None, bool]:
        """The result, the folder that keeps it, and whether it was there already."""
        folder = self._store.folder(task) if self._store and task.key in self._kept else None
        return self._results[task.key], folder, task.key in self._reused

    def row(self, task: Task) -> Row:
        (result, folder, reused), case = self.outcome(task), task.case
        return Row(
            named(result, case),
            task.seed,
            improved=result.raw is not None and not task.settings.raw,
            varied=case.varied,
            values=case.values,
            folder=folder,
            reused=reused,
        )


def named(result: Result, case: Case) -> Result:
    same = case.name == case.instance.name
    return replace(
        result, instance=case.instance if same else replace(case.instance, name=case.name)
    )


def _outcome(result: Any) -> str:
    makespan = f", makespan {result.makespan}" if result.valid else ""
    if not isinstance(result, Result):
        return f"{result.status}{makespan}, {result.seconds:.1f} s"
    if (aim := result.objective) and aim.name != "makespan" and aim.value is not None:
        makespan += f", {aim.name} {aim.value:,.2f}"
    alone = "" if result.alone is None else f"; alone, {result.alone.makespan or 'no plan'}"
    return f"{result.status}{makespan}, {result.seconds:.1f} s{alone}"
