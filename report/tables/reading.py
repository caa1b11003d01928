"""The tables of a comparison as people read them, on a terminal or in a paper."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import TypeVar

from dairyplan.model.quantity import exact, plain
from dairyplan.report import objective
from dairyplan.report.tables.alone import alone_table
from dairyplan.report.tables.factors import factors_table
from dairyplan.report.tables.grid import Cell, GridColumn, GridTable
from dairyplan.report.tables.measures import heading, objective_measures, other_measures
from dairyplan.report.tables.rows import Published, Repeats, Row, Rows, grouped
from dairyplan.report.tables.stock import demand_table, leftover_table, tonnes

_T = TypeVar("_T")
_FIGURES = (
    GridColumn("", "status", numeric=False),
    GridColumn("", "valid", numeric=False),
    GridColumn("makespan", "raw"),
    GridColumn("makespan", "improved"),
    GridColumn("last", "day"),
    GridColumn("gap", "(d)"),
    GridColumn("leftover", "(t)"),
    GridColumn("", "trips"),
    GridColumn("", "t·km"),
    GridColumn("time", "(s)"),
    GridColumn("peak", "(MB)"),
)
_GAP = _FIGURES.index(GridColumn("gap", "(d)"))
_SPREADS = (
    GridColumn("runs", "all"),
    GridColumn("runs", "valid"),
    GridColumn("raw makespan", "best"),
    GridColumn("raw makespan", "median"),
    GridColumn("makespan", "best"),
    GridColumn("makespan", "median"),
    GridColumn("leftover (t)", "best"),
    GridColumn("leftover (t)", "median"),
    GridColumn("median", "(s)"),
)
_PLANNER = GridColumn("", "planner", numeric=False)
_LEGEND = "Raw is the plan before improvement. Last day to t·km describe the improved one."
_PLANT_WORDS = {
    "makespan": "days taken",
    "raw makespan": "days at first",
    "raw": "at first",
    _LEGEND: "At first means before improvement. Last day to t·km describe the improved plan.",
}
"""For an instance with dates."""


@exact
def reading_tables(comparison: Rows) -> list[GridTable]:
    if any(row.varied for row in comparison.rows):
        return _sweep_tables(comparison)
    tables = (t for case in comparison.cases() for t in (alone_table(case), *instance_tables(case)))
    return [table for table in tables if table is not None]


@exact
def instance_tables(case: Rows) -> list[GridTable]:
    first = case.rows[0].result
    name = first.instance.name
    least = "least days needed" if first.instance.start_date else "lower bound on makespan"
    bound = "" if first.lower_bound is None else f" ({least}: {first.lower_bound})"
    keys = [_PLANNER, GridColumn("", "seed")] if case.has_repeats else [_PLANNER]
    if (goal := objective.objective_of(*case.results)) != "makespan":
        within = next(filter(None, map(objective.within, case.results)), "")
        bound = f" (least {objective.NOUNS[goal]}{within})"
    names: list[list[Cell]] = [[row.result.planner, row.seed] for row in case.rows]
    names += ([figure.method, None] for figure in case.published)
    columns, figures = _all_figures(case)
    cells = [who[: len(keys)] + row for who, row in zip(names, figures, strict=True)]
    notes = _legend(case.rows) + _credits(case.published) + _remarks(case.rows, case.has_repeats)
    tables = [GridTable(name + bound, [*keys, *columns], cells, len(keys), notes)]
    if case.has_repeats:
        tables.append(_repeats_table(case, [_PLANNER]))
    best = [group.best for group in case.repeats()]
    for table in (leftover_table(best), demand_table(best)):
        if table is not None:
            suffix = ", for each planner's best seed" if case.has_repeats else ""
            tables.append(replace(table, title=f"{name}: {table.title}{suffix}"))
    return _worded(tables, case)


def _sweep_tables(sweep: Rows) -> list[GridTable]:
    first = sweep.rows[0]
    several = len({row.result.planner for row in sweep.rows}) > 1
    keys = [_key_column(key) for key in first.varied] + ([_PLANNER] if several else [])
    seed = [GridColumn("", "seed")] if sweep.has_repeats else []
    columns, figures = _all_figures(Rows(sweep.rows))
    cells = [
        [*_point(row), row.result.planner][: len(keys)] + [row.seed][: len(seed)] + shown
        for row, shown in zip(sweep.rows, figures, strict=True)
    ]
    title = first.result.instance.name + ("" if several else f", planned by {first.result.planner}")
    notes = _legend(sweep.rows) + _remarks(sweep.rows, sweep.has_repeats)
    tables = [GridTable(title, [*keys, *seed, *columns], cells, len(keys) + len(seed), notes)]
    tables += [_repeats_table(sweep, keys)] if sweep.has_repeats else []
    return _worded(tables, sweep) + factors_table(sweep)


def _worded(tables: list[GridTable], rows: Rows) -> list[GridTable]:
    if not rows.results[0].instance.start_date:
        return tables

    def word(text: str) -> str:
        return _PLANT_WORDS.get(text, text)

    return [
        replace(
            table,
            columns=[replace(c, top=word(c.top), bottom=word(c.bottom)) for c in table.columns],
            notes=list(map(word, table.notes)),
        )
        for table in tables
    ]


def _key_column(key: str) -> GridColumn:
    """A dotted path over two lines, broken at the dot nearest its middle."""
    dots = [index + 1 for index, character in enumerate(key) if character == "."]
    cut = min(dots, key=lambda index: abs(2 * index - len(key)), default=0)
    return GridColumn(key[:cut], key[cut:], numeric=False, joined=True)


def _point(row: Row) -> list[Cell]:
    """The varied values, each relative one with what it came to."""
    outcomes = {key: row.outcome(key) for key in row.varied}
    return [
        text
        if (value := outcomes[key]) is None or text == plain(value)
        else f"{text} ({plain(value)})"
        for key, text in row.varied.items()
    ]


def _all_figures(rows: Rows) -> tuple[list[GridColumn], list[list[Cell]]]:
    """The objective comes after the verdict, and the other measures before time and memory."""
    first, others = objective_measures(rows.results), other_measures(rows.results)

    def laid_out(usual: Sequence[_T], before: list[_T], after: list[_T]) -> list[_T]:
        # With another objective, a gap in days would say nothing of how good a plan is.
        middle = [*usual[2:_GAP], *usual[_GAP + bool(first) : -2]]
        return [*usual[:2], *before, *middle, *after, *usual[-2:]]

    cells = [
        laid_out(_figures(row), *([m.cell(row.result) for m in each] for each in (first, others)))
        for row in rows.rows
    ]
    cells += (
        laid_out(_published_figures(figure), [None] * len(first), [None] * len(others))
        for figure in rows.published
    )
    return laid_out(_FIGURES, [m.column for m in first], [m.column for m in others]), cells


def _figures(row: Row) -> list[Cell]:
    result, verdict = row.result, row.result.verdict
    planned = row.seed is not None
    cost: list[Cell] = [
        _seconds(result.seconds) if planned else None,
        None if result.peak_memory_mb is None or not planned else round(result.peak_memory_mb),
    ]
    if verdict is None:
        return [row.standing, "no", *[None] * 7, *cost]
    return [
        row.standing,
        "yes" if result.valid else "no",
        row.raw_makespan,
        row.improved_makespan,
        verdict.last_day,
        result.gap,
        tonnes(verdict.leftover),
        verdict.trips,
        None if verdict.tonne_km is None else round(verdict.tonne_km),
        *cost,
    ]


def _published_figures(figure: Published) -> list[Cell]:
    return ["published", None, figure.makespan, None, figure.last_day, *[None] * 6]


def _repeats_table(comparison: Rows, keys: Sequence[GridColumn]) -> GridTable:
    cells = [
        [*_point(group.best), group.best.result.planner][: len(keys)] + _spreads(group)
        for group in comparison.repeats()
        if group.best.seed is not None
    ]
    title = f"{comparison.rows[0].result.instance.name}: best and median of the seeds"
    failed = any(group.valid < len(group.rows) for group in comparison.repeats())
    notes = ["A run without a valid plan counts as the worst."] if failed else []
    columns = [*keys, *_SPREADS]
    if (name := objective.objective_of(*comparison.results)) != "makespan":
        top = heading(comparison.results[0], name)
        columns += [GridColumn(top, "best"), GridColumn(top, "median")]
    cells = [row + [None] * (len(columns) - len(row)) for row in cells]
    return GridTable(title, columns, cells, len(keys), notes)


def _spreads(group: Repeats) -> list[Cell]:
    return [
        None if f is None else _seconds(float(f)) if name == "median_seconds" else tonnes(f)
        for name, f in group.figures().items()
    ]


def _seconds(seconds: float) -> Decimal:
    return Decimal(f"{seconds:.1f}")


def _legend(rows: Sequence[Row]) -> list[str]:
    return [_LEGEND] if any(row.improved_makespan is not None for row in rows) else []


def _credits(published: Sequence[Published]) -> list[str]:
    return [
        f"Published, not run here ({', '.join(p.method for p in figures)}): {figures[0].source}"
        for figures in grouped(published, lambda figure: figure.source)
        if figures[0].source
    ]


def _remarks(rows: Sequence[Row], with_seed: bool) -> list[str]:
    """Why each row without a valid plan has none. Rows with one reason share a line."""
    failed = [row for row in rows if not row.result.valid]
    return [
        _remark("; ".join(_name(row, with_seed) for row in same), reason(same[0]))
        for same in grouped(failed, reason)
        if reason(same[0])
    ]


def _remark(who: str, why: str) -> str:
    return why if why.startswith(f"{who} ") else f"{who}: {why}"


def _name(row: Row, with_seed: bool) -> str:
    point = ", ".join(f"{key}={text}" for key, text in row.varied.items())
    seed = f", seed {row.seed}" if with_seed and row.seed is not None else ""
    return row.result.planner + seed + (f" at {point}" if point else "")


def reason(row: Row) -> str:
    """In one line, what is wrong with the row's plan, or why its run ended as it did."""
    verdict = row.result.verdict
    if verdict is None or verdict.valid:
        return " ".join(row.result.message.split())
    first, more = verdict.violations[0], len(verdict.violations) - 1
    where = "" if first.line is None else f"line {first.line}: "
    return f"{where}{first.kind}: {first.message}" + (f" (and {more} more)" if more else "")
