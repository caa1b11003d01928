"""Planners and existing plans, side by side."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.files import StrPath
from dairyplan.model.instance import Instance, fold
from dairyplan.model.instance_files import load
from dairyplan.model.plan import Plan
from dairyplan.planners.goal import Goal
from dairyplan.planners.process.limits import DEFAULT_TIME_LIMIT
from dairyplan.report.tables import Comparison, Published, Row
from dairyplan.study.bounds import share_bounds
from dairyplan.study.outputs import Outputs
from dairyplan.study.published import read_published
from dairyplan.study.runner import Listener, Study, named
from dairyplan.study.task import Case, StudySettings
from dairyplan.validate.reading.reader import read_plan
from dairyplan.validate.result import Attained, Result


def compare(
    instances: Instance | StrPath | Sequence[Instance | StrPath],
    planners: Sequence[str] | None = None,
    *,
    plans: Sequence[StrPath] = (),
    published: StrPath | None = None,
    out: StrPath | None = None,
    report: StrPath | None = None,
    charts: StrPath | None = None,
    seed: int = 0,
    seeds: int = 1,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: int | None = None,
    raw: bool = False,
    objective: str | None = None,
    within: int | None = None,
    encoding: str | None = None,
    alone: bool = True,
    options: Mapping[str, object] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    progress: Listener | None = None,
) -> Comparison:
    """Run each planner on each instance, and check each of `plans` against each instance.

    A planner's failure is a row; a wrong input raises `InputError`. The other arguments are those
    of `compare_suite`.

    Args:
        instances: Instances, their files, or the names of bundled examples.
        planners: Names or configurations. By default every installed planner; `()` for none.
        plans: Plan files to set beside the planners' plans. They are not improved.
        published: A CSV file of published figures to show too.
        charts: A folder for the charts as SVG files.
        alone: Give each PDDL planner a second run under the same limits, with no help. It is in
            `Result.alone`.
    """
    sources, plans = listed(instances), listed(plans)
    if not sources or (planners is not None and not planners and not plans):
        fix = "Give an instance, and at least one planner or plan."
        raise InputError(Problem("there is nothing to compare.", fix))
    cases = _cases(sources)
    settings = StudySettings(
        time_limit, memory_limit, raw, dict(options or {}), objective, within, encoding, alone
    )
    outputs = Outputs(out, report, charts)
    study = Study(planners, seed, seeds, settings, jobs, scheduler, retry, outputs)
    given = _read_plans(cases, plans)
    figures = _figures(published, cases) if published else ()

    runs = study.run(cases, [*sources, *plans, published], progress)
    rows: list[Row] = []
    for case in cases:
        own = [row for row in runs if row.result.instance.name == case.name]
        rows += own + _plan_rows(case, given[case.name], own, settings)
    comparison = Comparison(share_bounds(rows), figures)
    outputs.write(comparison, {})
    return comparison


def listed(given: Any) -> Sequence[Any]:
    """One path or instance stands for a list of it."""
    return [given] if isinstance(given, Instance | str | os.PathLike) else list(given)


def _cases(sources: Sequence[Instance | StrPath]) -> list[Case]:
    """Instances that share a name, as edited copies do, go by their files instead."""
    distinct = [s for number, s in enumerate(sources) if s not in sources[:number]]
    loaded = [source if isinstance(source, Instance) else load(source) for source in distinct]
    names = [fold(instance.name) for instance in loaded]
    cases: list[Case] = []
    for number, (source, instance) in enumerate(zip(distinct, loaded, strict=True), 1):
        name = instance.name
        if names.count(fold(name)) > 1:
            name = f"{name} ({number})" if isinstance(source, Instance) else str(source)
        while name in (case.name for case in cases):
            name += f" ({number})"
        cases.append(Case(instance, name))
    return cases


def _figures(path: StrPath, cases: Sequence[Case]) -> tuple[Published, ...]:
    names = {fold(case.name): case.name for case in cases}
    figures = tuple(
        replace(figure, instance=names[fold(figure.instance)])
        for figure in read_published(path)
        if fold(figure.instance) in names
    )
    if not figures:
        warnings.warn(f"{path} has no figure for {', '.join(names.values())}.", stacklevel=3)
    return figures


def _read_plans(cases: Sequence[Case], paths: Sequence[StrPath]) -> dict[str, dict[str, Plan]]:
    """By instance, then by the plan's file name, or its path where two have one name."""
    distinct = list(dict.fromkeys(map(str, paths)))
    if "-" in distinct and len(cases) > 1:
        fix = "Save the plan as a file."
        raise InputError(Problem("standard input can be read for one instance only.", fix))
    names = [Path(path).name for path in distinct]
    labels = [n if names.count(n) == 1 else p for p, n in zip(distinct, names, strict=True)]
    labels = ["standard input" if label == "-" else label for label in labels]
    return {
        case.name: {
            label: read_plan(path, case.instance)
            for label, path in zip(labels, distinct, strict=True)
        }
        for case in cases
    }


def _plan_rows(
    case: Case, plans: Mapping[str, Plan], runs: Sequence[Row], settings: StudySettings
) -> list[Row]:
    from dairyplan import assess

    rows: list[Row] = []
    for label, plan in plans.items():
        unbounded = all(row.result.lower_bound is None for row in (*runs, *rows))
        result = assess(
            case.instance,
            plan,
            bound=unbounded,
            time_limit=settings.time_limit,
            memory_limit=settings.memory_limit,
        )
        aim = attained(result, runs, settings)
        rows.append(Row(replace(named(result, case), planner=label, objective=aim)))
    return rows


def attained(result: Result, runs: Sequence[Row], settings: StudySettings) -> Attained | None:
    """A given plan's value for the study's objective, under the deadline that the runs had."""
    if result.verdict is None or not result.valid:
        return None
    goal = Goal.of(result.instance, settings.objective)
    name, value = goal.objective, goal.value(result.verdict)
    deadlines = (row.result.objective.within for row in runs if row.result.objective)
    return Attained(name, value, within=next(deadlines, settings.within))
