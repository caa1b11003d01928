"""When lines and vehicles are closed."""

from collections.abc import Sequence
from decimal import Decimal
from math import ceil

from dairyplan.model.instance import Closure, Instance
from dairyplan.validate.flow.operations import Operation, Resource

_WEEK = 7
_DAYS_SEARCHED = 400


class Calendar:
    """The days on which one line or vehicle is closed."""

    def __init__(self, instance: Instance, resource: Resource) -> None:
        self._instance = instance
        self.closures: Sequence[Closure] = (
            instance.vehicle_closures(resource)
            if isinstance(resource, str)
            else instance.line_closures(*resource)
        )

    def first_closed(self, start: Decimal | int, end: Decimal | int) -> int | None:
        """The first closed day that `[start, end)` overlaps."""
        since, until = int(start), ceil(end)
        days = []
        for closure in self.closures:
            if closure.start < until and (closure.end is None or since < closure.end):
                first = max(since, closure.start)
                within = range(first, min(until, first + _WEEK))
                days += [day for day in within if self._instance.closes(closure, day)][:1]
        return min(days, default=None)

    def last_opening(self, earliest: int, latest: int, length: int) -> int:
        """The latest start from `earliest` at which a step of this length fits, or `earliest`."""
        start, tried = latest, 0
        while start > earliest and self.first_closed(start, start + length) is not None:
            start, tried = start - 1, tried + 1
            # Between the days on which closures begin or end, every week is like the last.
            if tried == _WEEK:
                edges = (t for c in self.closures for t in (c.start, c.end or 0))
                reach = start + _WEEK + length
                start, tried = min(start, max((t for t in edges if t < reach), default=0)), 0
        return max(start, earliest)

    def next_opening(self, after: int, length: Decimal) -> int | None:
        """The first time from `after` at which a step of this length fits, within about a year."""
        times = range(after, after + _DAYS_SEARCHED)
        return next((t for t in times if self.first_closed(t, t + length) is None), None)


class Calendars(dict[Resource, Calendar]):
    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    def of(self, operation: Operation) -> Calendar | None:
        """None if nothing is ever closed to the step. On a shared line it goes by its product."""
        resource, step = operation.resource, operation.step
        if resource is None or not self._instance.closed:
            return None
        key = resource if isinstance(resource, str) else (step.site, step.product)
        if key not in self:
            self[key] = Calendar(self._instance, key)
        return self[key] if self[key].closures else None
