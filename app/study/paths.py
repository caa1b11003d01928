"""Dotted paths such as `sites.*.demand.p1`, resolved to places in an instance's document."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from dairyplan.model.errors import InputError, Problem, nearest
from dairyplan.model.instance import INSTANCE
from dairyplan.model.keys import DAY_HOURS, ById, Key, ListOf, Record, Shape, Value
from dairyplan.model.text import fold, printable, quoted
from dairyplan.model.values import WEEKDAYS, week_hours

_FIXED = ("name", "currency")
"""Settings that no plan depends on, like labels."""


@dataclass(frozen=True)
class Place:
    keys: tuple[str | int, ...]
    value: Value
    current: Any
    """What the document has or, if it leaves it out, the number that this amounts to, or None."""

    def __str__(self) -> str:
        return ".".join(map(str, self.keys))


@dataclass(frozen=True)
class _DeadEnd:
    keys: tuple[str | int, ...]
    rest: str
    choices: list[str]


@dataclass(frozen=True)
class _Branch:
    key: str | int
    names: tuple[str, ...]
    shape: Shape
    node: Any
    is_new: bool = False
    """An id that the table lacks: naming it adds it, but a wildcard does not."""


def places(document: Mapping[str, Any], path: str) -> list[Place]:
    """Where `path` leads. An id may hold dots, so every way of splitting the path is tried."""
    rest = fold(path.strip())
    if ".inputs." in rest:
        document = {
            **document,
            "products": {k: with_inputs(p) for k, p in document["products"].items()},
        }
    found = list(_walk(document, INSTANCE, document, (), rest, wild=False))
    if not any(isinstance(end, Place) for end in found) and "[" in rest:
        dotted = re.sub(r"\[(\d+|\*)\]", r".\1", rest)
        found = list(_walk(document, INSTANCE, document, (), dotted, wild=False))
    reached = list({end.keys: end for end in found if isinstance(end, Place)}.values())
    if len(reached) > 1 and "*" not in path:
        options = " or ".join(" > ".join(map(quoted, place.keys)) for place in reached[:2])
        raise _refusal(path, f"this could mean {options}.", "Rename one of those ids.")
    if not reached:
        ends = [end for end in found if isinstance(end, _DeadEnd)]
        raise _refusal(path, *_explain(max(ends, key=lambda end: len(end.keys))))
    return reached


def with_inputs(product: Mapping[str, Any]) -> dict[str, Any]:
    """A product's entry with `inputs` in place of `made_from` and `ratio`."""
    entry = dict(product)
    if "made_from" in entry:
        entry["inputs"] = {entry.pop("made_from"): entry.pop("ratio", 1)}
    return entry


def _walk(
    document: Mapping[str, Any],
    shape: Shape,
    node: Any,
    keys: tuple[str | int, ...],
    rest: str,
    wild: bool,
) -> Iterator[Place | _DeadEnd]:
    if not rest and isinstance(shape, Record) and shape.short:
        rest = shape.short
    if isinstance(shape, Value) and not (rest and shape.kind == "hours"):
        yield _DeadEnd(keys, rest, []) if rest else Place(keys, shape, node)
        return
    branches = list(_branches(document, shape, node))
    offered = [branch for branch in branches if not (wild and branch.is_new)]
    yield _DeadEnd(keys, rest, [branch.names[0] for branch in offered])
    for branch in offered:
        spellings = [(fold(name), wild) for name in branch.names]
        if not branch.is_new and not isinstance(shape, Record):
            spellings.append(("*", True))
        if isinstance(shape, ListOf) and (pair := _ends(branch.node)):
            ends = (f"{pair[0]}.*", f"*.{pair[1]}", "*.*")
            spellings += [(fold(pattern), True) for pattern in ends]
        for spelling, is_wild in spellings:
            if rest == spelling or rest.startswith(spelling + "."):
                deeper = ((*keys, branch.key), rest[len(spelling) + 1 :], is_wild)
                yield from _walk(document, branch.shape, branch.node, *deeper)


def _branches(document: Mapping[str, Any], shape: Shape, node: Any) -> Iterator[_Branch]:
    if isinstance(shape, Value):
        yield from (_Branch(day, (day,), DAY_HOURS, h) for day, h in each_weekday(node).items())
    elif isinstance(shape, ListOf):
        for index, item in enumerate(node or ()):
            names = (str(index), ".".join(_ends(item)), item.get("name"), item.get("id"))
            yield _Branch(index, tuple(filter(None, names)), shape.entry, item)
    elif isinstance(shape, ById):
        table, absent = node or {}, shape.absent if isinstance(shape.entry, Value) else None
        for name in document.get(shape.refers, ()) if shape.refers else table:
            yield _Branch(name, (name,), shape.entry, table.get(name, absent), name not in table)
    else:
        for name, key in shape.keys.items():
            if name != "label" and not (shape is INSTANCE and name in _FIXED):
                yield _Branch(name, (name,), key.shape, (node or {}).get(name, _absent(key)))


def _absent(key: Key) -> object:
    if not isinstance(key.shape, Value):
        return None
    return key.default if type(key.default) in (int, Decimal) else key.shape.absent


def _ends(row: Mapping[str, Any]) -> tuple[str, ...]:
    """What a direct route or a changeover leads from and to."""
    ends = row.get("from"), row.get("to")
    return tuple(map(str, ends)) if all(isinstance(end, str) for end in ends) else ()


def each_weekday(hours: object) -> dict[str, Decimal]:
    """A line's hours with an entry for every day."""
    week = week_hours(hours)
    return {day[:3]: week[n] if isinstance(week, tuple) else week for n, day in enumerate(WEEKDAYS)}


def _explain(end: _DeadEnd) -> tuple[str, str]:
    where = quoted(".".join(map(str, end.keys))) if end.keys else "an instance"
    word = end.rest.partition(".")[0]
    choices = ", ".join(map(printable, end.choices[:12])) + (", …" if end.choices[12:] else "")
    if not word:
        fix = f"Go on to one of: {choices}." if choices else "Add an entry to the instance first."
        return f"{where} is not a single value.", fix
    if not choices or word == "*":
        fix = f"Name one of: {choices}." if choices else "Name an entry in full, or check the path."
        return f"nothing in {where} matches {quoted(end.rest)}.", fix
    close = None if word.isdecimal() else nearest(word, end.choices)
    hint = f"Did you mean {quoted(close)}? " if close else ""
    return f"{where} has no {quoted(word)} to vary.", f"{hint}The choices are: {choices}."


def _refusal(path: str, message: str, fix: str) -> InputError:
    return InputError(Problem(message, fix, place=f"--vary {printable(path[:200])}"))
