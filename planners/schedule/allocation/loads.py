"""An estimate of when each line and fleet will be done, given the tonnes sent through it."""

from collections import defaultdict
from collections.abc import Hashable
from decimal import Decimal
from math import exp

from dairyplan.model.quantity import ZERO
from dairyplan.planners.schedule.allocation.chains import Chain
from dairyplan.planners.schedule.allocation.graph import Graph

_STEEPEST = 200.0


class Workload:
    """Days of work on one resource, by the lead time of the chains that bring the work."""

    def __init__(self) -> None:
        self.bias = 0.0
        """Days added to the estimate, for closures and for what schedules have shown."""
        self._days: dict[int, float] = defaultdict(float)
        self._finish: dict[int, float] = {}

    def add(self, lead: int, days: float) -> None:
        self._days[lead] += days
        if self._days[lead] < 1e-9:
            del self._days[lead]
        self._finish.clear()

    def finish(self, lead: int) -> float:
        """Work of short lead fits round work of long lead, so each lead is its own limit."""
        if lead not in self._finish:
            work = latest = 0.0
            for other in sorted({lead, *self._days}, reverse=True):
                work += self._days.get(other, 0.0)
                if other <= lead and other + work > latest:
                    latest = other + work
            self._finish[lead] = latest - 1
        return self._finish[lead] + self.bias


class Option:
    """One chain for one need, and the `amount` that goes that way, in `Graph.weight` tonnes."""

    def __init__(
        self, graph: Graph, loads: dict[Hashable, Workload], need: int, chain: Chain
    ) -> None:
        self.need, self.chain, self.supply = need, chain, chain.supply
        self.amount = ZERO
        self.lead = chain.lead
        """The chain's lead, plus the days by which an order is due before the plan's end."""
        self.usage: dict[Workload, float] = {}
        self.trips = 0.0
        for leg in chain.legs:
            weight = float(graph.weight[leg.target.product])
            if not leg.resource:
                continue
            load = loads[leg.resource]
            self.usage[load] = self.usage.get(load, 0.0) + leg.pace / weight
            self.trips += leg.busy / (weight * float(leg.lot)) if leg.is_trip else 0.0
        lots = [leg.lot * graph.weight[leg.target.product] for leg in chain.legs if leg.is_trip]
        lots = lots or [
            leg.lot * graph.weight[leg.target.product] for leg in chain.legs if leg.busy
        ]
        self.lot = lots[-1] if lots else ZERO

    def add(self, amount: Decimal) -> None:
        self.amount += amount
        tonnes = float(amount)
        for load, pace in self.usage.items():
            load.add(self.lead, pace * tonnes)

    def finish(self, more: float = 0.0) -> float:
        """When this chain would be done if it carried `more`."""
        ends = (load.finish(self.lead) + pace * more for load, pace in self.usage.items())
        return max(ends, default=self.lead)


def price(finish: float, span: float, sharpness: float) -> float:
    """What a day's work costs on a resource done at `finish`: 1 at `span`, and rising steeply."""
    return exp(min(_STEEPEST, sharpness * (finish / span - 1)))
