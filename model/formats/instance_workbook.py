"""Instances as a workbook: a sheet of help, then a sheet for each table."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from dairyplan.model.formats.instance_reader import from_tables
from dairyplan.model.formats.instance_tables import SETTINGS, TABLES, to_tables
from dairyplan.model.formats.table import Column
from dairyplan.model.formats.xlsx_read import is_help, read_sheets
from dairyplan.model.formats.xlsx_write import TEXT, WorkbookWriter, column_range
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
    """The document that a workbook's sheets hold."""
    sheets = read_sheets(path, MAX_VALUES)
    return from_tables([grid for grid in sheets if not is_help(grid)], findings)


def workbook_bytes(document: Mapping[str, Any]) -> bytes:
    """A document as a workbook, with a sheet for each table and one of help."""
    book, tables = WorkbookWriter(), to_tables(document)
    book.notes("help", [*_INTRODUCTION, *_help()])
    for name, (columns, rows) in tables.items():
        sources = {i: c.refers for i, c in enumerate(columns) if not _is_free(name, c)}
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
            for column in spec.columns:
                yield (
                    f" {column.heading}",
                    f"{'' if column.required else 'Optional. '}{column.about}",
                )


def _is_free(table: str, column: Column) -> bool:
    """Whether its cells may hold more than one id: a round's stops, or * for any product."""
    return column.holds == "ids" or (table == "changeovers" and column.refers == "products")
