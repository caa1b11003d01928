"""Mending a schedule that breaks a capacity, a wait or a due day, near where it does so."""

from collections import Counter
from collections.abc import Mapping, Sequence
from random import Random

from dairyplan.model.network.elements import Resource
from dairyplan.model.network.schedule import Booking, Slot
from dairyplan.planners.exact.models.program import Answer, Clock, Term, times
from dairyplan.planners.exact.models.time_indexed import TimeIndexed
from dairyplan.planners.exact.search.fix_and_optimise import FixAndOptimise

_REACHES = (1, 2, 4, 6, 8, 12, 20)
"""Days on either side of a fault in which trips may change, in one attempt after another."""
_NOTHING = 1e-6
_FULL = 0.6


def keep_busiest(model: TimeIndexed, slots: Mapping[Slot, int], clock: Clock) -> None:
    """Hold the fullest fleets of a finished model to `slots`, as many as leave a solution.

    Those are hard to pack, and the others can make way wherever stock may not wait or pile up.
    """
    days: Counter[Resource] = Counter()
    first: dict[Resource, int] = {}
    for (use, day), count in slots.items():
        if use.resource.shared:
            days[use.resource] += count * use.busy
            first[use.resource] = min(day, first.get(use.resource, day))
    end, program = max((day for _, day in slots), default=0) + 1, model.program
    load = {r: days[r] / len(r.units) / (end - first[r]) for r in days}
    busiest = sorted((r for r in load if load[r] > _FULL), key=lambda r: -days[r] * load[r])
    most = {column: program.upper[column] for column in model.units.values()}
    while True:
        for slot, column in model.units.items():
            held = slot[0].resource in busiest
            program.bound(column, 0, slots.get(slot, 0) if held else most[column])
        if not busiest or program.relax(clock).optimal:
            return
        del busiest[len(busiest) * 2 // 3 :]


def repair(model: TimeIndexed, bookings: Sequence[Booking], clock: Clock, random: Random) -> Answer:
    """A solution of an unfinished model that keeps most of these runs and trips."""
    dated = [(column, model.horizon) for column, _ in model.demand_slacks()]
    dated += [(column, order.due or 0) for column, order in model.order_slacks()]
    model.close()
    for inventory in model.inventories.values():
        dated += [(column, day) for _, column, day in inventory.stretch(daily=True)]
    faults: list[Term] = [(column, 1) for column, _ in dated]
    program, is_priced = model.finish(), model.criteria.counts_units
    terms = model.value(model.criteria.order[0])[0] if is_priced else model.busy_days
    program.minimise([*faults, *times(terms, 1e-3 / max((float(f) for _, f in terms), default=1))])
    search = FixAndOptimise(model, random, cuts=not model.lines)
    search.start_from(bookings)
    reach, free = 0, list[Slot]()
    while reach < len(_REACHES) and clock.left:
        before = search.best.objective
        search.solve(free, clock.share(0.5), 1e-2, nodes=100 * (1 + reach))
        if (values := search.best.values) is None:
            break
        if not (days := sorted(day for column, day in dated if values[column] > _NOTHING)):
            return search.best
        reach += search.best.objective > before - 1e-2
        width = _REACHES[min(reach, len(_REACHES) - 1)]
        # What can no longer go near the first faults needs some other day: after the last step.
        last = max((day for (_, day), c in model.units.items() if search.current[c]), default=0)
        near = {*(day for day in days if day <= days[0] + 2 * width), last}
        free = [slot for slot in model.units if any(abs(slot[1] - day) <= width for day in near)]
    return Answer()
