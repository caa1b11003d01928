"""The commands for living with a plan: `replan` and `diff`."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any

import typer

import dairyplan
from dairyplan.cli.common import (
    InstanceArgument,
    JsonOption,
    PlanArgument,
    check_outputs,
    print_json,
    say,
    show,
)
from dairyplan.cli.instances import OutOption, summary, summary_text
from dairyplan.model.errors import InputError, InputWarning, Problem
from dairyplan.model.instance import Instance, Order
from dairyplan.model.notation import POINT, looks_like_date
from dairyplan.model.quantity import json_number


def replan(
    instance: InstanceArgument,
    plan: PlanArgument,
    at: Annotated[
        str, typer.Option(metavar="T", help="A time in days, or a date if there is a start_date.")
    ],
    out: OutOption,
    rest: Annotated[
        Path | None,
        typer.Option(metavar="PLAN", help="Also write the steps that have not started."),
    ] = None,
    actual: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="The plan's table, with its column actual filled in."),
    ] = None,
    count: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="A stock count at T: site, product, quantity, use_by."),
    ] = None,
    json: JsonOption = False,
) -> None:
    """Write the instance as it stands at time T of a plan. T becomes its time 0."""
    from dairyplan.model.formats.plan_rows import ACTUALS_UNUSED
    from dairyplan.model.instance_files import check_instance_path
    from dairyplan.model.plan_files import check_plan_path
    from dairyplan.replanning import roll_forward
    from dairyplan.report.text.diff import missed_text

    check_outputs([out, rest], [instance, plan, *filter(None, (actual, count))])
    check_instance_path(out)
    check_plan_path(rest or "")
    loaded = dairyplan.load(instance)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        given = dairyplan.read_plan(plan, loaded)
    notes = [note for note in given.notes if not (actual and note.endswith(ACTUALS_UNUSED))]
    for note in notes:
        say(f"warning: {note}")
    rolled = roll_forward(loaded, given, _time(at, loaded), actual=actual, count=count)
    later = replace(rolled.instance, notes=(*loaded.notes, *notes, *rolled.warnings))
    if rest is not None:
        dairyplan.write_plan(rolled.rest, rolled.instance, rest)
    dairyplan.save_instance(later, out)
    for warning in rolled.warnings:
        say(f"warning: {warning}")
    if json:
        files = {"file": str(out), "rest": rest and str(rest)}
        print_json(summary(later) | files | {"missed": _missed_json(rolled.missed)})
        return
    written = (f"Wrote {path}" for path in (out, rest) if path)
    show(
        "\n".join(filter(None, [summary_text(later), missed_text(loaded, rolled.missed), *written]))
    )


def diff(
    instance: InstanceArgument,
    old: Annotated[str, typer.Argument(metavar="OLD", help="The plan before.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="The plan after.")],
    json: JsonOption = False,
) -> None:
    """List the changes between two plans, and what they do to each figure."""
    from dairyplan import replanning
    from dairyplan.report.text.diff import diff_text, figures_text

    loaded = dairyplan.load(instance)
    plans = [dairyplan.read_plan(path, loaded) for path in (old, new)]
    found = replanning.diff(loaded, *plans)
    before, after = (dairyplan.check_plan(loaded, plan) for plan in plans)
    if json:
        print_json(found.to_json() | {"old": before.to_json(), "new": after.to_json()})
    else:
        show(f"{diff_text(loaded, found)}\n\n{figures_text(loaded, before, after)}")


def _time(text: str, instance: Instance) -> int:
    try:
        if looks_like_date(text) and instance.start_date is not None:
            return (POINT.day(text) - instance.start_date).days
        if abs(time := Decimal(text)) < 10**12 and time == int(time):
            return int(time)
    except (ValueError, InvalidOperation, ArithmeticError):
        pass
    fix = "Give whole days from time 0 or, if the instance has a start_date, a date as YYYY-MM-DD."
    raise InputError(Problem(f"{text!r} is not a time.", fix, place="--at"))


def _missed_json(missed: Sequence[Order]) -> list[dict[str, Any]]:
    return [
        {key: getattr(order, key) for key in ("id", "site", "product", "due")}
        | {"tonnes": json_number(order.quantity)}
        for order in missed
    ]
