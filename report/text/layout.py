"""Sections and tables of plain text, with no control character of the user's in them."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import islice

from dairyplan.model.quantity import plain
from dairyplan.model.text import printable
from dairyplan.report.tables.grid import GridColumn, GridTable
from dairyplan.report.tables.terminal import table_lines
from dairyplan.report.wording import dated

_MOST_ROWS = 1_000


def number(value: Decimal | int | None, decimals: int = 0) -> str:
    """Rounded, or a dash for none."""
    return "-" if value is None else plain(round(Decimal(value), decimals))


def unspaced(text: str) -> str:
    """Figures as a script would look for them, with no space between their thousands."""
    return re.sub(r"(?<=\d)\u202f(?=\d)", "", text)


def table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], align: str
) -> list[str]:
    """Nothing at all if there are no rows."""
    shown = [list(map(dated, row)) for row in islice(rows, _MOST_ROWS + 1)]
    if not shown:
        return []
    columns = [GridColumn("", name, side == ">") for name, side in zip(header, align, strict=True)]
    lines = table_lines(GridTable(title, columns, shown[:_MOST_ROWS]))
    if len(shown) > _MOST_ROWS:
        lines.append(f"... only the first {_MOST_ROWS:,} are shown; --json lists them all.")
    return [title, *(f"  {line}" for line in lines)]


def joined(sections: Iterable[Sequence[str]]) -> str:
    """The sections that have lines, with an empty line between them."""
    return "\n\n".join(
        "\n".join(printable(dated(line)) for line in lines) for lines in sections if lines
    )
