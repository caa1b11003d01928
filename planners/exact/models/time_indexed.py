"""The time-indexed program: what is made and how many vehicles leave, day by day."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from decimal import ROUND_FLOOR, Context, Decimal
from typing import NamedTuple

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
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.schedule import LATE_DAY, Slot
from dairyplan.model.network.windows import Scope, Window, windows
from dairyplan.planners.exact.models.criteria import Criteria
from dairyplan.planners.exact.models.inventory import Inventory, Span
from dairyplan.planners.exact.models.program import INFINITY, Clock, Program, Term
from dairyplan.planners.exact.models.queueing import keep_the_queue
from dairyplan.planners.exact.models.weights import Weights

_LARGEST = 200_000
"""The most (task, day) pairs of a timetable: about a gigabyte in the solver."""
_CLASSES = 6
"""About how many times larger use-by times make a model."""
_DOWN = Context(prec=40, rounding=ROUND_FLOOR)


def extent(
    components: Iterable[Component],
    horizon: int,
    scope: Scope = Scope.NEEDED,
    only: Container[Task] | None = None,
) -> int:
    """The size that a timetable would have, in (task, day) pairs."""
    return sum(
        (last - first + 1) * (_CLASSES if task.target.perishable else 1)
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
    """Whether there is the memory for a timetable, and the time to get anywhere with it."""
    most = min(_LARGEST, 2000 + 5000 * clock.left)
    return clock.left > 0 and extent(components, horizon, scope, only) <= most


class Load(NamedTuple):
    """The column of a task's tonnes on one day, and the modes that may carry them."""

    task: Task
    day: int
    column: int
    modes: list[Mode]
    mixed: dict[Mode, int]
    """The columns of the tonnes that go on mixed trips."""


class TimeIndexed:
    """The plans for some components that end by `horizon`. Call `finish` before solving.

    With `strict` below the horizon the program admits every plan whose makespan lies between the
    two, as a proof needs;
    with `shortest` its values are bounds for those too.
    If `open_ended`, it admits plans of any length from `strict` up: one last
    day without limits on lines and vehicles stands for all the time after the horizon.
    With `slots`, the counted runs and trips are those and no others.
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
        self.program = Program(precise=slots is not None or any(f.precise for f in components))
        self.inventories: dict[Component, Inventory] = {}
        self.loads: dict[Component, list[Load]] = {}
        self.units: dict[Slot, int] = {}
        """The whole-number columns: how many units start a use on a day."""
        self.totals: dict[Use, int] = {}
        self.delays: dict[Component, list[tuple[Need, int, int]]] = defaultdict(list)
        """An order, a later day, and the column of the tonnes that are taken then."""
        self._taken, self._slots = taken or Occupancy(), slots
        self._mixed: dict[Slot, list[tuple[int, Decimal]]] = defaultdict(list)
        self._closed, self._fluid = False, relaxed
        self.shares: list[tuple[Mode, int, int]] = []
        """If relaxed, a mode, a day and the column of its tonnes."""
        self.limits: dict[int, tuple[Resource, int]] = {}
        """The rows that hold a resource to its units on a day."""
        strict = horizon if strict is None else min(strict, horizon + 1)
        span = Span(
            horizon,
            strict,
            horizon if shortest is None else shortest,
            open_ended,
            criteria.last_due,
        )
        for component in components:
            weights = Weights(component) if "age" in criteria.order else None
            inventory = self.inventories[component] = Inventory(
                self.program, component, span, weights
            )
            found = windows(
                component,
                FOREVER if open_ended else horizon,
                criteria.scope,
                "late" in criteria.order,
            )
            found = {task: days for task, days in found.items() if only is None or task in only}
            starts = [(day, task) for task in found for day in self._days(task, found[task])]
            if inventory.has_classes:
                starts.sort(key=lambda start: start[0])
            loads = (self._load(inventory, task, day) for day, task in starts)
            self.loads[component] = [load for load in loads if load is not None]
            if open_ended:
                inventory.add_last_day([t for t in found if t.next_open(horizon + 1) is not None])
            if "late" in criteria.order:
                self._delay(inventory)

    def close(self) -> None:
        """After this, limits can be stretched but no need can be changed."""
        for inventory in () if self._closed else self.inventories.values():
            inventory.close()
            if inventory.weights is not None:
                keep_the_queue(inventory, self.criteria.cautious)
        self._closed = True

    def finish(self) -> Program:
        self.close()
        for inventory in self.inventories.values():
            inventory.write()
        for slot, loads in self._mixed.items():
            largest = max(size for _, size in loads)
            shares: list[Term] = [(column, _DOWN.divide(largest, size)) for column, size in loads]
            self.program.row([*shares, (self.units[slot], -largest)], upper=0)
        if self._slots is None:
            self._count()
            self._share()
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
    def trips(self) -> list[Term]:
        return [(column, 1) for use, column in self.totals.items() if use.is_trip]

    @property
    def busy_days(self) -> list[Term]:
        return [(column, use.busy) for use, column in self.totals.items() if use.resource.shared]

    def value(self, criterion: Criterion) -> tuple[list[Term], float]:
        """One of the criteria, as terms and a constant. Call after `finish`."""
        entries: list[tuple[int | None, float | Decimal]] = []
        entries += [(column, use.price(criterion)) for (use, _), column in self.units.items()]
        entries += [(load.column, load.task.price(criterion)) for load in self.all_loads()]
        for component, inventory in self.inventories.items():
            entries += (
                inventory.holding
                if criterion == "cost"
                else inventory.ages
                if criterion == "age"
                else []
            )
            for order, day, column in self.delays.get(component, ()) if criterion == "late" else ():
                entries.append((column, 1 + LATE_DAY * (day - (order.due or 0))))
        sums: dict[int | None, float] = defaultdict(float)
        for each, factor in entries:
            sums[each] += float(factor)
        return [(c, f) for c, f in sums.items() if c is not None and abs(f) > 1e-12], sums[None]

    def slots(self, component: Component, values: Sequence[float]) -> Counter[Slot]:
        """The runs and trips of a solution."""
        found: Counter[Slot] = Counter()
        for load in self.loads[component]:
            for slot in ((mode.use, load.day) for mode in load.modes if mode.use):
                column = self.units.get(slot)
                found[slot] = values[load.column] > 0 if column is None else round(values[column])
        return +found

    def start(self, slots: Mapping[Slot, int]) -> dict[int, float]:
        """The whole-number columns of a known plan, for the solver to start from."""
        start = dict.fromkeys(self.totals.values(), 0.0)
        for slot, column in self.units.items():
            start[column] = slots.get(slot, 0)
            start[self.totals[slot[0]]] += start[column]
        return start

    def _days(self, task: Task, window: Window) -> Sequence[int]:
        days = range(window.first, min(window.last, self.horizon) + 1)
        if task.kind != "run":
            return days
        (use,) = task.uses
        open_days = list(filter(use.calendar.is_open, days))
        return open_days[: use.quota] if self._runs_early(task, use) else open_days

    def _runs_early(self, task: Task, use: Use) -> bool:
        """Whether nothing is gained by running later, so that a quota needs no counting."""
        stores = [output.store for output in task.outputs]
        timed = any(s.is_limited or s.perishable or s.room.holding for s in stores)
        return not (
            task.inputs
            or timed
            or use.resource.shared
            or "age" in self.criteria.order
            or (use.cost and "cost" in self.criteria.order)
        )

    def _is_counted(self, task: Task, use: Use) -> bool:
        if use.resource.shared or (use.cost and "cost" in self.criteria.order):
            return True
        return use.quota is not None and not self._runs_early(task, use)

    def _load(self, inventory: Inventory, task: Task, day: int) -> Load | None:
        if not inventory.can_start(task, day):
            return None
        program, mode = self.program, task.modes[0]
        if mode.use is None or not self._is_counted(task, mode.use):
            column = program.column(INFINITY if mode.use is None else mode.size)
            inventory.add(task, day, column)
            return Load(task, day, column, [mode], {})
        if self._fluid and mode.use.quota is None:
            for mode in task.modes:
                if mode.use is not None and (idle := self._taken.idle(mode.use, day)):
                    self.shares.append((mode, day, column := program.column(idle * mode.size)))
                    inventory.add(task, day, column)
            return None
        units = ((mode, self._unit((mode.use, day))) for mode in task.modes if mode.use)
        counts = {mode: column for mode, column in units if column is not None}
        if not counts:
            return None
        load = Load(task, day, program.column(), list(counts), {})
        room: list[Term] = []
        for mode, count in counts.items():
            if mode.use is not None and mode.use.mixed:
                load.mixed[mode] = load.column if len(counts) == 1 else program.column()
                self._mixed[mode.use, day].append((load.mixed[mode], mode.size))
            room.append((load.mixed[mode], -1) if mode in load.mixed else (count, -mode.size))
        if room != [(load.column, -1)]:
            program.row([(load.column, 1), *room], upper=0)
        inventory.add(task, day, load.column)
        return load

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
            sizes = {mode.use: mode.size for mode in task.modes if mode.use in self.totals}
            if sizes and not any(use.mixed for use in task.uses):
                program.row(
                    [*terms, *((self.totals[u], -s) for u, s in sizes.items() if u)], upper=0
                )
        mixed: dict[Use, list[Term]] = defaultdict(list)
        for (use, _), loads in self._mixed.items():
            mixed[use] += [(column, 1 / float(size)) for column, size in loads]
        for use, terms in mixed.items():
            program.row([*terms, (self.totals[use], -1)], upper=0)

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
