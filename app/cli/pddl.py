"""The commands that write and run PDDL."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import dairyplan
from dairyplan.cli import any_pddl
from dairyplan.cli.common import (
    ChartsOption,
    ConfigOption,
    EpsilonOption,
    InstanceArgument,
    JsonOption,
    MemoryLimitOption,
    ObjectiveOption,
    ReportOption,
    SeedOption,
    SettingsOption,
    TimeLimitOption,
    WithinOption,
    check_outputs,
    parse_settings,
    print_json,
    progress_line,
    show,
)
from dairyplan.planners.process.limits import DEFAULT_TIME_LIMIT


def generate(
    context: typer.Context,
    instance: InstanceArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    for_plan: Annotated[
        str | None, typer.Option(metavar="PLAN", help="Also export this plan, for VAL to judge.")
    ] = None,
    encoding: Annotated[
        str,
        typer.Option(
            metavar="numeric|lots",
            help="Planners do better by lots on their own.",
            show_default="numeric; lots for lines with hours",
        ),
    ] = "numeric",
    objective: ObjectiveOption = None,
    within: WithinOption = None,
    json: JsonOption = False,
) -> None:
    """Write an instance as domain.pddl and problem.pddl."""
    from dairyplan.generating import FILE_NAMES, write_pddl

    names = FILE_NAMES if for_plan else FILE_NAMES[:2]
    check_outputs([out / name for name in names], [instance, for_plan or instance])
    loaded = dairyplan.load(instance)
    plan = dairyplan.read_plan(for_plan, loaded) if for_plan else None
    source = context.get_parameter_source("encoding")
    if "lines" in loaded.rules and source is not None and source.name == "DEFAULT":
        encoding = "lots"
    written = write_pddl(loaded, out, plan, encoding, objective, within)
    if json:
        notes = [*loaded.notes, *(plan.notes if plan else ())]
        found: dict[str, object] = {path.stem: str(path) for path in written.paths}
        found["encoding_bound"] = None if plan else written.encoding_bound()
        print_json(found | ({"warnings": notes} if notes else {}))
    else:
        show("\n".join(f"Wrote {path}" for path in written.paths))


def run(
    domain: Annotated[Path, typer.Argument(metavar="DOMAIN", help="A PDDL domain file.")],
    problem: Annotated[Path, typer.Argument(metavar="PROBLEM", help="A PDDL problem file.")],
    planner: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A PDDL planner, or portfolio.", show_default="kairos"),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Write the plan as text.")
    ] = None,
    anytime: Annotated[
        bool, typer.Option("--anytime", help="Look for better plans until the time limit.")
    ] = False,
    improve: Annotated[
        bool, typer.Option("--improve", help="Improve the plan, and show the raw one's figures.")
    ] = False,
    epsilon: EpsilonOption = None,
    repair: Annotated[
        bool, typer.Option(help="Set steps that coincide just apart, if that makes the plan valid.")
    ] = True,
    time_limit: TimeLimitOption = DEFAULT_TIME_LIMIT,
    memory_limit: MemoryLimitOption = None,
    seed: SeedOption = 0,
    option: SettingsOption = None,
    config: ConfigOption = None,
    report: ReportOption = None,
    charts: ChartsOption = None,
    json: JsonOption = False,
) -> None:
    """Run a planner on any temporal PDDL, and have its plan checked."""
    with progress_line() as display:
        plan = partial(
            dairyplan.run_pddl,
            domain,
            problem,
            planner,
            time_limit=time_limit,
            memory_limit=memory_limit,
            seed=seed,
            anytime=anytime,
            epsilon=epsilon,
            repair=repair,
            improve=improve,
            options=parse_settings(option),
            progress=lambda now: display(f"{now.planner}: {now.seconds:.0f} of {time_limit:g} s"),
        )
        result = any_pddl.planned(plan, [domain, problem], out, report, charts, json)
    any_pddl.finish(result, out, report, charts, json)
