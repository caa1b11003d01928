"""The shape of an instance, format 1. It checks documents and gives the published JSON Schema.

It is written in pydantic's core schemas, since importing pydantic's model classes would take
longer than all the rest of `dairyplan validate`.
"""

from collections import Counter
from functools import cache
from typing import Any

from pydantic_core import ErrorDetails, SchemaValidator, ValidationError

from dairyplan.model import limits, values
from dairyplan.model.errors import nearest
from dairyplan.model.instance import OBJECTIVES
from dairyplan.model.notation import POINT, BadValue, describe
from dairyplan.model.shapes import ById, Record, Rows, Shape, Value, core
from dairyplan.model.source import Findings, KeyPath
from dairyplan.model.text import quoted

FORMAT = 1

_NUMBER = {"type": "number", "minimum": 0, "maximum": int(limits.MAX_QUANTITY)}
_WHOLE = {"type": "integer", "minimum": 0, "maximum": limits.MAX_DAYS}
_ISO_DATE = {"type": "string", "pattern": r"^\d{4}-\d{2}-\d{2}$"}
_WORD = {"type": ["string", "number", "boolean"]}
_DAY_NAMES = {"type": "string", "examples": [day[:3] for day in values.WEEKDAYS]}

_ID = Value(values.identifier, _WORD)
_LABEL = (Value(values.label, _WORD), "Text to show in place of the id.")
_AMOUNT = Value(values.amount, _NUMBER)
_DAYS = Value(values.days, _WHOLE)
_MOMENT = Value(values.moment, {"anyOf": [_WHOLE, _ISO_DATE]})
_TONNES = ById(_AMOUNT)

_PRODUCT = Record(
    {
        "label": _LABEL,
        "quarantine": (_DAYS, "Days from production to release."),
        "made_from": (_ID, "The product that this one is made of."),
        "ratio": (
            Value(values.ratio, {**_NUMBER, "exclusiveMinimum": 0}),
            "Tonnes of input for each tonne made.",
        ),
        "max_wait": (_DAYS, "Most days that released stock may wait where it is not wanted."),
        "shelf_life": (_DAYS, "Days from the end of a run to its lot's use-by."),
        "holding_cost": (_AMOUNT, "Cost of a tonne for a day at a site with no demand for it."),
        "inputs": (_TONNES, "Tonnes of each input for each tonne made. In place of made_from."),
        "byproducts": (_TONNES, "Tonnes of other products that each tonne made brings with it."),
    }
)
_VEHICLE_TYPE = Record(
    {
        "label": _LABEL,
        "capacity": (_TONNES, "Tonnes in one trip, for each product that it can carry."),
        "co2_per_km": (_AMOUNT, "Kilograms of CO2 for each kilometre driven."),
        "cost_per_trip": (_AMOUNT, "Cost of each trip."),
        "cost_per_km": (_AMOUNT, "Cost of each kilometre driven."),
        "mixed": (
            Value(values.switch, {"type": "boolean"}),
            "Whether one trip may carry several products.",
        ),
    }
)
_SITE = Record(
    {
        "label": _LABEL,
        "produces": (_TONNES, "Tonnes a day, by product."),
        "stock": (_TONNES, "Released tonnes at time 0, by product."),
        "fleet": (
            ById(Value(values.vehicles, {**_WHOLE, "maximum": limits.MAX_VEHICLES})),
            "Vehicles based here, by type.",
        ),
        "demand": (_TONNES, "Released tonnes that must be here at the end, by product."),
        "storage": (_TONNES, "Most tonnes here at once, released or not, by product."),
        "min_life": (ById(_DAYS), "Days of life that a product must have left here."),
        "run_cost": (ById(_AMOUNT), "Cost of each run, by product."),
        "unit_cost": (ById(_AMOUNT), "Cost of each tonne made, by product."),
        "shared_lines": (
            ById(Value(values.identifiers, {"type": "array", "items": _WORD, "minItems": 1})),
            "Lines that make one run at a time, each with the products that share it.",
        ),
    }
)
_ROUTE = Record(
    {
        "from": (_ID, "The site where the trip starts."),
        "to": (_ID, "The site where it ends."),
        "days": (Value(values.travel_days, {**_WHOLE, "minimum": 1}), "Days on the road."),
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
_ARRIVAL = Record(
    {
        **_LOT,
        "at": (_MOMENT, "When it becomes released stock: a time from 0, or a date."),
        "stored_from": (_MOMENT, "When it starts to take up storage, if that is earlier."),
        "waited": (_DAYS, "Days of max_wait that it has used up by then."),
        "use_by": (_MOMENT, "Its use-by: a time from 0, or a date. By default, as if fresh."),
    },
    required=(*_LOT, "at"),
)
_ORDER = Record(
    {
        **_LOT,
        "due": (_MOMENT, "When it is taken away: a time from 0, or a date."),
        "min_life": (_DAYS, "Days of life that it must have left then. By default, the site's."),
    },
    required=(*_LOT, "due"),
)
_CLOSURE = Record(
    {
        "site": (_ID, "The site whose production stops."),
        "product": (_ID, "With site: only this product's line stops."),
        "vehicle": (Value(values.vehicle_name, _WORD), "The vehicle, as SITE-TYPE-NUMBER."),
        "from": (_MOMENT, "The first closed day: a time from 0, or a date."),
        "to": (_MOMENT, "The first day open again: a time from 0, or a date."),
        "weekdays": (
            Value(values.weekdays, {"anyOf": [{"type": "array", "items": _DAY_NAMES}, _DAY_NAMES]}),
            "Close on these days of the week only. Needs start_date.",
        ),
    }
)
_INSTANCE = Record(
    {
        "$schema": (Value(values.label, {"type": "string"}), "Where editors find this schema."),
        "format": (Value(values.days, {"const": FORMAT}), "The version of the file format."),
        "name": (_LABEL[0], "Shown in output. By default, the file's name."),
        "horizon": (_DAYS, "Days that you hope to need. A longer plan gets a warning."),
        "start_date": (Value(POINT.day, _ISO_DATE), "The date that begins at time 0."),
        "currency": (_LABEL[0], "The unit of every cost, such as EUR."),
        "objective": (
            Value(values.objective, {"enum": list(OBJECTIVES)}),
            f"What plans make least: {', '.join(OBJECTIVES)}. By default, makespan.",
        ),
        "products": (ById(_PRODUCT), "Products, by id."),
        "vehicle_types": (ById(_VEHICLE_TYPE), "Vehicle types, by id."),
        "sites": (ById(_SITE), "Plants and distribution centres, by id."),
        "routes": (Rows(_ROUTE), "Trips that vehicles can make, one direction each."),
        "arrivals": (Rows(_ARRIVAL), "Lots that are already maturing or on the road."),
        "orders": (Rows(_ORDER), "Stock that is taken away on a given day."),
        "closed": (Rows(_CLOSURE), "Days on which a site, a line or a vehicle is out of use."),
    },
    required=("products", "sites"),
)


def check_shape(document: object, findings: Findings) -> dict[str, Any]:
    """The document with its values parsed. What is wrong is noted in `findings` and left out."""
    try:
        return dict(_validator(lenient=False).validate_python(document, context=Counter()))
    except ValidationError as error:
        _report(error.errors(include_url=False), findings)
        if findings.full:
            raise findings.error() from None
        # The sound parts go on to the checks of references, so that one run finds everything.
        return dict(_validator(lenient=True).validate_python(document, context=Counter()))


def description(*path: str | int) -> str:
    """What a key means, by a path such as `("routes", 0, "km")`."""
    record = _shape_at(path[:-1])
    assert isinstance(record, Record)
    return record.fields[str(path[-1])][1]


def json_schema() -> dict[str, Any]:
    """The JSON Schema with which editors complete and check instances in YAML, JSON and TOML."""
    from pydantic.json_schema import GenerateJsonSchema

    class Generator(GenerateJsonSchema):
        def function_plain_schema(self, schema: Any) -> dict[str, Any]:
            return dict(schema["metadata"]["json"])

        def function_wrap_schema(self, schema: Any) -> dict[str, Any]:
            inner = self.generate_inner(schema["schema"])
            return {**inner, "type": [inner["type"], "null"], **schema["metadata"]["json"]}

        def field_title_should_be_set(self, schema: Any) -> bool:
            return False

    body = Generator().generate(core(_INSTANCE, lenient=False))
    title = f"dairyplan instance, format {FORMAT}"
    return {"$schema": Generator.schema_dialect, "title": title, **body, "type": "object"}


@cache
def _validator(lenient: bool) -> SchemaValidator:
    return SchemaValidator(core(_INSTANCE, lenient))


def _shape_at(path: KeyPath) -> Shape:
    shape: Shape = _INSTANCE
    for key in path:
        if isinstance(shape, Record):
            shape = shape.fields[str(key)][0]
        elif not isinstance(shape, Value):
            shape = shape.entry
    return shape


def _report(errors: list[ErrorDetails], findings: Findings) -> None:
    misspelt: set[KeyPath] = set()
    for error in sorted(errors, key=lambda error: error["type"] == "missing"):
        path, kind = error["loc"], error["type"]
        if findings.full:
            return
        if isinstance(bad := error.get("ctx", {}).get("error"), BadValue):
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
    assert isinstance(record, Record)
    known = [name for name in record.fields if name != "$schema"]
    fix = findings.suggest(key, known, "check the indentation")
    if value is None and nearest(key, known) is None and len(path) > 1:
        fix = "Between { and } a comma ends the entry: quote text, and write decimals with a point."
    findings.under((*path[:-1], key), f"unknown key {quoted(key)}.", fix)
    return nearest(key, known) or ""


def _expected(shape: Shape) -> tuple[str, str]:
    if isinstance(shape, Rows):
        keys = ", ".join(f"{key}: …" for key in shape.entry.required or shape.entry.fields)
        return "a list", f"Write each entry on its own line, like: - {{{keys}}}"
    if isinstance(shape, Record):
        return "a table of keys", f"Write key: value, with keys from {', '.join(shape.fields)}."
    return "a table of ids", "Write id: value for each, with a space after the colon."
