"""`dairyplan tradeoff`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

import dairyplan
from dairyplan.cli import common
from dairyplan.planners.process.limits import DEFAULT_TIME_LIMIT


def tradeoff(
    instance: common.InstanceArgument,
    objective: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="What to set against the makespan: cost, co2 or freshness.",
            show_default="the instance's, else the first of these that it has data for",
        ),
    ] = None,
    within: Annotated[
        int | None, typer.Option(metavar="DAYS", help="The last deadline to try.")
    ] = None,
    planner: Annotated[str, typer.Option(metavar="NAME", help="The planner to use.")] = "milp",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write each deadline's plan, and the curve as SVG."),
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="Wall clock for all deadlines together.")
    ] = DEFAULT_TIME_LIMIT,
    memory_limit: common.MemoryLimitOption = None,
    seed: common.SeedOption = 0,
    jobs: common.JobsOption = None,
    report: common.ReportOption = None,
    charts: common.ChartsOption = None,
    json: common.JsonOption = False,
) -> None:
    """Show what each further day is worth: the best value for each deadline."""
    from dairyplan.report.tables.tradeoff import deadline_of
    from dairyplan.report.text.result import result_text
    from dairyplan.report.tradeoff import tradeoff_text, write_tradeoff_chart, write_tradeoff_report

    common.check_outputs([report], [instance])
    loaded = dairyplan.load(instance)
    with common.run_progress(time_limit) as progress:
        results = dairyplan.tradeoff(
            loaded,
            objective,
            planner=planner,
            within=within,
            time_limit=time_limit,
            memory_limit=memory_limit,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    if results[0].valid:
        for result in results:
            if out is not None and result.plan is not None:
                path = out / f"within-{deadline_of(result)}.plan"
                dairyplan.write_plan(result.plan, loaded, path)
        for folder in {out, charts} - {None}:
            common.say(f"Wrote {write_tradeoff_chart(folder or '', results)}")
        if report is not None:
            write_tradeoff_report(report, results)
            common.say(f"Wrote {report}")
    if json:
        common.print_json([result.to_json() for result in results])
    if not results[0].valid:
        common.say(result_text(results[0]))
        missing = results[0].status == "unavailable"
        raise typer.Exit(common.WRONG_INPUT if missing else common.FAILED)
    if not json:
        common.show(tradeoff_text(results, shutil.get_terminal_size((120, 24)).columns).rstrip())
    if not (json or out or charts or report):
        common.say("Add --report FILE.html to see the curve, or --out DIR to keep the plans.")
