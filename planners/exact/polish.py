"""With the makespan settled: least leftover, then few trips."""

from collections.abc import Sequence
from math import ceil

from dairyplan.planners.exact.allocation import Taste
from dairyplan.planners.exact.network import Family
from dairyplan.planners.exact.part import Part, Pieces, cost_of
from dairyplan.planners.exact.program import Clock
from dairyplan.planners.exact.search import Search
from dairyplan.planners.exact.totals import Totals
from dairyplan.planners.exact.windows import Scope

_ROUNDING = 2e-3
"""Tonnes that a family may lose to short decimals and still count as having least leftover."""
_THRIFTY = Taste(leftover=1000, scope=Scope.ALL)


def least_leftover(search: Search, clock: Clock, rounds: int | None = None) -> bool:
    """Reduce leftover at the best makespan. True if it is then proven least."""
    horizon = search.makespan
    wasteful = {part: _least_gain(part.families, horizon, clock) for part in search.parts}
    effort = 0
    while wasteful and clock.left and effort != rounds:
        for part, least in list(wasteful.items()):
            if _tidy(search, part, horizon, least, effort, clock):
                del wasteful[part]
        effort += 1
    return not wasteful


def _tidy(
    search: Search, part: Part, horizon: int, least: float, effort: int, clock: Clock
) -> bool:
    def current() -> Pieces:
        return part.best(horizon) or {}

    def done() -> bool:
        return _gain(part.families, current()) <= least + _ROUNDING * len(part.families)

    if done():
        return True
    part.schedule(part.families, {}, horizon, _THRIFTY, 8, clock)
    search.review()
    seconds = 0.5 * 2 ** min(effort, 20)
    for family in part.families:
        if done() or not clock.left:
            break
        alone = _least_gain([family], horizon, clock) + _ROUNDING
        for group in part.neighbourhoods(family, current()):
            if _gain([family], current()) <= alone or len(group) > 2 << effort:
                break
            part.schedule(group, current(), horizon, _THRIFTY, 8, clock)
            if _gain([family], current()) > alone:
                pieces, _ = part.cheapest(group, current(), horizon, clock.within(seconds), True)
                part.add(current() | (pieces or {}))
        search.review()
    if done():
        return True
    pieces, proven = part.cheapest(part.families, current(), horizon, clock.within(seconds), True)
    part.add(current() | (pieces or {}))
    search.review()
    return proven or done()


def _gain(families: Sequence[Family], pieces: Pieces) -> float:
    return float(sum(pieces[family].gain for family in families))


def _least_gain(families: Sequence[Family], horizon: int, clock: Clock) -> float:
    totals = Totals(families, horizon, Scope.ALL)
    totals.program.minimise(totals.gain)
    answer = totals.program.relax(clock)
    return answer.objective if answer.optimal else float("-inf")
