"""`dairyplan sweep`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from dairyplan.cli import common, studies
from dairyplan.model.errors import InputError, Problem
from dairyplan.model.text import quoted


def sweep(
    instance: common.InstanceArgument,
    vary: Annotated[
        list[str],
        typer.Option(
            "--vary",
            metavar="KEY=A,B,...",
            help="A dotted path and its values, such as sites.f1.fleet.t1=+0,+1 or"
            " 'sites.*.demand.*=+0%,+20%'. Repeat it for a grid.",
        ),
    ],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help=studies.OUT_HELP)],
    planners: Annotated[
        list[str] | None,
        typer.Option(
            "--planners",
            "--planner",
            metavar="A,B",
            help="The planners to run at each point.",
            show_default="milp",
        ),
    ] = None,
    format: studies.FormatOption = None,
    as_json: common.JsonOption = False,
    report: common.ReportOption = None,
    charts: common.ChartsOption = None,
    seeds: studies.SeedsOption = 1,
    seed: common.SeedOption = 0,
    time_limit: common.TimeLimitOption = 60,
    memory_limit: common.MemoryLimitOption = None,
    raw: common.RawOption = False,
    option: common.SettingsOption = None,
    jobs: studies.RunsAtOnceOption = None,
    scheduler: studies.SchedulerOption = None,
    retry: studies.RetryOption = False,
    config: common.ConfigOption = None,
) -> None:
    """Ask what if: plan an instance over a grid of values, with a table and a chart."""
    from dairyplan.study.outputs import SWEEP_CHART
    from dairyplan.study.sweep import sweep as run

    format = studies.chosen_format(format, as_json)
    with studies.watching(out) as progress:
        comparison = run(
            instance,
            _parse_vary(vary),
            studies.planner_names(planners or ["milp"]),
            out=out,
            report=report,
            charts=charts,
            seed=seed,
            seeds=seeds,
            time_limit=time_limit,
            memory_limit=memory_limit,
            raw=raw,
            options=common.parse_settings(option),
            jobs=jobs,
            scheduler=scheduler,
            retry=retry,
            progress=progress,
        )
    studies.present(comparison, format, out, out / SWEEP_CHART, report, charts)
    raise typer.Exit(common.OK if any(r.valid for r in comparison.results) else common.FAILED)


def _parse_vary(flags: Sequence[str]) -> dict[str, list[str]]:
    vary: dict[str, list[str]] = {}
    for flag in flags:
        # The last `=`, since an id in the key may hold one.
        key, _, values = flag.rpartition("=")
        if not key.strip():
            fix = "Write it as KEY=A,B,..., such as sites.f1.fleet.t1=2,3,4."
            raise InputError(Problem(f"{quoted(flag)} has no key and values.", fix, place="--vary"))
        if key.strip() in vary:
            fix = "Give all its values in one --vary, with commas between them."
            raise InputError(Problem(f"{quoted(key)} is given twice.", fix, place="--vary"))
        vary[key.strip()] = values.split(",")
    return vary
