"""What the plan so far has booked: days of lines and vehicles, and changes to every stock."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from dairyplan.generator.network import Node
from dairyplan.generator.rules import calendar_end, start_windows
from dairyplan.model.instance import Closure, Instance
from dairyplan.model.quantity import ZERO

END = 10**9
"""The time at which demands are taken."""
_YEARS_AHEAD = 3

Resource = Node | str
"""A line, as its site and product, or a vehicle."""


class Ledger:
    """One stock's changes, by time."""

    def __init__(self) -> None:
        self._changes: dict[int, Decimal] = defaultdict(Decimal)
        self.final = ZERO

    def add(self, time: int, tonnes: Decimal) -> None:
        self._changes[time] += tonnes
        self.final += tonnes
        if not self._changes[time]:
            del self._changes[time]

    def spare_from(self, tonnes: Decimal) -> int:
        """The first time at which `tonnes` can be taken for good, given that `final` has them."""
        level = self.final
        for time in sorted(self._changes, reverse=True):
            level -= self._changes[time]
            if level < tonnes:
                return time
        return 0

    def spare_at(self, time: int) -> Decimal:
        level = least = self.final
        for later in sorted((t for t in self._changes if t > time), reverse=True):
            level -= self._changes[later]
            least = min(least, level)
        return least

    def met_from(self, demand: Decimal) -> int:
        """The time from which a demand, already taken at `END`, stays met."""
        met = 0
        short = True
        for time, level in self.levels():
            if short and time < END:
                met = time
            short = level < demand
        return met

    def levels(self) -> list[tuple[int, Decimal]]:
        level, levels = ZERO, []
        for time in sorted(self._changes):
            level += self._changes[time]
            levels.append((time, level))
        return levels


class Calendar:
    """Free days are the set bits of an integer; a negative one is free for ever after."""

    def __init__(self, instance: Instance, arrivals_until: int = END) -> None:
        """Arrivals after `arrivals_until` are not counted on, unless an order is due by then."""
        self.instance = instance
        self.stock: dict[tuple[str, ...], Ledger] = defaultdict(Ledger)
        """Released stock by (site, product), and held stock by (site, product, "held")."""
        self.stored = {(s.id, p): Ledger() for s in instance.sites.values() for p in s.storage}
        self._free: dict[Resource, int] = {}
        for site in instance.sites.values():
            for product, tonnes in site.stock.items():
                self.stock[site.id, product].add(0, tonnes)
                self._store((site.id, product), 0, tonnes)
        last_due = max((order.due for order in instance.orders), default=0)
        for lot in instance.arrivals:
            if lot.at <= max(arrivals_until, last_due):
                self.stock[lot.site, lot.product].add(lot.at, lot.quantity)
            since = lot.at if lot.stored_from is None else min(lot.at, lot.stored_from)
            self._store((lot.site, lot.product), since, lot.quantity)
        for order in instance.orders:
            self._store((order.site, order.product), order.due, -order.quantity)

    def _store(self, node: Node, time: int, tonnes: Decimal) -> None:
        if node in self.stored:
            self.stored[node].add(time, tonnes)

    def first_gap(self, resource: Resource, earliest: int, days: int) -> int | None:
        """The first start, from `earliest` on, of `days` free days in a row."""
        starts = self._starts(resource, days) >> earliest
        return earliest + (starts & -starts).bit_length() - 1 if starts else None

    def last_gap(self, resource: Resource, latest: int, days: int) -> int:
        """The last such start up to `latest`, or -1."""
        return (self._starts(resource, days) & ((1 << max(0, latest + 1)) - 1)).bit_length() - 1

    def toggle(self, resource: Resource, start: int, days: int) -> None:
        """Book free days, or free booked ones."""
        self._free[resource] ^= ((1 << days) - 1) << start

    def _starts(self, resource: Resource, days: int) -> int:
        if resource not in self._free:
            if isinstance(resource, str):
                closures = self.instance.vehicle_closures(resource)
            else:
                closures = self.instance.line_closures(*resource)
            self._free[resource] = _open_days(self.instance, closures)
        starts = free = self._free[resource]
        for shift in range(1, days):
            starts &= free >> shift
        return starts


def _open_days(instance: Instance, closures: Sequence[Closure]) -> int:
    if not closures:
        return -1
    free = 0
    until = calendar_end(instance) + 365 * _YEARS_AHEAD
    for first, last in start_windows(instance, closures, 1, until):
        free |= (-1 << first) if last is None else ((1 << (last + 1 - first)) - 1) << first
    return free
