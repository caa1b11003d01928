"""The commands that write and check instances."""

from pathlib import Path
from typing import Annotated

import typer

import dairyplan
from dairyplan.cli import any_pddl
from dairyplan.cli.common import (
    FAILED,
    OK,
    InstanceArgument,
    JsonOption,
    SeedOption,
    TimeLimitOption,
    check_outputs,
    print_json,
    say,
    show,
)
from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import Instance
from dairyplan.validate.wording import counted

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
    instance: InstanceArgument,
    problem: Annotated[
        str | None, typer.Argument(metavar="[PROBLEM]", help="If INSTANCE is a PDDL domain.")
    ] = None,
    time_limit: TimeLimitOption = 20,
    json: JsonOption = False,
) -> None:
    """Say what is wrong or impossible in an instance, or in a PDDL domain and problem."""
    if problem is not None or any_pddl.is_pddl(instance):
        any_pddl.check(instance, problem, time_limit, json)
    from dairyplan.report.wording import dated

    loaded = dairyplan.load(instance)
    diagnosis = dairyplan.check_instance(loaded, time_limit=time_limit)
    for warning in diagnosis.warnings[len(loaded.notes) :]:
        say(f"warning: {instance}: {warning}")
    if json:
        print_json(summary(loaded) | diagnosis.to_json())
    else:
        show(summary_text(loaded))
        for obstacle in diagnosis.obstacles:
            show(dated(f"{instance}: impossible: {obstacle.message}\n  {obstacle.fix}"))
        for shortfall in diagnosis.shortfalls:
            show(dated(f"{instance}: impossible: {shortfall.message}"))
        if diagnosis.ok:
            warned = f", but see the {counted(len(diagnosis.warnings), 'warning')} above"
            show(
                f"Nothing impossible found{warned}."
                if diagnosis.warnings
                else "Nothing wrong found."
            )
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
            metavar="A,B",
            help="Plant rules: arrivals, orders, closed, storage, max_wait, or all for these five;"
            " shelf_life, costs, shared_lines, recipes, mixed, or everything for all ten.",
        ),
    ] = "",
    json: JsonOption = False,
) -> None:
    """Write a seeded, solvable, connected instance of any size."""
    named = tuple(rule.strip().lower().replace("-", "_") for rule in rules.split(",") if rule)
    _save(dairyplan.synthesise(plants, products, centres, seed, named), out, json)


def _save(instance: Instance, path: Path, json: bool) -> None:
    dairyplan.save_instance(instance, path)
    if json:
        print_json({**summary(instance), "file": str(path)})
    else:
        show(f"{summary_text(instance)}\nWrote {path}")


def summary(instance: Instance) -> dict[str, object]:
    """An instance's size, rules and objective, for JSON."""
    return {
        "instance": instance.name,
        **_counts(instance),
        "rules": list(instance.rules),
        "costs": instance.has_costs,
        "objective": instance.objective,
        "warnings": list(instance.notes),
    }


def _counts(instance: Instance) -> dict[str, int]:
    parts = ("sites", "products", "vehicles", "routes")
    return {part: len(getattr(instance, part)) for part in parts}


def summary_text(instance: Instance) -> str:
    """The same in one line."""
    parts = [", ".join(counted(count, part[:-1]) for part, count in _counts(instance).items())]
    if instance.rules:
        parts.append(f"plant rules: {', '.join(instance.rules)}")
    if instance.has_costs:
        parts.append(f"costs in {instance.currency}" if instance.currency else "with costs")
    if instance.objective != "makespan":
        parts.append(f"objective: {instance.objective}")
    return f"{instance.name}: {'; '.join(parts)}"
