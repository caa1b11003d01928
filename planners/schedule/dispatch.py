"""List scheduling: each day, the most urgent leg with stock and a free unit starts a lot.

The same loop runs forward from time 0 and backward from the end; see the two subclasses.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Decimal
from heapq import heappop, heappush
from itertools import count
from math import inf, log
from typing import NamedTuple

from dairyplan.model.limits import MAX_DAYS, MAX_STEPS
from dairyplan.model.quantity import ZERO
from dairyplan.planners.schedule.flows import KILO, Flows
from dairyplan.planners.schedule.network import Leg, Means, Network, Node, Unit

SMALL = Decimal("0.2")
"""A lot below this share of its line or vehicle is a dribble."""
_HUGE = Decimal("Infinity")


class Move(NamedTuple):
    start: int
    leg: Leg
    unit: Unit
    tonnes: Decimal


Timetable = Mapping[Leg, Sequence[tuple[Decimal, float]]]
"""For each leg, in the order of dispatch: the tonnes done so far, and the urgency up to there."""


@dataclass(frozen=True)
class Style:
    """The dispatcher's habits. No one setting is best on every instance."""

    load: Decimal = Decimal(1)
    """The share of a vehicle that is worth an extra trip."""
    batch: Decimal = Decimal("0.3")
    tidy: bool = True
    """Shorten the last lot but one so that the last is no dribble."""
    ration: bool = True
    """Leave stock for more urgent lots even when they cannot start yet."""
    thrift: float = 3.0
    """Days of urgency that a last lot loses on a vehicle when a smaller one would do."""
    matching: float = 0.0
    """How strongly a vehicle type prefers the products that it carries comparatively well."""


class Job:
    """A leg's remaining work. It draws on one pool and fills another."""

    def __init__(self, leg: Leg, tonnes: Decimal, table: Sequence[tuple[Decimal, float]]) -> None:
        self.leg, self.total, self.left = leg, tonnes, tonnes
        self._table, self._row = table, 0
        self.fleet = leg.route.origin if leg.route else leg
        mean = sum(log(means.capacity) for means in leg.means) / len(leg.means)
        self.edges = [(means, log(means.capacity) - mean) for means in leg.means]

    def urgency(self) -> float:
        done = self.total - self.left
        while self._row + 1 < len(self._table) and self._table[self._row][0] <= done:
            self._row += 1
        return self._table[self._row][1]

    def ahead_of(self, urgency: float) -> Decimal:
        """The tonnes still to do that are more urgent than this."""
        row = bisect_left(self._table, urgency, key=lambda entry: entry[1])
        return max(ZERO, self._table[row - 1][0] - self.total + self.left) if row else ZERO


class Dispatcher:
    def __init__(self, network: Network, flows: Flows, timetable: Timetable, style: Style) -> None:
        self.network, self.flows, self.style = network, flows, style
        self.jobs = [Job(leg, tonnes, timetable[leg]) for leg, tonnes in flows.tonnes.items()]
        self.moves: list[Move] = []
        self.level: dict[Node | None, Decimal] = defaultdict(Decimal)
        self.free: dict[Unit, int] = {}
        self.waiting: dict[Hashable, list[Job]] = defaultdict(list)
        """Jobs by the pool or the fleet whose change may let them start."""
        self._changes: dict[int, list[tuple[Hashable, Decimal | None]]] = {}
        self._times: list[int] = []
        self._queue: list[tuple[float, Decimal, int, Job, Means, Decimal]] = []
        self._order = count()

    def run(self) -> bool:
        """Dispatch everything. False if some work can never start, or no plan could hold it."""
        if sum(job.left / job.leg.lot for job in self.jobs) > MAX_STEPS:
            return False
        for job in self.jobs:
            for key in (job, job.fleet, self.pool(job.leg)):
                self.waiting[key].append(job)
        while self._times:
            now = heappop(self._times)
            if now > MAX_DAYS or len(self.moves) > MAX_STEPS:
                break
            awake: dict[Job, None] = {}
            for cause, tonnes in self._changes.pop(now):
                if tonnes is not None and isinstance(cause, tuple):
                    self.receive(cause, tonnes, now)
                awake.update(dict.fromkeys(self.waiting.get(cause, ())))
            self.enqueue(awake, now)
            while self._queue:
                *_, job, means, left = heappop(self._queue)
                if left == job.left and self._try(job, means, now):
                    self.enqueue((job,), now)
            if not self._times:
                self.idle(now)
        return not any(job.left for job in self.jobs)

    def at(self, time: int, cause: Hashable, tonnes: Decimal | None = None) -> None:
        """Wake the jobs that wait on `cause` at `time`; a pool also gains `tonnes`."""
        if time not in self._changes:
            self._changes[time] = []
            heappush(self._times, time)
        self._changes[time].append((cause, tonnes))

    def enqueue(self, jobs: Iterable[Job], now: int) -> None:
        for job in jobs:
            pool = self.pool(job.leg)
            if job.left and (pool is None or self.level[pool] > 0):
                urgency = self.urgency(job, now)
                fits = [means for means in job.leg.means if means.capacity >= job.left]
                snug = min(fits, key=lambda means: means.capacity) if fits else None
                for means, edge in job.edges:
                    rank = urgency - self.style.matching * edge
                    if means is not snug and means in fits:
                        rank += self.style.thrift
                    size = -_HUGE if means is snug else -means.capacity
                    heappush(self._queue, (rank, size, next(self._order), job, means, job.left))

    def _try(self, job: Job, means: Means, now: int) -> bool:
        units = [unit for unit in means.units if self.free.get(unit, -inf) <= now]
        tonnes = units and self._lot(job, means.capacity, now)
        if not tonnes:
            return False
        tonnes = self.trimmed(job, tonnes)
        for unit in units:
            if (start := self.start(job, unit, now)) is not None:
                job.left -= tonnes
                self.moves.append(Move(start, job.leg, unit, tonnes))
                self.book(self.moves[-1], now)
                self.at(self.free[unit], job.fleet)
                return True
        return False

    def _lot(self, job: Job, capacity: Decimal, now: int) -> Decimal | None:
        """How much to start now; None to wait for more."""
        capacity = self.largest(job, capacity)
        full = min(capacity, job.left)
        tonnes = self.available(job, full, now)
        if tonnes <= 0:
            return None
        hurried = self.hurried(job, now)
        if tonnes < full and not hurried:
            worthwhile = tonnes >= capacity * (
                self.style.load if job.leg.route else self.style.batch
            )
            no_extra_lot = tonnes >= max(job.left % capacity or capacity, capacity * SMALL)
            if not worthwhile and not no_extra_lot:
                return None
        if self.style.tidy and not hurried and 0 < job.left - tonnes < capacity * SMALL:
            tidied = (job.left - capacity * SMALL).quantize(KILO, ROUND_FLOOR)
            return tidied if tidied >= capacity * SMALL else None if tonnes < full else tonnes
        return tonnes

    def pool(self, leg: Leg) -> Node | None:
        """Where the leg draws from."""
        raise NotImplementedError

    def available(self, job: Job, most: Decimal, now: int) -> Decimal:
        """How much of `most` could start."""
        raise NotImplementedError

    def start(self, job: Job, unit: Unit, now: int) -> int | None:
        """The lot's start on the plan's clock; None, with a wake-up set, if the unit is closed."""
        raise NotImplementedError

    def book(self, move: Move, now: int) -> None:
        raise NotImplementedError

    def receive(self, node: Node, tonnes: Decimal, now: int) -> None:
        self.level[node] += tonnes

    def urgency(self, job: Job, now: int) -> float:
        return job.urgency()

    def largest(self, job: Job, capacity: Decimal) -> Decimal:
        return capacity

    def trimmed(self, job: Job, tonnes: Decimal) -> Decimal:
        return tonnes

    def hurried(self, job: Job, now: int) -> bool:
        """Whether any part lot is better than waiting."""
        return False

    def idle(self, now: int) -> None:
        """Called when nothing more is due to happen."""


def timetable_of(moves: Iterable[Move], backward: bool = False) -> Timetable:
    """The urgencies that one schedule gives to a pass in the other direction."""
    table: dict[Leg, list[tuple[Decimal, float]]] = defaultdict(list)
    for move in sorted(moves, key=lambda move: move.start, reverse=backward):
        rows = table[move.leg]
        done = move.tonnes + (rows[-1][0] if rows else 0)
        rows.append((done, -(move.start + move.leg.busy) if backward else move.start))
    return table
