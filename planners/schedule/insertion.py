"""Insertion: each need pulls its tonnes through the network, as late as every rule allows.

Every tonne taken is pegged to the lot that supplies it, as in material requirements planning, so
use-by times, waits and capacities are kept as the schedule grows. Stock that nobody needs is pushed
away wherever it may not stay.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from heapq import heappop, heappush
from math import inf
from random import Random
from time import monotonic

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import (
    FOREVER,
    Criterion,
    Mode,
    Need,
    Output,
    Store,
    Task,
    use_by_of,
)
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.replay import replay
from dairyplan.model.network.schedule import Booking, Delay, Peg, Schedule
from dairyplan.model.quantity import GRAM, KILO, ZERO, kilos
from dairyplan.planners.schedule.draft import Draft, FreeLot, total
from dairyplan.planners.schedule.prices import DETOUR, detours, distances

_PUSHES = 12
_REORDERS = 5


@dataclass(frozen=True)
class InsertionParameters:
    """The insertion rule. Seed 0 is the plainest; any other draws its settings."""

    criterion: Criterion = "trips"
    seed: int = 0
    top_up: int = 3
    """Days by which a load goes earlier to share a trip or a run that is booked already."""
    stock_first: bool = True
    """Serve all needs from stock before making anything."""
    push_first: bool = False
    noise: float = 0.0
    use_up: bool = False
    """Make things as soon as their perishable inputs are there, before those are lost."""
    frugal: bool = True
    """At first use only each task's best vehicle, however early it must then leave."""

    @classmethod
    def of(cls, seed: int, criterion: Criterion = "trips") -> "InsertionParameters":
        if not seed:
            return cls(criterion, top_up={"age": 0, "trips": 3}.get(criterion, 10))
        one = Random(seed).choice
        top_up = one((0, 0, 1) if criterion == "age" else (0, 2, 5, 30))
        first, push = one((True, False)), one((True, False))
        return cls(
            criterion,
            seed,
            top_up,
            first,
            push,
            one((0, 1, 8)),
            one((True, False)),
            one((True, False)),
        )


def sketch(
    component: Component, horizon: int, taken: Occupancy, rule: InsertionParameters
) -> list[Booking]:
    """The bookings of one insertion, even if they leave needs short."""
    inserter = _Inserter(Draft(component, horizon, taken.copy()), rule, lambda _: horizon, inf)
    inserter.run(None, False, [])
    return list(inserter.draft.bookings())


def insert(
    component: Component,
    horizon: int,
    taken: Occupancy,
    rule: InsertionParameters,
    *,
    budget: Mapping[Task, Decimal] | None = None,
    due: Callable[[Store], int] | None = None,
    late: bool = False,
    until: float = inf,
) -> Schedule | None:
    """A schedule around what is `taken` that fits `horizon`; None proves nothing.

    Tasks are first held to their `budget` of tonnes. `due` brings a store's deliveries forward.
    If orders may be `late`, what is short is taken as soon as it can be there.
    It gives up when the monotonic clock passes `until`.
    """
    urgent: list[Need] = []
    is_scarce = (component.perishable and component.supplies) or not component.is_linear
    for _ in range(_REORDERS if is_scarce and not late else 1):
        inserter = _Inserter(
            Draft(component, horizon, taken), rule, due or (lambda _: horizon), until
        )
        try:
            delays = inserter.run(budget, late, urgent)
        finally:
            inserter.draft.release()
        if delays is not None:
            schedule = replay(component, inserter.draft.bookings(), horizon, delays)
            return schedule if schedule.fits(horizon) else None
        # Needs that went short are served first next time.
        if not inserter.short or urgent[:1] == list(inserter.short)[:1]:
            break
        urgent = list(dict.fromkeys([*inserter.short, *urgent]))
    return None


class _Inserter:
    def __init__(
        self, draft: Draft, rule: InsertionParameters, due: Callable[[Store], int], until: float
    ) -> None:
        self.until = until
        self.draft, self.component, self.rule, self.due = draft, draft.component, rule, due
        self.random = Random(rule.seed)
        self.penalty = {
            task: days + rule.noise * self.random.random()
            for task, days in detours(self.component, rule.criterion).items()
        }
        """Days of earliness that are worth avoiding each task."""
        self.first = {task: self.component.start_of(task) or 0 for task in self.penalty}
        self.budget: Mapping[Task, Decimal] | None = None
        self.stocked: set[Store] | None = None
        """While nothing may be made from scratch, the stores that stock can still reach."""
        self.barren: dict[tuple[Task, int], int] = {}
        """For a task and a least use-by, the days on which it can give no more, as set bits."""
        self.path: set[Store] = set()
        self.short: dict[Need, Decimal] = {}
        self.frugal = False
        self.wanted = sum(need.tonnes for need in (*self.component.orders, *self.component.demands))
        orders = (order for order in self.component.orders if order.store.customer)
        self.open_days = Counter((o.store.site, day) for o in orders for day in _days_of(o))
        """How many orders each customer would take on each day."""

    def run(
        self, budget: Mapping[Task, Decimal] | None, late: bool, urgent: list[Need]
    ) -> list[Delay] | None:
        component = self.component
        demands = sorted(component.demands, key=lambda need: -self._lead(need))
        if self.rule.noise:
            self.random.shuffle(demands)
        orders = sorted(component.orders, key=lambda order: (order.due or 0, order.early))
        short = self.short = {need: need.tonnes for need in urgent + orders + demands}
        if self.rule.push_first:
            self._clear()
        has_choice = any(task.modes[1:] for task in component.tasks)
        if self.rule.frugal and has_choice and self.rule.criterion in ("cost", "co2"):
            self.frugal = True
            self._serve(short, make=False)
            self._serve(short, make=True)
            self.frugal = False
        for self.budget in (budget, None) if budget else (None,):
            if self.rule.stock_first and (self.budget or not budget):
                self._serve(short, make=False)
            self._serve(short, make=True)
        cleared = self._clear()
        if component.limited:
            self._serve(short, make=True)
        delays = []
        for need, tonnes in short.items():
            days = (
                range(need.due + 1, self.draft.horizon + 1) if late and need.due is not None else ()
            )
            for day in days:
                if tonnes and (got := total(self._pull(need.store, tonnes, day, day + need.life))):
                    delays.append(Delay(need, day, got))
                    tonnes -= got
            if tonnes:
                return None
        return delays if (cleared and not component.has_surplus) or self._clear() else None

    def _lead(self, need: Need) -> int:
        return self.component.first_made.get(need.store, FOREVER)

    def _serve(self, short: dict[Need, Decimal], make: bool) -> None:
        self.barren.clear()
        known = -1
        for need, tonnes in list(short.items()):
            if not make and known != self.draft.used_up:
                known, self.stocked = self.draft.used_up, self.draft.reach()
            if need.due is None:
                pegs = self._pull(need.store, tonnes, self.draft.end, None)
            else:
                pegs = []
                for day, opens in self._delivery_days(need):
                    if left := tonnes - total(pegs):
                        pegs += self._pull(need.store, left, day, day + need.life, opens)
            short[need] -= total(pegs)
            if not short[need]:
                del short[need]
        self.stocked = None

    def _delivery_days(self, order: Need) -> list[tuple[int, bool]]:
        """Each with whether a further trip may leave for it. A day's second trip comes last."""
        if not order.early:
            return [(order.due or 0, True)]
        store, days = order.store, _days_of(order)
        supplied = {lot.at for lot in store.supplies}
        driven = {
            day + task.days
            for task in store.entering
            for day in self.draft.open_days(task, days[0] - task.days, days[-1] - task.days)
        }
        ranked = sorted(days, key=lambda day: (day not in supplied, day not in driven, -day))
        return [(day, day not in driven) for day in ranked] + [
            (d, True) for d in ranked if d in driven
        ]

    def _pull(
        self, store: Store, want: Decimal, day: int, least: int | None, opens: bool = True
    ) -> list[Peg]:
        """Up to `want` tonnes, there on `day` with a use-by from `least`, or for the demand."""
        by = min(day, self.draft.horizon, FOREVER if self.path else self.due(store))
        pegs = self.draft.take(
            store, want, day, least, by if least is None else day, by_step=bool(self.path)
        )
        if not (want := want - total(pegs)):
            return pegs
        by_step = bool(self.path)
        self.path.add(store)
        full: set[Task] = set()
        for task, start, fresh in self._starts(store, day, by, least, full, by_step):
            if monotonic() > self.until or (fresh and not opens):
                break
            output = task.output(store)
            room = self.draft.room(store, start + output.stored, day)
            if room <= 0:
                full.update([task] if fresh else ())
                continue
            got = self._book(task, start, output, min(want, room), day, least, fresh)
            pegs += got
            if not (want := want - total(got)):
                break
        self.path.remove(store)
        return pegs

    def _starts(
        self, store: Store, day: int, by: int, least: int | None, full: set[Task], by_step: bool
    ) -> Iterator[tuple[Task, int, bool]]:
        """Tasks with their days, best first, and whether a further unit may be taken."""
        queue = []
        for number, task in enumerate(store.entering):
            if task in self.penalty:
                output, first = task.output(store), self.first[task]
                if store.wait is not None or store.customer:
                    first = max(first, day - (store.wait or 0) - output.ready)
                if task.kind == "run" and least is not None:
                    first = max(first, least - output.life)
                last = min(
                    by - (output.usable if by_step else output.ready), self.draft.horizon - 1
                )
                if self._latest(task, least, first, last) >= 0 and self._may_use(task):
                    queue.append(
                        (self.penalty[task] - self._served(task, day), number, last, first, task)
                    )
        queue.sort()
        for _, _, last, first, task in queue if self.rule.top_up or store.customer else ():
            for start in self.draft.open_days(task, max(first, last - self.rule.top_up), last):
                yield task, start, False
        for _, _, last, first, task in queue if self.rule.use_up else ():
            if task.kind == "run" and any(s.perishable and s.supplies for s, _ in task.inputs):
                for start in range(first, last + 1):
                    if self._latest(task, least, start, start) == start and self._may_use(task):
                        yield task, start, True
        while queue:
            rank, number, last, first, task = heappop(queue)
            start = self._latest(task, least, first, last)
            if start == last:
                yield task, start, True
                start -= 1
            if start >= first and task not in full and self._may_use(task):
                heappush(queue, (rank + last - start, number, start, first, task))

    def _served(self, task: Task, day: int) -> float:
        """A round is worth a detour for each other stop that takes something on the day."""
        route = task.uses[0].route if task.target.customer else None
        stops = route.stops if route else ()
        return sum(
            DETOUR for stop in stops if stop != task.target.site and self.open_days[stop, day]
        )

    def _latest(self, task: Task, least: int | None, first: int, last: int) -> int:
        """The last of these days that is not known to be barren, or -1."""
        if last < first:
            return -1
        days = ((2 << last) - (1 << first)) & ~self.barren.get(_key(task, least), 0)
        return days.bit_length() - 1

    def _give_up(self, task: Task, least: int | None, days: int) -> None:
        known = self.barren.get(key := _key(task, least), 0)
        self.barren[key] = known | days
        self.draft.on_undo(self.barren.__setitem__, key, known)

    def _may_use(self, task: Task) -> bool:
        if self.budget is not None and self.budget.get(task, ZERO) <= self.draft.done[task]:
            return False
        stores = [store for store, _ in task.inputs]
        if self.stocked is not None and self.stocked.isdisjoint(stores):
            return False
        return self.path.isdisjoint(stores)

    def _book(
        self,
        task: Task,
        start: int,
        output: Output,
        want: Decimal,
        day: int,
        least: int | None,
        fresh: bool,
    ) -> list[Peg]:
        """Get up to `want` tonnes of `output` from the task on this one day."""
        draft, store, pegs = self.draft, output.store, list[Peg]()
        needed = least
        if needed is None:
            needed = start + output.ready + (store.demand.life if store.demand else 0)
        if task.kind == "run" and use_by_of(output, start) < needed:
            return pegs
        while want > 0:
            tonnes = _up(want / output.ratio) if output.ratio != 1 else want
            if self.budget is not None:
                tonnes = min(tonnes, self.budget[task] - draft.done[task])
            mode, most = self._mode(task, start, tonnes, fresh)
            if mode is not None and (size := draft.rounded(mode, start, tonnes, up=True)) > tonnes:
                # What a least size adds must find room until it is thrown away.
                gone = min(draft.end, use_by_of(output, start))
                room = draft.room(store, start + output.stored, gone) / output.ratio
                tonnes = size if size <= room else draft.rounded(mode, start, tonnes, up=False)
                if not tonnes:
                    break
            if mode is None or (most := min(most, tonnes)) <= 0:
                self._give_up(task, least, (mode is None and fresh) << start)
                break
            tonnes, taken = self._start(mode, start, most, 0 if task.kind == "run" else needed)
            for lot in draft.outputs(task, start, tonnes, taken):
                if lot.store is store and (part := min(want, lot.tonnes)):
                    draft.pass_through(store, start + output.stored, day, part)
                    pegs.append(lot._replace(tonnes=part))
                    lot, want = lot._replace(tonnes=lot.tonnes - part), want - part
                if lot.tonnes:
                    draft.give(lot, start, task.output(lot.store))
                    self.barren.clear()
            if tonnes < most:
                # What is not there now was not there before, unless it could not have stayed.
                lasting = not any(s.is_limited or s.perishable for s, _ in task.inputs)
                self._give_up(task, least, (2 << start) - 1 if lasting else 1 << start)
                break
        return pegs

    def _mode(
        self, task: Task, day: int, tonnes: Decimal, fresh: bool
    ) -> tuple[Mode | None, Decimal]:
        """A unit that is booked and has room, or else the best one for so many tonnes."""
        for mode in task.modes:
            if (spare := self.draft.spare(mode, day)) >= min(tonnes, mode.size / 50):
                return mode, spare
        idle = (
            {m: size for m in task.modes if (size := self.draft.opening(m, day))} if fresh else {}
        )
        if not idle:
            spares = ((mode, self.draft.spare(mode, day)) for mode in task.modes if fresh)
            return next((pair for pair in spares if pair[1] > 0), (None, ZERO))

        def rank(mode: Mode) -> tuple[Decimal, Decimal]:
            price = mode.use.price(self.rule.criterion) if mode.use else ZERO
            expected = min(max(self.wanted, tonnes) if self.component.orders else tonnes, mode.size)
            return (price + GRAM) / expected, mode.size

        best = min(task.modes if self.frugal else idle, key=rank)
        return (best, idle[best]) if best in idle else (None, ZERO)

    def _start(self, mode: Mode, day: int, most: Decimal, least: int) -> tuple[Decimal, list[Peg]]:
        """Book as much of `most` as there are inputs for."""
        draft, task, mark = self.draft, mode.task, self.draft.mark()
        least = max(least, task.least_use_by(day))
        while most > 0:
            draft.open(mode, day, most)
            pegs, tonnes = list[Peg](), most
            for store, ratio in task.inputs:
                got = self._pull(store, most * ratio, day, least)
                pegs += got
                if total(got) < most * ratio:
                    tonnes = total(got) if ratio == 1 else kilos(total(got) / ratio)
                    break
            is_free = (
                len(task.inputs) == 1
                and task.inputs[0].ratio == 1
                and not (mode.use and mode.use.line)
            )
            if tonnes == most or (tonnes and is_free):
                draft.load(mode, day, tonnes, pegs)
                return tonnes, pegs
            nothing = len(task.inputs) == 1 and not tonnes
            draft.undo(mark, keep=self.barren.__setitem__ if nothing else None)
            most = draft.rounded(mode, day, tonnes, up=False)
        return ZERO, []

    def _clear(self) -> bool:
        """Push stock on from wherever it would wait too long or overflow."""
        if not self.component.limited:
            return True
        tries: Counter[Store] = Counter()
        given_up: set[FreeLot] = set()
        while found := next((f for f in self.draft.trouble() if f[0] not in given_up), None):
            lot, tonnes, last = found
            tries[lot.store] += 1
            if tries[lot.store] > _PUSHES * (
                1 + len(lot.store.supplies) + len(self.component.orders)
            ):
                return False
            if not self._push(lot, tonnes, last):
                given_up.add(lot)
        return next(self.draft.trouble(), None) is None

    def _push(self, lot: FreeLot, tonnes: Decimal, last: int) -> bool:
        draft, away = self.draft, distances(self.component)
        noise: dict[Task, float] = defaultdict(lambda: self.rule.noise * self.random.random())
        options: list[tuple[float, int, Task, int, Decimal]] = []
        for task in (task for task in lot.store.leaving if not task.target.customer):
            target, ready = task.target, task.outputs[0].ready
            end = draft.horizon - (
                task.days if target.capacity is None and target.wait is None else ready
            )
            for start in range(lot.ready, min(last, end) + 1):
                if task.least_use_by(start) <= lot.use_by:
                    room = draft.room(target, start + task.outputs[0].stored, draft.end)
                    stays = target.wait is None or start + ready + target.wait >= draft.horizon
                    safety = 0 if stays and room >= tonnes else 5 if target.leaving else 500
                    rank = safety + away.get(target, 9) + noise[task] + start / 1000
                    options.append((rank, len(options), task, start, room))
        for _, _, task, start, room in sorted(options):
            ratio = next(ratio for store, ratio in task.inputs if store is lot.store)
            want = min(
                _up(tonnes / ratio), kilos(lot.free / ratio) or kilos(lot.free / ratio, KILO**3)
            )
            mode, most = self._mode(task, start, want, True)
            most = min(most, want) if task.target.leaving else min(most, want, room)
            if mode is not None and task.uses and task.uses[0].line:
                most = min(
                    self._mode(task, start, want, True)[1],
                    draft.rounded(mode, start, most, up=True),
                )
            if mode is not None and most > 0:
                draft.favourite = lot
                done, taken = self._start(mode, start, most, 0)
                draft.favourite = None
                for made in draft.outputs(task, start, done, taken):
                    draft.give(made, start, task.output(made.store))
                if done:
                    self.barren.clear()
                    return True
        return False


def _days_of(order: Need) -> range:
    return range(max(0, order.opens), (order.due or 0) + 1)


def _key(task: Task, least: int | None) -> tuple[Task, int]:
    if task.kind == "run" or not task.target.perishable:
        return task, 0
    return task, -1 if least is None else least


def _up(tonnes: Decimal) -> Decimal:
    """As `kilos`, but rounded up."""
    return -kilos(-tonnes)
