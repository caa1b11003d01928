"""Valid inequalities that follow each order upstream as a commodity of its own.

No share of an order comes from a step that is not made, however small the order is beside the
step's size. This is the multi-commodity reformulation (Rardin and Wolsey, 1993). For one line it is
the facility-location model (Krarup and Bilde, 1977), and so implies the (l,S) inequalities. See
Pochet and Wolsey, Production Planning by Mixed Integer Programming, 2006.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from dairyplan.model.network.elements import FOREVER, Store, Supply, Task
from dairyplan.model.network.ways import ways_to
from dairyplan.model.network.windows import Window, leading_to
from dairyplan.planners.exact.models.inventory import Entry, Inventory, Wanted, write_balance
from dairyplan.planners.exact.models.program import Program, Term, times

_MOST = 40_000
"""Columns for one component. Orders are followed back for as many days as that allows."""
_SET_UP_DAYS = 12
"""How far back from its last day an order must find the line set up."""
_LOOKS = (FOREVER, 32, 24, 16, 12, 8, 6, 4)


class StepColumns(NamedTuple):
    """A task on a day: the column of its tonnes, and those of its units with their sizes."""

    tonnes: int
    units: Mapping[int, float]

    @property
    def size(self) -> float:
        return max(self.units.values(), default=0)


SetUp = Callable[[Task, int, int], list[Term] | None]
"""Terms that are at least 1 if a task runs on any day from one to another."""
_Balance = dict[int, list[Entry]]


class Commodity(NamedTuple):
    wanted: Wanted
    entries: list[Entry]
    tonnes: Mapping[str, float]
    """The most of each product that goes into it."""
    least: Mapping[str, int]
    """The earliest use-by of each product that can go into it."""
    days: Mapping[Task, Window]


def commodities_of(
    inventory: Inventory, steps: Mapping[Task, Mapping[int, StepColumns]]
) -> list[Commodity]:
    """Call it on a closed inventory."""
    needs = (need for need in inventory.needs() if need[0].due < inventory.end)
    return [_traced(inventory, wanted, entries, steps) for wanted, entries in needs]


def add_commodities(
    program: Program,
    commodities: list[Commodity],
    steps: Mapping[Task, Mapping[int, StepColumns]],
    set_up: SetUp,
) -> None:
    commodities = [each for each in commodities if _is_small(each, steps)]
    spans = [last - first + 1 for each in commodities for first, last in each.days.values()]
    for look in _LOOKS:
        if sum(min(span, look) for span in spans) <= _MOST:
            layer = _Layer(program, steps, set_up)
            for commodity in commodities:
                layer.add(commodity, look)
            layer.finish()
            return


def _traced(
    inventory: Inventory, wanted: Wanted, entries: list[Entry], steps: Mapping[Task, object]
) -> Commodity:
    store, opens, due, life = wanted
    horizon, component = inventory.span.horizon, inventory.component
    days = leading_to([(min(due, horizon), store)], component.first, horizon)
    tonnes: dict[str, float] = defaultdict(float)
    least: dict[str, int] = defaultdict(lambda: FOREVER)
    makers = {task.target.product: task for task in days if task.kind == "run"}

    def need(product: str, amount: float, use_by: int) -> None:
        tonnes[product] += amount
        least[product] = min(least[product], use_by)
        if (run := makers.get(product)) is not None:
            for source, ratio in run.inputs:
                need(source.product, amount * float(ratio), use_by - run.outputs[0].life)

    need(store.product, sum(float(q) for column, q in entries if column is None), opens + life)
    found = {}
    for task, (first, last) in days.items():
        outputs = [output for output in task.outputs if output.store.product in tonnes]
        if task in steps and outputs:
            if task.kind == "run":
                first = max(first, min(least[o.store.product] - o.life for o in outputs))
            elif task.target.customer:
                first = max(first, opens - task.days)
            else:
                first = max(first, _fresh_from(task, least[task.target.product], days))
            if first <= last:
                found[task] = Window(first, last)
    return Commodity(wanted, entries, tonnes, least, found)


def _fresh_from(task: Task, use_by: int, days: Iterable[Task]) -> int:
    """The first day on which there can be a lot of its product with this use-by."""
    (
        name,
        (store, _),
    ) = task.target.product, *task.inputs
    made = (o for t in days if t.kind == "run" for o in t.outputs if o.store.product == name)
    lots = (lot for way in ways_to(store) for lot in way.origin.supplies if lot.use_by >= use_by)
    return min([*(use_by - o.life + o.usable for o in made), *(lot.at for lot in lots)], default=0)


def _is_small(commodity: Commodity, steps: Mapping[Task, Mapping[int, StepColumns]]) -> bool:
    """Whether it would leave part of some unit empty. Otherwise nothing is gained."""
    some = ((task, next(iter(steps[task].values()))) for task in commodity.days)
    return any(
        step.units and commodity.tonnes.get(task.target.product, 0) <= step.size
        for task, step in some
    )


class _Layer:
    def __init__(
        self, program: Program, steps: Mapping[Task, Mapping[int, StepColumns]], set_up: SetUp
    ) -> None:
        self.program, self.steps, self.set_up = program, steps, set_up
        self.claims: dict[tuple[Task, Store], dict[int, list[int]]] = defaultdict(
            lambda: defaultdict(list)
        )
        self.older: dict[tuple[Task, Store], dict[int, list[int]]] = defaultdict(
            lambda: defaultdict(list)
        )
        """Claims on all that a task has given before a day."""
        self.supplies: dict[Supply, list[Term]] = defaultdict(list)

    def add(self, commodity: Commodity, look: int) -> None:
        goal, opens, due, _ = commodity.wanted
        books: dict[Store, _Balance] = defaultdict(lambda: defaultdict(list))
        books[goal][due] += [(column, -tonnes) for column, tonnes in commodity.entries]
        for task, (first, last) in commodity.days.items():
            for output in (o for o in task.outputs if o.store.product in commodity.tonnes):
                book, most = (
                    books[output.store],
                    commodity.tonnes[output.store.product] / float(output.ratio),
                )
                if (recent := max(first, last - look + 1)) > first:
                    self.older[task, output.store][recent].append(column := self.program.column())
                    book[-1].append((column, output.ratio))
                for day, column in self._shares(task, output.store, range(recent, last + 1), most):
                    book[day + output.usable].append((column, output.ratio))
                    # A run's inputs go with its main product, or they would count twice.
                    for source, ratio in task.inputs if output is task.outputs[0] else ():
                        books[source][day].append((column, -ratio))
        for store, book in books.items():
            if store is goal or store.entering:
                for lot in (
                    lot for lot in store.supplies if lot.use_by >= commodity.least[store.product]
                ):
                    if lot.at <= due and (lot.at >= opens or not store.customer):
                        self.supplies[lot].append((column := self.program.column(), 1))
                        book[lot.at].append((column, 1))
                write_balance(self.program, book)

    def finish(self) -> None:
        program = self.program
        for lot, terms in self.supplies.items():
            program.row(terms, upper=lot.tonnes)
        for key in dict.fromkeys([*self.claims, *self.older]):
            unclaimed: _Balance = defaultdict(list)
            for day, step in self.steps[key[0]].items():
                rest: list[Term] = [(step.tonnes, 1), *((c, -1) for c in self.claims[key][day])]
                if self.older[key]:
                    program.row([*rest, (column := program.column(), -1)], 0, 0)
                    unclaimed[day + 1].append((column, 1))
                elif rest[1:]:
                    program.row(rest, lower=0)
            for day, columns in self.older[key].items():
                unclaimed[day] += [(column, -1) for column in columns]
            write_balance(program, unclaimed)

    def _shares(
        self, task: Task, store: Store, days: range, most: float
    ) -> Iterator[tuple[int, int]]:
        """A column for each day, within the commodity's `most` for each unit and each setup."""
        program, later = self.program, list[Term]()
        for day in (day for day in reversed(days) if day in self.steps[task]):
            step, column = self.steps[task][day], program.column()
            self.claims[task, store][day].append(column)
            later.append((column, 1))
            if step.units and most < step.size:
                program.row([(column, 1), *((unit, -most) for unit in step.units)], upper=0)
            if (
                1 < len(later) <= _SET_UP_DAYS
                and (starts := self.set_up(task, day, days[-1])) is not None
            ):
                program.summed([*later, *times(starts, -most)], upper=0)
            yield day, column
