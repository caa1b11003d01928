"""The shape of an instance, format 1. It checks documents and gives the published JSON Schema.

It is written in pydantic's core schemas, since importing pydantic's model classes would take
longer than all the rest of `dairyplan validate`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic_core import CoreSchema, ErrorDetails, SchemaValidator, ValidationError, core_schema

from dairyplan.model import limits, values
from dairyplan.model.errors import nearest
from dairyplan.model.notation import POINT, BadValue, describe
from dairyplan.model.source import Findings, KeyPath
from dairyplan.model.text import quoted

FORMAT = 1


@dataclass(frozen=True)
class _Value:
    parse: Callable[[Any], Any]
    json: Mapping[str, Any]

    def check(self, value: object) -> object:
        if isinstance(value, BadValue):
            raise value  # A table reader has already judged this cell.
        return self.parse(value)


@dataclass(frozen=True)
class _Record:
    fields: Mapping[str, tuple["_Shape", str]]
    required: tuple[str, ...] = ()


@dataclass(frozen=True)
class _ById:
    entry: "_Shape"


@dataclass(frozen=True)
class _List:
    entry: _Record


_Shape = _Value | _Record | _ById | _List

_NUMBER = {"type": "number", "minimum": 0, "maximum": int(limits.MAX_QUANTITY)}
_WHOLE = {"type": "integer", "minimum": 0, "maximum": limits.MAX_DAYS}
_ISO_DATE = {"type": "string", "pattern": r"^\d{4}-\d{2}-\d{2}$"}
_WORD = {"type": ["string", "number", "boolean"]}
_DAY_NAMES = {"type": "string", "examples": [day[:3] for day in values.WEEKDAYS]}

_ID = _Value(values.identifier, _WORD)
_LABEL = (_Value(values.label, _WORD), "Text to show in place of the id.")
_AMOUNT = _Value(values.amount, _NUMBER)
_DAYS = _Value(values.days, _WHOLE)
_MOMENT = _Value(values.moment, {"anyOf": [_WHOLE, _ISO_DATE]})
_TONNES = _ById(_AMOUNT)

_PRODUCT = _Record(
    {
        "label": _LABEL,
        "quarantine": (_DAYS, "Days from production to release."),
        "made_from": (_ID, "The product that this one is made of."),
        "ratio": (
            _Value(values.ratio, {**_NUMBER, "exclusiveMinimum": 0}),
            "Tonnes of input for each tonne made.",
        ),
        "max_wait": (_DAYS, "Most days that released stock may wait where it is not wanted."),
    }
)
_VEHICLE_TYPE = _Record(
    {
        "label": _LABEL,
        "capacity": (_TONNES, "Tonnes in one trip, for each product that it can carry."),
        "co2_per_km": (_AMOUNT, "Kilograms of CO2 for each kilometre driven."),
    }
)
_SITE = _Record(
    {
        "label": _LABEL,
        "produces": (_TONNES, "Tonnes a day, by product."),
        "stock": (_TONNES, "Released tonnes at time 0, by product."),
        "fleet": (
            _ById(_Value(values.vehicles, {**_WHOLE, "maximum": limits.MAX_VEHICLES})),
            "Vehicles based here, by type.",
        ),
        "demand": (_TONNES, "Released tonnes that must be here at the end, by product."),
        "storage": (_TONNES, "Most tonnes here at once, released or not, by product."),
    }
)
_ROUTE = _Record(
    {
        "from": (_ID, "The site where the trip starts."),
        "to": (_ID, "The site where it ends."),
        "days": (_Value(values.travel_days, {**_WHOLE, "minimum": 1}), "Days on the road."),
        "km": (_AMOUNT, "Kilometres, one way."),
        "return_days": (_DAYS, "Days until the vehicle is back, after it has arrived."),
    },
    required=("from", "to", "days"),
)
_LOT = {
    "site": (_ID, "The site."),
    "product": (_ID, "The product."),
    "quantity": (_AMOUNT, "Tonnes."),
}
_ARRIVAL = _Record(
    {
        **_LOT,
        "at": (_MOMENT, "When it becomes released stock: a time from 0, or a date."),
        "stored_from": (_MOMENT, "When it starts to take up storage, if that is earlier."),
        "waited": (_DAYS, "Days of max_wait that it has used up by then."),
    },
    required=(*_LOT, "at"),
)
_ORDER = _Record(
    {**_LOT, "due": (_MOMENT, "When it is taken away: a time from 0, or a date.")},
    required=(*_LOT, "due"),
)
_CLOSURE = _Record(
    {
        "site": (_ID, "The site whose production stops."),
        "product": (_ID, "With site: only this product's line stops."),
        "vehicle": (_Value(values.vehicle_name, _WORD), "The vehicle, as SITE-TYPE-NUMBER."),
        "from": (_MOMENT, "The first closed day: a time from 0, or a date."),
        "to": (_MOMENT, "The first day open again: a time from 0, or a date."),
        "weekdays": (
            _Value(
                values.weekdays, {"anyOf": [{"type": "array", "items": _DAY_NAMES}, _DAY_NAMES]}
            ),
            "Close on these days of the week only. Needs start_date.",
        ),
    }
)
_INSTANCE = _Record(
    {
        "$schema": (_Value(values.label, {"type": "string"}), "Where editors find this schema."),
        "format": (_Value(values.days, {"const": FORMAT}), "The version of the file format."),
        "name": (_LABEL[0], "Shown in output. By default, the file's name."),
        "horizon": (_DAYS, "Days that you hope to need. A longer plan gets a warning."),
        "start_date": (_Value(POINT.day, _ISO_DATE), "The date that begins at time 0."),
        "products": (_ById(_PRODUCT), "Products, by id."),
        "vehicle_types": (_ById(_VEHICLE_TYPE), "Vehicle types, by id."),
        "sites": (_ById(_SITE), "Plants and distribution centres, by id."),
        "routes": (_List(_ROUTE), "Trips that vehicles can make, one direction each."),
        "arrivals": (_List(_ARRIVAL), "Lots that are already maturing or on the road."),
        "orders": (_List(_ORDER), "Stock that is taken away on a given day."),
        "closed": (_List(_CLOSURE), "Days on which a site, a line or a vehicle is out of use."),
    },
    required=("products", "sites"),
)


def check_shape(document: object, findings: Findings) -> dict[str, Any]:
    """The document with its values parsed. What is wrong is noted in `findings` and left out."""
    try:
        return dict(_validator(lenient=False).validate_python(document))
    except ValidationError as error:
        _report(error.errors(include_url=False), findings)
        # The sound parts go on to the checks of references, so that one run finds everything.
        return dict(_validator(lenient=True).validate_python(document))


def description(*path: str | int) -> str:
    """What a key means, by a path such as `("routes", 0, "km")`."""
    record = _shape_at(path[:-1])
    assert isinstance(record, _Record)
    return record.fields[str(path[-1])][1]


def json_schema() -> dict[str, Any]:
    """The JSON Schema with which editors complete and check instances in YAML, JSON and TOML."""
    from pydantic.json_schema import GenerateJsonSchema

    class Generator(GenerateJsonSchema):
        def function_plain_schema(self, schema: Any) -> dict[str, Any]:
            return dict(schema["metadata"]["json"])

        def function_before_schema(self, schema: Any) -> dict[str, Any]:
            inner = self.generate_inner(schema["schema"])
            return {**inner, "type": [inner["type"], "null"], **schema["metadata"]["json"]}

        def field_title_should_be_set(self, schema: Any) -> bool:
            return False

    body = Generator().generate(_core(_INSTANCE, lenient=False))
    title = f"dairyplan instance, format {FORMAT}"
    return {"$schema": Generator.schema_dialect, "title": title, **body, "type": "object"}


@cache
def _validator(lenient: bool) -> SchemaValidator:
    return SchemaValidator(_core(_INSTANCE, lenient))


def _core(shape: _Shape, lenient: bool, about: str = "") -> CoreSchema:
    json = {"description": about} if about else {}

    def part(inner: _Shape, about: str = "") -> CoreSchema:
        schema = _core(inner, lenient, about)
        if not lenient:
            return schema
        return core_schema.with_default_schema(schema, default=None, on_error="default")

    inner: CoreSchema
    if isinstance(shape, _Value):
        metadata = {"json": {**shape.json, **json}}
        return core_schema.no_info_plain_validator_function(shape.check, metadata=metadata)
    if isinstance(shape, _Record):
        fields = {
            key: core_schema.typed_dict_field(
                part(*field), required=key in shape.required and not lenient
            )
            for key, field in shape.fields.items()
        }
        inner = core_schema.typed_dict_schema(
            fields, extra_behavior="ignore" if lenient else "forbid"
        )
    elif isinstance(shape, _ById):
        inner = core_schema.dict_schema(core_schema.any_schema(), part(shape.entry))
    else:
        inner = core_schema.list_schema(part(shape.entry), strict=True)

    def tidy(value: object) -> object:
        if isinstance(shape, _List):
            return list(value) if isinstance(value, tuple) else value
        if isinstance(shape, _Record) and isinstance(value, Mapping):
            return {k: v for k, v in value.items() if v is not None or k not in shape.fields}
        return {} if value is None else value

    return core_schema.no_info_before_validator_function(tidy, inner, metadata={"json": json})


def _shape_at(path: KeyPath) -> _Shape:
    shape: _Shape = _INSTANCE
    for key in path:
        if isinstance(shape, _Record):
            shape = shape.fields[str(key)][0]
        elif not isinstance(shape, _Value):
            shape = shape.entry
    return shape


def _report(errors: list[ErrorDetails], findings: Findings) -> None:
    misspelt: set[KeyPath] = set()
    for error in sorted(errors, key=lambda error: error["type"] == "missing"):
        path, kind = error["loc"], error["type"]
        if findings.full:
            findings.under(path, "", "")
        elif isinstance(bad := error.get("ctx", {}).get("error"), BadValue):
            findings.under(path, bad.message, bad.fix)
        elif kind in ("extra_forbidden", "invalid_key"):
            misspelt.add((*path[:-1], _unknown_key(path, error["input"], findings)))
        elif kind != "missing":
            expected, fix = _expected(_shape_at(path))
            findings.under(path, f"this should be {expected}, not {describe(error['input'])}.", fix)
        elif path not in misspelt:
            findings.under(path, f"{quoted(path[-1])} is missing.", f"Add it. {description(*path)}")


def _unknown_key(path: KeyPath, value: object, findings: Findings) -> str:
    """Report an unknown key, and return the key that was probably meant."""
    record, key = _shape_at(path[:-1]), str(path[-1])
    assert isinstance(record, _Record)
    known = [name for name in record.fields if name != "$schema"]
    fix = findings.suggest(key, known, "check the indentation")
    if value is None and nearest(key, known) is None and len(path) > 1:
        fix = "Between { and } a comma ends the entry: quote text, and write decimals with a point."
    findings.under((*path[:-1], key), f"unknown key {quoted(key)}.", fix)
    return nearest(key, known) or ""


def _expected(shape: _Shape) -> tuple[str, str]:
    if isinstance(shape, _List):
        keys = ", ".join(f"{key}: …" for key in shape.entry.required or shape.entry.fields)
        return "a list", f"Write each entry on its own line, like: - {{{keys}}}"
    if isinstance(shape, _Record):
        return "a table of keys", f"Write key: value, with keys from {', '.join(shape.fields)}."
    return "a table of ids", "Write id: value for each, with a space after the colon."
