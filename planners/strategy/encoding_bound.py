"""The least makespan that a generated problem allows, from a time-indexed MILP of its actions.

Either encoding is a set of moves that take tokens and give others. By lots, a token is a parcel or
a lot at a site. With numbers, it is a tonne of a product at a site. The program leaves out storage
limits, so it may allow more than the PDDL does, but never less.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, cached_property, partial
from typing import NamedTuple

from dairyplan.generator.encoding import Encoding
from dairyplan.generator.lots.elements import Cut, Lot, Parcel
from dairyplan.generator.numeric.offer import Offer
from dairyplan.generator.rules import network_of
from dairyplan.model.instance import Instance
from dairyplan.model.limits import MAX_DAYS
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.elements import FOREVER, Task, Use
from dairyplan.model.quantity import exact
from dairyplan.planners.exact.bound import lower_bound
from dairyplan.planners.exact.models.program import INFINITY, Answer, Clock, Number, Program, Term
from dairyplan.planners.protocol import NoPlan

_MOST_TASKS, _MOST_COLUMNS = 2000, 60_000


@exact
def encoding_bound(instance: Instance, files: Encoding, seconds: float) -> tuple[int | None, bool]:
    """A makespan that no plan of these files is below, and whether a schedule is known to meet it.

    It is None if the files have no plan, or if even a first linear program is out of reach.
    """
    clock, network = Clock.after(seconds), network_of(instance)
    if files.unsolvable or files.offer is None or len(network.tasks) > _MOST_TASKS:
        return None, False
    try:
        # Files that leave out a rule allow plans that the instance does not.
        lower = 0 if {*files.omitted} & {*instance.rules} else lower_bound(instance, seconds / 3)
    except NoPlan:
        return None, False
    if "lines" in instance.rules:
        return lower, False  # The moves know no hours.
    if isinstance(files.offer, Cut):
        return moves_by_lots(network, files.offer).least_makespan(lower, clock)
    return _moves_with_numbers(network, files.offer).least_makespan(lower, clock)


@dataclass(eq=False)
class _Move:
    """A run with its quarantine, or a trip."""

    use: Use
    days: int
    takes: list[tuple[Hashable, Number]]
    gives: list[tuple[Hashable, Number, int]]
    """Each with the days from the start."""
    first: int = 0
    last: int = FOREVER
    clocks: list[tuple[Lot, int]] = field(default_factory=list)
    """Runs that must start at most so many days before it."""


class _Stock(NamedTuple):
    """Tokens that come at a time or, if they are negative, are needed then."""

    token: Hashable
    amount: Number
    at: int


@dataclass
class Moves:
    """What a generated problem lets a planner do, and what it asks for."""

    moves: list[_Move] = field(default_factory=list)
    stock: list[_Stock] = field(default_factory=list)
    most: Number = INFINITY
    """How often one move can start at one time."""

    def least_makespan(self, lower: int, clock: Clock) -> tuple[int | None, bool]:
        """As `encoding_bound`, given that no plan is below `lower`."""
        if (relaxed := self.fit(lower, clock, relaxed=True)).impossible:
            lower = self.relaxed_bound(lower + 1, clock)
        elif not relaxed.optimal:
            return None, False
        whole = cache(partial(self.fit, clock=clock))
        lower = first_possible(whole, lower)
        return (lower, whole(lower).values is not None) if lower < MAX_DAYS else (None, False)

    def relaxed_bound(self, lower: int, clock: Clock) -> int:
        """A weaker bound, from the linear program alone."""
        return first_possible(lambda days: self.fit(days, clock, relaxed=True), lower)

    def fit(
        self, horizon: int, clock: Clock, relaxed: bool = False, nodes: int | None = None
    ) -> Answer:
        """Whether the goals can be reached with steps that end by `horizon`."""
        if not clock.left or self.size(horizon) > _MOST_COLUMNS:
            return Answer()
        program = Program()
        columns = {
            move: {
                day: program.column(self.most, integer=True)
                for day in days
                if move.use.calendar.is_open(day, move.use.busy)
            }
            for move, days in self._starts(horizon).items()
        }
        self._balance(program, columns, horizon)
        _share_resources(program, columns)
        _keep_fresh(program, columns)
        return program.relax(clock) if relaxed else program.solve(clock, first=True, nodes=nodes)

    def size(self, horizon: int) -> int:
        """Of the program, in columns for moves."""
        return sum(map(len, self._starts(horizon).values()))

    @cached_property
    def _heads(self) -> dict[_Move, int]:
        """The first day of each move that can ever be made."""
        first: dict[Hashable, int] = defaultdict(lambda: FOREVER)
        for token, amount, at in self.stock:
            first[token] = min(first[token], at if amount > 0 else FOREVER)
        heads: dict[_Move, int] = {}
        changed = True
        while changed:
            changed = False
            for move in self.moves:
                day = max([move.first, *(first[token] for token, _ in move.takes)])
                if day < heads.get(move, FOREVER):
                    heads[move], changed = day, True
                    for token, _, days in move.gives:
                        first[token] = min(first[token], day + days)
        return heads

    def _starts(self, horizon: int) -> dict[_Move, range]:
        """The days on which each move can help."""
        last: dict[Hashable, int] = defaultdict(lambda: -1)
        for token, amount, at in self.stock:
            last[token] = max(last[token], min(at, horizon) if amount < 0 else -1)
        tails: dict[_Move, int] = {}
        changed = True
        while changed:
            changed = False
            for move in reversed(self._heads):
                day = min(move.last, max(last[token] - days for token, _, days in move.gives))
                if day > tails.get(move, -1):
                    tails[move], changed = day, True
                    for token, _ in move.takes:
                        last[token] = max(last[token], day)
        return {move: range(self._heads[move], day + 1) for move, day in tails.items()}

    def _balance(
        self, program: Program, columns: dict[_Move, dict[int, int]], horizon: int
    ) -> None:
        """No count of tokens is ever negative."""
        terms: dict[Hashable, dict[int, list[Term]]] = defaultdict(lambda: defaultdict(list))
        fixed: dict[tuple[Hashable, int], float] = defaultdict(float)
        for move, own in columns.items():
            for day, column in own.items():
                for token, amount in move.takes:
                    terms[token][day].append((column, -amount))
                for token, amount, days in move.gives:
                    terms[token][day + days].append((column, amount))
        for token, amount, at in self.stock:
            day = horizon if at == FOREVER else at
            terms[token][day] += []
            fixed[token, day] += float(amount)
        for token, by_day in terms.items():
            before: list[Term] = []
            for day in sorted(by_day):
                level = program.column()
                change = round(-fixed[token, day], 9)
                program.row([*before, *by_day[day], (level, -1)], change, change)
                before = [(level, 1)]


def first_possible(solve: Callable[[int], Answer], low: int) -> int:
    """The least horizon from `low` on that `solve` does not refute, by doubling and bisection."""
    start, high = low, MAX_DAYS
    while low < high:
        middle = min((low + high) // 2, 2 * low - start)
        low, high = (middle + 1, high) if solve(middle).impossible else (low, middle)
    return low


def _share_resources(program: Program, columns: dict[_Move, dict[int, int]]) -> None:
    busy = defaultdict(list)
    for move, own in columns.items():
        for start, column in own.items():
            for day in range(start, start + move.use.busy):
                busy[move.use.resource, day].append(column)
    for (resource, _), users in busy.items():
        program.row([(column, 1) for column in users], upper=len(resource.units))


def _keep_fresh(program: Program, columns: dict[_Move, dict[int, int]]) -> None:
    runs: dict[Hashable, list[tuple[int, int]]] = defaultdict(list)
    for move, own in columns.items():
        for token, _ in move.takes:
            runs[token] += own.items()
    for move, own in columns.items():
        for run, days in move.clocks:
            for day, column in own.items():
                recent = ((other, -1) for start, other in runs[run] if 0 <= day - start <= days)
                program.row([(column, 1), *recent], upper=0)


def moves_by_lots(network: Network, cut: Cut) -> Moves:
    """A run is a token too, so that it is made once."""
    tasks = {(task.ends, task.target.product): task for task in network.tasks}
    found = Moves(most=1)
    parcels: dict[Lot | str, list[Parcel]] = defaultdict(list)
    for parcel in cut.parcels:
        parcels[parcel.source].append(parcel)
        if isinstance(parcel.source, str):
            found.stock.append(_Stock((parcel, parcel.source), 1, parcel.opens))
        if parcel.goal:
            found.stock.append(_Stock((parcel, parcel.goal), -1, FOREVER))
    for run in cut.lots:
        lots = (run, *run.byproducts)
        found.stock.append(_Stock(run, 1, 0))
        found.stock += [_Stock((lot, lot.stays), -1, FOREVER) for lot in lots if lot.stays]
        for site in run.sites:
            task = tasks[(site, site), run.product]
            ready = {output.store.product: output.ready for output in task.outputs}
            move = _taking(cut, task, task.uses[0], run.inputs, 0)
            move.takes.append((run, 1))
            for lot in lots:
                days = ready[lot.product]
                move.gives += [((one, site), 1, days) for one in (lot, *parcels[lot])]
                move.first, move.last = max(move.first, lot.opens), min(move.last, lot.due - days)
            found.moves.append(move)
    for origin, to, load in cut.loads():
        task = tasks[(origin, to), load[0].product]
        for use in (use for use in task.uses if {*use.resource.units} & {*load[0].vehicles}):
            found.moves.append(move := _taking(cut, task, use, load, task.days))
            move.gives += [((parcel, to), 1, task.days) for parcel in load]
    return found


def _taking(cut: Cut, task: Task, use: Use, parcels: list[Parcel], days: int) -> _Move:
    """A move whose parcels must be usable for so many days from its start."""
    move = _Move(use, task.days, [((parcel, task.ends[0]), 1) for parcel in parcels], [])
    for parcel in parcels:
        move.last = min(move.last, parcel.closes - days)
        if isinstance(lot := parcel.source, Lot) and lot.keeps is not None:
            move.clocks.append((cut.run_of[lot], int(lot.keeps) - days))
    return move


def _moves_with_numbers(network: Network, offer: Offer) -> Moves:
    """Each batch and load on offer is a move, as often as the planner likes."""
    found = Moves()
    found.stock += [_Stock(one.store, one.tonnes, one.at) for one in network.supplies]
    for need in network.needs:
        found.stock.append(
            _Stock(need.store, -need.tonnes, FOREVER if need.due is None else need.due)
        )
    for task in network.tasks:
        for use, tonnes in _on_offer(task, offer):
            takes: list[tuple[Hashable, Number]] = [(s, tonnes * r) for s, r in task.inputs]
            found.moves.append(move := _Move(use, task.days, takes, []))
            move.gives += [(o.store, tonnes * o.ratio, o.ready) for o in task.outputs]
    return found


def _on_offer(task: Task, offer: Offer) -> Iterator[tuple[Use, Decimal]]:
    (origin, site), product = task.ends, task.target.product
    for use in task.uses:
        if task.kind == "run":
            yield from ((use, tonnes) for tonnes in offer.batches.get((site, product), ()))
        elif (origin, site, product) in offer.lanes:
            own = (offer.loads.get((vehicle, product), ()) for vehicle in use.resource.units)
            yield from ((use, tonnes) for tonnes in sorted({q for loads in own for q in loads}))
