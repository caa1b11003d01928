"""A comparison as CSV: one rectangle a file, ids rather than labels, figures in full."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

from dairyplan.model.quantity import plain
from dairyplan.model.text import printable, safe_cell
from dairyplan.report.objective import raw_value_of, value_of
from dairyplan.report.tables.grid import Cell
from dairyplan.report.tables.reading import reason
from dairyplan.report.tables.rows import Published, Repeats, Row, Rows
from dairyplan.report.tables.stock import (
    Place,
    day_met,
    demand_places,
    leftover_at,
    leftover_places,
    raw_verdict,
)
from dairyplan.validate.verdict import Verdict

_Record = Mapping[str, Cell]
_FIGURES = (
    "status",
    "valid",
    "raw_makespan",
    "makespan",
    "last_day",
    "lower_bound",
    "gap",
    "raw_leftover",
    "leftover",
    "trips",
    "tonne_km",
    "seconds",
    "peak_memory_mb",
    "strategy",
    "message",
    "folder",
)
_ALONE = ("encoding", "makespan", "leftover", "value", "seconds", "encoding_bound")
_MEASURES = (
    *("objective", "within", "raw_value", "value", "bound"),
    *("cost", "km", "co2_kg", "mean_age", "expired"),
    *("encoding", *(f"alone_{name}" for name in _ALONE)),
    "outcome",
)
"""These come last, so that the columns before them keep their places."""


def results_csv(comparison: Rows) -> str:
    """A line for each row and each published figure; with several seeds, best and median too."""
    records, spreads, has_repeats = [], [], comparison.has_repeats
    for group in comparison.repeats():
        over_seeds = group.figures() if has_repeats and group.best.seed is not None else {}
        spreads += [name for name in over_seeds if name not in spreads]
        records += [{**_identity(row), **_figures(row), **over_seeds} for row in group.rows]
    records += [_published(figure) for figure in comparison.published]
    return _csv([*_keys(comparison), "seed", *_FIGURES, *spreads, *_MEASURES], records)


def seeds_csv(comparison: Rows) -> str:
    groups = [group for group in comparison.repeats() if group.best.seed is not None]
    records = [{**_identity(group.best), **group.figures()} for group in groups]
    return _csv([*_keys(comparison), *Repeats(comparison.rows).figures()], records)


def stock_csvs(comparison: Rows) -> tuple[str, str]:
    """Leftover, and the day on which demand is met: a line for each row, site and product."""
    leftover: list[_Record] = []
    demand: list[_Record] = []
    for row in comparison.rows:
        instance, plans = row.result.instance, (raw_verdict(row), row.result.verdict)
        if plans[0] is None or plans[1] is None:
            continue
        both = (plans[0], plans[1])
        places = leftover_places(instance, both)
        leftover += _by_place(row, both, places, "leftover", leftover_at)
        demand += _by_place(row, both, demand_places(instance), "day", day_met)
    keys = [*_keys(comparison), "seed", "site", "product"]
    return (
        _csv([*keys, "raw_leftover", "leftover"], leftover),
        _csv([*keys, "raw_day", "day"], demand),
    )


def _by_place(
    row: Row,
    verdicts: tuple[Verdict, Verdict],
    places: Sequence[Place],
    name: str,
    figure: Callable[[Verdict, Place], Cell],
) -> list[_Record]:
    return [
        {
            **_identity(row),
            "site": place[0],
            "product": place[1],
            f"raw_{name}": figure(verdicts[0], place),
            name: figure(verdicts[1], place),
        }
        for place in places
    ]


def _keys(comparison: Rows) -> list[str]:
    """A varied key with relative values gets a second column, for what they came to."""
    keys = ["instance"]
    for key in comparison.rows[0].varied:
        outcomes = ((row.varied[key], row.outcome(key)) for row in comparison.rows)
        relative = any(value is not None and text != plain(value) for text, value in outcomes)
        keys += [key, f"{key} value"] if relative else [key]
    return [*keys, "planner"]


def _identity(row: Row) -> dict[str, Cell]:
    result = row.result
    return {
        "instance": result.instance.name,
        **row.varied,
        **{f"{key} value": row.outcome(key) for key in row.varied},
        "planner": result.planner,
        "seed": row.seed,
    }


def _figures(row: Row) -> dict[str, Cell]:
    result, verdict, memory = row.result, row.result.verdict, row.result.peak_memory_mb
    found: dict[str, Cell] = {
        "status": result.status,
        "outcome": row.standing,
        "valid": "true" if result.valid else "false",
        "raw_makespan": row.raw_makespan,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "raw_leftover": row.raw_leftover,
        "seconds": Decimal(f"{result.seconds:.3f}"),
        "peak_memory_mb": None if memory is None else Decimal(f"{memory:.1f}"),
        "strategy": result.strategy,
        "message": reason(row),
        "folder": row.folder,
        "encoding": result.encoding,
    }
    if (alone := result.alone) is not None:
        found |= {f"alone_{name}": getattr(alone, name) for name in _ALONE}
        found["alone_seconds"] = Decimal(f"{alone.seconds:.3f}")
    if verdict is not None:
        names = ("makespan", "last_day", "leftover", "trips", "tonne_km", "km", "co2_kg", "expired")
        found |= {name: getattr(verdict, name) for name in names}
        found |= {"cost": value_of(result, "cost"), "mean_age": verdict.freshness.mean_age}
    if (goal := result.objective) is not None:
        found |= {"objective": goal.name, "within": goal.within, "bound": goal.bound}
        found |= {
            "raw_value": raw_value_of(result, goal.name),
            "value": value_of(result, goal.name),
        }
    return found


def _published(figure: Published) -> dict[str, Cell]:
    return {
        "instance": figure.instance,
        "planner": figure.method,
        "status": "published",
        "raw_makespan": figure.makespan,
        "makespan": figure.makespan,
        "last_day": figure.last_day,
        "message": figure.source,
    }


def _csv(columns: Sequence[str], records: Sequence[_Record]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(record.get(column)) for column in columns] for record in records)
    return text.getvalue()


def _cell(value: Cell) -> str:
    if value is None:
        return ""
    return safe_cell(printable(value)) if isinstance(value, str) else plain(value)
