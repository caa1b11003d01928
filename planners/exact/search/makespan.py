"""One round of work on a plan's makespan, from below and from above."""

from collections.abc import Callable, Sequence
from functools import partial

from dairyplan.model.network.families import Family
from dairyplan.model.network.schedule import Schedules, finish_of
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.models.timetable import extent
from dairyplan.planners.exact.search.part import Part
from dairyplan.planners.exact.search.round import Round

_TINY = 1200
_SMALL = 3000
"""Extents up to which a timetable has a good, and a fair, chance of being solved whole."""


class Shortening(Round):
    def run(self, second: bool = False) -> None:
        """The `second` process takes the ways in another order, so that the two differ."""
        if not self.is_open:
            return
        blocking = [family for part in self._blocking() for family in part.families]
        size = extent(blocking, self.prover.lower)
        rebuild = partial(self.rebuild, dive=(self.effort + second) % 2 == 1)
        steps: list[Callable[[], None]] = [self.decide, self.squeeze, rebuild]
        if size > _TINY:
            steps = [rebuild, self.squeeze] if second else [self.squeeze, rebuild]
            steps += [self.decide] * (second or self.effort > 1)
        for step in (
            [self.redraw] * (size <= _SMALL or self.effort % 3 == 2) + [self.repack] + steps
        ):
            step()

    def repack(self) -> None:
        """Pack whole trips into each vehicle's days, and search for their order."""
        for part in self._blocking():
            if not part.is_small or any(family.branching for family in part.families):
                continue
            group, clock = (
                self.search.group(part.families, {}),
                self.clock.within(6 + 2 * self.seconds),
            )
            horizon = self.target
            while self.is_open and clock.left and horizon < self.search.makespan:
                flows, impossible = group.allocate_by_unit(
                    horizon, self.clock.within(1 + self.seconds)
                )
                if impossible:
                    self.prover.prove(horizon + 1)
                if flows is None:
                    horizon += 1
                    continue
                latest = self.search.makespan - 1
                self.search.keep(part, group.sequence(flows, horizon, latest, self.clock.within(5)))
                if part.best(self.target) is not None:
                    break

    def rebuild(self, dive: bool) -> None:
        """Follow the timetable's linear program: by the list scheduler, then by whole numbers."""
        for part in self._blocking():
            if not part.is_small or not self.is_open:
                continue
            group, flows, lower = self.search.group(part.families, {}), None, -1
            while flows is None and self.is_open and lower < (lower := self.prover.lower):
                horizon = min(self.target + self.effort // 2 % 2, self.search.makespan - 1)
                if (flows := group.allocate_by_day(horizon, self.clock)) is None:
                    self.raise_bound(part.families, lower, patient=True)
            if flows is None:
                continue
            makespan, clock = self.search.makespan, self.clock.within(14 + 3 * self.seconds)
            self.search.keep(part, group.schedule(flows, horizon, makespan - 1, clock))
            if self.is_open and extent(part.families, horizon, only=flows.budget) <= _SMALL:
                found = group.rebuild(flows, horizon, makespan, clock, dive)
                self.search.keep(part, found)
                if found and finish_of(found) <= self.search.makespan:
                    part.working = found

    def redraw(self) -> None:
        """Allocate and dispatch small parts from scratch."""
        for part in self._blocking():
            for attempt in range(2 if part.is_small else 0):
                if self.is_open and part.best(horizon := self.target) is None:
                    group = self.search.group(part.families, {})
                    jobs = group.allocate(horizon, self.prices(attempt), self.clock.share(0.3))
                    schedules = group.schedule(jobs, horizon, self.search.makespan, self.clock)
                    self.search.keep(part, schedules)
                    if len(schedules) == len(part.families) and self.effort % 3 == 2:
                        part.working = schedules  # A fresh start, in case the old one is stuck.

    def squeeze(self) -> None:
        """Bring the last family forward, again and again, with as few others as it takes."""
        while self.is_open:
            makespan = self.search.makespan
            parts = [part for part in self.search.parts if part.best(makespan - 1) is None]
            if not parts or not all(self._squeeze(part, makespan) for part in parts):
                return
            if self.search.makespan == makespan:
                return

    def decide(self) -> None:
        """Solve whole timetables at the bound: either a plan or a better bound comes of it."""
        while self.is_open:
            horizon = self.target
            for part in self._blocking():
                self.raise_bound(part.families if part.is_small else (), horizon)
                if self.prover.lower > horizon or not self.is_open:
                    break
                if (days := extent(part.families, horizon)) <= _SMALL << min(self.effort // 2, 10):
                    clock = self.clock.within(max(2 * self.seconds, 8.0 if days <= _TINY else 3.0))
                    self.search.keep(part, self.solve(part, part.families, {}, horizon, clock))
                if self.prover.lower > horizon:
                    break
            else:
                return

    def prove(self) -> None:
        """Put all the effort into the bound."""
        for part in self._blocking():
            self.raise_bound(part.families, self.prover.lower, patient=True)
        self.clock = self.clock.share(0.4)
        self.decide()

    def _blocking(self) -> list[Part]:
        return [part for part in self.search.parts if part.best(self.target) is None]

    def _squeeze(self, part: Part, makespan: int) -> bool:
        if sum(p.fits(makespan) for p in part.working.values()) < len(part.families):
            part.working = part.best(makespan) or {}
        # Bringing one family forward may hold another back, so this could go on for ever.
        for _ in range(3 * len(part.families)):
            late = [f for f, schedule in part.working.items() if schedule.finish == makespan]
            if not late:
                self.search.keep(part, part.working)
                return True
            if not self._hasten(part, self.random.choice(late), makespan):
                break
        return False

    def _hasten(self, part: Part, family: Family, makespan: int) -> bool:
        """Whether the family now ends before `makespan`."""
        groups = []
        for members in part.neighbourhoods(family, part.working, self.random):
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
        # A family is seldom helped alone where allocating it anew was no help.
        groups = groups[-1:] if part.is_small else groups[1:] or groups
        lower, patience = self.prover.lower, 3 + 4 * self.effort
        for group in groups[: 2 + self.effort]:
            group.keep(part.working)
            schedules = group.hasten(makespan, lower, patience, self.clock.within(2 * self.seconds))
            if self._take(part, schedules, family, makespan):
                return True
            if self.effort and not part.is_small:
                self._refute(group.families, self.clock.within(self.seconds))
        return False

    @staticmethod
    def _take(part: Part, schedules: Schedules, family: Family, makespan: int) -> bool:
        """Work on with `schedules`, and say whether the family now ends before `makespan`."""
        if schedules and all(
            schedule.expires >= finish_of(schedules) for schedule in schedules.values()
        ):
            part.working = part.working | schedules
        return part.working[family].finish < makespan

    def _refute(self, members: Sequence[Family], clock: Clock) -> None:
        if extent(members, self.prover.lower) <= _SMALL:
            self.prover.refutes(proofs.timetable_whole, members, self.prover.lower, clock)
