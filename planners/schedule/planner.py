"""The constructive planner: a quick, good plan and an upper bound, with no solver."""

import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from random import Random

from dairyplan.model.instance import Instance
from dairyplan.model.limits import MAX_DAYS, MAX_STEPS
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Criterion, Need, Store, Task
from dairyplan.model.network.occupancy import Occupancy, without_clashes
from dairyplan.model.network.plans import to_plan
from dairyplan.model.network.schedule import Schedule, Schedules, finish_of
from dairyplan.model.network.ways import ways_to
from dairyplan.model.network.windows import parts_of
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import exact
from dairyplan.planners.schedule.climb import Climb
from dairyplan.planners.schedule.insertion import InsertionParameters, insert
from dairyplan.planners.schedule.moves import schedules_of

_TRIES = 12
"""Variations in a row that may fail before a part is left as it is."""
_WORK = 40_000
_PATIENCE = 5.0
"""Seconds that one insertion may take when time is up."""


@exact
def construct(
    instance: Instance, seconds: float, seed: int = 0, *, lower_bound: int = 0, effort: float = 1.0
) -> Plan | None:
    """A valid plan, or None if none was found; None proves nothing."""
    found = shortest(Network(instance).components, seconds, seed, lower_bound, effort)
    return None if found is None else written(instance, found)


def written(instance: Instance, schedules: Schedules) -> Plan:
    """The plan, with lots named only where the default rule would take others."""
    plan = to_plan(instance, schedules.values())
    if not any(step.lots for step in plan.steps):
        return plan
    from dairyplan.validate.lots import prune_names

    return prune_names(instance, plan)


def shortest(
    components: Sequence[Component], seconds: float, seed: int, floor: int, effort: float
) -> Schedules | None:
    """The search ends when it stalls, reaches `floor` or has had `seconds`, but it always makes
    one attempt. `effort` scales how long it persists: with 0 it stops at the first valid plan.
    Unless time cuts it short, the same seed gives the same schedules.
    """
    deadline = time.monotonic() + seconds
    if floor > MAX_DAYS or any(_is_too_much(component) for component in components):
        return None
    parts = parts_of(components)
    climbs = [
        (part, Climb(part, seed, deadline)) for part in parts if all(f.is_linear for f in part)
    ]
    for _, climb in climbs:
        if climb.start():
            _climb(climb, max(1.0, effort), deadline, lambda c: bool(c.best and not c.best.faults))
    draft: Schedules = {}
    budget: dict[Task, Decimal] = {}
    reached = floor
    for part, climb in sorted(climbs, key=lambda pair: -_makespan(pair[1])):
        climb.floor = reached
        _climb(climb, effort if climb.best and not climb.best.faults else 0, deadline, _is_done)
        if climb.best is not None:
            reached = max(reached, climb.best.makespan)
            draft |= schedules_of(part, climb.best.moves)
            budget |= climb.best.flows.budget
    packer = Packer(components, Random(seed), deadline, budget=budget)
    best = packer.first(max(reached, least_horizon(components)), draft, 2 + int(2 * effort))
    if best is None or all(map(is_plain, components)):
        return best
    return packer.shorten(best, max(floor, least_horizon(components)), int(1 + 5 * effort))


def is_plain(component: Component) -> bool:
    """Whether lines and whole vehicles are all that limit it, as the list scheduler assumes."""
    return not (
        component.limited
        or component.perishable
        or not component.is_linear
        or component.orders
        or component.mixed
    )


def least_horizon(components: Sequence[Component]) -> int:
    """No demand is met before the first tonne can get there, and no order too long before it."""
    days = [c.first.get(need.store, 0) for c in components for need in c.demands]
    for component in components:
        last = {order.store: order for order in component.orders}
        days += (_not_before(component, order) for order in last.values())
    return max(days, default=0)


def _not_before(component: Component, order: Need) -> int:
    """When a step for this order must end, at the earliest, if what is in hand will not do."""
    store, use_by = order.store, order.opens + order.life
    if store.customer and not store.supplies:
        return order.opens
    lots = (lot for lot in component.supplies if lot.store.product == store.product)
    if not store.perishable or any(lot.use_by >= use_by for lot in lots):
        return 0
    runs = (
        (t.output(way.origin), way)
        for way in ways_to(store)
        for t in way.origin.entering
        if t.kind == "run"
    )
    return min(
        (use_by - made.life + max(1, made.usable + way.days) for made, way in runs), default=0
    )


class Packer:
    """Inserts components one by one, around the others."""

    def __init__(
        self,
        components: Sequence[Component],
        random: Random,
        deadline: float,
        criterion: Criterion = "trips",
        *,
        budget: Mapping[Task, Decimal] | None = None,
        late: bool = False,
    ) -> None:
        self.components, self.random, self.deadline = list(components), random, deadline
        self.criterion, self.budget, self.late = criterion, budget, late
        self.due: Callable[[Store], int] | None = None
        """When each store's deliveries are to be there, if that is before the horizon."""
        self.plain_first = True
        """Whether to try the plainest rule before drawn ones."""

    def first(self, horizon: int, draft: Schedules, tries: int) -> Schedules | None:
        """Any schedules at all, at ever longer horizons."""
        events = [lot.at for component in self.components for lot in component.supplies]
        events += [order.due or 0 for component in self.components for order in component.orders]
        events += [u.calendar.steady_from for f in self.components for t in f.tasks for u in t.uses]
        last = min(MAX_DAYS, 4 * horizon + max(events, default=0) + 60)
        step = 0
        while (found := self.fit(horizon, draft, tries)) is None:
            if horizon >= last or time.monotonic() > self.deadline:
                return None
            # Where stock may stay for ever, what does not fit the longest horizon fits none.
            lasting = not any(f.restless or f.perishable for f in self.components)
            if (step := step + 1) == 3 and lasting and self.fit(last, draft, tries) is None:
                return None
            horizon = min(
                last, horizon + max(1, horizon // 10, step - 5, (step - 8) * horizon // 4)
            )
        return found

    def shorten(self, best: Schedules, floor: int, tries: int) -> Schedules:
        """Take out the components that end last, and insert them again sooner."""
        step = 1
        while (makespan := finish_of(best)) > floor and time.monotonic() < self.deadline:
            found = self.fit(max(floor, makespan - step), best, tries if step == 1 else 1)
            if found is None and step == 1:
                break
            best, step = (best, 1) if found is None else (found, 2 * step)
        return best

    def fit(self, horizon: int, draft: Schedules, tries: int) -> Schedules | None:
        """Insert anew each component whose draft does not fit. Others make way where they must."""
        found, taken = dict(draft), Occupancy(draft.values())
        queue = [f for f in self.components if f not in draft or not draft[f].fits(horizon)]
        failures: Counter[Component] = Counter()
        while queue:
            component = queue.pop(0)
            if component in found:
                taken.add(found.pop(component), -1)
            schedule = self._insert(component, horizon, taken, failures[component])
            if schedule is None:
                failures[component] += 1
                late = time.monotonic() > self.deadline
                if late or failures[component] > tries or failures.total() > tries + len(draft) / 4:
                    return None
                # Those that have failed before keep their place, or two could take turns for ever.
                firm = Occupancy(s for f, s in found.items() if failures[f] >= failures[component])
                schedule = self._insert(component, horizon, firm, failures[component] - 1)
                if schedule is None:
                    queue.insert(0, component)
                    continue
                others = sorted(found, key=lambda f: (-failures[f], self.random.random()))
                found = without_clashes({component: schedule} | {f: found[f] for f in others})
                queue += [f for f in others if f not in found and f not in queue]
                taken = Occupancy(found.values())
                continue
            found[component] = schedule
            taken.add(schedule)
        return found

    def most(self, horizon: int) -> Schedules:
        """Schedules for as many components as find room at the first attempt."""
        found: Schedules = {}
        taken = Occupancy()
        for component in self.components:
            if time.monotonic() < self.deadline and (
                new := self._insert(component, horizon, taken, 0)
            ):
                found[component] = new
                taken.add(new)
        return found

    def _insert(
        self, component: Component, horizon: int, taken: Occupancy, attempt: int
    ) -> Schedule | None:
        # Small components are worth many rules.
        seeds = [self.random.getrandbits(30) for _ in range(1 + 60 // (_size(component) + 5))]
        for number, seed in enumerate([0, *seeds] if self.plain_first and not attempt else seeds):
            rule = InsertionParameters.of(seed, self.criterion)
            budget = self.budget if (number + attempt) % 2 == 0 else None
            until = max(self.deadline, time.monotonic() + _PATIENCE)
            schedule = insert(
                component,
                horizon,
                taken,
                rule,
                budget=budget,
                due=self.due,
                late=self.late,
                until=until,
            )
            if schedule is not None or time.monotonic() > self.deadline:
                return schedule
        return None


def _size(component: Component) -> int:
    return len(component.tasks) + len(component.orders)


def _is_too_much(component: Component) -> bool:
    """Whether no plan could hold the steps that it takes."""
    for need in (*component.demands, *component.orders):
        lacking = need.tonnes - sum(lot.tonnes for lot in need.store.supplies)
        sizes = [mode.size for task in need.store.entering for mode in task.modes]
        if sizes and lacking > MAX_STEPS * max(sizes):
            return True
    return False


def _climb(climb: Climb, effort: float, deadline: float, done: Callable[[Climb], bool]) -> None:
    failures, limit = 0, climb.work + _WORK * effort
    while failures < _TRIES * effort and climb.work < limit:
        if done(climb) or time.monotonic() > deadline:
            return
        failures = 0 if climb.step() else failures + 1


def _makespan(climb: Climb) -> int:
    return climb.best.makespan if climb.best else 0


def _is_done(climb: Climb) -> bool:
    return bool(climb.best and _makespan(climb) <= climb.floor and not climb.best.flows.leftover)
