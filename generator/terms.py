"""What a problem asks for beyond the instance's rules: the metric, and a deadline."""

from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.instance import Instance, Objective, Route
from dairyplan.model.quantity import ZERO


class Terms(NamedTuple):
    objective: Objective = "makespan"
    deadline: int | None = None
    """The time by which every step must end."""
    grace: Decimal = ZERO
    """How long after its last whole day a window stays open, for the epsilons by which planners
    space their steps. With a grace, plans are valid once their starts are put on whole days."""

    @property
    def priced(self) -> bool:
        """Whether the metric is `total-cost`, which may also count kilograms of CO2."""
        return self.objective in ("cost", "co2")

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
        """The rules and the parts of the objective that would need the age of stock."""
        lacks = ("max_wait",) if encoding == "lots" else ("max_wait", "shelf_life")
        names = [rule for rule in instance.rules if rule in lacks]
        if self.objective == "freshness":
            names.append("freshness")
        if self.objective == "cost" and any(p.holding_cost for p in instance.products.values()):
            names.append("holding_cost")
        return tuple(names)


SHORTEST = Terms()
