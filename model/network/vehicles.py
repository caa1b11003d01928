"""Which vehicle makes which trip, where a plan in use has named them before."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from dairyplan.model.changes import change_key
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.elements import FOREVER, Resource
from dairyplan.model.network.plans import step_order
from dairyplan.model.plan import Plan, trips_of


class _Trip(NamedTuple):
    day: int
    days: int
    loads: list[int]
    vehicle: str
    wishes: list[str]
    """The vehicles that had its loads before, the one with most of them first."""


def with_names_of(old: Plan, network: Network, new: Plan) -> Plan:
    """The new plan, with each trip on the vehicle that had its loads in the old one, if it can."""
    instance = network.instance
    before: dict[object, list[tuple[str, object]]] = defaultdict(list)
    for step in (step for step in old.steps if step.vehicle in instance.vehicles):
        before[change_key(instance, step)].append((step.vehicle or "", step.quantity))
    trips = []
    for at, (loads, route) in trips_of(instance, new.steps).items():
        if at == loads[0] and route is not None:
            scores: dict[str, int] = defaultdict(int)
            for step in (new.steps[load] for load in loads):
                for name, tonnes in before[change_key(instance, step)]:
                    scores[name] += 1 + (tonnes == step.quantity)
            first, wishes = new.steps[at], sorted(scores, key=lambda name: -scores[name])
            trips.append(
                _Trip(int(first.start), route.round_trip, loads, first.vehicle or "", wishes)
            )
    fleet_of = {name: f for own in network.fleets.values() for f in own for name in f.units}
    trips.sort(key=lambda trip: (trip.day, not trip.wishes))

    def of_its_type(name: str) -> list[Resource]:
        return [f for f in network.fleets[fleet_of[name].site] if f.name == fleet_of[name].name]

    # Vehicles with other closures may leave a later trip with none. Like vehicles never do.
    names = _assigned(trips, of_its_type) or _assigned(trips, lambda name: [fleet_of[name]]) or {}
    steps = (
        replace(step, vehicle=names.get(at, step.vehicle)) for at, step in enumerate(new.steps)
    )
    return Plan(tuple(sorted(steps, key=step_order)))


def _assigned(
    trips: Sequence[_Trip], fleets: Callable[[str], list[Resource]]
) -> dict[int, str] | None:
    back: dict[str, int] = defaultdict(int)
    names: dict[int, str] = {}
    for number, trip in enumerate(trips):
        able = (
            fleet for fleet in fleets(trip.vehicle) if fleet.calendar.is_open(trip.day, trip.days)
        )
        if not (idle := [name for fleet in able for name in fleet.units if back[name] <= trip.day]):
            return None
        name = next((name for name in trip.wishes if name in idle), None)
        if name is None:
            wanted = {later.wishes[0]: later.day for later in trips[:number:-1] if later.wishes}
            name = max(idle, key=lambda name: wanted.get(name, FOREVER))
        back[name] = trip.day + trip.days
        names |= dict.fromkeys(trip.loads, name)
    return names
