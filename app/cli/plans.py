"""The commands that make, check and improve plans."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

import dairyplan
from dairyplan.cli import any_pddl
from dairyplan.cli.common import (
    FAILED,
    OK,
    WRONG_INPUT,
    ChartsOption,
    ConfigOption,
    EncodingOption,
    EpsilonOption,
    InstanceArgument,
    JobsOption,
    JsonOption,
    MemoryLimitOption,
    ObjectiveOption,
    PlanArgument,
    RawOption,
    ReportOption,
    SeedOption,
    SettingsOption,
    TimeLimitOption,
    WithinOption,
    check_outputs,
    parse_settings,
    print_json,
    run_progress,
    say,
    show,
)
from dairyplan.model.errors import InputError, Problem
from dairyplan.planners.process.limits import DEFAULT_TIME_LIMIT

if TYPE_CHECKING:
    from dairyplan.model.instance import Instance
    from dairyplan.validate.result import Result

_OUT = typer.Option("--out", metavar="PLAN", help="Write the plan: .plan, .csv, .xlsx or .json.")
_PddlPlan = Annotated[
    str | None, typer.Argument(metavar="[PLAN]", help="For PDDL, give DOMAIN PROBLEM PLAN.")
]
_ORDERS_ONLY = (
    "With orders and no demand, the shortest plan makes everything early: "
    "--objective freshness or --objective cost is probably what you want."
)


def solve(
    instance: InstanceArgument,
    planner: Annotated[
        str, typer.Option(metavar="NAME", help="`dairyplan planners` lists them.")
    ] = "milp",
    out: Annotated[Path | None, _OUT] = None,
    objective: ObjectiveOption = None,
    within: WithinOption = None,
    best_effort: Annotated[
        bool, typer.Option("--best-effort", help="Put off as few tonnes of orders as it takes.")
    ] = False,
    out_instance: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the instance with late orders on their new dates."
        ),
    ] = None,
    gap: Annotated[
        str | None,
        typer.Option(metavar="N|N%", help="Stop this near the bound: 1 for a day, or 2%."),
    ] = None,
    keep: Annotated[
        Path | None,
        typer.Option(metavar="PLAN", help="Change this plan as little as it takes to be valid."),
    ] = None,
    change_cost: Annotated[
        float | None,
        typer.Option(metavar="C", help="With --keep: make each change that gains more than C."),
    ] = None,
    freeze: Annotated[
        int | None,
        typer.Option(metavar="DAYS", help="With --keep: change nothing that starts before then."),
    ] = None,
    encoding: EncodingOption = None,
    alone: Annotated[
        bool,
        typer.Option("--alone", help="One call of a PDDL planner on the whole, with no help."),
    ] = False,
    raw: RawOption = False,
    time_limit: TimeLimitOption = DEFAULT_TIME_LIMIT,
    memory_limit: MemoryLimitOption = None,
    seed: SeedOption = 0,
    jobs: JobsOption = None,
    option: SettingsOption = None,
    config: ConfigOption = None,
    report: ReportOption = None,
    charts: ChartsOption = None,
    json: JsonOption = False,
) -> None:
    """Plan an instance, improve the plan, check it and report."""
    _check_outputs(out, [report, out_instance], [instance, *([str(keep)] if keep else [])])
    if out_instance is not None:
        _check_out_instance(out_instance, best_effort)
    loaded = dairyplan.load(instance)
    with run_progress(time_limit) as progress:
        result = dairyplan.solve(
            loaded,
            planner,
            time_limit=time_limit,
            memory_limit=memory_limit,
            seed=seed,
            raw=raw,
            jobs=jobs,
            options=parse_settings(option),
            progress=progress,
            objective=objective,
            within=within,
            gap=gap,
            best_effort=best_effort,
            encoding=encoding,
            alone=alone,
            keep=None if keep is None else dairyplan.read_plan(keep, loaded),
            change_cost=change_cost,
            freeze=freeze,
        )
    if result.valid and out_instance is not None:
        dairyplan.save_instance(result.instance, out_instance)
        say(f"Wrote {out_instance}")
    if result.valid and objective is None and _wants_an_objective(loaded):
        result = replace(result, message=f"{result.message} {_ORDERS_ONLY}".strip())
    _finish(result, out, report, charts, json)


def improve(
    instance: InstanceArgument,
    plan: PlanArgument,
    pddl_plan: _PddlPlan = None,
    out: Annotated[Path | None, _OUT] = None,
    objective: ObjectiveOption = None,
    within: WithinOption = None,
    epsilon: EpsilonOption = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="For PDDL: the search's seed.")
    ] = None,
    time_limit: TimeLimitOption = DEFAULT_TIME_LIMIT,
    memory_limit: MemoryLimitOption = None,
    report: ReportOption = None,
    charts: ChartsOption = None,
    json: JsonOption = False,
) -> None:
    """Shorten and trim a valid plan, for a dairy or for any temporal PDDL."""
    if pddl_plan is not None or any_pddl.is_pddl(instance):
        any_pddl.refuse({"--objective": objective, "--within": within})
        limits = {"time_limit": time_limit, "memory_limit": memory_limit, "epsilon": epsilon}
        files = [instance, plan, pddl_plan]
        any_pddl.improve(files, out, report, charts, json, seed=seed or 0, **limits)
    any_pddl.refuse_for_dairies({"--epsilon": epsilon, "--seed": seed})
    _check_outputs(out, [report], [instance, plan])
    loaded = dairyplan.load(instance)
    given = dairyplan.read_plan(plan, loaded)
    with run_progress(time_limit) as progress:
        result = dairyplan.improve(
            loaded,
            given,
            time_limit=time_limit,
            memory_limit=memory_limit,
            progress=progress,
            objective=objective,
            within=within,
        )
    _finish(result, out, report, charts, json)


def validate(
    instance: InstanceArgument,
    plan: PlanArgument,
    pddl_plan: _PddlPlan = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Show the critical chain, slack, ages and use.")
    ] = False,
    bound: Annotated[
        bool, typer.Option("--bound", help="Prove a lower bound and show the gap.")
    ] = False,
    graphml: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the flow graph as GraphML.")
    ] = None,
    epsilon: EpsilonOption = None,
    time_limit: TimeLimitOption = DEFAULT_TIME_LIMIT,
    memory_limit: MemoryLimitOption = None,
    report: ReportOption = None,
    charts: ChartsOption = None,
    json: JsonOption = False,
) -> None:
    """Check a plan from anywhere, and say how to mend it."""
    if pddl_plan is not None or any_pddl.is_pddl(instance):
        refused = {"--explain": explain, "--bound": bound, "--graphml": graphml}
        limits = {"time_limit": time_limit, "memory_limit": memory_limit, "epsilon": epsilon}
        any_pddl.validate(
            [instance, plan, pddl_plan], json, refused, report=report, charts=charts, **limits
        )
    any_pddl.refuse_for_dairies({"--epsilon": epsilon})
    from dairyplan.report.text.explanation import explanation_text
    from dairyplan.report.text.result import bound_text
    from dairyplan.report.text.verdict import verdict_text
    from dairyplan.validate.result import Result

    check_outputs([report, graphml], [instance, plan])
    loaded = dairyplan.load(instance)
    given = dairyplan.read_plan(plan, loaded)
    if bound:
        with run_progress(time_limit) as progress:
            result = dairyplan.assess(
                loaded, given, time_limit=time_limit, memory_limit=memory_limit, progress=progress
            )
    else:
        result = Result.of_plan(loaded, given)
    assert result.verdict is not None
    if graphml:
        dairyplan.write_graphml(loaded, given, graphml)
    _write_pages(result, report, charts)
    if json:
        figures = result.verdict.to_json()
        if bound:
            figures |= {"lower_bound": result.lower_bound, "gap": result.gap}
            figures |= {"status": result.status}
        print_json(figures | {"explanation": dairyplan.explain(loaded, given).to_json()})
    else:
        print(verdict_text(loaded, given, result.verdict).rstrip())
        if bound:
            show(f"\nLower bound: {bound_text(result)}\n{result.message}".rstrip())
        if explain:
            print("\n" + explanation_text(loaded, given, dairyplan.explain(loaded, given)).rstrip())
    raise typer.Exit(OK if result.valid else FAILED)


def planners(config: ConfigOption = None, json: JsonOption = False) -> None:
    """List each planner: whether it is installed, its licence and how to get it."""
    found = dairyplan.list_planners()
    if json:
        print_json([planner.to_json() for planner in found])
        return
    width = max(len(planner.name) for planner in found) + 2
    for planner in found:
        state = "installed" if planner.installed else "not installed"
        lines = [f"{state} ({planner.version})" if planner.version else state]
        lines.append(f"{planner.description}. Licence: {planner.licence or 'not stated'}.")
        if not planner.installed:
            lines.append(f"To get it: {planner.how_to_get}")
        show(planner.name.ljust(width) + ("\n" + " " * width).join(lines))
    show(any_pddl.judges_text())


def _wants_an_objective(instance: "Instance") -> bool:
    demand = any(tonnes for site in instance.sites.values() for tonnes in site.demand.values())
    return instance.objective == "makespan" and bool(instance.orders) and not demand


def _check_out_instance(path: Path, best_effort: bool) -> None:
    from dairyplan.model.instance_files import check_instance_path

    if not best_effort:
        message = "no order is moved without --best-effort."
        raise InputError(Problem(message, "Add --best-effort.", place="--out-instance"))
    check_instance_path(path)


def _check_outputs(out: Path | None, others: list[Path | None], inputs: list[str]) -> None:
    """Refuse a wrong name now, not after a long search."""
    check_outputs([out, *others], inputs)
    if out is not None:
        from dairyplan.model.plan_files import check_plan_path

        check_plan_path(out)


def _write_pages(result: "Result", report: Path | None, charts: Path | None) -> None:
    if report is not None:
        dairyplan.write_report(report, [result])
        say(f"Wrote {report}")
    if charts is not None:
        dairyplan.write_charts(charts, [result])
        say(f"Wrote the charts in {charts}")


def _finish(
    result: "Result", out: Path | None, report: Path | None, charts: Path | None, json: bool
) -> NoReturn:
    from dairyplan.report.text.result import result_text

    try:
        if result.valid and result.plan is not None and out is not None:
            dairyplan.write_plan(
                result.plan, result.instance, out, late=result.late, late_bound=result.late_bound
            )
            say(f"Wrote {out}")
        if result.status != "unavailable":
            _write_pages(result, report, charts)
    except InputError:
        say(result_text(result))  # The search is not lost for a file that cannot be written.
        raise
    if json:
        print_json(result.to_json())
    elif result.verdict is not None:
        show(result_text(result))
        if result.diff is not None:
            from dairyplan.report.text.diff import diff_text

            show(f"\n{diff_text(result.instance, result.diff)}")
    if result.verdict is None:
        say(result_text(result))
    if result.status == "unavailable":
        raise typer.Exit(WRONG_INPUT)
    if result.valid and not (out or json or report):
        say("Add --out FILE.plan (or .xlsx) to keep the plan, or --report FILE.html to see it.")
    raise typer.Exit(OK if result.valid else FAILED)
