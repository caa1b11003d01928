"""A comparison in each output format."""

import json
from collections.abc import Callable, Sequence
from functools import partial

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.text import quoted
from dairyplan.report.tables.grid import Table
from dairyplan.report.tables.markup import latex_table, markdown_table
from dairyplan.report.tables.reading import reading_tables
from dairyplan.report.tables.rows import Rows
from dairyplan.report.tables.spreadsheet import results_csv, seeds_csv, stock_csvs
from dairyplan.report.tables.terminal import text_table

EXTENSIONS = {"text": "txt", "json": "json", "csv": "csv", "markdown": "md", "latex": "tex"}
TABLE_FILES = (
    *(f"results.{extension}" for extension in EXTENSIONS.values()),
    "seeds.csv",
    "leftover.csv",
    "demand-met.csv",
)


def render(comparison: Rows, format: str, width: int | None = None) -> str:
    if format == "json":
        return json.dumps(comparison.to_json(), indent=2) + "\n"
    if format == "csv":
        return results_csv(comparison)
    return render_tables(reading_tables(comparison), format, width)


def render_tables(tables: Sequence[Table], format: str, width: int | None) -> str:
    writers: dict[str, Callable[[Table], str]] = {
        "text": partial(text_table, width=width),
        "markdown": markdown_table,
        "latex": latex_table,
    }
    if format not in writers:
        fix = f"Use one of: {', '.join(EXTENSIONS)}."
        raise InputError(Problem(f"there is no format {quoted(format)}.", fix))
    return "\n".join(map(writers[format], tables))


def table_files(comparison: Rows) -> dict[str, str]:
    """The text of each of `TABLE_FILES`."""
    texts = [render(comparison, format) for format in EXTENSIONS]
    texts += [seeds_csv(comparison), *stock_csvs(comparison)]
    return dict(zip(TABLE_FILES, texts, strict=True))
