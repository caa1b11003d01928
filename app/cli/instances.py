"""The commands that write and check instances."""

from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated

import typer

import dairyplan
from dairyplan.cli.common import (
    FAILED,
    OK,
    InstanceArgument,
    JsonOption,
    PlanArgument,
    SeedOption,
    TimeLimitOption,
    check_outputs,
    print_json,
    show,
)
from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import Instance

_FORMATS = ".yaml, .json, .toml, .xlsx, or no extension for a folder of CSV tables."

OutOption = Annotated[Path, typer.Option("--out", metavar="FILE", help=_FORMATS)]


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FORMATS)],
    source: Annotated[
        str, typer.Option("--from", metavar="INSTANCE", help="The instance to start from.")
    ] = "small",
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    json: JsonOption = False,
) -> None:
    """Write an instance to edit, or convert one."""
    check_outputs([file], [source])
    if not force and (file.is_file() or any(file.glob("*.csv"))):
        fix = "Choose another name, or add --force to replace it."
        raise InputError(Problem("this already exists.", fix, str(file)))
    _save(dairyplan.load(source), file, json)


def check(
    instance: InstanceArgument, time_limit: TimeLimitOption = 20, json: JsonOption = False
) -> None:
    """Say what is wrong or impossible in an instance."""
    loaded = dairyplan.load(instance)
    diagnosis = dairyplan.check_instance(loaded, time_limit=time_limit)
    if json:
        print_json(_summary(loaded) | diagnosis.to_json())
    else:
        show(_summary_text(loaded))
        for obstacle in diagnosis.obstacles:
            show(f"{instance}: impossible: {obstacle.message}\n  {obstacle.fix}")
        for shortfall in diagnosis.shortfalls:
            show(f"{instance}: impossible: {shortfall.message}")
        if diagnosis.ok:
            show("Nothing wrong found.")
    raise typer.Exit(OK if diagnosis.ok else FAILED)


def schema() -> None:
    """Print the JSON Schema of an instance, for editors."""
    from json import dumps

    from dairyplan.model.schema import json_schema

    print(dumps(json_schema(), indent=2))


def synth(
    plants: Annotated[int, typer.Option(metavar="N", help="How many plants.")],
    products: Annotated[int, typer.Option(metavar="N", help="How many products.")],
    out: OutOption,
    centres: Annotated[int, typer.Option(metavar="N", help="How many distribution centres.")] = 1,
    seed: SeedOption = 0,
    rules: Annotated[
        str,
        typer.Option(
            metavar="A,B", help="Plant rules: all, or arrivals, orders, closed, storage, max_wait."
        ),
    ] = "",
    json: JsonOption = False,
) -> None:
    """Write a seeded, solvable, connected instance of any size."""
    from dairyplan.model.instance import RULES

    named = tuple(rule.strip().lower().replace("-", "_") for rule in rules.split(",") if rule)
    chosen = RULES if named == ("all",) else named
    _save(dairyplan.synthesise(plants, products, centres, seed, chosen), out, json)


def replan(
    instance: InstanceArgument,
    plan: PlanArgument,
    at: Annotated[
        str, typer.Option(metavar="T", help="A time in days, or a date if there is a start_date.")
    ],
    out: OutOption,
    json: JsonOption = False,
) -> None:
    """Write the instance as it stands at time T of a plan. T becomes its time 0."""
    check_outputs([out], [instance, plan])
    loaded = dairyplan.load(instance)
    later = dairyplan.replan(loaded, dairyplan.read_plan(plan, loaded), _time(at, loaded))
    _save(later, out, json)


def _time(text: str, instance: Instance) -> int:
    from datetime import date

    try:
        if "-" in text[1:] and instance.start_date is not None:
            return (date.fromisoformat(text) - instance.start_date).days
        if abs(time := Decimal(text)) < 10**12 and time == int(time):
            return int(time)
    except (ValueError, InvalidOperation, ArithmeticError):
        pass
    fix = "Give whole days from time 0 or, if the instance has a start_date, a date as YYYY-MM-DD."
    raise InputError(Problem(f"{text!r} is not a time.", fix, place="--at"))


def _save(instance: Instance, path: Path, json: bool) -> None:
    dairyplan.save_instance(instance, path)
    if json:
        print_json({**_summary(instance), "file": str(path)})
    else:
        show(f"{_summary_text(instance)}\nWrote {path}")


def _summary(instance: Instance) -> dict[str, object]:
    return {"instance": instance.name, **_counts(instance), "rules": list(instance.rules)}


def _counts(instance: Instance) -> dict[str, int]:
    parts = ("sites", "products", "vehicles", "routes")
    return {part: len(getattr(instance, part)) for part in parts}


def _summary_text(instance: Instance) -> str:
    counts = ", ".join(
        f"{n} {part[:-1] if n == 1 else part}" for part, n in _counts(instance).items()
    )
    rules = f"; plant rules: {', '.join(instance.rules)}" if instance.rules else ""
    return f"{instance.name}: {counts}{rules}"
