"""Sections and tables of plain text, with no control character of the user's in them."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from dairyplan.model.quantity import plain
from dairyplan.model.text import printable

_MOST_ROWS = 1_000


def number(value: Decimal | int | None, decimals: int = 0) -> str:
    return "-" if value is None else plain(round(Decimal(value), decimals))


def unspaced(text: str) -> str:
    """Figures as a script would look for them, with no space between their thousands."""
    return re.sub(r"(?<=\d)\u202f(?=\d)", "", text)


def table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], align: str
) -> list[str]:
    """Nothing at all if there are no rows."""
    remaining = iter(rows)
    shown = [
        list(map(printable, row)) for _, row in zip(range(_MOST_ROWS), remaining, strict=False)
    ]
    if not shown:
        return []
    widths = [max(map(len, column)) for column in zip(header, *shown, strict=True)]
    lines = [title]
    for row in (header, *shown):
        cells = (f"{cell:{a}{w}}" for cell, a, w in zip(row, align, widths, strict=True))
        lines.append(("  " + "  ".join(cells)).rstrip())
    if next(remaining, None):
        lines.append(f"  ... only the first {_MOST_ROWS:,} are shown; --json lists them all.")
    return lines


def joined(sections: Iterable[Sequence[str]]) -> str:
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)
