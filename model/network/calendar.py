"""The days on which a line or a vehicle may work."""

from collections.abc import Callable, Sequence

from dairyplan.model.instance import Closure, Instance

_WEEK = 7
_FAR = 4000


class Calendar:
    """Days before time 0 are open, so that a backward schedule may spill over."""

    def __init__(
        self,
        instance: Instance,
        closures: Sequence[Closure] = (),
        is_closed: Callable[[int], bool] | None = None,
    ) -> None:
        """`is_closed` overrules the closures, which then only say when its weeks change."""
        self._closes = is_closed or (lambda day: any(instance.closes(c, day) for c in closures))
        self.has_closures = bool(closures or is_closed)
        self._closed: dict[int, bool] = {}
        # Between two of these days, every week is like the one before.
        self._changes = sorted({c.start for c in closures} | {c.end or 0 for c in closures})
        self.steady_from = max(self._changes, default=0)
        """From this day on every week is the same."""

    def is_open(self, day: int, length: int = 1) -> bool:
        """Whether `length` days in a row are open, from `day`."""
        return not self.has_closures or not any(map(self._is_closed, range(day, day + length)))

    def next_open(self, day: int, length: int = 1) -> int | None:
        """The first such day from `day` on; None if there is never one."""
        if not self.has_closures:
            return day
        for change in (day, *(later for later in self._changes if later > day)):
            for start in range(change, change + _WEEK):
                if self.is_open(start, length):
                    return start
        return None

    def ends(self, length: int = 1) -> int | None:
        """The time after which work of this length is never possible again, if there is one."""
        if self.next_open(self.steady_from, length) is not None:
            return None
        return next(day for day in self._changes if self.next_open(day, length) is None)

    def open_share(self) -> float:
        """The share of days open in the long run; 1 for something that closes for good."""
        return self.fits(self.steady_from, self.steady_from + _WEEK) / _WEEK or 1.0

    def fits(self, start: int, end: int, length: int = 1) -> int:
        """How many jobs of `length` days fit into `[start, end)`, one after another."""
        if not self.has_closures:
            return max(0, end - start) // length
        steady = max(start, self.steady_from)
        if end > steady + _FAR:
            # An overestimate is enough for the bounds that look this far ahead.
            works = self.next_open(steady, length) is not None
            return self.fits(start, steady + _FAR, length) + works * ((end - steady) // length)
        count = streak = 0
        for day in range(start, end):
            streak = 0 if self._is_closed(day) else streak + 1
            if streak == length:
                count, streak = count + 1, 0
        return count

    def _is_closed(self, day: int) -> bool:
        if day >= self.steady_from:
            day = self.steady_from + (day - self.steady_from) % _WEEK
        if day not in self._closed:
            self._closed[day] = day >= 0 and self._closes(day)
        return self._closed[day]
