"""Reading published figures: a CSV file with instance, method, last_day and source."""

from dairyplan.model import values
from dairyplan.model.errors import warn_of
from dairyplan.model.files import StrPath, read_text
from dairyplan.model.formats import csv_text
from dairyplan.model.formats.table import Column, Layout
from dairyplan.model.limits import MAX_CELLS
from dairyplan.model.notation import BadValue, Notation
from dairyplan.model.source import Findings
from dairyplan.report.tables import Published

_LAYOUT = Layout(
    Column("instance", required=True),
    Column("method", required=True),
    Column("last_day", kind="number", required=True),
    Column("source"),
)


def read_published(path: StrPath) -> list[Published]:
    findings = Findings(str(path))
    grid = csv_text.parse(read_text(path), str(path), _LAYOUT, MAX_CELLS)
    if not grid.rows:
        findings.at(1, "this file is empty.", "Start it with: instance,method,last_day,source")
    figures = []
    if table := _LAYOUT.read(grid, findings):
        notation = table.notation()
        for line, record in table.records():
            key = ""
            try:
                instance = _name(record[key := "instance"])
                method = _name(record[key := "method"])
                day = _day(record[key := "last_day"], notation)
                source = values.label(record.get(key := "source") or "")
                figures.append(Published(instance, method, day, source))
            except BadValue as bad:
                findings.at(table.cell(line, key), bad.message, bad.fix)
    if len(findings):
        raise findings.error()
    warn_of(findings.notes)
    return figures


def _name(value: object) -> str:
    if value is None:
        raise BadValue("this cell is empty.", "Fill it in, or delete the row.")
    return values.label(value)


def _day(value: object, notation: Notation) -> int:
    if not (day := values.days(notation.number(value), least=1)):
        raise BadValue("there is no day 0.", "Give a whole day, counted from 1: the makespan + 1.")
    return day
