"""Starting every step as early as its stock, line and vehicle allow. No solver, any size."""

from collections import defaultdict
from decimal import Decimal
from heapq import heappop, heappush

from dairyplan.model.network.elements import Need, Store, Use
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.replay import replay
from dairyplan.model.network.schedule import Booking, Schedules, finish_of
from dairyplan.model.quantity import GRAM


def shift_left(schedules: Schedules) -> Schedules:
    """The same lots in the same order, none later.

    Each step takes the oldest stock, so what it had is there no later than before. A component
    with limits on stock, use-by times or any shared hours, trips or rooms stays as it is.
    """
    free = {
        component: schedule
        for component, schedule in schedules.items()
        if component.is_linear
        and not (component.limited or component.perishable or component.mixed)
    }
    taken = Occupancy(
        schedule for component, schedule in schedules.items() if component not in free
    )
    stock: dict[Store, list[tuple[int, Decimal]]] = defaultdict(list)
    last: dict[Use, int] = {}
    moved: dict[Booking | Need, list[Booking]] = defaultdict(list)
    for lot in (lot for component in free for lot in component.supplies):
        heappush(stock[lot.store], (lot.at, lot.tonnes))
    events: list[tuple[int, Booking | Need]] = [(o.due or 0, o) for f in free for o in f.orders]
    events += [(booking.day, booking) for each in free.values() for booking in each.bookings]
    for _, event in sorted(events, key=lambda pair: pair[0]):
        if isinstance(event, Need):
            _take(stock[event.store], event.tonnes)
            continue
        (task, use), tonnes = (event.mode.task, event.mode.use), event.tonnes
        day = max((_take(stock[store], tonnes * ratio) for store, ratio in task.inputs), default=0)
        if use is not None:
            first = taken.first_idle(use, max(day, last.get(use, 0)))
            day = last[use] = event.day if first is None else min(first, event.day)
            taken.book(use, day)
        moved[event].append(event._replace(day=min(day, event.day)))
        for output in task.outputs:
            heappush(stock[output.store], (day + output.ready, tonnes * output.ratio))
    end = finish_of(schedules)
    return schedules | {
        component: replay(component, [moved[booking].pop() for booking in schedule.bookings], end)
        for component, schedule in free.items()
    }


def _take(lots: list[tuple[int, Decimal]], tonnes: Decimal) -> int:
    """When the oldest `tonnes` are all there."""
    day = 0
    while lots and tonnes > GRAM:
        day, there = heappop(lots)
        tonnes -= there
    if tonnes < 0:
        heappush(lots, (day, -tonnes))
    return day
