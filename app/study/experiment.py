"""An experiment: configurations on a suite of problems, with a paper's tables and plots."""

import json
import shlex
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dairyplan.anypddl.judge import checked_epsilon
from dairyplan.anypddl.validating import judge_file
from dairyplan.model.errors import InputError, Problem, warn_of
from dairyplan.model.files import StrPath, read_text, write_atomic
from dairyplan.model.instance_files import load
from dairyplan.planners.process.child import Limits
from dairyplan.planners.process.limits import DEFAULT_TIME_LIMIT, default_memory_limit, usable_cores
from dairyplan.report.tables.runs import RunRow
from dairyplan.report.tables.suite import SuiteComparison
from dairyplan.study.compare import attained, listed
from dairyplan.study.outputs import Outputs
from dairyplan.study.pddl_task import PddlCase, served
from dairyplan.study.published import read_reference
from dairyplan.study.runner import Listener, Study
from dairyplan.study.store import FORMAT, StoredRun
from dairyplan.study.suite import (
    MANIFEST,
    Member,
    distinct_names,
    find_members,
    find_plans,
    natural,
)
from dairyplan.study.task import Case, StudySettings
from dairyplan.validate.pddl.files import read_pddl
from dairyplan.validate.pddl.result import PddlResult
from dairyplan.validate.reading.reader import read_plan
from dairyplan.validate.result import Result

_RECORDED = (
    "problem",
    "domain",
    "planner",
    "seed",
    "sign",
    "time_limit",
    "configuration",
    "folder",
)


def compare_suite(
    suite: StrPath | Sequence[StrPath],
    planners: Sequence[str] | None = None,
    *,
    plans_dirs: Mapping[str, StrPath] | None = None,
    reference: StrPath | None = None,
    out: StrPath | None = None,
    report: StrPath | None = None,
    charts: StrPath | None = None,
    seed: int = 0,
    seeds: int = 1,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: int | None = None,
    anytime: bool = False,
    epsilon: float | None = None,
    repair: bool = True,
    improve: bool = False,
    raw: bool = False,
    objective: str | None = None,
    within: int | None = None,
    encoding: str | None = None,
    options: Mapping[str, object] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    progress: Listener | None = None,
) -> SuiteComparison:
    """Run each configuration on every problem of a suite. One that cannot be read is a row.

    Args:
        suite: Folders, which are searched for PDDL problems and dairy instances, or such files.
        planners: Names, or configurations such as `fast=kairos:search=ff`. By default every
            installed planner that can take one of the problems.
        plans_dirs: By the name of its column, a folder of plans that another planner made.
        reference: A CSV file of the best known values: `domain`, `problem` and `value`.
        out: A folder for every run, the tables and the plots. The same call then resumes.
        report: An HTML page to write.
        charts: A folder for the plots, in place of `plots` in `out`.
        seed: The first seed.
        seeds: How many seeds each run is made with.
        time_limit: Seconds of wall clock for each run.
        memory_limit: Megabytes for each run.
        anytime: For PDDL: search on for a better metric until the time limit.
        epsilon: For PDDL: the least gap between steps that depend on each other.
        repair: For PDDL: whether a planner's steps that coincide may be set just apart.
        improve: For PDDL: improve each planner's plan too. Scores stay those of the raw plans.
        raw: For dairies: do not improve the plans.
        objective: For dairies: what to make least.
        within: For dairies: the deadline in days.
        encoding: For dairies: which PDDL a PDDL planner gets.
        options: Settings for every planner. A key `lpg.flags` is for that planner alone.
        jobs: How many runs go on at once. By default one a core.
        scheduler: The address of a Dask scheduler, whose workers make the runs.
        retry: Make stored runs again if they ended in an error or at a limit.
        progress: Told when a run ends, and twice a second.
    """
    aims = (raw, dict(options or {}), objective, within, encoding, False)
    settings = StudySettings(time_limit, memory_limit, *aims, anytime, epsilon, repair, improve)
    members = find_members(listed(suite))
    _refuse_unused(members, settings)
    problems = [_read(member, f"{member.domain}/{member.name}") for member in members]
    outputs = Outputs(out, report, charts)
    study = Study(planners, seed, seeds, settings, jobs, scheduler, retry, outputs)
    experiment = _Experiment(study, problems, (), plans_dirs or {}, reference)
    return experiment.run(progress, is_suite=True)


def compare_pddl(
    domain: StrPath,
    problems: StrPath | Sequence[StrPath],
    planners: Sequence[str] | None = None,
    *,
    plans: Sequence[StrPath] = (),
    plans_dirs: Mapping[str, StrPath] | None = None,
    reference: StrPath | None = None,
    out: StrPath | None = None,
    report: StrPath | None = None,
    charts: StrPath | None = None,
    seed: int = 0,
    seeds: int = 1,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: int | None = None,
    anytime: bool = False,
    epsilon: float | None = None,
    repair: bool = True,
    improve: bool = False,
    options: Mapping[str, object] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    progress: Listener | None = None,
) -> SuiteComparison:
    """Run each configuration on each problem of one domain.

    A file that cannot be read raises `InputError`. The other arguments are those of
    `compare_suite`.

    Args:
        domain: The PDDL domain file.
        problems: Problem files. A folder stands for its `.pddl` files.
        plans: Plan files, each of which is judged against each problem.
    """
    settings = StudySettings(time_limit, memory_limit, False, dict(options or {}))
    settings = replace(settings, anytime=anytime, epsilon=epsilon, repair=repair, improve=improve)
    found = (
        file
        for path in map(Path, listed(problems))
        for file in sorted(path.glob("*.pddl"), key=lambda p: natural(p.name)) or [path]
    )
    paths = [path for path in dict.fromkeys(found) if path.resolve() != Path(domain).resolve()]
    read = [
        _read(Member("", name, path, Path(domain)), name)
        for name, path in zip(distinct_names(paths), paths, strict=True)
    ]
    if faults := [fault for problem in read for fault in problem.faults]:
        raise InputError(*dict.fromkeys(faults))
    if "-" in listed(plans) and len(read) > 1:
        raise InputError(Problem("standard input can be read once only.", "Save it as a file."))
    outputs = Outputs(out, report, charts)
    study = Study(planners, seed, seeds, settings, jobs, scheduler, retry, outputs)
    experiment = _Experiment(study, read, listed(plans), plans_dirs or {}, reference)
    return experiment.run(progress, is_suite=False)


def read_experiment(
    folder: StrPath,
    *,
    reference: StrPath | None = None,
    out: StrPath | None = None,
    report: StrPath | None = None,
    charts: StrPath | None = None,
) -> SuiteComparison:
    """Make an experiment's tables again from its folder. It needs no planner and no problem file.

    Args:
        folder: The `out` of `compare_suite` or `compare_pddl`. Runs that it lacks are left out.
        reference: A CSV file of best known values, in place of those that the experiment had.
        out: A folder for the tables and the plots.
        report: An HTML page to write.
        charts: A folder for the plots, in place of `plots` in `out`.
    """
    manifest, rows, missing = _manifest(Path(folder)), [], 0
    outputs = Outputs(out, report, charts)
    outputs.check([reference] if reference else [])
    for entry in manifest["rows"]:
        try:
            stored = entry["folder"] and StoredRun.open(Path(folder) / entry["folder"])
        except InputError:
            missing += 1
            continue
        own = {"figures": stored.figures, "load": stored.load} if stored else {}
        rows.append(RunRow(**entry | own, reused=bool(stored)))
    if not rows:
        fix = "Give the command that made it again: it resumes."
        raise InputError(Problem("none of its runs has ended.", fix, str(folder)))
    if missing:
        warn_of([f"{folder}: runs that are missing or damaged, and are left out: {missing}."])
    known = read_reference(reference, rows) if reference else manifest["reference"]
    return _finished(rows, known, outputs, manifest["is_suite"])


def _manifest(folder: Path) -> dict[str, Any]:
    fix = "Give the --out folder of a compare with --suite or --domain."
    if not (folder / MANIFEST).is_file():
        raise InputError(Problem(f"this folder has no {MANIFEST}.", fix, str(folder)))
    try:
        manifest = dict(json.loads(read_text(folder / MANIFEST)))
        if manifest["format"] > FORMAT:
            raise InputError(Problem("its format is too new.", "Upgrade dairyplan.", str(folder)))
        for entry in manifest["rows"]:
            RunRow(**{"figures": {}} | entry)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError):
        fix = "Give the command that made it again: stored runs are not repeated."
        raise InputError(Problem("this file is damaged.", fix, str(folder / MANIFEST))) from None
    return manifest


@dataclass(frozen=True)
class _Problem:
    """A member as it was read. One with `faults` has no case."""

    member: Member
    label: str
    case: Case | PddlCase | None = None
    faults: Sequence[Problem] = ()

    def row(self, planner: str, figures: Mapping[str, Any], **more: Any) -> RunRow:
        pddl = self.case.pddl if isinstance(self.case, PddlCase) else None
        sign = pddl.task.sign if pddl else 1
        return RunRow(
            self.label, self.member.domain, planner, figures, sign=sign, pddl=pddl, **more
        )

    def without_plan(self, planner: str, outcome: str, message: str, **more: Any) -> RunRow:
        status = "error" if outcome in ("unreadable", "invalid") else outcome
        figures = PddlResult(planner, "error", message=message).to_json()
        return self.row(planner, figures | {"status": status, "outcome": outcome}, **more)

    @property
    def fault(self) -> str:
        more = f" (and {len(self.faults) - 1} more)" if len(self.faults) > 1 else ""
        return f"{self.faults[0]}{more}"


def _read(member: Member, label: str) -> _Problem:
    try:
        if member.is_dairy:
            return _Problem(member, label, Case(load(member.path), label))
        if member.domain_file is None:
            fix = "Put domain.pddl beside it or above it."
            raise InputError(Problem("no domain file was found.", fix, str(member.path)))
        pddl = read_pddl(member.domain_file, member.path)
    except InputError as error:
        return _Problem(member, label, faults=error.problems)
    named = replace(member, domain=member.domain or pddl.name("domain"))
    return _Problem(named, label, PddlCase(pddl, label))


def _refuse_unused(members: Sequence[Member], settings: StudySettings) -> None:
    kinds = {member.is_dairy for member in members}
    for_dairies = {"--raw": settings.raw, "--objective": settings.objective}
    for_dairies |= {"--within": settings.within is not None, "--encoding": settings.encoding}
    for_pddl = {"--anytime": settings.anytime, "--epsilon": settings.epsilon}
    for_pddl |= {"--no-repair": not settings.repair, "--improve": settings.improve}
    for is_dairy, flags, what in (
        (True, for_dairies, "dairy instances"),
        (False, for_pddl, "PDDL"),
    ):
        for flag in (flag for flag, value in flags.items() if value and is_dairy not in kinds):
            message = f"this is for {what}, and the suite has none."
            raise InputError(Problem(message, "Leave it out.", place=flag))


@dataclass(frozen=True)
class _Experiment:
    study: Study
    problems: Sequence[_Problem]
    plans: Sequence[StrPath]
    plans_dirs: Mapping[str, StrPath]
    reference: StrPath | None

    def run(self, progress: Listener | None, is_suite: bool) -> SuiteComparison:
        study, problems = self.study, self.problems
        if not problems or not (study.has_planners or self.plans or self.plans_dirs):
            fix = "Give a problem, and at least one planner or plan."
            raise InputError(Problem("there is nothing to compare.", fix))
        pddls = (p.case.pddl for p in problems if isinstance(p.case, PddlCase))
        warn_of(dict.fromkeys(note for pddl in pddls for note in pddl.notes))
        blanks = [problem.row("", {}) for problem in problems]
        known = read_reference(self.reference, blanks) if self.reference else {}
        files = [f for p in problems for f in (p.member.path, p.member.domain_file) if f]
        inputs = [*dict.fromkeys(files), *self.plans, self.reference]
        cases = [problem.case for problem in problems if problem.case]
        with study.batch(cases, inputs, progress) as batch:
            given = self._given_rows([column.name for column in batch.columns])
            planned = [pair for problem in problems for pair in self._planned(problem, batch)]
            order = {problem.label: number for number, problem in enumerate(problems)}
            planned += ((row, None) for row in given)
            planned.sort(key=lambda pair: order[pair[0].problem])
            self._write_manifest([row for row, _ in planned], known, is_suite)
            batch.run()
        rows = []
        for row, task in planned:
            if task is not None:
                done, folder, reused = batch.outcome(task)
                row = replace(
                    row, figures=done.figures, load=done.load, folder=folder, reused=reused
                )
            rows.append(row)
        return _finished(rows, known, study.outputs, is_suite)

    def _planned(self, problem: _Problem, batch: Any) -> list[tuple[RunRow, Any]]:
        """A row for each configuration and seed, with the task that will fill it, if any."""
        planned: list[tuple[RunRow, Any]] = []
        settings = self.study.settings
        for column in batch.columns:
            given = {"planner": column.planner, "options": column.over(settings.options)}
            for seed in self.study.all_seeds:
                more = {"seed": seed, "time_limit": settings.time_limit, "configuration": given}
                if task := batch.task(problem.case, column, seed):
                    row = problem.row(column.name, {}, folder=batch.folder(task), **more)
                elif problem.faults:
                    row = problem.without_plan(column.name, "unreadable", problem.fault, **more)
                else:
                    message = f"{column.planner} plans dairy instances and reads no PDDL."
                    row = problem.without_plan(column.name, "unsupported", message, **more)
                planned.append((row, task))
        return planned

    def _given_rows(self, taken: Sequence[str]) -> list[RunRow]:
        """The plans that were not made here, judged as they are written."""
        paths = list(dict.fromkeys(map(Path, self.plans)))
        members = [problem.member for problem in self.problems]
        columns = {name: find_plans(folder, members) for name, folder in self.plans_dirs.items()}
        for name in columns.keys() & set(taken):
            message = f"two columns are called {name!r}."
            raise InputError(Problem(message, "Choose another name.", place="--plans-dir"))
        for name, path in zip(distinct_names(paths), paths, strict=True):
            columns[name] = dict.fromkeys(members, path)
        wanted = [
            (p, name, own.get(p.member)) for p in self.problems for name, own in columns.items()
        ]
        pool = ThreadPoolExecutor(self.study.jobs or usable_cores())
        try:
            return list(pool.map(lambda each: self._judged(*each), wanted))
        finally:
            pool.shutdown(cancel_futures=True)

    def _judged(self, problem: _Problem, name: str, plan: Path | None) -> RunRow:
        case, settings = problem.case, self.study.settings
        if case is None:
            return problem.without_plan(name, "unreadable", problem.fault)
        if plan is None:
            return problem.without_plan(name, "no-plan", f"{self.plans_dirs[name]} has no plan.")
        limits = Limits(settings.time_limit, settings.memory_limit or default_memory_limit())
        result: PddlResult | Result
        try:
            if isinstance(case, PddlCase):
                gap = checked_epsilon(settings.epsilon)
                result = PddlResult.of(name, judge_file(case.pddl, plan, limits, gap, served))
            else:
                result = Result.of_plan(case.instance, read_plan(plan, case.instance))
                result = replace(result, objective=attained(result, (), settings))
        except InputError as error:
            if name not in self.plans_dirs:
                raise
            return problem.without_plan(name, "invalid", str(error))
        return problem.row(name, result.to_json(), load=lambda: result)

    def _write_manifest(
        self, rows: Sequence[RunRow], known: Mapping[str, float], is_suite: bool
    ) -> None:
        """Before any run, so that the tables of an unfinished experiment can be made too."""
        if not (out := self.study.outputs.out):
            return
        entries = [
            {key: getattr(row, key) for key in _RECORDED}
            | ({} if row.folder else {"figures": row.figures})
            for row in rows
        ]
        origin = {"argv": shlex.join(sys.argv), "working_folder": str(Path.cwd())}
        manifest = {"format": FORMAT, **origin, "is_suite": is_suite, "reference": known}
        write_atomic(Path(out) / MANIFEST, json.dumps(manifest | {"rows": entries}) + "\n")


def _finished(
    rows: Sequence[RunRow], known: Mapping[str, float], outputs: Outputs, is_suite: bool
) -> SuiteComparison:
    """A valid plan beats a proof that there is none."""
    solved = {row.problem for row in rows if row.valid}
    refuted = {"status": "no-plan", "outcome": "no-plan"}
    refuted["message"] = "It called the problem unsolvable, but another row has a valid plan."
    rows = [
        replace(row, figures={**row.figures, **refuted})
        if row.outcome == "infeasible" and row.problem in solved
        else row
        for row in rows
    ]
    comparison = SuiteComparison(rows, known, with_plans=not is_suite)
    outputs.write_experiment(comparison)
    return comparison
