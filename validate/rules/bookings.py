"""Lines and vehicles: one step at a time, and none while they are closed."""

from dairyplan.model.text import printable
from dairyplan.validate.flow.calendar import Calendar, Calendars
from dairyplan.validate.flow.operations import Operation, Resource
from dairyplan.validate.rules.findings import PlanFindings
from dairyplan.validate.rules.knock_on import allow_for_effects, stated_end
from dairyplan.validate.wording import noun


def check_bookings(findings: PlanFindings) -> None:
    """The loads of a mixed trip are one booking."""
    bookings, calendars = findings.flow.bookings, Calendars(findings.instance)
    for resource, steps in bookings.items():
        queue = [operation for operation in steps if operation.lead == operation.position]
        _check_overlaps(findings, resource, queue, bookings)
        _check_closures(findings, resource, queue, calendars)


def _check_overlaps(
    findings: PlanFindings,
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
    findings: PlanFindings,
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
        allow_for_effects(findings, operation)
    findings.blame(operation.position, "double-booked", message, f"{fix}.")


def _spare(
    findings: PlanFindings,
    name: str,
    operation: Operation,
    bookings: dict[Resource, list[Operation]],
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


def _check_closures(
    findings: PlanFindings, resource: Resource, queue: list[Operation], calendars: Calendars
) -> None:
    words = findings.words
    for operation in queue:
        if (calendar := calendars.of(operation)) is None:
            continue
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


def _name(findings: PlanFindings, resource: Resource) -> str:
    words = findings.words
    if isinstance(resource, str):
        return words.vehicle(resource)
    if (shared := findings.instance.sites[resource[0]].shared_line(resource[1])) is not None:
        return f"the shared line {printable(shared)} at {words.site(resource[0])}"
    return f"the {words.product(resource[1])} line at {words.site(resource[0])}"
