"""Which lines and vehicles are taken on which days."""

from collections import defaultdict
from collections.abc import Iterable

from dairyplan.model.network.elements import Resource, Use
from dairyplan.model.network.schedule import Schedule, Schedules


class Occupancy:
    """Units are counted, and named only when a plan is written."""

    def __init__(self, schedules: Iterable[Schedule] = ()) -> None:
        self.taken: dict[Resource, dict[int, int]] = defaultdict(dict)
        for schedule in schedules:
            self.add(schedule)

    def copy(self) -> "Occupancy":
        copy = Occupancy()
        copy.taken.update((resource, dict(days)) for resource, days in self.taken.items())
        return copy

    def add(self, schedule: Schedule, sign: int = 1) -> None:
        for resource, days in schedule.busy.items():
            taken = self.taken[resource]
            for day, count in days.items():
                taken[day] = taken.get(day, 0) + sign * count

    def admits(self, schedule: Schedule) -> bool:
        return all(
            self.free(resource, day) >= count
            for resource, days in schedule.busy.items()
            for day, count in days.items()
        )

    def is_overbooked(self, schedule: Schedule) -> bool:
        """Whether more units are taken than there are, on a day when the schedule takes one."""
        return any(self.free(r, day) < 0 for r, days in schedule.busy.items() for day in days)

    def free(self, resource: Resource, day: int) -> int:
        return len(resource.units) - self.taken[resource].get(day, 0)

    def idle(self, use: Use, day: int) -> int:
        """How many units could start `use` on `day`."""
        taken, most = self.taken[use.resource], 0
        for held in range(day, day + use.busy):
            if (count := taken.get(held, 0)) > most:
                most = count
        idle = len(use.resource.units) - most
        return idle if idle > 0 and use.calendar.is_open(day, use.busy) else 0

    def book(self, use: Use, day: int, count: int = 1) -> None:
        taken = self.taken[use.resource]
        for held in range(day, day + use.busy):
            taken[held] = taken.get(held, 0) + count

    def first_idle(self, use: Use, day: int) -> int | None:
        """The first day from `day` on which a unit could start `use`; None if there is none."""
        start = use.calendar.next_open(day, use.busy)
        while start is not None and not self.idle(use, start):
            start = use.calendar.next_open(start + 1, use.busy)
        return start


def without_clashes(schedules: Schedules) -> Schedules:
    """Each schedule in turn, if there are still units for it."""
    kept: Schedules = {}
    taken = Occupancy()
    for component, schedule in schedules.items():
        if taken.admits(schedule):
            kept[component] = schedule
            taken.add(schedule)
    return kept
