"""One round of work on a plan's makespan, from below and from above."""

from collections.abc import Sequence

from dairyplan.model.network.components import Component
from dairyplan.model.network.schedule import Schedules, finish_of
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.models.time_indexed import extent
from dairyplan.planners.exact.search.group import Group
from dairyplan.planners.exact.search.part import Part
from dairyplan.planners.exact.search.round import SMALL, Round
from dairyplan.planners.schedule.legs import Flows
from dairyplan.planners.schedule.planner import is_plain

_TINY = 1200
"""The extent up to which a timetable has a good chance of being solved whole."""


class Shortening(Round):
    def run(self) -> None:
        if not self.is_open:
            return
        blocking = [component for part in self._blocking() for component in part.components]
        size = extent(blocking, self.prover.lower)
        if size <= _TINY or self.effort % 3 == 2:
            self.redraw()
        if size <= _TINY // 3:
            self.decide()
        self.repack()
        if size <= _TINY and self.search.makespan <= self.target + 1:
            self.decide(dives=False)
        self.squeeze()
        if self.effort % 2 != self.search.is_second or not all(map(is_plain, blocking)):
            self.rebuild()
            if size <= _TINY or self.effort > 1:
                self.decide()

    def repack(self) -> None:
        """Pack whole trips into each vehicle's days, and search for their order."""
        for part in self._blocking():
            if part.is_small and not any(component.branching for component in part.components):
                self._repack(part, self.clock.within(12 + 2 * self.seconds))

    def _repack(self, part: Part, trying: Clock) -> None:
        search, group, horizon = self.search, self.search.group(part.components, {}), 0
        plain = all(map(is_plain, part.components))
        # On a large timetable, its linear program knows far more than the totals do.
        guided = extent(part.components, self.target) > SMALL or not plain
        timed: tuple[Flows | None, int] | None = None
        for attempt in range(3 + 3 * self.effort * plain):
            if not (self.is_open and trying.left) or part.best(self.target) is not None:
                return
            near, aim = None, self.target
            if guided or self.random.random() < 0.3:
                timed = timed if timed and timed[1] >= self.target else self._timed(part, group)
                near, aim = timed
            if near and not plain and attempt == 1:
                clock = self.clock.within(10 + 3 * self.seconds)
                self._keep(part, group.rebuild(near, aim, search.makespan, clock, "round"))
            flows, horizon = None, max(horizon, aim)
            while flows is None and self.is_open and horizon < search.makespan:
                clock = self.clock.within(0.8 + self.seconds / 2)
                flows, impossible = group.allocate_by_unit(horizon, clock, near, search.crowding)
                if impossible:
                    self.prover.prove(horizon + 1)
                horizon += flows is None
            if flows is None or not self.is_open:
                return
            part.allocated.update(flows.budget)
            found = group.sequence(
                flows, aim, search.makespan - 1, self.clock.within(3 if plain else 2)
            )
            if len(found) < len(part.components) and group.end < search.makespan and not plain:
                end, clock = max(aim, group.end), self.clock.within(6 + self.seconds)
                found = group.rebuild(flows, end, min(end + 7, search.makespan), clock, "follow")
            self._keep(part, found)

    def _keep(self, part: Part, found: Schedules) -> None:
        self.search.keep(part, found)
        if len(found) == len(part.components) and finish_of(found) <= self.search.makespan:
            part.working = found

    def _timed(self, part: Part, group: Group) -> tuple[Flows | None, int]:
        """The earliest allocation by the timetable's linear program, and its horizon.

        The tasks that have been of use so far make a far smaller program. It finds the horizon at
        which one solve of the whole may prove the bound.
        """
        search, prover = self.search, self.prover
        for attempt in range(2):
            totals = group.allocate(self.target + attempt, self.prices(attempt), self.clock)
            part.allocated.update(totals.budget if totals else ())
        only = part.allocated | {t for f in part.components for t in f.tasks if t.kind != "trip"}
        only.update(
            b.mode.task for s in (part.best(search.makespan) or {}).values() for b in s.bookings
        )
        flows, lower, upper = None, self.target, search.makespan
        step = 0 if upper - lower > 8 else upper
        while lower < upper and self.is_open:
            middle, step = min((lower + upper) // 2, lower + step), 3 * step + 2
            if found := group.allocate_by_day(middle, self.clock, only):
                flows, upper = found, middle
            else:
                lower = middle + 1
        if upper > self.target and (flows is None or self.effort or search.proves):
            prover.climb(proofs.time_indexed_relaxed, part.components, upper, self.clock, upper - 1)
            if self.is_open and (horizon := self.target) < upper:
                found = group.allocate_by_day(horizon, self.clock)
                flows, upper = (found, horizon) if found else (flows, upper)
        if flows is not None:
            part.allocated.update(flows.budget)
            prover.concede(proofs.time_indexed_relaxed, part.components, upper)
        return flows, upper

    def rebuild(self) -> None:
        """Follow the timetable's linear program by whole numbers."""
        for part in self._blocking():
            if not part.is_small or not self.is_open:
                continue
            group = self.search.group(part.components, {})
            flows, horizon = self._timed(part, group)
            if flows and extent(part.components, horizon, only=flows.budget) <= SMALL:
                way = self.random.choice(("dive", "fix"))
                clock = self.clock.within(10 + 3 * self.seconds)
                self._keep(part, group.rebuild(flows, horizon, self.search.makespan, clock, way))

    def redraw(self) -> None:
        """Allocate and dispatch small parts from scratch."""
        for part in self._blocking():
            for attempt in range(2 if part.is_small else 0):
                if self.is_open and part.best(horizon := self.target) is None:
                    group = self.search.group(part.components, {})
                    jobs = group.allocate(horizon, self.prices(attempt), self.clock.share(0.3))
                    schedules = group.schedule(jobs, horizon, self.search.makespan, self.clock)
                    self.search.keep(part, schedules)
                    if len(schedules) == len(part.components) and self.effort % 3 == 2:
                        part.working = schedules  # A fresh start, in case the old one is stuck.

    def squeeze(self) -> None:
        """Bring the last component forward, again and again, with as few others as it takes."""
        while self.is_open:
            makespan = self.search.makespan
            parts = [part for part in self.search.parts if part.best(makespan - 1) is None]
            if not parts or not all(self._squeeze(part, makespan) for part in parts):
                return
            if self.search.makespan == makespan:
                return

    def decide(self, dives: bool = True) -> None:
        """Solve whole timetables at the bound: either a plan or a better bound comes of it."""
        while self.is_open:
            horizon = self.target
            for part in self._blocking():
                self.raise_bound(part.components if part.is_small else (), horizon)
                if self.prover.lower > horizon or not self.is_open:
                    break
                if (days := extent(part.components, horizon)) <= SMALL << min(self.effort // 2, 10):
                    clock = self.clock.within(max(2 * self.seconds, 8.0 if days <= _TINY else 3.0))
                    found = self.solve(part, part.components, {}, horizon, clock, dives)
                    self.search.keep(part, found)
                if self.prover.lower > horizon:
                    break
            else:
                return

    def prove(self) -> None:
        """Put all the effort into the bound."""
        prover, search = self.prover, self.search
        for part in self._blocking():
            if part.is_small and self.is_open:
                self._timed(part, search.group(part.components, {}))
                size = extent(part.components, self.target)
                tests = [(proofs.aggregate_whole, 0.2 if size > SMALL else 1)]
                for test, share in tests + [(proofs.timetable_whole, 0.5)] * (size <= _TINY):
                    clock = self.clock.within(share * self.seconds)
                    prover.climb(test, part.components, search.makespan, clock)

    def _blocking(self) -> list[Part]:
        return [part for part in self.search.parts if part.best(self.target) is None]

    def _squeeze(self, part: Part, makespan: int) -> bool:
        if sum(p.fits(makespan) for p in part.working.values()) < len(part.components):
            part.working = part.best(makespan) or {}
        # Bringing one component forward may hold another back, so this could go on for ever.
        for _ in range(3 * len(part.components)):
            late = [f for f, schedule in part.working.items() if schedule.finish == makespan]
            if not late:
                self.search.keep(part, part.working)
                return True
            if not self._hasten(part, self.random.choice(late), makespan):
                break
        return False

    def _hasten(self, part: Part, component: Component, makespan: int) -> bool:
        """Whether the component now ends before `makespan`."""
        groups = []
        for members in part.neighbourhoods(component, part.working, self.random):
            if len(members) > 5 + 3 * (self.effort // 2):
                break
            self.raise_bound(members, self.prover.lower)
            if not self.is_open:
                return False
            groups.append(group := self.search.group(members, part.working))
            for horizon in (self.target, makespan - 1):
                jobs = group.allocate(horizon, self.prices(1), self.clock)
                schedules = group.schedule(jobs, horizon, makespan - 1, self.clock)
                if len(schedules) < len(members) <= 2 and group.is_on_time:
                    schedules = group.repair(horizon, self.clock.within(self.seconds))
                if len(schedules) == len(members) and all(
                    p.fits(makespan) for p in schedules.values()
                ):
                    part.working = part.working | schedules
                    return True
        # A component is seldom helped alone where allocating it anew was no help.
        groups = groups[-1:] if part.is_small else groups[1:] or groups
        lower, patience = self.prover.lower, 3 + 4 * self.effort
        for group in groups[: 2 + self.effort]:
            group.keep(part.working)
            schedules = group.hasten(makespan, lower, patience, self.clock.within(2 * self.seconds))
            if self._take(part, schedules, component, makespan):
                return True
            if self.effort and not part.is_small:
                self._refute(group.components, self.clock.within(self.seconds))
        return False

    @staticmethod
    def _take(part: Part, schedules: Schedules, component: Component, makespan: int) -> bool:
        """Work on with `schedules`, and say whether the component now ends before `makespan`."""
        if schedules and all(
            schedule.expires >= finish_of(schedules) for schedule in schedules.values()
        ):
            part.working = part.working | schedules
        return part.working[component].finish < makespan

    def _refute(self, members: Sequence[Component], clock: Clock) -> None:
        if extent(members, self.prover.lower) <= SMALL:
            self.prover.refutes(proofs.timetable_whole, members, self.prover.lower, clock)
