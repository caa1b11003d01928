"""Writing plans in every format, and reading the ones that are tables: CSV, workbook and JSON."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.files import StrPath, write_atomic
from dairyplan.model.instance import Instance
from dairyplan.model.lots import lots_text
from dairyplan.model.plan import Plan, Step, days_of, runs_by_day, trips_of
from dairyplan.model.quantity import plain
from dairyplan.model.text import plan_word, printable, quoted

if TYPE_CHECKING:
    from dairyplan.model.formats.schedule import Annex

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".json")
"""The endings that `read_plan_table` reads."""

_TEXT_SUFFIXES = ("", ".plan", ".txt", ".sol", ".pddl")


def plan_text(plan: Plan, instance: Instance) -> str:
    """The plan in the usual temporal-plan form: a comment, then a step a line in time order."""
    start = f"; time 0 is the start of {instance.start_date or 'day 1'}."
    lines = [f"; A plan for {printable(instance.name)}. Quantities are tonnes{start}"]
    lines += (step_text(step, instance) for step in _in_order(plan, instance))
    return "\n".join(lines) + "\n"


def step_text(step: Step, instance: Instance | None = None) -> str:
    """One line of a plan file. With the instance, the lots' use-by times may be dates."""
    names = [step.site, step.product]
    if step.is_trip:
        names = [step.vehicle or "", step.site, step.destination or "", step.product]
    words = " ".join(map(plan_word, names))
    duration = "" if step.duration is None else f" [{plain(step.duration)}]"
    named = (("line", step.on_line), ("sequence", step.sequence), ("route", step.route))
    details = "".join(f" {key}: {plan_word(str(word))}" for key, word in named if word is not None)
    details += f" lots: {lots_text(step.lots, instance)}" if step.lots else ""
    return f"{plain(step.start)}: ({step.action} {words} {plain(step.quantity)}){duration}{details}"


def _in_order(plan: Plan, instance: Instance, sortable: bool = False) -> list[Step]:
    """The steps by start, each with its duration.

    Runs get their line and sequence if this sorting, or the user's, could change a day's order.
    """
    steps = list(plan.steps)
    trips = trips_of(instance, steps) if instance.round_origins else {}
    for at, step in enumerate(steps):
        route = trips[at].route if at in trips else None
        if step.duration is None and (days := days_of(instance, step, route)) is not None:
            steps[at] = replace(step, duration=Decimal(days))
    for (_, line, _), runs in runs_by_day(instance, steps).items():
        if sortable or len({steps[at].start for at in runs}) > 1:
            for place, at in enumerate(runs, 1):
                steps[at] = replace(steps[at], on_line=line, sequence=place)
    return sorted(steps, key=lambda step: step.start)


def check_plan_path(path: StrPath) -> None:
    """Raise `InputError` if no plan format has this ending: worth knowing before a long search."""
    suffix = Path(path).suffix.lower()
    if suffix not in (*_TEXT_SUFFIXES, ".csv", ".xlsx", ".json"):
        message = f"a plan cannot be written as {quoted(suffix)}."
        raise InputError(
            Problem(message, "End the name in .plan, .csv, .xlsx or .json.", str(path))
        )


def write_plan(
    plan: Plan, instance: Instance, path: StrPath, annex: "Callable[[Plan], Annex] | None" = None
) -> None:
    """Write a plan, whole or not at all, as `.plan`, `.csv`, `.xlsx` or `.json`.

    `annex` gives a workbook what only the validator knows of the plan, in its order of rows.
    """
    check_plan_path(path)
    suffix = Path(path).suffix.lower()
    if suffix in _TEXT_SUFFIXES:
        write_atomic(path, plan_text(plan, instance))
    elif suffix == ".xlsx":
        from dairyplan.model.formats.schedule import schedule_bytes

        steps = _in_order(plan, instance, sortable=True)
        write_atomic(path, schedule_bytes(steps, instance, str(path), annex))
    else:
        from dairyplan.model.formats.plan_tables import plan_csv, plan_json

        dump = plan_csv if suffix == ".csv" else plan_json
        write_atomic(path, dump(_in_order(plan, instance), instance))


def read_plan_table(path: StrPath, instance: Instance) -> Plan:
    """Read a plan with a row for each step. A row that is no step goes to `Plan.unreadable`."""
    from dairyplan.model.formats.plan_tables import read_rows

    return read_rows(path, instance).plan()
