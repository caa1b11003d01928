"""A proven lower bound on the makespan, for judging any planner's plan."""

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import exact
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.network import Family, families_of
from dairyplan.planners.exact.program import Clock
from dairyplan.planners.exact.timetable import extent
from dairyplan.planners.schedule import construct
from dairyplan.validate.check import check_plan

_WHOLE_SECONDS = 3.0
_WHOLE_EXTENT = 1200
"""Limits on a proof with whole trips. Where one is short at all it is very short."""
_MOVES_A_SECOND = 1000


@exact
def lower_bound(instance: Instance, seconds: float) -> int:
    """A makespan that no valid plan is below, proven within about `seconds`."""
    clock = Clock.after(seconds)
    families: list[Family] = []
    reading = clock.share(0.3)
    for family in families_of(instance):
        families.append(family)
        if not reading.left:
            break  # A bound for some of the families is a bound for all.
    prover = proofs.Prover(families)
    prover.start(clock.share(0.8))
    if prover.hopeless is not None or not clock.left:
        return prover.lower
    prover.upper = _ceiling(instance, prover, clock)
    if len(families) > 6:
        prover.by_family(proofs.timetable_relaxed, clock.share(0.4))
    prover.by_part(proofs.timetable_relaxed, clock.share(0.8))
    prover.by_part(proofs.totals_whole, clock.share(0.3).within(_WHOLE_SECONDS / 3))
    whole = clock.within(_WHOLE_SECONDS)
    for part in prover.parts:
        if whole.left and extent(part, prover.lower) <= _WHOLE_EXTENT:
            prover.climb(proofs.timetable_whole, part, prover.upper, whole)
    return prover.lower


def _ceiling(instance: Instance, prover: proofs.Prover, clock: Clock) -> int:
    """Where to stop proving. A quick plan often shows that the bound cannot rise at all."""
    if sum(prover.sizes.values()) + 5 * prover.lower <= _MOVES_A_SECOND * clock.left:
        plan = construct(instance, clock.left * 0.2, lower_bound=prover.lower)
        if plan is not None:
            return check_plan(instance, plan).makespan
    return 2 * prover.lower + 30
