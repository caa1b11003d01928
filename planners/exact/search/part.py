"""Components that compete for resources, and the solutions known for them."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from random import Random
from typing import NamedTuple

from dairyplan.model.network.components import Component, connected
from dairyplan.model.network.elements import Resource, Task
from dairyplan.model.network.schedule import Schedules, finish_of
from dairyplan.model.network.windows import resources_of
from dairyplan.model.quantity import ZERO
from dairyplan.planners.exact.models.time_indexed import Aim


class Cost(NamedTuple):
    gain: Decimal
    value: Decimal
    trips: int
    unsized: int


def cost_of(schedules: Schedules, aim: Aim) -> Cost:
    end = max(finish_of(schedules), aim.last_due)
    return Cost(
        sum((schedule.gain for schedule in schedules.values()), ZERO),
        sum((schedule.value(aim.criterion, end) for schedule in schedules.values()), ZERO),
        sum(schedule.trips for schedule in schedules.values()),
        sum(not schedule.sized for schedule in schedules.values()),
    )


def parts_for(components: Sequence[Component], aim: Aim) -> list["Part"]:
    resources = {
        component: resources_of(component, aim.scope, aim.criterion == "late")
        for component in components
    }
    return [Part({f: resources[f] for f in part}, aim) for part in connected(resources)]


class Part:
    def __init__(self, resources: Mapping[Component, Sequence[Resource]], aim: Aim) -> None:
        self.components, self.aim = list(resources), aim
        self.resources = resources
        self.is_small = len(self.components) <= 5
        """Whether all its components can be planned anew at once."""
        self.solutions: list[Schedules] = []
        self.allocated: set[Task] = set()
        """The tasks that allocations have used."""
        self.working: Schedules = {}
        """The solution that is being shortened. Its progress need not show in its makespan yet."""

    def add(self, schedules: Schedules) -> None:
        """Keep a solution unless another is as short, as cheap and good for as long."""
        if any(schedule.faults for schedule in schedules.values()):
            return
        if not any(self._beats(known, schedules) for known in self.solutions):
            self.solutions = [s for s in self.solutions if not self._beats(schedules, s)]
            self.solutions.append(schedules)

    def best(self, makespan: int) -> Schedules | None:
        fitting = [s for s in self.solutions if all(each.fits(makespan) for each in s.values())]
        if len(fitting) == 1:
            return fitting[0]
        aim = Aim(self.aim.criterion, max(makespan, self.aim.last_due))
        return min(fitting, key=lambda schedules: cost_of(schedules, aim), default=None)

    def nearest(self, horizon: int) -> Schedules:
        """The most schedules of any one solution that fit `horizon`."""
        known = (self.working, *self.solutions)
        return max(({f: s for f, s in k.items() if s.fits(horizon)} for k in known), key=len)

    def is_apart(self, group: Sequence[Component], schedules: Schedules) -> bool:
        """Whether the other schedules leave the group all the units that it could use."""
        wanted = {resource for component in group for resource in self.resources[component]}
        return all(wanted.isdisjoint(s.busy) for f, s in schedules.items() if f not in group)

    def neighbourhoods(
        self, component: Component, schedules: Schedules, random: Random
    ) -> Iterator[list[Component]]:
        """The component alone, then with ever more of those whose trips get in its way."""
        group = [component]
        yield [component]
        use = {
            other: {r: days.total() / len(r.units) for r, days in schedule.busy.items()}
            for other, schedule in schedules.items()
            if other in self.resources
        }
        others = [other for other in use if other is not component]
        while others:
            need: dict[Resource, float] = {r: 1 for member in group for r in self.resources[member]}
            for member in group:
                for resource, days in use.get(member, {}).items():
                    need[resource] = need.get(resource, 0) + days
            clash = {
                other: (0.3 + random.random())
                * sum(need.get(r, 0) * d for r, d in use[other].items())
                for other in others
            }
            others.sort(key=lambda other: -clash[other])
            near = [other for other in others[: (len(group) + 1) // 2] if clash[other]]
            if not near:
                return
            group, others = group + near, others[len(near) :]
            yield group

    def _beats(self, one: Schedules, other: Schedules) -> bool:
        return (
            finish_of(one) <= finish_of(other)
            and min(s.expires for s in one.values()) >= min(s.expires for s in other.values())
            and cost_of(one, self.aim) <= cost_of(other, self.aim)
        )
