"""`dairyplan sweep`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from dairyplan.cli import common, studies
from dairyplan.model.errors import InputError, Problem
from dairyplan.model.text import quoted


@studies.with_shared_options
def sweep(
    shared: studies.SharedOptions,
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
) -> None:
    """Ask what if: plan an instance over a grid of values, with a table and a chart."""
    from dairyplan.study.outputs import SWEEP_CHART
    from dairyplan.study.sweep import sweep as run

    study = partial(run, instance, _parse_vary(vary), studies.planner_names(planners or ["milp"]))
    comparison = shared.run(study, out, out / SWEEP_CHART)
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
