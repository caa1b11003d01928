"""The days of the lines with hours: their runs in order, and where each changeover is done."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, partial

from dairyplan.model.instance import Instance, Line
from dairyplan.model.plan import runs_by_day
from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.operations import Operation

_WEEK = 7


@dataclass(slots=True)
class LineTurn:
    """A run, with the changeover that it needs after the product `before`."""

    operation: Operation
    before: str | None
    changeover_hours: Decimal
    changeover_cost: Decimal
    hours: Decimal
    """Of its setup and its running."""
    done_earlier: bool = False
    """Whether its changeover is done on an earlier day."""


@dataclass(slots=True)
class Day:
    site: str
    line: Line
    day: int
    hours: Decimal
    turns: list[LineTurn] = field(default_factory=list)
    prepares: LineTurn | None = None
    """The later run whose changeover is done after this day's own work."""

    @property
    def changing(self) -> Decimal:
        """Hours of changeovers."""
        own = sum((turn.changeover_hours for turn in self.turns if not turn.done_earlier), ZERO)
        return own + (self.prepares.changeover_hours if self.prepares else ZERO)

    @property
    def used(self) -> Decimal:
        return sum((turn.hours for turn in self.turns), self.changing)

    def fits(self, more: Decimal = ZERO, hours: Decimal | None = None) -> bool:
        """Whether there is time for `more` hours. Each run may be a gram too large."""
        rates = (self.line.makes[turn.operation.step.product].rate for turn in self.turns)
        excess = self.used + more - (self.hours if hours is None else hours)
        return excess <= 0 or excess <= sum((GRAM / rate for rate in rates), ZERO)


def line_days(instance: Instance, operations: dict[int, Operation]) -> list[Day]:
    """The days with work, line by line."""
    runs = [op for op in operations.values() if op.line is not None and op.step.start >= 0]
    by_line: dict[tuple[str, str], dict[int, list[Operation]]] = defaultdict(dict)
    for (site, line, day), order in runs_by_day(instance, [run.step for run in runs]).items():
        by_line[site, line][day] = [runs[at] for at in order]
    return [
        day
        for site in instance.sites.values()
        for line in site.lines.values()
        for day in _Diary(instance, site.id, line).days(by_line[site.id, line.id])
    ]


class _Diary:
    def __init__(self, instance: Instance, site: str, line: Line) -> None:
        self._site, self._line = site, line
        self._hours = cache(partial(instance.line_hours, site, line.id))
        closures = instance.hour_closures(site, line.id)
        self._edges = sorted({t for c in closures for t in (c.start, c.end or 0)}, reverse=True)

    def days(self, runs: dict[int, list[Operation]]) -> list[Day]:
        """Only a day's first changeover can be done earlier. Doing so can harm no other, so each
        goes early if it can. Then each goes back to its own day if that has the time."""
        days: list[Day] = []
        moved: list[tuple[Day, Day]] = []
        last = self._line.set_up_for
        for number, operations in sorted(runs.items()):
            day = self._day(number, list(self._turns(last, operations)))
            first, last = day.turns[0], operations[-1].step.product
            if first.changeover_hours and (
                host := self._host(days, number, first.changeover_hours)
            ):
                host.prepares, first.done_earlier = first, True
                moved.append((host, day))
                days += [] if host.turns else [host]
            days.append(day)
        for host, day in reversed(moved):
            if day.fits(day.turns[0].changeover_hours):
                host.prepares, day.turns[0].done_earlier = None, False
        return [day for day in days if day.turns or day.prepares]

    def _day(self, number: int, turns: list[LineTurn]) -> Day:
        return Day(self._site, self._line, number, self._hours(number), turns)

    def _turns(self, before: str | None, operations: Sequence[Operation]) -> Iterator[LineTurn]:
        for operation in operations:
            product, tonnes = operation.step.product, operation.step.quantity
            making = self._line.makes[product]
            hours = making.setup_hours + tonnes / making.rate
            yield LineTurn(operation, before, *self._line.changeover(before, product), hours)
            before = product

    def _host(self, days: Sequence[Day], number: int, hours: Decimal) -> Day | None:
        """The latest day before `number`, back to the last run's, with so many hours to spare."""
        first = days[-1].day + 1 if days else 0
        # Between the days on which closures begin or end, every week is like the last.
        for end in (number, *(edge for edge in self._edges if first < edge < number)):
            for idle in range(end - 1, max(first, end - _WEEK) - 1, -1):
                if self._hours(idle) >= hours:
                    return self._day(idle, [])
        return days[-1] if days and days[-1].fits(hours) else None
