"""Judging a list of moves, and writing it as plan steps."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from heapq import heappop, heappush
from itertools import accumulate

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Step, produce, quarantine, trip
from dairyplan.model.quantity import ZERO, plain
from dairyplan.planners.schedule.dispatch import Move
from dairyplan.planners.schedule.network import Network, Node

_Changes = dict[int, Decimal]


@dataclass
class Faults:
    late: dict[Node, int] = field(default_factory=dict)
    """Nodes that run short, and for how many days in all."""
    stale: list[Node] = field(default_factory=list)
    overfull: list[Node] = field(default_factory=list)

    def size(self) -> int:
        return sum(self.late.values()) + len(self.stale) + len(self.overfull)


class Schedule:
    """Moves with their makespan, and the rules that they break."""

    def __init__(self, network: Network, moves: Sequence[Move], everywhere: bool = False) -> None:
        """Stock is checked where it is needed, or `everywhere` if the moves may overdraw it."""
        self.network, self.moves = network, moves
        self.faults = Faults()
        self.makespan = max((move.start + move.leg.days for move in moves), default=0)
        self._held: dict[Node, list[tuple[int, Decimal]]] = {}
        """Where quarantines are put off to keep stock fresh: their starts and tonnes."""
        rules = network.instance.rules
        if everywhere or "arrivals" in rules or "orders" in rules:
            self._check_stock()
        if "storage" in rules:
            self._check_storage()
        if "max_wait" in rules:
            self._check_age()

    def _changes(self, stored: bool) -> dict[Node, _Changes]:
        changes: dict[Node, _Changes] = defaultdict(lambda: defaultdict(Decimal))
        for lot in self.network.supplies:
            time = lot.stored_from if stored and lot.stored_from is not None else lot.at
            changes[lot.site, lot.product][time] += lot.quantity
        for need in self.network.needs:
            if need.due is not None:
                changes[need.node][need.due] -= need.quantity
        for start, leg, _, tonnes in self.moves:
            changes[leg.target][start + (1 if stored and not leg.route else leg.days)] += tonnes
            if leg.source is not None:
                changes[leg.source][start] -= tonnes * leg.ratio
        return changes

    def _check_stock(self) -> None:
        demand = {need.node: need.quantity for need in self.network.needs if need.due is None}
        late = self.faults.late
        for node, changes in self._changes(stored=False).items():
            level, before = ZERO, 0
            for time in sorted(changes):
                if level < 0:
                    late[node] = late.get(node, 0) + time - before
                if level < demand.get(node, 0) <= level + changes[time] and node in demand:
                    self.makespan = max(self.makespan, time)
                level, before = level + changes[time], time
        for move in self.moves:
            if move.start < 0:
                late[move.leg.target] = max(late.get(move.leg.target, 0), -move.start)

    def _check_storage(self) -> None:
        for (site, product), changes in self._changes(stored=True).items():
            limit = self.network.instance.sites[site].storage.get(product)
            levels = accumulate(changes[time] for time in sorted(changes))
            if limit is not None and max(levels) > limit:
                self.faults.overfull.append((site, product))

    def _check_age(self) -> None:
        lots: dict[Node, list[tuple[int, int | None, Decimal]]] = defaultdict(list)
        takes: dict[Node | None, list[tuple[int, Decimal]]] = defaultdict(list)
        for lot in self.network.supplies:
            lots[lot.site, lot.product].append((lot.at, lot.at - lot.waited, lot.quantity))
        for start, leg, _, tonnes in self.moves:
            ready = start + leg.days
            lots[leg.target].append((ready, ready if leg.route or leg.days == 1 else None, tonnes))
            takes[leg.source].append((start, tonnes * leg.ratio))
        for node, entries in lots.items():
            wait = self.network.max_wait(node)
            if wait is not None and not self._keep_fresh(node, wait, entries, sorted(takes[node])):
                self.faults.stale.append(node)

    def _keep_fresh(
        self,
        node: Node,
        wait: int,
        lots: list[tuple[int, int | None, Decimal]],
        takes: list[tuple[int, Decimal]],
    ) -> bool:
        """Serve each take from ageing lots first, and release held lots only when they are due."""
        days = self.network.instance.products[node[1]].quarantine
        lots = sorted(lots, key=lambda lot: -lot[0])
        there: list[tuple[bool, int, Decimal]] = []
        releases: dict[int, Decimal] = defaultdict(Decimal)
        fresh = True
        for time, tonnes in takes:
            while lots and lots[-1][0] <= time:
                ready, clock, size = lots.pop()
                heappush(there, (clock is None, ready if clock is None else clock, size))
            while tonnes > 0 and there:
                held, clock, size = heappop(there)
                if size > tonnes:
                    heappush(there, (held, clock, size - tonnes))
                if held:
                    shared = [day for day in releases if max(clock, time - wait) <= day <= time]
                    release = clock if time - clock <= wait else min(shared, default=time)
                    releases[release] += min(size, tonnes)
                elif time > clock + wait < self.makespan:
                    fresh = False
                tonnes -= size
        self._held[node] = [(release - days, tonnes) for release, tonnes in releases.items()]
        clocks = [clock for _, clock, _ in (*there, *lots) if clock is not None]
        return fresh and all(clock + wait >= self.makespan for clock in clocks)

    def steps(self, instance: Instance) -> Iterator[Step]:
        """`instance` is the whole that this is a part of, which knows all the centres."""
        for start, leg, unit, amount in self.moves:
            tonnes, (site, product) = Decimal(plain(amount)), leg.target
            if leg.route:
                yield trip(instance, start, unit.name, site, product, tonnes)
                continue
            yield produce(start, site, product, tonnes)
            if leg.days > 1 and leg.target not in self._held:
                yield quarantine(instance, start + 1, site, product, tonnes)
        for (site, product), batches in self._held.items():
            for start, amount in batches:
                yield quarantine(instance, start, site, product, Decimal(plain(amount)))
