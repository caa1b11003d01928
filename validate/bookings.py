"""Lines and vehicles: one step at a time, and none while they are closed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from math import ceil
from operator import attrgetter

from dairyplan.model.instance import Closure, Instance
from dairyplan.validate.doubts import doubt_effects, stated_end
from dairyplan.validate.findings import Findings
from dairyplan.validate.operations import Operation, Resource
from dairyplan.validate.wording import noun

_WEEK = 7
_DAYS_SEARCHED = 400


def bookings_of(operations: Iterable[Operation]) -> dict[Resource, list[Operation]]:
    """The steps on each line and vehicle, by start."""
    bookings: dict[Resource, list[Operation]] = defaultdict(list)
    for operation in operations:
        if operation.resource:
            bookings[operation.resource].append(operation)
    for queue in bookings.values():
        queue.sort(key=attrgetter("start"))
    return dict(bookings)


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


def check_bookings(findings: Findings) -> None:
    bookings = bookings_of(findings.operations.values())
    for resource, queue in bookings.items():
        _check_overlaps(findings, resource, queue, bookings)
        if findings.instance.closed:
            _check_closures(findings, resource, queue)


def _check_overlaps(
    findings: Findings,
    resource: Resource,
    queue: list[Operation],
    bookings: dict[Resource, list[Operation]],
) -> None:
    holder = queue[0]
    for operation in queue[1:]:
        if operation.start < holder.free_at:
            if operation.start >= holder.free_at - holder.end + stated_end(holder):
                findings.held_back.append(f"double-booked ({findings.place(operation.position)})")
            else:
                _double_booked(findings, resource, operation, holder, bookings)
        if operation.free_at > holder.free_at:
            holder = operation


def _double_booked(
    findings: Findings,
    resource: Resource,
    operation: Operation,
    holder: Operation,
    bookings: dict[Resource, list[Operation]],
) -> None:
    words = findings.words
    other = findings.place(holder.position)
    back = ", drive back included" if holder.free_at > holder.end else ""
    message = (
        f"{_name(findings, resource)} starts this {noun(operation.step)} at "
        f"{words.time(operation.start)}, but is busy with the one on {other} "
        f"until {words.time(holder.free_at)}{back}."
    )
    fix = f"Start at {words.time(holder.free_at)} or later"
    if isinstance(resource, str) and (spare := _spare(findings, resource, operation, bookings)):
        fix += f", or use {words.vehicle(spare)}, which is free"
    if operation.step == holder.step:
        fix = f"If this is a copy of {other}, remove it. Otherwise s{fix[1:]}"
        doubt_effects(findings, operation)
    findings.blame(operation.position, "double-booked", message, f"{fix}.")


def _spare(
    findings: Findings, name: str, operation: Operation, bookings: dict[Resource, list[Operation]]
) -> str | None:
    """A vehicle of the same type and base with nothing to do during this trip."""
    if findings.is_swamped:
        return None
    instance = findings.instance
    vehicle = instance.vehicles[name]
    start, end = operation.start, operation.free_at
    for number in range(1, instance.sites[vehicle.base].fleet[vehicle.type] + 1):
        other = f"{vehicle.base}-{vehicle.type}-{number}"
        busy = any(o.start < end and start < o.free_at for o in bookings.get(other, ()))
        if not busy and Calendar(instance, other).first_closed(start, end) is None:
            return other
    return None


def _check_closures(findings: Findings, resource: Resource, queue: list[Operation]) -> None:
    calendar, words = Calendar(findings.instance, resource), findings.words
    if not calendar.closures:
        return
    for operation in queue:
        day = calendar.first_closed(operation.start, operation.free_at)
        if day is None:
            continue
        back = ", drive back included" if operation.free_at > operation.end else ""
        message = (
            f"{_name(findings, resource)} is closed for the day that starts at {words.time(day)}, "
            f"but this {noun(operation.step)} needs it from {words.time(operation.start)} "
            f"to {words.time(operation.free_at)}{back}."
        )
        fix = "Use another vehicle" if isinstance(resource, str) else "Make it elsewhere"
        if not findings.is_swamped:
            opening = calendar.next_opening(day + 1, operation.free_at - operation.start)
            if opening is not None:
                fix = f"Start at {words.time(opening)}, when it is open for long enough"
        findings.blame(operation.position, "closed", message, f"{fix}.")


def _name(findings: Findings, resource: Resource) -> str:
    words = findings.words
    if isinstance(resource, str):
        return words.vehicle(resource)
    return f"the {words.product(resource[1])} line at {words.site(resource[0])}"
