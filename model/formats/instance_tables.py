"""An instance as tables: the same ones in a workbook and in a folder of CSV files.

The tables follow from the keys of `Instance`. Each mapping or list is a table, with a column for
each id that leads to it and one for each of its single values.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from dairyplan.model.formats.table import UNIT, Column, Layout, is_silenced, plain_name
from dairyplan.model.formats.vocabulary import TABLE_WORDS, readings, spellings
from dairyplan.model.instance import INSTANCE
from dairyplan.model.keys import ById, Key, ListOf, Record, Value
from dairyplan.model.quantity import plain
from dairyplan.model.text import string_literal

SETTINGS = (
    "format",
    *(name for name, key in INSTANCE.keys.items() if isinstance(key.shape, Value)),
)
_USUAL_SETTINGS = SETTINGS[:4]
DECLARING = ("products", "vehicle_types", "sites")
_FIGURE = r"^[^a-z]*\d ?(d|days?|dias?|h|min|t|kg)?$"
_YES_OR_NO = r"^(true|false|yes|no|y|n|x|0|1|sim|s|n[ãa]o|verdadeiro|falso)$"

_CHANGEOVERS = re.compile(r"(?:^|_)(?:change_?overs?|trocas?)(?:_|$)")

_USUAL = {
    "settings": "",
    "products": "label quarantine made_from ratio max_wait",
    "sites": "label",
    "vehicle_types": "label co2_per_km",
    **dict.fromkeys(("capacity", "production", "stock", "fleet", "demand"), ""),
    "routes": "km return_days",
    "storage": "",
    "arrivals": "stored_from waited",
    "orders": "",
    "closed": "site product vehicle from to weekdays",
}
"""The tables and the optional columns that are always written, in their order."""
_GUESTS = {"production": ("run_cost", "unit_cost", "shared_lines"), "demand": ("min_life",)}
_TONNES, _COST = {"aliases": ("quantity", "tonnes")}, {"aliases": ("cost", "custo")}
_SHARE = {"key": "quantity", "aliases": (), "words": "share"}
_WORDING: dict[str, dict[str, Any]] = {
    # By column, or by table and column: where a table says more or other than the key does.
    "label": {"aliases": ("name",)},
    "vehicle_type": {"aliases": ("type",)},
    "quantity": {"aliases": ("tonnes",)},
    "capacity": {"aliases": ("tonnes",)},
    "produces": {"aliases": ("production", "quantity", "tonnes")},
    "fleet": {"key": "vehicles", "aliases": ("count", "fleet")},
    "km": {"aliases": ("distance",)},
    **dict.fromkeys(("stock", "demand", "storage", "safety_stock"), _TONNES),
    **dict.fromkeys(("run_cost", "unit_cost"), _COST),
    **dict.fromkeys(("inputs", "byproducts"), _SHARE),
    "inputs.item": {"key": "input"},
    "byproducts.item": {"key": "byproduct"},
    "min_life.min_life": {"aliases": ("days",)},
    "routes.from": {"aliases": ("origin",), "words": "route origin"},
    "routes.to": {"aliases": ("destination",), "words": "destination"},
    "routes.name": {"words": "route"},
    "orders.id": {"words": "order id"},
    "orders.from": {"words": "earliest", "pattern": r"^\d|\d{4}"},
    "closed.from": {"words": "closed from"},
    "closed.to": {
        "words": "closed to",
        "caveat": "the first day open again. Head it 'to' to confirm that.",
    },
    "changeovers.site": {"required": False, "guarded": False},
    "changeovers.line": {"required": False, "guarded": False},
    "changeovers.from": {"words": "before"},
    "changeovers.to": {"words": "after"},
    "changeovers.hours": {"words": "changeover hours", "pattern": ""},
    "lines.hours": {"pattern": r"\d"},
    "holds": {"key": "room", "required": False, "words": "room"},
}


@dataclass(frozen=True)
class Spec:
    """One table. `trail` has the keys that lead to its rows in the document.

    Its first columns are ids, one for each mapping on that trail. A table that is not `usual` is
    written only if it has rows, and a column that is not `guarded` only if it has values. It may
    carry the value columns of the tables named in `also`.
    """

    about: str
    columns: tuple[Column, ...]
    trail: tuple[str, ...] = ()
    shape: ById | ListOf | None = None
    usual: bool = True
    also: tuple[str, ...] = ()

    @property
    def is_pairs(self) -> bool:
        """Whether it has two columns of ids and then a value, and so may be a matrix."""
        return (
            len(self.trail) == 2
            and isinstance(self.shape, ById)
            and isinstance(self.shape.entry, Value)
        )

    @cached_property
    def layout(self) -> Layout:
        guests = [TABLES[name].columns[2] for name in self.also]
        columns = [*self.columns, *(replace(c, required=False, aliases=()) for c in guests)]
        return Layout(*columns, *([UNIT] if any(c.is_weight for c in columns) else []))


def _specs(
    record: Record, trail: tuple[str, ...], owners: tuple[Column, ...]
) -> Iterator[tuple[str, Spec]]:
    for key in record.keys.values():
        shape = key.shape
        if not isinstance(shape, ById | ListOf):
            continue
        name = "production" if key.name == "produces" else key.name
        ids = [_worded(name, column) for column in owners]
        if isinstance(shape, ById):
            own = _id_column(shape.noun, shape.refers or (name if name in DECLARING else ""))
            ids.append(_declaring(own) if name in DECLARING else _worded(name, own, "item"))
        entry = shape.entry
        keys = (
            [replace(key, shape=entry, required=True)]
            if isinstance(entry, Value)
            else entry.keys.values()
        )
        columns = [*ids, *(_column(name, k, k.shape) for k in keys if isinstance(k.shape, Value))]
        if name == "shared_lines":  # A row for each product of each list.
            columns = [ids[0], _id_column("product", "products"), replace(ids[1], guarded=False)]
        here, usual = (*trail, key.name), name in _USUAL
        yield name, Spec(key.about, tuple(columns), here, shape, usual, _GUESTS.get(name, ()))
        if isinstance(shape, ById) and isinstance(entry, Record):
            yield from _specs(entry, here, (*owners, own))


def _id_column(noun: str, refers: str) -> Column:
    about = f"An id from the sheet {refers}." if refers else f"The {noun}'s name."
    return Column(noun, required=True, refers=refers, about=about)


def _declaring(column: Column) -> Column:
    aliases, about = (
        (*_worded("", column).aliases, "id"),
        "Its id, by which the other sheets name it.",
    )
    return replace(column, aliases=aliases, words=f"own {column.key}", refers="", about=about)


def _column(table: str, key: Key, value: Value) -> Column:
    is_usual = table in _USUAL and (key.required or key.name in _USUAL[table].split())
    is_number = value.kind in ("whole", "amount", "hours")
    pattern = _YES_OR_NO if value.kind == "switch" else _FIGURE if is_number else ""
    column = Column(
        key.name,
        value.unit,
        "number" if is_number else "time" if value.kind == "time" else "text",
        bool(key.required),
        guarded=bool(is_usual),
        pattern="" if is_usual or key.required else pattern,
        refers=value.refers,
        holds=value.kind,
        about=key.about,
    )
    return _worded(table, column)


def _worded(table: str, column: Column, role: str = "") -> Column:
    own = _WORDING.get(f"{table}.{role or column.key}", {})
    return replace(column, **{**_WORDING.get(column.key, {}), **own})


def _all_tables() -> dict[str, Spec]:
    names = (Column("setting", required=True, aliases=("key",)), Column("value", required=True))
    found = dict(
        _specs(INSTANCE, (), ()), settings=Spec("The instance's name and settings.", names)
    )
    return {name: found[name] for name in (*_USUAL, *found)}


TABLES = _all_tables()


def table_named(name: str) -> str | None:
    """The table whose own name a sheet or a file's stem has."""
    written = plain_name(name.replace("(", " "))
    return written if written in TABLES and not is_silenced(name) else None


def tables_meant(name: str) -> list[str]:
    """The tables that a sheet or a file's stem may be named for, in any words."""
    if (own := table_named(name)) and TABLES[own].usual:
        return [own]
    forms = set() if is_silenced(name) else set(readings(name.lstrip("0123456789")))
    meant = [table for table in TABLES if not forms.isdisjoint(spellings(table, TABLE_WORDS))]
    if not meant and forms and _CHANGEOVERS.search(plain_name(name)):
        return ["changeovers"]  # There may be a matrix for each line.
    return sorted(meant, key=lambda table: table != own)


def to_tables(document: Mapping[str, Any]) -> dict[str, tuple[list[Column], list[list[object]]]]:
    """The columns and rows of each table to write. An empty cell is None.

    The document must be in its long form.
    """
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
    if name == "settings":
        given = (key for key in SETTINGS if key in _USUAL_SETTINGS or key in document)
        yield from ([key, document.get(key)] for key in given)
        return
    for ids, entry in _entries(document, spec.trail):
        if name == "shared_lines":
            yield from ([ids[0], product, ids[1]] for product in entry)
        elif isinstance(entry, Mapping):
            yield [*ids, *(_cell(c, entry.get(c.key)) for c in spec.columns[len(ids) :])]
        else:
            yield [*ids, entry]


def _entries(owner: Any, trail: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """All that the trail leads to, each with the ids on its way."""
    if not trail:
        yield (), owner
    elif isinstance(content := owner.get(trail[0], {}), list):
        yield from (((), entry) for entry in content)
    else:
        for name, part in content.items():
            yield from (((name, *ids), entry) for ids, entry in _entries(part, trail[1:]))


def _cell(column: Column, value: Any) -> object:
    if value is True:
        return "yes"
    if isinstance(value, Mapping):
        return ", ".join(f"{days}: {plain(hours)}" for days, hours in value.items())
    if isinstance(value, list) and column.refers:
        return ", ".join(string_literal(v) if re.search('[,;+"]', v) else v for v in value)
    return " ".join(value) if isinstance(value, list) else value
