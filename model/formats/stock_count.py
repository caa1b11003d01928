"""A stock count: a table of sites, products and tonnes, each perhaps with its use-by."""

from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from dairyplan.model import limits, values
from dairyplan.model.files import StrPath, read_text
from dairyplan.model.formats import csv_text
from dairyplan.model.formats.figures import figure, is_nothing, row_scale
from dairyplan.model.formats.plan_rows import ids_by_spelling
from dairyplan.model.formats.table import UNIT, Column, Grid, Layout, Table, is_silenced
from dairyplan.model.formats.vocabulary import TOTAL
from dairyplan.model.formats.xlsx_read import read_sheets
from dairyplan.model.instance import Instance
from dairyplan.model.lots import time_of
from dairyplan.model.notation import BadValue, looks_like_date, lost_date
from dairyplan.model.source import Findings, listing
from dairyplan.model.text import fold, quoted

_LAYOUT = Layout(
    Column("site", required=True),
    Column("product", required=True),
    Column("quantity", "t", "number", required=True, words="counted"),
    Column("use_by", kind="time"),
    UNIT,
)


class Counted(NamedTuple):
    """Released tonnes that were found at a site. `use_by` is a time of the instance."""

    site: str
    product: str
    quantity: Decimal
    use_by: int | None = None


def read_count(path: StrPath, instance: Instance) -> tuple[list[Counted], tuple[str, ...]]:
    """The rows of a workbook or a CSV file, and the reader's notes."""
    findings = Findings(str(path))
    table = _LAYOUT.read(_grid(path, findings), findings)
    rows = [] if table is None else _Rows(table, instance, findings).read()
    if not rows and not len(findings):
        fix = "A count has the header site, product, quantity (t), and a row for each count."
        findings.at(None, "this table counts nothing.", fix)
    if len(findings):
        raise findings.error()
    return rows, findings.notes


def _grid(path: StrPath, findings: Findings) -> Grid:
    if Path(path).suffix.lower() not in (".xlsx", ".xlsm"):
        return csv_text.parse(read_text(path), str(path), _LAYOUT, limits.MAX_CELLS)
    sheets = [sheet for sheet in read_sheets(path) if not is_silenced(sheet.sheet)]
    counts = [sheet for sheet in sheets if _LAYOUT.fits(sheet)]
    if len(counts) > 1:
        message = f"several sheets could be the count: {listing(grid.sheet for grid in counts)}."
        raise findings.stop(None, message, "Keep one, or start the others' names with _.")
    grid = next(iter(counts or sheets), Grid(str(path), ()))
    for other in sheets:
        if other is not grid:
            other.note_unread((), findings, f"The count is the sheet {quoted(grid.sheet)}.")
    return grid


class _Rows:
    def __init__(self, table: Table, instance: Instance, findings: Findings) -> None:
        self._table, self._instance, self._findings = table, instance, findings
        self._notation = table.notation()
        self._ids = {
            "site": ids_by_spelling({s.id: s.label for s in instance.sites.values()}),
            "product": ids_by_spelling({p.id: p.label for p in instance.products.values()}),
        }
        self._record: Mapping[str, object] = {}
        self._key = ""

    def read(self) -> list[Counted]:
        rows = []
        for number, record in self._table.records():
            self._record = record
            try:
                if not self._is_total():
                    rows.append(self._row())
            except BadValue as bad:
                self._findings.at(self._table.cell(number, self._key), bad.message, bad.fix)
        return rows

    def _is_total(self) -> bool:
        words = {key: str(word) for key in self._ids if (word := self._record[key]) is not None}
        unknown = (word for key, word in words.items() if fold(word) not in self._ids[key])
        return any(TOTAL.fullmatch(word[:300]) for word in unknown)

    def _row(self) -> Counted:
        site = self._id("site")
        if self._instance.sites[site].customer:
            fix = "Delete the row. What a customer has got belongs in the column 'actual'."
            raise BadValue(f"{quoted(site)} is a customer, and keeps no stock.", fix)
        product, cell = self._id("product"), self._get("quantity")
        scale = row_scale(self._record.get("unit"), "t") or self._table.scales["quantity"]
        tonnes = values.amount(figure(cell, "t", scale, self._notation))
        if is_nothing(self._record.get("use_by")):
            return Counted(site, product, tonnes)
        if looks_like_date(use_by := self._get("use_by")):
            return Counted(site, product, tonnes, time_of(use_by, self._instance, self._notation))
        time = self._notation.number(use_by)
        if bad := lost_date(time, self._instance.start_date):
            raise bad
        return Counted(site, product, tonnes, values.days(time))

    def _get(self, key: str) -> object:
        """A cell's value. The next `BadValue` is taken to be about this cell."""
        self._key, value = key, self._record[key]
        if isinstance(value, BadValue):
            raise value
        if (is_nothing(value) and key not in self._ids) or value is None:
            zero = ", with 0 if there is none" * (key == "quantity")
            raise BadValue(f"this row has no {key}.", f"Fill it in{zero}, or delete the row.")
        return value

    def _id(self, key: str) -> str:
        word, known = values.label(self._get(key)), self._ids[key]
        if fold(word) not in known:
            fix = self._findings.suggest(word, list(dict.fromkeys(known.values())))
            raise BadValue(f"there is no {key} {quoted(word)}.", fix)
        return known[fold(word)]
