"""Choosing totals that are good to schedule, and cutting them into jobs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from random import Random

from dairyplan.planners.exact.dispatch import Job
from dairyplan.planners.exact.network import Cell, Family, Fleet, Lane, Line
from dairyplan.planners.exact.program import Clock, Term
from dairyplan.planners.exact.totals import Flow, Totals
from dairyplan.planners.exact.windows import Scope

_NOTHING = 1e-6
_MOST_DIVED = 1500
_MOST_JOBS = 60_000


@dataclass(frozen=True)
class Taste:
    """What an allocation costs, where one trip costs 1."""

    leftover: float = 50.0
    """For each tonne."""
    strain: float = 0.5
    """For each day by which a line or a fleet works into its margin."""
    margin: float = 0.15
    noise: float = 0.0
    scope: Scope = Scope.USEFUL
    whole_seconds: float = 0.0
    """Time for branch and bound, which packs a full fleet better than rounding does."""


def allocate(
    families: Sequence[Family],
    horizon: int,
    booked: Mapping[tuple[Fleet, int], int],
    taste: Taste,
    random: Random,
    clock: Clock,
) -> list[Job] | None:
    if not clock.left:
        return None
    totals = Totals(families, horizon, taste.scope, booked=booked, margin=taste.margin)
    program = totals.program
    costs: list[Term] = [(column, taste.leftover * float(gain)) for column, gain in totals.gain]
    costs += [(column, taste.strain * float(days)) for column, days in totals.strain]
    for flow in totals.flows:
        costs.append((flow.tonnes, 1e-4))
        bias = 1 + taste.noise * random.random()
        costs += [(column, bias + 0.02 * lane.busy) for lane, column in flow.trips.items()]
    program.minimise(costs)
    values = None
    if taste.whole_seconds:
        slack = 0.9 + len(program.integers) / 40
        values = program.solve(clock.within(taste.whole_seconds), slack=slack, nodes=200).values
    if values is None:
        large = len(program.integers) > _MOST_DIVED
        values = program.relax(clock).values if large else program.dive(clock)
    if values is None or _steps(totals, values) > _MOST_JOBS:
        return None
    return list(_jobs(totals, values, random))


def _steps(totals: Totals, values: Sequence[float]) -> float:
    runs = (
        values[f.tonnes] / float(f.move.capacity) for f in totals.flows if isinstance(f.move, Line)
    )
    return sum(runs) + sum(values[column] for column, _ in totals.trips)


def _jobs(totals: Totals, values: Sequence[float], random: Random) -> Iterator[Job]:
    jobs = [job for family in totals.families for job in _fixed_jobs(family)]
    made: dict[tuple[Family, Line], float] = defaultdict(float)
    for flow in totals.flows:
        if values[flow.tonnes] > _NOTHING:
            if isinstance(flow.move, Line):
                made[flow.family, flow.move] += values[flow.tonnes]
            else:
                jobs += _trips(flow, values, random)
    for (family, line), tonnes in made.items():
        capacity = float(line.capacity)
        for number in range(ceil(tonnes / capacity - 1e-9)):
            lot = min(capacity, tonnes - number * capacity)
            jobs.append(Job(family, line, line.source, line.target, lot * float(line.ratio), lot))
    yield from jobs
    yield from _balancing(jobs)


def _fixed_jobs(family: Family) -> Iterator[Job]:
    for lot in family.supplies:
        yield Job(family, None, None, (lot.site, lot.product), 0, float(lot.quantity), lot.at)
    for order in family.orders:
        cell = (order.site, order.product)
        yield Job(family, None, cell, None, float(order.quantity), 0, order.due)
    for cell, tonnes in family.demand.items():
        yield Job(family, None, cell, None, float(tonnes), 0)


def _trips(flow: Flow, values: Sequence[float], random: Random) -> Iterator[Job]:
    """Full loads and one remainder. Fractions of trips are made up with the likeliest vehicles."""
    left = values[flow.tonnes]
    lanes: list[Lane] = [la for la, c in flow.trips.items() for _ in range(int(values[c] + 1e-5))]
    random.shuffle(lanes)
    lanes += sorted(flow.trips, key=lambda lane: -((values[flow.trips[lane]] + 1e-5) % 1))
    for lane in lanes:
        if left > _NOTHING:
            load = min(left, float(lane.capacity))
            left -= load
            yield Job(flow.family, lane, lane.link.source, lane.link.target, load, load)


def _balancing(jobs: Sequence[Job]) -> Iterator[Job]:
    """A job that takes what is left in each cell, so that the schedule can be read backwards."""
    left: dict[tuple[Family, Cell], float] = defaultdict(float)
    for job in jobs:
        if job.source is not None:
            left[job.family, job.source] -= job.taken
        if job.target is not None:
            left[job.family, job.target] += job.given
    for (family, cell), tonnes in left.items():
        if tonnes > _NOTHING:
            yield Job(family, None, cell, None, tonnes, 0, spare=True)
