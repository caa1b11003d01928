"""Scheduling on from time 0: everything as early as the plant rules let it be."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import accumulate
from math import prod

from dairyplan.model.quantity import ZERO
from dairyplan.planners.schedule.dispatch import SMALL, Dispatcher, Job, Move, Style, Timetable
from dairyplan.planners.schedule.flows import KILO, Flows
from dairyplan.planners.schedule.network import Leg, Network, Node, Unit

_FIRST = -1e9


class Outlook:
    """A level as far as it is known from what has been booked."""

    def __init__(self) -> None:
        self.changes: dict[int, Decimal] = defaultdict(Decimal)

    def levels_from(self, time: int, now: int) -> list[Decimal]:
        past = [day for day in self.changes if day < now]
        self.changes[now] += sum(self.changes.pop(day) for day in past)
        base = sum((tonnes for day, tonnes in self.changes.items() if day <= time), ZERO)
        later = (self.changes[day] for day in sorted(self.changes) if day > time)
        return list(accumulate(later, initial=base))


class Forward(Dispatcher):
    """A pool is released stock. `throttle` limits the stock at a node, as `storage` does."""

    def __init__(
        self,
        network: Network,
        flows: Flows,
        timetable: Timetable,
        style: Style,
        throttle: Mapping[Node, Decimal],
    ) -> None:
        super().__init__(network, flows, timetable, style)
        sites = network.instance.sites.values()
        self.limit = {(s.id, p): q for s in sites for p, q in s.storage.items()}
        for node, tonnes in throttle.items():
            self.limit[node] = min(tonnes, self.limit.get(node, tonnes))
        self.stored: dict[Node | None, Outlook] = {node: Outlook() for node in self.limit}
        self.promised: dict[Node | None, Outlook] = {
            need.node: Outlook() for need in network.needs if need.due is not None
        }
        self.ageing: dict[Node | None, deque[tuple[int, Decimal]]] = defaultdict(deque)
        """At nodes under `max_wait`: each lot's last day, and its tonnes."""
        self.longest_trip: dict[object, int] = defaultdict(int)
        self.stuck = False
        self._throttled = set(throttle)
        self.feeders: dict[Node | None, list[Job]] = defaultdict(list)
        for job in self.jobs:
            self.at(0, job)
            self.feeders[job.leg.target].append(job)
            self.longest_trip[job.fleet] = max(self.longest_trip[job.fleet], job.leg.busy)
        for lot in sorted(network.supplies, key=lambda lot: lot.at - lot.waited):
            stored = lot.at if lot.stored_from is None else lot.stored_from
            self._change((lot.site, lot.product), lot.quantity, lot.at, stored, lot.at - lot.waited)
        for need in network.needs:
            if need.due is not None:
                self._change(need.node, -need.quantity, need.due, need.due, None)

    def _change(self, node: Node, tonnes: Decimal, at: int, stored: int, clock: int | None) -> None:
        self.at(at, node, tonnes)
        if node in self.stored:
            self.stored[node].changes[stored] += tonnes
        if node in self.promised:
            self.promised[node].changes[at] += tonnes
        if clock is not None and (wait := self.network.max_wait(node)) is not None:
            self.ageing[node] = deque(sorted([*self.ageing[node], (clock + wait, tonnes)]))

    def pool(self, leg: Leg) -> Node | None:
        return leg.source

    def available(self, job: Job, most: Decimal, now: int) -> Decimal:
        leg = job.leg
        if leg.target in self._throttled and (day := self._not_before(leg)) > now:
            self.at(day, job)
            return ZERO
        if leg.source is not None:
            stock = self.level[leg.source]
            if leg.source in self.promised:
                stock = min(self.promised[leg.source].levels_from(now, now))
            if self.style.ration and not self.stuck and not self.ageing.get(leg.source):
                rivals = [other for other in self.waiting[leg.source] if other is not job]
                stock -= sum(other.ahead_of(job.urgency()) * other.leg.ratio for other in rivals)
            if stock < most * leg.ratio:
                most = stock if leg.ratio == 1 else (stock / leg.ratio).quantize(KILO, ROUND_FLOOR)
        if leg.target in self.limit:
            outlook = self.stored[leg.target]
            there = now + (leg.days if leg.route else 1)
            room = self.limit[leg.target] - max(outlook.levels_from(there, now))
            if room < most:
                # Topping up the last gram of room would only make a dribble.
                most = room if self.stuck or room > self.limit[leg.target] / 50 else ZERO
                if later := [day for day in outlook.changes if day > there]:
                    self.at(min(later) - (there - now), job)
        return most

    def _not_before(self, leg: Leg) -> int:
        """The first start from which a lot is still fresh when something is free to take it on."""
        takers = [job.leg for job in self.waiting[leg.target] if job.left]
        free = (self.free.get(u, 0) for taker in takers for m in taker.means for u in m.units)
        return min(free, default=0) - (self.network.max_wait(leg.target) or 0) - leg.days

    def _ratios(self, node: Node) -> set[Decimal]:
        """Those of the lines that draw on a node, there or after one more trip."""
        legs = [job.leg for job in self.waiting[node]]
        onward = (leg.target for leg in legs if leg.route and leg.target in self._throttled)
        legs += [job.leg for target in onward for job in self.waiting[target]]
        return {leg.ratio for leg in legs}

    def start(self, job: Job, unit: Unit, now: int) -> int | None:
        day = unit.calendar.next_open(now, job.leg.busy)
        if day is not None and day != now:
            self.at(day, job)
        return now if day == now else None

    def book(self, move: Move, now: int) -> None:
        leg, ready = move.leg, now + move.leg.days
        self.free[move.unit], self.stuck = now + leg.busy, False
        # Held stock does not age, so a quarantine can be put off until its lot is wanted.
        clock = ready if leg.route or leg.days == 1 else None
        self._change(leg.target, move.tonnes, ready, ready if leg.route else now + 1, clock)
        if leg.target in self.promised:
            self.enqueue(self.waiting[leg.target], now)
        if leg.source is not None:
            self._take(leg.source, move.tonnes * leg.ratio, now)

    def _take(self, node: Node, tonnes: Decimal, now: int) -> None:
        self.level[node] -= tonnes
        if node in self.promised:
            self.promised[node].changes[now] -= tonnes
        if node in self.stored:
            self.stored[node].changes[now] -= tonnes
            self.enqueue(self.feeders[node], now)
        lots = self.ageing.get(node)
        while lots and tonnes > 0:
            last_day, size = lots.popleft()
            if size > tonnes:
                lots.appendleft((last_day, size - tonnes))
            tonnes -= size

    def _last_day(self, job: Job, now: int) -> int | None:
        """The oldest lot's last day, if the job may not get another turn before then."""
        lots = self.ageing.get(job.leg.source)
        if not lots:
            return None
        notice = self.longest_trip[job.fleet] + (2 if self.network.instance.closed else 0)
        if lots[0][0] < now + notice:
            return lots[0][0]
        self.at(lots[0][0] - notice + 1, job)
        return None

    def urgency(self, job: Job, now: int) -> float:
        last_day = self._last_day(job, now)
        return job.urgency() if last_day is None else _FIRST + last_day

    def largest(self, job: Job, capacity: Decimal) -> Decimal:
        leg = job.leg
        if limit := self.limit.get(leg.target):
            capacity = min(capacity, limit) if leg.target not in self.promised else capacity
        if leg.source is not None and (limit := self.limit.get(leg.source)):
            capacity = min(capacity, max(KILO, (limit / leg.ratio).quantize(KILO, ROUND_FLOOR)))
        return capacity

    def trimmed(self, job: Job, tonnes: Decimal) -> Decimal:
        """Bring what a line can use up exactly, as the crumb left by its ratio would go stale."""
        leg = job.leg
        emptied = leg.source is not None and self.level[leg.source] - tonnes * leg.ratio < 10 * KILO
        if leg.target not in self._throttled or tonnes == job.left or emptied:
            return tonnes
        grain = KILO * prod(self._ratios(leg.target))
        crumb = sum((size for _, size in self.ageing[leg.target]), tonnes) % grain
        return tonnes - crumb if crumb < tonnes else tonnes

    def hurried(self, job: Job, now: int) -> bool:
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


def tightened(
    throttle: Mapping[Node, Decimal], stale: Iterable[Node], flows: Flows
) -> dict[Node, Decimal]:
    """A throttle that lets less stock pile up wherever it went stale."""
    tighter = dict(throttle)
    for node in stale:
        if lots := [leg.lot for leg in flows.tonnes if leg.target == node]:
            halved = tighter.get(node, 4 * max(lots)) / 2
            tighter[node] = max(halved, min(lots) / 4).quantize(KILO, ROUND_CEILING)
    return tighter
