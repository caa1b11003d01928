"""Dotted paths such as `sites.*.demand.p1`, resolved to places in an instance's document."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from dairyplan.model.errors import InputError, Problem, nearest
from dairyplan.model.instance import fold
from dairyplan.model.text import printable, quoted


@dataclass(frozen=True)
class Value:
    """What a path ends at. `absent` is what leaving it out means, where that is a number."""

    kind: Literal["whole", "amount", "time", "text", "ids"]
    absent: int | None = None


@dataclass(frozen=True)
class _ById:
    """A table keyed by the ids of one of the document's top tables."""

    ids: str
    entry: "_Shape"


@dataclass(frozen=True)
class _Named:
    """A table whose keys are declared nowhere else."""

    entry: "_Shape"


@dataclass(frozen=True)
class _Listed:
    entry: "_Shape"


_Shape = Value | _ById | _Named | _Listed | Mapping[str, "_Shape"]

_TEXT, _TIME, _AMOUNT, _WHOLE = Value("text"), Value("time"), Value("amount"), Value("whole")
_COST = Value("amount", 0)
_LOT = {"site": _TEXT, "product": _TEXT, "quantity": _AMOUNT}
_TONNES = _ById("products", Value("amount", 0))
SHAPE: Mapping[str, _Shape] = {
    "horizon": _WHOLE,
    "start_date": _TEXT,
    "objective": _TEXT,
    "products": _ById(
        "products",
        {
            "quarantine": Value("whole", 0),
            "made_from": _TEXT,
            "ratio": Value("amount", 1),
            "max_wait": _WHOLE,
            "shelf_life": _WHOLE,
            "holding_cost": _COST,
            "inputs": _TONNES,
            "byproducts": _TONNES,
        },
    ),
    "vehicle_types": _ById(
        "vehicle_types",
        {
            "capacity": _TONNES,
            "co2_per_km": _AMOUNT,
            "cost_per_trip": _COST,
            "cost_per_km": _COST,
            "mixed": _TEXT,
        },
    ),
    "sites": _ById(
        "sites",
        {
            "produces": _TONNES,
            "stock": _TONNES,
            "fleet": _ById("vehicle_types", Value("whole", 0)),
            "demand": _TONNES,
            "storage": _ById("products", _AMOUNT),
            "min_life": _ById("products", Value("whole", 0)),
            "run_cost": _ById("products", _COST),
            "unit_cost": _ById("products", _COST),
            "shared_lines": _Named(Value("ids")),
        },
    ),
    "routes": _Listed(
        {
            "from": _TEXT,
            "to": _TEXT,
            "days": _WHOLE,
            "km": _AMOUNT,
            "return_days": Value("whole", 0),
        }
    ),
    "arrivals": _Listed(
        {**_LOT, "at": _TIME, "stored_from": _TIME, "waited": Value("whole", 0), "use_by": _TIME}
    ),
    "orders": _Listed({**_LOT, "due": _TIME, "min_life": _WHOLE}),
    "closed": _Listed(
        {"site": _TEXT, "product": _TEXT, "vehicle": _TEXT, "from": Value("time", 0), "to": _TIME}
    ),
}


@dataclass(frozen=True)
class Place:
    keys: tuple[str | int, ...]
    value: Value
    current: Any
    """None if the document leaves it out."""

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
    shape: _Shape
    node: Any
    is_new: bool = False
    """An id that the table lacks: naming it adds it, but a wildcard does not."""


def places(document: Mapping[str, Any], path: str) -> list[Place]:
    """Where `path` leads. An id may hold dots, so every way of splitting the path is tried."""
    rest = fold(path.strip())
    if ".inputs." in rest:
        document = {
            **document,
            "products": {k: long_form(p) for k, p in document["products"].items()},
        }
    found = list(_walk(document, SHAPE, document, (), rest, wild=False))
    if not any(isinstance(end, Place) for end in found) and "[" in rest:
        dotted = re.sub(r"\[(\d+|\*)\]", r".\1", rest)
        found = list(_walk(document, SHAPE, document, (), dotted, wild=False))
    reached = list({end.keys: end for end in found if isinstance(end, Place)}.values())
    if len(reached) > 1 and "*" not in path:
        options = " or ".join(" > ".join(map(quoted, place.keys)) for place in reached[:2])
        raise _refusal(path, f"this could mean {options}.", "Rename one of those ids.")
    if not reached:
        ends = [end for end in found if isinstance(end, _DeadEnd)]
        raise _refusal(path, *_explain(max(ends, key=lambda end: len(end.keys))))
    return reached


def long_form(product: Mapping[str, Any]) -> dict[str, Any]:
    """A product's entry with `inputs` in place of `made_from` and `ratio`."""
    entry = dict(product)
    if "made_from" in entry:
        entry["inputs"] = {entry.pop("made_from"): entry.pop("ratio", 1)}
    return entry


def _walk(
    document: Mapping[str, Any],
    shape: _Shape,
    node: Any,
    keys: tuple[str | int, ...],
    rest: str,
    wild: bool,
) -> Iterator[Place | _DeadEnd]:
    if isinstance(shape, Value):
        yield _DeadEnd(keys, rest, []) if rest else Place(keys, shape, node)
        return
    branches = list(_branches(document, shape, node))
    offered = [branch for branch in branches if not (wild and branch.is_new)]
    yield _DeadEnd(keys, rest, [branch.names[0] for branch in offered])
    for branch in offered:
        spellings = [(fold(name), wild) for name in branch.names]
        if not branch.is_new and not isinstance(shape, Mapping):
            spellings.append(("*", True))
        if isinstance(shape, _Listed) and len(branch.names) > 1:
            ends = (f"{branch.node['from']}.*", f"*.{branch.node['to']}", "*.*")
            spellings += [(fold(pattern), True) for pattern in ends]
        for spelling, is_wild in spellings:
            if rest == spelling or rest.startswith(spelling + "."):
                deeper = ((*keys, branch.key), rest[len(spelling) + 1 :], is_wild)
                yield from _walk(document, branch.shape, branch.node, *deeper)


def _branches(
    document: Mapping[str, Any], shape: _ById | _Named | _Listed | Mapping[str, _Shape], node: Any
) -> Iterator[_Branch]:
    if isinstance(shape, _Listed):
        for index, item in enumerate(node or ()):
            ends = (f"{item['from']}.{item['to']}",) if "days" in item else ()
            yield _Branch(index, (str(index), *ends), shape.entry, item)
        return
    table = node or {}
    if isinstance(shape, _ById):
        for name in document.get(shape.ids, ()):
            yield _Branch(name, (name,), shape.entry, table.get(name), name not in table)
    elif isinstance(shape, _Named):
        yield from (_Branch(name, (name,), shape.entry, table[name]) for name in table)
    else:
        for name, entry in shape.items():
            yield _Branch(name, (name,), entry, table.get(name))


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
