"""The four shapes that a document is made of, and the pydantic core schema for each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic_core import CoreSchema, ValidationError, core_schema

from dairyplan.model import limits
from dairyplan.model.notation import BadValue

_MOST_ERRORS = 5 * limits.MAX_PROBLEMS
_MOST_KEYS = 2 * max(limits.MAX_SITES, limits.MAX_PRODUCTS)


@dataclass(frozen=True)
class Value:
    parse: Callable[[Any], Any]
    json: Mapping[str, Any]

    def check(self, value: object) -> object:
        if isinstance(value, BadValue):
            raise value  # A table reader has already judged this cell.
        return self.parse(value)


@dataclass(frozen=True)
class Record:
    fields: Mapping[str, tuple["Shape", str]]
    required: tuple[str, ...] = ()


@dataclass(frozen=True)
class ById:
    entry: "Shape"


@dataclass(frozen=True)
class Rows:
    entry: Record


Shape = Value | Record | ById | Rows


def core(shape: Shape, lenient: bool, about: str = "") -> CoreSchema:
    """A `lenient` schema puts None in place of what is wrong. Validate with a `Counter` context."""
    json = {"description": about} if about else {}

    def part(inner: Shape, about: str = "") -> CoreSchema:
        schema = core(inner, lenient, about)
        if not lenient:
            return schema
        return core_schema.with_default_schema(schema, default=None, on_error="default")

    inner: CoreSchema
    if isinstance(shape, Value):
        metadata = {"json": {**shape.json, **json}}
        return core_schema.no_info_plain_validator_function(shape.check, metadata=metadata)
    if isinstance(shape, Record):
        fields = {
            key: core_schema.typed_dict_field(
                part(*field), required=key in shape.required and not lenient
            )
            for key, field in shape.fields.items()
        }
        inner = core_schema.typed_dict_schema(
            fields, extra_behavior="ignore" if lenient else "forbid"
        )
    elif isinstance(shape, ById):
        inner = core_schema.dict_schema(core_schema.any_schema(), part(shape.entry))
    else:
        inner = core_schema.list_schema(part(shape.entry), strict=True)

    check = partial(_check_container, shape)
    return core_schema.with_info_wrap_validator_function(check, inner, metadata={"json": json})


def _check_container(
    shape: Shape, value: object, check: Callable[[object], object], info: Any
) -> object:
    # pydantic keeps every error, and a million of them would take gigabytes.
    if info.context["errors"] > _MOST_ERRORS:
        return None
    try:
        return check(_tidied(shape, value))
    except ValidationError as error:
        info.context["errors"] += error.error_count() if isinstance(shape, Record) else 0
        raise


def _tidied(shape: Shape, value: object) -> object:
    """A key with no value is as good as absent."""
    if isinstance(shape, Rows):
        return list(value) if isinstance(value, tuple) else value
    if isinstance(value, Mapping) and len(value) > _MOST_KEYS:
        message = f"this has {len(value):,} entries, far beyond the limit."
        raise BadValue(message, "Check that it is the right file, or split the problem.")
    if isinstance(shape, Record) and isinstance(value, Mapping):
        return {k: v for k, v in value.items() if v is not None or k not in shape.fields}
    return {} if value is None else value
