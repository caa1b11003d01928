"""Merges instalments into one plan, goal by goal.

Of the planner's instalments for a goal, the one that ties up least and still meets the deadline
goes next, those that draw on opening stock first. If none meets it, the one that ends first does.
"""

import time
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from dairyplan.generator.network import Node, supplies
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Step
from dairyplan.model.quantity import ZERO
from dairyplan.planners.temporal.calendar import END, Calendar, Resource
from dairyplan.planners.temporal.fitting import Booking, Fit
from dairyplan.planners.temporal.instalments import Instalment, Instalments
from dairyplan.planners.temporal.preferences import Preferences


class Need(NamedTuple):
    due: int
    goal: Node
    tonnes: Decimal


class _Choice(NamedTuple):
    late: int
    instalment: Instalment


@dataclass
class Merged:
    """One try at a plan, and what held it up."""

    untouched: dict[tuple[str, ...], Decimal]
    """Opening stock and arrivals that no step takes, and that would be left over."""
    bookings: list[Booking] = field(default_factory=list)
    used: Counter[Instalment] = field(default_factory=Counter)
    ends: Counter[int] = field(default_factory=Counter)
    late: Counter[Node] = field(default_factory=Counter)
    waits: Counter[Resource] = field(default_factory=Counter)
    makespan: int | None = None
    """None unless every order and demand is met."""

    @property
    def rank(self) -> tuple[float, ...] | None:
        """Less is better: the makespan, stock that stays behind, and deliveries near the end."""
        if self.makespan is None:
            return None
        crowding = sum(count * 0.5 ** (self.makespan - end) for end, count in self.ends.items())
        return self.makespan, float(sum(self.untouched.values())), crowding

    def steps(self, instance: Instance) -> list[Step]:
        return [booking.step(instance) for booking in self.bookings]


class Merge:
    def __init__(self, instance: Instance, instalments: Instalments, wish: Preferences) -> None:
        self._instance, self._instalments, self._wish = instance, instalments, wish
        self._calendar = Calendar(instance, END if wish.late_arrivals else wish.deadline)
        spare = supplies(instance).items()
        self._merged = Merged({node: q for node, q in spare if node not in instance.wanted})
        self._costs: dict[Instalment, float] = {}

    def run(self, stop: float) -> Merged:
        """Gives up at the clock time `stop`."""
        instance, merged = self._instance, self._merged
        orders = [Need(o.due, (o.site, o.product), o.quantity) for o in instance.orders]
        sites = instance.sites.values()
        demands = [Need(END, (s.id, p), q) for s in sites for p, q in s.demand.items() if q > 0]
        needs = [(need, self._claim(need, need.tonnes)) for need in sorted(orders + demands)]
        for need, missing in sorted(needs, key=lambda pair: self._turn(pair[0])):
            while missing := self._claim(need, missing):
                if time.monotonic() > stop or not self._serve(need, missing):
                    merged.late[need.goal] = END
                    return merged
        met = [self._calendar.stock[need.goal].met_from(need.tonnes) for need in demands]
        merged.makespan = max([0, *merged.ends, *met])
        return merged

    def _turn(self, need: Need) -> tuple[int, bool, float]:
        """Orders by date. Goals that live on stock go before those that could take it from them."""
        urgency = self._wish.urgency.get(need.goal, 0.0)
        return need.due, need.goal in self._instalments.renewable, -urgency

    def _claim(self, need: Need, missing: Decimal) -> Decimal:
        """Set aside what is there in time for `need`; return what is still missing."""
        stock = self._calendar.stock[need.goal]
        taken = min(missing, stock.spare_at(need.due))
        stock.add(need.due, -taken)
        return missing - taken

    def _serve(self, need: Need, missing: Decimal) -> bool:
        choice = self._choose(need, missing)
        if choice is None or choice.late:
            tardy = choice and choice.instalment
            if self._instalments.make_to_measure(need.goal, missing, self._calendar, tardy):
                choice = self._choose(need, missing)
        if choice is None:
            return False
        fit = Fit(self._calendar, choice.instalment.moves)
        fit.deliver(need.goal)
        self._record(need, choice, fit.bookings)
        return fit.bookings[-1].end <= need.due

    def _record(self, need: Need, choice: _Choice, bookings: list[Booking]) -> None:
        merged = self._merged
        merged.used[choice.instalment] += 1
        merged.bookings += bookings
        merged.ends[bookings[-1].end] += 1
        merged.late[need.goal] = max(choice.late, merged.late[need.goal])
        for move, waited in ((booking.move, booking.waited) for booking in bookings):
            if move.source in merged.untouched:
                merged.untouched[move.source] = max(
                    ZERO, merged.untouched[move.source] - move.taken
                )
            if move.resource is not None:
                merged.waits[move.resource] += waited if choice.late else 0

    def _choose(self, need: Need, missing: Decimal) -> _Choice | None:
        deadline, best = min(self._wish.deadline, need.due), None
        sparing = self._wish.thrifty or need.goal not in self._instalments.renewable
        known = self._instalments.known[need.goal]
        for instalment in sorted(known, key=lambda one: self._appeal(one, missing)):
            fit = Fit(self._calendar, instalment.moves)
            if (sparing and instalment.tonnes > missing) or not fit.deliver(need.goal):
                continue
            end = fit.bookings[-1].end
            fit.undo()
            if end <= deadline:
                return _Choice(0, instalment)
            if end <= need.due and (best is None or end - deadline < best.late):
                best = _Choice(end - deadline, instalment)
        return best

    def _appeal(self, instalment: Instalment, missing: Decimal) -> tuple[bool, float]:
        if instalment not in self._costs:
            weights, work = self._wish.weights, instalment.work.items()
            self._costs[instalment] = sum(weights.get(r, 1.0) * days for r, days in work)
        untouched = self._merged.untouched
        from_stock = any(untouched.get(move.source or ()) for move in instalment.moves)
        return not from_stock, self._costs[instalment] / float(min(missing, instalment.tonnes))
