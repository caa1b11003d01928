"""Checking the shape of a document, format 1, and the JSON Schema that says the same.

It is written in pydantic's core schemas, since importing pydantic's model classes would take
longer than all the rest of `dairyplan validate`.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

from pydantic_core import CoreSchema, ErrorDetails, SchemaValidator, ValidationError, core_schema

from dairyplan.model import limits, values
from dairyplan.model.errors import nearest
from dairyplan.model.instance import INSTANCE
from dairyplan.model.keys import WORDS, ById, Key, ListOf, Record, Shape, Value, long_form
from dairyplan.model.notation import BadValue, describe
from dairyplan.model.source import Findings, KeyPath
from dairyplan.model.text import quoted

FORMAT = 1

_MOST_ERRORS = 5 * limits.MAX_PROBLEMS
_MOST_KEYS = 2 * max(limits.MAX_SITES, limits.MAX_PRODUCTS)
_OF_THE_FILE = {
    "$schema": Key(Value(values.label, {"type": "string"}), "Where editors find this schema."),
    "format": Key(Value(values.days, {"const": FORMAT}), "The version of the file format."),
}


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
    return _keys(record)[str(path[-1])].about


def json_schema() -> dict[str, Any]:
    """The JSON Schema with which editors complete and check instances in YAML, JSON and TOML."""
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    title = f"dairyplan instance, format {FORMAT}"
    return {**head, "title": title, **_json(INSTANCE), "type": "object"}


def _json(shape: Shape) -> dict[str, Any]:
    if isinstance(shape, Value):
        return dict(shape.json)
    if isinstance(shape, ListOf):
        return {"type": ["array", "null"], "items": _json(shape.entry)}
    body: dict[str, Any] = {"type": ["object", "null"]}
    if isinstance(shape, ById):
        body["additionalProperties"] = _json(shape.entry)
        return body if shape.listed is None else {"anyOf": [WORDS, body]}
    keys = _keys(shape)
    body["properties"] = {n: {"description": k.about, **_json(k.shape)} for n, k in keys.items()}
    body["additionalProperties"] = False
    if required := [name for name, key in keys.items() if key.required]:
        body["required"] = required
    return {"anyOf": [_json(keys[shape.short].shape), body]} if shape.short else body


def _keys(record: Record) -> Mapping[str, Key]:
    return _OF_THE_FILE | record.keys if record is INSTANCE else record.keys


@cache
def _validator(lenient: bool) -> SchemaValidator:
    return SchemaValidator(_core(INSTANCE, lenient))


def _core(shape: Shape, lenient: bool) -> CoreSchema:
    """A `lenient` schema puts None in place of what is wrong. Validate with a `Counter` context."""

    def part(inner: Shape) -> CoreSchema:
        schema = _core(inner, lenient)
        if not lenient:
            return schema
        return core_schema.with_default_schema(schema, default=None, on_error="default")

    inner: CoreSchema
    if isinstance(shape, Value):
        return core_schema.no_info_plain_validator_function(partial(_check_value, shape))
    if isinstance(shape, Record):
        fields = {
            name: core_schema.typed_dict_field(
                part(key.shape), required=bool(key.required) and not lenient
            )
            for name, key in _keys(shape).items()
        }
        inner = core_schema.typed_dict_schema(
            fields, extra_behavior="ignore" if lenient else "forbid"
        )
    elif isinstance(shape, ById):
        inner = core_schema.dict_schema(core_schema.any_schema(), part(shape.entry))
    else:
        inner = core_schema.list_schema(part(shape.entry), strict=True)
    return core_schema.with_info_wrap_validator_function(partial(_check_container, shape), inner)


def _check_value(shape: Value, value: object) -> object:
    if isinstance(value, BadValue):
        raise value  # A table reader has already judged this cell.
    return shape.parse(value)


def _check_container(
    shape: Shape, value: object, check: Callable[[object], object], info: Any
) -> object:
    # pydantic keeps every error, and a million of them would take gigabytes.
    if info.context["errors"] > _MOST_ERRORS:
        return None
    try:
        return check(_tidied(shape, long_form(shape, value)))
    except ValidationError as error:
        info.context["errors"] += error.error_count() if isinstance(shape, Record) else 0
        raise


def _tidied(shape: Shape, value: object) -> object:
    """A key with no value is as good as absent."""
    if isinstance(shape, ListOf):
        return list(value) if isinstance(value, tuple) else value
    if isinstance(value, Mapping) and len(value) > _MOST_KEYS:
        message = f"this has {len(value):,} entries, far beyond the limit."
        raise BadValue(message, "Check that it is the right file, or split the problem.")
    if isinstance(shape, Record) and isinstance(value, Mapping):
        return {k: v for k, v in value.items() if v is not None or k not in _keys(shape)}
    return {} if value is None else value


def _shape_at(path: KeyPath) -> Shape:
    shape: Shape = INSTANCE
    for key in path:
        if isinstance(shape, Record):
            shape = _keys(shape)[str(key)].shape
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
    known = [name for name in _keys(record) if name != "$schema"]
    fix = findings.suggest(key, known, "check the indentation")
    if value is None and nearest(key, known) is None and len(path) > 1:
        fix = "Between { and } a comma ends the entry: quote text, and write decimals with a point."
    findings.under((*path[:-1], key), f"unknown key {quoted(key)}.", fix)
    return nearest(key, known) or ""


def _expected(shape: Shape) -> tuple[str, str]:
    if isinstance(shape, ListOf):
        required = [name for name, key in shape.entry.keys.items() if key.required]
        keys = ", ".join(f"{key}: …" for key in required or shape.entry.keys)
        return "a list", f"Write each entry on its own line, like: - {{{keys}}}"
    if isinstance(shape, Record):
        return "a table of keys", f"Write key: value, with keys from {', '.join(shape.keys)}."
    return "a table of ids", "Write id: value for each, with a space after the colon."
