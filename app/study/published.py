"""Reading published figures: a CSV file with instance, method, last_day and source."""

import csv
import io
import re

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.files import StrPath, read_text
from dairyplan.model.limits import MAX_DAYS, MAX_PROBLEMS
from dairyplan.model.text import cell_text, quoted
from dairyplan.report.tables import Published

_NEEDED = ("instance", "method", "last_day")
_HEADER = "The first line should be: instance,method,last_day,source"


def read_published(path: StrPath) -> list[Published]:
    lines = _lines(read_text(path), str(path))
    first, header = lines[0] if lines else (1, [])
    names = [re.sub(r"[\s-]+", "_", name.lower()) for name in header]
    if missing := [name for name in _NEEDED if names.count(name) != 1]:
        message = f"there must be one column for each of: {', '.join(missing)}."
        raise InputError(Problem(message, _HEADER, str(path), first))
    figures, problems = [], []
    for line, cells in lines[1:]:
        row = dict.fromkeys([*_NEEDED, "source"], "") | dict(zip(names, cells, strict=False))
        if fault := _fault(row, spills=any(cells[len(names) :])):
            problems.append(Problem(*fault, str(path), line))
        else:
            day = int(row["last_day"])
            figures.append(Published(row["instance"], row["method"], day, row["source"]))
    if problems:
        raise InputError(*problems[:MAX_PROBLEMS])
    return figures


def _lines(text: str, source: str) -> list[tuple[int, list[str]]]:
    """The rows that hold anything, with their line numbers."""
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        rows = [(reader.line_num, [cell_text(cell.strip()) for cell in row]) for row in reader]
    except csv.Error as error:
        problem = Problem(
            f"this is not CSV: {error}.", "Check the quotes.", source, reader.line_num
        )
        raise InputError(problem) from None
    return [(line, cells) for line, cells in rows if any(cells)]


def _fault(row: dict[str, str], spills: bool) -> tuple[str, str] | None:
    if spills:
        return "this line has more cells than the header.", "Put text with commas in double quotes."
    if not (row["instance"] and row["method"]):
        return "the instance or the method is empty.", "Name both."
    day = row["last_day"]
    if not (re.fullmatch(r"[0-9]{1,9}", day) and 1 <= int(day) <= MAX_DAYS):
        return f"last_day is {quoted(day)}.", "Give a whole day, counted from 1: the makespan + 1."
    return None
