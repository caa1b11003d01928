"""The points of a sweep: the instance with each combination of values put in, and checked."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from dairyplan.model.document import from_document, to_document
from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import Closure, Instance
from dairyplan.model.limits import MAX_PROBLEMS
from dairyplan.model.quantity import GRAM, exact, plain
from dairyplan.model.text import printable, quoted
from dairyplan.study.paths import Place, each_weekday, places, with_inputs
from dairyplan.study.task import Case

MAX_POINTS = 10_000

_NUMBER = r"(?P<number>[0-9]{1,20}(?:\.[0-9]{0,20})?|\.[0-9]{1,20})"
_FORMS = re.compile(rf"(?P<sign>[-+x×]?)\s*{_NUMBER}\s*(?P<percent>%?)", re.IGNORECASE)
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_VALUE_FIX = "Give a number such as 3 or 2.5, a change such as +1, -20% or x1.2, or none."

_New = Decimal | str | None
_Edits = list[tuple[Place, _New]]
_Axis = dict[str, _Edits]
"""The edits that each of one key's values stands for."""


@exact
def grid(
    instance: Instance, vary: Mapping[str, Sequence[str | int | float | Decimal]]
) -> list[Case]:
    """A case for each point, the last key changing fastest. All faults are raised together."""
    document = to_document(instance, short=False)
    axes = _axes(document, vary)
    if (size := math.prod(map(len, axes.values()))) > MAX_POINTS:
        message = f"the grid has {size:,} points, and the limit is {MAX_POINTS:,}."
        raise InputError(Problem(message, "Vary fewer keys or values.", place="--vary"))
    cases = []
    problems: dict[tuple[str, str], Problem] = {}
    for texts in itertools.product(*axes.values()):
        varied = dict(zip(axes, texts, strict=True))
        edits = [edit for key, text in varied.items() for edit in axes[key][text]]
        try:
            changed = from_document(_edited(document, edits, instance), instance.name)
        except InputError as error:
            point = printable(" ".join(f"--vary {key}={text}" for key, text in varied.items()))
            for found in error.problems:
                problem = replace(found, file=point, line=None)
                problems.setdefault((found.place, found.message), problem)
        else:
            values = {k: {str(place): new for place, new in axes[k][t]} for k, t in varied.items()}
            cases.append(
                Case(replace(changed, notes=instance.notes), instance.name, varied, values)
            )
    if problems:
        raise InputError(*list(problems.values())[:MAX_PROBLEMS])
    return cases


def _axes(
    document: Mapping[str, Any],
    vary: Mapping[str, Sequence[str | int | float | Decimal]],
) -> dict[str, _Axis]:
    if not vary:
        fix = "Add one, such as --vary sites.f1.fleet.t1=2,3,4."
        raise InputError(Problem("a sweep needs a key to vary.", fix))
    axes: dict[str, _Axis] = {}
    owners: dict[tuple[str | int, ...], str] = {}
    problems: list[Problem] = []
    for key, values in vary.items():
        try:
            found = places(document, key)
            texts = [_text(value) for value in ([values] if isinstance(values, str) else values)]
            if not texts or "" in texts:
                raise _refusal(key, "a value is missing.", _VALUE_FIX)
            for place in found:
                if (other := owners.setdefault(place.keys, key)) != key:
                    message = f"{quoted(place)} is also varied by {quoted(other)}."
                    raise _refusal(key, message, "Vary each place with one key.")
            axes[key] = {text: _edits(key, text, found) for text in texts}
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return axes


def _text(value: str | int | float | Decimal | None) -> str:
    if value is None or isinstance(value, str):
        return "none" if value is None else value.strip()
    return plain(Decimal(str(value)))


def _edits(key: str, text: str, found: Sequence[Place]) -> _Edits:
    kind = found[0].value.kind
    if text.lower() == "none":
        return [(place, None) for place in found]
    is_worded = (kind == "time" and _DATE.fullmatch(text)) or (kind == "hours" and ":" in text)
    if is_worded or kind not in ("whole", "amount", "time", "hours"):
        return [(place, text) for place in found]
    form = _FORMS.fullmatch(text)
    if form is None:
        raise _refusal(key, f"{quoted(text)} is not a value.", _VALUE_FIX)
    sign, number = form["sign"], Decimal(form["number"])
    if form["percent"] and sign not in ("+", "-"):
        fix = f"Write +{number}% for that much more, or x{plain(number / 100)} for that share."
        raise _refusal(key, f"{quoted(text)} is ambiguous.", fix)
    if not sign:
        return [(place, number) for place in found]

    if form["percent"]:
        factor, step = 1 + Decimal(sign + form["number"]) / 100, Decimal(0)
    elif sign in ("+", "-"):
        factor, step = Decimal(1), Decimal(sign + form["number"])
    else:
        factor, step = number, Decimal(0)
    if kind in ("whole", "time") and step != int(step):
        raise _refusal(key, f"{quoted(text)} is not a whole number.", "Only whole ones fit here.")
    based = [place for place in found if place.current is not None]
    if not based:
        message = f"the instance has no value here for {quoted(text)} to change."
        raise _refusal(key, message, "Give the value itself.")
    return [(each, _changed(each, factor, step)) for place in based for each in _parts(place)]


def _parts(place: Place) -> list[Place]:
    """Hours by weekday change on each day that has any."""
    if not isinstance(place.current, Mapping):
        return [place]
    week = each_weekday(place.current).items()
    return [Place((*place.keys, day), place.value, hours) for day, hours in week if hours]


def _changed(place: Place, factor: Decimal, step: Decimal) -> Decimal:
    new = Decimal(place.current) * factor + step
    unit = Decimal(1) if place.value.kind in ("whole", "time") else GRAM
    return Decimal(plain(new if factor == 1 else new.quantize(unit, ROUND_HALF_UP)))


def _edited(document: Mapping[str, Any], edits: _Edits, instance: Instance) -> dict[str, Any]:
    copy = deepcopy(dict(document))
    for place, new in edits:
        if place.keys[0] == "products" and place.keys[2] == "inputs":
            copy["products"][place.keys[1]] = with_inputs(copy["products"][place.keys[1]])
        node: Any = copy
        for depth, key in enumerate(place.keys[:-1]):
            if (depth, key) == (4, "hours"):
                node[key] = each_weekday(node.get(key, 24))
            node = node[key] if isinstance(key, int) else node.setdefault(key, {})
        if new is None and place.keys[-2:-1] == ("produces",):
            node[place.keys[-1]] = 0  # This takes it off a shared line too.
        elif new is None:
            node.pop(place.keys[-1], None)
        elif place.value.kind == "ids":
            node[place.keys[-1]] = str(new).split("+")
        else:
            node[place.keys[-1]] = int(new) if isinstance(new, Decimal) and new % 1 == 0 else new
    if "closed" in copy:
        pairs = zip(copy["closed"], instance.closed, strict=True)
        copy["closed"] = [entry for entry, old in pairs if not _is_moot(entry, old, copy, instance)]
    return copy


def _is_moot(
    entry: Mapping[str, Any], old: Closure, edited: Mapping[str, Any], instance: Instance
) -> bool:
    """Whether a closure has lost its weekdays, or its vehicle to a smaller fleet."""
    if old.weekdays and "weekdays" not in entry:
        return True
    if old.vehicle is None or entry.get("vehicle") != old.vehicle:
        return False
    vehicle = instance.vehicles[old.vehicle]
    count = edited["sites"][vehicle.base]["fleet"].get(vehicle.type, 0)
    return bool(count < int(vehicle.name.rpartition("-")[2]))


def _refusal(key: str, message: str, fix: str) -> InputError:
    return InputError(Problem(message, fix, place=f"--vary {printable(key[:200])}"))
