"""One pass, goal by goal. Each instalment is planned on the state left by the last."""

import time
from collections import Counter
from dataclasses import dataclass, field, replace
from decimal import Decimal
from math import ceil
from statistics import median

from dairyplan.generator.terms import Terms
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import FOREVER, Need, Store
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.replay import replay
from dairyplan.model.network.schedule import Booking, Schedule
from dairyplan.model.quantity import exact
from dairyplan.planners.schedule.draft import Draft, total
from dairyplan.planners.schedule.fit import fit
from dairyplan.planners.strategy.availability import Availability, sizes_towards
from dairyplan.planners.strategy.calls import Caller, Solved
from dairyplan.planners.strategy.subproblem import Subgoal, subproblem

_FIRST_TRY_SECONDS, _LAST_TRY_SECONDS, _QUICK = 1.0, 4.0, 0.1
_MOST_FAILURES, _FIRST_CALLS, _MOST_LOADS = 2, 3, 6
_DAYS_AHEAD = 1500


@dataclass(frozen=True)
class Rule:
    """What differs from one pass to the next."""

    goals: tuple[Store, ...]
    in_turn: bool = False
    """Serve the goals an instalment each in turn, instead of one after the other."""
    late_arrivals: bool = True
    """Count on arrivals that come after the lower bound."""
    largest: bool = True
    """Offer only the largest of the vehicles that are available on a route."""
    seed: int = 0


@dataclass
class Outcome:
    schedules: list[Schedule] = field(default_factory=list)
    makespan: int = FOREVER
    calls: list[Solved] = field(default_factory=list)
    finished: Counter[Store] = field(default_factory=Counter)
    """When each goal's last instalment arrives."""
    planner_failed: bool = False


class Pass:
    def __init__(
        self, network: Network, part: list[Component], caller: Caller, terms: Terms, rule: Rule
    ) -> None:
        self._network, self._part, self._caller = network, part, caller
        self._terms, self._rule = terms, rule
        horizon = network.last_due + 2 * caller.job.lower_bound + _DAYS_AHEAD
        last = FOREVER if rule.late_arrivals else max(caller.job.lower_bound, network.last_due)
        lots = [s if s.at <= last else replace(s, at=horizon) for f in part for s in f.supplies]
        self._taken, self._outcome = Occupancy(), Outcome()
        self._draft = Draft(Component([], [], lots, [], []), horizon, self._taken)
        needs = [need for component in part for need in (*component.orders, *component.demands)]
        self._missing = {need: need.tonnes for need in sorted(needs, key=_due)}
        self._renewable = {store for component in part for store in component.first_made}
        self._failures: Counter[Store] = Counter()
        self._started = time.monotonic()
        for need in needs:
            # An order makes room on its day, whichever instalment is to meet it.
            self._draft.pass_through(need.store, _due(need), self._draft.end, -need.tonnes)

    @exact
    def run(self) -> Outcome:
        outcome, bookings = self._outcome, list[Booking]()
        while waiting := self._claim():
            need = min(waiting, key=self._turn)
            booked = self._serve(need)
            if not booked or not self._draft.free(need.store, _due(need)):
                outcome.finished[need.store] = FOREVER
                return outcome
            bookings += booked
            ends = (booking.day + booking.mode.task.outputs[0].ready for booking in booked)
            outcome.finished[need.store] = max(outcome.finished[need.store], *ends)
        owners = {task: component for component in self._part for task in component.tasks}
        for component in self._part:
            outcome.schedules.append(
                replay(component, (b for b in bookings if owners[b.mode.task] is component))
            )
        outcome.makespan = max(schedule.finish for schedule in outcome.schedules)
        return outcome

    def _claim(self) -> list[Need]:
        """Set aside what is there in time for each need; return the needs that lack something."""
        draft = self._draft
        for need, tonnes in self._missing.items():
            day = min(_due(need), draft.end)
            if tonnes and (
                got := total(
                    draft.take(
                        need.store,
                        tonnes,
                        day,
                        0,
                        min(day, draft.horizon - 1),
                        need.due is not None,
                    )
                )
            ):
                draft.pass_through(need.store, day, draft.end, got)
                self._missing[need] -= got
        return [need for need, tonnes in self._missing.items() if tonnes]

    def _turn(self, need: Need) -> tuple[int, bool, Decimal, int]:
        """Orders by date. Goals that live on stock go before those that could take it from them."""
        left = self._missing[need] / need.tonnes * self._rule.in_turn
        return _due(need), need.store in self._renewable, -left, self._rule.goals.index(need.store)

    def _serve(self, need: Need) -> list[Booking] | None:
        """If the planner fails, it gets the least that can be asked: one step at each stage."""
        if (asked := self._subproblem(need, 1)) is None:
            return None
        usual = median([solved.seconds for solved in self._outcome.calls[-15:]] or [0.5])
        failures, seed, solved = self._failures[need.store], self._rule.seed, None
        if (asked.direct or (usual < _QUICK and not failures)) and (loads := self._pace()) > 1:
            asked = self._subproblem(need, loads) or asked
        if failures < _MOST_FAILURES or asked.direct:
            seconds = max(_FIRST_TRY_SECONDS, 4 * usual)
            solved = self._caller.solve(asked.instance, asked.form(self._terms), seconds, seed)
        if not solved:
            self._failures[need.store] += 1
            asked = (self._subproblem(need, 1) or asked)._replace(exact=True)
            seconds = max(_LAST_TRY_SECONDS, self._caller.job.remaining() / 15)
            solved = self._caller.solve(asked.instance, asked.form(self._terms), seconds, seed + 1)
        self._outcome.planner_failed = not solved
        self._outcome.calls += [solved] if solved else []
        return fit(self._draft, self._taken, asked.steps(solved.plan)) if solved else None

    def _subproblem(self, need: Need, loads: int) -> Subgoal | None:
        goal, missing = need.store, self._missing[need]
        sizes = offered = sizes_towards(goal, self._draft)
        if all(missing < size for mode, size in sizes.items() if mode.task.target is goal):
            sizes = {mode: min(size, missing) for mode, size in sizes.items()}
        setting = (self._draft, self._taken, sizes, goal)
        available = Availability(*setting)
        if stores := available.remnants(available.soonest >= _due(need)):
            frugal = Availability(*setting, stores)
            available = frugal if frugal.soonest <= available.soonest else available
        modes, stock = available.offer()
        if loads == 1 and self._rule.largest:
            modes = [
                m for m in modes if all(sizes[m] >= sizes[o] for o in modes if o.task is m.task)
            ]
        chosen = {mode: offered[mode] for mode in modes}
        asked = subproblem(self._network.instance, chosen, stock, goal, missing, loads)
        return asked and asked._replace(exact=asked.exact or goal not in self._renewable)

    def _pace(self) -> int:
        """How many loads an instalment must have for the time to last."""
        calls, left = len(self._outcome.calls), self._caller.job.remaining()
        if calls < _FIRST_CALLS or not left:
            return 1
        to_go = sum(
            float(tonnes / min((m.size for t in need.store.entering for m in t.modes), default=1))
            for need, tonnes in self._missing.items()
        )
        return min(
            _MOST_LOADS, ceil(1.1 * to_go * (time.monotonic() - self._started) / calls / left)
        )


def _due(need: Need) -> int:
    return FOREVER if need.due is None else need.due
