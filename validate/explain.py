"""Why a plan takes as long as it does, and where its tonnes come from."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import ZERO, exact, json_number
from dairyplan.validate import figures
from dairyplan.validate.bookings import bookings_of
from dairyplan.validate.collector import collector_paused
from dairyplan.validate.critical import Link, Schedule
from dairyplan.validate.flow import network_of
from dairyplan.validate.provenance import Delivery, deliveries
from dairyplan.validate.usage import LineUse, VehicleUse, line_use, vehicle_use


@dataclass(frozen=True)
class Explanation:
    """Steps are given by their index in `Plan.steps`; times are whole days."""

    makespan: int
    links: tuple[Link, ...]
    """The critical chain, first step to last. Empty if an arrival alone sets the makespan."""
    slack: tuple[int | None, ...]
    """For each step, the days by which it could start later. None if its numbers are unusable."""
    deliveries: tuple[Delivery, ...]
    lines: tuple[LineUse, ...]
    vehicles: tuple[VehicleUse, ...]
    trips: int
    tonne_km: Decimal | None
    co2_kg: Decimal | None
    """Of the trips whose vehicle type has a factor; None if there are none."""
    step_lines: tuple[int | None, ...] = field(default=(), repr=False)

    @property
    def critical_chain(self) -> tuple[int, ...]:
        return tuple(link.step for link in self.links)

    def to_json(self) -> dict[str, Any]:
        return {
            "critical_chain": [link._asdict() for link in self.links],
            "slack": [
                {"step": step, "line": line, "days": days}
                for step, (line, days) in enumerate(zip(self.step_lines, self.slack, strict=True))
            ],
            "deliveries": [delivery.to_json() for delivery in self.deliveries],
            "lines": [use.to_json() for use in self.lines],
            "vehicles": [use.to_json() for use in self.vehicles],
            "trips": self.trips,
            "tonne_km": None if self.tonne_km is None else json_number(self.tonne_km),
            "co2_kg": None if self.co2_kg is None else json_number(self.co2_kg),
        }


@exact
@collector_paused()
def explain(instance: Instance, plan: Plan) -> Explanation:
    """Read the flow graph of a plan. An invalid plan is explained as it is written."""
    network = network_of(instance, plan)
    operations = network.operations.values()
    makespan = figures.makespan(operations, figures.demand_met(instance, network.ledger))
    bookings = bookings_of(operations)
    schedule = Schedule(instance, network, bookings, makespan)
    slack = schedule.slack()
    vehicles = vehicle_use(instance, bookings, makespan)
    trips = [operation for operation in operations if operation.step.is_trip]
    emitted = [use.co2_kg for use in vehicles if use.trips and use.co2_kg is not None]
    return Explanation(
        makespan=makespan,
        links=schedule.chain(),
        slack=tuple(map(slack.get, range(len(plan.steps)))),
        deliveries=deliveries(network),
        lines=line_use(instance, bookings, makespan),
        vehicles=vehicles,
        trips=len(trips),
        tonne_km=figures.tonne_km(instance, trips),
        co2_kg=sum(emitted, ZERO) if emitted else None,
        step_lines=tuple(step.line for step in plan.steps),
    )
