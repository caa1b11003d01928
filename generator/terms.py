"""What a problem asks for beyond the instance's rules: the metric, and a deadline."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import PRODUCT_RULES, RULES, Instance, Objective, Route
from dairyplan.model.network.elements import Criterion
from dairyplan.model.quantity import ZERO

GRACE = Decimal("0.5")
NARROWED = ("lines", "same_day")
"""The rules under which the PDDL may have no plan, although the instance has one."""
_KNOWN = (*RULES, *PRODUCT_RULES, *NARROWED, "waste", "safety_stock")
"""The rules that the generator can write around. The last two only bear on the cost."""


def refuse_unknown_rules(instance: Instance, lacking: Sequence[str] = ()) -> None:
    """Files that left these out would describe another dairy."""
    if unknown := [rule for rule in instance.rules if rule not in _KNOWN or rule in lacking]:
        message, fix = "unsupported: the PDDL cannot express", "Plan it with the planner milp."
        if unknown == ["lines"] == list(lacking):
            message, fix = "unsupported: only lots can express", "Give --encoding lots."
        raise InputError(Problem(f"{message} {', '.join(unknown)}.", fix, instance.name))


class Terms(NamedTuple):
    objective: Objective = "makespan"
    deadline: int | None = None
    """The time by which every step must end."""
    grace: Decimal = ZERO
    """How long after its last whole day a window stays open, for the epsilons by which planners
    space their steps. With a grace, plans are valid once their starts are put on whole days."""
    pooled: int = 30
    """The most parcels in one load or run. Each is two parameters, of which planners take few."""

    @property
    def priced(self) -> bool:
        """Whether the metric is `total-cost`, which may also count kilograms of CO2."""
        return self.objective in ("cost", "co2")

    @property
    def criterion(self) -> Criterion:
        """What the network's trips are priced by."""
        return "cost" if self.objective == "cost" else "co2" if self.priced else "trips"

    def run_price(self, instance: Instance, site: str, product: str, tonnes: Decimal) -> Decimal:
        place = instance.sites[site]
        price = place.run_cost.get(product, ZERO) + tonnes * place.unit_cost.get(product, ZERO)
        return price if self.objective == "cost" else ZERO

    def trip_price(self, instance: Instance, vehicle: str, route: Route) -> Decimal:
        kind, km = instance.vehicle_types[instance.vehicles[vehicle].type], route.driven or ZERO
        if self.objective == "co2":
            return (kind.co2_per_km or ZERO) * km
        return (kind.cost_per_trip or ZERO) + (kind.cost_per_km or ZERO) * km

    def omitted(self, instance: Instance, encoding: str) -> tuple[str, ...]:
        """The rules and the parts of the objective that the encoding does not express."""
        lacking = ("max_wait",) if encoding == "lots" else ("max_wait", "shelf_life", "lines")
        names = [rule for rule in instance.rules if rule in lacking or rule not in _KNOWN]
        if self.objective == "freshness":
            names.append("freshness")
        for key in (
            ("holding_cost", "waste_cost", "shortfall_cost") if self.objective == "cost" else ()
        ):
            names += [key] * any(getattr(product, key) for product in instance.products.values())
        if encoding == "lots" and "lines" in instance.rules and "holding_cost" in names:
            # Each run then names its day. With no demand, nothing else bears on what is held.
            names = (
                names
                if any(s.demand for s in instance.sites.values())
                else [n for n in names if n != "holding_cost"]
            )
        return tuple(names)


SHORTEST = Terms()
