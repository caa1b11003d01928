"""The table of a trade-off: a row for each deadline."""

from collections.abc import Sequence
from decimal import Decimal

from dairyplan.report import objective
from dairyplan.report.tables.grid import Cell, Column, Table, rounded
from dairyplan.report.tables.measures import heading
from dairyplan.report.tables.rows import grouped
from dairyplan.validate.result import Result


def deadline_of(result: Result) -> int:
    within = None if result.objective is None else result.objective.within
    return (result.makespan or 0) if within is None else within


def tradeoff_table(results: Sequence[Result]) -> Table:
    if not results:
        raise ValueError("A trade-off needs at least one result.")
    instance, name = results[0].instance, objective.objective_of(*results)
    top, places = heading(results[0], name), objective.PLACES[name]
    columns = [
        Column("within", "(d)", numeric=False),
        Column("", "status", numeric=False),
        *(Column(top, bottom) for bottom in ("best", "bound", "saved")),
        Column("gap", "(%)"),
        Column("", "makespan"),
        Column("leftover", "(t)"),
        Column("", "trips"),
    ]
    rows: list[list[Cell]] = []
    first: Decimal | None = None
    for result in results:
        verdict = result.verdict if result.valid else None
        value = objective.value_of(result, name) if verdict else None
        first = value if first is None else first
        saved = None if first is None or value is None else first - value
        figures = [rounded(each, places) for each in (value, objective.bound_of(result), saved)]
        plan: list[Cell] = [None] * 3
        if verdict:
            plan = [verdict.makespan, rounded(verdict.leftover, 3), verdict.trips]
        gap = rounded(objective.gap_of(result), 1)
        rows.append([deadline_of(result), result.status, *figures, gap, *plan])
    notes = ["Saved is against the first plan. No plan within a deadline is below its bound."]
    failed = (result for result in results if not result.valid and result.message)
    for same in grouped(failed, lambda result: result.message):
        deadlines = ", ".join(str(deadline_of(result)) for result in same)
        notes.append(f"Within {deadlines}: {' '.join(same[0].message.split())}")
    title = f"{instance.name}: the least {objective.NOUNS[name]} for each deadline"
    return Table(title, columns, rows, 1, notes)
