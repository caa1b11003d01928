"""The cells of a workbook, as the spreadsheet program showed them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Any

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.files import StrPath, read_bytes
from dairyplan.model.formats.figures import Measured
from dairyplan.model.formats.table import Grid
from dairyplan.model.limits import MAX_CELLS, MAX_COLUMNS, MAX_UNPACKED_BYTES
from dairyplan.model.notation import Undecided
from dairyplan.model.text import quoted, trimmed

# A cell with a formula and either no value or 0. `@` stands for a namespace prefix.
_BARE_FORMULA = re.compile(
    rb"<@c\b([^<>]*+)>\s*+<@f\b[^<>]*+>(?:[^<]*+</@f>)?\s*+"
    rb"(?:<@v\s*+/>|<@v>(0)?</@v>)?\s*+</@c>".replace(b"@", rb"(?:\w++:)?")
)
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})["']""")
# Strict Open XML differs from the usual kind, for what is read here, in its namespaces alone.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_MOST_ROWS = 2**20
_MOST_PARTS = 10_000
_MOST_TAGS = 10_000_000
_MOST_HELD_TAGS = 500_000


class Uncomputed(Undecided):
    """A formula that was saved without its value."""

    def __init__(self) -> None:
        fix = "Open the workbook in a spreadsheet program and save it, or type the value."
        super().__init__("this formula has no stored value.", fix)


def read_sheets(path: StrPath, most_cells: int = MAX_CELLS) -> list[Grid]:
    """Each sheet's rows, with the values that its formulas have stored."""
    data = read_bytes(path)
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            warnings.simplefilter("ignore")  # openpyxl warns of every feature that it skips.
            return _Workbook(data, archive, str(path), most_cells).grids()
    except InputError:
        raise
    except Exception:  # A damaged file can raise almost anything inside openpyxl.
        message = "this is not an .xlsx workbook, or it is damaged."
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            message = "this workbook has a password, or is in the old .xls format."
        fix = "Open it in a spreadsheet program and save it as .xlsx, with no password."
        raise InputError(Problem(message, fix, str(path))) from None


def is_help(grid: Grid) -> bool:
    """Whether this is the sheet of help that our own workbooks have."""
    return any(str(cells[0]).startswith("A dairyplan ") for _, cells in grid.rows[:1])


class _Workbook:
    def __init__(self, data: bytes, archive: zipfile.ZipFile, file: str, most_cells: int) -> None:
        self._data = data
        self._archive = archive
        self._file = file
        self._most_cells = most_cells
        self._cells = 0
        self._is_calculated = True
        self._is_strict = False

    def grids(self) -> list[Grid]:
        from openpyxl import load_workbook

        self._check_parts()
        source = self._transitional() if self._is_strict else io.BytesIO(self._data)
        book: Any = load_workbook(source, read_only=True, data_only=True, keep_links=False)
        grids = []
        for sheet in book.worksheets:
            rows = dict(self._rows(sheet))
            # As a stream, openpyxl tells of neither merged cells nor formulas that lack a value.
            xml = self._archive.read(sheet._worksheet_path)
            self._mark_uncomputed(rows, xml)
            self._fill_merged(rows, xml)
            grids.append(Grid(self._file, sorted(rows.items()), sheet.title or "sheet"))
        return grids

    def _transitional(self) -> io.BytesIO:
        """The workbook with the namespaces that openpyxl knows."""
        usual = rb"http://schemas.openxmlformats.org/\1/2006/"
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as archive:
            for name in self._archive.namelist():
                archive.writestr(name, _STRICT.sub(usual, self._archive.read(name)))
        return copy

    def _past(self, limit: str) -> InputError:
        fix = "Delete the sheets, rows and columns that are not needed, or use CSV."
        return InputError(Problem(f"this workbook is over the limit of {limit}.", fix, self._file))

    def _check_parts(self) -> None:
        """Before openpyxl sees anything. `zipfile` never unpacks more than a part's stated size."""
        parts = self._archive.infolist()
        if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise self._past(f"{MAX_UNPACKED_BYTES // 10**6} MB unpacked")
        tags = 0
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            with self._archive.open(part) as stream:
                xml = stream.read(part.file_size)
            if not xml.lstrip(b"\xef\xbb\xbf \t\r\n\xff\xfe\0").startswith(b"<"):
                continue
            if b"<!ENTITY" in xml.replace(b"\0", b""):
                raise zipfile.BadZipFile
            # Libraries that cannot calculate store 0 for each formula, and ask for this instead.
            self._is_calculated &= b'fullCalcOnLoad="1"' not in xml
            self._is_strict |= part.filename.endswith(".rels") and bool(_STRICT.search(xml))
            tags += xml.count(b"<")
            if tags > min(_MOST_TAGS, 5 * self._most_cells) or _longest_run(xml) > _MOST_HELD_TAGS:
                raise self._past(f"{self._most_cells:,} cells")

    def _rows(self, sheet: Any) -> Iterator[tuple[int, list[object]]]:
        sheet.reset_dimensions()  # Some programs state a size that would cut rows off.
        for number, cells in enumerate(sheet.iter_rows(), 1):
            self._count(len(cells))
            if number > _MOST_ROWS:
                raise self._past(f"{_MOST_ROWS:,} rows")
            row = list(map(_value, cells))
            while row and row[-1] is None:
                row.pop()
            if row:
                yield number, row

    def _mark_uncomputed(self, rows: dict[int, list[object]], xml: bytes) -> None:
        from openpyxl.utils import coordinate_to_tuple

        for attributes, zero in (match.groups() for match in _BARE_FORMULA.finditer(xml)):
            if re.search(rb"""\bt=["']str""", attributes) or (zero and self._is_calculated):
                continue  # Its value is empty text, or truly 0.
            address = re.search(rb"""\br=["'](\w+)""", attributes)
            if address is None:
                bad = Uncomputed()
                raise InputError(Problem(bad.message, bad.fix, self._file))
            number, column = coordinate_to_tuple(address[1].decode())
            self._put(rows.setdefault(number, []), column - 1, Uncomputed())

    def _put(self, row: list[object], column: int, value: object) -> None:
        self._count(max(column + 1 - len(row), 0))
        row.extend([None] * (column + 1 - len(row)))
        row[column] = value

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > self._most_cells:
            raise self._past(f"{self._most_cells:,} cells")

    def _fill_merged(self, rows: dict[int, list[object]], xml: bytes) -> None:
        """A cell merged down several rows stands for its value in each of them."""
        from openpyxl.utils import column_index_from_string

        for match in _MERGED.finditer(xml):
            column, top = column_index_from_string(match[1].decode()) - 1, int(match[2])
            if column >= min(len(rows.get(top, ())), MAX_COLUMNS):
                continue
            below = range(top + 1, int(match[3]) + 1)
            self._count(len(below))
            for row in (rows[number] for number in below if number in rows):
                self._put(row, column, rows[top][column])


def _longest_run(xml: bytes) -> int:
    """The most tags that openpyxl would hold at once: it lets go only at the end of a row."""
    ends = [0, *(match.end() for match in re.finditer(rb"</(?:\w+:)?row>", xml)), len(xml)]
    return max(xml.count(b"<", start, end) for start, end in pairwise(ends))


def _value(cell: Any) -> object:
    value = cell.value
    if cell.data_type == "e":
        return Undecided(f"this cell holds the error {quoted(value)}.", "Mend its formula.")
    if isinstance(value, str):
        return trimmed(value.replace("_x000D_", "")) or None
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    # Spreadsheets show 15 digits, so 0.1 + 0.2 is 0.3 to the person who typed it.
    number = Decimal(f"{value:.15g}") if isinstance(value, float) else value
    words, thousands = _shown_with(cell.number_format or "")
    if not words:
        return number
    measured = Measured(Decimal(number).scaleb(-3 * thousands))
    measured.shown = words
    return measured


@lru_cache(maxsize=256)
def _shown_with(number_format: str) -> tuple[str, int]:
    """The words that a format puts beside a number, and how often it divides it by 1,000."""
    tokens = re.findall(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|[eE][+-]|.', number_format[:300])
    positive = tokens[: tokens.index(";")] if ";" in tokens else tokens
    literals = (
        t.strip('"\\') for t in positive if t[0] in '"\\ /' or (len(t) == 1 and t.isalpha())
    )
    words = "".join(literals).strip()
    digits = "".join(token for token in positive if token in "0#?.,")
    has_letters = any(letter.isalpha() for letter in words)
    return words if has_letters else "", len(digits) - len(digits.rstrip(","))
