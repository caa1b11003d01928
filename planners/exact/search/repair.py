"""Mending a schedule that breaks a ceiling, a wait or a due day, near where it does so."""

from collections import Counter
from collections.abc import Mapping

from dairyplan.model.network.elements import Resource
from dairyplan.model.network.schedule import Slot
from dairyplan.planners.exact.models.program import Answer, Clock, Term
from dairyplan.planners.exact.models.time_indexed import TimeIndexed

_REACHES = (2, 4, 6, 8, 12, 20)
"""Days on either side of a fault in which trips may change, in one attempt after another."""
_NOTHING = 1e-6
_FULL = 0.6


def keep_busiest(model: TimeIndexed, slots: Mapping[Slot, int], clock: Clock) -> None:
    """Hold the fullest fleets of a finished timetable to `slots`, as many as leave a solution.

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


def repair(model: TimeIndexed, slots: Mapping[Slot, int], clock: Clock) -> Answer:
    """A solution of an unfinished timetable that keeps most of the trips among `slots`."""
    program = model.program
    dated = [(column, model.horizon) for column, _ in model.demand_slacks()]
    dated += [(column, order.due or 0) for column, order in model.order_slacks()]
    model.close()
    for inventory in model.inventories.values():
        dated += [(column, day) for _, column, day in inventory.stretch(daily=True)]
    faults: list[Term] = [(c, 1) for c, _ in dated]
    model.finish().minimise([*faults, *((column, 1e-3) for column, _ in model.trips)])
    current = model.start(slots)
    wholes = [(day, column, program.upper[column]) for (_, day), column in model.units.items()]
    days: list[int] = []
    for reach in (0, *_REACHES):
        for day, column, most in wholes:
            free = any(abs(day - fault) <= reach for fault in days)
            program.bound(column, *((0, most) if free else (current[column], current[column])))
        answer = program.solve(clock.share(0.5), slack=0.05, nodes=20, start=current)
        if (values := answer.values) is None:
            break
        current = {column: round(values[column]) for column in current}
        days = [day for column, day in dated if values[column] > _NOTHING]
        if not days:
            return answer
        # What can no longer go near the fault needs some other day: after the last trip.
        days.append(max((day for day, column, _ in wholes if current[column]), default=0))
    return Answer()
