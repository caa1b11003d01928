"""How much each line and vehicle is used, and what the trips add up to."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import Any

from dairyplan.model.instance import Instance, Vehicle, VehicleType
from dairyplan.model.quantity import ZERO, json_number
from dairyplan.validate.figures.totals import trip_cost
from dairyplan.validate.flow.graph import FlowGraph
from dairyplan.validate.flow.operations import Operation, Resource, line_of


@dataclass(frozen=True)
class LineUse:
    """`busy` is the share of the makespan with a run; `fill` is how full the runs are.

    On a `line` with hours, `fill` is the share of their days' hours that the runs take.
    """

    site: str
    product: str
    runs: int
    tonnes: Decimal
    busy: float
    fill: float | None
    shared_line: str | None = None
    line: str | None = None

    def to_json(self) -> dict[str, Any]:
        return _json(self)


@dataclass(frozen=True)
class VehicleUse:
    """`busy` is the share of the makespan spent away; `fill` is how full the loads are.

    `km` and `co2_kg` count the drive back on routes with `return_days`. They are None where a
    route has no length or the vehicle's type no factor.
    """

    vehicle: str
    site: str
    type: str
    trips: int
    tonnes: Decimal
    busy_days: int
    busy: float
    fill: float | None
    km: Decimal | None
    co2_kg: Decimal | None
    cost: Decimal | None = None

    def to_json(self) -> dict[str, Any]:
        return _json(self)


def line_use(
    instance: Instance, bookings: dict[Resource, list[Operation]], makespan: int
) -> tuple[LineUse, ...]:
    """For each product of each line without hours."""
    uses = []
    for site in instance.sites.values():
        for product, capacity in site.produces.items():
            on_line = bookings.get(line_of(site, product) or "", ())
            runs = [run for run in on_line if run.step.product == product]
            made = sum((run.step.quantity for run in runs), ZERO)
            busy = _share(_busy_days(runs, makespan), makespan) or 0.0
            fill = _share(made, capacity * len(runs))
            uses.append(
                LineUse(site.id, product, len(runs), made, busy, fill, site.shared_line(product))
            )
    return tuple(uses)


def hours_use(flow: FlowGraph) -> Iterator[LineUse]:
    """As `line_use`, for the lines with hours."""
    worked = defaultdict(list)
    for day in flow.line_days:
        for turn in day.turns:
            worked[day.site, day.line.id, turn.operation.step.product].append((turn, day.hours))
    for site in flow.instance.sites.values():
        for line, product in ((n, p) for n, each in site.lines.items() for p in each.makes):
            turns = worked[site.id, line, product]
            runs = [turn.operation for turn, _ in turns]
            made = sum((run.step.quantity for run in runs), ZERO)
            busy = _share(_busy_days(runs, flow.makespan), flow.makespan) or 0.0
            fill = _share(sum(turn.hours for turn, _ in turns), sum(hours for _, hours in turns))
            yield LineUse(site.id, product, len(runs), made, busy, fill, line=line)


def vehicle_use(
    instance: Instance, bookings: dict[Resource, list[Operation]], makespan: int
) -> tuple[VehicleUse, ...]:
    """For each vehicle, used or not."""
    return tuple(
        _vehicle_use(instance, vehicle, bookings.get(name, []), makespan)
        for name, vehicle in instance.vehicles.items()
    )


def _vehicle_use(
    instance: Instance, vehicle: Vehicle, loads: Sequence[Operation], makespan: int
) -> VehicleUse:
    kind = instance.vehicle_types[vehicle.type]
    trips = [load for load in loads if load.lead == load.position]
    carried = sum((load.step.quantity for load in loads), ZERO)
    room = sum((_room(kind, list(trip)) for _, trip in groupby(loads, attrgetter("lead"))), ZERO)
    routes = [trip.route for trip in trips if trip.route is not None]
    legs = [route.driven for route in routes if route.driven is not None]
    cost = sum((trip_cost(kind, route) for route in routes), ZERO)
    km = sum(legs, ZERO) if len(legs) == len(routes) else None
    days = _busy_days(trips, makespan)
    return VehicleUse(
        vehicle.name,
        vehicle.base,
        vehicle.type,
        len(trips),
        carried,
        days,
        _share(days, makespan) or 0.0,
        _share(carried, room),
        km,
        None if km is None or kind.co2_per_km is None else km * kind.co2_per_km,
        cost if instance.has_costs else None,
    )


def _room(kind: VehicleType, loads: Sequence[Operation]) -> Decimal:
    """The tonnes that one trip could carry of this mix of products."""
    sized = [(o.step.quantity, size) for o in loads if (size := kind.capacity.get(o.step.product))]
    if len(sized) < 2:
        return sized[0][1] if sized else ZERO
    return sum((q for q, _ in sized), ZERO) / sum(q / size for q, size in sized)


def _busy_days(queue: Sequence[Operation], makespan: int) -> int:
    """Days before the makespan on which something is booked; a double booking counts once."""
    days = counted_to = 0
    for operation in queue:
        end = min(int(operation.free_at), makespan)
        if end > counted_to:
            days += end - max(int(operation.start), counted_to)
            counted_to = end
    return days


def _share(part: Decimal | int, whole: Decimal | int) -> float | None:
    return round(float(part) / float(whole), 4) if whole else None


def _json(record: object) -> dict[str, Any]:
    return {k: json_number(v) if isinstance(v, Decimal) else v for k, v in vars(record).items()}
