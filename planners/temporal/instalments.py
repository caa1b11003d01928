"""The planner's answers to pieces, and which piece to ask about next.

The first piece for a goal offers everything. Each later one withholds something that an answer
used, so the planner has to find another way.
"""

from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from dairyplan.generator.network import Node, fed_from, supplies
from dairyplan.model.instance import Instance
from dairyplan.model.quantity import exact
from dairyplan.planners.temporal.calendar import Calendar, Resource
from dairyplan.planners.temporal.calls import Caller, Solved
from dairyplan.planners.temporal.fitting import Fit, Move, move_of
from dairyplan.planners.temporal.pieces import Cutter, Piece, Withheld

_SECONDS = 4.0
_MOST_FAILURES_IN_A_ROW = 4
_MOST_PIECES_A_GOAL = 1500


@dataclass(frozen=True, eq=False)
class Instalment:
    """A plan that the planner printed for a piece, less the steps that its delivery does not need."""

    piece: Piece
    solved: Solved
    moves: tuple[Move, ...]
    work: Mapping[Resource, float]
    """Days of each line and fleet that one delivery takes up in the long run."""

    @property
    def tonnes(self) -> Decimal:
        return self.moves[-1].step.quantity

    @property
    def uses(self) -> Withheld:
        steps = (move.step for move in self.moves)
        routes = {Resource("route", s.site, s.destination) for s in steps if s.destination}
        return frozenset(routes | {move.resource for move in self.moves if move.resource})


class Instalments:
    """Goals may be worked on side by side, each by one thread."""

    def __init__(self, instance: Instance, caller: Caller) -> None:
        self._instance, self._caller = instance, caller
        self._cutter = Cutter(instance)
        self.renewable = fed_from(self._cutter.network.links, ())
        self.known: dict[Node, list[Instalment]] = {}
        self._pending: dict[Node, deque[Piece]] = {}
        self._seen: dict[Node, set[Piece]] = {}
        self._answers: dict[Piece, Instalment | None] = {}
        self._failures = 0
        self.spare_calls = 0
        """How many more part loads the planner may be asked for, just to save time."""
        for goal in sorted(instance.wanted):
            self.known[goal] = []
            self._pending[goal] = deque(self._first_pieces(goal))
            self._seen[goal] = set(self._pending[goal])

    @property
    def hopeless(self) -> bool:
        return self._failures >= _MOST_FAILURES_IN_A_ROW or not self._caller.job.remaining()

    def can_grow(self, goal: Node) -> bool:
        return bool(self._pending[goal]) and not self.hopeless

    @exact
    def grow(self, goal: Node) -> None:
        """Ask for one more way to serve `goal`, if there is one."""
        while self.can_grow(goal):
            piece = self._pending[goal].popleft()
            if not self._cutter.links(piece):
                continue
            old = next((known for known in self.known[goal] if _answers(known, piece)), None)
            instalment = old or self._ask(piece) or self._ask_smaller(piece)
            if instalment is not None:
                self._branch(piece, instalment)
            if old is None:
                return

    def make_to_measure(
        self, goal: Node, wanted: Decimal, calendar: Calendar, late: Instalment | None
    ) -> bool:
        """Ask for part loads, because nothing fits or the best is `late`. Say if any is new."""
        known = self.known[goal]
        count = len(known)
        if late is None:
            for avoid in dict.fromkeys([frozenset(), *(one.piece.withheld for one in known)]):
                if len(known) == count:
                    self._tailor(goal, wanted, calendar, avoid)
        elif self.spare_calls > 0:
            self._use_up(goal, wanted, calendar)
            if wanted < late.tonnes:
                self._tailor(goal, wanted, calendar, late.piece.withheld)
            self.spare_calls -= len(known) - count
        return len(known) > count

    def _tailor(self, goal: Node, wanted: Decimal, calendar: Calendar, avoid: Withheld) -> None:
        """Ask for an instalment of at most `wanted` that suits the stock as it now stands."""
        upstream = self._cutter.network.upstream(goal)
        spare = {node: calendar.stock[node].final for node in upstream if node != goal}
        stock = tuple((n, q) for n, q in spare.items() if q > 0 and n not in self.renewable)
        piece = self._cutter.sized(Piece(goal, avoid, stock=stock), wanted, spare)
        if piece is not None:
            self._ask(piece)

    def _use_up(self, goal: Node, wanted: Decimal, calendar: Calendar) -> None:
        """Ask how to deliver the ends of opening stock that are too small for any known step."""
        moves = [move for instalment in self.known[goal] for move in instalment.moves]
        for node in self._cutter.network.upstream(goal):
            left = calendar.stock[node].spare_at(0)
            if node != goal and 0 < left < min(
                (m.taken for m in moves if m.source == node), default=0
            ):
                piece = Piece(goal, stock=((node, left),), from_stock_only=True)
                if sized := self._cutter.sized(piece, wanted, {}):
                    self._ask(sized)

    def _first_pieces(self, goal: Node) -> list[Piece]:
        """Stock that no line can replace gets a piece of its own; other stock just saves steps."""
        pieces: list[Piece | None] = [Piece(goal)]
        upstream = self._cutter.network.upstream(goal)
        for node, tonnes in supplies(self._instance).items():
            if node in upstream and node != goal and node not in self.renewable:
                piece = Piece(goal, stock=((node, tonnes),), from_stock_only=True)
                pieces.append(self._cutter.sized(piece, Decimal("Infinity"), {}))
        return [piece for piece in pieces if piece is not None]

    def _branch(self, piece: Piece, instalment: Instalment) -> None:
        seen = self._seen[piece.goal]
        for resource in sorted(instalment.uses):
            other = replace(piece, withheld=piece.withheld | {resource})
            if other.stock:
                sized = self._cutter.sized(other, Decimal("Infinity"), {})
                other = sized or piece
            if other not in seen and len(seen) < _MOST_PIECES_A_GOAL:
                seen.add(other)
                self._pending[piece.goal].append(other)

    def _ask_smaller(self, piece: Piece) -> Instalment | None:
        """One step at each stage is the least that a planner can be asked for."""
        smaller = self._cutter.sized(piece, Decimal("Infinity"), {})
        return None if smaller is None else self._ask(smaller)

    def _ask(self, piece: Piece) -> Instalment | None:
        if piece not in self._answers and not self.hopeless:
            small = self._cutter.instance_for(piece)
            sized = piece.tonnes is not None
            measures = replace(self._caller.settings.measures, fit=sized, remainders=False)
            seconds = max(_SECONDS, self._caller.job.remaining() / 30)
            solved = self._caller.solve(small, seconds, measures=measures)
            self._failures = 0 if solved else self._failures + 1
            self._answers[piece] = solved and self._keep(piece, small, solved)
        return self._answers.get(piece)

    def _keep(self, piece: Piece, small: Instance, solved: Solved) -> Instalment | None:
        steps = sorted(solved.plan.steps, key=lambda step: step.start)
        fit = Fit(Calendar(small), [move_of(self._instance, step) for step in steps])
        if not fit.deliver(piece.goal):
            return None
        moves = tuple(booking.move for booking in fit.bookings)
        instalment = Instalment(piece, solved, moves, _work(self._instance, moves))
        self.known[piece.goal].append(instalment)
        return instalment


def _answers(instalment: Instalment, piece: Piece) -> bool:
    return instalment.piece.stock == piece.stock and instalment.uses.isdisjoint(piece.withheld)


def _work(instance: Instance, moves: tuple[Move, ...]) -> dict[Resource, float]:
    """A step counts by the share of it that the delivery uses; the rest serves later ones."""
    supplied: dict[tuple[str, ...], float] = defaultdict(float)
    for move in moves:
        supplied[move.target] += float(move.step.quantity)
    used = defaultdict(float, {moves[-1].target: supplied[moves[-1].target]})
    work: dict[Resource, float] = defaultdict(float)
    for move in reversed(moves):
        share = min(1.0, used[move.target] / supplied[move.target])
        used[move.source or ()] += share * float(move.taken)
        if (resource := move.resource) is not None:
            fleet = instance.sites[resource.site].fleet
            members = 1 if resource.kind == "line" else fleet[resource.name]
            work[resource] += share * move.busy_days / members
    return dict(work)
