"""A stage minimises one criterion, and lets none before it get worse."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from math import inf
from typing import Any

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Criterion
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.schedule import Schedules, finish_of
from dairyplan.planners.exact.search.state import State
from dairyplan.planners.exact.search.subproblem import Subproblem
from dairyplan.planners.goal import AGREEMENT, Gap

NOISE = 1e-6


class Stage:
    horizon: int
    """The makespan that models aim at."""
    latest: int
    """The longest that a component's new schedule may be."""
    shortest: int | None = None
    """If it is given, bounds hold for every makespan from this one to the horizon."""

    def __init__(self, state: State, criterion: Criterion, held: Sequence[Criterion]) -> None:
        self.state, self.criterion, self.held = state, criterion, held
        self.criteria = state.criteria._replace(order=(*held, criterion))
        self.current: Schedules = {}
        """The incumbent. It may lack components, but its schedules never clash."""
        self.taken = Occupancy()
        self.effort = 0
        """The number of the round."""
        self.gains = 0
        """How often the incumbent or the bound has got better."""
        self.bounds: dict[frozenset[Component], float] = {}
        """On the value of components that have the resources to themselves."""
        self.notes: dict[Hashable, Any] = {}
        """What operators keep from one call to the next."""
        self.noise = 0.0
        """The most of a random price that models put on each run and trip."""
        self.changed: Callable[[], None] = lambda: None

    @property
    def is_open(self) -> bool:
        """Whether a better plan is still wanted, and may exist."""
        raise NotImplementedError

    @property
    def value(self) -> float:
        raise NotImplementedError

    def above(self, subproblem: Subproblem) -> list[Component]:
        """Its components that could do better."""
        raise NotImplementedError

    def compare(self, found: Schedules) -> int:
        """Below 0 if these would be a gain, 0 if they would be as good, above 0 otherwise."""
        raise NotImplementedError

    def accept(self, found: Schedules) -> bool:
        """Take in schedules that are no worse and clash with no others. True for a gain."""
        if not found or (order := self.compare(found)) > 0 or self.evicted_by(found):
            return False
        if not all(schedule.is_in_quota for schedule in found.values()):
            return False
        self.replace(found)
        self.gains += order < 0
        self.state.review(self.current, at_once=self.criterion == "makespan" and order < 0)
        self.changed()
        return order < 0

    def replace(self, found: Schedules) -> None:
        self.drop(found)
        for schedule in found.values():
            self.taken.add(schedule)
        self.current.update(found)

    def drop(self, components: Iterable[Component]) -> None:
        for component in components:
            if component in self.current:
                self.taken.add(self.current.pop(component), -1)

    def others(self, components: Iterable[Component]) -> Occupancy:
        """What all the other components take."""
        taken = self.taken.copy()
        for component in components:
            if component in self.current:
                taken.add(self.current[component], -1)
        return taken

    def evicted_by(self, found: Schedules) -> list[Component]:
        """The components that would have to make way."""
        taken = self.others(found)
        for schedule in found.values():
            taken.add(schedule)
        if not any(taken.is_overbooked(schedule) for schedule in found.values()):
            return []
        evicted = []
        for component, schedule in self.current.items():
            if component not in found and taken.is_overbooked(schedule):
                taken.add(schedule, -1)
                evicted.append(component)
        return evicted or list(found)

    def prove(self, components: Iterable[Component], bound: float) -> None:
        if bound > self.bounds.get(key := frozenset(components), -inf) + NOISE:
            self.bounds[key] = bound
            self.changed()

    def total(self, criterion: Criterion, components: Iterable[Component]) -> float:
        """Of the incumbent's schedules for these."""
        own = [self.current.get(component) for component in components]
        known = [schedule for schedule in own if schedule is not None]
        return self.criteria.value(criterion, known, self.horizon) if known == own else inf

    def allowed(self, criterion: Criterion, components: Sequence[Component]) -> float:
        """The most that these may have of a held criterion."""
        if (own := self.total(criterion, components)) < inf or criterion in ("age", "days"):
            return own
        others = [component for component in self.current if component not in components]
        return self.state.values[criterion] - self.total(criterion, others)

    def difference(self, criteria: Iterable[Criterion], found: Schedules) -> int:
        """The sign of the first difference that `found` would make."""
        for criterion in (each for each in criteria if each != "makespan"):
            old = self.total(criterion, found)
            new = self.criteria.value(criterion, found.values(), self.horizon)
            if old != new and not abs(new - old) <= NOISE * (1 + abs(new) / 1000):
                return -1 if new < old else 1
        return 0


class MakespanStage(Stage):
    """Brings every component in by `latest`: a day before the plan so far, if there is one."""

    def __init__(self, state: State, held: Sequence[Criterion] = ()) -> None:
        super().__init__(state, "makespan", held)
        self.replace((state.best if held else state.shortest) or {})

    @property
    def value(self) -> float:
        return self.state.values["makespan"] if self.held else self.state.makespan

    @property
    def target(self) -> int:
        """No shorter plan is of use."""
        lower = self.state.prover.lower
        return lower if self.held else max(lower, self.state.deadline)

    @property
    def latest(self) -> int:  # type: ignore[override]
        state, target = self.state, self.target
        if state.shortest is not None:
            return int(self.value) - 1
        if target >= state.criteria.last_due and not any(
            component.demands or component.restless for component in state.components
        ):
            return target  # Days after the last order are of no use.
        # Under limits on waiting, a plan right at the bound may be the only one.
        is_far = self.effort % 2 == (state.order[0] != "makespan")
        return target + is_far * (3 + target // 3 << min(self.effort // 2, 10))

    @property
    def horizon(self) -> int:  # type: ignore[override]
        return self.target if self.state.shortest is not None else self.latest

    @property
    def is_open(self) -> bool:
        goal, prover = self.state.goal, self.state.prover
        if prover.infeasible is not None:
            return False
        if self.held:
            return self.value > prover.lower
        if goal.within is not None and prover.lower > goal.within:
            return False
        if self.state.order[0] != "makespan":
            return self.value > self.target
        within = inf if goal.within is None else goal.within
        return self.state.shortest is None or self.value > min(
            goal.gap.around(prover.lower), within
        )

    def above(self, subproblem: Subproblem) -> list[Component]:
        latest, target, current = self.latest, self.target, self.current
        late = [c for c in subproblem.components if not (c in current and current[c].fits(latest))]
        # What fits the target but cannot wait until `latest` stays while others may follow it.
        if any(c not in current or not current[c].fits(target) for c in late):
            return [c for c in late if c not in current or not current[c].fits(target)]
        waiting = len(current) < len(self.state.components) or finish_of(current) > latest
        return [] if waiting else late

    def compare(self, found: Schedules) -> int:
        if self.difference(self.held, found) > 0:
            return 1
        latest, target = self.latest, self.target

        def lateness(schedules: Schedules) -> list[float]:
            days = [inf] * (len(found) - len(schedules))
            for each in schedules.values():
                stale = each.faults or not (each.fits(target) or each.expires >= latest)
                days.append(inf if stale else max(each.finish, target))
            return sorted(days, reverse=True)

        plan = self.current | found
        if len(plan) == len(self.state.components):
            makespan = finish_of(plan)
            if makespan < self.value and all(each.fits(makespan) for each in plan.values()):
                return -1
        new = lateness(found)
        old = lateness({c: self.current[c] for c in found if c in self.current})
        return 1 if new[0] == inf or new > old else -(new < old)


class ValueStage(Stage):
    """For any other criterion, over the plans that end by a given `horizon`."""

    def __init__(
        self,
        state: State,
        criterion: Criterion,
        held: Sequence[Criterion],
        horizon: int,
        shortest: int | None = None,
        gap: Gap = Gap(),  # noqa: B008
    ) -> None:
        super().__init__(state, criterion, held)
        self.horizon = self.latest = horizon
        self.shortest, self.gap = shortest, gap
        self.solved: set[frozenset[Component]] = set()
        """Groups for which branch and bound has finished."""
        for plan in (state.best or {}, *([] if held else [state.shortest or {}])):
            if not self.current or all(each.fits(horizon) for each in plan.values()):
                self.drop(list(self.current))
                self.replace({c: each for c, each in plan.items() if each.fits(horizon)})
            if len(self.current) == len(state.components):
                break

    @property
    def value(self) -> float:
        return self.total(self.criterion, self.state.components)

    @property
    def bound(self) -> float:
        return sum(self.bound_of(each.components) for each in self.state.subproblems)

    @property
    def is_open(self) -> bool:
        bound = self.bound
        if bound == inf or self.value <= self.gap.around(bound):
            return False
        return any(map(self.above, self.state.subproblems))

    def bound_of(self, components: Sequence[Component]) -> float:
        each = (self.bounds.get(frozenset([c]), self._floor(c)) for c in components)
        return max(self.bounds.get(frozenset(components), -inf), sum(each))

    def above(self, subproblem: Subproblem) -> list[Component]:
        members = subproblem.components
        if frozenset(members) in self.solved or self._is_least(members):
            return []
        return [component for component in members if not self._is_least([component])]

    def compare(self, found: Schedules) -> int:
        if not all(schedule.fits(self.horizon) for schedule in found.values()):
            return 1
        if order := self.difference(self.criteria.order, found):
            return order
        later = self.state.order[len(self.criteria.order) :]
        return max(0, self.difference(later, found))

    def _floor(self, component: Component) -> float:
        return -float(component.surplus) if self.criterion == "gain" else 0.0

    def _is_least(self, components: Sequence[Component]) -> bool:
        bound = self.bound_of(components)
        # Runs are rounded to the kilogram.
        slack = 1e-3 * len(components) if self.criterion in ("made", "gain") else NOISE
        return self.total(self.criterion, components) <= bound + max(slack, AGREEMENT / 2 * bound)
