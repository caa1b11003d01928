"""Simulated annealing on which vehicle makes which trips, and in what order, for given tonnes.

The list scheduler never leaves a vehicle idle on purpose, nor sees how trips of unequal lengths
pack into its days. With few vehicles both decide the makespan.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from math import ceil, inf, log
from random import Random
from typing import NamedTuple

from dairyplan.model.network.elements import Mode, Resource, Store, Task, Use
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.schedule import Slot
from dairyplan.model.network.windows import Window
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.schedule.dispatch import Move
from dairyplan.planners.schedule.legs import Flows

_NOTHING = 1e-3
_OVERRUN = 12
"""Days beyond the horizon for which an order is followed."""
_BUSY = 0.06
"""The cost of each day until a unit is done, where a step that starts a day late costs 1."""
_HEAT = 0.2
_PATIENCE = 4000
"""Orders in a row that may be no better."""


class _Lot(NamedTuple):
    """Tasks and stores go by number. Store 0 is bottomless, for tasks without an input."""

    task: int
    source: int
    ratio: float
    target: int
    ready: int
    last: int
    """The last day on which it can start and still be in time."""
    size: float
    busy: int
    use: Use | None
    frees: int
    fills: int
    """The stores under whose capacities its input and its output count; 0 for none."""
    wait: int = 0
    """For a line, its first day. For a trip, whether it waits for a full load."""
    leave: float = 0.0
    """Tonnes of its input that a line leaves to others until it is in a hurry."""


class _Order(NamedTuple):
    units: list[list[_Lot]]
    lines: list[_Lot]
    spare: list[float]
    """By task, the room that its lots have beyond its tonnes."""


class Sequencer:
    """For legs with one input. Waits and use-by times are left to sizing and repair."""

    def __init__(
        self,
        flows: Flows,
        windows: Mapping[Task, Window],
        horizon: int,
        taken: Occupancy,
        random: Random,
    ) -> None:
        self.flows, self.windows, self.taken, self.random = flows, windows, taken, random
        self.horizon, self.days = horizon, horizon + _OVERRUN
        self.tasks = {task: number for number, task in enumerate(flows.budget)}
        self.totals = [float(tonnes) for tonnes in flows.budget.values()]
        self.stores: dict[Store | None, int] = defaultdict(lambda: len(self.stores), {None: 0})
        self.units: dict[Resource, range] = {}
        self.open: list[dict[Use | None, list[bool]]] = []
        """For each unit, and last for the lines, the days on which it could start each use."""
        self.choices: list[list[tuple[int, _Lot]]] = [[] for _ in self.tasks]
        """By task, each unit that could do it, with its lot."""
        self.supply: list[list[float]] = []
        self.capacities: list[float] = []
        self.due: dict[int, list[int]] = defaultdict(list)
        self._runs: Counter[Slot] = Counter()
        self._grace = 0
        """Days by which a step may be late for the horizon at no cost."""

    def run(self, guide: Sequence[Move], latest: int, clock: Clock) -> tuple[Counter[Slot], int]:
        """The best slots found from the order of `guide`, and the day on which they end.

        It aims at `latest` first, and then at each day before, down to the horizon.
        """
        best = current = self._start(guide)
        self._grace = max(0, min(latest - self.horizon, _OVERRUN // 2))
        (least, cost), idle, reached = self._play(current), 0, False
        while idle < _PATIENCE and any(current.units) and (idle % 64 or clock.left):
            idle += 1
            if not least:
                if not self._grace:
                    break
                self._grace, reached = self._grace - 1, True
                least, cost = self._play(best := current)
                continue
            late, value = self._play(trial := self._varied(current))
            if not late or value <= cost - _HEAT * log(1 - self.random.random()):
                current, cost = trial, value
            if late < least:
                best, least, idle = best if reached and late else trial, late, 0
        starts: list[tuple[_Lot, int]] = []
        self._play(best, starts)
        slots = self._runs + Counter((lot.use, day) for lot, day in starts if lot.use)
        return slots, max((day + lot.ready for lot, day in starts), default=0)

    def _lot(self, mode: Mode) -> _Lot:
        task, use = mode.task, mode.use
        source, ratio = task.inputs[0] if task.inputs else (None, 1)
        ready = task.outputs[0].ready
        last = self.windows[task].last if task in self.windows else self.horizon - ready
        ends = (self.stores[source], float(ratio), self.stores[task.target])
        rooms = (self._room(source), self._room(task.target))
        return _Lot(
            *(self.tasks[task], *ends, ready, last, float(mode.size), use.busy if use else 0, use),
            *(rooms if task.kind != "quarantine" else (0, 0)),
        )

    def _room(self, store: Store | None) -> int:
        """What is on its way counts too, which would be too strict where goods are wanted."""
        room = store and store.room
        if room is None or room.capacity is None or room.orders or room.demand:
            return 0
        return self.stores[room]

    def _start(self, guide: Sequence[Move]) -> _Order:
        days: dict[Mode, list[int]] = defaultdict(list)
        for move in sorted(guide, key=lambda move: move.start):
            days[move.mode].append(move.start)
        lines = [self._lot(task.modes[0]) for task in self.tasks if not self._offer(task)]
        lots: list[tuple[int, _Lot, range]] = []
        spare = [-tonnes for tonnes in self.totals]
        for leg, tonnes in self.flows.tonnes.items():
            mode = max(leg.modes, key=lambda mode: mode.size)
            if mode.use is not None and mode.use.resource.shared:
                lot, count = self._lot(mode), ceil(float(tonnes / mode.size) - 1e-6)
                spare[lot.task] += count * lot.size
                known, able = days[mode] or [0], self.units[mode.use.resource]
                lots += [(known[n * len(known) // count], lot, able) for n in range(count)]
        units: list[list[_Lot]] = [[] for _ in self.open]
        for _, lot, able in sorted(lots, key=lambda each: each[0]):
            min((units[n] for n in able), key=lambda own: sum(o.busy for o in own)).append(lot)
        self.open.append({lot.use: self._days(lot.use, 0) for lot in lines})
        self._supply([lot for lot in lines if not (lot.source or lot.fills)])
        self.capacities = [float(store.capacity or 0) if store else inf for store in self.stores]
        return _Order(units, [lot for lot in lines if lot.source or lot.fills], spare)

    def _offer(self, task: Task) -> bool:
        """List the units that a task competes for, and say whether there are any."""
        for mode in task.modes:
            if (use := mode.use) is not None and use.resource.shared:
                if use.resource not in self.units:
                    first = len(self.open)
                    self.open += [{} for _ in use.resource.units]
                    self.units[use.resource] = range(first, len(self.open))
                for number, unit in enumerate(self.units[use.resource]):
                    self.open[unit][use] = self._days(use, number)
                    self.choices[self.tasks[task]].append((unit, self._lot(mode)))
        return bool(self.choices[self.tasks[task]])

    def _days(self, use: Use | None, unit: int) -> list[bool]:
        return [use is None or self.taken.idle(use, day) > unit for day in range(self.days)]

    def _supply(self, lines: list[_Lot]) -> None:
        """What has come to each store by each day whatever the order, less what orders take."""
        flows, last = self.flows, self.days - 1
        changes = [(self.stores[s.store], s.at, float(s.tonnes)) for s in flows.supplies]
        for order in flows.orders:
            changes.append(
                (store := self.stores[order.store], order.due or 0, -float(order.tonnes))
            )
            self.due[order.due or 0].append(store)
        for lot in lines:
            left = self.totals[lot.task]
            for day, is_open in enumerate(self.open[-1][lot.use]):
                if is_open and left > _NOTHING and lot.use is not None:
                    changes.append((lot.target, day + lot.ready, min(left, lot.size)))
                    self._runs[lot.use, day] = 1
                    left -= lot.size
        self.supply = [[0.0 if number else inf] * self.days for number in self.stores.values()]
        for store, day, tonnes in changes:
            levels = self.supply[store]
            levels[min(day, last) :] = [level + tonnes for level in levels[min(day, last) :]]

    def _varied(self, order: _Order) -> _Order:
        random = self.random.random
        if order.lines and random() < 0.12:
            return order._replace(lines=self._varied_lines(order.lines[:]))
        units, spare = order.units[:], order.spare
        (one,) = self.random.choices(range(len(units)), list(map(len, units)))
        own = units[one] = units[one][:]
        at, to, kind = int(random() * len(own)), int(random() * len(own)), random()
        if kind < 0.05:
            own[at] = own[at]._replace(wait=not own[at].wait)
        elif kind < 0.08:
            own.insert(to, lot := own[at])
            spare = [tonnes + lot.size * (n == lot.task) for n, tonnes in enumerate(spare)]
        elif kind < 0.3:
            own[at], own[to] = own[to], own[at]
        elif kind < 0.6:
            own.insert(to, own.pop(at))
        else:
            self._hand_over(units, spare := spare[:], one, at)
        return _Order(units, order.lines, spare)

    def _hand_over(self, units: list[list[_Lot]], spare: list[float], one: int, at: int) -> None:
        """Other units make up for a lot that is dropped, perhaps in exchange for one of theirs."""
        random = self.random.random
        queue, place = [units[one].pop(at)], at / (len(units[one]) + 1)
        for number, lot in enumerate(queue):
            spare[lot.task] -= lot.size
            choices = self.choices[lot.task]
            choices = [choice for choice in choices if number and choice[0] == one] or choices
            while spare[lot.task] < -_NOTHING:
                other, new = choices[int(random() * len(choices))]
                theirs = units[other] = units[other][:]
                to = int((place if random() < 0.6 else random()) * (len(theirs) + 1))
                if len(queue) == 1 and other != one and to < len(theirs) and random() < 0.5:
                    queue.append(theirs.pop(to))
                theirs.insert(to, new)
                spare[lot.task] += new.size

    def _varied_lines(self, lines: list[_Lot]) -> list[_Lot]:
        random = self.random
        lot, kind = lines.pop(random.randrange(len(lines))), random.random()
        if kind < 0.4:
            lot = lot._replace(wait=max(0, lot.wait + random.randint(-6, 6)))
        elif kind < 0.6:
            lot = lot._replace(wait=random.choice((0, random.randrange(max(1, lot.last)))))
        elif kind < 0.8:
            lot = lot._replace(leave=random.choice((0, 0.5, 1, 2)) * lot.size)
        lines.insert(random.randint(0, len(lines)), lot)
        return lines

    def _play(
        self, order: _Order, starts: list[tuple[_Lot, int]] | None = None
    ) -> tuple[int, float]:
        """Start each lot once its unit and its stock allow. Returns the days late, and a cost."""
        (units, lines, spare), supply, is_open, due = order, self.supply, self.open, self.due
        level, left, spare = [0.0] * len(supply), self.totals[:], spare[:]
        places, late, worked, grace = [0] * len(units), 0, 0, self._grace
        awake: dict[int, list[int]] = defaultdict(list, {0: [n for n, u in enumerate(units) if u]})
        coming: dict[int, list[tuple[int, float]]] = defaultdict(list)
        short, room = list[int](), self.capacities[:]
        for day in range(self.days):
            if day in coming:
                for store, tonnes in coming[day]:
                    level[store] += tonnes
            if short or day in due:
                short = [
                    s for s in short + due.get(day, []) if level[s] + supply[s][day] < -_NOTHING
                ]
                late += len(short)
            for unit in awake.pop(day, ()):
                lot = units[unit][places[unit]]
                task, source, ratio, target, ready, last, size, busy, use, frees, fills, wait, _ = (
                    lot
                )
                there = (level[source] + supply[source][day]) / ratio
                if fills:
                    there = min(there, room[fills] - supply[fills][day])
                tonnes = size if size < left[task] else left[task]
                least = tonnes if wait else size - spare[task]
                if tonnes <= _NOTHING:
                    busy = 1
                elif there < least - _NOTHING or there <= _NOTHING or not is_open[unit][use][day]:
                    awake[day + 1].append(unit)
                    continue
                else:
                    if there < tonnes:
                        tonnes = there
                    left[task] -= tonnes
                    spare[task] -= size - tonnes
                    room[frees] += tonnes * ratio
                    room[fills] -= tonnes
                    level[source] -= tonnes * ratio
                    coming[day + ready].append((target, tonnes))
                    if day > last + grace:
                        late += day - last - grace
                    if starts is not None:
                        starts.append((lot, day))
                places[unit] += 1
                if places[unit] < len(units[unit]):
                    awake[day + busy].append(unit)
                else:
                    worked += (day + busy) ** 2
            for lot in lines:
                (
                    task,
                    source,
                    ratio,
                    target,
                    ready,
                    last,
                    size,
                    _,
                    use,
                    frees,
                    fills,
                    wait,
                    leave,
                ) = lot
                there = level[source] + supply[source][day]
                if there > _NOTHING and day >= wait and is_open[-1][use][day]:
                    if leave and left[task] < size * (last - day - 2):
                        there -= leave
                    if fills:
                        size = min(size, room[fills] - supply[fills][day])
                    if (tonnes := min(left[task], there / ratio, size)) > _NOTHING:
                        left[task] -= tonnes
                        room[frees] += tonnes * ratio
                        room[fills] -= tonnes
                        level[source] -= tonnes * ratio
                        coming[day + ready].append((target, tonnes))
                        late += day > last + grace
                        if starts is not None:
                            starts.append((lot, day))
                        if left[task] <= _NOTHING:
                            lines = [other for other in lines if other is not lot]
            if not (awake or lines or due):
                break
        late += (sum(map(len, units)) - sum(places) + len(lines)) * (_OVERRUN + 3)
        return late, late + _BUSY * worked / self.days
