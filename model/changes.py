"""What differs between two plans.

A *change* is a run or a load that is added, is dropped, or has other tonnes. Like vehicles stand
for each other, and quarantines follow their runs, so neither makes a change.
"""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from math import floor, isfinite
from typing import Any, NamedTuple

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan, Step, line_with_hours
from dairyplan.model.quantity import GRAM, ZERO, exact, json_number
from dairyplan.model.text import fold


class ChangeKey(NamedTuple):
    """What makes a run or a load the same one in two plans.

    A run has its `line`, if that is a line with hours. A load leaves `site` for `destination`.
    """

    day: int
    site: str
    product: str
    line: str | None = None
    vehicle_type: str | None = None
    destination: str | None = None

    @property
    def is_load(self) -> bool:
        return self.destination is not None


class Change(NamedTuple):
    """The tonnes of one run or load in the `old` plan and in the `new`; 0 where it is absent."""

    key: ChangeKey
    old: Decimal
    new: Decimal

    def to_json(self) -> dict[str, Any]:
        key = self.key
        where: dict[str, object] = {"kind": "run", "site": key.site, "line": key.line}
        if key.is_load:
            stops = [key.site, key.destination]
            where = {"kind": "load", "vehicle_type": key.vehicle_type, "stops": stops}
        tonnes = {"old_tonnes": json_number(self.old), "new_tonnes": json_number(self.new)}
        return {**where, "product": key.product, "day": key.day, **tonnes}


@dataclass(frozen=True)
class Diff:
    """The changes from one plan to another, by day. A moved step is dropped and added."""

    changes: tuple[Change, ...] = ()

    @property
    def count(self) -> int:
        return len(self.changes)

    @property
    def added(self) -> tuple[Change, ...]:
        return tuple(change for change in self.changes if not change.old)

    @property
    def dropped(self) -> tuple[Change, ...]:
        return tuple(change for change in self.changes if not change.new)

    @property
    def resized(self) -> tuple[Change, ...]:
        return tuple(change for change in self.changes if change.old and change.new)

    def to_json(self) -> dict[str, Any]:
        kinds = {"added": self.added, "dropped": self.dropped, "resized": self.resized}
        listed = {kind: [change.to_json() for change in found] for kind, found in kinds.items()}
        return {"count": self.count, **listed}


def change_key(instance: Instance, step: Step) -> ChangeKey | None:
    """The run or load that a step belongs to. None for a quarantine, or a step with no time."""
    if step.action == "quarantine" or not isfinite(step.start):
        return None
    key = ChangeKey(floor(step.start), step.site, step.product)
    if step.is_trip:
        kind = _vehicle_type(instance, step)
        return key._replace(vehicle_type=kind, destination=step.destination or "")
    if line := line_with_hours(instance, step):
        return key._replace(line=line.id)
    site = instance.sites.get(step.site)
    return key if site and step.product in site.produces else key._replace(line=step.on_line)


def _vehicle_type(instance: Instance, step: Step) -> str:
    """A vehicle that has left the fleet still tells its type, in `SITE-TYPE-NUMBER`."""
    name = step.vehicle or ""
    if vehicle := instance.vehicles.get(name):
        return vehicle.type
    stem = fold(name.rpartition("-")[0] or name).removeprefix(fold(f"{step.site}-"))
    return next((kind for kind in instance.vehicle_types if fold(kind) == stem), stem)


@exact
def tonnes_by_change(instance: Instance, plan: Plan) -> dict[ChangeKey, Decimal]:
    """The tonnes of each run and load, in the plan's order. The plan need not be valid."""
    tonnes: dict[ChangeKey, Decimal] = defaultdict(Decimal)
    for step in plan.steps:
        if isfinite(step.quantity) and step.quantity > 0 and (key := change_key(instance, step)):
            tonnes[key] += step.quantity
    return dict(tonnes)


@exact
def plan_diff(instance: Instance, old: Plan, new: Plan) -> Diff:
    """The changes from `old` to `new`. Tonnes within a gram of each other are the same."""
    before, after = tonnes_by_change(instance, old), tonnes_by_change(instance, new)
    keys = sorted(before | after, key=lambda key: (key.day, key.is_load, *map(str, key[1:])))
    changes = (Change(key, before.get(key, ZERO), after.get(key, ZERO)) for key in keys)
    return Diff(tuple(change for change in changes if abs(change.new - change.old) > GRAM))
