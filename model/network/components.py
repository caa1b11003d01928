"""Components share no store and no trip, only resources, so each can be sized on its own."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from graphlib import TopologicalSorter
from heapq import heapify, heappop, heappush
from itertools import count
from typing import TypeVar

from dairyplan.model.changes import ChangeKey
from dairyplan.model.network.elements import Need, Resource, Store, Supply, Task
from dairyplan.model.network.lines import Setups
from dairyplan.model.quantity import KILO, ZERO

_T = TypeVar("_T", bound=Hashable)


@dataclass(eq=False)
class Component:
    """Products that are linked by recipes, mixed trips, lines with hours or shared storage."""

    stores: list[Store]
    tasks: list[Task]
    supplies: list[Supply]
    orders: list[Need]
    demands: list[Need]
    kept: Mapping[ChangeKey, Decimal] | None = None
    """Its runs and loads in a plan against which changes are counted."""

    @cached_property
    def first(self) -> Mapping[Store, int]:
        """When a step can first take stock from each store."""
        return earliest(self._supplied + outputs_from(0, self._sources), lambda task: True)

    @cached_property
    def first_supplied(self) -> Mapping[Store, int]:
        """The same for supplies, and what is made of them alone."""
        return earliest(self._supplied, lambda task: len(task.inputs) == 1)

    @cached_property
    def first_made(self) -> Mapping[Store, int]:
        """The same for all other stock."""
        starts = ((self.start_of(t), t) for t in self.tasks if len(t.inputs) != 1)
        seeds = [s for day, t in starts if day is not None for s in outputs_from(day, [t])]
        return earliest(seeds, lambda task: len(task.inputs) == 1)

    def start_of(self, task: Task) -> int | None:
        """When all its inputs can first be there."""
        day = 0
        for store, _ in task.inputs:
            if store not in self.first:
                return None
            day = max(day, self.first[store])
        return day

    @cached_property
    def surplus(self) -> Decimal:
        """The leftover of a plan that makes nothing. Negative, as a rule."""
        wanted = sum(need.tonnes for need in (*self.orders, *self.demands))
        return sum((supply.tonnes for supply in self.supplies), ZERO) - wanted

    @cached_property
    def branching(self) -> bool:
        """Whether some run has several inputs or several outputs."""
        return any(len(task.inputs) > 1 or len(task.outputs) > 1 for task in self.tasks)

    @cached_property
    def lines(self) -> list[Setups]:
        return list({use.line: 0 for task in self.tasks for use in task.uses if use.line})

    @cached_property
    def depths(self) -> Mapping[Task, int]:
        """Of tasks that start together, one can take only from another of less depth."""
        givers = {
            task: [t for s, _ in task.inputs for t in s.entering if t.output(s).same_day]
            for task in self.tasks
        }
        depths: dict[Task, int] = {}
        for task in TopologicalSorter(givers).static_order():
            depths[task] = max((1 + depths[giver] for giver in givers[task]), default=0)
        return depths

    @cached_property
    def is_linear(self) -> bool:
        """Whether each task turns one stock into another on a later day, holding whole units."""
        shared = any(storage.name for store in self.stores for storage, _ in store.storages)
        at_once = any(output.same_day for task in self.tasks for output in task.outputs)
        customers = any(store.customer for store in self.stores)
        return not (self.branching or self.lines or shared or at_once or customers)

    @cached_property
    def has_surplus(self) -> bool:
        """Whether a best plan may make what no order or demand takes."""
        lumps = any(use.least > KILO or use.step for task in self.tasks for use in task.uses)
        reasons = (self.kept, *(store.safety for store in self.stores))
        return self.branching or lumps or any(reasons) or any(s.has_shortcuts for s in self.lines)

    @cached_property
    def perishable(self) -> bool:
        return any(store.perishable for store in self.stores)

    @cached_property
    def mixed(self) -> bool:
        return any(use.mixed for task in self.tasks for use in task.uses)

    @cached_property
    def limited(self) -> bool:
        return any(store.is_limited for store in self.first)

    @cached_property
    def spare(self) -> Mapping[Store, int]:
        """Where and when there may be stock that nobody wants."""
        return self.first if self.has_surplus else self.first_supplied

    @cached_property
    def restless(self) -> bool:
        """Whether a limit could force stock to move although no need calls for it."""
        return any(store.is_limited for store in self.spare)

    @cached_property
    def precise(self) -> bool:
        """Whether some quantity is given to less than 100 grams."""
        figures = {lot.tonnes for lot in self.supplies}
        figures.update(need.tonnes for need in (*self.orders, *self.demands))
        for task in self.tasks:
            for mode in task.modes:
                figures.update([mode.size, *(mode.size * ratio for _, ratio in task.inputs)])
        return any(figure.scaleb(4) % 1 for figure in figures)

    @property
    def _supplied(self) -> list[tuple[int, Store]]:
        return [(supply.at, supply.store) for supply in self.supplies]

    @property
    def _sources(self) -> list[Task]:
        return [task for task in self.tasks if not task.inputs]


def outputs_from(day: int, tasks: Iterable[Task]) -> list[tuple[int, Store]]:
    """When and where the tasks first give stock, if they start no sooner than `day`."""
    starts = ((task.next_open(day), task) for task in tasks)
    return [(d + o.usable, o.store) for d, task in starts if d is not None for o in task.outputs]


def earliest(
    seeds: Iterable[tuple[int, Store]], through: Callable[[Task], bool]
) -> dict[Store, int]:
    """Dijkstra's algorithm, where a task waits for the last of its inputs."""
    order = count()
    queue = [(day, next(order), store) for day, store in seeds]
    heapify(queue)
    first: dict[Store, int] = {}
    while queue:
        day, _, store = heappop(queue)
        if store not in first:
            first[store] = day
            ready = (t for t in store.leaving if all(i.store in first for i in t.inputs))
            for later, target in outputs_from(day, filter(through, ready)):
                if target not in first:
                    heappush(queue, (later, next(order), target))
    return first


def connected(links: Mapping[_T, Iterable[Hashable]]) -> list[list[_T]]:
    """Group the keys so that no two groups have a link in common."""
    users: dict[Hashable, list[_T]] = defaultdict(list)
    for key, own in links.items():
        for link in own:
            users[link].append(key)
    groups: list[list[_T]] = []
    seen: set[_T] = set()
    for key in links:
        if key not in seen:
            seen.add(key)
            groups.append(group := [key])
            for member in group:
                for other in (other for link in links[member] for other in users.pop(link, ())):
                    if other not in seen:
                        seen.add(other)
                        group.append(other)
    return groups


def components_of(
    stores: Sequence[Store], tasks: Sequence[Task], kept: Mapping[ChangeKey, Decimal] | None = None
) -> list[Component]:
    """Those that have some supply, need or safety stock, or something to keep."""
    links: dict[str, dict[Hashable, None]] = {store.product: {} for store in stores}
    for store in stores:
        links[store.product].update((storage, None) for storage, _ in store.storages)
    for task in tasks:
        if task.kind == "run":
            for store in (*(i.store for i in task.inputs), *(o.store for o in task.outputs)):
                links[store.product][task] = None
        links[task.target.product].update(
            (use.line or use, None) for use in task.uses if use.mixed or use.line
        )
    components = [(Component([], [], [], [], []), products) for products in connected(links)]
    component_of = {
        product: component for component, products in components for product in products
    }
    for task in tasks:
        component_of[task.target.product].tasks.append(task)
    for store in stores:
        component = component_of[store.product]
        component.stores.append(store)
        component.supplies += store.supplies
        component.orders += store.orders
        component.demands += [store.demand] if store.demand else []
    for component, products in components if kept is not None else ():
        component.kept = {key: q for key, q in (kept or {}).items() if key.product in products}
    return [
        c
        for c, _ in components
        if c.supplies or c.orders or c.demands or c.kept or any(store.safety for store in c.stores)
    ]


def shared_resources(tasks: Iterable[Task]) -> list[Resource]:
    resources = (use.resource for task in tasks for use in task.uses)
    return list(dict.fromkeys(resource for resource in resources if resource.shared))


def upstream(
    goal: Store, through: Callable[[Task], bool] = lambda task: True
) -> dict[Store, Decimal]:
    """Each store that can feed `goal`, nearest first, with the tonnes of it in a tonne there."""
    factors, queue = {goal: Decimal(1)}, [goal]
    for store in queue:
        for task in filter(through, store.entering):
            for source, ratio in task.inputs:
                if source not in factors:
                    factors[source] = factors[store] * ratio / task.output(store).ratio
                    queue.append(source)
    return factors
