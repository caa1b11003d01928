"""The least value of a criterion for a fixed horizon, with a bound.

Each component is first solved as if it had the resources to itself. That gives a bound, and the
optimum too if the answers do not clash. Otherwise they are solved around the others, then with
their neighbours, then all at once.
"""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from math import inf
from random import Random
from typing import Literal, NamedTuple

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Criterion
from dairyplan.model.network.occupancy import Occupancy, without_clashes
from dairyplan.model.network.schedule import Schedules
from dairyplan.model.quantity import exact
from dairyplan.planners.exact.models.aggregate import Aggregate
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.models.sizing import size
from dairyplan.planners.exact.models.time_indexed import Aim, TimeIndexed, affordable, extent
from dairyplan.planners.exact.search.group import Group
from dairyplan.planners.exact.search.part import Part
from dairyplan.planners.goal import AGREEMENT, Gap
from dairyplan.planners.schedule.insertion import InsertionParameters, insert

Key = Criterion | Literal["gain"]
_SMALL = 600
"""The extent up to which a part is solved whole at once."""
_FEW = 6
"""Up to so many open components or parts, each is worth a local search."""
_NOISE = 1e-6


class _Job(NamedTuple):
    subject: Component | Part
    local: bool
    """Local search around the others, not branch and bound without them."""
    seed: int


class _Outcome(NamedTuple):
    schedules: Schedules
    bound: float
    is_final: bool
    """Whether more time would change nothing."""


class Optimiser:
    """Minimises the last of `keys` without making an earlier one worse.

    The bound also holds for plans whose makespan is from `shortest` up.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        known: Schedules,
        keys: Sequence[Key],
        aim: Aim,
        horizon: int,
        *,
        shortest: int | None = None,
        gap: Gap = Gap(),  # noqa: B008
        cores: int = 1,
        random: Random | None = None,
        changed: Callable[["Optimiser"], None] = lambda _: None,
    ) -> None:
        self.parts, self.keys, self.aim, self.horizon = parts, keys, aim, horizon
        self.shortest, self.gap, self.cores, self.changed = shortest, gap, cores, changed
        self.random = random or Random(0)
        self.proves = len(keys) == 1 or not gap.share
        """Whether the bound is worth time of its own."""
        self.current = {f: schedule for f, schedule in known.items() if schedule.fits(horizon)}
        floor = -inf if keys[-1] == "gain" else 0.0
        self._alone = {component: floor for part in parts for component in part.components}
        self._whole = dict.fromkeys(parts, floor)
        self._final: set[Component | Part] = set()

    @property
    def is_complete(self) -> bool:
        return len(self.current) == len(self._alone)

    @property
    def bound(self) -> float:
        return sum(map(self._bound, self.parts))

    @property
    def is_settled(self) -> bool:
        if self.bound == inf or not any(map(self._is_open, self.parts)):
            return True
        return self._value(self._alone) <= self.gap.around(self.bound)

    def guess(self, clock: Clock, habits: int = 2) -> None:
        """Quick schedules by insertion, and a quick bound from the totals."""
        criterion = self.keys[-1]
        if criterion == "gain":
            return
        taken = Occupancy(self.current.values())
        for number in range(habits):
            for component in (f for f in self._alone if self._is_above(f) and clock.left):
                if component in self.current:
                    taken.add(self.current[component], -1)
                habit = InsertionParameters.of(number and self.random.getrandbits(30), criterion)
                schedule = insert(component, self.horizon, taken, habit, late=criterion == "late")
                if schedule and criterion == "age":
                    schedule = (
                        size(component, schedule.slots, self.horizon, clock, self.aim) or schedule
                    )
                self._take({component: schedule} if schedule else {})
                if component in self.current:
                    taken.add(self.current[component])
            self.changed(self)
        for component in self._alone if criterion in ("cost", "km", "co2", "trips") else ():
            if clock.left:
                totals = Aggregate([component], self.horizon)
                totals.program.minimise(totals.value(criterion))
                self._alone[component] = max(
                    self._alone[component], totals.program.relax(clock).bound
                )
        self.changed(self)

    def run(self, clock: Clock, patience: int = 1000, worth: float = 0.0) -> None:
        """Until settled, out of time, or `patience` rounds in a row gain under a share, `worth`."""
        effort = idle = 0
        while not self.is_settled and clock.left and idle < patience:
            before = self._value(self._alone)
            self._round(effort, clock)
            after = self._value(self._alone)
            idle = 0 if after + worth * abs(after) < before - _NOISE else idle + 1
            effort += 1

    def _round(self, effort: int, clock: Clock) -> None:
        """Branch and bound first, for most is easy; then local search; then both side by side."""
        subjects: list[Component | Part] = []
        for part in filter(self._is_open, self.parts):
            alone = [f for f in part.components if f not in self._final and self._is_above(f)]
            subjects += [part] if self._is_small(part) else alone
            if not self._is_small(part) and (effort or not alone):
                self._neighbourhoods(part, effort, clock.share(0.5 / len(self.parts)))
                subjects += [part] * (self._is_open(part) and (part.is_small or not alone))
        few = 0 < len(subjects) <= _FEW
        ways = [False] if not (effort and few) else [True] if effort == 1 else [False, True]
        if ways == [True] or (effort and few and not self.proves):
            ways = [True] * max(1, self.cores // len(subjects))
        jobs = [_Job(s, local, self.random.getrandbits(30)) for local in ways for s in subjects]
        # A solve that is started again loses its tree, so one with no alternative gets all it can.
        last = effort > 1 and self.proves and all(isinstance(s, Part) for s in subjects)
        share = 1 if last else (0.1, 0.3, 0.7)[min(effort, 2)]
        seconds = max(1.0, clock.left * share * min(1, self.cores / max(1, len(jobs))))
        solved: set[Component | Part] = set()

        @exact
        def solve(job: _Job) -> _Outcome:
            members = job.subject.components if isinstance(job.subject, Part) else [job.subject]
            own = {f: self.current[f] for f in members if f in self.current}
            if job.local:
                watchful = Clock(clock.within(seconds).deadline, lambda: job.subject in solved)
                return self._solve(members, self.current, watchful, job.seed, local=True)
            outcome = self._solve(members, own, clock.within(seconds), job.seed)
            solved.update([job.subject] * outcome.is_final)
            return outcome

        # HiGHS lets go of the interpreter while it works.
        with ThreadPoolExecutor(self.cores) as pool:
            outcomes = list(zip(jobs, pool.map(solve, jobs), strict=True))
        self._absorb(outcomes, clock, seconds)
        self.changed(self)

    def _absorb(self, outcomes: list[tuple[_Job, _Outcome]], clock: Clock, seconds: float) -> None:
        ideal: Schedules = {}
        for (job, _, _), (schedules, bound, is_final) in outcomes:
            self._final.update([job] * is_final)
            if isinstance(job, Part):
                self._whole[job] = max(self._whole[job], bound)
                self._take(schedules)
            else:
                self._alone[job] = max(self._alone[job], bound)
                if schedules and self._is_better(schedules, self.current | ideal):
                    ideal |= schedules
        for part in self.parts:
            merged = {f: s for f in part.components if (s := ideal.get(f) or self.current.get(f))}
            if len(without_clashes(merged)) == len(merged):
                self._take(merged)
        taken = Occupancy(self.current.values())
        for component, schedule in ideal.items():
            if self._is_better({component: schedule}):
                if component in self.current:
                    taken.add(self.current[component], -1)
                if taken.admits(schedule):
                    self._take({component: schedule})
                elif clock.left:
                    self._take(
                        self._solve([component], self.current, clock.within(seconds)).schedules
                    )
                if component in self.current:
                    taken.add(self.current[component])

    def _neighbourhoods(self, part: Part, effort: int, clock: Clock) -> None:
        above = [component for component in part.components if self._is_above(component)]
        for component in self.random.sample(above, len(above)):
            groups = part.neighbourhoods(component, self.current, self.random)
            members = [group for group, _ in zip(groups, range(1 + effort), strict=False)][-1]
            if clock.left and self._is_above(component) and len(members) < len(part.components):
                seconds = max(0.3, 2 * clock.left / len(above))
                self._take(self._solve(members, self.current, clock.within(seconds)).schedules)

    def _solve(
        self,
        members: Sequence[Component],
        kept: Schedules,
        clock: Clock,
        seed: int = 0,
        local: bool = False,
    ) -> _Outcome:
        horizon, aim = self.horizon, self.aim
        if not affordable(members, horizon, clock, aim.scope):
            return _Outcome({}, -inf, False)
        group = Group(members, kept, aim, Random(seed))
        table = TimeIndexed(
            members, horizon, aim.scope, taken=group.taken, aim=aim, shortest=self.shortest
        )
        program = table.finish()
        *earlier, (terms, constant) = [
            (table.gain, 0.0) if key == "gain" else table.value(key) for key in self.keys
        ]
        for key, (row, fixed) in zip(self.keys, earlier, strict=False):
            most = self._value(members, key) - fixed
            program.row(row, upper=most + _NOISE * (1 + abs(most) / 1000))
        program.minimise([*terms, (program.column(1, lower=1), constant)])
        known = all(f in kept for f in members)
        if local:
            enough = self.gap.around(self.bound) - self._value(set(self.current) - set(members))
            answer = group.search(table, self._value(members), enough, clock)
            better = answer.objective < self._value(members) - _NOISE
            return _Outcome(
                group.sized(table, answer, horizon, clock) if better else {}, -inf, False
            )
        start = table.start(group.slots()) if known else None
        gap = 0 if self.keys[-1] == "gain" else max(AGREEMENT / 3, 0.8 * self.gap.share)
        answer = program.solve(clock, gap=gap, start=start, seed=seed)
        bound = answer.bound
        if answer.objective >= self._value(members) - _NOISE:
            return _Outcome({}, bound, answer.optimal or answer.impossible)
        return _Outcome(group.sized(table, answer, horizon, clock), bound, answer.optimal)

    def _take(self, schedules: Schedules) -> None:
        if schedules and self._is_better(schedules):
            self.current = self.current | schedules

    def _is_better(self, schedules: Schedules, than: Schedules | None = None) -> bool:
        if not all(component in (than or self.current) for component in schedules):
            return True
        for key in self.keys:
            old, new = self._value(schedules, key, than), self._value(schedules, key, schedules)
            if old != new and not abs(new - old) <= _NOISE * (1 + abs(new) / 1000):
                return new < old
        return False

    def _value(
        self,
        components: Iterable[Component],
        key: Key | None = None,
        schedules: Schedules | None = None,
    ) -> float:
        key, end = key or self.keys[-1], max(self.horizon, self.aim.last_due)
        own = [(schedules or self.current).get(component) for component in components]
        return sum(
            inf if s is None else float(s.gain if key == "gain" else s.value(key, end)) for s in own
        )

    def _bound(self, part: Part) -> float:
        return max(self._whole[part], sum(self._alone[component] for component in part.components))

    def _is_small(self, part: Part) -> bool:
        components = part.components
        return len(components) == 1 or extent(components, self.horizon, self.aim.scope) <= _SMALL

    def _is_open(self, part: Part) -> bool:
        return part not in self._final and not _agree(
            self._value(part.components), self._bound(part)
        )

    def _is_above(self, component: Component) -> bool:
        return not _agree(self._value([component]), self._alone[component])


def _agree(value: float, bound: float) -> bool:
    return bound > -inf and value <= bound + AGREEMENT / 2 * abs(bound) + _NOISE
