"""Each PDDL planner alone, then with the strategy, then improved."""

from decimal import Decimal

from dairyplan.report import objective
from dairyplan.report.tables.grid import Cell, Column, Table, rounded
from dairyplan.report.tables.rows import Row, Rows
from dairyplan.report.tables.stock import tonnes

_LEGEND = (
    "Alone is one call on the whole problem, and its time is that of its best plan."
    " The strategy splits the problem, and does much of the allocating."
)


def alone_table(case: Rows) -> Table | None:
    rows = [row for row in case.rows if row.result.alone is not None]
    if not rows:
        return None
    name, keys = objective.objective_of(*case.results), 1 + case.has_repeats
    figures = (objective.NOUNS[name], "left (t)")
    columns = [
        *(Column("", "planner", numeric=False), Column("", "seed"))[:keys],
        Column("alone", "encoding", numeric=False),
        *(Column("alone", bottom) for bottom in (*figures, "time (s)")),
        *(Column(top, bottom) for top in ("with the strategy", "improved") for bottom in figures),
    ]

    def pair(value: Decimal | int | None, leftover: Decimal | None) -> list[Cell]:
        if value is None or leftover is None:
            return [None, None]
        return [rounded(Decimal(value), objective.PLACES[name]), tonnes(leftover)]

    def cells(row: Row) -> list[Cell]:
        result, alone = row.result, row.result.alone
        assert alone is not None
        final = objective.value_of(result, name) if row.improved else None
        return [
            *(result.planner, row.seed)[:keys],
            alone.encoding,
            *pair(alone.makespan if name == "makespan" else alone.value, alone.leftover),
            None if alone.makespan is None else Decimal(f"{alone.seconds:.1f}"),
            *pair(objective.raw_value_of(result, name), row.raw_leftover),
            *pair(final, result.verdict.leftover if result.verdict else None),
        ]

    tries = (row.result.alone for row in rows)
    reasons = dict.fromkeys(f"Alone, {a.message}" for a in tries if a and a.message)
    title = f"{rows[0].result.instance.name}: each PDDL planner alone, then with help"
    return Table(title, columns, [cells(row) for row in rows], keys, [_LEGEND, *reasons])
