"""Each PDDL planner alone, then with the strategy, then improved."""

from decimal import Decimal

from dairyplan.report import objective
from dairyplan.report.tables.grid import Cell, GridColumn, GridTable, rounded
from dairyplan.report.tables.rows import Row, Rows
from dairyplan.report.tables.stock import tonnes
from dairyplan.validate.result import Result

_LEGEND = (
    "Alone is one call on the whole problem, and its time is that of its best plan."
    " No plan of its PDDL is shorter than the encoding's bound, so the days from the instance's"
    " bound up to that are the generator's doing."
    " The strategy splits the problem, and does much of the allocating."
)


def encoding_bound_of(result: Result) -> int | None:
    """Another run may have proved more of the instance than this one did of its PDDL."""
    bound = result.alone.encoding_bound if result.alone else None
    return None if bound is None else max(bound, result.lower_bound or 0)


def alone_table(case: Rows) -> GridTable | None:
    rows = [row for row in case.rows if row.result.alone is not None]
    if not rows:
        return None
    name, keys = objective.objective_of(*case.results), 1 + case.has_repeats
    figures = (objective.NOUNS[name], "left (t)")
    columns = [
        *(GridColumn("", "planner", numeric=False), GridColumn("", "seed"))[:keys],
        GridColumn("alone", "encoding", numeric=False),
        *(GridColumn("bound (days)", bottom) for bottom in ("instance", "encoding")),
        *(GridColumn("alone", bottom) for bottom in (*figures, "time (s)")),
        *(
            GridColumn(top, bottom)
            for top in ("with the strategy", "improved")
            for bottom in figures
        ),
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
            result.lower_bound,
            encoding_bound_of(result),
            *pair(alone.makespan if name == "makespan" else alone.value, alone.leftover),
            None if alone.makespan is None else Decimal(f"{alone.seconds:.1f}"),
            *pair(objective.raw_value_of(result, name), row.raw_leftover),
            *pair(final, result.verdict.leftover if result.verdict else None),
        ]

    tries = (row.result.alone for row in rows)
    reasons = dict.fromkeys(f"Alone, {a.message}" for a in tries if a and a.message)
    title = f"{rows[0].result.instance.name}: each PDDL planner alone, then with help"
    return GridTable(title, columns, [cells(row) for row in rows], keys, [_LEGEND, *reasons])
