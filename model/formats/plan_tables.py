"""Plans with a row, or a JSON object, for each step."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from operator import attrgetter
from pathlib import Path

from dairyplan.model import limits
from dairyplan.model.files import StrPath, read_text
from dairyplan.model.formats import csv_text, json_text
from dairyplan.model.formats.figures import scale_in
from dairyplan.model.formats.plan_rows import StepReader
from dairyplan.model.formats.table import UNIT, Column, Grid, Layout, Table, is_silenced, plain_name
from dairyplan.model.formats.xlsx_read import is_help, read_sheets
from dairyplan.model.instance import Instance
from dairyplan.model.lots import lots_text
from dairyplan.model.notation import POINT
from dairyplan.model.pasted import as_typed
from dairyplan.model.plan import Lot, Step
from dairyplan.model.source import CellAddress, Findings, Node, check_format, listing
from dairyplan.model.text import fold, quoted

FORMAT = 1

_STEP_KEYS = (
    "start",
    "action",
    "site",
    "product",
    "quantity",
    "vehicle",
    "destination",
    "duration",
)
DETAILS = {"line": "on_line", "sequence": "sequence", "route": "route"}
"""Columns for lines with hours and for rounds, each with its field of `Step`."""
_TIME_WORDS = re.compile(r"(start_)?(time|day)|start|(end|ready)(_on)?(_time|_day)?")


def _naming(heading: str) -> str:
    """A heading that says where it counts from is believed, whatever it calls the column."""
    counted = re.search(r"\bfrom ([01])\b|\b([01]) based", re.sub("[_-]", " ", fold(heading[:200])))
    name = re.sub(r"_from_[01]$", "", plain_name(heading))
    if not counted or not _TIME_WORDS.fullmatch(name):
        return name
    from_one = (counted[1] or counted[2]) == "1"
    if name.startswith(("end", "ready")):
        return "ready" if from_one else "end"
    return "day" if from_one else "start"


COLUMNS = {
    column.key: column if column.required else replace(column, guarded=False)
    for column in (
        Column("start", "time from 0", "number", aliases=("time", "start_time")),
        Column("action", required=True),
        Column("site"),
        Column("product", required=True),
        Column("quantity", "t", "number", True, ("tonnes", "qty")),
        Column("actual", "t", "number", aliases=("actual_quantity", "actual_tonnes")),
        Column("vehicle"),
        Column("destination", aliases=("to",)),
        Column("duration", "days", "number"),
        Column("lots", pattern="use.?by"),
        Column("line"),
        Column("sequence", kind="number"),
        Column("route"),
        Column("day", "from 1", "number", aliases=("start_day",)),
        Column("date", "", "time", aliases=("start_date",)),
        Column("origin", aliases=("from",)),
        Column("end", "time from 0", "number", aliases=("end_time",)),
        Column("ready", "day from 1", "number"),
        *(Column(f"{key}_label") for key in ("site", "product", "destination")),
    )
}
_LAYOUT = Layout(*COLUMNS.values(), UNIT, naming=_naming)
_OWN_SHEETS = ("sites", "products")


def details_for(instance: Instance) -> list[str]:
    """Where they could mean nothing, columns with these headings are the user's own."""
    has_choice = instance.round_origins or any(route.name for route in instance.routes)
    return [*["line", "sequence"] * ("lines" in instance.rules), *["route"] * bool(has_choice)]


def _layout(instance: Instance, is_ours: bool = False) -> Layout:
    """Our own workbook also shows each load's use-by, which follows from the rest."""
    idle = DETAILS.keys() - details_for(instance)
    columns = [column for column in _LAYOUT.columns if column.key not in idle]
    return Layout(*columns, *[Column("use_by", guarded=False)] * is_ours, naming=_naming)


def plan_csv(steps: Sequence[Step], instance: Instance) -> str:
    """The steps as CSV. Optional columns are there only if some step needs them."""
    cells: dict[str, Callable[[Step], object]] = {key: attrgetter(key) for key in _STEP_KEYS}
    if instance.start_date is not None:
        cells["date"] = lambda step: instance.date_at(step.start)
    for key, name in DETAILS.items():
        if any(getattr(step, name) is not None for step in steps):
            cells[key] = attrgetter(name)
    if any(step.lots for step in steps):
        cells["lots"] = lambda step: lots_text(step.lots, instance)
    rows = ([cell(step) for cell in cells.values()] for step in steps)
    return csv_text.dump([[COLUMNS[key].heading for key in cells], *rows])


def plan_json(steps: Sequence[Step], instance: Instance) -> str:
    """The steps as a JSON document."""
    entries = [
        {key: value for key in _STEP_KEYS if (value := getattr(step, key)) is not None}
        | {
            key: value
            for key, name in DETAILS.items()
            if (value := getattr(step, name)) is not None
        }
        | ({"lots": list(map(_lot_json, step.lots))} if step.lots else {})
        for step in steps
    ]
    return json_text.dump({"format": FORMAT, "instance": instance.name, "steps": entries})


def _lot_json(lot: Lot) -> dict[str, object]:
    return {key: value for key, value in lot._asdict().items() if value is not None}


def read_rows(path: StrPath, instance: Instance) -> StepReader:
    """The rows of a `.json` file, a workbook, or else a CSV file."""
    suffix = Path(path).suffix.lower()
    read = {".json": _read_json, ".xlsx": _read_workbook, ".xlsm": _read_workbook}
    return read.get(suffix, _read_csv)(path, instance)


def _read_csv(path: StrPath, instance: Instance) -> StepReader:
    grid = csv_text.parse(read_text(path), str(path), _LAYOUT, limits.MAX_CELLS)
    return _read_grid(grid, instance, Findings(str(path)), _layout(instance))


def _read_workbook(path: StrPath, instance: Instance) -> StepReader:
    findings = Findings(str(path))
    sheets = read_sheets(path)
    is_ours = any(map(is_help, sheets))
    # The help of our own workbook has a heading for each sheet that only shows the plan anew.
    told = {cells[0] for grid in filter(is_help, sheets) for _, cells in grid.rows}
    shown = {*told, *_OWN_SHEETS} - {"schedule"} if is_ours else set()
    sheets = [g for g in sheets if not (is_help(g) or is_silenced(g.sheet) or g.sheet in shown)]
    plans = [grid for grid in sheets if _LAYOUT.fits(grid)]
    if len(plans) > 1:
        message = f"several sheets hold a plan: {listing(grid.sheet for grid in plans)}."
        raise findings.stop(None, message, "Keep one, or start the others' names with _.")
    likeliest = max(sheets, key=lambda grid: len(_LAYOUT.header(grid.rows)[1]), default=None)
    grid = plans[0] if plans else likeliest or Grid(str(path), ())
    for other in sheets:
        if other is not grid:
            other.note_unread((), findings, f"The plan is the sheet {quoted(grid.sheet)}.")
    return _read_grid(grid, instance, findings, _layout(instance, is_ours))


def _read_grid(grid: Grid, instance: Instance, findings: Findings, layout: Layout) -> StepReader:
    _check_length(len(grid.rows) - 1, findings)
    table = layout.read(grid, findings)
    if table is None:
        raise findings.error()
    keys = {column.key for column in table.columns}
    header = grid.cell(grid.rows[_LAYOUT.header(grid.rows)[0]][0] if grid.rows else None)
    if not grid.rows:
        fix = "A plan table has a header, then a row for each step."
        raise findings.stop(header, "this file is empty.", fix)
    if not keys & {"start", "day", "date"}:
        fix = "Add a column 'start (time from 0)', 'day (from 1)' or 'date'."
        raise findings.stop(header, "no column says when the steps start.", fix)
    if not keys & {"site", "origin"}:
        raise findings.stop(header, "there is no column 'site'.", "Add it.")
    reader = StepReader(instance, table.notation(), findings, _scales(table))
    for row, record in table.records():
        reader.read(row, record, partial(table.cell, row))
    return reader


def _scales(table: Table) -> dict[str, Decimal]:
    """A column `actual` that names no unit has that of the planned quantity."""
    scales = dict(table.scales)
    position = table.columns.get(COLUMNS["actual"])
    if position is not None and scale_in(str(table.headings[position]), "t") is None:
        scales["actual"] = scales["quantity"]
    return scales


def _read_json(path: StrPath, instance: Instance) -> StepReader:
    findings = Findings(str(path))
    most_values = 2 * (len(_STEP_KEYS) + 1) * limits.MAX_STEPS
    document = findings.document = json_text.parse(
        as_typed(read_text(path), findings), findings, most_values
    )
    if isinstance(document, Node):
        check_format(document.get("format"), FORMAT, findings)
        for key in document:
            if key not in ("format", "instance", "steps") and not is_silenced(key):
                findings.note_under((key,), f"the key {quoted(key)} was not read.")
    entries = document.get("steps") if isinstance(document, Node) else document
    if not isinstance(entries, list):
        fix = "A plan in JSON is what --out FILE.json writes; what --json prints is its verdict."
        raise findings.stop(None, "this is not a plan: it has no list of steps.", fix)
    _check_length(len(entries), findings)
    reader = StepReader(instance, POINT, findings)
    seen = {*COLUMNS, UNIT.key}
    for index, entry in enumerate(entries):
        if isinstance(entry, Node) and isinstance(entry.spot, int):
            for key in (key for key in entry if key not in seen and not is_silenced(key)):
                seen.add(key)
                hint = findings.suggest(key, [*_STEP_KEYS, *DETAILS, "lots"])
                message = f"the key {quoted(key)} was not read. {hint}"
                findings.note(entry.spot, message, f"steps[{index}]")
            reader.read(entry.spot, entry, partial(_json_cell, findings.file, entry.spot, index))
        else:
            fix = f"Write an object with the keys {', '.join(_STEP_KEYS)}."
            findings.under(("steps", index), "this is not a step.", fix)
    return reader


def _json_cell(file: str, line: int, index: int, key: str) -> CellAddress:
    return CellAddress(file, line, f"steps[{index}].{key}")


def _check_length(steps: int, findings: Findings) -> None:
    if steps > limits.MAX_STEPS:
        message = f"this plan has more than {limits.MAX_STEPS:,} steps, which is the limit."
        raise findings.stop(None, message, "Check that it is the right file.")
