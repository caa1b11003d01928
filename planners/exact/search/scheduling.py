"""Operators that choose totals with the aggregate relaxation, and give them days by a heuristic."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from dairyplan.model.network.elements import Criterion, Resource, Use
from dairyplan.model.network.schedule import Booking, Schedules, Slot, slots_of
from dairyplan.model.network.windows import windows
from dairyplan.planners.exact.models.time_indexed import TimeIndexed, affordable
from dairyplan.planners.exact.search.allocation import (
    Prices,
    allocate,
    allocate_by_unit,
    justify,
    value_of,
)
from dairyplan.planners.exact.search.bounding import timed_allocation
from dairyplan.planners.exact.search.diving import round_by_day
from dairyplan.planners.exact.search.neighbourhood import Neighbourhood
from dairyplan.planners.exact.search.repair import keep_busiest, repair
from dairyplan.planners.exact.search.sequencing import Sequencer
from dairyplan.planners.exact.search.stage import ValueStage
from dairyplan.planners.schedule.dispatch import Move, end_of
from dairyplan.planners.schedule.insertion import InsertionParameters, insert, sketch
from dairyplan.planners.schedule.legs import Flows
from dairyplan.planners.schedule.planner import Packer, is_plain, shortest

_CROWDING = 6


def construct(free: Neighbourhood) -> None:
    """The constructive planner: at first its quickest plan, then with ever more patience."""
    stage, state, effort = free.stage, free.state, free.effort
    seed = free.random.getrandbits(30) if effort else state.seed
    # Where there is no plan, only time ends its search.
    size = sum(len(c.tasks) + len(c.orders) for c in free.components)
    seconds = 0.25 + effort / 8 if effort else min(0.2 * free.clock.left, 0.5 + size / 100)
    seconds /= 2 if state.order[0] != "makespan" else 1  # It may be tried twice.
    if state.order[0] != "makespan" and state.deadline > state.prover.lower:
        packer = Packer(
            free.components, free.random, free.clock.within(seconds).deadline, state.order[0]
        )
        if free.offer(packer.fit(state.deadline, {}, 2) or {}):
            return
    free.offer(shortest(free.components, seconds, seed, stage.state.prover.lower, effort) or {})


def complete(free: Neighbourhood) -> None:
    """For a component with no schedule yet: insert what fits, and repair the rest."""
    stage, (component,) = free.stage, free.components
    if free.current or component.is_linear or not affordable([component], stage.latest, free.clock):
        return
    # Prices steer a search far better than mere feasibility does.
    criterion: Criterion = "cost" if free.state.criteria.is_priced else "trips"
    criteria = stage.criteria._replace(order=(criterion,))
    model = TimeIndexed([component], stage.latest, criteria, taken=free.taken)
    rule = InsertionParameters.of(free.effort and free.random.getrandbits(30), criterion)
    bookings = sketch(component, stage.latest, free.taken, rule)
    clock = free.clock.within(3 * free.seconds + len(model.units) / 200)
    free.offer(free.solution(model, repair(model, bookings, clock, free.random), stage.latest))


def resize(free: Neighbourhood) -> None:
    """The best quantities for the same runs and trips."""
    for component, schedule in free.current.items():
        if (
            free.clock.left
            and not schedule.sized
            and (new := free.sized(component, schedule.slots, free.stage.horizon))
        ):
            free.offer({component: new})


def dispatch(free: Neighbourhood) -> None:
    """An allocation for the bound and, failing that, one for a day less than now."""
    stage = free.stage
    for attempt, horizon in enumerate(
        (stage.horizon, stage.horizon if free.is_alone else stage.latest)
    ):
        is_first = free.is_alone and not (attempt or free.effort)
        prices = Prices() if is_first else Prices.drawn(free.random)
        if free.is_open and free.offer(_dispatched(free, horizon, prices)) and not free.is_alone:
            return


def reallocate(free: Neighbourhood) -> None:
    """An allocation by the stage's prices. For a tie-break, its value serves as a bound."""
    stage = free.stage
    prices = Prices(made=1000, strain=0.02, criterion=stage.criterion)
    prices = replace(prices, noise=0.1 * bool(free.effort))
    if (flows := _allocated(free, stage.horizon, prices)) is None:
        return
    value = value_of(flows, stage.criterion)
    if (
        isinstance(stage, ValueStage)
        and stage.gap.share
        and not any(component.mixed for component in free.components)
    ):
        stage.prove(free.components, value)
    if value < stage.total(stage.criterion, free.components):
        free.offer(_scheduled(free, flows, stage.horizon))


def refit(free: Neighbourhood) -> Schedules:
    """Any schedule for a component that has had to make way."""
    stage = free.stage
    for horizon in sorted({stage.horizon, stage.latest}):
        if free.clock.left and (found := _dispatched(free, horizon, Prices())):
            return found
    flows = _allocated(free, stage.latest, Prices())
    if flows is None or not all(component.is_linear for component in free.components):
        return {}
    slots, end = _sequenced(free.within(0.5), flows, stage.latest)
    return _filled(free, slots, stage.latest, end) or _inserted(free, flows, stage.latest)


def sequence(free: Neighbourhood) -> None:
    """Pack whole trips into each vehicle's days, and anneal their order."""
    if not all(component.is_linear for component in free.components):
        return
    stage, free = free.stage, free.within(12 + 2 * free.seconds)
    plain, horizon = all(map(is_plain, free.components)), 0
    # On a large model, the time-indexed linear program knows far more than the aggregate one.
    guided = free.extent(stage.horizon) > free.parameters.small_model or not plain
    for _ in range(3 + 3 * free.effort * plain):
        if not free.is_open or not set(stage.above(free.subproblem)) & set(free.components):
            return
        near, aim = None, stage.horizon
        if guided or free.random.random() < 0.3:
            near, aim = timed_allocation(free)
        flows, horizon = _packed(free, max(horizon, aim), near)
        if flows is None:
            return
        slots, end = _sequenced(free.within(3 if plain else 2), flows, aim)
        found = _filled(free, slots, aim, end)
        if not found and not plain and end <= stage.latest:
            found = _followed(free.within(6 + free.seconds), flows, slots, max(aim, end))
        free.offer(found)


def _allocated(free: Neighbourhood, horizon: int, prices: Prices) -> Flows | None:
    flows = allocate(free.components, horizon, free.taken, prices, free.random, free.clock)
    free.subproblem.allocated.update(flows.budget if flows else ())
    return flows


def _dispatched(free: Neighbourhood, horizon: int, prices: Prices) -> Schedules:
    flows = _allocated(free, horizon, prices)
    return {} if flows is None else _scheduled(free, flows, horizon)


def _scheduled(free: Neighbourhood, flows: Flows, horizon: int) -> Schedules:
    if not all(component.is_linear for component in free.components):
        return _inserted(free, flows, horizon)
    if (moves := justify(flows, horizon, free.taken, free.random, free.clock)) is None:
        return {}
    found = _filled(free, _slots(moves), horizon, end_of(moves))
    if found or end_of(moves) > horizon or len(free.components) > 2:
        return found
    # It is on time, but has missed a rule on stock.
    if (model := free.model(horizon, free.tasks_in_use(horizon))) is None:
        return {}
    answer = repair(model, _bookings(moves), free.clock.within(free.seconds), free.random)
    return free.solution(model, answer, horizon)


def _inserted(free: Neighbourhood, flows: Flows, horizon: int) -> Schedules:
    found: Schedules = {}
    taken, random, until = free.taken.copy(), free.random, free.clock.deadline
    for component in random.sample(free.components, len(free.components)):
        rule = InsertionParameters.of(random.choice((0, random.getrandbits(30))))
        if not (
            schedule := insert(component, horizon, taken, rule, budget=flows.budget, until=until)
        ):
            return {}
        found[component] = free.sized(component, schedule.slots, horizon) or schedule
        taken.add(found[component])
    return found


def _packed(free: Neighbourhood, horizon: int, near: Flows | None) -> tuple[Flows | None, int]:
    """The earliest allocation in whole trips from `horizon` on, and its horizon."""
    stage, others = free.stage, free.stage.others(free.components).taken
    crowding: dict[Resource, float] = {
        resource: _CROWDING * sum(days.values()) / len(resource.units) / (stage.latest + 1)
        for resource, days in others.items()
    }
    while free.is_open and horizon <= stage.latest:
        clock = free.clock.within(0.8 + free.seconds / 2)
        flows, impossible = allocate_by_unit(
            free.components, horizon, free.taken, free.random, clock, near, crowding
        )
        if flows is not None:
            free.subproblem.allocated.update(flows.budget)
            return flows, horizon
        horizon += 1
        if impossible:
            free.state.prover.prove(horizon)
    return None, horizon


def _sequenced(free: Neighbourhood, flows: Flows, horizon: int) -> tuple[Counter[Slot], int]:
    guide = justify(flows, horizon, free.taken, free.random, free.clock) or []
    slots, end, latest = _slots(guide), end_of(guide), free.stage.latest
    if guide and end <= horizon:
        return slots, end
    days = {task: window for c in free.components for task, window in windows(c, horizon).items()}
    sequencer = Sequencer(flows, days, horizon, free.taken, free.random)
    found = sequencer.run(guide, min(latest, end - 1) if guide else latest, free.clock)
    return found if not guide or found[1] < end else (slots, end)


def _followed(free: Neighbourhood, flows: Flows, slots: Counter[Slot], end: int) -> Schedules:
    """Keep the fullest fleets' trips, and round the rest day by day."""
    if (model := free.model(end + 7, flows.budget)) is None:
        return {}
    ending = free.hurried(model, end - 1, end + 2)
    keep_busiest(model, slots, free.clock)
    answer = round_by_day(model, free.clock)
    return (
        {} if ending(answer) > free.stage.latest else free.solution(model, answer, ending(answer))
    )


def _filled(free: Neighbourhood, slots: Counter[Slot], horizon: int, end: int) -> Schedules:
    """Sizing moves production freely, so it may end sooner than the slots' own `end`."""
    latest = free.stage.latest
    if end > latest + 1:
        return {}
    found: Schedules = {}
    by_use: dict[Use, list[Slot]] = defaultdict(list)
    for slot in slots:
        by_use[slot[0]].append(slot)
    for component in free.components:
        uses = dict.fromkeys(use for task in component.tasks for use in task.uses)
        own = {slot: slots[slot] for use in uses for slot in by_use.get(use, ())}
        sized = (
            free.sized(component, own, days)
            for days in sorted({horizon, max(horizon, min(end, latest))})
        )
        if (schedule := next((s for s in sized if s and s.is_in_quota), None)) is None:
            return {}
        found[component] = schedule
    return found


def _slots(moves: Sequence[Move]) -> Counter[Slot]:
    return slots_of(_bookings(moves))


def _bookings(moves: Sequence[Move]) -> list[Booking]:
    return [Booking(mode, start, tonnes) for start, _, mode, tonnes in moves]
