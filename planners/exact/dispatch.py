"""List scheduling of known totals, improved by passes that run forwards and backwards in turn.

A backward pass starts every job as late as it can. Its start times say how urgent each job is,
and are the priorities of the next forward pass. `storage` and `max_wait` are not kept to.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from math import inf
from random import Random

from dairyplan.planners.exact.network import Cell, Family, Fleet, Lane, Line
from dairyplan.planners.exact.piece import Slot
from dairyplan.planners.exact.program import Clock

_CRUMB = 1e-5
_PATIENCE = 400
"""Days past the last closure and booking that a job waits for a line or a vehicle."""


@dataclass(eq=False, slots=True)
class Job:
    """A trip, up to a day's production, or, without `on`, a supply, an order or a demand."""

    family: Family
    on: Lane | Line | None
    source: Cell | None
    target: Cell | None
    taken: float
    given: float
    day: int | None = None
    """When a supply arrives or an order is due."""
    spare: bool = False
    """Whether it takes stock that nobody needs."""


@dataclass
class Schedule:
    starts: dict[Job, list[int]] = field(default_factory=dict)
    lateness: int = 0
    """Days by which orders are late, in all."""
    makespan: int = 0
    overrun: int = 0
    """Days by which jobs end after the horizon, in all."""

    @property
    def rank(self) -> tuple[int, int, int]:
        return self.lateness, self.makespan, self.overrun

    def slots(self) -> dict[Family, list[Slot]]:
        found: dict[Family, list[Slot]] = defaultdict(list)
        for job, days in self.starts.items():
            if job.on is not None:
                found[job.family] += [Slot(job.on, day) for day in days]
        return found


def dispatch(
    jobs: Sequence[Job],
    horizon: int,
    booked: Mapping[tuple[Fleet, int], int],
    rounds: int,
    random: Random,
    clock: Clock,
    careful: bool = False,
) -> Schedule | None:
    """The best schedule found, stopping at one that ends by `horizon`.

    If `careful`, whatever takes stock from where it may not pile up or wait goes first.
    """
    best: Schedule | None = None
    ends = {job: random.random() for job in jobs}
    for number in range(rounds):
        backward = _Pass(False, horizon, booked, clock).run(jobs, {job: -ends[job] for job in jobs})
        noise = random.choice((0.5, 0.5, 2, 5)) if number else 0.5
        urgency = {
            job: noise * random.random()
            - (backward.starts[job][-1] + _days(job) if backward else 0)
            for job in jobs
        }
        urgency.update((job, inf) for job in jobs if job.spare)
        _hurry_supplies(jobs, urgency)
        for job in jobs if careful else ():
            if job.source is not None and job.family.is_limited(job.source):
                urgency[job] -= horizon if job.family.storage(job.source) else horizon / 3
        forward = _Pass(True, horizon, booked, clock).run(jobs, urgency)
        if forward is not None and (best is None or forward.rank <= best.rank):
            best = forward
        if not clock.left or (best is not None and not best.lateness and not best.overrun):
            break
        guide = forward if number % 4 < 3 else best
        for job in jobs:
            ends[job] = random.random() + (guide.starts[job][-1] + _days(job) if guide else 0)
    return best


def _hurry_supplies(jobs: Sequence[Job], urgency: dict[Job, float]) -> None:
    """Stock that is there whatever the plan goes first wherever it may not pile up or wait."""
    pressing: dict[Cell, float] = defaultdict(float)
    for job in jobs:
        if job.on is None and job.target is not None and job.family.is_limited(job.target):
            pressing[job.target] += job.given
            urgency[job] = -inf
    takers = (job for job in jobs if job.on is not None and job.source in pressing)
    for job in sorted(takers, key=urgency.__getitem__):
        if job.source is not None and pressing[job.source] > _CRUMB:
            pressing[job.source] -= job.taken
            urgency[job] -= _PATIENCE


def _pace(family: Family, line: Line) -> float:
    """Tonnes a day that the line can keep up, if its store must hold them through quarantine."""
    storage, capacity = family.storage(line.target), float(line.capacity)
    if storage is None or not line.quarantine:
        return capacity
    return min(capacity, max(float(storage) / (line.quarantine + 1), capacity / 1000))


def _days(job: Job) -> int:
    if job.on is None:
        return 0
    return job.on.days if isinstance(job.on, Line) else job.on.link.days


class _Pass:
    """Places jobs in order of priority, each at its earliest. Backwards, time t is day -t."""

    def __init__(
        self, forwards: bool, horizon: int, booked: Mapping[tuple[Fleet, int], int], clock: Clock
    ) -> None:
        self.forwards = forwards
        self.clock = clock
        self.horizon = horizon
        self.stock: dict[Cell, dict[int, float]] = defaultdict(dict)
        self.total: dict[Cell, float] = defaultdict(float)
        self.away: dict[Fleet, dict[int, int]] = defaultdict(dict)
        self.used: dict[Line, dict[int, float]] = defaultdict(dict)
        for (fleet, day), count in booked.items():
            self.away[fleet][day if self.forwards else -day - 1] = count

    def run(self, jobs: Sequence[Job], priority: Mapping[Job, float]) -> Schedule | None:
        schedule = Schedule()
        queue = [(priority[job], number, job) for number, job in enumerate(jobs)]
        heapify(queue)
        waiting: dict[Cell, list[tuple[float, int, Job]]] = defaultdict(list)
        while queue:
            job = (entry := heappop(queue))[2]
            source, target = (job.source, job.target) if self.forwards else (job.target, job.source)
            taken, given = (job.taken, job.given) if self.forwards else (job.given, job.taken)
            if source is not None and self.total[source] < taken - _CRUMB:
                waiting[source].append(entry)
                continue
            portions = self._place(job, source, taken)
            if portions is None or (len(schedule.starts) % 128 == 0 and not self.clock.left):
                return None
            schedule.starts[job] = [day for day, _ in portions]
            if target is not None:
                days, stock = _days(job), self.stock[target]
                for day, share in portions:
                    stock[day + days] = stock.get(day + days, 0) + share * given
                self.total[target] += given
                for entry in waiting.pop(target, ()):
                    heappush(queue, entry)
        return self._judged(schedule) if len(schedule.starts) == len(jobs) else None

    def _judged(self, schedule: Schedule) -> Schedule:
        for job, days in schedule.starts.items() if self.forwards else ():
            if job.on is not None:
                end = days[-1] + _days(job)
                schedule.makespan = max(schedule.makespan, end)
                schedule.overrun += max(0, end - self.horizon)
            elif job.source is not None and job.day is not None:
                schedule.lateness += days[-1] - job.day
        return schedule

    def _place(self, job: Job, source: Cell | None, taken: float) -> list[tuple[int, float]] | None:
        """The days on which the job starts, each with its share of the job."""
        opening = 0 if self.forwards else -self.horizon
        if isinstance(job.on, Line) and job.on.quota is None:
            return self._pour(job.on, _pace(job.family, job.on), source, taken, job.given, opening)
        day: int | None = opening if source is None else max(opening, self._ready(source, taken))
        assert day is not None
        if isinstance(job.on, Lane):
            day = self._book(job.on, day)
        elif isinstance(job.on, Line):
            if (day := self._open_day(job.on, float(job.on.capacity), day)) is not None:
                self.used[job.on][day] = float(job.on.capacity)
        elif job.day is not None:
            day = max(day, job.day if self.forwards else -job.day)
        if day is None:
            return None
        if source is not None:
            self._take(source, taken, day)
        return [(day, 1.0)]

    def _pour(
        self, line: Line, pace: float, source: Cell | None, taken: float, made: float, opening: int
    ) -> list[tuple[int, float]] | None:
        """A line works on whatever input there is, so a job may spread over several days."""
        portions: list[tuple[int, float]] = []
        left, used = 1.0, self.used[line]
        while left * made > _CRUMB or not portions:
            stock = self.stock[source] if source is not None else None
            day = self._open_day(line, pace, max(opening, min(stock)) if stock else opening)
            if day is None:
                return None
            share = min(left, (pace - used.get(day, 0)) / made)
            if stock and source is not None:
                share = min(share, sum(q for d, q in stock.items() if d <= day) / taken)
                self._take(source, share * taken, day)
            used[day] = used.get(day, 0) + share * made
            portions.append((day, share))
            left, opening = left - share, day
        return portions

    def _ready(self, cell: Cell, tonnes: float) -> int:
        day = -self.horizon
        for day, more in sorted(self.stock[cell].items()):
            tonnes -= more
            if tonnes <= _CRUMB:
                return day
        return day

    def _take(self, cell: Cell, tonnes: float, day: int) -> None:
        """The newest stock goes first: older stock may still let another job start sooner."""
        stock = self.stock[cell]
        self.total[cell] -= tonnes
        for since in sorted(stock, reverse=True):
            if since <= day:
                if stock[since] > tonnes + 1e-9:
                    stock[since] -= tonnes
                    return
                tonnes -= stock.pop(since)

    def _open_day(self, line: Line, pace: float, day: int) -> int | None:
        used, full = self.used[line], pace - 1e-9
        for start in range(day, max(day, line.calendar.steady_from) + len(used) * 7 + _PATIENCE):
            real = start if self.forwards else -start - line.days
            if used.get(start, 0) < full and (real < 0 or line.calendar.is_open(real)):
                return start
        return None

    def _book(self, lane: Lane, day: int) -> int | None:
        fleet, busy = lane.fleet, lane.busy
        away, count = self.away[fleet], len(fleet.vehicles)
        # Backwards, the drive home comes before the trip.
        lead = 0 if self.forwards else busy - lane.link.days
        streak, first = 0, day - lead
        for now in range(first, max(first, fleet.calendar.steady_from) + len(away) * 7 + _PATIENCE):
            real = now if self.forwards else -now - 1
            idle = away.get(now, 0) < count and (real < 0 or fleet.calendar.is_open(real))
            streak = streak + 1 if idle else 0
            if streak == busy:
                for booked in range(now - busy + 1, now + 1):
                    away[booked] = away.get(booked, 0) + 1
                return now - busy + 1 + lead
        return None
