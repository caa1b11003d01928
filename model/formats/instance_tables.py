"""An instance as tables: the same ones in a workbook and in a folder of CSV files."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from dairyplan.model import values
from dairyplan.model.formats.table import Column, Grid, Layout, Table, plain_name, resembles
from dairyplan.model.instance import fold
from dairyplan.model.limits import MAX_DAYS, MAX_PROBLEMS
from dairyplan.model.notation import BadValue, Notation, looks_like_date
from dairyplan.model.schema import FORMAT
from dairyplan.model.source import Findings, Node, check_format
from dairyplan.model.text import quoted


@dataclass(frozen=True)
class Spec:
    """One table. It fills `section` of the document or, with `key`, that key of its entries."""

    about: str
    layout: Layout
    section: str = ""
    key: str = ""


def _id(key: str, *aliases: str) -> Column:
    return Column(key, required=True, aliases=aliases)


def _figure(key: str, unit: str, *aliases: str, required: bool = False) -> Column:
    return Column(key, unit, "number", required, aliases)


def _time(key: str, required: bool = False) -> Column:
    return Column(key, "time from 0 or date", "time", required)


def _by_site(about: str, key: str, unit: str, *aliases: str) -> Spec:
    figure = _figure(key, unit, *aliases, "quantity", "tonnes", required=True)
    return Spec(about, Layout(_SITE, _PRODUCT, figure), "sites", key)


_SITE, _PRODUCT, _TYPE = _id("site"), _id("product"), _id("vehicle_type", "type")
_LABEL = Column("label", aliases=("name",))
_LOT = (_SITE, _PRODUCT, _figure("quantity", "t", "tonnes", required=True))
SETTINGS = ("format", "name", "horizon", "start_date")
DECLARING = ("products", "vehicle_types", "sites")

TABLES = {
    "settings": Spec(
        "The instance's name, horizon and start date.", Layout(_id("setting", "key"), _id("value"))
    ),
    "products": Spec(
        "A row for each product.",
        Layout(
            _id("product", "id"),
            _LABEL,
            _figure("quarantine", "days"),
            Column("made_from"),
            _figure("ratio", "t per t"),
            _figure("max_wait", "days"),
        ),
        "products",
    ),
    "sites": Spec(
        "A row for each plant and distribution centre.", Layout(_id("site", "id"), _LABEL), "sites"
    ),
    "vehicle_types": Spec(
        "A row for each type of vehicle.",
        Layout(_id("vehicle_type", "type", "id"), _LABEL, _figure("co2_per_km", "kg")),
        "vehicle_types",
    ),
    "capacity": Spec(
        "What each type of vehicle can carry.",
        Layout(_TYPE, _PRODUCT, _figure("capacity", "t per trip", "tonnes", required=True)),
        "vehicle_types",
        "capacity",
    ),
    "production": _by_site("What each site makes.", "produces", "t per day", "production"),
    "stock": _by_site("Released stock at the start.", "stock", "t"),
    "fleet": Spec(
        "The vehicles based at each site.",
        Layout(_SITE, _TYPE, _figure("vehicles", "", "count", "fleet", required=True)),
        "sites",
        "fleet",
    ),
    "demand": _by_site("What must be at a site when the plan ends.", "demand", "t"),
    "routes": Spec(
        "The trips that vehicles can make, a row for each direction.",
        Layout(
            _id("from", "origin"),
            _id("to", "destination"),
            _figure("days", "", required=True),
            _figure("km", "", "distance"),
            _figure("return_days", ""),
        ),
        "routes",
    ),
    "storage": _by_site("Optional: limits on what a site can hold.", "storage", "t"),
    "arrivals": Spec(
        "Optional: lots that are already maturing or on the road.",
        Layout(*_LOT, _time("at", True), _time("stored_from"), _figure("waited", "days")),
        "arrivals",
    ),
    "orders": Spec(
        "Optional: stock that is taken away on a given day.",
        Layout(*_LOT, _time("due", True)),
        "orders",
    ),
    "closed": Spec(
        "Optional: days on which a site, a line or a vehicle is out of use.",
        Layout(
            *map(Column, ("site", "product", "vehicle")),
            _time("from"),
            _time("to"),
            Column("weekdays"),
        ),
        "closed",
    ),
}


def table_named(name: str) -> str | None:
    """The table that a sheet or a file's stem is named for."""
    written = plain_name(name.replace("(", " "))
    return written if written in TABLES else None


def to_tables(document: Mapping[str, Any]) -> dict[str, list[list[object]]]:
    """Every table's rows, without the header. An empty cell is None."""
    tables: dict[str, list[list[object]]] = {}
    for name, spec in TABLES.items():
        keys = [column.key for column in spec.layout.columns]
        content = document.get(spec.section, [])
        if name == "settings":
            tables[name] = [[key, document.get(key)] for key in SETTINGS]
        elif spec.key:
            pairs = ((owner, entry.get(spec.key, {})) for owner, entry in content.items())
            tables[name] = [[owner, *item] for owner, table in pairs for item in table.items()]
        elif name in DECLARING:
            tables[name] = [[owner, *map(entry.get, keys[1:])] for owner, entry in content.items()]
        else:
            tables[name] = [[_joined(entry.get(key)) for key in keys] for entry in content]
    return tables


def _joined(value: object) -> object:
    return " ".join(value) if isinstance(value, list) else value


def check_stray(name: str, grid: Grid, present: Iterable[str], findings: Findings) -> None:
    """Other sheets and files are welcome, unless one is an absent table under another name."""
    for table in (table for table in TABLES if table not in present):
        columns = TABLES[table].layout.columns
        needed = {column.key for column in columns if column.required}
        headed = any(needed <= {plain_name(str(c)) for c in row[:50]} for _, row in grid.rows[:5])
        if resembles(plain_name(name), table) or (len(needed) > 2 and headed):
            message = f"{quoted(name)} is not the name of a table, so this would not be read."
            fix = f"Did you mean {quoted(table)}? If not, add an empty table of that name."
            findings.at(grid.cell(None), message, fix)
            return


def from_tables(grids: Mapping[str, Grid], findings: Findings) -> Node:
    """The document that the tables hold, with the cell of each value."""
    document = findings.document = Node()
    read = {}
    for name in (name for name in TABLES if name in grids):
        read[name] = TABLES[name].layout.read(grids[name], findings)
        if name == "settings" and (settings := read[name]):
            _read_settings(settings, document, findings)
    for name in ("products", "sites"):
        if name not in grids:
            fix = "Add it. `dairyplan init` writes every table, to fill in."
            findings.at(None, f"there is no table {quoted(name)}.", fix)
    is_unreadable = any(name in read and read[name] is None for name in DECLARING)
    if is_unreadable or not grids.keys() >= {"products", "sites"}:
        raise findings.error()  # Every reference to that table would be reported too.

    tables = {name: table for name, table in read.items() if table}
    reader = _Reader(document, tables, findings)
    for name, table in tables.items():
        if name != "settings":
            reader.read(name, table)
    return document


def _read_settings(table: Table, document: Node, findings: Findings) -> None:
    for row, record in table.records():
        key = plain_name(str(record.get("setting") or ""))
        if key in SETTINGS:
            cell = table.cell(row, "value")
            spot = cell._replace(place=cell.place.replace("(value)", f"({key})"))
            document.put(key, record.get("value"), spot, findings)
        else:
            message = f"unknown setting {quoted(record.get('setting') or '')}."
            findings.at(table.cell(row, "setting"), message, findings.suggest(key, SETTINGS))
    check_format(document.get("format"), FORMAT, findings)


class _Reader:
    def __init__(self, document: Node, tables: Mapping[str, Table], findings: Findings) -> None:
        self._document = document
        self._findings = findings
        self._wrong = 0
        self._owners: dict[str, dict[str, Node]] = {name: {} for name in DECLARING}
        self._shared: dict[str, Notation] = {}
        for delimiter in {table.grid.delimiter for table in tables.values()}:
            # Tables with the same separator were most likely saved by the same program.
            alike = [table for table in tables.values() if table.grid.delimiter == delimiter]
            figures = [figure for table in alike for figure in table.figures()]
            self._shared[delimiter] = Notation.shown_by([*figures, document.get("start_date")])
        if "settings" in tables:
            shared = self._shared[tables["settings"].grid.delimiter]
            for key, parse in (("horizon", shared.number), ("start_date", shared.day)):
                document[key] = values.attempt(parse, document.get(key))

    def read(self, name: str, table: Table) -> None:
        spec = TABLES[name]
        notation = table.notation(self._shared[table.grid.delimiter])
        if not spec.key:
            self._document[name] = Node() if name in DECLARING else []
            self._document.spots[name] = table.grid.cell(None)
        for row, record in table.records():
            if self._findings.full or (self._wrong > MAX_PROBLEMS and name not in DECLARING):
                return  # There is more to report already than will be listed.
            entry = Node(table.grid.cell(row))
            for column in table.columns:
                entry[column.key] = self._parsed(column, record.get(column.key), notation)
                entry.spots[column.key] = table.cell(row, column.key)
            self._wrong += any(isinstance(value, BadValue) for value in entry.values())
            if spec.key:
                self._add_figure(spec, entry)
            elif name in DECLARING:
                self._declare(spec, entry)
            else:
                self._document[name].append(entry)

    def _parsed(self, column: Column, value: object, notation: Notation) -> object:
        if value is None:
            empty = BadValue("this cell is empty.", "Fill it in, or delete the row.")
            return empty if column.required else None
        if column.kind == "text":
            return value
        if column.kind == "time" and looks_like_date(value):
            return values.attempt(notation.day, value)
        number = values.attempt(notation.number, value)
        return (self._lost_date(number) if column.kind == "time" else None) or number

    def _lost_date(self, number: object) -> BadValue | None:
        """A date that has lost its cell format shows as the days since 1900."""
        start = self._document.get("start_date")
        if not isinstance(number, Decimal) or not isinstance(start, date):
            return None
        serial = (start - date(1899, 12, 30)).days
        if not max(serial - 366, 30_000) <= number <= min(serial + 3660, MAX_DAYS):
            return None
        message = f"{number} looks like a date that has lost its format."
        return BadValue(message, "Format the cell as a date, or write it as year-month-day.")

    def _name(self, entry: Node, key: str) -> str | None:
        name = values.attempt(values.identifier, entry.pop(key))
        if isinstance(name, BadValue):
            self._findings.at(entry.spots[key], name.message, name.fix)
            return None
        return name

    def _declare(self, spec: Spec, entry: Node) -> None:
        key = spec.layout.columns[0].key
        if name := self._name(entry, key):
            self._document[spec.section].put(name, entry, entry.spots[key], self._findings)
            self._owners[spec.section].setdefault(fold(name), entry)

    def _add_figure(self, spec: Spec, entry: Node) -> None:
        first, second, figure = (column.key for column in spec.layout.columns)
        name, item = self._name(entry, first), self._name(entry, second)
        owner = self._owners[spec.section].get(fold(name or ""))
        if name and owner is None:
            known = [] if self._findings.full else list(self._document.get(spec.section, ()))
            fix = self._findings.suggest(name, known, f"add it to {spec.section}")
            message = f"unknown {first.replace('_', ' ')} {quoted(name)}."
            self._findings.at(entry.spots[first], message, fix)
        elif item and owner is not None:
            table = owner.setdefault(spec.key, Node())
            table.key_spots.setdefault(item, entry.spots[second])
            table.put(item, entry[figure], entry.spots[figure], self._findings)
