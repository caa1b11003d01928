"""Instances as a workbook: a sheet of help, then a sheet for each table."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dairyplan.model.formats.instance_reader import from_tables
from dairyplan.model.formats.instance_tables import (
    DECLARING,
    SETTINGS,
    TABLES,
    Spec,
    refers_to,
    to_tables,
)
from dairyplan.model.formats.table import Column
from dairyplan.model.formats.xlsx_read import is_help, read_sheets
from dairyplan.model.formats.xlsx_write import TEXT, Book, column_range
from dairyplan.model.limits import MAX_VALUES
from dairyplan.model.schema import description
from dairyplan.model.source import Findings, Node

_INTRODUCTION = (
    ("A dairyplan instance", "Fill in the other sheets, then run: dairyplan check FILE.xlsx"),
    (
        " Units",
        "Quantities are tonnes (t). Times are whole days, and time 0 is the start of day 1.",
    ),
    (" Ids", "Name products, sites and vehicle types as you like. Case does not matter."),
    (" Empty cells", "An empty optional cell takes its default: usually 0, or no limit."),
    (" More rules", "A column or a sheet that is listed below may be added when it is needed."),
    (
        " Your own notes",
        "Add formulas or a title above a header as you please. A column or a sheet that is not read"
        " gets a warning, unless its name starts with _.",
    ),
)


def read_workbook(path: Path, findings: Findings) -> Node:
    sheets = read_sheets(path, MAX_VALUES)
    return from_tables([grid for grid in sheets if not is_help(grid)], findings)


def workbook_bytes(document: Mapping[str, Any]) -> bytes:
    book, tables = Book(), to_tables(document)
    book.notes("help", [*_INTRODUCTION, *_help()])
    for name, (columns, rows) in tables.items():
        sources = {i: refers_to(column) for i, column in enumerate(columns)}
        book.table(
            name,
            [column.heading for column in columns],
            rows,
            [TEXT if c.kind == "text" and name != "settings" else {} for c in columns],
            {i: column_range(to, 0, len(tables[to][1])) for i, to in sources.items() if to},
        )
    return book.close()


def _help() -> Iterator[tuple[str, str]]:
    for name, spec in TABLES.items():
        yield "", ""
        yield name, spec.about
        if name == "settings":
            yield from ((f" {key}", description(key)) for key in SETTINGS)
        else:
            yield from ((f" {c.heading}", _meaning(name, spec, c)) for c in spec.columns)


def _meaning(name: str, spec: Spec, column: Column) -> str:
    source = refers_to(column)
    if name in DECLARING and column.required:
        return "Its id, by which the other sheets name it."
    if spec.key and source:
        return f"An id from the sheet {source}."
    text = description(spec.section, 0, spec.key or column.key)
    return text if column.required else f"Optional. {text}"
