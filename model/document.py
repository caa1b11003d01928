"""An instance as plain dicts and lists, with the keys of the YAML format, and back."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import PurePath
from typing import Any

from dairyplan.model import values
from dairyplan.model.assemble import Assembler
from dairyplan.model.consistency import check_consistency
from dairyplan.model.instance import INSTANCE, Closure, Instance
from dairyplan.model.keys import ById, ListOf, Record, Shape, Value
from dairyplan.model.notation import describe
from dairyplan.model.quantity import plain
from dairyplan.model.schema import FORMAT, check_shape
from dairyplan.model.source import Findings, check_format


def from_document(doc: object, source: str = "") -> Instance:
    """Check a document and build its instance. `InputError` lists all that is wrong in it."""
    return checked(doc, Findings(source))


def checked(document: object, findings: Findings) -> Instance:
    """As `from_document`, for a reader that may have findings of its own."""
    findings.document = document
    if not isinstance(document, Mapping):
        what = "nothing" if document is None else describe(document)
        fix = "It needs products and sites. `dairyplan init FILE` writes one to start from."
        raise findings.stop(None, f"this is not an instance: it holds {what}.", fix)
    check_format(document.get("format"), FORMAT, findings)
    parsed = check_shape(document, findings)
    name = values.label(PurePath(findings.file).stem[:100]) or "instance"
    instance = Assembler(parsed, findings).instance(name)
    check_consistency(instance, findings)
    if len(findings):
        raise findings.error()
    return replace(instance, notes=findings.notes)


def to_document(instance: Instance, *, dates: bool = False, short: bool = True) -> dict[str, Any]:
    """The instance without its defaults. Numbers are `int` or `Decimal`.

    With `dates`, an instance that has a `start_date` gives its times as calendar dates. With
    `short`, a bare rate and a list of a store's products stand for the mappings that they mean.
    """

    def written(shape: Shape, value: Any) -> Any:
        if isinstance(shape, Value):
            if shape.kind == "time" and dates:
                return instance.date_at(value) or value
            return _simple(shape.write(value) if shape.write else value)
        if isinstance(shape, ListOf):
            return [written(shape.entry, row) for row in value]
        if isinstance(shape, ById):
            if short and shape.listed is not None and set(value.values()) == {shape.listed}:
                return list(value)
            return {name: written(shape.entry, entry) for name, entry in value.items()}
        entry = {name: written(part, given) for name, part, given in _given(shape, value)}
        return entry[shape.short] if short and entry.keys() == {shape.short} else entry

    return {"format": FORMAT, **written(INSTANCE, instance)}


def _given(shape: Record, record: Any) -> Iterator[tuple[str, Shape, object]]:
    """The keys that are not at their defaults, and a few that a reader looks for all the same."""
    for name, key in shape.keys.items():
        value = getattr(record, key.source or key.field)
        is_start = name == "from" and isinstance(record, Closure) and not record.weekdays
        default = record.id if name == "label" else key.default
        if value != default or is_start or name == "routes":
            yield name, key.shape, value


def _simple(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _simple(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else Decimal(plain(value))
    return value
