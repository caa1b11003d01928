"""Lot sizing for the PDDL, by the aggregate relaxation: a program with totals and no days.

The totals say how much each line makes and each route carries. They are then cut into lots and
loads. Where totals ignore too much, such as storage or early orders, the greedy cut stands in.
"""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from math import ceil, floor

from dairyplan.generator.encode import encode
from dairyplan.generator.encoding import Encoding
from dairyplan.generator.lots.cut import cut
from dairyplan.generator.lots.elements import Cut
from dairyplan.generator.lots.pegging import Total, Unfit, peg
from dairyplan.generator.rules import network_of
from dairyplan.generator.terms import SHORTEST, Terms, refuse_unknown_rules
from dairyplan.model.errors import InputError
from dairyplan.model.instance import Instance
from dairyplan.model.limits import MAX_DAYS
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.elements import FOREVER
from dairyplan.model.quantity import KILO, exact
from dairyplan.planners.exact.models.aggregate import Aggregate, Flow
from dairyplan.planners.exact.models.program import Clock, Term
from dairyplan.planners.strategy.encoding_bound import first_possible, moves_by_lots

SIZING_SECONDS = 20.0
"""A last resort. Limits on size and on nodes come first, so that the files repeat."""
_MOST_TASKS, _MOST_STEPS = 400, 2000
_MOST_COMPARED = 200
"""Parcels. Beyond this, the bounds of two cuts take longer than a day's gain is worth."""
_MOST_WHOLE, _MOST_RELAXED = 500, 12_000
"""Columns of the program that checks a cut's dates, with whole steps or with fractions."""
_TRIES = 6
_MARGIN = 0.2
"""Totals keep out of this last share of a line's or a fleet's time, if they can."""
_STRAIN, _LEFTOVER, _TRIP, _VEHICLE_DAY, _TONNE = 2.0, 0.3, 0.3, 0.2, 0.001
"""The prices of a day in that margin, of a tonne left over, and of the work itself."""


def sized_pddl(
    instance: Instance, encoding: str, terms: Terms = SHORTEST, seconds: float = SIZING_SECONDS
) -> Encoding:
    """The instance in either encoding. By lots, their sizes suit the objective."""
    refuse_unknown_rules(instance)
    lots = _sized(instance, terms, Clock.after(seconds)) if encoding == "lots" else None
    return encode(instance, encoding, terms, lots)


@exact
def _sized(instance: Instance, terms: Terms, clock: Clock) -> Cut | None:
    network, deadline = network_of(instance), FOREVER if terms.deadline is None else terms.deadline
    if {"storage", "lines"} & {*instance.rules} or len(network.tasks) > _MOST_TASKS:
        return None
    least = first_possible(lambda days: Aggregate(network.components, days).program.relax(clock), 0)
    is_dated = deadline < FOREVER or any(c.orders or c.perishable for c in network.components)
    last = max(network.last_due, least)
    for horizon in _horizons(least, terms) if least < MAX_DAYS else ():
        with suppress(Unfit):
            totals = _totals(network, horizon, terms, clock)
            found = peg(network, totals, horizon, terms)
            if not (is_dated or terms.priced):
                return _shorter(network, found, horizon, clock)
            if not is_dated or not _is_late(network, found, min(deadline, last + horizon), clock):
                return found
    return None


def _horizons(least: int, terms: Terms) -> Iterator[int]:
    """The most wanted first. Totals can be too hopeful, so each has others to fall back on."""
    if terms.priced and terms.deadline is not None:
        shorter = (terms.deadline - 2**number + 1 for number in range(_TRIES))
        yield from (days for days in shorter if days > least)
    last = FOREVER if terms.deadline is None else terms.deadline
    yield from range(least, min(least + _TRIES, last + 1))


def _is_late(network: Network, pegged: Cut, days: int, clock: Clock) -> bool:
    """Whether it must miss a date or a use-by, or it would take too long to tell."""
    moves = moves_by_lots(network, pegged)
    if (size := moves.size(days)) > _MOST_RELAXED:
        return True
    return moves.fit(days, clock, size > _MOST_WHOLE, nodes=1).impossible or not clock.left


def _shorter(network: Network, pegged: Cut, horizon: int, clock: Clock) -> Cut:
    """The greedy cut, if its linear program allows a makespan that the pegged one's does not."""
    if len(pegged.parcels) > _MOST_COMPARED:
        return pegged
    with suppress(InputError):
        bound = moves_by_lots(network, pegged).relaxed_bound(horizon, clock)
        if bound > horizon and not (greedy := cut(network, pinned=True)).uncut:
            moves = moves_by_lots(network, greedy)
            return greedy if moves.fit(bound - 1, clock, relaxed=True).optimal else pegged
    return pegged


def _totals(network: Network, horizon: int, terms: Terms, clock: Clock) -> list[Total]:
    model = Aggregate(network.components, horizon, margin=_MARGIN)
    costs: list[Term] = [(flow.tonnes, _TONNE) for flow in model.flows]
    costs += [(column, _TRIP + _VEHICLE_DAY * use.busy) for use, column in model.uses]
    costs += [(column, _STRAIN * float(days)) for column, days in model.strain]
    costs += [(flow.tonnes, _LEFTOVER * float(flow.task.gain)) for flow in model.flows]
    if terms.priced and (prices := list(_prices(model, terms))):
        # All else only decides between totals of nearly one price.
        scale = 1000 * len(prices) / sum(float(price) for _, price in prices)
        costs += [(column, scale * float(price)) for column, price in prices]
    model.program.minimise(costs)
    gap, nodes = (0.001, 200) if terms.priced else (0.02, 1)
    if (values := model.program.solve(clock, gap=gap, nodes=nodes).values) is None:
        raise Unfit
    flows = {flow: floor(values[flow.tonnes] * 1000 + 0.01) * KILO for flow in model.flows}
    if sum(tonnes / flow.task.modes[0].size for flow, tonnes in flows.items()) > _MOST_STEPS:
        raise Unfit
    return [
        Total(flow.task, tonnes, _sizes(flow, tonnes, list(values), terms), flow.window, flow.early)
        for flow, tonnes in flows.items()
        if tonnes > 0
    ]


def _prices(model: Aggregate, terms: Terms) -> Iterator[Term]:
    """With whole runs, which the model counts only on shared lines."""
    prices = [(column, use.price(terms.criterion)) for use, column in model.uses]
    for flow in model.flows if terms.objective == "cost" else ():
        prices.append((flow.tonnes, flow.task.unit_cost))
        if not flow.units and (mode := flow.task.modes[0]).use and mode.use.cost:
            runs = model.program.column(integer=True)
            model.program.row([(flow.tonnes, 1), (runs, -mode.size)], upper=0)
            prices.append((runs, mode.use.cost))
    return ((column, price) for column, price in prices if price)


def _sizes(flow: Flow, tonnes: Decimal, values: list[float], terms: Terms) -> list[Decimal]:
    """Kinds of vehicle take turns. A line may use half its idle days for more and smaller lots."""
    if flow.units:
        counts = {mode: round(values[column]) for mode, column in flow.units.items()}
        turns = (((n + 0.5) / count, -m.size) for m, count in counts.items() for n in range(count))
        return [-size for _, size in sorted(turns)]
    size, days = flow.task.modes[0].size, flow.window.last - flow.window.first + 1
    runs = ceil(tonnes / size)
    return [size] * (runs if terms.priced else max(runs, (runs + days) // 2))
