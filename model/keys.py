"""How a key of an instance is declared.

Each key is one annotated field of a class in `instance.py`. Reading, writing, the tables, the
paths of a sweep and the JSON Schema all walk these declarations.
"""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal

from dairyplan.model import limits, values
from dairyplan.model.notation import POINT

Kind = Literal["text", "switch", "whole", "amount", "time", "date", "hours", "weekdays", "ids"]
ANY = "*"
"""In a changeover, every product."""


@dataclass(frozen=True)
class Value:
    """A single value: how it is parsed, and what its JSON Schema is."""

    parse: Callable[[Any], Any]
    json: Mapping[str, Any]
    kind: Kind = "text"
    unit: str = ""
    refers: str = ""
    """The section that declares the ids which it may hold."""
    wild: bool = False
    """Whether `ANY` may stand in place of an id."""
    past: bool = False
    """Whether a date before the start counts as time 0."""
    absent: int | None = None
    """The number that leaving it out amounts to, where its field's default is None."""
    write: Callable[[Any], Any] | None = None
    """The inverse of `parse`, if the parsed value cannot be written as it is."""


@dataclass(frozen=True)
class Record:
    """A mapping with the keys that `of` declares. A bare value may stand for its `short` key."""

    of: type
    short: str = ""
    settings_first: bool = False
    """Whether its single values are written before its tables."""

    @cached_property
    def keys(self) -> dict[str, "Key"]:
        """By their names in a file, and in the order in which they are written."""
        found = []
        for field in fields(self.of):
            for key in getattr(field.type, "__metadata__", ()):
                default = None if field.default is MISSING else field.default
                bare = field.default is MISSING and field.default_factory is MISSING
                filled = {"name": key.name or field.name, "field": field.name, "default": default}
                required = bare if key.required is None else key.required
                found.append(replace(key, required=required, **filled))
        found.sort(key=lambda key: key.name != "id")
        if self.settings_first:
            found.sort(key=lambda key: not isinstance(key.shape, Value))
        return {key.name: key for key in found}

    @cached_property
    def is_named(self) -> bool:
        """Whether its id is the key under which it stands."""
        return "id" not in self.keys and any(field.name == "id" for field in fields(self.of))


@dataclass(frozen=True)
class ById:
    """A mapping by ids: new ones for a `noun`, or those of the section that it `refers` to."""

    entry: Value | Record
    noun: str = "product"
    refers: str = ""
    absent: int | None = 0
    """The number that leaving an id out amounts to."""
    drops_zero: bool = False
    """Whether 0 means "cannot", which the rest of the program knows as "not listed"."""
    listed: int | None = None
    """If a list of ids may stand for it, the value of each."""
    most: int = limits.MAX_PRODUCTS


@dataclass(frozen=True)
class ListOf:
    entry: Record


Shape = Value | Record | ById | ListOf


@dataclass(frozen=True)
class Key:
    """`name` and `required` follow from the field, unless they are given."""

    shape: Shape
    about: str
    name: str = ""
    required: bool | None = None
    source: str = ""
    """The property that gives its value, if the field holds only part of that."""
    field: str = ""
    default: object = None


def long_form(shape: Shape, value: object) -> object:
    """The mapping that a bare value or a list of ids stands for."""
    if isinstance(shape, Record) and shape.short and not isinstance(value, Mapping | None):
        return {shape.short: value}
    if isinstance(shape, ById) and shape.listed is not None and isinstance(value, list | tuple):
        return dict.fromkeys(values.identifiers(value), shape.listed)
    return value


_NUMBER = {"type": "number", "minimum": 0, "maximum": int(limits.MAX_QUANTITY)}
_WHOLE = {"type": "integer", "minimum": 0, "maximum": limits.MAX_DAYS}
_ISO_DATE = {"type": "string", "pattern": r"^\d{4}-\d{2}-\d{2}$"}
_WORD = {"type": ["string", "number", "boolean"]}
WORDS = {"type": "array", "items": _WORD, "minItems": 1}
_DAY_NAMES = {"type": "string", "examples": [day[:3] for day in values.WEEKDAYS]}
_IN_A_DAY = {**_NUMBER, "maximum": 24}


def amount(unit: str = "") -> Value:
    """The kind of a number from 0 up."""
    return Value(values.amount, _NUMBER, "amount", unit)


def positive(unit: str) -> Value:
    """The kind of a number above 0."""
    return Value(values.positive, {**_NUMBER, "exclusiveMinimum": 0}, "amount", unit)


def money(unit: str = "") -> Value:
    """The kind of a cost, in the instance's currency."""
    return replace(amount(unit), absent=0)


def by_product(entry: Value | Record, **options: Any) -> ById:
    """The kind of a mapping from products to values."""
    return ById(entry, refers="products", **options)


ID = Value(values.identifier, _WORD)
PRODUCT, SITE = replace(ID, refers="products"), replace(ID, refers="sites")
ANY_PRODUCT = replace(PRODUCT, wild=True)
PRODUCTS = Value(values.identifiers, WORDS, "ids", refers="products")
STOPS = Value(values.stops, {"anyOf": [_WORD, WORDS]}, "ids", refers="sites", write=values.alone)
VEHICLE = Value(values.vehicle_name, _WORD)
TEXT = Value(values.label, _WORD)
SWITCH = Value(values.switch, {"type": "boolean"}, "switch")
OBJECTIVE = Value(values.objective, {"enum": list(values.OBJECTIVES)})

TONNES = amount("t")
RATIO = replace(positive("t per t"), parse=values.ratio)
VEHICLES = Value(values.vehicles, {**_WHOLE, "maximum": limits.MAX_VEHICLES}, "whole")

DAYS = Value(values.days, _WHOLE, "whole", "days")
TRAVEL_DAYS = Value(values.travel_days, {**_WHOLE, "minimum": 1}, "whole", "days")
DATE = Value(POINT.day, _ISO_DATE, "date")
MOMENT = Value(values.moment, {"anyOf": [_WHOLE, _ISO_DATE]}, "time", "time from 0 or date")
SINCE = replace(MOMENT, past=True)
WEEKDAYS = Value(
    values.weekdays,
    {"anyOf": [{"type": "array", "items": _DAY_NAMES}, _DAY_NAMES]},
    "weekdays",
    write=values.weekday_names,
)
HOURS = amount("h")
DAY_HOURS = Value(values.day_hours, _IN_A_DAY, "amount", "h")
WEEK_HOURS = Value(
    values.week_hours,
    {"anyOf": [_IN_A_DAY, {"type": "object", "additionalProperties": _IN_A_DAY}]},
    "hours",
    "h",
    write=values.by_weekday,
)
CLOCK = Value(values.clock, {"type": "string", "pattern": r"^\d\d?:\d\d$"}, write="{:%H:%M}".format)
