"""Proofs that no plan ends by a given day, from the cheapest to the dearest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from dairyplan.model.network.components import Component, connected, shared_resources
from dairyplan.model.network.elements import FOREVER
from dairyplan.model.network.windows import Scope, windows
from dairyplan.planners.exact.models.aggregate import Aggregate
from dairyplan.planners.exact.models.program import Answer, Clock
from dairyplan.planners.exact.models.time_indexed import TimeIndexed, affordable, extent
from dairyplan.planners.schedule.planner import least_horizon

LONGEST = 10**6
"""Days beyond which no search goes."""
_MANY_DAYS = 2500
_MANY_MOVES = 300
_MOST_MOVES = 150_000

Test = Callable[[Sequence[Component], int, int, Clock], float]
"""Given that no makespan is below the third argument: is none at most the second either?

A yes is true, or better the tonnes that would be short.
"""


def aggregate_relaxed(
    components: Sequence[Component], horizon: int, lower: int, clock: Clock
) -> bool:
    return Aggregate(components, horizon).program.relax(clock).impossible


def aggregate_whole(
    components: Sequence[Component], horizon: int, lower: int, clock: Clock
) -> bool:
    totals = Aggregate(components, horizon, by_unit=True)
    totals.program.minimise((column, use.busy) for use, column in totals.uses)
    return totals.program.solve(clock, first=True).impossible


def shortage(
    components: Sequence[Component], horizon: int, lower: int, clock: Clock
) -> tuple[TimeIndexed, Answer]:
    """The least tonnes of demand that are short at `horizon`, with fractions of trips."""
    model = TimeIndexed(components, horizon, strict=lower, relaxed=True)
    short = model.demand_slacks()
    model.finish().minimise((column, 1) for column, _ in short)
    return model, model.program.estimate(clock)


def time_indexed_relaxed(
    components: Sequence[Component], horizon: int, lower: int, clock: Clock
) -> float:
    if not affordable(components, horizon, clock.longer(2)):
        return False
    if extent(components, horizon) < _MANY_DAYS:
        return (
            TimeIndexed(components, horizon, strict=lower, relaxed=True)
            .finish()
            .relax(clock)
            .impossible
        )
    # An interior-point method is trusted with an optimum, but not with a verdict of infeasible.
    model, answer = shortage(components, horizon, lower, clock)
    if answer.impossible:
        return model.program.relax(clock).impossible
    tonnes = sum(float(need.tonnes) for component in components for need in component.demands)
    return answer.optimal and answer.objective > 1e-3 + 1e-6 * tonnes and answer.objective


def time_indexed_whole(
    components: Sequence[Component], horizon: int, lower: int, clock: Clock
) -> bool:
    if not affordable(components, horizon, clock.share(0.2)):
        return False
    model = TimeIndexed(components, horizon, strict=lower)
    # Any objective would do for a proof; this one steers the solver's cuts best.
    model.finish().minimise(model.busy_days)
    return model.program.solve(clock, first=True, heuristics=False).impossible


def never(components: Sequence[Component], horizon: int, lower: int, clock: Clock) -> bool:
    """Whether the first `horizon` days already rule out every makespan from `lower` up."""
    if not affordable(components, horizon, clock):
        return False
    program = TimeIndexed(components, horizon, strict=lower, open_ended=True).finish()
    return program.relax(clock).impossible or program.solve(clock.share(0.5), first=True).impossible


def _attempt(test: Test, group: Sequence[Component], horizon: int, lower: int) -> object:
    """A proof that has failed is worth no second try, unless waits now bind for longer."""
    waits = any(store.wait is not None for component in group for store in component.stores)
    return test, frozenset(group), horizon, lower * waits


@dataclass
class Prover:
    """A lower bound on the makespan of some components, which only ever rises."""

    components: Sequence[Component]
    lower: int = 0
    upper: int = LONGEST
    """A makespan known to be possible, where there is one."""
    report: Callable[[int], None] = lambda bound: None

    def __post_init__(self) -> None:
        moves = {
            component: windows(component, FOREVER, Scope.NEEDED) for component in self.components
        }
        self.infeasible: tuple[Sequence[Component], int] | None = None
        """Components that have no plan of any length, and the horizon that shows it."""
        self._alone: dict[Component, int] = {}
        self._failed: set[object] = set()
        self.sizes = {component: len(found) for component, found in moves.items()}
        self.parts = connected(
            {component: shared_resources(found) for component, found in moves.items()}
        )
        self.parts.sort(key=lambda part: -least_horizon(part))
        self.prove(least_horizon(self.components))

    def prove(self, bound: int) -> None:
        if bound > self.lower:
            self.lower = bound
            self.report(bound)

    def alone(self, component: Component) -> int:
        """A quick estimate of the days that a component would need with all resources to itself."""
        if component not in self._alone:
            own = Prover([component], self.lower // 2)
            own.climb(aggregate_relaxed, [component], self.lower, Clock.after(1))
            self._alone[component] = own.lower
        return self._alone[component]

    def start(self, clock: Clock) -> None:
        """The quick bound, from linear programs without days."""
        if sum(self.sizes.values()) > _MANY_MOVES:
            self.by_component(aggregate_relaxed, clock.share(0.5))
        self.by_part(aggregate_relaxed, clock)

    def climb(
        self,
        test: Test,
        group: Sequence[Component],
        upper: int,
        clock: Clock,
        guess: int | None = None,
    ) -> None:
        """Raise the bound as far as `test` can, but not above `upper`: gallop, then bisect."""
        lower, step = self.lower, 1
        last = (0, 0.0)
        while lower < upper and clock.left and self.infeasible is None:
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
            self.prove_infeasible(group, self.lower, clock)
        if self.infeasible is None:
            self.prove(lower)

    def concede(self, test: Test, group: Sequence[Component], horizon: int) -> None:
        """Spare a proof that is known to fail."""
        self._failed.add(_attempt(test, group, horizon, self.lower))

    def prove_infeasible(self, part: Sequence[Component], horizon: int, clock: Clock) -> None:
        """Look for proof that a part, or one of its components, has no plan at all."""
        for group in [[component] for component in part if len(part) > 1] + [list(part)]:
            events = [order.due or 0 for component in group for order in component.orders]
            events += [lot.at for component in group for lot in component.supplies]
            uses = (use for component in group for task in component.tasks for use in task.uses)
            events += [use.calendar.ends(use.busy) or 0 for use in uses]
            days = max([horizon, *events])
            while days and not affordable(group, days, clock):
                days //= 2
            if (key := _attempt(never, group, days, self.lower)) in self._failed:
                continue
            if never(group, days, self.lower, clock):
                self.infeasible = (group, days)
                return
            self._failed.update([key] if clock.left else ())

    def by_component(self, test: Test, clock: Clock) -> None:
        """As if each component had the vehicles to itself."""
        for component in sorted(self.components, key=lambda f: least_horizon([f]), reverse=True):
            self.climb(test, [component], self.upper, clock)

    def by_part(self, test: Test, clock: Clock) -> None:
        for part in self.parts:
            if sum(self.sizes[component] for component in part) <= min(
                _MOST_MOVES, 20_000 * clock.left
            ):
                self.climb(test, part, self.upper, clock)
