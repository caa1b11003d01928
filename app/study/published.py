"""Figures from elsewhere, as CSV: published makespans, and best known values for a suite."""

from collections.abc import Callable, Sequence
from itertools import product
from pathlib import PurePath
from typing import Any

from dairyplan.model import values
from dairyplan.model.errors import InputError, Problem, warn_of
from dairyplan.model.files import StrPath, read_text
from dairyplan.model.formats import csv_text
from dairyplan.model.formats.table import Column, Layout
from dairyplan.model.limits import MAX_CELLS
from dairyplan.model.notation import BadValue, Notation
from dairyplan.model.source import Findings
from dairyplan.report.tables import Published
from dairyplan.report.tables.runs import RunRow

_LAYOUT = Layout(
    Column("instance", required=True),
    Column("method", required=True),
    Column("last_day", kind="number", required=True),
    Column("source"),
)
_REFERENCE = Layout(
    Column("domain"),
    Column("problem", required=True, aliases=("instance", "task")),
    Column(
        "value",
        kind="number",
        required=True,
        aliases=("best", "best_known", "cost", "metric", "makespan"),
    ),
    Column("source"),
)


def read_published(path: StrPath) -> list[Published]:
    """The columns are instance, method, last_day and source."""
    records = _records(path, _LAYOUT, "instance,method,last_day,source", "last_day", _day)
    return [Published(r["instance"], r["method"], r["last_day"], r["source"]) for r in records]


def read_reference(path: StrPath, rows: Sequence[RunRow]) -> dict[str, float]:
    """The best known value for each of the rows' problems that the file names."""
    named: dict[tuple[str, str], dict[str, int]] = {}
    for row in rows:
        file = PurePath(row.problem)
        names = (row.problem, str(file.with_suffix("")), file.name, file.stem)
        for key in product(("", row.domain, PurePath(row.domain).name), names):
            named.setdefault((key[0].lower(), key[1].lower()), {})[row.problem] = row.sign
    known, strays = dict[str, float](), []
    for record in _records(path, _REFERENCE, "domain,problem,value", "value", _value):
        meant = named.get((record["domain"].lower(), record["problem"].lower()), {})
        if len(meant) > 1:
            message = f"{record['problem']} may be any of {len(meant)} problems."
            raise InputError(Problem(message, "Name its domain in a column `domain`.", str(path)))
        if not meant:
            strays.append(f"{record['domain']} {record['problem']}".strip())
        for problem, sign in meant.items():
            if (value := record["value"]) is not None:
                known[problem] = sign * min(sign * value, sign * known.get(problem, value))
    if strays:
        warn_of([f"{path}: rows that name no problem here: {len(strays)}, such as {strays[0]}."])
    return known


def _records(
    path: StrPath, layout: Layout, header: str, figure: str, read: Callable[[object, Notation], Any]
) -> list[dict[str, Any]]:
    """The rows of a file with one column of figures. The others are names."""
    findings = Findings(str(path))
    grid = csv_text.parse(read_text(path), str(path), layout, MAX_CELLS)
    if not grid.rows:
        findings.at(1, "this file is empty.", f"Start it with: {header}")
    records = []
    if table := layout.read(grid, findings):
        notation = table.notation()
        for line, cells in table.records():
            record = {}
            for column in layout.columns:
                key, cell = column.key, cells.get(column.key)
                try:
                    if key == figure:
                        record[key] = read(cell, notation)
                    else:
                        record[key] = _name(cell) if column.required else values.label(cell or "")
                except BadValue as bad:
                    findings.at(table.cell(line, key), bad.message, bad.fix)
            records.append(record)
    if len(findings):
        raise findings.error()
    warn_of(findings.notes)
    return records


def _value(value: object, notation: Notation) -> float | None:
    """An empty cell says that no value is known."""
    return None if value is None else float(notation.number(value))


def _name(value: object) -> str:
    if value is None:
        raise BadValue("this cell is empty.", "Fill it in, or delete the row.")
    return values.label(value)


def _day(value: object, notation: Notation) -> int:
    if not (day := values.days(notation.number(value), least=1)):
        raise BadValue("there is no day 0.", "Give a whole day, counted from 1: the makespan + 1.")
    return day
