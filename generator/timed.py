"""The timed initial literals of a problem."""

from collections.abc import Iterator, Sequence

from dairyplan.generator.layout import Row
from dairyplan.generator.rules import Entry, Span, start_windows
from dairyplan.generator.task import Task
from dairyplan.model.quantity import plain

_WORDING = {
    "arrival": "{what} arrive at {site}{when}",
    "order": "{what} are due at {site}{when}",
    "take-room": "{what} need storage at {site}{when}",
    "free-room": "{what} leave storage at {site}{when}",
}


def describe(task: Task, entry: Entry) -> str:
    site, product = entry.node
    return _WORDING[entry.kind].format(
        what=f"{plain(entry.tonnes)} t of {task.instance.products[product].label}",
        site=task.instance.sites[site].label,
        when="" if entry.time is None else f" at time {entry.time}",
    )


def entry_window(task: Task, entry: Entry, fact: str) -> list[str]:
    if entry.time is None:
        return [fact]
    # What comes in is booked at its step's end, and what goes out at its step's start.
    start = entry.time - (task.entry_days if entry.inbound else 0)
    if not entry.binding:
        return [f"(at {plain(start)} {fact})"]
    closes = start + task.grace
    return [fact, f"(at {plain(closes)} (not {fact}))"] if closes > 0 else []


def line_windows(task: Task) -> Iterator[Row]:
    for site, product in task.offer.batches if task.line_windows else ():
        closures = task.instance.line_closures(site, product)
        fact = f"(may-run {task.names.sites[site]} {task.names.products[product]})"
        yield _row(task, fact, start_windows(task.instance, closures, 1, task.calendar_end))


def trip_windows(task: Task) -> Iterator[Row]:
    returning = {route.origin for route in task.returns}
    for vehicle in task.vehicles if task.trip_windows else ():
        name, base = task.names.vehicles[vehicle], task.instance.vehicles[vehicle].base
        closures = task.instance.vehicle_closures(vehicle)
        for route in (route for route in task.routes if route.origin == base):
            if (
                task.offer.trips is not None
                and (vehicle, route.destination) not in task.offer.trips
            ):
                continue
            windows = start_windows(task.instance, closures, route.round_trip, task.calendar_end)
            yield _row(task, f"(may-go {name} {task.names.sites[route.destination]})", windows)
        if base in returning:
            yield Row([f"(may-go {name} {task.names.sites[base]})"])


def _row(task: Task, fact: str, windows: Sequence[Span]) -> Row:
    facts = []
    for first, last in windows:
        if last is None or last + task.grace > first:
            facts.append(f"(at {first} {fact})" if first else fact)
            if last is not None:
                facts.append(f"(at {plain(last + task.grace)} (not {fact}))")
    return Row(facts)
