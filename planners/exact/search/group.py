"""The ways of planning a few components anew while all others keep their runs and trips."""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Mapping, Sequence
from math import inf
from random import Random

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Resource, Task, Use
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.schedule import Booking, Schedule, Schedules, Slot, slots_of
from dairyplan.model.network.windows import Scope, windows
from dairyplan.planners.exact.models.program import Answer, Clock, Term
from dairyplan.planners.exact.models.sizing import size
from dairyplan.planners.exact.models.time_indexed import Aim, TimeIndexed, affordable, extent
from dairyplan.planners.exact.search.allocation import (
    Prices,
    allocate,
    allocate_by_day,
    allocate_by_unit,
    justify,
)
from dairyplan.planners.exact.search.diving import dive_by_day, round_by_day
from dairyplan.planners.exact.search.fix_and_optimise import FixAndOptimise
from dairyplan.planners.exact.search.relax_and_fix import relax_and_fix
from dairyplan.planners.exact.search.repair import keep_busiest, repair
from dairyplan.planners.exact.search.sequencing import Sequencer
from dairyplan.planners.schedule.dispatch import Move, end_of
from dairyplan.planners.schedule.insertion import InsertionParameters, insert
from dairyplan.planners.schedule.legs import Flows

_LATE_DAYS = 3
_NARROW = 2000
_DIVES = 3
_PATIENCE = 8
_ORDERS = 4000


class Group:
    """Each method returns schedules for the group's components, to replace theirs in `kept`."""

    def __init__(
        self, components: Sequence[Component], kept: Schedules, aim: Aim, random: Random
    ) -> None:
        self.components, self.aim, self.random = components, aim, random
        self._allocated: set[Task] = set()
        self._dispatched: Counter[Slot] = Counter()
        self.is_on_time = False
        """Whether the last schedule ended by its horizon."""
        self.end = 0
        """The day on which the last `sequence` ended."""
        self.keep(kept)

    def keep(self, kept: Schedules) -> None:
        free = set(self.components)
        self.kept = kept
        self.taken = Occupancy(schedule for f, schedule in kept.items() if f not in free)

    def allocate(self, horizon: int, prices: Prices, clock: Clock) -> Flows | None:
        flows = allocate(self.components, horizon, self.taken, prices, self.random, clock)
        self._allocated.update(flows.budget if flows else ())
        return flows

    def schedule(self, flows: Flows | None, horizon: int, latest: int, clock: Clock) -> Schedules:
        """Give an allocation its days. Components that cannot then end by `latest` are left out."""
        self.is_on_time = False
        if flows is None:
            return {}
        if any(component.branching for component in self.components):
            return self.insert(flows, horizon, clock)
        if (moves := justify(flows, horizon, self.taken, self.random, clock)) is None:
            return {}
        return self._filled(_slots(moves), horizon, end_of(moves), latest, clock)

    def sequence(self, flows: Flows, horizon: int, latest: int, clock: Clock) -> Schedules:
        """As `schedule`, with a search for the best order of each vehicle's trips."""
        guide = justify(flows, horizon, self.taken, self.random, clock) or []
        slots, end = _slots(guide), end_of(guide)
        if not guide or end > horizon:
            days = {task: w for f in self.components for task, w in windows(f, horizon).items()}
            sequencer = Sequencer(flows, days, horizon, self.taken, self.random)
            found = sequencer.run(guide, min(latest, end - 1) if guide else latest, _ORDERS, clock)
            slots, end = found if not guide or found[1] < end else (slots, end)
        self.end = end
        if end > latest + 1:
            self._dispatched = slots
            return {}
        return self._filled(slots, horizon, end, latest, Clock(clock.deadline + 3, clock.cancelled))

    def _filled(
        self, slots: Counter[Slot], horizon: int, end: int, latest: int, clock: Clock
    ) -> Schedules:
        self._dispatched, self.is_on_time = slots, end <= horizon
        found: Schedules = {}
        by_use: dict[Use, list[Slot]] = defaultdict(list)
        for slot in slots:
            by_use[slot[0]].append(slot)
        for component in self.components:
            uses = {use for task in component.tasks for use in task.uses}
            own = {slot: slots[slot] for use in uses for slot in by_use.get(use, ())}
            # Sizing moves production freely, so it may do better than the schedule.
            for days in sorted({horizon, max(horizon, min(end, latest))}):
                if (schedule := size(component, own, days, clock, self.aim)) and _in_quota(
                    schedule
                ):
                    found[component] = schedule
                    break
        return found

    def solve(self, horizon: int, clock: Clock, heuristics: bool) -> tuple[Schedules, bool]:
        """The timetable's first solution, and whether it is proven to have none."""
        if not affordable(self.components, horizon, clock):
            return {}, False
        table = TimeIndexed(self.components, horizon, taken=self.taken)
        program = table.finish()
        program.minimise(table.trips if heuristics else table.busy_days)
        answer = program.solve(
            clock, first=True, heuristics=heuristics, seed=self.random.getrandbits(30)
        )
        return self.sized(table, answer, horizon, clock), answer.impossible

    def repair(self, horizon: int, clock: Clock) -> Schedules:
        """Make the last schedule keep to the rules that dispatching missed."""
        table = self.narrow(horizon, Scope.NEEDED, clock) if self._dispatched else None
        if table is None:
            return {}
        return self.sized(table, repair(table, self._dispatched, clock), horizon, clock)

    def hasten(self, horizon: int, lower: int, patience: int, clock: Clock) -> Schedules:
        """Less work in the last days before `horizon`, and if possible none on the very last."""
        table = self.narrow(horizon, Scope.NEEDED, clock)
        if table is None:
            return {}
        end = _discourage_lateness(table, max(lower, horizon - _LATE_DAYS), horizon)
        answer = self.optimise(table, clock, patience, 0.1, lambda answer: end(answer) < horizon)
        sooner = self.sized(table, answer, end(answer), clock)
        return sooner or self.sized(table, answer, horizon, clock)

    def allocate_by_day(
        self, horizon: int, clock: Clock, only: Container[Task] | None = None
    ) -> Flows | None:
        return allocate_by_day(self.components, horizon, self.taken, self.random, clock, only)

    def allocate_by_unit(
        self,
        horizon: int,
        clock: Clock,
        near: Flows | None = None,
        crowding: Mapping[Resource, float] | None = None,
    ) -> tuple[Flows | None, bool]:
        return allocate_by_unit(
            self.components, horizon, self.taken, self.random, clock, near, crowding
        )

    def rebuild(self, flows: Flows, horizon: int, latest: int, clock: Clock, way: str) -> Schedules:
        """A new plan on an allocation's tasks, aimed at `horizon`.

        Unlike `hasten`, it does not inherit the present plan's choice of plants and routes.
        """
        # Days to spare keep the early choices from leading to a dead end.
        spare = _LATE_DAYS + 2 if way == "fix" else max(7, min(latest - horizon, 14))
        table = TimeIndexed(self.components, horizon + spare, taken=self.taken, only=flows.budget)
        end = _discourage_lateness(table, horizon - 1, horizon + 2)
        if way == "follow":
            keep_busiest(table, self._dispatched, clock)
        if way == "dive":
            answer = dive_by_day(table, clock, self.random, 15)
        else:
            answer = relax_and_fix(table, clock) if way == "fix" else round_by_day(table, clock)
        return {} if end(answer) > latest else self.sized(table, answer, end(answer), clock)

    def narrow(self, horizon: int, scope: Scope, clock: Clock) -> TimeIndexed | None:
        """A timetable of the tasks in use or lately allocated, and a few others."""
        own = (self.kept[component] for component in self.components if component in self.kept)
        only = {booking.mode.task for s in own for booking in s.bookings} | self._allocated
        only.update(task for f in self.components for task in f.tasks if task.kind == "quarantine")
        room = _NARROW - extent(self.components, horizon, scope, only)
        others = [item for f in self.components for item in windows(f, horizon, scope).items()]
        self.random.shuffle(others)
        for task, (first, last) in others:
            if task not in only and (room := room - (last - first + 1)) >= 0:
                only.add(task)
        if not affordable(self.components, horizon, clock, scope, only):
            return None
        return TimeIndexed(self.components, horizon, scope, taken=self.taken, only=only)

    def optimise(
        self,
        table: TimeIndexed,
        clock: Clock,
        patience: int,
        slack: float,
        enough: Callable[[Answer], bool],
    ) -> Answer:
        return FixAndOptimise(table, self.slots(), self.random).run(clock, patience, slack, enough)

    def search(self, table: TimeIndexed, known: float, enough: float, clock: Clock) -> Answer:
        """Dives, then fix and optimise from the best of them or from the `known` value's plan."""
        best, diving = Answer(objective=known), clock.share(0.3)
        for _ in range(_DIVES):
            if best.objective > enough and (diving.left or best.objective == inf):
                dive = dive_by_day(table, diving if best.objective < inf else clock, self.random)
                best = min(best, dive, key=lambda answer: answer.objective)
        if best.objective <= enough or best.objective == inf:
            return best
        slots: Mapping[Slot, int] = self.slots()
        if (values := best.values) is not None:
            slots = {slot: round(values[column]) for slot, column in table.units.items()}
        found = FixAndOptimise(table, slots, self.random).run(
            clock,
            _PATIENCE,
            1e-4 * abs(best.objective),
            lambda answer: answer.objective <= enough,
            dives=15,
        )
        return min(best, found, key=lambda answer: answer.objective)

    def dive(self, horizon: int, clock: Clock, tries: int) -> tuple[Schedules, bool]:
        """As `solve`, by diving."""
        if not affordable(self.components, horizon, clock):
            return {}, False
        table = TimeIndexed(self.components, horizon, taken=self.taken)
        table.finish().minimise(table.busy_days)
        for _ in range(tries):
            answer = dive_by_day(table, clock, self.random)
            if answer.impossible or (found := self.sized(table, answer, horizon, clock)):
                return ({}, True) if answer.impossible else (found, False)
        return {}, False

    def slots(self) -> Counter[Slot]:
        own = (self.kept[component] for component in self.components if component in self.kept)
        return Counter({slot: count for schedule in own for slot, count in schedule.slots.items()})

    def sized(self, table: TimeIndexed, answer: Answer, horizon: int, clock: Clock) -> Schedules:
        """All the components' schedules, or none."""
        found: Schedules = {}
        # An answer found at the last moment is still worth the little time that sizing takes.
        clock = Clock.after(max(clock.left, 0.5 + len(table.program.cost) / 5000))
        for component in self.components if answer.values is not None else ():
            slots = table.slots(component, answer.values or ())
            if (schedule := size(component, slots, horizon, clock, self.aim)) is None:
                return {}
            found[component] = schedule
        return found

    def insert(self, flows: Flows, horizon: int, clock: Clock) -> Schedules:
        found: Schedules = {}
        taken, budget = self.taken.copy(), flows.budget
        for component in self.random.sample(self.components, len(self.components)):
            habit = InsertionParameters.of(self.random.choice((0, self.random.getrandbits(30))))
            if clock.left and (
                schedule := insert(
                    component, horizon, taken, habit, budget=budget, until=clock.deadline
                )
            ):
                found[component] = (
                    size(component, schedule.slots, horizon, clock, self.aim) or schedule
                )
                taken.add(found[component])
        return found


def _slots(moves: Sequence[Move]) -> Counter[Slot]:
    return slots_of(Booking(mode, start, tonnes) for start, _, mode, tonnes in moves)


def _in_quota(schedule: Schedule) -> bool:
    counts: Counter[object] = Counter()
    for (use, _), count in schedule.slots.items():
        counts[use.decision] += count
    return all(use.quota is None or counts[use.decision] <= use.quota for use, _ in schedule.slots)


def _discourage_lateness(table: TimeIndexed, free: int, dear: int) -> Callable[[Answer], int]:
    """Finish the timetable with a cost on steps that end after `free`: 1 a tonne on day `dear`.

    Returns a function that tells when an answer's last such step ends.
    """
    program = table.finish()
    ends = ((load.column, load.day + load.task.outputs[0].ready) for load in table.all_loads())
    late = [(column, min(day, table.horizon)) for column, day in ends if day > free]
    costs: list[Term] = [(column, 3.0 ** (day - dear)) for column, day in late]
    # Idle vehicles are what the next solve has to work with.
    costs += [(column, 0.04 * float(days)) for column, days in table.busy_days]
    costs += [(column, 0.02 * float(gain)) for column, gain in table.gain]
    program.minimise(costs)

    def end(answer: Answer) -> int:
        values = answer.values
        return max([free, *(day for column, day in late if values and values[column] > 1e-6)])

    return end
