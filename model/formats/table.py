"""Finding a table in a sheet or a CSV file: its header, its columns and its rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from difflib import SequenceMatcher
from functools import cached_property
from typing import Literal

from dairyplan.model.formats.figures import DASHES, ONE, WEIGHT, bare, is_nothing, is_unit, scale_in
from dairyplan.model.formats.vocabulary import (
    COLUMN_WORDS,
    TABLE_WORDS,
    TOTAL,
    is_description,
    readings,
    spellings,
)
from dairyplan.model.limits import MAX_COLUMNS
from dairyplan.model.notation import Notation, looks_like_date
from dairyplan.model.source import CellAddress, Findings, listing
from dairyplan.model.text import fold, printable, quoted

Row = tuple[int, Sequence[object]]
"""A row's number and its cells. Text is trimmed, and an empty cell is None."""

ROWS_BEFORE_HEADER = 50
_OWN_NAME, _ALIAS, _SYNONYM = range(3)


@dataclass(frozen=True)
class Column:
    key: str
    unit: str = ""
    kind: Literal["text", "number", "time"] = "text"
    required: bool = False
    aliases: tuple[str, ...] = ()
    words: str = ""
    """Its entry in the vocabulary, if that is not its key."""
    guarded: bool = True
    """Whether a heading that looks like a slip for it is an error, and not just a warning."""
    pattern: str = ""
    """Unless some cell has this in it, a column with this heading is one of the user's own."""
    caveat: str = ""
    """What to tell a user who heads it with another word."""
    refers: str = ""
    """The table that declares the ids which it holds."""
    holds: str = ""
    """The kind of value of the instance's key that it stands for."""
    about: str = ""

    @property
    def heading(self) -> str:
        shown = self.unit and self.unit not in self.key.split("_")
        return f"{self.key} ({self.unit})" if shown else self.key

    @property
    def is_weight(self) -> bool:
        return self.unit.partition(" ")[0] == "t" and self.unit != "t per t"


UNIT = Column("unit", guarded=False, pattern=WEIGHT)
"""A column that says, row by row, whether the weight is in t or kg."""


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything in one sheet or CSV file."""

    file: str
    rows: Sequence[Row]
    sheet: str = ""
    delimiter: str = ""

    @property
    def name(self) -> str:
        return self.sheet or re.split(r"[/\\]", self.file)[-1].rpartition(".")[0]

    def cell(self, row: int | None, column: int | None = None, heading: str = "") -> CellAddress:
        address = "" if column is None else f"{column_letters(column)}{row}"
        if self.sheet:
            address = f"{printable(self.sheet)}!{address or row or ''}".removesuffix("!")
        elif address:
            address = f"cell {address}"
        return CellAddress(self.file, row, f"{address} ({heading})" if heading else address)

    def notation(self, figures: Iterable[object], neighbours: Notation | None = None) -> Notation:
        """How it writes numbers and dates, with the tables beside it as a second guide."""
        # Commas between cells all but rule out a decimal comma. Other separators rule out nothing.
        usual = Notation(frozenset("." if self.delimiter == "," else ""))
        shown = Notation.shown_by(map(bare, {cell for cell in figures if isinstance(cell, str)}))
        return shown.otherwise(neighbours or usual).otherwise(usual)

    def with_units(self, header: int) -> "Grid":
        """A row of units under the header, if there is one, joined to the headings."""
        if header + 1 == len(self.rows):
            return self
        (number, headings), (_, cells) = self.rows[header : header + 2]
        units = [None if is_nothing(cell) else cell for cell in cells]
        if at(units, 0) is not None and not str(units[0]).startswith(("(", "[")):
            return self  # An id may well be `t` or `d`.
        if not all(unit is None or is_unit(unit) for unit in units):
            return self
        if not any(units) and not all(cell is None or cell in DASHES for cell in cells):
            return self  # An id may also be `NA` or `None`.
        joined = [
            heading
            if None in (heading, at(units, i))
            else f"{heading} ({str(units[i]).strip('()[]')})"
            for i, heading in enumerate(headings)
        ]
        return replace(self, rows=[*self.rows[:header], (number, joined), *self.rows[header + 2 :]])

    def scale(self, header: int, position: int, column: Column, findings: Findings) -> Decimal:
        """What turns the figures under a heading into the column's unit."""
        number, headings = self.rows[header]
        scale = scale_in(str(headings[position]), column.unit)
        if scale == 0:
            message = f"{quoted(headings[position])} is not in the unit that is needed."
            fix = f"Convert the figures, and head the column {quoted(column.heading)}."
            findings.at(self.cell(number, position), message, fix)
        return self.common_scale(header, column, findings) if scale is None else scale

    def common_scale(self, header: int, column: Column, findings: Findings) -> Decimal:
        """The same, by the table's name or by a title above its header."""
        if ("t" not in column.unit.split() and column.unit != "h") or column.unit == "t per t":
            return ONE
        if scale := scale_in(self.name, column.unit):
            return scale
        for number, cells in reversed(self.rows[:header]):
            for position, title in enumerate(cells[:MAX_COLUMNS]):
                if isinstance(title, str) and (scale := scale_in(title, column.unit)):
                    if scale != ONE and column.unit != "h":
                        message = f"{quoted(title)} is taken to mean that weights are in kg."
                        findings.note(self.cell(number, position), message)
                    return scale
        return ONE

    def note_above(self, header: int, findings: Findings) -> None:
        """A title may stand above a header. What looks like data there is not passed in silence."""
        for number, cells in self.rows[:header]:
            filled = [cell for cell in cells if cell is not None]
            if len(filled) > 1 and any(map(is_numeric, filled)):
                findings.note(self.cell(number), "this row is above the header, and was not read.")
                return

    def note_unread(self, known: Sequence[str], findings: Findings, why: str = "") -> None:
        if self.rows and not is_silenced(self.name):
            noun = "sheet" if self.sheet else "file"
            hint = why or _nearest_table(self.name, known)
            message = f"the {noun} {quoted(self.name)} was not read. {hint}"
            findings.note(self.cell(None), f"{message.rstrip()} {_silencing('name')}")

    def note_column(self, header: int, position: int, hint: str, findings: Findings) -> None:
        """Tell of a column that was not read, if it holds anything."""
        number, headings = self.rows[header]
        heading = at(headings, position)
        below = (cells for _, cells in self.rows[header + 1 :] if cells != headings)
        if is_silenced(heading) or all(is_nothing(at(cells, position)) for cells in below):
            return
        if heading is None:
            message = f"column {column_letters(position)} has no heading, and was not read."
        else:
            message = f"the column {quoted(heading)} was not read. {hint}".rstrip()
        findings.note(self.cell(number, position), f"{message} {_silencing('heading')}")


@dataclass(frozen=True)
class Table:
    grid: Grid
    rows: Sequence[Row] = ()
    columns: dict[Column, int] = field(default_factory=dict)
    scales: dict[str, Decimal] = field(default_factory=dict)
    """By key, what turns a column's figures into its unit."""
    headings: Sequence[object] = ()

    def records(self) -> Iterator[tuple[int, dict[str, object]]]:
        """Each row's number and its values by key, unless it has none in these columns."""
        for number, cells in self.rows:
            values = {
                key: cells[i] if i < len(cells) else None for key, i in self._positions.items()
            }
            if any(value is not None for value in values.values()):
                yield number, values

    def cell(self, row: int, key: str) -> CellAddress:
        return self.grid.cell(row, self._positions.get(key), key if key in self._positions else "")

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {column.key: position for column, position in self.columns.items()}

    def figures(self) -> Iterator[object]:
        """The cells that should hold numbers or dates."""
        positions = [i for column, i in self.columns.items() if column.kind != "text"]
        return (cells[i] for _, cells in self.rows for i in positions if i < len(cells))

    def notation(self) -> Notation:
        return self.grid.notation(self.figures())

    def note_swapped_dates(self, findings: Findings) -> None:
        """A spreadsheet that expects the month first turns 03/04 into a wrong date, and leaves
        25/04 as text. So does one that expects the day first, given the month first."""
        for column, position in self.columns.items() if self.grid.sheet else ():
            cells = [(n, at(row, position)) for n, row in self.rows if column.kind == "time"]
            dates = [(number, cell) for number, cell in cells if isinstance(cell, date)]
            doubtful = [(number, day) for number, day in dates if day.day != day.month]
            is_mixed = doubtful and Notation.shown_by(cell for _, cell in cells).day_first
            if is_mixed and all(day.day <= 12 for _, day in dates):
                number, day = doubtful[0]
                message = (
                    f"this is read as {day:%Y-%m-%d}, but may mean {day:%Y-%d-%m}: the column also"
                    " has dates that are text, so the spreadsheet may have swapped day and month"
                    " in the others. Check them, and write all as year-month-day."
                )
                findings.note(self.cell(number, column.key), message)


def at(cells: Sequence[object], position: int) -> object:
    """A row's cell, or None beyond its end."""
    return cells[position] if position < len(cells) else None


def is_numeric(value: object) -> bool:
    """Whether a cell is a number, or text that is written like one."""
    if isinstance(value, str):
        return re.fullmatch(r"[-+−]?[\d.,' ]*\d", str(bare(value))[:200]) is not None
    return isinstance(value, int | Decimal) and not isinstance(value, bool)


def is_silenced(name: object) -> bool:
    """A heading, sheet or file whose name starts with `_` is the user's own."""
    return isinstance(name, str) and name.startswith("_")


def _silencing(what: str) -> str:
    return f"If it is only for you, start its {what} with _."


def _likeness(word: str, forms: Iterable[str]) -> float:
    written = next(readings(word), "")
    return max(SequenceMatcher(None, written, form).ratio() for form in forms)


def _nearest_table(name: str, known: Sequence[str]) -> str:
    best = max(known, key=lambda k: _likeness(name, spellings(k, TABLE_WORDS)), default="")
    return f"The nearest known table is {quoted(best)}." if best else ""


def _nearest_heading(heading: str, absent: Sequence[Column], present: Sequence[Column]) -> str:
    """Spelling cannot show what a word means, so the other absent columns are named too."""
    best, *others = sorted(
        absent or present,
        key=lambda c: -_likeness(heading, spellings(c.words or c.key, COLUMN_WORDS)),
    )
    also = f" (also absent: {listing(c.key for c in others)})" if absent and others else ""
    return f"The nearest known heading is {quoted(best.heading)}{also}."


def column_letters(position: int) -> str:
    """A column's name in a spreadsheet: 0 is A, and 26 is AA."""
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

    def __init__(self, *columns: Column, naming: Callable[[str], str] = plain_name) -> None:
        self.columns = columns
        self._naming = naming
        self._by_name = {
            plain_name(name).replace("_", ""): (column, _OWN_NAME if word == column.key else _ALIAS)
            for column in reversed(columns)
            for word in (*column.aliases, column.key)
            for name in (f"{word} {column.unit}", word)
        }

    @cached_property
    def _by_synonym(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in self.columns:
            names = (column.key, *column.aliases)
            own = [form for name in names for form in spellings(name, {})]
            for form in dict.fromkeys((*own, *spellings(column.words or column.key, COLUMN_WORDS))):
                found.setdefault(form, []).append(column)
        return found

    def _meanings(self, heading: object) -> tuple[int, list[Column]]:
        """How surely a heading names a column, the surest being 0, and which it may name."""
        if not isinstance(heading, str) or is_silenced(heading):
            return _SYNONYM, []
        if known := self._by_name.get(self._naming(heading).replace("_", "")):
            return known[1], [known[0]]
        return _SYNONYM, next(filter(None, map(self._by_synonym.get, readings(heading))), [])

    def column(self, heading: object) -> Column | None:
        return next(iter(self._meanings(heading)[1]), None)

    def _claims(self, headings: Sequence[object]) -> dict[Column, tuple[int, list[int]]]:
        """For each column, how surely it is named, and by which headings. Surer ones go first."""
        meanings = sorted(
            (rank, len(columns), position, columns)
            for position, (rank, columns) in enumerate(map(self._meanings, headings[:MAX_COLUMNS]))
            if columns
        )
        claims: dict[Column, tuple[int, list[int]]] = {}
        for rank, _, position, columns in meanings:
            column = next((c for c in columns if c not in claims), columns[0])
            if claims.setdefault(column, (rank, []))[0] == rank:
                claims[column][1].append(position)
        first = self.columns[0]
        names = [c for key in ("customer", "label") for c in claims if c.key == key]
        if names and first.words.startswith("own ") and first not in claims:
            claims[first] = claims.pop(names[0])  # With names alone, the names are the ids.
        return claims

    def header(self, rows: Sequence[Row]) -> tuple[int, set[Column]]:
        """Which of `rows` is most like a header, and the columns that it names."""
        best: tuple[int, set[Column]] = 0, set()
        most = 0
        for index, (_, cells) in enumerate(rows[:ROWS_BEFORE_HEADER]):
            claims = self._claims(cells)
            # Data may well hold a word such as "plant" or "truck", so our own words count more.
            score = sum(2 if rank == _SYNONYM else 3 for rank, _ in claims.values())
            if score > most:
                best, most = (index, set(claims)), score
            is_whole = len(claims) > 1 and all(c in claims for c in self.columns if c.required)
            if is_whole and best[0] == index and any(r != _SYNONYM for r, _ in claims.values()):
                break
        return best

    def fits(self, grid: Grid) -> bool:
        return self.header(grid.rows)[1] >= {c for c in self.columns if c.required}

    def read(self, grid: Grid, findings: Findings) -> Table | None:
        """The table in `grid`, or None if its header is wrong."""
        if not grid.rows:
            return Table(grid)
        index, found = self.header(grid.rows)
        grid = grid.with_units(index)
        number, headings = grid.rows[index]
        if not found:
            fix = f"Put these headings in a row above the data: {self._headings()}."
            findings.at(grid.cell(number), "this table has no header.", fix)
            return None
        if len(headings) > MAX_COLUMNS:
            message = f"this table has more than {MAX_COLUMNS:,} columns, which is the limit."
            findings.at(grid.cell(number), message, "Delete the columns that are not needed.")
            return None
        before = len(findings)
        columns, hints = self._positions(grid, index, findings)
        scales = {
            column.key: grid.scale(index, position, column, findings)
            for column, position in columns.items()
            if column.kind != "text"
        }
        self._check_absent(grid, number, headings, found, findings)
        if len(findings) > before:
            return None
        rows = [row for row in grid.rows[index + 1 :] if row[1] != headings]
        check_width(len(headings), rows, grid, findings)
        self._note_unread(grid, index, columns, hints, findings)
        table = Table(grid, rows, columns, scales, headings)
        table.note_swapped_dates(findings)
        return table

    def _headings(self) -> str:
        return listing((column.heading for column in self.columns if column != UNIT), most=8)

    def _positions(
        self, grid: Grid, index: int, findings: Findings
    ) -> tuple[dict[Column, int], dict[int, str]]:
        """Where each column is and, for a known heading that is left out, the reason."""
        row, headings = grid.rows[index]
        positions: dict[Column, int] = {}
        hints: dict[int, str] = {}
        for column, (rank, claimed) in self._claims(headings).items():
            codes = [place for place in claimed if not is_description(headings[place])]
            first, *others = codes if rank == _SYNONYM and len(codes) == 1 else claimed
            below = grid.rows[index + 1 :] if rank == _SYNONYM or column.pattern else ()
            filled = [cell for _, cells in below if not is_nothing(cell := at(cells, first))]
            is_guess = rank == _SYNONYM and not column.required
            if others and (is_guess or column == UNIT):
                both = " or ".join(map(column_letters, (first, *others)))
                hint = f"Column {both} could be {quoted(column.heading)}: give one that heading."
                hints |= dict.fromkeys((first, *others), hint)
            elif filled and not _suits(filled, column, is_guess, headings[first], grid):
                hints[first] = f"Its cells do not suit {quoted(column.heading)}."
            else:
                positions[column] = first
                for other in others:
                    message = f"column {column_letters(first)} is {column.key} too."
                    fix = "Keep one of them, or start the other's heading with _."
                    findings.at(grid.cell(row, other), message, fix)
                if rank == _SYNONYM and column.caveat and filled:
                    message = f"{quoted(headings[first])} is read as {column.caveat}"
                    findings.note(grid.cell(row, first), message)
        return dict(sorted(positions.items(), key=lambda item: item[1])), hints

    def _note_unread(
        self,
        grid: Grid,
        index: int,
        columns: dict[Column, int],
        hints: dict[int, str],
        findings: Findings,
    ) -> None:
        grid.note_above(index, findings)
        headings = grid.rows[index][1]
        absent = [c for c in self.columns if c not in columns and c != UNIT]
        width = min(max(len(cells) for _, cells in grid.rows[index:]), MAX_COLUMNS)
        for position in sorted(set(range(width)) - set(columns.values())):
            heading = at(headings, position)
            hint = hints.get(position) or _nearest_heading(str(heading), absent, list(columns))
            if (twin := self.column(heading)) is not None and twin in columns:
                hint = f"Column {column_letters(columns[twin])} is {quoted(twin.heading)}."
            grid.note_column(index, position, hint, findings)

    def _check_absent(
        self,
        grid: Grid,
        row: int,
        headings: Sequence[object],
        found: set[Column],
        findings: Findings,
    ) -> None:
        """An extra column is an error if it looks like a slip for a column that is absent."""
        extra = {
            position: plain_name(heading)
            for position, heading in enumerate(headings)
            if isinstance(heading, str) and not (self.column(heading) or is_silenced(heading))
        }
        for column in self.columns:
            if column in found or not (column.required or column.guarded):
                continue
            slip = next((i for i, name in extra.items() if _is_slip(name, column)), None)
            if slip is not None:
                fix = f"Did you mean {quoted(column.heading)}? {_silencing('heading')}"
                findings.at(grid.cell(row, slip), f"unknown column {quoted(headings[slip])}.", fix)
                del extra[slip]
            elif column.required:
                message = f"there is no column {quoted(column.heading)}."
                unknown = listing(quoted(headings[place]) for place in extra)
                rename = f"If one of {unknown} is meant, give it that heading. " * bool(extra)
                findings.at(grid.cell(row), message, f"{rename}Its columns are {self._headings()}.")


def _suits(
    cells: Sequence[object], column: Column, is_guess: bool, heading: object, grid: Grid
) -> bool:
    """Whether the cells bear out their heading: a user's own column may have one like ours."""
    texts = [cell for cell in cells if isinstance(cell, str) and not TOTAL.fullmatch(cell[:300])]
    if column.pattern and not (column.kind != "text" and heading in (column.key, column.heading)):
        found = (re.search(column.pattern, str(cell)[:300], re.IGNORECASE) for cell in cells)
        if not any(found):
            return False
    if is_guess and column.key == "made_from":
        everywhere = Counter(fold(str(cell)) for _, row in grid.rows for cell in row)
        return all(everywhere[word] > n for word, n in Counter(map(fold, texts)).items())
    if is_guess and column.kind != "text":
        return all(is_numeric(text) or looks_like_date(text) for text in texts)
    return True


def _is_slip(name: str, column: Column) -> bool:
    # Notes such as "checked on date" hold a short key as a word without being that column.
    if len(column.key) <= 5 and not column.required:
        is_close = SequenceMatcher(None, name, column.key).ratio() >= 0.75
        return is_close or name.startswith(f"{column.key}_")
    return resembles(name, column.key)


def check_width(width: int, rows: Iterable[Row], grid: Grid, findings: Findings) -> None:
    """In CSV, a cell beyond the header means that an unquoted separator has shifted the row."""
    for number, cells in rows if grid.delimiter else ():
        if len(cells) > width and any(cell is not None for cell in cells[width:]):
            message = f"this row has more cells than the header's {width}."
            fix = (
                f"Put a number or text that holds {quoted(grid.delimiter)} in double quotes,"
                " or give the extra column a heading."
            )
            findings.at(grid.cell(number, width), message, fix)
