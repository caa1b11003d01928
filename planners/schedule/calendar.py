"""When a line or a vehicle may work."""

from collections import defaultdict
from collections.abc import Sequence

from dairyplan.model.instance import Closure, Instance

_WEEK = 7


class Calendar:
    """The closures of one line or one vehicle."""

    def __init__(self, instance: Instance, closures: Sequence[Closure]) -> None:
        self._instance = instance
        self._closures = closures
        # Between two of these days, every week is like the one before.
        self._changes = sorted({c.start for c in closures} | {c.end or 0 for c in closures})

    def is_open(self, start: int, days: int) -> bool:
        """Whether no closure overlaps `[start, start + days)`."""
        for closure in self._closures:
            first = max(start, closure.start)
            span = range(first, min(start + days, first + _WEEK))
            if any(self._instance.closes(closure, day) for day in span):
                return False
        return True

    def next_open(self, start: int, days: int) -> int | None:
        """The first time from `start` at which `days` open days begin; None if there is none."""
        if not self._closures:
            return start
        for change in (start, *(day for day in self._changes if day > start)):
            for day in range(change, change + _WEEK):
                if self.is_open(day, days):
                    return day
        return None

    def ends(self, days: int) -> int | None:
        """The time after which work of this length is never possible again, if there is one."""
        if self._changes and self.next_open(self._changes[-1], days) is None:
            return next(day for day in self._changes if self.next_open(day, days) is None)
        return None

    def open_share(self) -> float:
        """The share of days open in the long run; 1 for something that closes for good."""
        last = self._changes[-1] if self._changes else 0
        return sum(self.is_open(day, 1) for day in range(last, last + _WEEK)) / _WEEK or 1.0


class Calendars:
    """Every line's and vehicle's calendar."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.always = Calendar(instance, ())
        self._of_site: dict[str | None, list[Closure]] = defaultdict(list)
        self._of_vehicle: dict[str | None, list[Closure]] = defaultdict(list)
        for closure in instance.closed:
            self._of_site[closure.site].append(closure)
            self._of_vehicle[closure.vehicle].append(closure)

    def line(self, site: str, product: str) -> Calendar:
        closures = [c for c in self._of_site.get(site, ()) if c.product in (None, product)]
        return Calendar(self._instance, closures) if closures else self.always

    def vehicle(self, name: str) -> Calendar:
        closures = self._of_vehicle.get(name)
        return Calendar(self._instance, closures) if closures else self.always
