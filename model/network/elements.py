"""Stores, resources and tasks. They compare by identity, and know nothing of the rules' names."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

from dairyplan.model.network.calendar import Calendar
from dairyplan.model.quantity import ZERO

FOREVER = 10**9
"""A day after all others: the use-by of what keeps, and the horizon of a plan with no end."""
ONE = Decimal(1)

Criterion = Literal["makespan", "cost", "co2", "km", "trips", "age", "late", "made", "gain"]
"""What may be minimised. `made` is the tonnes of all runs; `gain` is leftover, less a constant."""
Decision = tuple[str, ...]
"""A line as (site, product), or a kind of trip as (origin, destination, product, vehicle type).
The product of a mixed trip is empty."""


@dataclass(eq=False, slots=True)
class Store:
    """A stock of one product at one site."""

    site: str
    product: str
    capacity: Decimal | None = None
    """The most that may be there, held stock included."""
    holding: Decimal = ZERO
    """The cost of a tonne for a day."""
    wait: int | None = None
    """The most days that stock may stay, first in, first out, while the plan runs."""
    perishable: bool = False
    """Whether lots may differ in their use-by."""
    released: "Store | None" = None
    """For a store of held stock, the one that it is released to."""
    supplies: list["Supply"] = field(default_factory=list)
    orders: list["Need"] = field(default_factory=list)
    demand: "Need | None" = None
    """Where there is a demand, nothing is thrown away."""
    entering: list["Task"] = field(default_factory=list, repr=False)
    leaving: list["Task"] = field(default_factory=list, repr=False)

    @property
    def room(self) -> "Store":
        """The store whose ceiling and holding cost this stock counts under."""
        return self.released or self

    @property
    def is_limited(self) -> bool:
        return self.wait is not None or self.room.capacity is not None

    def counts(self, use_by: int, day: int) -> bool:
        """Whether a lot that comes on `day` is fresh enough for the demand, if there is one."""
        return self.demand is None or use_by - day >= self.demand.life


@dataclass(frozen=True, eq=False, slots=True)
class Supply:
    """Opening stock or an arrival: what is there whatever the plan."""

    store: Store
    tonnes: Decimal
    at: int
    stored_from: int
    waited: int
    use_by: int
    index: int = 0
    """Its place among the network's supplies."""


@dataclass(frozen=True, eq=False, slots=True)
class Need:
    """An order, or a demand if there is no `due`. `life` is the days of life needed."""

    store: Store
    tonnes: Decimal
    due: int | None
    life: int
    index: int = -1
    """Of an order, in the instance's orders. Demands are numbered after those."""


@dataclass(eq=False, slots=True)
class Resource:
    """Units that can stand in for each other: a line, or like vehicles of one base."""

    site: str
    name: str
    units: list[str]
    calendar: Calendar
    shared: bool
    """Whether several tasks may compete for it."""


@dataclass(eq=False, slots=True)
class Use:
    """A run or a trip, whatever its tonnes: it holds a unit for `busy` days, at a fixed price."""

    resource: Resource
    calendar: Calendar
    busy: int
    decision: Decision
    is_trip: bool = False
    mixed: bool = False
    """Whether its modes can share one trip, each filling its tonnes over its size."""
    cost: Decimal = ZERO
    km: Decimal = ZERO
    co2: Decimal = ZERO
    quota: int | None = None
    """The most there may be, together with other uses of the same `decision`."""

    def price(self, criterion: Criterion) -> Decimal:
        if criterion == "trips":
            return ONE if self.is_trip else ZERO
        return {"cost": self.cost, "km": self.km, "co2": self.co2}.get(criterion, ZERO)


@dataclass(eq=False, slots=True)
class Mode:
    """One way of doing a task, up to `size` tonnes at a time. A quarantine uses nothing."""

    task: "Task" = field(repr=False)
    use: Use | None
    size: Decimal


class Input(NamedTuple):
    store: Store
    ratio: Decimal = ONE


class Output(NamedTuple):
    """Days count from the task's start. A run's quarantine is part of `ready`, unless putting it
    off can be of use: then the output is held stock, and the quarantine is a task of its own."""

    store: Store
    ratio: Decimal
    ready: int
    stored: int
    """When it starts to take up room."""
    life: int = FOREVER
    """Of a run's new lot. Other tasks pass on the lots that they take."""


@dataclass(eq=False, slots=True)
class Task:
    """Takes its inputs at its start. Sizes and ratios refer to the tonnes of the first output."""

    kind: Literal["run", "quarantine", "trip"]
    inputs: tuple[Input, ...]
    outputs: tuple[Output, ...]
    days: int
    """Of the step itself."""
    unit_cost: Decimal = ZERO
    modes: list[Mode] = field(default_factory=list, repr=False)

    @property
    def target(self) -> Store:
        return self.outputs[0].store

    @property
    def ends(self) -> tuple[str, str]:
        """The sites at which it starts and ends."""
        return (self.inputs[0].store if self.inputs else self.target).site, self.target.site

    @property
    def gain(self) -> Decimal:
        """Tonnes by which all stock together grows for each tonne."""
        if self.kind != "run":
            return ZERO
        return sum(o.ratio for o in self.outputs) - sum((i.ratio for i in self.inputs), ZERO)

    def price(self, criterion: Criterion) -> Decimal:
        """Of each tonne."""
        if criterion == "cost":
            return self.unit_cost
        if criterion == "gain":
            return self.gain
        return ONE if criterion == "made" and self.kind == "run" else ZERO

    @property
    def uses(self) -> list[Use]:
        return [mode.use for mode in self.modes if mode.use is not None]

    def output(self, store: Store) -> Output:
        return next(output for output in self.outputs if output.store is store)

    def least_use_by(self, day: int) -> int:
        """The earliest use-by of a lot that it may take when it starts on `day`."""
        return day if self.kind == "run" else day + self.days

    def next_open(self, day: int) -> int | None:
        days = [m.use.calendar.next_open(day, m.use.busy) if m.use else day for m in self.modes]
        return min((start for start in days if start is not None), default=None)


def use_by_of(output: Output, day: int) -> int:
    """Of the lot that a run starting on `day` makes."""
    return min(FOREVER, day + output.life)
