"""The program without days: how much goes which way, in how many trips.

Every step has a window of days, and the steps whose windows lie within a span must fit into it.
That ignores their order, waits, use-by times and most capacities, so it is a relaxation: small, yet
often as tight as the time-indexed linear program. The list scheduler gives its solutions days.
"""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from math import gcd
from typing import NamedTuple

from dairyplan.model.network.amounts import useful_tonnes
from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Criterion, Decision, Mode, Resource, Store, Task, Use
from dairyplan.model.network.lines import Setups
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.windows import Scope, Window, windows
from dairyplan.planners.exact.models.program import INFINITY, Program, Term

_FEW = 4
_FAR = 4000
"""Days beyond which hours are not added up."""

Node = tuple[Store, bool]
"""A store's stock, and whether it is early: all from supplies, none from new production.

Without the distinction one tonne of opening stock would open every window at time 0.
"""


@dataclass(eq=False)
class Flow:
    """The total of one task, early or not: the columns of its tonnes and of its units."""

    component: Component
    task: Task
    early: bool
    window: Window
    tonnes: int
    units: dict[Mode, int] = field(default_factory=dict)


class _Work(NamedTuple):
    column: int
    start: int
    end: int
    days: int


class Aggregate:
    def __init__(
        self,
        components: Sequence[Component],
        horizon: int,
        scope: Scope = Scope.USEFUL,
        *,
        taken: Occupancy | None = None,
        margin: float = 0.0,
        by_unit: bool = False,
        only: Container[Task] | None = None,
    ) -> None:
        """`strain` measures the use of the last share, `margin`, of each span.

        `by_unit`, the trips of a small fleet must fit into the days of its single vehicles.
        """
        self.components = components
        self.horizon = horizon
        self.program = Program(precise=any(component.precise for component in components))
        self.flows: list[Flow] = []
        self.strain: list[Term] = []
        self._margin, self._most = margin, dict[Task, Decimal]()
        self._taken = taken or Occupancy()
        self._work: dict[Resource, list[_Work]] = defaultdict(list)
        for component in components:
            known = len(self.flows)
            self._most |= useful_tonnes(component, horizon)
            for task, window in windows(component, horizon, scope).items():
                if only is None or task in only:
                    self._add_task(component, task, window)
            self._balance(component, self.flows[known:])
            for line in component.lines:
                self._share_hours(line, self.flows[known:])
        quotas: dict[tuple[Decision, int], list[Term]] = defaultdict(list)
        for use, column in self.uses:
            if use.quota is not None:
                quotas[use.decision, use.quota].append((column, 1))
        for (_, quota), terms in quotas.items():
            self.program.row(terms, upper=quota)
        apart = self._small_fleets() if by_unit else set()
        for resource, work in self._work.items():
            count = len(resource.units)
            if resource in apart:
                for own in self._dealt(work, count):
                    self._share(resource, own, 1)
            else:
                self._share(resource, work, count)

    @property
    def uses(self) -> list[tuple[Use, int]]:
        """The columns of the trips, and of the runs on shared lines."""
        return [(m.use, column) for f in self.flows for m, column in f.units.items() if m.use]

    def value(self, criterion: Criterion) -> list[Term]:
        """At most what the totals would come to in any schedule."""
        terms: list[Term] = [(column, float(use.price(criterion))) for use, column in self.uses]
        for flow in self.flows:
            mode = flow.task.modes[0]
            per_run = (
                mode.use.price(criterion) / self.size(mode) if mode.use and not flow.units else 0
            )
            terms.append((flow.tonnes, float(flow.task.price(criterion) + per_run)))
        return [(column, factor) for column, factor in terms if factor]

    def size(self, mode: Mode) -> Decimal:
        """Of a unit, as far as it could be filled. A share of a mixed trip leaves the rest free."""
        if mode.use is not None and mode.use.mixed:
            return mode.size
        return min(mode.size, self._most[mode.task])

    def _share_hours(self, line: Setups, flows: list[Flow]) -> None:
        """Changeovers aside, and with a setup only for each full day's tonnes."""
        own = [flow for flow in flows if flow.task.uses and flow.task.uses[0].line is line]
        end = min(max((flow.window.last for flow in own), default=0), _FAR)
        for first in {flow.window.first for flow in own if flow.window.last <= _FAR}:
            terms: list[Term] = []
            for flow in (
                flow for flow in own if first <= flow.window.first <= flow.window.last <= end
            ):
                making = line.makes[flow.task.target.product]
                terms.append(
                    (
                        flow.tonnes,
                        float(1 / making.rate + making.setup_hours / flow.task.modes[0].size),
                    )
                )
            self._limit(terms, float(sum(map(line.hours, range(first, end + 1)))))

    def _add_task(self, component: Component, task: Task, window: Window) -> None:
        flows = [
            Flow(component, task, early, Window(first, window.last), self.program.column())
            for early, first in _layers(component, task, window)
            if first <= window.last
        ]
        self.flows += flows
        mode = task.modes[0]
        if mode.use is None:
            return
        if mode.use.resource.shared:
            for flow in flows:
                self._add_units(flow)
            return
        capacity, (output, *_) = task.target.room.capacity, task.outputs
        onward = (t.days for t in output.store.leaving if t.kind == "quarantine")
        ripening = next(onward, output.ready - output.stored)
        for index, flow in enumerate(flows):
            terms: list[Term] = [(f.tonnes, 1 / float(mode.size)) for f in flows[index:]]
            self._limit(terms, mode.use.calendar.fits(flow.window.first, flow.window.last + 1))
            if capacity is not None and capacity < ripening * mode.size:
                # All that is made within one quarantine's length is in store at the same time.
                turns = -((flow.window.first - flow.window.last - 1) // ripening)
                self._limit(terms, turns * float(capacity / mode.size))
        if mode.use.quota is not None:
            self.program.row([(f.tonnes, 1) for f in flows], upper=mode.use.quota * mode.size)

    def _add_units(self, flow: Flow) -> None:
        for mode in flow.task.modes:
            if (use := mode.use) is not None:
                start, end = flow.window.first, flow.window.last + use.busy
                if most := len(use.resource.units) * use.calendar.fits(start, end, use.busy):
                    flow.units[mode] = column = self.program.column(most, integer=not use.mixed)
                    self._work[use.resource].append(_Work(column, start, end, use.busy))
        room: list[Term] = [(column, -self.size(mode)) for mode, column in flow.units.items()]
        self.program.row([(flow.tonnes, 1), *room], upper=0)

    def _balance(self, component: Component, flows: list[Flow]) -> None:
        terms: dict[Node, list[Term]] = defaultdict(list)
        for flow in flows:
            for store, ratio, *_ in flow.task.outputs:
                terms[store, flow.early and _is_split(component, store)].append(
                    (flow.tonnes, ratio)
                )
            for store, ratio in flow.task.inputs:
                terms[store, flow.early].append((flow.tonnes, -ratio))
        needed: dict[Node, float] = defaultdict(float)
        for store, tonnes in _wanted_by(component, self.horizon).items():
            needed[store, False] += tonnes
        for lot in component.supplies:
            if lot.at <= self.horizon:
                needed[lot.store, _is_split(component, lot.store)] -= float(lot.tonnes)
        for store, early in dict.fromkeys([*terms, *needed]):
            if early:
                joining = self.program.column()
                terms[store, True].append((joining, -1))
                terms[store, False].append((joining, 1))
        for node in dict.fromkeys([*terms, *needed]):
            self.program.row(terms[node], round(needed[node], 11), INFINITY)

    def _small_fleets(self) -> set[Resource]:
        """Those whose trips can be dealt out to single vehicles."""
        # The shares of one mixed trip have windows of their own, so they are no whole trips.
        mixed, taken = {use.resource for use, _ in self.uses if use.mixed}, self._taken.taken
        few = (resource for resource in self._work if 1 < len(resource.units) <= _FEW)
        return {r for r in few if r not in mixed and not any(taken[r].values())}

    def _dealt(self, work: list[_Work], count: int) -> list[list[_Work]]:
        alike: dict[_Work, list[Term]] = defaultdict(list)
        for each in work:
            alike[each._replace(column=0)].append((each.column, 1))
        units = [
            [kind._replace(column=self.program.column(integer=True)) for kind in alike]
            for _ in range(count)
        ]
        for terms, shares in zip(alike.values(), zip(*units, strict=True), strict=True):
            self.program.row([*terms, *((share.column, -1) for share in shares)], upper=0)
        return units

    def _share(self, resource: Resource, work: list[_Work], count: int) -> None:
        calendar, taken = resource.calendar, self._taken.taken[resource]
        for start in sorted({each.start for each in work}):
            later = [each for each in work if each.start >= start]
            for end in sorted({each.end for each in later}):
                inside = [each for each in later if each.end <= end]
                if any(each.start == start for each in inside):
                    # One unit can fill only so many days with trips of these lengths.
                    unit = gcd(*(each.days for each in inside))
                    days = calendar.fits(start, end, unit) * unit
                    booked = sum(n for day, n in taken.items() if start <= day < end)
                    room = min(days * count, calendar.fits(start, end) * count - booked)
                    self._limit([(each.column, each.days) for each in inside], room, count)

    def _limit(self, terms: list[Term], days: float, count: int = 1) -> None:
        if not self._margin:
            self.program.row(terms, upper=days)
            return
        margin = days * self._margin
        over = self.program.column(margin)
        self.strain.append((over, 1 / count))
        self.program.row([*terms, (over, -1)], upper=days - margin)


def _is_split(component: Component, store: Store) -> bool:
    """Whether supplies can be in the store before new production can."""
    supplied = component.first_supplied.get(store)
    return supplied is not None and supplied < component.first_made.get(store, supplied + 1)


def _wanted_by(component: Component, horizon: int) -> dict[Store, float]:
    """What each store must have been given by `horizon`, when only arrivals are still to come."""
    changes: dict[Store, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for need in (*component.demands, *component.orders):
        changes[need.store][max(need.due or 0, horizon)] += float(need.tonnes)
    for lot in component.supplies:
        if lot.at > horizon and lot.store in changes:
            changes[lot.store][lot.at] -= float(lot.tonnes)
    wanted = {}
    for store, by_day in changes.items():
        level = wanted[store] = 0.0
        for day in sorted(by_day):
            level += by_day[day]
            wanted[store] = max(wanted[store], level)
    return wanted


def _layers(component: Component, task: Task, window: Window) -> Iterator[tuple[bool, int]]:
    if len(task.inputs) != 1:
        yield False, window.first
        return
    source = task.inputs[0].store
    if _is_split(component, source):
        yield True, component.first_supplied[source]
    if source in component.first_made:
        yield False, component.first_made[source]
