"""The table of a trade-off: a row for each deadline."""

from collections.abc import Sequence
from decimal import Decimal

from dairyplan.report import objective
from dairyplan.report.tables.grid import Cell, GridColumn, GridTable, rounded
from dairyplan.report.tables.measures import heading
from dairyplan.report.tables.rows import grouped
from dairyplan.report.wording import count, figure
from dairyplan.validate.result import Result

UNSEARCHED = "This deadline had no search of its own."
LATER = "Later deadlines"
"""A result's message has these lines if they apply. The second begins one on the last result."""


def deadline_of(result: Result) -> int:
    """The deadline that a result was planned for, or else its makespan."""
    within = None if result.objective is None else result.objective.within
    return (result.makespan or 0) if within is None else within


def tradeoff_finding(results: Sequence[Result]) -> str:
    """What more days are worth, claiming no more than the searches and the bounds show."""
    name, valid = objective.objective_of(*results), [result for result in results if result.valid]
    values = [objective.value_of(result, name) or Decimal(0) for result in valid]
    least, first = min(values), valid[0]
    best = valid[values.index(least)]
    beyond = " ".join(s for s in results[-1].message.splitlines() if s.startswith(LATER))
    if best is first:
        return beyond or "No later deadline that was searched gave a better plan."
    saved = objective.amount(first.instance, name, values[0] - least)
    saved += f", or {figure(100 * (values[0] - least) / values[0], 1)}%"
    more = count(deadline_of(best) - deadline_of(first), "more day")
    between = valid[1 : values.index(least)]
    doubtful = [result for result in between if (objective.bound_of(result) or 0) <= least]
    words = f"Allowing {more} saves {saved}."
    if doubtful:
        sooner = count(deadline_of(doubtful[0]) - deadline_of(first), "more day")
        words = f"A plan that takes {more} saves {saved}. As few as {sooner} may save as much: "
        words += "the search ended before it could tell."
    if objective.gap_of(first) != 0:
        words += " The first plan is not proven best, so the saving may be smaller."
    return f"{words} {beyond}".strip()


def tradeoff_table(results: Sequence[Result]) -> GridTable:
    """With notes on what more days are worth, and on deadlines without a plan."""
    if not results:
        raise ValueError("A trade-off needs at least one result.")
    instance, name = results[0].instance, objective.objective_of(*results)
    top, places = heading(results[0], name), objective.PLACES[name]
    columns = [
        GridColumn("within", "(d)", numeric=False),
        GridColumn("", "status", numeric=False),
        *(GridColumn(top, bottom) for bottom in ("best", "bound", "saved")),
        GridColumn("gap", "(%)"),
        GridColumn("days", "taken") if instance.start_date else GridColumn("", "makespan"),
        GridColumn("leftover", "(t)"),
        GridColumn("", "trips"),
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
        is_unknown = UNSEARCHED in result.message and result.status != "optimal"
        status = "not searched" if is_unknown else result.status
        gap = rounded(objective.gap_of(result), 1)
        rows.append([deadline_of(result), status, *figures, gap, *plan])
    notes = ["Saved is against the first plan. No plan within a deadline is below its bound."]
    notes += [tradeoff_finding(results)] if first is not None else []
    if any(row[1] == "not searched" for row in rows):
        notes.append("A deadline that was not searched shows the best plan that keeps to it.")
    failed = (result for result in results if not result.valid and result.message)
    for same in grouped(failed, lambda result: result.message):
        deadlines = ", ".join(str(deadline_of(result)) for result in same)
        notes.append(f"Within {deadlines}: {' '.join(same[0].message.split())}")
    title = f"{instance.name}: the least {objective.NOUNS[name]} for each deadline"
    return GridTable(title, columns, rows, 1, notes)
