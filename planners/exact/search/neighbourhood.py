"""A few components that are free to change, and the models in which operators change them."""

from collections.abc import Callable, Container, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

from dairyplan.model.frozen import FrozenDict
from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Task
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.schedule import Booking, Schedule, Schedules, Slot
from dairyplan.model.network.windows import windows
from dairyplan.model.quantity import KILO
from dairyplan.planners.exact.models.program import Answer, Clock, Term
from dairyplan.planners.exact.models.sizing import size
from dairyplan.planners.exact.models.time_indexed import TimeIndexed, affordable, extent
from dairyplan.planners.exact.search.stage import NOISE, Stage
from dairyplan.planners.exact.search.subproblem import Subproblem


@dataclass
class Neighbourhood:
    stage: Stage
    subproblem: Subproblem
    components: Sequence[Component]
    taken: Occupancy
    """The units that other components keep."""
    clock: Clock
    offer: Callable[[Schedules], bool]
    """Takes new schedules for the components, and says whether they were a gain."""

    def __post_init__(self) -> None:
        self.state, self.random = self.stage.state, self.stage.state.random
        self.parameters, self.effort = self.state.parameters, self.stage.effort
        self.seconds = self.parameters.seconds_in(self.effort)
        """For one solve."""

    @property
    def is_open(self) -> bool:
        return self.clock.left > 0 and self.stage.is_open

    @property
    def is_whole(self) -> bool:
        return len(self.components) == len(self.subproblem.components)

    @property
    def is_alone(self) -> bool:
        """Whether no other component is in its way, so that its bounds hold for every plan."""
        resources = (r for each in self.components for r in self.subproblem.resources[each])
        return not any(any(self.taken.taken[resource].values()) for resource in resources)

    @property
    def current(self) -> Schedules:
        return {c: self.stage.current[c] for c in self.components if c in self.stage.current}

    @property
    def bookings(self) -> list[Booking]:
        """The incumbent's steps."""
        return [booking for schedule in self.current.values() for booking in schedule.bookings]

    def extent(self, horizon: int, only: Container[Task] | None = None) -> int:
        return extent(self.components, horizon, self.stage.criteria.scope, only)

    def within(self, seconds: float) -> "Neighbourhood":
        return replace(self, clock=self.clock.within(seconds))

    def tasks_in_use(self, horizon: int) -> set[Task]:
        """With those that were lately allocated, and others at random while the model is narrow."""
        only = {booking.mode.task for each in self.current.values() for booking in each.bookings}
        only |= self.subproblem.allocated
        only.update(t for c in self.components for t in c.tasks if t.kind == "quarantine")
        room, scope = (
            self.parameters.narrow_model - self.extent(horizon, only),
            self.stage.criteria.scope,
        )
        others = [item for c in self.components for item in windows(c, horizon, scope).items()]
        self.random.shuffle(others)
        for task, (first, last) in others:
            if task not in only and (room := room - (last - first + 1)) >= 0:
                only.add(task)
        return only

    def model(self, horizon: int, only: Container[Task] | None = None) -> TimeIndexed | None:
        """An unfinished model; None if there is not the memory or the time for it."""
        stage = self.stage
        if not affordable(self.components, horizon, self.clock, stage.criteria.scope, only):
            return None
        return TimeIndexed(
            self.components,
            horizon,
            stage.criteria,
            taken=self.taken,
            only=only,
            shortest=stage.shortest,
        )

    def finished(self, model: TimeIndexed) -> TimeIndexed:
        """With the earlier criteria held, and the stage's own as its objective."""
        program, stage = model.finish(), self.stage
        for criterion in (each for each in stage.held if each != "makespan"):
            terms, constant = model.value(criterion)
            most = stage.allowed(criterion, self.components) - constant
            if terms:
                program.row(terms, upper=most + NOISE * (1 + abs(most) / 1000))
        if stage.criterion == "makespan":
            program.minimise(model.busy_days)
        else:
            terms, constant = model.value(stage.criterion)
            if stage.noise:
                terms += [
                    (unit, stage.noise * self.random.random()) for unit in model.units.values()
                ]
            program.minimise([*terms, (program.column(1, lower=1), constant)])
        return model

    def hurried(self, model: TimeIndexed, free: int, dear: int) -> Callable[[Answer], int]:
        """Finish a model with a cost on steps that end after `free`: 1 a tonne on day `dear`.

        Returns a function that tells when an answer's last such step ends.
        """
        program = self.finished(model).program
        ends = ((load.column, load.day + load.task.outputs[0].ready) for load in model.all_loads())
        late = [(column, min(day, model.horizon)) for column, day in ends if day > free]
        costs: list[Term] = [(column, 3.0 ** (day - dear)) for column, day in late]
        # Idle vehicles are what the next solve has to work with.
        costs += [(column, 0.04 * float(days)) for column, days in model.busy_days]
        program.minimise(costs)

        def end(answer: Answer) -> int:
            values = answer.values
            return max([free, *(day for column, day in late if values and values[column] > NOISE)])

        return end

    def sized(
        self,
        component: Component,
        slots: Mapping[Slot, int],
        days: int,
        choices: Mapping[Hashable, int] = FrozenDict(),
    ) -> Schedule | None:
        # An answer found at the last moment is still worth the little time that sizing takes.
        clock = Clock.after(max(self.clock.left, 0.5 + len(slots) / 100))
        criteria = self.state.criteria
        schedule = size(component, slots, days, clock, criteria, choices)
        # A solver may leave a token run on a line with hours, where it costs nothing.
        tokens = (
            {
                (b.mode.use, b.day)
                for b in schedule.bookings
                if b.tonnes <= KILO and b.mode.use and b.mode.use.line
            }
            if schedule
            else ()
        )
        if schedule is None or not tokens:
            return schedule
        rest = {slot: count for slot, count in slots.items() if slot not in tokens}

        def rank(each: Schedule) -> list[float]:
            return [
                round(criteria.value(criterion, [each], days), 4) for criterion in criteria.order
            ]

        return min(
            filter(None, (size(component, rest, days, clock, criteria, choices), schedule)),
            key=rank,
        )

    def solution(self, model: TimeIndexed, answer: Answer, horizon: int) -> Schedules:
        """Exact schedules for all the components, or for none."""
        found: Schedules = {}
        for component in self.components if answer.values is not None else ():
            slots = model.slots(component, answer.values or ())
            if (
                schedule := self.sized(
                    component, slots, horizon, model.choices(answer.values or ())
                )
            ) is None:
                return {}
            found[component] = schedule
        return found
