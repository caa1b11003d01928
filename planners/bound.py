"""A proven lower bound on the makespan, for judging any planner's plan."""

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import exact
from dairyplan.planners.exact import proofs
from dairyplan.planners.exact.network import Family, families_of
from dairyplan.planners.exact.program import Clock

_WHOLE_SECONDS = 2.0
"""The most time for a proof with whole trips. Where one is short at all it is very short."""


@exact
def lower_bound(instance: Instance, seconds: float) -> int:
    """A makespan that no valid plan is below, proven within about `seconds`.

    Any number bounds an instance that has no plan; the result is then the first plausible one.
    """
    clock = Clock.after(seconds)
    families: list[Family] = []
    reading = clock.share(0.3)
    for family in families_of(instance):
        families.append(family)
        if not reading.left:
            break  # Any of the families bound the whole.
    prover = proofs.Prover(families)
    plain = prover.lower
    if sum(prover.sizes.values()) > 2000:
        prover.by_family(proofs.totals_relaxed, clock.share(0.3))
    prover.by_part(proofs.totals_relaxed, clock)
    if prover.hopeless is not None or prover.lower >= proofs.LONGEST:
        return plain
    # With no plan at all the proofs would go on for ever.
    prover.upper = 4 * prover.lower + 100
    prover.by_part(proofs.totals_whole, clock.share(0.5).within(_WHOLE_SECONDS))
    if len(prover.parts) < len(families) > 6:
        prover.by_family(proofs.timetable_relaxed, clock.share(0.5))
    prover.by_part(proofs.timetable_relaxed, clock)
    prover.by_part(proofs.timetable_whole, clock.within(_WHOLE_SECONDS))
    return prover.lower
