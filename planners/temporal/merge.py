"""Merges instalments into one plan, goal by goal, and learns from what came late.

Of the planner's instalments for a goal, the one that ties up least and still meets the deadline
goes next; if none meets it, the one that ends first. After each try, goals that were late move
forward, and the lines and vehicles that they waited for count for more.
"""

import time
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from random import Random
from typing import NamedTuple

from dairyplan.generator.network import Node
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Step
from dairyplan.planners.temporal.calendar import END, Calendar, Resource
from dairyplan.planners.temporal.fitting import Booking, Fit
from dairyplan.planners.temporal.instalments import Instalment, Instalments
from dairyplan.planners.temporal.settings import Settings

_LEARNING_RATE = 0.3
_NOISE = 0.1


class Need(NamedTuple):
    due: int
    goal: Node
    tonnes: Decimal


@dataclass
class Merged:
    bookings: list[Booking] = field(default_factory=list)
    used: Counter[Instalment] = field(default_factory=Counter)
    makespan: int = 0
    lateness: float = 0.0
    """Tonne-days by which deliveries missed the deadline."""
    late: Counter[Node] = field(default_factory=Counter)
    waits: Counter[Resource] = field(default_factory=Counter)
    complete: bool = False

    @property
    def rank(self) -> tuple[int, float]:
        return self.makespan, self.lateness

    def steps(self, instance: Instance) -> list[Step]:
        return [booking.step(instance) for booking in self.bookings]


class Merger:
    def __init__(
        self, instance: Instance, instalments: Instalments, settings: Settings, seed: int
    ) -> None:
        self._instance, self._instalments, self._settings = instance, instalments, settings
        self._random = Random(seed)
        self._needs = [Need(o.due, (o.site, o.product), o.quantity) for o in instance.orders]
        for site in instance.sites.values():
            self._needs += [Need(END, (site.id, p), q) for p, q in site.demand.items() if q > 0]
        self._urgency = dict.fromkeys((need.goal for need in self._needs), 0.0)
        self._weights: dict[Resource, float] = {}
        self._tries = 0
        self._thrifty = False

    def merge(self, deadline: int, stop: float) -> Merged:
        """One try at a plan that ends by `deadline`, given up at the clock time `stop`."""
        self._tries += 1
        calendar = Calendar(self._instance, END if self._tries % 4 == 1 else deadline)
        merged = Merged()
        needs = [(need, _claim(calendar, need, need.tonnes)) for need in sorted(self._needs)]
        for need, missing in sorted(needs, key=lambda pair: self._turn(pair[0])):
            while missing := _claim(calendar, need, missing):
                if time.monotonic() > stop:
                    return merged
                if not self._serve(calendar, need, missing, deadline, merged):
                    merged.late[need.goal] += END
                    self._thrifty = self._random.random() < 0.5
                    self._learn(merged)
                    return merged
        merged.complete = True
        merged.makespan = max([0, *(b.end for b in merged.bookings), self._last_arrival(calendar)])
        self._learn(merged)
        return merged

    def _last_arrival(self, calendar: Calendar) -> int:
        """When the last demand is met, which may be by an arrival after every step."""
        demands = (need for need in self._needs if need.due == END)
        return max((calendar.stock[n.goal].met_from(n.tonnes) for n in demands), default=0)

    def _turn(self, need: Need) -> tuple[int, bool, float]:
        """Orders by date. Goals that live on stock go before those that could take it from them."""
        return need.due, need.goal in self._instalments.renewable, -self._urgency[need.goal]

    def _serve(
        self, calendar: Calendar, need: Need, missing: Decimal, deadline: int, merged: Merged
    ) -> bool:
        deadline = min(deadline, need.due)
        choice = self._choose(calendar, need, missing, deadline)
        for avoid in self._detours(need.goal):
            if choice is not None:
                break
            self._instalments.tailor(need.goal, missing, calendar, avoid)
            choice = self._choose(calendar, need, missing, deadline)
        if choice is None:
            return False
        fit = Fit(calendar, choice.moves)
        fit.deliver(need.goal)
        merged.bookings += fit.bookings
        merged.used[choice] += 1
        if (late := fit.bookings[-1].end - deadline) > 0:
            merged.late[need.goal] = max(late, merged.late[need.goal])
            merged.lateness += late * float(min(missing, choice.tonnes))
            for booking in fit.bookings:
                if booking.move.resource and booking.waited:
                    merged.waits[booking.move.resource] += booking.waited
        return True

    def _detours(self, goal: Node) -> list[frozenset[Resource]]:
        """What to withhold from a piece made to measure: nothing, then what differs by seed."""
        known = self._instalments.known[goal]
        return [frozenset(), *([self._random.choice(known).piece.withheld] if known else [])]

    def _choose(
        self, calendar: Calendar, need: Need, missing: Decimal, deadline: int
    ) -> Instalment | None:
        best: tuple[tuple[int, float], Instalment] | None = None
        sparing = self._thrifty or need.goal not in self._instalments.renewable
        for instalment in self._instalments.known[need.goal]:
            fit = Fit(calendar, instalment.moves)
            if (sparing and instalment.tonnes > missing) or not fit.deliver(need.goal):
                continue
            end = fit.bookings[-1].end
            cost = sum(map(self._cost, fit.bookings)) / float(min(missing, instalment.tonnes))
            fit.undo()
            rank = (max(end, deadline) if self._settings.uses("deadline") else end, cost)
            if end <= need.due and (best is None or rank < best[0]):
                best = (rank, instalment)
        return best[1] if best else None

    def _cost(self, booking: Booking) -> float:
        resource = booking.move.resource
        if resource is None:
            return 0.0
        if resource not in self._weights:
            fleet = self._instance.sites[resource.site].fleet
            self._weights[resource] = 1 if resource.kind == "line" else 1 / fleet[resource.name]
        return self._weights[resource] * booking.move.busy_days

    def _learn(self, merged: Merged) -> None:
        if self._settings.uses("goal-order"):
            worst = max(merged.late.values(), default=1)
            for goal, urgency in self._urgency.items():
                jolt = self._random.gauss(0, 2 * _NOISE)
                self._urgency[goal] = 0.8 * urgency + merged.late[goal] / worst + jolt
        if self._settings.uses("deadline"):
            longest = max(merged.waits.values(), default=1)
            for resource, weight in self._weights.items():
                change = 1 + _LEARNING_RATE * merged.waits[resource] / longest
                self._weights[resource] = (
                    weight**0.98 * change * self._random.lognormvariate(0, _NOISE)
                )


def _claim(calendar: Calendar, need: Need, missing: Decimal) -> Decimal:
    """Set aside what is there in time for `need`; return what is still missing."""
    stock = calendar.stock[need.goal]
    taken = min(missing, stock.spare_at(need.due))
    stock.add(need.due, -taken)
    return missing - taken
