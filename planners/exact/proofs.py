"""Proofs that no plan ends by a given day, from the cheapest to the dearest."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dairyplan.model.network.elements import FOREVER
from dairyplan.model.network.families import Family, components, shared_resources
from dairyplan.model.network.windows import Scope, windows
from dairyplan.planners.exact.models.program import Answer, Clock
from dairyplan.planners.exact.models.timetable import Timetable, affordable, extent
from dairyplan.planners.exact.models.totals import Totals
from dairyplan.planners.schedule.planner import least_horizon

LONGEST = 10**6
"""Days beyond which no search goes."""
_MANY_DAYS = 2500
_MANY_MOVES = 300
_MOST_MOVES = 150_000

Test = Callable[[Sequence[Family], int, int, Clock], float]
"""Given that no makespan is below the third argument: is none at most the second either?

A yes is true, or better the tonnes that would be short.
"""


def totals_relaxed(families: Sequence[Family], horizon: int, lower: int, clock: Clock) -> bool:
    return Totals(families, horizon).program.relax(clock).impossible


def totals_whole(families: Sequence[Family], horizon: int, lower: int, clock: Clock) -> bool:
    totals = Totals(families, horizon, by_unit=True)
    totals.program.minimise((column, use.busy) for use, column in totals.uses)
    return totals.program.solve(clock, first=True).impossible


def shortage(
    families: Sequence[Family], horizon: int, lower: int, clock: Clock
) -> tuple[Timetable, Answer]:
    """The least tonnes of demand that are short at `horizon`, with fractions of trips."""
    table = Timetable(families, horizon, strict=lower, fluid=True)
    short = table.excuses()
    table.finish().minimise((column, 1) for column, _ in short)
    return table, table.program.estimate(clock)


def timetable_relaxed(families: Sequence[Family], horizon: int, lower: int, clock: Clock) -> float:
    if not affordable(families, horizon, clock.longer(2)):
        return False
    if extent(families, horizon) < _MANY_DAYS:
        return (
            Timetable(families, horizon, strict=lower, fluid=True).finish().relax(clock).impossible
        )
    # An interior-point method is trusted with an optimum, but not with a verdict of infeasible.
    table, answer = shortage(families, horizon, lower, clock)
    if answer.impossible:
        return table.program.relax(clock).impossible
    tonnes = sum(float(need.tonnes) for family in families for need in family.demands)
    return answer.optimal and answer.objective > 1e-3 + 1e-6 * tonnes and answer.objective


def timetable_whole(families: Sequence[Family], horizon: int, lower: int, clock: Clock) -> bool:
    if not affordable(families, horizon, clock.share(0.2)):
        return False
    table = Timetable(families, horizon, strict=lower)
    # Any objective would do for a proof; this one steers the solver's cuts best.
    table.finish().minimise(table.busy_days)
    return table.program.solve(clock, first=True, heuristics=False).impossible


def never(families: Sequence[Family], horizon: int, lower: int, clock: Clock) -> bool:
    """Whether the first `horizon` days already rule out every makespan from `lower` up."""
    if not affordable(families, horizon, clock):
        return False
    program = Timetable(families, horizon, strict=lower, open_ended=True).finish()
    return program.relax(clock).impossible or program.solve(clock.share(0.5), first=True).impossible


def _attempt(test: Test, group: Sequence[Family], horizon: int, lower: int) -> object:
    """A proof that has failed is worth no second try, unless waits now bind for longer."""
    waits = any(store.wait is not None for family in group for store in family.stores)
    return test, frozenset(group), horizon, lower * waits


@dataclass
class Prover:
    """A lower bound on the makespan of some families, which only ever rises."""

    families: Sequence[Family]
    lower: int = 0
    upper: int = LONGEST
    """A makespan known to be possible, where there is one."""
    report: Callable[[int], None] = lambda bound: None
    share: float = 0.35
    """Of the time, for proofs that are tried on the way and come to nothing."""

    def __post_init__(self) -> None:
        moves = {family: windows(family, FOREVER, Scope.NEEDED) for family in self.families}
        self.hopeless: tuple[Sequence[Family], int] | None = None
        """Families that have no plan of any length, and the horizon that shows it."""
        self._started = time.monotonic()
        self._wasted = 0.0
        self._alone: dict[Family, int] = {}
        self._failed: set[object] = set()
        self.sizes = {family: len(found) for family, found in moves.items()}
        self.parts = components(
            {family: shared_resources(found) for family, found in moves.items()}
        )
        self.parts.sort(key=lambda part: -least_horizon(part))
        self.prove(least_horizon(self.families))

    def prove(self, bound: int) -> None:
        if bound > self.lower:
            self.lower = bound
            self.report(bound)

    def of(self, families: Sequence[Family]) -> "Prover":
        """A prover for some of the families, whose proofs count here too."""
        prover = Prover(families, self.lower, report=self.prove, share=self.share)
        prover._failed = self._failed
        return prover

    def alone(self, family: Family) -> int:
        """A quick estimate of the days that a family would need with all resources to itself."""
        if family not in self._alone:
            own = Prover([family], self.lower // 2)
            own.climb(totals_relaxed, [family], self.lower, Clock.after(1))
            self._alone[family] = own.lower
        return self._alone[family]

    def start(self, clock: Clock) -> None:
        """The quick bound, from linear programs without days."""
        if sum(self.sizes.values()) > _MANY_MOVES:
            self.by_family(totals_relaxed, clock.share(0.5))
        self.by_part(totals_relaxed, clock)

    def climb(
        self,
        test: Test,
        group: Sequence[Family],
        upper: int,
        clock: Clock,
        guess: int | None = None,
    ) -> None:
        """Raise the bound as far as `test` can, but not above `upper`: gallop, then bisect."""
        lower, step = self.lower, 1
        last = (0, 0.0)
        while lower < upper and clock.left and self.hopeless is None:
            horizon = min(lower + step - 1, (lower + upper) // 2 if upper < LONGEST else upper - 1)
            horizon, guess = horizon if guess is None else max(lower, min(guess, upper - 1)), None
            if (key := _attempt(test, group, horizon, lower)) in self._failed:
                upper = horizon
            elif short := test(group, horizon, lower, clock):
                lower, step = horizon + 1, step * 2
                if upper < LONGEST:
                    self.prove(lower)
                if short < last[1]:
                    # The last day on which some is short, if the shortage goes on falling so.
                    guess = horizon + int(short * (horizon - last[0]) / (last[1] - short) - 1e-6)
                last = horizon, short
            else:
                upper = horizon
                if clock.left:
                    self._failed.add(key)
        if lower >= LONGEST:
            self.despair(group, self.lower, clock)
        if self.hopeless is None:
            self.prove(lower)

    def refutes(self, test: Test, group: Sequence[Family], horizon: int, clock: Clock) -> bool:
        """Try a proof, unless it has been tried to the end or proofs have had their share."""
        key, now = _attempt(test, group, horizon, self.lower), time.monotonic()
        if key in self._failed or self._wasted > 0.3 + self.share * (now - self._started):
            return False
        if test(group, horizon, self.lower, clock):
            self.prove(horizon + 1)
            return True
        self._wasted += time.monotonic() - now
        if clock.left:
            self._failed.add(key)
        return False

    def concede(self, test: Test, group: Sequence[Family], horizon: int) -> None:
        """Spare a proof that is known to fail."""
        self._failed.add(_attempt(test, group, horizon, self.lower))

    def despair(self, part: Sequence[Family], horizon: int, clock: Clock) -> None:
        """Look for proof that a part, or one of its families, has no plan at all."""
        for group in [[family] for family in part if len(part) > 1] + [list(part)]:
            events = [order.due or 0 for family in group for order in family.orders]
            events += [lot.at for family in group for lot in family.supplies]
            uses = (use for family in group for task in family.tasks for use in task.uses)
            events += [use.calendar.ends(use.busy) or 0 for use in uses]
            days = max([horizon, *events])
            while days and not affordable(group, days, clock):
                days //= 2
            if (key := _attempt(never, group, days, self.lower)) in self._failed:
                continue
            if never(group, days, self.lower, clock):
                self.hopeless = (group, days)
                return
            self._failed.update([key] if clock.left else ())

    def by_family(self, test: Test, clock: Clock) -> None:
        """As if each family had the vehicles to itself."""
        for family in sorted(self.families, key=lambda f: least_horizon([f]), reverse=True):
            self.climb(test, [family], self.upper, clock)

    def by_part(self, test: Test, clock: Clock) -> None:
        for part in self.parts:
            if sum(self.sizes[family] for family in part) <= min(_MOST_MOVES, 20_000 * clock.left):
                self.climb(test, part, self.upper, clock)
