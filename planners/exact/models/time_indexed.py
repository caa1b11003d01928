"""The time-indexed program: what is made and how many vehicles leave, day by day."""

from collections import Counter, defaultdict
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.changes import ChangeKey
from dairyplan.model.network.amounts import useful_tonnes
from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import (
    FOREVER,
    Criterion,
    Decision,
    Mode,
    Need,
    Resource,
    Task,
    Use,
)
from dairyplan.model.network.lines import Diary, Setups
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.schedule import (
    LATE_DAY,
    Booking,
    Slot,
    changes_from,
    diaries_of,
    slots_of,
)
from dairyplan.model.network.windows import Scope, Window, windows
from dairyplan.model.quantity import ZERO
from dairyplan.planners.exact.models.commodities import StepColumns, add_commodities, commodities_of
from dairyplan.planners.exact.models.covers import add_covers
from dairyplan.planners.exact.models.criteria import Criteria
from dairyplan.planners.exact.models.hours import LineHours
from dairyplan.planners.exact.models.inventory import Inventory, Span
from dairyplan.planners.exact.models.program import INFINITY, Clock, Program, Term, quotient
from dairyplan.planners.exact.models.queueing import keep_the_queue
from dairyplan.planners.exact.models.weights import Weights

_LARGEST = 200_000
"""The most (task, day) pairs of a model: about a gigabyte in the solver."""
_FEW_COLUMNS = 6000
"""In a larger model with no setups, commodities cost the solver more time than they save."""
_CLASSES = 6
"""About how many times larger use-by times make a model."""


def extent(
    components: Iterable[Component],
    horizon: int,
    scope: Scope = Scope.NEEDED,
    only: Container[Task] | None = None,
) -> int:
    """The size that a model would have, in (task, day) pairs."""
    return sum(
        # A trip to a customer exists only on the days on which it takes something.
        (
            min(last - first + 1, sum(1 + order.early for order in task.target.orders))
            if task.target.customer
            else last - first + 1
        )
        * (_CLASSES if task.target.perishable else 1)
        for component in components
        for task, (first, last) in windows(component, horizon, scope).items()
        if (only is None or task in only) and task.kind != "quarantine"
    )


def affordable(
    components: Iterable[Component],
    horizon: int,
    clock: Clock,
    scope: Scope = Scope.NEEDED,
    only: Container[Task] | None = None,
) -> bool:
    """Whether there is the memory for a model, and the time to get anywhere with it."""
    most = min(_LARGEST, 2000 + 5000 * clock.left)
    return clock.left > 0 and extent(components, horizon, scope, only) <= most


class Load(NamedTuple):
    """The column of a task's tonnes on one day, and the modes that may carry them."""

    task: Task
    day: int
    column: int
    modes: list[Mode]
    shares: dict[Mode, int]
    """The columns of the tonnes of those modes that are told apart."""


class TimeIndexed:
    """The plans for some components that end by `horizon`. Call `finish` before solving.

    With `strict` below the horizon the program admits every plan whose makespan lies between the
    two, as a proof needs; with `shortest` its values are bounds for those too.
    If `open_ended`, it admits plans of any length from `strict` up: one last
    day without limits on lines and vehicles stands for all the time after the horizon.
    With `slots`, the counted runs and trips are those and no others, a line's in that order.
    If `relaxed`, it is the linear relaxation in a smaller form, with no column for units.
    """

    def __init__(
        self,
        components: Sequence[Component],
        horizon: int,
        criteria: Criteria = Criteria(),  # noqa: B008
        *,
        strict: int | None = None,
        shortest: int | None = None,
        open_ended: bool = False,
        taken: Occupancy | None = None,
        only: Container[Task] | None = None,
        slots: Mapping[Slot, int] | None = None,
        relaxed: bool = False,
    ) -> None:
        self.horizon, self.criteria = horizon, criteria
        self.program = Program(precise=slots is not None or any(c.precise for c in components))
        self.inventories: dict[Component, Inventory] = {}
        self.loads: dict[Component, list[Load]] = {}
        self.units: dict[Slot, int] = {}
        """The whole-number columns: how many units start a use on a day."""
        self.totals: dict[Use, int] = {}
        self.batches: dict[Slot, int] = {}
        self.lines: dict[Setups, LineHours] = {}
        self.changes: dict[ChangeKey, int] = {}
        """The columns that say whether a kept run or load has changed, or a new one is added."""
        self.delays: dict[Component, list[tuple[Need, int, int]]] = defaultdict(list)
        """An order, a later day, and the column of the tonnes that are taken then."""
        self.shares: list[tuple[Mode, int, int]] = []
        """If relaxed, a mode, a day and the column of its tonnes."""
        self.limits: dict[int, tuple[Resource, int]] = {}
        """The rows that hold a resource to its units on a day."""
        self._taken, self._slots, self._relaxed = taken or Occupancy(), slots, relaxed
        self._mixed: dict[Slot, list[tuple[int, Mode]]] = defaultdict(list)
        self._most: dict[Task, Decimal] = {}
        self._closed = False
        strict = horizon if strict is None else min(strict, horizon + 1)
        shortest = horizon if shortest is None else shortest
        span = Span(horizon, strict, shortest, open_ended, criteria.last_due, criteria.is_priced)
        for component in components:
            self._add(component, span, only)

    def size(self, mode: Mode) -> Decimal:
        """Of a unit, as far as it could be filled."""
        return min(mode.size, self._most[mode.task])

    def close(self) -> None:
        """After this, limits can be stretched but no need can be changed."""
        for inventory in () if self._closed else self.inventories.values():
            inventory.close()
            if inventory.weights is not None:
                keep_the_queue(inventory, self.criteria.cautious)
        self._closed = True

    def finish(self) -> Program:
        self.close()
        for component, inventory in self.inventories.items():
            inventory.write()
            if self.criteria.counts_changes:
                self._compare(component)
        for slot, loads in self._mixed.items():
            self._fill(loads, self.units[slot])
        if self._slots is not None:
            for line, hours in self.lines.items():
                orders: dict[int, list[str]] = defaultdict(list)
                for use, day in (slot for slot in self._slots if slot in self.units):
                    orders[day] += [use.decision[1]] * (use.line is line)
                hours.finish_as({day: order for day, order in orders.items() if order})
            return self.program
        for hours in self.lines.values():
            hours.finish(self.criteria.is_priced)
        self._count()
        self._share()
        if self.criteria.counts_units:
            for component, inventory in self.inventories.items():
                steps = self._steps(component)
                commodities = commodities_of(inventory, steps)
                if component.lines or len(self.program.cost) <= _FEW_COLUMNS:
                    add_commodities(self.program, commodities, steps, self._set_up)
                add_covers(self.program, commodities, steps)
                for column, units in (
                    (s.tonnes, s.units) for own in steps.values() for s in own.values()
                ):
                    inventory.limit_draws(column, units)
        return self.program

    def order_slacks(self) -> list[tuple[int, Need]]:
        """Let each order go short by a new column. Call before `close`."""
        short = []
        for component, inventory in self.inventories.items():
            for order in component.orders:
                short.append((column := self.program.column(order.tonnes), order))
                inventory.defer(order, column)
        return short

    def demand_slacks(self) -> list[tuple[int, Need]]:
        """Let each demand go short by a new column. Call before `close`."""
        short = []
        for component, inventory in self.inventories.items():
            for need in component.demands:
                short.append((column := self.program.column(need.tonnes), need))
                inventory.lack(need.store, column)
        return short

    def all_loads(self) -> Iterator[Load]:
        return (load for loads in self.loads.values() for load in loads)

    @property
    def busy_days(self) -> list[Term]:
        return [(column, use.busy) for use, column in self.totals.items()]

    def value(self, criterion: Criterion) -> tuple[list[Term], float]:
        """One of the criteria, as terms and a constant. Call after `finish`."""
        entries: list[tuple[int | None, float | Decimal]] = []
        entries += [(column, use.price(criterion)) for (use, _), column in self.units.items()]
        entries += [(load.column, load.task.price(criterion)) for load in self.all_loads()]
        entries += [(c, self.criteria.price(criterion, key)) for key, c in self.changes.items()]
        for hours in self.lines.values() if criterion == "cost" else ():
            entries += hours.changeovers.costs if hours.changeovers else []
        for component, inventory in self.inventories.items():
            entries += {"cost": inventory.costs, "age": inventory.ages}.get(criterion, [])  # type: ignore[arg-type]
            for order, day, column in self.delays.get(component, ()) if criterion == "late" else ():
                entries.append((column, 1 + LATE_DAY * (day - (order.due or 0))))
        sums: dict[int | None, float] = defaultdict(float)
        for each, factor in entries:
            sums[each] += float(factor)
        return [(c, f) for c, f in sums.items() if c is not None and abs(f) > 1e-12], sums[None]

    def slots(self, component: Component, values: Sequence[float]) -> Counter[Slot]:
        """The runs and trips of a solution, each line's in the order of its day."""
        found: Counter[Slot] = Counter()
        for load in self.loads[component]:
            for slot in ((mode.use, load.day) for mode in load.modes if mode.use):
                column = self.units.get(slot)
                found[slot] = values[load.column] > 0 if column is None else round(values[column])

        def place(slot: Slot) -> int:
            (use, day), hours = slot, slot[0].line and self.lines[slot[0].line]
            if not hours or hours.changeovers is None:
                return 0
            return hours.changeovers.order(day, values).index(use.decision[1])

        return Counter({slot: found[slot] for slot in sorted(+found, key=place)})

    def choices(self, values: Sequence[float]) -> dict[Hashable, int]:
        """What a solution decides besides its slots: its batches and its changes."""
        columns: dict[Hashable, int] = {**self.batches, **self.changes}  # type: ignore[dict-item]
        return {key: round(values[column]) for key, column in columns.items()}

    def start(self, bookings: Sequence[Booking]) -> dict[int, float]:
        """The whole-number columns of a known plan, for the solver to start from."""
        start, slots = dict.fromkeys(self.totals.values(), 0.0), slots_of(bookings)
        for slot, column in self.units.items():
            start[column] = slots.get(slot, 0)
            start[self.totals[slot[0]]] += start[column]
        start |= dict.fromkeys([*self.batches.values(), *self.changes.values()], 0)
        for mode, day, tonnes, _ in bookings:
            if (use := mode.use) and use.step and (use, day) in self.batches:
                start[self.batches[use, day]] = round(tonnes / use.step)
        kept = {key: tonnes for c in self.loads for key, tonnes in (c.kept or {}).items()}
        for key in changes_from(kept, bookings) if self.changes else ():
            start |= {self.changes[key]: 1} if key in self.changes else {}
        diaries = diaries_of(bookings)
        for line, hours in self.lines.items():
            if hours.changeovers is not None:
                start |= hours.changeovers.start(diaries.get(line) or Diary(line))
        return start

    def _add(self, component: Component, span: Span, only: Container[Task] | None) -> None:
        criteria, horizon = self.criteria, self.horizon
        weights = Weights(component) if "age" in criteria.order else None
        inventory = self.inventories[component] = Inventory(self.program, component, span, weights)
        self._most |= useful_tonnes(component, horizon)
        self.lines |= {line: LineHours(self.program, line) for line in component.lines}
        is_late = "late" in criteria.order
        found = windows(component, FOREVER if span.open_ended else horizon, criteria.scope, is_late)
        found = {task: days for task, days in found.items() if only is None or task in only}
        starts = [(day, task) for task in found for day in self._days(component, task, found[task])]
        if inventory.has_classes or not component.is_linear:
            starts.sort(key=lambda start: (start[0], component.depths[start[1]]))
        if is_late:
            self._delay(inventory)
        loads = (self._load(inventory, task, day) for day, task in starts)
        self.loads[component] = [load for load in loads if load is not None]
        if span.open_ended:
            inventory.add_last_day([t for t in found if t.next_open(horizon + 1) is not None])

    def _days(self, component: Component, task: Task, window: Window) -> Sequence[int]:
        days = range(window.first, min(window.last, self.horizon) + 1)
        if task.kind != "run":
            return days
        (use,) = task.uses
        open_days = list(filter(use.calendar.is_open, days))
        return open_days[: use.quota] if self._runs_early(component, task, use) else open_days

    def _runs_early(self, component: Component, task: Task, use: Use) -> bool:
        """Whether nothing is gained by running later, so that a quota needs no counting."""
        stores = [output.store for output in task.outputs]
        timed = any(s.is_limited or s.perishable or s.room.holding for s in stores)
        return not (task.inputs or timed or self._is_priced(use) or "age" in self.criteria.order)

    def _is_priced(self, use: Use) -> bool:
        """Whether its units have to be counted, whatever its quota."""
        criteria = self.criteria
        costs = use.cost and criteria.is_priced
        return bool(use.resource.shared or use.line or costs or criteria.counts_changes)

    def _load(self, inventory: Inventory, task: Task, day: int) -> Load | None:
        if not inventory.can_start(task, day):
            return None
        program, mode, use = self.program, task.modes[0], task.modes[0].use
        has_quota = (
            use and use.quota is not None and not self._runs_early(inventory.component, task, use)
        )
        if use is None or not (has_quota or self._is_priced(use)) or (self._relaxed and use.line):
            column = program.column(INFINITY if use is None else mode.size_on(day))
            inventory.add(task, day, column)
            if use is not None and use.line is not None:
                self.lines[use.line].add(day, task.target.product, column, None)
            return Load(task, day, column, [mode], {})
        if self._relaxed and use.quota is None:
            for mode in task.modes:
                if mode.use is not None and (idle := self._taken.idle(mode.use, day)):
                    self.shares.append((mode, day, column := program.column(idle * mode.size)))
                    inventory.add(task, day, column)
            return None
        units = ((mode, self._unit((mode.use, day))) for mode in task.modes if mode.use)
        if not (counts := {mode: column for mode, column in units if column is not None}):
            return None
        load = Load(task, day, program.column(), list(counts), {})
        inventory.add(task, day, load.column)
        if use.line is not None:
            self._run(load, use, use.line, counts[mode])
        else:
            self._carry(load, counts)
        return load

    def _carry(self, load: Load, counts: Mapping[Mode, int]) -> None:
        program, room = self.program, list[Term]()
        for mode, count in counts.items():
            is_mixed = mode.use is not None and mode.use.mixed
            if not (is_mixed or self.criteria.counts_changes):
                room.append((count, -self.size(mode)))
                continue
            share = load.shares[mode] = load.column if len(counts) == 1 else program.column()
            room.append((share, -1))
            if mode.use is not None and is_mixed:
                self._mixed[mode.use, load.day].append((share, mode))
            if not is_mixed or self._most[mode.task] <= mode.size:
                program.row([(share, 1), (count, -self.size(mode))], upper=0)
        if room != [(load.column, -1)]:
            program.row(
                [(load.column, 1), *room], 0 if len(load.shares) == len(counts) else -INFINITY, 0
            )

    def _run(self, load: Load, use: Use, line: Setups, runs: int) -> None:
        """On a line with hours."""
        program, (mode,) = self.program, load.modes
        size, step = min(mode.size_on(load.day), max(self.size(mode), use.least)), use.step
        self.lines[line].add(load.day, use.decision[1], load.column, runs)
        load.shares[mode] = load.column
        if step is not None and size < use.least + step:
            program.row([(load.column, 1), (runs, -use.least)], 0, 0)
            return
        amount, unit = load.column, step or 1
        if step is not None:
            amount = self.batches[use, load.day] = program.column(size // step, integer=True)
            program.row([(load.column, 1), (amount, -step)], 0, 0)
        program.row([(amount, 1), (runs, -(size // step if step else size))], upper=0)
        program.row([(amount, 1), (runs, -use.least / unit)], lower=0)

    def _fill(self, loads: Sequence[tuple[int, Mode]], count: int) -> None:
        """The shares of mixed trips add up to at most their number."""
        if sum(self._most[mode.task] / mode.size for _, mode in loads) > 1:
            least = min(mode.size for _, mode in loads)
            shares: list[Term] = [(column, quotient(least, mode.size)) for column, mode in loads]
            self.program.row([*shares, (count, -least)], upper=0)

    def _unit(self, slot: Slot) -> int | None:
        if slot not in self.units:
            if self._slots is None:
                if idle := self._taken.idle(*slot):
                    self.units[slot] = self.program.column(idle, integer=True)
            elif count := self._slots.get(slot):
                self.units[slot] = self.program.column(count, lower=count)
        return self.units.get(slot)

    def _delay(self, inventory: Inventory) -> None:
        for order in inventory.component.orders:
            columns: list[Term] = []
            for day in range((order.due or 0) + 1, inventory.met_from + 1):
                columns.append((column := self.program.column(), 1))
                inventory.defer(order, column, day)
                self.delays[inventory.component].append((order, day, column))
            self.program.row(columns, upper=order.tonnes)

    def _compare(self, component: Component) -> None:
        """A change is any difference from the kept tonnes."""
        program, kept = self.program, component.kept or {}
        found: dict[ChangeKey, list[tuple[int, int, Decimal]]] = {key: [] for key in kept}
        for load in self.loads[component]:
            for mode, column in load.shares.items():
                if mode.use is not None and (key := mode.change_on(load.day)) is not None:
                    unit = self.units[mode.use, load.day]
                    found.setdefault(key, []).append((column, unit, self.size(mode)))
        for key, parts in found.items():
            old, changed = kept.get(key, ZERO), program.column(1, integer=True)
            most = sum(size * Decimal(program.upper[unit]) for _, unit, size in parts)
            tonnes: list[Term] = [(column, 1) for column, _, _ in parts]
            self.changes[key] = changed
            program.row([*tonnes, (changed, old - max(old, most))], upper=old)
            if old:
                program.row([*tonnes, (changed, old)], lower=old)
                program.summed([*((unit, 1) for _, unit, _ in parts), (changed, 1)], lower=1)
            elif not key.is_load:
                program.row([(changed, 1), (parts[0][1], -1)], lower=0)

    def _steps(self, component: Component) -> dict[Task, dict[int, StepColumns]]:
        steps: dict[Task, dict[int, StepColumns]] = defaultdict(dict)
        for task, day, column, modes, _ in self.loads[component]:
            slots = (((mode.use, day), float(mode.size)) for mode in modes if mode.use)
            units = {self.units[slot]: size for slot, size in slots if slot in self.units}
            key = modes[0].change_on(day)
            if len(modes) == 1 and key in self.changes and key not in (component.kept or {}):
                most = modes[0].size * Decimal(self.program.upper[min(units)])
                units = {self.changes[key]: float(most)}
            steps[task][day] = StepColumns(column, units)
        return steps

    def _set_up(self, task: Task, first: int, last: int) -> list[Term] | None:
        line = task.uses[0].line if task.uses else None
        if line is None or (changeovers := self.lines[line].changeovers) is None:
            return None
        return changeovers.set_up(task.target.product, first, last)

    def _count(self) -> None:
        """Whole numbers of trips in all give the solver its best cuts and branches."""
        program = self.program
        days: dict[Use, list[Term]] = defaultdict(list)
        for (use, _), column in self.units.items():
            days[use].append((column, 1))
        alike: dict[Decision, list[Use]] = defaultdict(list)
        for use, terms in days.items():
            self.totals[use] = program.column(integer=True)
            program.row([*terms, (self.totals[use], -1)], 0, 0)
            alike[use.decision] += [use] * (use.quota is not None)
        for uses in filter(None, alike.values()):
            program.row([(self.totals[use], 1) for use in uses], upper=uses[0].quota or 0)
        carried: dict[Task, list[Term]] = defaultdict(list)
        for load in self.all_loads():
            carried[load.task].append((load.column, 1))
        for task, terms in carried.items():
            room = [(self.totals[m.use], -self.size(m)) for m in task.modes if m.use in self.totals]
            if room and not any(use.mixed or use.line for use in task.uses):
                program.row([*terms, *room], upper=0)
        mixed: dict[Use, list[tuple[int, Mode]]] = defaultdict(list)
        for (use, _), loads in self._mixed.items():
            mixed[use] += loads
        for use, loads in mixed.items():
            self._fill(loads, self.totals[use])

    def _share(self) -> None:
        busy: dict[tuple[Resource, int], list[Term]] = defaultdict(list)
        for (use, start), column in self.units.items():
            for day in range(start, start + use.busy):
                busy[use.resource, day].append((column, 1))
        for mode, start, column in self.shares:
            if mode.use is not None:
                share = (column, 1 / float(mode.size))
                for day in range(start, start + mode.use.busy):
                    busy[mode.use.resource, day].append(share)
        for (resource, day), terms in busy.items():
            if len(terms) > 1:
                self.limits[len(self.program.rows)] = resource, day
                self.program.row(terms, upper=self._taken.free(resource, day))
