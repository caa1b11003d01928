"""One CSV file, whichever separator it was saved with."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import islice

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.formats.figures import exact_text
from dairyplan.model.formats.table import ROWS_BEFORE_HEADER, Grid, Layout, Row
from dairyplan.model.text import cell_text, is_fence, safe_cell, trimmed

_DELIMITERS = ",;\t|"
_HEAD = 100_000


def parse(text: str, file: str, layout: Layout, most_cells: int) -> Grid:
    """The rows of `text`, split by the separator that shows most of `layout`'s headings."""
    delimiter = max(_DELIMITERS, key=lambda mark: _headings(text[:_HEAD], mark, layout))
    if text.count(delimiter) + text.count("\n") > most_cells:
        message = f"this table has more than {most_cells:,} cells, which is the limit."
        raise InputError(Problem(message, "Check that it is the right file.", file))
    try:
        rows = list(_rows(text, delimiter, file, strict=True))
    except InputError:
        # A space after a closing quote is harmless. A quote that swallows whole rows is not, and
        # the empty rows added here give away one that opens in the last row.
        rows = list(_rows(f"{text}\n\n", delimiter, file, strict=False))
    return Grid(file, rows, delimiter=delimiter)


def _headings(text: str, delimiter: str, layout: Layout) -> tuple[int, int]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = [(0, cells) for cells in islice(filter(any, reader), ROWS_BEFORE_HEADER)]
    index, found = layout.header(rows)
    split = sum(len(cells) > 1 for _, cells in rows)
    # A matrix need have no heading that we know, and a title may hold a comma.
    if not found or len(found) == split == 1:
        return 0, split
    return len(found), len(rows[index][1])


def _rows(text: str, delimiter: str, file: str, strict: bool) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for raw in reader:
            if not strict and reader.line_num > line:
                raise csv.Error
            cells = list(map(_cell, raw))
            if any(cells) and not (len(raw) == 1 and is_fence(raw[0])):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        message = "a double quote in this row is not closed, or a cell is far too long."
        fix = 'Close the quote. Inside quotes, a quote is written twice: "".'
        raise InputError(Problem(message, fix, file, line)) from None


@lru_cache(maxsize=4096)
def _cell(raw: str) -> str | None:
    """Cached, so that a long table also holds each of its few names only once."""
    return cell_text(trimmed(raw)) or None


def dump(rows: Iterable[Sequence[object]]) -> str:
    """Rows as CSV that a spreadsheet opens without running any cell."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_spelled, row) for row in rows)
    text = out.getvalue()
    # Without the mark, Excel reads accents in the system's old code page.
    return text if text.isascii() else f"\ufeff{text}"


def _spelled(value: object) -> object:
    if isinstance(value, Decimal):
        return exact_text(value)
    return safe_cell(value) if isinstance(value, str) else value
