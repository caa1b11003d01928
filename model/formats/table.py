"""Finding a table in a sheet or a CSV file: its header, its columns and its rows."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cached_property
from typing import Literal

from dairyplan.model.instance import fold
from dairyplan.model.limits import MAX_COLUMNS
from dairyplan.model.notation import Notation
from dairyplan.model.source import Cell, Findings, listing
from dairyplan.model.text import printable, quoted

Row = tuple[int, Sequence[object]]
"""A row's number and its cells. Text is trimmed, and an empty cell is None."""

ROWS_BEFORE_HEADER = 50
_OTHER_UNITS = re.compile(
    r"\b(k?g|kgs|kilos?|kilograms?|grams?|lbs?|pounds|l|litres|liters|pallets?|kt|000|thousands?"
    r"|h|hrs?|hours?|horas|weeks?|semanas?|months?|m[eê]s|meses|years?|mi|miles?|m|percent)\b|%"
)


@dataclass(frozen=True)
class Column:
    key: str
    unit: str = ""
    kind: Literal["text", "number", "time"] = "text"
    required: bool = False
    aliases: tuple[str, ...] = ()

    @property
    def heading(self) -> str:
        return f"{self.key} ({self.unit})" if self.unit else self.key


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything in one sheet or CSV file."""

    file: str
    rows: Sequence[Row]
    sheet: str = ""
    delimiter: str = ""

    def cell(self, row: int | None, column: int | None = None, heading: str = "") -> Cell:
        address = "" if column is None else f"{column_letters(column)}{row}"
        if self.sheet:
            address = f"{printable(self.sheet)}!{address or row or ''}".removesuffix("!")
        elif address:
            address = f"cell {address}"
        return Cell(self.file, row, f"{address} ({heading})" if heading else address)


@dataclass(frozen=True)
class Table:
    grid: Grid
    rows: Sequence[Row] = ()
    columns: dict[Column, int] = field(default_factory=dict)

    def records(self) -> Iterator[tuple[int, dict[str, object]]]:
        """Each row's number and its values by key, unless it has none in these columns."""
        for number, cells in self.rows:
            values = {
                key: cells[i] if i < len(cells) else None for key, i in self._positions.items()
            }
            if any(value is not None for value in values.values()):
                yield number, values

    def cell(self, row: int, key: str) -> Cell:
        return self.grid.cell(row, self._positions.get(key), key if key in self._positions else "")

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {column.key: position for column, position in self.columns.items()}

    def figures(self) -> Iterator[object]:
        """The cells that should hold numbers or dates."""
        positions = [i for column, i in self.columns.items() if column.kind != "text"]
        return (cells[i] for _, cells in self.rows for i in positions if i < len(cells))

    def notation(self, neighbours: Notation | None = None) -> Notation:
        """How this table writes numbers and dates, with the tables beside it as a second guide."""
        # Commas between cells all but rule out a decimal comma. Other separators rule out nothing.
        usual = Notation(frozenset("." if self.grid.delimiter == "," else ""))
        return Notation.shown_by(self.figures()).otherwise(neighbours or usual).otherwise(usual)


def column_letters(position: int) -> str:
    before, letter = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + letter)


def plain_name(heading: str) -> str:
    """A heading or sheet name without its unit, case and punctuation: `Made from` is made_from."""
    name = re.split(r"[(\[]", fold(heading[:200]), maxsplit=1)[0]
    return "_".join(re.findall(r"[^\W_]+", name))


def resembles(written: str, name: str) -> bool:
    """Whether an unknown heading or sheet name was probably meant to be `name`."""
    contains = f"_{name}_" in f"_{written}_"
    return contains or SequenceMatcher(None, written, name).ratio() >= 0.7


class Layout:
    """The columns of one kind of table, and how to recognise them."""

    def __init__(
        self,
        *columns: Column,
        naming: Callable[[str], str] = plain_name,
        guard_optional: bool = True,
    ) -> None:
        """Without `guard_optional`, an optional column may be missed, since no harm can follow."""
        self._guard_optional = guard_optional
        self.columns = columns
        self._naming = naming
        self._by_name = {
            plain_name(name).replace("_", ""): column
            for column in reversed(columns)
            for word in (*column.aliases, column.key)
            for name in (f"{word} {column.unit}", word)
        }

    def column(self, heading: object) -> Column | None:
        if not isinstance(heading, str):
            return None
        return self._by_name.get(self._naming(heading).replace("_", ""))

    def header(self, rows: Sequence[Row]) -> tuple[int, set[Column]]:
        """Which of `rows` is most like a header, and the columns that it names."""
        best: tuple[int, set[Column]] = 0, set()
        for index, (_, cells) in enumerate(rows[:ROWS_BEFORE_HEADER]):
            found = {column for column in map(self.column, cells[:MAX_COLUMNS]) if column}
            if len(found) > len(best[1]):
                best = index, found
        return best

    def fits(self, grid: Grid) -> bool:
        return self.header(grid.rows)[1] >= {c for c in self.columns if c.required}

    def read(self, grid: Grid, findings: Findings) -> Table | None:
        """The table in `grid`, or None if its header is wrong."""
        if not grid.rows:
            return Table(grid)
        index, found = self.header(grid.rows)
        number, headings = grid.rows[index]
        before = len(findings)
        if not found:
            fix = f"Put these headings in a row above the data: {self._headings()}."
            findings.at(grid.cell(number), "this table has no header.", fix)
        elif len(headings) > MAX_COLUMNS:
            message = f"this table has more than {MAX_COLUMNS:,} columns, which is the limit."
            findings.at(grid.cell(number), message, "Delete the columns that are not needed.")
        else:
            columns = self._positions(grid, number, headings, findings)
            self._check_absent(grid, number, headings, found, findings)
        if len(findings) > before:
            return None
        rows = (row for row in grid.rows[index + 1 :] if row[1] != headings)
        return Table(grid, list(_within(len(headings), rows, grid, findings)), columns)

    def _headings(self) -> str:
        return listing((column.heading for column in self.columns), most=8)

    def _positions(
        self, grid: Grid, row: int, headings: Sequence[object], findings: Findings
    ) -> dict[Column, int]:
        positions: dict[Column, int] = {}
        named = {self._naming(str(heading)) for heading in headings}
        for position, heading in enumerate(headings):
            if (column := self.column(heading)) is None:
                continue
            if column.key in named and self._naming(str(heading)) in column.aliases:
                continue  # Beside the column's own heading, "id" or "name" is an extra column.
            cell = grid.cell(row, position)
            if column in positions:
                message = f"column {column_letters(positions[column])} is {column.key} too."
                findings.at(cell, message, "Keep one of them, or rename the other.")
            elif column.kind != "text" and _in_other_units(str(heading), column):
                fix = f"Convert the figures, and head the column {quoted(column.heading)}."
                findings.at(cell, f"{quoted(heading)} is not in the unit that is needed.", fix)
            positions[column] = position
        return positions

    def _check_absent(
        self,
        grid: Grid,
        row: int,
        headings: Sequence[object],
        found: set[Column],
        findings: Findings,
    ) -> None:
        """Extra columns are welcome, unless one looks like a slip for a column that is absent."""
        extra = {
            position: plain_name(heading)
            for position, heading in enumerate(headings)
            if isinstance(heading, str) and not self.column(heading)
        }
        for column in (column for column in self.columns if column not in found):
            if not (column.required or self._guard_optional):
                continue
            slip = next((i for i, name in extra.items() if _is_slip(name, column)), None)
            if slip is not None:
                fix = f"Did you mean {quoted(column.heading)}? If not, give it a name less like it."
                findings.at(grid.cell(row, slip), f"unknown column {quoted(headings[slip])}.", fix)
                del extra[slip]
            elif column.required:
                message = f"there is no column {quoted(column.heading)}."
                findings.at(grid.cell(row), message, f"This table has: {self._headings()}.")


def _is_slip(name: str, column: Column) -> bool:
    # Notes such as "checked on date" hold a short key as a word without being that column.
    if len(column.key) <= 5 and not column.required:
        is_close = SequenceMatcher(None, name, column.key).ratio() >= 0.75
        return is_close or name.startswith(f"{column.key}_")
    return resembles(name, column.key)


def _in_other_units(heading: str, column: Column) -> bool:
    unit = re.search(r"[(\[](.*)", fold(heading))
    found = {match[0] for match in _OTHER_UNITS.finditer(unit[1])} if unit else set()
    return bool(found - set(re.findall(r"\w+", column.unit)))


def _within(width: int, rows: Iterable[Row], grid: Grid, findings: Findings) -> Iterator[Row]:
    """In CSV, a cell beyond the header means that an unquoted separator has shifted the row."""
    for number, cells in rows:
        if grid.delimiter and any(cell is not None for cell in cells[width:]):
            message = f"this row has more cells than the header's {width}."
            fix = (
                f"Put a number or text that holds {quoted(grid.delimiter)} in double quotes,"
                " or give the extra column a heading."
            )
            findings.at(grid.cell(number, width), message, fix)
        yield number, cells
