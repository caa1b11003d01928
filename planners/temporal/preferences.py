"""What steers one merge, and how the next merge learns from it.

After a merge, goals that were late move forward, and the lines and vehicles that they waited for
count for more. When a few such steps bring nothing, learning starts again from the best merge.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from random import Random

from dairyplan.generator.network import Node
from dairyplan.planners.temporal.calendar import Resource
from dairyplan.planners.temporal.settings import Settings

_RATE = 0.3
_NOISE = 0.1
_STEPS_ASTRAY = 5


@dataclass(frozen=True)
class Preferences:
    deadline: int = 0
    urgency: Mapping[Node, float] = field(default_factory=dict)
    weights: Mapping[Resource, float] = field(default_factory=dict)
    thrifty: bool = False
    """Deliver no more than is missing."""
    late_arrivals: bool = True
    """Count on arrivals after the deadline."""


class Learner:
    def __init__(self, goals: list[Node], settings: Settings, seed: int) -> None:
        self._settings, self._random = settings, Random(seed)
        self.current = Preferences(urgency=dict.fromkeys(goals, 0.0))
        self._best: tuple[tuple[float, ...], Preferences] | None = None
        self._astray = 0

    def learn(
        self,
        rank: tuple[float, ...] | None,
        late: Mapping[Node, int],
        waits: Mapping[Resource, int],
        bound: int,
    ) -> None:
        """`rank` starts with the makespan, and is None if the merge failed."""
        self._astray += 1
        if rank is not None and (self._best is None or rank <= self._best[0]):
            self._best, self._astray = (rank, self.current), 0
        if self._best is not None and self._astray >= _STEPS_ASTRAY:
            self.current, self._astray, late, waits = self._best[1], 0, {}, {r: 0 for r in waits}
        old, draw = self.current, self._random
        shortest = bound if self._best is None else int(self._best[0][0])
        self.current = replace(
            old,
            deadline=max(bound, shortest - draw.choice((1, 1, 2, 4, shortest))),
            urgency=self._urgency(late) if self._settings.uses("goal-order") else old.urgency,
            weights=self._weights(waits) if self._settings.uses("deadline") else old.weights,
            thrifty=draw.random() < 0.5 if rank is None else old.thrifty,
            late_arrivals=old.late_arrivals != (draw.random() < 0.3),
        )

    def _urgency(self, late: Mapping[Node, int]) -> dict[Node, float]:
        worst = max([1, *late.values()])
        return {
            goal: 0.8 * urgency + late.get(goal, 0) / worst / 2 + self._random.gauss(0, 2 * _NOISE)
            for goal, urgency in self.current.urgency.items()
        }

    def _weights(self, waits: Mapping[Resource, int]) -> dict[Resource, float]:
        longest, old = max([1, *waits.values()]), self.current.weights
        return {
            resource: old.get(resource, 1.0) ** 0.98
            * (1 + _RATE * waits.get(resource, 0) / longest)
            * self._random.lognormvariate(0, _NOISE)
            for resource in sorted({*old, *waits})
        }
