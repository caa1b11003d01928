"""Choosing totals that are good to schedule, and having the list scheduler give them days."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate
from math import ceil
from random import Random

from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Criterion, Mode, Resource, Store, Task
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.quantity import ZERO
from dairyplan.planners.exact.models.aggregate import Aggregate, Flow
from dairyplan.planners.exact.models.program import Clock, Term
from dairyplan.planners.exact.models.time_indexed import TimeIndexed, affordable
from dairyplan.planners.exact.search.diving import Dive
from dairyplan.planners.schedule.backward import backward, first_urgencies
from dairyplan.planners.schedule.dispatch import Move, Style, Urgencies, end_of, urgencies_of
from dairyplan.planners.schedule.forward import forward
from dairyplan.planners.schedule.legs import Flows, Leg

_NOTHING = 1e-6
_MOST_DIVED = 1500
_MOST_STEPS = 60_000
_PASSES = 8
_STRAY = 6
"""Vehicle days that it costs to give a task a lot more than an allocation to stay near."""


@dataclass(frozen=True)
class Prices:
    """What an allocation costs, where a typical trip costs 1."""

    made: float = 50.0
    """For each tonne."""
    strain: float = 0.5
    """For each day by which a line or a fleet works into its margin."""
    margin: float = 0.15
    noise: float = 0.0
    criterion: Criterion = "trips"

    @classmethod
    def drawn(cls, random: Random) -> "Prices":
        one = random.choice
        return cls(one((0, 50, 50)), one((0.5, 3, 3)), one((0.05, 0.15, 0.3)), one((0.1, 0.5)))


def allocate(
    components: Sequence[Component],
    horizon: int,
    taken: Occupancy,
    prices: Prices,
    random: Random,
    clock: Clock,
) -> Flows | None:
    if not clock.left:
        return None
    totals = Aggregate(components, horizon, taken=taken, margin=prices.margin)
    program, uses = totals.program, totals.uses
    costs: list[Term] = [(column, prices.made) for column, _ in totals.value("made")]
    costs += [(column, prices.strain * float(days)) for column, days in totals.strain]
    typical = sum(float(use.price(prices.criterion)) for use, _ in uses) / max(1, len(uses)) or 1
    costs += [(column, float(price) / typical) for column, price in totals.value(prices.criterion)]
    for flow in totals.flows:
        costs.append((flow.tonnes, 1e-4))
        bias = prices.noise * random.random()
        costs += [(c, bias + 0.02 * mode.use.busy) for mode, c in flow.units.items() if mode.use]
    program.minimise(costs)
    whole = program.integers if len(program.integers) <= _MOST_DIVED else []
    values = Dive(program, dict.fromkeys(whole, 0), clock).run(6)
    return None if values is None else _allocation(totals, values, random)


def allocate_by_unit(
    components: Sequence[Component],
    horizon: int,
    taken: Occupancy,
    random: Random,
    clock: Clock,
    near: Flows | None = None,
    crowding: Mapping[Resource, float] | None = None,
) -> tuple[Flows | None, bool]:
    """By branch and bound, which packs a full fleet better than rounding does.

    It keeps to the tasks of an allocation to stay `near`, and spares resources by their `crowding`.
    Also returns whether it is proven that there is no allocation.
    """
    budget, crowding = near.budget if near else None, crowding or {}
    margin = random.choice((0, 0.1))
    totals = Aggregate(components, horizon, taken=taken, margin=margin, by_unit=True, only=budget)
    noise: dict[object, float] = defaultdict(lambda: 1 + 0.3 * random.random())
    costs: list[Term] = [(flow.tonnes, 1e-3) for flow in totals.flows]
    costs += [(column, 5 * float(days)) for column, days in totals.strain]
    for use, column in totals.uses:
        price = noise[use] * noise[use.resource] * (1 + crowding.get(use.resource, 0))
        costs.append((column, use.busy * price))
    for task, tonnes in budget.items() if budget else ():
        terms: list[Term] = [(flow.tonnes, 1) for flow in totals.flows if flow.task is task]
        totals.program.row([*terms, (more := totals.program.column(), -1)], upper=tonnes)
        costs.append((more, _STRAY / float(task.modes[0].size)))
    totals.program.minimise(costs)
    answer = totals.program.solve(clock, gap=0.1, seed=random.getrandbits(30))
    flows = _allocation(totals, answer.values, random) if answer.values else None
    if flows and near:
        flows.timing = near.timing
    return flows, answer.impossible and near is None


def _allocation(totals: Aggregate, values: Sequence[float], random: Random) -> Flows | None:
    shares = [
        ([mode], flow.window.first, _lots(mode, tonnes))
        for flow in totals.flows
        for mode, tonnes in _shares(flow, values, random)
    ]
    flows = _flows(totals.components, shares)
    return flows if sum(t / leg.lot for leg, t in flows.tonnes.items()) <= _MOST_STEPS else None


def allocate_by_day(
    components: Sequence[Component],
    horizon: int,
    taken: Occupancy,
    random: Random,
    clock: Clock,
    only: Container[Task] | None = None,
) -> Flows | None:
    """From the time-indexed linear program. It takes longer, and knows every rule on stock."""
    if not affordable(components, horizon, clock.longer(2), only=only):
        return None
    model = TimeIndexed(components, horizon, taken=taken, only=only, relaxed=True)
    noise: dict[Mode, float] = defaultdict(lambda: 1 + 0.05 * random.random())
    costs: list[Term] = [(load.column, 1e-3) for load in model.all_loads()]
    for mode, _, column in model.shares:
        costs += (
            [(column, noise[mode] * (mode.use.busy + 0.3) / float(mode.size))] if mode.use else []
        )
    model.finish().minimise(costs)
    if (values := model.program.estimate(clock, basic=True).values) is None:
        return None
    days: dict[Task, list[tuple[int, float]]] = defaultdict(list)
    loads = ((load.modes[0], load.day, load.column) for load in model.all_loads())
    for mode, day, column in (*model.shares, *loads):
        if values[column] > _NOTHING:
            days[mode.task].append((day, values[column]))
    tonnes = {task: Decimal(f"{sum(t for _, t in own):.6f}") for task, own in days.items()}
    flows = _flows(components, [(task.modes, min(days[task])[0], t) for task, t in tonnes.items()])
    flows.timing = {task: sorted(own) for task, own in days.items()}
    return flows


def value_of(flows: Flows, criterion: Criterion) -> float:
    """What an allocation would come to in full lots, holding aside."""
    value = 0.0
    for leg, tonnes in flows.tonnes.items():
        price = leg.modes[0].use.price(criterion) if leg.modes[0].use else 0
        value += float(price) * ceil(float(tonnes / leg.lot) - _NOTHING)
        value += float(tonnes * leg.task.price(criterion))
    return value


def justify(
    flows: Flows, horizon: int, taken: Occupancy, random: Random, clock: Clock
) -> list[Move] | None:
    """Dispatch backwards and forwards in turn, until a schedule ends by `horizon`."""

    def rank(moves: list[Move]) -> tuple[int, int]:
        return end_of(moves), sum(max(0, m.start + m.leg.days - horizon) for m in moves)

    def shaken(urgencies: Urgencies, days: float) -> Urgencies:
        shifts = {leg: days * random.random() for leg in urgencies}
        return {leg: [(t, u + shifts[leg]) for t, u in rows] for leg, rows in urgencies.items()}

    counted = any(
        u.quota or u.resource.shared for g in flows.tonnes if not g.is_trip for u in g.task.uses
    )
    batch = Decimal(counted)
    best: list[Move] | None = None if flows.tonnes else []
    order = first_urgencies(flows)
    for number in range(_PASSES):
        style = Style(tidy=False, ration=number % 3 < 2, batch=batch)
        if flows.timing and number % 4 == 0:
            urgencies = _timed(flows)
        else:
            urgencies = urgencies_of(backward(flows, order, style, taken, lambda _: horizon) or ())
        noise = random.choice((0.5, 0.5, 2, 5)) if number else 0.5
        early = forward(flows, shaken(urgencies, noise), style, taken) if urgencies else None
        if early is not None and (best is None or rank(early) <= rank(best)):
            best = early
        if best is None or not clock.left or end_of(best) <= horizon:
            break
        guide = early if early and number % 4 < 3 else best
        order = shaken({**order, **urgencies_of(guide, backwards=True)}, 1)
    return best


def _timed(flows: Flows) -> Urgencies:
    table = {}
    for leg, tonnes in flows.tonnes.items():
        days, sizes = zip(*flows.timing[leg.task], strict=True)
        scale = float(tonnes) / sum(sizes)
        done = (Decimal(f"{size * scale:.3f}") for size in accumulate(sizes))
        table[leg] = list(zip(done, days, strict=True))
    return table


def _lots(mode: Mode, tonnes: float) -> Decimal:
    """The solver's noise must not make a further lot."""
    most = max(1, ceil(tonnes / float(mode.size) - _NOTHING)) * mode.size
    return min(Decimal(f"{tonnes:.6f}"), most)


def _flows(components: Sequence[Component], shares: list[tuple[list[Mode], int, Decimal]]) -> Flows:
    """Each share is some modes of a task, the first day for them, and their tonnes."""
    supplies = [lot for component in components for lot in component.supplies]
    orders = [order for component in components for order in component.orders]
    flows = Flows({}, {}, supplies, orders, slack=Decimal("1e-4"))
    legs: dict[Mode, Leg] = {}
    brought: dict[Store, Decimal] = defaultdict(Decimal)
    for modes, first, tonnes in shares:
        leg = legs.get(modes[0]) or legs.setdefault(modes[0], Leg(modes[0].task, modes))
        flows.tonnes[leg] = flows.tonnes.get(leg, ZERO) + tonnes
        flows.paths.append((first, [(leg, tonnes)]))
        brought[leg.target] += tonnes
        for store, ratio in leg.task.inputs:
            brought[store] -= tonnes * ratio
    for order in orders:
        brought[order.store] -= order.tonnes
    for store, tonnes in brought.items():
        if (tonnes := max(tonnes, store.demand.tonnes if store.demand else ZERO)) > 0:
            flows.keep[store] = tonnes
    return flows


def _shares(flow: Flow, values: Sequence[float], random: Random) -> Iterator[tuple[Mode, float]]:
    """Full loads and one remainder. Fractions of trips are made up with the likeliest vehicles."""
    left, task = values[flow.tonnes], flow.task
    whole = [(mode, int(values[column] + 1e-5)) for mode, column in flow.units.items()]
    random.shuffle(whole)
    likely = sorted(flow.units, key=lambda mode: -((values[flow.units[mode]] + 1e-5) % 1))
    shares: dict[Mode, float] = defaultdict(float)
    for mode, count in [*whole, *((mode, 1) for mode in likely)] or [
        (task.modes[0], _MOST_STEPS + 1)
    ]:
        shares[mode] += (share := min(left, count * float(mode.size)))
        left -= share
    return ((mode, share) for mode, share in shares.items() if share > 10 * _NOTHING)
