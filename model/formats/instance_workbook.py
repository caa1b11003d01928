"""Instances as a workbook: a sheet of help, then a sheet for each table."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dairyplan.model.formats.instance_tables import (
    DECLARING,
    SETTINGS,
    TABLES,
    Spec,
    check_stray,
    from_tables,
    table_named,
    to_tables,
)
from dairyplan.model.formats.table import Column, Grid
from dairyplan.model.formats.xlsx_read import read_sheets
from dairyplan.model.formats.xlsx_write import TEXT, Book, column_range
from dairyplan.model.limits import MAX_VALUES
from dairyplan.model.schema import description
from dairyplan.model.source import Findings, Node
from dairyplan.model.text import quoted

_REFERS_TO = {
    "product": "products",
    "made_from": "products",
    "vehicle_type": "vehicle_types",
    "site": "sites",
    "from": "sites",
    "to": "sites",
}
_INTRODUCTION = (
    ("A dairyplan instance", "Fill in the other sheets, then run: dairyplan check FILE.xlsx"),
    (
        " Units",
        "Quantities are tonnes (t). Times are whole days, and time 0 is the start of day 1.",
    ),
    (" Ids", "Name products, sites and vehicle types as you like. Case does not matter."),
    (" Empty cells", "An empty optional cell takes its default: usually 0, or no limit."),
    (" Your own notes", "Add columns, sheets, formulas or a title above a header as you please."),
)


def read_workbook(path: Path, findings: Findings) -> Node:
    sheets = read_sheets(path, MAX_VALUES)
    grids: dict[str, Grid] = {}
    for grid in sheets:
        name = table_named(grid.sheet)
        if name in grids:
            message = f"this is the same table as the sheet {quoted(grids[name].sheet)}."
            findings.at(grid.cell(None), message, "Keep one of them.")
        elif name:
            grids[name] = grid
    for grid in sheets:
        if table_named(grid.sheet) is None and grid.rows:
            check_stray(grid.sheet, grid, grids, findings)
    return from_tables(grids, findings)


def workbook_bytes(document: Mapping[str, Any]) -> bytes:
    book, tables = Book(), to_tables(document)
    book.notes("help", [*_INTRODUCTION, *_help()])
    for name, rows in tables.items():
        columns = TABLES[name].layout.columns
        sources = {i: _source(name, column) for i, column in enumerate(columns)}
        book.table(
            name,
            [column.heading for column in columns],
            rows,
            [TEXT if c.kind == "text" and name != "settings" else {} for c in columns],
            {i: column_range(to, 0, len(tables[to])) for i, to in sources.items() if to},
        )
    return book.close()


def _source(table: str, column: Column) -> str | None:
    """The table that declares the ids which this column refers to."""
    declares = table in DECLARING and column.required
    return None if declares or column.kind != "text" else _REFERS_TO.get(column.key)


def _help() -> Iterator[tuple[str, str]]:
    for name, spec in TABLES.items():
        yield "", ""
        yield name, spec.about
        if name == "settings":
            yield from ((f" {key}", description(key)) for key in SETTINGS)
        else:
            yield from ((f" {c.heading}", _meaning(name, spec, c)) for c in spec.layout.columns)


def _meaning(name: str, spec: Spec, column: Column) -> str:
    source = _source(name, column)
    if name in DECLARING and column.required:
        return "Its id, by which the other sheets name it."
    if spec.key and source:
        return f"An id from the sheet {source}."
    text = description(spec.section, 0, spec.key or column.key)
    return text if column.required else f"Optional. {text}"
