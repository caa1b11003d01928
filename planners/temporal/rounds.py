"""One round of planning a part in instalments: ask the planner for more ways, then merge anew."""

import time
from dataclasses import replace

from dairyplan.generator.network import shortfalls
from dairyplan.model.instance import Instance
from dairyplan.planners.temporal.calls import Caller
from dairyplan.planners.temporal.instalments import Instalments
from dairyplan.planners.temporal.merge import Merge, Merged
from dairyplan.planners.temporal.preferences import Learner

_NEW_WAYS = 3
_NEW_PART_LOADS = 4
_MERGES = 60
_FIRST_MERGES = 4
_MERGE_SECONDS = 2.0
# What the planner's time has paid for is merged once, even if that runs a little late.
_OVERTIME = 0.5


class Rounds:
    def __init__(self, part: Instance, caller: Caller) -> None:
        self._part, self._caller, self._uses = part, caller, caller.settings.uses
        self._goals = sorted(shortfalls(part))
        self._instalments = Instalments(part, caller)
        self._learner = Learner(self._goals, caller.settings, caller.job.seed)
        self._played = 0
        self._has_plan = False

    @property
    def growing(self) -> bool:
        """Whether the planner can still be asked for other ways."""
        wanted = not self._played or self._uses("alternatives")
        return wanted and any(map(self._instalments.can_grow, self._goals))

    @property
    def spent(self) -> bool:
        """Whether the planner fails on pieces, so that further rounds are of no use."""
        return self._instalments.hopeless and not self._has_plan

    def play(self, bound: int) -> Merged | None:
        """The best complete merge of this round."""
        for _ in range(_NEW_WAYS if self._played else 1):
            if self.growing:
                self._caller.each(self._instalments.grow, self._goals)
        if self._played > 1 and self._uses("part-loads"):
            self._instalments.spare_calls = _NEW_PART_LOADS
        pause = min(time.monotonic() + _MERGE_SECONDS, self._caller.job.deadline)
        best: tuple[tuple[float, ...], Merged] | None = None
        for _ in range(_MERGES if self._played else _FIRST_MERGES):
            merged = self._merge(bound)
            if merged.rank and (best is None or merged.rank < best[0]):
                best, self._has_plan = (merged.rank, merged), True
            if (best and best[0][:2] <= (bound, 0)) or time.monotonic() > pause:
                break
        self._played += 1
        return best[1] if best else None

    def _merge(self, bound: int) -> Merged:
        wish = self._learner.current
        if not self._uses("deadline"):
            wish = replace(wish, deadline=0, late_arrivals=True)
        merged = Merge(self._part, self._instalments, wish).run(
            self._caller.job.deadline + _OVERTIME
        )
        self._learner.learn(merged.rank, merged.late, merged.waits, bound)
        return merged
