"""Lines with hours: the setups that their runs change, and the diary of one such line."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache, cached_property, partial
from itertools import pairwise, permutations

from dairyplan.model.instance import Instance, Line
from dairyplan.model.quantity import ZERO

_INSTANT = Decimal("1e-12")
"""Hours that a quotient's rounding may add."""


class Setups:
    """A line's hours for each day, and the changeovers between its products."""

    def __init__(self, instance: Instance, site: str, line: Line) -> None:
        self.site, self.name, self.first, self.makes = site, line.id, line.set_up_for, line.makes
        self.hours = cache(partial(instance.line_hours, site, line.id))
        self._most = line.most_hours
        self.changeover = cache(line.changeover)
        """The hours and the cost from one product, or None, to another."""
        pairs = permutations(dict.fromkeys([*line.makes, line.set_up_for]), 2)
        changeovers = [self.changeover(one, other) for one, other in pairs if other is not None]
        self.takes_hours = any(hours for hours, _ in changeovers)
        self.has_costs = any(cost for _, cost in changeovers)

    @property
    def is_discrete(self) -> bool:
        """Whether a day has room for one run only, and each product's runs have one size."""
        makes = self.makes.values()
        hours = [making.setup_hours + making.least / making.rate for making in makes]
        is_full = (
            m.batch and h + m.batch / m.rate > self._most for m, h in zip(makes, hours, strict=True)
        )
        return 2 * min(hours) > self._most and all(is_full)

    @cached_property
    def has_shortcuts(self) -> bool:
        """Whether a run that nobody needs could make a changeover cheaper, or split it up."""
        for before in (*self.makes, self.first):
            for between, after in permutations(self.makes, 2):
                hours, cost = self.changeover(before, after)
                one, two = self.changeover(before, between), self.changeover(between, after)
                if before != between and (max(one[0], two[0]) < hours or one[1] + two[1] < cost):
                    return True
        return False


class Diary:
    """One line's runs by day, each day's in their order.

    Only a day's first changeover can be done earlier: on an idle day, or after the run before.
    """

    def __init__(self, line: Setups) -> None:
        self.line = line
        self.days: list[int] = []
        self.runs: dict[int, Sequence[str]] = {}
        self._tonnes: dict[tuple[int, str], Decimal] = {}
        self._work: dict[int, Decimal] = {}

    def set(self, day: int, runs: Sequence[str]) -> None:
        """Give a day its order of runs."""
        if day not in self.runs:
            insort(self.days, day)
        self.runs[day] = runs
        self._work.pop(day, None)
        if not runs:
            self.days.remove(day)
            del self.runs[day]

    def fill(self, day: int, product: str, tonnes: Decimal) -> None:
        self._tonnes[day, product] = self._tonnes.get((day, product), ZERO) + tonnes
        self._work.pop(day, None)

    @property
    def cost(self) -> Decimal:
        products = (self.line.first, *(p for day in self.days for p in self.runs[day]))
        return sum((self.line.changeover(a, b or "")[1] for a, b in pairwise(products)), ZERO)

    @property
    def fits(self) -> bool:
        return all(self.spare(day) >= -_INSTANT for day in self.days)

    def spare(self, day: int) -> Decimal:
        """Hours left on a day with runs, if the other days do all the changing that they can."""
        return self._room(day) - self._own(day) - self._for_next(day)

    def places(self, day: int, product: str) -> Iterator[tuple[Decimal, Decimal, list[str]]]:
        """For each place of a new run: the cost that it adds, the hours left, and the order."""
        runs, changeover = self.runs.get(day, ()), self.line.changeover
        following = self.next(day)
        around = [self.before(day), *runs, None if following is None else self.runs[following][0]]
        for place, (before, after) in enumerate(pairwise(around)):
            cost = changeover(before, product)[1]
            if after is not None:
                cost += changeover(product, after)[1] - changeover(before, after)[1]
            self.set(day, order := [*runs[:place], product, *runs[place:]])
            spare = self.spare(day)
            self.set(day, runs)
            yield cost, spare, order

    def previous(self, day: int) -> int | None:
        place = bisect_left(self.days, day)
        return self.days[place - 1] if place else None

    def next(self, day: int) -> int | None:
        place = bisect_right(self.days, day)
        return self.days[place] if place < len(self.days) else None

    def before(self, day: int) -> str | None:
        """What the line made last."""
        previous = self.previous(day)
        return self.line.first if previous is None else self.runs[previous][-1]

    def opening(self, day: int) -> Decimal:
        """Hours of the day's first changeover."""
        return self.line.changeover(self.before(day), self.runs[day][0])[0]

    def idle_day(self, day: int) -> int | None:
        """One since the run before, with the hours for the day's first changeover."""
        previous, hours = self.previous(day), self.opening(day)
        days = range(day - 1, -1 if previous is None else previous, -1)
        return next((idle for idle in days if self.line.hours(idle) >= hours), None)

    def changed_on(self, day: int) -> int:
        """A day on which the day's first changeover can be done."""
        if not self.opening(day) or self._own(day):
            return day
        idle = self.idle_day(day)
        return (self.previous(day) or 0) if idle is None else idle

    def changing(self, day: int) -> Decimal:
        """Hours of the changeovers between the day's runs."""
        return sum((self.line.changeover(*pair)[0] for pair in pairwise(self.runs[day])), ZERO)

    def _room(self, day: int) -> Decimal:
        if day not in self._work:
            makes, tonnes = self.line.makes, self._tonnes
            runs = ((makes[p], tonnes.get((day, p), ZERO)) for p in self.runs[day])
            self._work[day] = sum((m.setup_hours + q / m.rate for m, q in runs), self.changing(day))
        return self.line.hours(day) - self._work[day]

    def _unplaced(self, day: int | None) -> Decimal:
        """Hours of a first changeover for which there is no idle day."""
        hours = ZERO if day is None else self.opening(day)
        return hours if day is not None and hours and self.idle_day(day) is None else ZERO

    def _own(self, day: int) -> Decimal:
        """Hours of its first changeover, if no earlier day can do that."""
        if not (hours := self._unplaced(day)) or (previous := self.previous(day)) is None:
            return hours
        room = self._room(previous) - hours + _INSTANT
        fits = room >= 0 and (room >= self.opening(previous) or room >= self._own(previous))
        return ZERO if fits else hours

    def _for_next(self, day: int) -> Decimal:
        """Hours of the next day's first changeover, if that day cannot do it."""
        if (following := self.next(day)) is None or not (hours := self._unplaced(following)):
            return ZERO
        room, later = self._room(following) - hours + _INSTANT, self._unplaced(self.next(following))
        return ZERO if room >= 0 and (room >= later or room >= self._for_next(following)) else hours
