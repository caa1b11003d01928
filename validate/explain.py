"""Why a plan takes as long as it does, and where its tonnes come from."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import exact, json_number
from dairyplan.validate.collector import collector_paused
from dairyplan.validate.figures import totals
from dairyplan.validate.figures.critical import Link, Precedences
from dairyplan.validate.figures.deliveries import Delivery, deliveries
from dairyplan.validate.figures.totals import CostParts, Expiry, StockCost
from dairyplan.validate.figures.usage import LineUse, VehicleUse, hours_use, line_use, vehicle_use
from dairyplan.validate.flow.graph import graph_of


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
    expiries: tuple[Expiry, ...] = ()
    costs: tuple[StockCost, ...] = ()
    """By site and product. That of transport is under `vehicles`."""
    cost_parts: tuple[CostParts, ...] = ()
    """The same, with waste and shortfall."""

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
            "expiries": [_json(expiry) for expiry in self.expiries],
            "costs": [_json(cost) for cost in self.cost_parts],
        }


def _json(record: Expiry | CostParts) -> dict[str, Any]:
    return {k: json_number(v) if isinstance(v, Decimal) else v for k, v in record._asdict().items()}


@exact
@collector_paused()
def explain(instance: Instance, plan: Plan) -> Explanation:
    """Read the flow graph of a plan. An invalid plan is explained as it is written.

    Args:
        instance: What the plan is for.
        plan: The plan whose critical chain, slack, deliveries, costs and use are wanted.
    """
    flow = graph_of(instance, plan)
    schedule, transport = Precedences(flow), totals.transport(flow)
    slack, parts = schedule.slack(), totals.stock_costs(flow)
    return Explanation(
        makespan=flow.makespan,
        links=schedule.chain(),
        slack=tuple(map(slack.get, range(len(plan.steps)))),
        deliveries=deliveries(flow),
        lines=(*line_use(instance, flow.bookings, flow.makespan), *hours_use(flow)),
        vehicles=vehicle_use(instance, flow.bookings, flow.makespan),
        trips=len(flow.trips),
        tonne_km=transport.tonne_km,
        co2_kg=transport.co2_kg,
        expiries=totals.expiries(flow),
        costs=tuple(StockCost(*each[:4]) for each in parts),
        cost_parts=parts,
        step_lines=tuple(step.line for step in plan.steps),
    )
