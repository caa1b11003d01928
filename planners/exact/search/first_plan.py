"""One round of the search for any plan at all, or for proof that there is none."""

from math import inf

from dairyplan.model.network.components import Component
from dairyplan.model.network.occupancy import without_clashes
from dairyplan.model.network.schedule import Schedules
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.models.time_indexed import extent
from dairyplan.planners.exact.search.allocation import Prices
from dairyplan.planners.exact.search.part import Part
from dairyplan.planners.exact.search.round import SMALL, Round
from dairyplan.planners.schedule.planner import is_plain


class FirstPlan(Round):
    def run(self) -> None:
        """Try the bound for as long as it rises, then horizons ever further from it."""
        prover = self.prover
        # In a large part a plan right at the bound is too much to hope for. Under limits on
        # waiting it may be the only one, so every other round tries it where components are few.
        most = inf if self.effort % 2 else SMALL
        parts = self.search.parts
        small = all(p.is_small and extent(p.components, self.target) <= most for p in parts)
        extra = 0 if small else 3 + prover.lower // 3
        while self.is_open and self.search.best is None:
            horizon = self.target + extra
            for part in self.search.parts:
                if part.best(horizon) is None and not self._fit(part, horizon):
                    prover.despair(part.components, horizon, self.clock.within(2 * self.seconds))
                    break
            if prover.lower <= horizon:
                if horizon >= self.search.goal.last_due and not any(
                    component.demands or component.restless for component in prover.components
                ):
                    return  # Days after the last order are of no use.
                extra = max(2 * extra, 1 + horizon // 20)
                if extra > (prover.lower + 10) << min(self.effort, 10):
                    return

    def _fit(self, part: Part, horizon: int) -> bool:
        """Build a solution that ends by `horizon` from schedules that do, a component at a time."""
        draft = part.nearest(horizon) if self.random.random() < 0.7 or not part.is_small else {}
        if not draft:
            group = self.search.group(part.components, {})
            jobs = group.allocate(horizon, self.prices(0), self.clock.share(0.5))
            schedules = group.schedule(jobs, horizon, proofs.LONGEST, self.clock)
            self.search.keep(part, schedules)
            draft = {
                component: schedule
                for component, schedule in schedules.items()
                if schedule.fits(horizon)
            }
        return not self._complete(part, draft, {}, horizon, any_will_do=True)

    def around(self, part: Part, hard: Schedules, horizon: int) -> list[Component]:
        """Fit a part's other components around these. Returns one that would not fit, if any."""
        others = {f: s for f, s in part.nearest(horizon).items() if f not in hard}
        return self._complete(part, without_clashes(hard | others), dict(hard), horizon)

    def _complete(
        self, part: Part, draft: Schedules, hard: Schedules, horizon: int, any_will_do: bool = False
    ) -> list[Component]:
        while missing := [component for component in part.components if component not in draft]:
            if self.search.best is None:
                part.working = draft
            elif any_will_do:
                return []
            component = self.random.choice(missing)
            mended = {} if part.is_small else self._slip_in(component, draft, horizon)
            if not mended:
                # In a large part the hard components get first choice, and the others make way.
                mended = self._mend(part, component, draft if part.is_small else hard, horizon)
                hard |= mended
            if not mended:
                return [component]
            firm = hard | mended
            draft = without_clashes(firm | {f: s for f, s in draft.items() if f not in firm})
        self.search.keep(part, draft)
        return []

    def _slip_in(self, component: Component, draft: Schedules, horizon: int) -> Schedules:
        group = self.search.group([component], draft)
        jobs = group.allocate(horizon, Prices(), self.clock)
        schedules = group.schedule(jobs, horizon, horizon, self.clock)
        if jobs and not schedules and not component.branching:
            if not is_plain(component):
                schedules = group.insert(jobs, horizon, self.clock)
            if not schedules and not group.is_on_time:
                schedules = group.sequence(jobs, horizon, horizon, self.clock.within(0.5))
        return schedules or group.repair(horizon, self.clock.within(self.seconds))

    def _mend(self, part: Part, component: Component, draft: Schedules, horizon: int) -> Schedules:
        for members in part.neighbourhoods(component, draft, self.random):
            if part.is_small or len(members) > 2:
                self.raise_bound(members, horizon)
            if (
                self.prover.lower > horizon
                or not self.is_open
                or len(members) > (5 + 3 * self.effort if self.search.best is None else 1)
            ):
                break
            group = self.search.group(members, draft)
            jobs = group.allocate(horizon, self.prices(1), self.clock)
            schedules = group.schedule(jobs, horizon, horizon, self.clock)
            if len(schedules) < len(members):
                schedules = group.repair(horizon, self.clock.within(8 + self.seconds))
            if len(schedules) < len(members):
                seconds = self.seconds * (4 if len(members) == len(part.components) else 1)
                schedules = self.solve(part, members, draft, horizon, self.clock.within(seconds))
            if schedules:
                return schedules
        return {}
