"""Components that compete for resources. No two subproblems have one in common."""

from collections.abc import Iterator, Mapping, Sequence
from random import Random

from dairyplan.model.network.components import Component, connected
from dairyplan.model.network.elements import Resource, Task
from dairyplan.model.network.schedule import Schedules
from dairyplan.model.network.windows import resources_of
from dairyplan.planners.exact.models.criteria import Criteria


class Subproblem:
    def __init__(self, resources: Mapping[Component, Sequence[Resource]]) -> None:
        self.components, self.resources = list(resources), resources
        self.allocated: set[Task] = set()
        """The tasks that allocations have used."""

    def groups(
        self, component: Component, schedules: Schedules, random: Random
    ) -> Iterator[list[Component]]:
        """The component alone, then with ever more of those whose trips get in its way."""
        group = [component]
        yield group
        use = {
            other: {r: days.total() / len(r.units) for r, days in schedules[other].busy.items()}
            for other in self.components
            if other in schedules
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


def subproblems_of(components: Sequence[Component], criteria: Criteria) -> list[Subproblem]:
    late = "late" in criteria.order
    resources = {each: resources_of(each, criteria.scope, late) for each in components}
    return [Subproblem({each: resources[each] for each in group}) for group in connected(resources)]
