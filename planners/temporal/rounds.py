"""One round of planning a part in instalments: ask the planner for more ways, then merge anew."""

import time

from dairyplan.generator.network import shortfalls
from dairyplan.model.instance import Instance
from dairyplan.planners.temporal.calls import Caller
from dairyplan.planners.temporal.instalments import Instalments
from dairyplan.planners.temporal.merge import Merged, Merger

_NEW_WAYS = 3
_MERGES = 40
_MERGE_SECONDS = 2.0


class Rounds:
    def __init__(self, part: Instance, caller: Caller) -> None:
        self._caller = caller
        self._goals = sorted(shortfalls(part))
        self._instalments = Instalments(part, caller)
        self._merger = Merger(part, self._instalments, caller.settings, caller.job.seed)
        self._played = 0
        self._shortest: int | None = None

    @property
    def growing(self) -> bool:
        """Whether the planner can still be asked for other ways."""
        wanted = not self._played or self._caller.settings.uses("alternatives")
        return wanted and any(map(self._instalments.can_grow, self._goals))

    @property
    def spent(self) -> bool:
        """Whether the planner fails on pieces, so that further rounds are of no use."""
        return self._instalments.hopeless and self._shortest is None

    def play(self, bound: int) -> Merged | None:
        """The best complete merge of this round."""
        for _ in range(_NEW_WAYS if self._played else 1):
            if self.growing:
                self._caller.each(self._instalments.grow, self._goals)
        job, best = self._caller.job, None
        pause = time.monotonic() + _MERGE_SECONDS
        # What the planner's time has paid for is merged once, even if that runs a little late.
        stop = job.deadline + 0.5
        for _ in range(_MERGES if self._played else 4):
            merged = self._merger.merge(self._deadline(bound), stop)
            if merged.complete and (best is None or merged.rank < best.rank):
                best = merged
                self._shortest = min(best.makespan, self._shortest or best.makespan)
            if (best and best.makespan <= bound) or time.monotonic() > min(pause, job.deadline):
                break
        self._played += 1
        return best

    def _deadline(self, bound: int) -> int:
        return bound if self._shortest is None else max(bound, self._shortest - 2)
