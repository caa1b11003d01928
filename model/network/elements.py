"""Stores, resources and tasks. They compare by identity, and know nothing of the rules' names."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

from dairyplan.model.changes import ChangeKey
from dairyplan.model.instance import Route
from dairyplan.model.network.calendar import Calendar
from dairyplan.model.network.lines import Setups
from dairyplan.model.quantity import GRAM, ZERO, kilos

FOREVER = 10**9
"""A day after all others: the use-by of what keeps, and the horizon of a plan with no end."""
ONE = Decimal(1)

Criterion = Literal[
    "makespan",
    "cost",
    "co2",
    "km",
    "trips",
    "age",
    "late",
    "made",
    "gain",
    "changes",
    "frozen",
    "days",
]
"""What may be minimised. `made` is the tonnes of all runs; `gain` is leftover, less a constant.

The last three need a plan to keep: its changes, those of them on frozen days, and the makespan
with a price on each change."""
Decision = tuple[str, ...]
"""A run as (site, product, line with hours), or a trip as (origin, route, product, vehicle type).
The line may be empty, and so is the product of a mixed trip."""


@dataclass(eq=False, slots=True)
class Storage:
    """Room at a site: for one product or, with a `name`, for several."""

    site: str
    name: str | None
    capacity: Decimal


@dataclass(eq=False, slots=True)
class Store:
    """A stock of one product at one site."""

    site: str
    product: str
    capacity: Decimal | None = None
    """The most that may be there, held stock included, if it has its storages to itself."""
    storages: list[tuple[Storage, Decimal]] = field(default_factory=list)
    """Each with the room that a tonne takes."""
    customer: bool = False
    """Whether what comes must go to its orders at once."""
    waste: Decimal = ZERO
    """The cost of a tonne that is thrown away."""
    safety: Decimal = ZERO
    shortfall: Decimal = ZERO
    """The cost for a day of each tonne by which the stock is below `safety`."""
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
    entering: list["Task"] = field(default_factory=list, repr=False)
    leaving: list["Task"] = field(default_factory=list, repr=False)

    @property
    def room(self) -> "Store":
        """The store whose storages and costs this stock counts under."""
        return self.released or self

    @property
    def is_limited(self) -> bool:
        return self.wait is not None or self.room.capacity is not None

    @property
    def discards(self) -> bool:
        """Whether a lot is thrown away at its use-by."""
        return self.room.demand is None and not self.customer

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
    early: int = 0
    """Days before it is due from which a customer takes it."""

    @property
    def opens(self) -> int:
        return (self.due or 0) - self.early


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
    """A run or a trip, whatever its tonnes: it holds a unit for `busy` days, at a fixed price.

    On a `line` with hours it takes only the hours of its setup and its tonnes.
    """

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
    route: Route | None = None
    line: Setups | None = None
    least: Decimal = ZERO
    step: Decimal | None = None
    """Its tonnes are at least `least`, and a whole multiple of this."""

    def floored(self, tonnes: Decimal) -> Decimal:
        """The largest size up to `tonnes` that it may have; 0 if there is none."""
        tonnes = tonnes if self.step is None else tonnes // self.step * self.step
        return tonnes if tonnes >= self.least else ZERO

    def tonnes_in(self, hours: Decimal) -> Decimal:
        """What so many hours of running give, to the gram."""
        rate = self.line.makes[self.decision[1]].rate if self.line else ZERO
        return max(ZERO, kilos(hours * rate, GRAM))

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

    def size_on(self, day: int) -> Decimal:
        if (use := self.use) is None or use.line is None:
            return self.size
        setup = use.line.makes[use.decision[1]].setup_hours
        return use.floored(use.tonnes_in(use.line.hours(day) - setup))

    def change_on(self, day: int) -> ChangeKey | None:
        """What a comparison with another plan calls its tonnes."""
        if (use := self.use) is None:
            return None
        (site, destination), product = self.task.ends, self.task.target.product
        if use.is_trip:
            return ChangeKey(day, site, product, None, use.resource.name, destination)
        return ChangeKey(day, site, product, use.line.name if use.line else None)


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
    same_day: bool = False
    """Whether steps that start with the run may take from it."""

    @property
    def usable(self) -> int:
        """When a step can first take it."""
        return self.ready - self.same_day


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
    life: int = 0
    """Days of life that a trip's load needs on arrival."""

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
        return day if self.kind == "run" else day + self.days + self.life

    def next_open(self, day: int) -> int | None:
        days = [m.use.calendar.next_open(day, m.use.busy) if m.use else day for m in self.modes]
        return min((start for start in days if start is not None), default=None)


def use_by_of(output: Output, day: int) -> int:
    """Of the lot that a run starting on `day` makes."""
    return min(FOREVER, day + output.life)
