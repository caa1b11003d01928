"""Planners side by side on PDDL problems, with the executors and the store of dairy studies."""

import hashlib
import json
import os
import shlex
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from dairyplan.anypddl.search import Search
from dairyplan.anypddl.validating import judge_file
from dairyplan.model.errors import InputError, Problem, warn_of
from dairyplan.model.files import StrPath, write_atomic
from dairyplan.model.text import file_stem
from dairyplan.planners.engines.protocol import Attempt
from dairyplan.planners.process.child import Limits
from dairyplan.planners.process.limits import DEFAULT_TIME_LIMIT, check_limits, default_memory_limit
from dairyplan.planners.registry import all_entries, options_for
from dairyplan.report.pddl.comparison import PddlComparison, PddlRow
from dairyplan.running import pddl_planner, plan_pddl
from dairyplan.study.outputs import Outputs
from dairyplan.study.runner import Batch, Listener, check_counts, executor_for
from dairyplan.study.store import FORMAT, Store, write_files
from dairyplan.study.task import Finished, machine_record, own_version
from dairyplan.validate.pddl.files import Pddl, read_pddl
from dairyplan.validate.pddl.result import PddlResult
from dairyplan.validate.pddl.verdict import Change, PddlVerdict
from dairyplan.validate.reading.timeline import parse_timeline


@dataclass(frozen=True)
class _Run:
    name: str
    pddl: Pddl
    planner: str
    planner_version: str
    seed: int
    time_limit: float
    memory_limit: int | None
    anytime: bool
    options: Mapping[str, str]

    @cached_property
    def inputs(self) -> dict[str, Any]:
        """All that decides the result."""
        own = {key: getattr(self, key) for key in list(self.__dataclass_fields__)[2:]}
        texts = {"domain_sha256": self.pddl.domain, "problem_sha256": self.pddl.problem}
        return {"dairyplan": own_version(), **{k: _sha256(t) for k, t in texts.items()}, **own}

    @property
    def key(self) -> str:
        return _sha256(json.dumps(self.inputs, sort_keys=True))

    @property
    def label(self) -> str:
        return f"{self.planner} on {self.name}" + (f", seed {self.seed}" if self.seed else "")

    def run(self, cores: int, cancel: threading.Event) -> Finished:
        memory = self.memory_limit or default_memory_limit()
        attempt = Attempt("", "", self.time_limit, memory, self.seed, self.anytime)
        entry = pddl_planner(self.planner)
        search = Search(entry, self.pddl, attempt, self.options, time.monotonic())
        result = plan_pddl(search, cancel.is_set)
        is_lasting = result.status != "unavailable" and not cancel.is_set()
        return Finished(result, machine_record(cores), is_lasting)

    def failed(self, message: str) -> PddlResult:
        return PddlResult(self.planner, "error", message=message)

    def command(self) -> str:
        words = ["dairyplan", "run", "domain.pddl", "problem.pddl", "--planner", self.planner]
        words += ["--seed", str(self.seed), "--time-limit", f"{self.time_limit:.15g}"]
        words += ["--memory-limit", str(self.memory_limit)] if self.memory_limit else []
        words += [f"--option={key}={value}" for key, value in self.options.items()]
        return shlex.join(words + ["--anytime"] * self.anytime)


class _Store(Store):
    def folder(self, task: Any) -> str:
        name = f"{file_stem(task.pddl.name('problem'))}-{file_stem(task.planner)}"
        return f"runs/{name}-seed{task.seed}-{task.key[:12]}"

    def write(self, folder: Path, task: Any, finished: Finished) -> None:
        result, pddl = finished.result, task.pddl
        texts = {"domain.pddl": pddl.domain, "problem.pddl": pddl.problem, "log.txt": result.log}
        texts |= {"final.plan": result.plan_text()} if result.validator else {}
        record = {"format": FORMAT, "inputs": task.inputs, "command": task.command()}
        record |= {"machine": finished.machine, "result": result.to_json(), "files": list(texts)}
        record["fluents"] = result.verdict and result.verdict.fluents
        write_files(folder, texts, record)

    def read(self, task: Any, record: dict[str, Any], files: dict[str, str]) -> PddlResult:
        stored = record["result"]
        kept = ("planner", "status", "message", "seconds", "peak_memory_mb", "metric")
        result = PddlResult(
            **{key: stored[key] for key in kept},
            actions=parse_timeline(files.get("final.plan", "")).actions,
            validator=stored["validator"] or "",
            log=files["log.txt"],
            rewrites=tuple(stored["rewrites"]),
            winner=stored["winner"] or "",
            warnings=task.pddl.notes,
        )
        if not result.valid:
            return result
        curves = record["fluents"]
        curves = curves and {name: [Change(*each) for each in curves[name]] for name in curves}
        verdict = PddlVerdict(
            result.validator, result.actions, metric=result.metric, fluents=curves
        )
        return replace(result, verdict=verdict)


def compare_pddl(
    domain: StrPath,
    problems: StrPath | Sequence[StrPath],
    planners: Sequence[str] | None = None,
    *,
    plans: Sequence[StrPath] = (),
    out: StrPath | None = None,
    report: StrPath | None = None,
    charts: StrPath | None = None,
    seed: int = 0,
    seeds: int = 1,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: int | None = None,
    anytime: bool = False,
    options: Mapping[str, object] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    progress: Listener | None = None,
) -> PddlComparison:
    """Run each planner on each problem of one domain. The other arguments are as for `compare`."""
    check_limits(time_limit, memory_limit)
    check_counts(seeds, jobs)
    paths = [problems] if isinstance(problems, str | os.PathLike) else problems
    plans = [plans] if isinstance(plans, str | os.PathLike) else plans
    names = [planners] if isinstance(planners, str) else planners
    cases = _cases(domain, paths)
    if not cases or (names is not None and not names and not plans):
        fix = "Give a problem, and at least one planner or plan."
        raise InputError(Problem("there is nothing to compare.", fix))
    if "-" in plans and len(cases) > 1:
        raise InputError(Problem("standard input can be read once only.", "Save it as a file."))
    names = names and [pddl_planner(name).name for name in names]
    store = Outputs(out, report, charts).prepare([domain, *paths, *plans], _Store)
    limits = Limits(time_limit, memory_limit or default_memory_limit())
    rows = [
        PddlRow(name, pddl, PddlResult.of(label, judge_file(pddl, plan, limits)))
        for name, pddl in cases.items()
        for label, plan in _labelled(plans).items()
    ]
    if names is None or names:
        others = {entry.name for entry in all_entries() if not (entry.reads_pddl or names)}
        with closing(executor_for(scheduler, jobs)) as executor:
            versions = {n: v for n, v in executor.planners(names).items() if n not in others}
            runs = [
                _Run(
                    name,
                    pddl,
                    planner,
                    version,
                    each,
                    float(time_limit),
                    memory_limit,
                    anytime,
                    options_for(planner, options or {}),
                )
                for name, pddl in cases.items()
                for planner, version in versions.items()
                for each in range(seed, seed + seeds)
            ]
            batch = Batch(runs, store, retry, progress)
            batch.run(executor)
        for run in runs:
            result, folder, reused = batch.outcome(run)
            rows.append(PddlRow(run.name, run.pddl, result, run.seed, folder, reused))
    order = list(cases)
    rows.sort(key=lambda row: (order.index(row.problem), row.seed is None))
    comparison = PddlComparison(rows)
    _write(comparison, out, report, charts)
    return comparison


def _cases(domain: StrPath, paths: Sequence[StrPath]) -> dict[str, Pddl]:
    """A folder stands for its .pddl files. The domain is passed over, as `*.pddl` brings it in."""
    found = [p for path in map(Path, paths) for p in (sorted(path.glob("*.pddl")) or [path])]
    cases, problems = {}, list[Problem]()
    own = [path for path in found if path.resolve() != Path(domain).resolve()]
    for name, path in _labelled(own).items():
        try:
            cases[name] = read_pddl(domain, path)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    warn_of(dict.fromkeys(note for pddl in cases.values() for note in pddl.notes))
    return cases


def _labelled(paths: Sequence[StrPath]) -> dict[str, StrPath]:
    """By file name, or by what tells their paths apart where two have one name."""
    distinct = list(dict.fromkeys(map(Path, paths)))
    names = [path.name for path in distinct]
    shared = os.path.commonpath([path.absolute() for path in distinct] or [Path()])
    return {p.name if names.count(p.name) == 1 else os.path.relpath(p, shared): p for p in distinct}


def _write(
    comparison: PddlComparison, out: StrPath | None, report: StrPath | None, charts: StrPath | None
) -> None:
    if out:
        for name, text in comparison.files().items():
            write_atomic(Path(out) / name, text)
    if report or charts:
        from dairyplan.report.pddl import pages

        if report:
            pages.write_comparison_page(report, comparison)
        if charts:
            pages.write_comparison_charts(charts, comparison)


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
