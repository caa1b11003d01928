"""An instance as tables: the same ones in a workbook and in a folder of CSV files."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from dairyplan.model.formats.table import UNIT, Column, Layout, is_silenced, plain_name
from dairyplan.model.formats.vocabulary import TABLE_WORDS, readings, spellings

SETTINGS = ("format", "name", "horizon", "start_date", "currency", "objective")
_USUAL_SETTINGS = SETTINGS[:4]
DECLARING = ("products", "vehicle_types", "sites")
_FIGURE = r"^[^a-z]*\d ?(d|days?|dias?)?$"
_YES_OR_NO = r"^(true|false|yes|no|y|n|x|0|1|sim|s|n[ãa]o|verdadeiro|falso)$"
_REFERS_TO = {
    **dict.fromkeys(("product", "made_from", "input", "byproduct"), "products"),
    **dict.fromkeys(("site", "from", "to"), "sites"),
    "vehicle_type": "vehicle_types",
}


@dataclass(frozen=True)
class Spec:
    """One table. It fills `section` of the document or, with `key`, that key of its entries.

    A table with a `key` has two columns of ids and then the value. It may carry the value columns
    of the tables named in `also`. A table that is not `usual` is written only if it has rows, and
    a column that is not `guarded` only if it has values.
    """

    about: str
    columns: tuple[Column, ...]
    section: str = ""
    key: str = ""
    usual: bool = True
    also: tuple[str, ...] = ()

    @cached_property
    def layout(self) -> Layout:
        guests = [TABLES[name].columns[2] for name in self.also]
        columns = [*self.columns, *(replace(c, required=False, aliases=()) for c in guests)]
        return Layout(*columns, *([UNIT] if any(c.is_weight for c in columns) else []))


def refers_to(column: Column) -> str | None:
    """The table that declares the ids which this column holds."""
    is_reference = column.kind == "text" and not column.words.startswith("own ")
    return _REFERS_TO.get(column.key) if is_reference else None


def _id(key: str, *aliases: str, words: str = "") -> Column:
    return Column(key, required=True, aliases=aliases, words=words)


def _own(key: str, *aliases: str) -> tuple[Column, Column]:
    return _id(key, *aliases, "id", words=f"own {key}"), Column("label", aliases=("name",))


def _figure(key: str, unit: str, *aliases: str, required: bool = False) -> Column:
    return Column(key, unit, "number", required, aliases)


def _time(key: str, required: bool = False, words: str = "") -> Column:
    return Column(key, "time from 0 or date", "time", required, words=words)


def _rare(*columns: Column) -> Iterator[Column]:
    for column in columns:
        is_figure = column.kind == "number" and not column.required
        yield replace(column, guarded=False, pattern=_FIGURE if is_figure else column.pattern)


def _by_site(about: str, key: str, unit: str, *aliases: str, also: tuple[str, ...] = ()) -> Spec:
    figure = _figure(key, unit, *aliases, "quantity", "tonnes", required=True)
    return Spec(about, (_SITE, _PRODUCT, figure), "sites", key, also=also)


def _rare_by_site(about: str, key: str, unit: str, *aliases: str) -> Spec:
    figure = _rare(_figure(key, unit, *aliases, required=True))
    return Spec(about, (_SITE, _PRODUCT, *figure), "sites", key, usual=False)


def _by_product(about: str, key: str, other: str) -> Spec:
    share = Column("quantity", "t per t", "number", required=True, words="share")
    return Spec(about, (_PRODUCT, _id(other), share), "products", key, usual=False)


_SITE, _PRODUCT, _TYPE = _id("site"), _id("product"), _id("vehicle_type", "type")
_LOT = (_SITE, _PRODUCT, _figure("quantity", "t", "tonnes", required=True))
_REOPENING = "the first day open again. Head it 'to' to confirm that."

TABLES = {
    "settings": Spec(
        "The instance's name, horizon and start date.", (_id("setting", "key"), _id("value"))
    ),
    "products": Spec(
        "A row for each product.",
        (
            *_own("product"),
            _figure("quarantine", "days"),
            Column("made_from"),
            _figure("ratio", "t per t"),
            _figure("max_wait", "days"),
            *_rare(_figure("shelf_life", "days"), _figure("holding_cost", "per t per day")),
        ),
        "products",
    ),
    "sites": Spec("A row for each plant and distribution centre.", _own("site"), "sites"),
    "vehicle_types": Spec(
        "A row for each type of vehicle.",
        (
            *_own("vehicle_type", "type"),
            _figure("co2_per_km", "kg"),
            *_rare(
                _figure("cost_per_trip", ""),
                _figure("cost_per_km", ""),
                Column("mixed", pattern=_YES_OR_NO),
            ),
        ),
        "vehicle_types",
    ),
    "capacity": Spec(
        "What each type of vehicle can carry.",
        (_TYPE, _PRODUCT, _figure("capacity", "t per trip", "tonnes", required=True)),
        "vehicle_types",
        "capacity",
    ),
    "production": _by_site(
        "What each site makes.",
        "produces",
        "t per day",
        "production",
        also=("run_cost", "unit_cost", "shared_lines"),
    ),
    "stock": _by_site("Released stock at the start.", "stock", "t"),
    "fleet": Spec(
        "The vehicles based at each site.",
        (_SITE, _TYPE, _figure("vehicles", "", "count", "fleet", required=True)),
        "sites",
        "fleet",
    ),
    "demand": _by_site(
        "What must be at a site when the plan ends.", "demand", "t", also=("min_life",)
    ),
    "routes": Spec(
        "The trips that vehicles can make, a row for each direction.",
        (
            _id("from", "origin", words="route origin"),
            _id("to", "destination", words="destination"),
            _figure("days", "days", required=True),
            _figure("km", "km", "distance"),
            _figure("return_days", "days"),
        ),
        "routes",
    ),
    "storage": _by_site("Optional: limits on what a site can hold.", "storage", "t"),
    "arrivals": Spec(
        "Optional: lots that are already maturing or on the road.",
        (
            *_LOT,
            _time("at", True),
            _time("stored_from"),
            _figure("waited", "days"),
            *_rare(_time("use_by")),
        ),
        "arrivals",
    ),
    "orders": Spec(
        "Optional: stock that is taken away on a given day.",
        (*_LOT, _time("due", True), *_rare(_figure("min_life", "days"))),
        "orders",
    ),
    "closed": Spec(
        "Optional: days on which a site, a line or a vehicle is out of use.",
        (
            *map(Column, ("site", "product", "vehicle")),
            _time("from", words="closed from"),
            replace(_time("to", words="closed to"), caveat=_REOPENING),
            Column("weekdays"),
        ),
        "closed",
    ),
    "inputs": _by_product("Optional: recipes with several inputs.", "inputs", "input"),
    "byproducts": _by_product("Optional: what else a run brings.", "byproducts", "byproduct"),
    "shared_lines": Spec(
        "Optional: products that share a line, a row for each.",
        (_SITE, _PRODUCT, *_rare(_id("line"))),
        "sites",
        "shared_lines",
        usual=False,
    ),
    "min_life": _rare_by_site("Optional: the life that a site needs.", "min_life", "days", "days"),
    "run_cost": _rare_by_site("Optional: the cost of a run.", "run_cost", "", "cost", "custo"),
    "unit_cost": _rare_by_site(
        "Optional: the cost of a tonne made.", "unit_cost", "per t", "cost", "custo"
    ),
}


def table_named(name: str) -> str | None:
    """The table whose own name a sheet or a file's stem has."""
    written = plain_name(name.replace("(", " "))
    return written if written in TABLES and not is_silenced(name) else None


def tables_meant(name: str) -> list[str]:
    """The tables that a sheet or a file's stem may be named for, in any words."""
    if own := table_named(name):
        return [own]
    forms = set() if is_silenced(name) else set(readings(name.lstrip("0123456789")))
    return [table for table in TABLES if not forms.isdisjoint(spellings(table, TABLE_WORDS))]


def to_tables(document: Mapping[str, Any]) -> dict[str, tuple[list[Column], list[list[object]]]]:
    """The columns and rows of each table to write. An empty cell is None."""
    tables = {}
    for name, spec in TABLES.items():
        rows = list(_rows(name, spec, document))
        kept = [
            i
            for i, column in enumerate(spec.columns)
            if column.guarded or column.required or any(row[i] is not None for row in rows)
        ]
        if rows or spec.usual:
            tables[name] = [spec.columns[i] for i in kept], [[r[i] for i in kept] for r in rows]
    return tables


def _rows(name: str, spec: Spec, document: Mapping[str, Any]) -> Iterator[list[object]]:
    keys = [column.key for column in spec.columns]
    content = document.get(spec.section, [])
    if name == "settings":
        given = (key for key in SETTINGS if key in _USUAL_SETTINGS or key in document)
        yield from ([key, document.get(key)] for key in given)
    elif spec.key:
        for owner, entry in content.items():
            for item, value in entry.get(spec.key, {}).items():
                if isinstance(value, list):
                    yield from ([owner, product, item] for product in value)
                else:
                    yield [owner, item, value]
    elif name in DECLARING:
        for owner, entry in content.items():
            yield [owner, *(_cell(entry.get(key)) for key in keys[1:])]
    else:
        yield from ([_cell(entry.get(key)) for key in keys] for entry in content)


def _cell(value: object) -> object:
    if value is True:
        return "yes"
    return " ".join(value) if isinstance(value, list) else value
