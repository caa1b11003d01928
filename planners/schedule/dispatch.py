"""The list scheduler: each day, the most urgent leg with stock and an idle unit starts a lot.

The same loop runs forward from time 0 and backward from the end, and each direction supplies the
urgencies for the other. What it cannot keep to is left to `insertion`.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Decimal
from heapq import heappop, heappush
from itertools import count
from math import log
from random import Random
from typing import NamedTuple

from dairyplan.model.limits import MAX_DAYS, MAX_STEPS
from dairyplan.model.network.elements import Mode, Store
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.quantity import KILO, ZERO
from dairyplan.planners.schedule.legs import Flows, Leg

SMALL = Decimal("0.2")
"""A lot below this share of its line or vehicle is a dribble."""
_HUGE = Decimal("Infinity")
_SHARES = tuple(map(Decimal, ("1", "1", "0.8", "0.5", "0.1")))


class Move(NamedTuple):
    start: int
    leg: Leg
    mode: Mode
    tonnes: Decimal


Urgencies = Mapping[Leg, Sequence[tuple[Decimal, float]]]
"""For each leg, in the order of dispatch: the tonnes done so far, and the urgency up to there."""


@dataclass(frozen=True)
class Style:
    """The dispatching rule. No one setting is best on every instance."""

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

    @classmethod
    def drawn(cls, random: Random) -> "Style":
        one = random.choice
        return cls(
            load=one(_SHARES),
            batch=one(_SHARES[2:]),
            tidy=one((True, True, False)),
            ration=one((True, False)),
            thrift=one((0, 3, 100)),
            matching=one((0, 0, 10, 40, 200)),
        )


class Backlog:
    """A leg's remaining work."""

    def __init__(self, leg: Leg, tonnes: Decimal, table: Sequence[tuple[Decimal, float]]) -> None:
        self.leg, self.total, self.left = leg, tonnes, tonnes
        self._table, self._row = table, 0
        mean = sum(log(mode.size) for mode in leg.modes) / len(leg.modes)
        self.edges = [(mode, log(mode.size) - mean) for mode in leg.modes]

    def urgency(self) -> float:
        done = self.total - self.left
        while self._row + 1 < len(self._table) and self._table[self._row][0] <= done:
            self._row += 1
        return self._table[self._row][1]

    def ahead_of(self, urgency: float) -> Decimal:
        """The tonnes still to do that are more urgent than this."""
        row = bisect_left(self._table, urgency, key=lambda entry: entry[1])
        return max(ZERO, self._table[row - 1][0] - self.total + self.left) if row else ZERO


def urgencies_of(moves: Iterable[Move], backwards: bool = False) -> Urgencies:
    """What one schedule gives to a pass in the other direction."""
    table: dict[Leg, list[tuple[Decimal, float]]] = defaultdict(list)
    for move in sorted(moves, key=lambda move: move.start, reverse=backwards):
        rows = table[move.leg]
        done = move.tonnes + (rows[-1][0] if rows else 0)
        rows.append((done, -(move.start + move.leg.busy) if backwards else move.start))
    return table


def end_of(moves: Iterable[Move]) -> int:
    return max((move.start + move.leg.days for move in moves), default=0)


class Dispatcher:
    def __init__(self, flows: Flows, urgencies: Urgencies, style: Style, taken: Occupancy) -> None:
        self.flows, self.style, self.occupancy = flows, style, taken.copy()
        self.jobs = [
            Backlog(leg, tonnes, urgencies.get(leg, [(ZERO, 0)]))
            for leg, tonnes in flows.tonnes.items()
        ]
        self.moves: list[Move] = []
        self.level: dict[Store | None, Decimal] = defaultdict(Decimal)
        self.waiting: dict[Hashable, list[Backlog]] = defaultdict(list)
        """Jobs by what may let them start."""
        self._changes: dict[int, dict[Hashable, Decimal]] = {}
        self._times: list[int] = []
        self._queue: list[tuple[float, Decimal, int, Backlog, Mode, Decimal]] = []
        self._order = count()

    def run(self) -> list[Move] | None:
        if sum(job.left / job.leg.lot for job in self.jobs) > MAX_STEPS:
            return None
        for job in self.jobs:
            for key in (job, self.pool(job.leg)):
                self.waiting[key].append(job)
        while self._times:
            now = heappop(self._times)
            if now > MAX_DAYS or len(self.moves) > MAX_STEPS:
                break
            awake: dict[Backlog, None] = {}
            for cause, tonnes in self._changes.pop(now).items():
                if isinstance(cause, Store):
                    self.level[cause] += tonnes
                awake.update(dict.fromkeys(self.waiting.get(cause, ())))
            self.enqueue(awake, now)
            while self._queue:
                *_, job, mode, left = heappop(self._queue)
                if left == job.left and self._try(job, mode, now):
                    self.enqueue((job,), now)
            if not self._times:
                self.idle(now)
        return None if any(job.left for job in self.jobs) else self.moves

    def at(self, time: int, cause: Hashable, tonnes: Decimal = ZERO) -> None:
        """Wake the jobs that wait on `cause` at `time`; a store also gains `tonnes`."""
        if time not in self._changes:
            self._changes[time] = {}
            heappush(self._times, time)
        self._changes[time][cause] = self._changes[time].get(cause, ZERO) + tonnes

    def enqueue(self, jobs: Iterable[Backlog], now: int) -> None:
        for job in jobs:
            pool = self.pool(job.leg)
            if job.left and (pool is None or self.level[pool] > 0):
                urgency = self.urgency(job, now)
                fits = [mode for mode in job.leg.modes if mode.size >= job.left]
                snug = min(fits, key=lambda mode: mode.size) if fits else None
                for mode, edge in job.edges:
                    rank = urgency - self.style.matching * edge
                    if mode is not snug and mode in fits:
                        rank += self.style.thrift
                    size = -_HUGE if mode is snug else -mode.size
                    heappush(self._queue, (rank, size, next(self._order), job, mode, job.left))

    def _try(self, job: Backlog, mode: Mode, now: int) -> bool:
        start = self.start(job, mode, now)
        if start is None or not (tonnes := self._lot(job, self.largest(job, mode.size), now)):
            return False
        tonnes = self.trimmed(job, tonnes)
        job.left -= tonnes
        self.moves.append(move := Move(start, job.leg, mode, tonnes))
        if mode.use is not None:
            self.occupancy.book(mode.use, start)
        self.book(move)
        return True

    def _lot(self, job: Backlog, size: Decimal, now: int) -> Decimal | None:
        """How much to start now; None to wait for more."""
        full = min(size, job.left)
        tonnes = self.available(job, full, now)
        if tonnes <= 0 or not job.leg.busy:
            return max(ZERO, tonnes)
        hurried = self.hurried(job, now)
        if tonnes < full and not hurried:
            share = self.style.load if job.leg.is_trip else self.style.batch
            no_extra_lot = tonnes >= max(job.left % size or size, size * SMALL)
            if tonnes < size * share and not no_extra_lot:
                return None
        if self.style.tidy and not hurried and 0 < job.left - tonnes < size * SMALL:
            tidied = (job.left - size * SMALL).quantize(KILO, ROUND_FLOOR)
            return tidied if tidied >= size * SMALL else None if tonnes < full else tonnes
        return tonnes

    def pool(self, leg: Leg) -> Store | None:
        """Where the leg draws from."""
        raise NotImplementedError

    def available(self, job: Backlog, most: Decimal, now: int) -> Decimal:
        """How much of `most` could start."""
        raise NotImplementedError

    def start(self, job: Backlog, mode: Mode, now: int) -> int | None:
        """The lot's start on the plan's clock; None, with a wake-up set, if no unit is idle."""
        raise NotImplementedError

    def book(self, move: Move) -> None:
        raise NotImplementedError

    def hurried(self, job: Backlog, now: int) -> bool:
        """Whether any part lot is better than waiting."""
        raise NotImplementedError

    def urgency(self, job: Backlog, now: int) -> float:
        return job.urgency()

    def largest(self, job: Backlog, size: Decimal) -> Decimal:
        return size

    def trimmed(self, job: Backlog, tonnes: Decimal) -> Decimal:
        return tonnes

    def idle(self, now: int) -> None:
        """Called when nothing more is due to happen."""
