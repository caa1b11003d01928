"""Making a study's runs: those that are not stored yet, as many at once as there are cores."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any

from dairyplan.model.consistency import missing_data
from dairyplan.model.errors import InputError, Problem
from dairyplan.planners.configurations import Configuration, configurations
from dairyplan.planners.registry import PORTFOLIO, known_entries
from dairyplan.report.tables import Row
from dairyplan.study.executor import Executor, Local, Running
from dairyplan.study.outputs import Outputs, writing
from dairyplan.study.store import RunStore, StoredRun
from dairyplan.study.task import FAILURES, Case, FinishedTask, Runnable, StudySettings, StudyTask
from dairyplan.validate.result import Result

MAX_RUNS = 100_000

_POLL_SECONDS = 0.02
_TELL_SECONDS = 0.5


@dataclass(frozen=True)
class StudyProgress:
    """Told when a run ends, and twice a second. `done` includes the `reused` stored runs."""

    done: int
    total: int
    reused: int
    running: tuple[str, ...] = ()
    finished: str = ""
    """The run that has just ended, if any, and how."""


Listener = Callable[[StudyProgress], None]


@dataclass(frozen=True)
class Study:
    """Every configuration on every case with every seed. A case is a dairy or a PDDL problem."""

    planners: Sequence[str] | None
    seed: int
    seeds: int
    settings: StudySettings
    jobs: int | None
    scheduler: str | None
    retry: bool
    outputs: Outputs

    def __post_init__(self) -> None:
        for flag, count in (("--seeds", self.seeds), ("--jobs", self.jobs)):
            if count is not None and count < 1:
                raise InputError(Problem(f"{count} is too few.", "Give 1 or more.", place=flag))

    @property
    def has_planners(self) -> bool:
        return self.planners is None or bool(self.planners)

    @property
    def all_seeds(self) -> range:
        return range(self.seed, self.seed + self.seeds)

    def run(
        self, cases: Sequence[Case], inputs: Sequence[object], progress: Listener | None
    ) -> list[Row]:
        """A row for each run on these dairies."""
        with self.batch(cases, inputs, progress) as batch:
            batch.run()
        return [batch.row(task) for task in batch.tasks.values()]

    @contextmanager
    def batch(
        self, cases: Sequence[Any], inputs: Sequence[object], progress: Listener | None
    ) -> Iterator["Batch"]:
        """The runs, ready to be made. No output may replace a file among the `inputs`."""
        dairies, objective = (
            [case for case in cases if isinstance(case, Case)],
            self.settings.objective,
        )
        for case in dairies if objective else ():
            if lacking := missing_data(case.instance, objective or ""):
                raise InputError(Problem(*lacking, case.label, place="--objective"))
        names = [self.planners] if isinstance(self.planners, str) else self.planners
        columns = None if names is None else configurations(names)
        if not dairies:
            _check_for_pddl(columns, self.settings.options, self.scheduler is None)
        self.outputs.check([source for source in inputs if isinstance(source, str | os.PathLike)])
        scheduler = self.scheduler if self.has_planners else None
        with closing(executor_for(scheduler, self.jobs)) as executor:
            asked = None if columns is None else list(dict.fromkeys(c.planner for c in columns))
            versions = {name.lower(): v for name, v in executor.planners(asked).items()}
            if columns is None:
                columns = [Configuration(n, n) for n in versions if dairies or reads_pddl(n)]
            columns = [one for column in columns for one in self._by_encoding(column)]
            tasks = self._tasks(cases, columns, versions)
            yield Batch(columns, tasks, executor, self.outputs.store(), self.retry, progress)

    def _by_encoding(self, column: Configuration) -> list[Configuration]:
        """With both encodings, a PDDL planner has a column for each."""
        names = self.settings.encodings
        if len(names) < 2 or not reads_pddl(column.planner):
            return [replace(column, encoding=next(iter(names), None))]
        options = column.over(self.settings.options)
        return [Configuration(f"{column.name}-{n}", column.planner, options, n) for n in names]

    def _tasks(
        self, cases: Sequence[Any], columns: Sequence[Configuration], versions: Mapping[str, str]
    ) -> dict[tuple[int, str, int], Any]:
        if (runs := len(cases) * len(columns) * self.seeds) > MAX_RUNS:
            message = f"that is {runs:,} runs, and one command makes at most {MAX_RUNS:,}."
            raise InputError(Problem(message, "Use fewer seeds, planners or values."))
        own = {
            c.name: replace(
                self.settings, options=c.over(self.settings.options), encoding=c.encoding
            )
            for c in columns
        }
        readers = {column.name for column in columns if reads_pddl(column.planner)}
        return {
            (id(case), c.name, seed): case.task(c, versions[c.planner], seed, own[c.name])
            for case in cases
            for c in columns
            if isinstance(case, Case) or c.name in readers
            for seed in self.all_seeds
        }


def reads_pddl(planner: str) -> bool:
    """A planner that only a cluster's workers know is taken to."""
    entry = known_entries().get(planner)
    return entry is None or entry.reads_pddl or planner == PORTFOLIO


def _check_for_pddl(
    columns: Sequence[Configuration] | None, options: Mapping[str, object], is_here: bool
) -> None:
    """Refuse a planner that reads no PDDL, and an option that no planner takes."""
    from dairyplan.running import check_options, members, pddl_planner

    if columns is None:
        check_options(members(pddl_planner(PORTFOLIO)), options if is_here else {})
        return
    known = [c for c in columns if is_here or c.planner in known_entries()]
    entries = {column.name: members(pddl_planner(column.planner)) for column in known}
    for column in known:
        scoped = {key: "" for key in options if key.lower().startswith(f"{column.name.lower()}.")}
        check_options(entries[column.name], column.over(scoped))
    shared = {k: "" for k in options if k.partition(".")[0].lower() not in map(str.lower, entries)}
    if len(known) == len(columns):
        check_options([entry for own in entries.values() for entry in own], shared)


def executor_for(scheduler: str | None, jobs: int | None) -> Executor:
    if scheduler is None:
        return Local(jobs)
    from dairyplan.study.cluster import Cluster

    return Cluster(scheduler, jobs)


class Batch:
    """Results are held by key, so no run can give two rows or be made twice."""

    def __init__(
        self,
        columns: Sequence[Configuration],
        tasks: Mapping[tuple[int, str, int], Any],
        executor: Executor,
        store: RunStore | None,
        retry: bool,
        progress: Listener | None,
    ) -> None:
        self.columns, self.tasks, self._executor = columns, tasks, executor
        self._store, self._progress, self._told = store, progress, 0.0
        self._tasks: dict[str, Runnable] = {task.key: task for task in tasks.values()}
        stored = {key: store.look_up(task) for key, task in self._tasks.items()} if store else {}
        self._results = {
            key: found
            for key, found in stored.items()
            if found is not None and not (retry and found.figures["status"] in FAILURES)
        }
        self._reused = set(self._results)
        self._kept = set(self._results)
        self._running: dict[str, Running] = {}

    def task(self, case: object, column: Configuration, seed: int) -> Any:
        """None if the planner cannot take the case."""
        return self.tasks.get((id(case), column.name, seed))

    def folder(self, task: Runnable) -> str | None:
        """Where the run is, or will be, kept."""
        return self._store.folder(task) if self._store else None

    def run(self) -> None:
        """Make the runs that are not stored."""
        executor = self._executor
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
            self._results[key] = finished
            if self._store and key in self._kept and not isinstance(task, StudyTask):
                # Thousands of logs need not stay in memory.
                self._results[key] = self._store.look_up(task) or finished
            del self._running[key]
            self._tell(f"{task.label}: {_outcome(finished.result)}")
        return bool(ended)

    def _tell(self, finished: str = "") -> None:
        self._told = time.monotonic()
        if self._progress is not None and self._tasks:
            running = tuple(self._tasks[key].label for key in self._running)
            counts = (len(self._results), len(self._tasks), len(self._reused))
            self._progress(StudyProgress(*counts, running, finished))

    def outcome(self, task: Runnable) -> tuple[StoredRun | FinishedTask, str | None, bool]:
        """The run, the folder that keeps it, and whether it was there already."""
        folder = self.folder(task) if task.key in self._kept else None
        return self._results[task.key], folder, task.key in self._reused

    def row(self, task: StudyTask) -> Row:
        (done, folder, reused), case = self.outcome(task), task.case
        result = replace(done.load(), planner=task.column)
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
    word = "days taken" if isinstance(result, Result) and result.instance.start_date else "makespan"
    makespan = f", {word} {result.makespan}" if result.valid else ""
    if not isinstance(result, Result):
        return f"{result.outcome}{makespan}, {result.seconds:.1f} s"
    if (aim := result.objective) and aim.name != "makespan" and aim.value is not None:
        makespan += f", {aim.name} {aim.value:,.2f}"
    alone = "" if result.alone is None else f"; alone, {result.alone.makespan or 'no plan'}"
    return f"{result.status}{makespan}, {result.seconds:.1f} s{alone}"
