"""The list scheduler run on from time 0, within the limits on stock."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from heapq import heappop, heappush
from itertools import accumulate
from math import prod

from dairyplan.model.network.elements import Mode, Store
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.quantity import KILO, ZERO
from dairyplan.planners.schedule.dispatch import SMALL, Backlog, Dispatcher, Move, Style, Urgencies
from dairyplan.planners.schedule.legs import Flows, Leg

_FIRST = -1e9

Throttle = Mapping[Store, Decimal]
"""Capacities of the scheduler's own, which keep stock from piling up where it may not wait."""


def forward(
    flows: Flows,
    urgencies: Urgencies,
    style: Style,
    taken: Occupancy,
    throttle: Throttle | None = None,
) -> list[Move] | None:
    """Everything as early as it can be. None if some work can never start."""
    moves = _Forward(flows, urgencies, style, taken, throttle or {}).run()
    return moves and _released_late(flows, moves)


def tightened(throttle: Throttle, stale: Iterable[Store], flows: Flows) -> Throttle:
    tighter = dict(throttle)
    for store in stale:
        if lots := [leg.lot for leg in flows.tonnes if leg.target.room is store and leg.busy]:
            halved = tighter.get(store, 4 * max(lots)) / 2
            tighter[store] = max(halved, min(lots) / 4).quantize(KILO, ROUND_CEILING)
    return tighter


class _Outlook:
    """A level as far as it is known from what has been booked."""

    def __init__(self) -> None:
        self.changes: dict[int, Decimal] = defaultdict(Decimal)

    def levels_from(self, time: int, now: int) -> list[Decimal]:
        past = [day for day in self.changes if day < now]
        self.changes[now] += sum(self.changes.pop(day) for day in past)
        base = sum((tonnes for day, tonnes in self.changes.items() if day <= time), ZERO)
        later = (self.changes[day] for day in sorted(self.changes) if day > time)
        return list(accumulate(later, initial=base))


class _Forward(Dispatcher):
    """A pool is the stock that is there."""

    def __init__(
        self, flows: Flows, urgencies: Urgencies, style: Style, taken: Occupancy, throttle: Throttle
    ) -> None:
        super().__init__(flows, urgencies, style, taken)
        self.throttle = throttle
        self.limit: dict[Store | None, Decimal] = {}
        self.feeders: dict[Store | None, list[Backlog]] = defaultdict(list)
        self.longest: dict[object, int] = defaultdict(int)
        for job in self.jobs:
            self.at(0, job)
            self.feeders[job.leg.target.room].append(job)
            self.longest[_base(job)] = max(self.longest[_base(job)], job.leg.busy)
            for room in (store.room for store in (job.leg.source, job.leg.target) if store):
                if limits := [q for q in (room.capacity, throttle.get(room)) if q is not None]:
                    self.limit[room] = min(limits)
        self.stored = {room: _Outlook() for room in self.limit}
        self.promised: dict[Store | None, _Outlook] = {o.store: _Outlook() for o in flows.orders}
        self.ageing: dict[Store | None, deque[tuple[int, Decimal]]] = defaultdict(deque)
        """Where stock may not wait: each lot's last day, and its tonnes."""
        self.stuck = False
        for lot in flows.supplies:
            self._change(lot.store, lot.tonnes, lot.at, lot.stored_from, lot.at - lot.waited)
        for order in flows.orders:
            self._change(order.store, -order.tonnes, order.due or 0, order.due or 0, None)

    def _change(
        self, store: Store, tonnes: Decimal, at: int, stored: int, clock: int | None
    ) -> None:
        self.at(at, store, tonnes)
        if store.room in self.stored:
            self.stored[store.room].changes[stored] += tonnes
        if store in self.promised:
            self.promised[store].changes[at] += tonnes
        if clock is not None and store.wait is not None:
            self.ageing[store] = deque(sorted([*self.ageing[store], (clock + store.wait, tonnes)]))

    def pool(self, leg: Leg) -> Store | None:
        return leg.source

    def available(self, job: Backlog, most: Decimal, now: int) -> Decimal:
        leg, room = job.leg, job.leg.target.room
        if leg.target in self.throttle and leg.busy and (day := self._not_before(leg, now)) > now:
            self.at(day, job)
            return ZERO
        if leg.source is not None:
            stock = self.level[leg.source]
            if leg.source in self.promised:
                stock = min(self.promised[leg.source].levels_from(now, now))
            if self.style.ration and not self.stuck and not self.ageing.get(leg.source):
                rivals = [other for other in self.waiting[leg.source] if other is not job]
                stock -= sum(other.ahead_of(job.urgency()) * other.leg.ratio for other in rivals)
            if stock < most * leg.ratio - self.flows.slack:
                most = stock if leg.ratio == 1 else (stock / leg.ratio).quantize(KILO, ROUND_FLOOR)
        if room in self.limit and leg.busy:
            outlook, there = self.stored[room], now + leg.task.days
            space = self.limit[room] - max(outlook.levels_from(there, now))
            if space < most:
                # Topping up the last gram of room would only make a dribble.
                most = space if self.stuck or space > self.limit[room] / 50 else ZERO
                if later := [day for day in outlook.changes if day > there]:
                    self.at(min(later) - (there - now), job)
        return most

    def _not_before(self, leg: Leg, now: int) -> int:
        """The first start from which a lot can be taken on before its wait is over."""
        uses = (use for job in self.waiting[leg.target] if job.left for use in job.leg.task.uses)
        free = (self.occupancy.first_idle(use, now) for use in uses)
        first = min((day for day in free if day is not None), default=0)
        return first - (leg.target.wait or 0) - leg.days

    def start(self, job: Backlog, mode: Mode, now: int) -> int | None:
        day = now if mode.use is None else self.occupancy.first_idle(mode.use, now)
        if day is not None and day != now:
            self.at(day, job)
        return now if day == now else None

    def book(self, move: Move) -> None:
        now, leg, _, tonnes = move
        self.stuck = False
        # A quarantine is put off afterwards, until its lot is wanted, so that lot does not wait.
        clock = now + leg.days if leg.busy else None
        self._change(leg.target, tonnes, now + leg.days, now + leg.task.outputs[0].stored, clock)
        if leg.target in self.promised:
            self.enqueue(self.waiting[leg.target], now)
        if leg.source is not None:
            self._take(leg.source, tonnes * leg.ratio, now)

    def _take(self, store: Store, tonnes: Decimal, now: int) -> None:
        self.level[store] -= tonnes
        if store in self.promised:
            self.promised[store].changes[now] -= tonnes
        if store.room in self.stored:
            self.stored[store.room].changes[now] -= tonnes
            self.enqueue(self.feeders[store], now)
        lots = self.ageing.get(store)
        while lots and tonnes > 0:
            last_day, size = lots.popleft()
            if size > tonnes:
                lots.appendleft((last_day, size - tonnes))
            tonnes -= size

    def _last_day(self, job: Backlog, now: int) -> int | None:
        """The oldest lot's last day, if the job may not get another turn before then."""
        lots = self.ageing.get(job.leg.source)
        if not lots:
            return None
        notice = self.longest[_base(job)] + 2 * job.leg.has_closures
        if lots[0][0] < now + notice:
            return lots[0][0]
        self.at(lots[0][0] - notice + 1, job)
        return None

    def urgency(self, job: Backlog, now: int) -> float:
        last_day = self._last_day(job, now)
        return job.urgency() if last_day is None else _FIRST + last_day

    def largest(self, job: Backlog, size: Decimal) -> Decimal:
        leg = job.leg
        if (limit := self.limit.get(leg.target.room)) and leg.target not in self.promised:
            size = min(size, limit)
        if limit := self.limit.get(leg.source):
            size = min(size, max(KILO, (limit / leg.ratio).quantize(KILO, ROUND_FLOOR)))
        return size

    def trimmed(self, job: Backlog, tonnes: Decimal) -> Decimal:
        """Bring what a line can use up exactly, as the crumb left by its ratio would go stale."""
        leg = job.leg
        emptied = leg.source is not None and self.level[leg.source] - tonnes * leg.ratio < 10 * KILO
        if leg.target not in self.throttle or tonnes == job.left or emptied or not leg.busy:
            return tonnes
        takers = [job.leg for job in self.waiting[leg.target]]
        onward = (each.target for each in takers if each.is_trip and each.target in self.throttle)
        takers += [job.leg for target in onward for job in self.waiting[target]]
        grain = KILO * prod({taker.ratio for taker in takers})
        crumb = sum((size for _, size in self.ageing[leg.target]), tonnes) % grain
        return tonnes - crumb if crumb < tonnes else tonnes

    def hurried(self, job: Backlog, now: int) -> bool:
        if self.stuck or self._last_day(job, now) is not None:
            return True
        if self.style.load < SMALL and self.promised:
            return job.urgency() <= now
        # A full store gets no fuller by waiting.
        source = job.leg.source
        return source in self.limit and self.level[source] >= self.limit[source] * (1 - SMALL)

    def idle(self, now: int) -> None:
        """Limits can leave every job waiting for a full lot: let one part lot go."""
        if not self.stuck and (jobs := [job for job in self.jobs if job.left]):
            self.stuck = True
            for job in jobs:
                self.at(now + 1, job)


def _base(job: Backlog) -> object:
    return job.leg.source.site if job.leg.is_trip and job.leg.source else job


def _released_late(flows: Flows, moves: list[Move]) -> list[Move]:
    """Put each quarantine off until its lot is taken, if it would otherwise wait too long."""
    quarantines = {move.leg.target: move.leg for move in moves if not move.leg.busy}
    lots: dict[Store | None, list[tuple[int, int | None, Decimal]]] = defaultdict(list)
    takes: dict[Store | None, list[tuple[int, Decimal]]] = defaultdict(list)
    for lot in flows.supplies:
        lots[lot.store].append((lot.at, lot.at - lot.waited, lot.tonnes))
    for start, leg, _, tonnes in moves if quarantines else ():
        lots[leg.target].append((start + leg.days, start + leg.days if leg.busy else None, tonnes))
        takes[leg.source].append((start, tonnes * leg.ratio))
    return [move for move in moves if move.leg.busy] + [
        Move(day - leg.days, leg, leg.modes[0], tonnes)
        for store, leg in quarantines.items()
        for day, tonnes in _releases(store.wait or 0, lots[store], takes[store]).items()
    ]


def _releases(
    wait: int, lots: list[tuple[int, int | None, Decimal]], takes: list[tuple[int, Decimal]]
) -> dict[int, Decimal]:
    """Serve each take from waiting lots first. Held lots have no clock."""
    lots = sorted(lots, key=lambda lot: -lot[0])
    there: list[tuple[bool, int, Decimal]] = []
    releases: dict[int, Decimal] = defaultdict(Decimal)
    for time, tonnes in sorted(takes):
        while lots and lots[-1][0] <= time:
            ready, clock, size = lots.pop()
            heappush(there, (clock is None, ready if clock is None else clock, size))
        while tonnes > 0 and there:
            held, clock, size = heappop(there)
            if size > tonnes:
                heappush(there, (held, clock, size - tonnes))
            if held:
                shared = [day for day in releases if max(clock, time - wait) <= day <= time]
                day = clock if time - clock <= wait else min(shared, default=time)
                releases[day] += min(size, tonnes)
            tonnes -= size
    return releases
