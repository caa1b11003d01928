"""Tasks with one input and one output, and the totals that the list scheduler is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from dairyplan.model.network.elements import ONE, Mode, Need, Store, Supply, Task
from dairyplan.model.quantity import ZERO


class Leg:
    """A task in some of its modes, with its throughput."""

    def __init__(self, task: Task, modes: Sequence[Mode]) -> None:
        self.task, self.modes = task, modes
        self.source: Store | None = task.inputs[0].store if task.inputs else None
        self.ratio = task.inputs[0].ratio if task.inputs else ONE
        self.target, self.days = task.target, task.outputs[0].ready
        self.is_trip = task.kind == "trip"
        self.lot = max(mode.size for mode in modes)
        uses = [(mode.use, mode.size) for mode in modes if mode.use is not None]
        self.busy = uses[0][0].busy if uses else 0
        """Days for which one lot holds its unit."""
        self.resource = tuple(use.resource for use, _ in uses)
        """The same for legs that compete for the same units."""
        rate = sum(len(u.resource.units) * u.calendar.open_share() * float(s) for u, s in uses)
        self.pace = self.busy / rate if uses else 0.0
        """Days that the whole resource needs for a tonne."""
        self.has_closures = any(use.calendar.has_closures for use, _ in uses)
        self.opens = task.next_open(0) or 0
        ends = [use.calendar.ends(use.busy) for use, _ in uses]
        self.ends = None if None in ends or not ends else max(end or 0 for end in ends)


@dataclass
class Flows:
    """Each leg's total, in decimals that balance at every store."""

    tonnes: dict[Leg, Decimal]
    keep: dict[Store, Decimal]
    """What is to be in each store at the end."""
    supplies: Sequence[Supply]
    orders: Sequence[Need]
    paths: list[tuple[int, list[tuple[Leg, Decimal]]]] = field(default_factory=list)
    """The allocation behind the totals: when each path can start, and the tonnes on its legs."""
    leftover: Decimal = ZERO
    slack: Decimal = ZERO
    """Tonnes by which a store may be out of balance, if the totals come from a solver."""
    timing: Mapping[Task, Sequence[tuple[int, float]]] = field(default_factory=dict)
    """If a model has timed a task, its days and the tonnes that start on each."""

    @property
    def budget(self) -> dict[Task, Decimal]:
        budget: dict[Task, Decimal] = {}
        for leg, tonnes in self.tonnes.items():
            budget[leg.task] = budget.get(leg.task, ZERO) + tonnes
        return budget
