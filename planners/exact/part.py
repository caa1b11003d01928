"""Families that are linked by shared fleets, and the solutions known for them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from random import Random
from typing import NamedTuple

from dairyplan.model.quantity import ZERO
from dairyplan.planners.exact.network import Family, Fleet
from dairyplan.planners.exact.piece import Piece

Pieces = dict[Family, Piece]


class Cost(NamedTuple):
    gain: Decimal
    trips: int
    unsized: int


def cost_of(pieces: Mapping[Family, Piece]) -> Cost:
    return Cost(
        sum((piece.gain for piece in pieces.values()), ZERO),
        sum(piece.trips for piece in pieces.values()),
        sum(not piece.sized for piece in pieces.values()),
    )


def finish_of(pieces: Mapping[Family, Piece]) -> int:
    return max((piece.finish for piece in pieces.values()), default=0)


def without_clashes(first: Pieces, others: Pieces) -> Pieces:
    """The `first` pieces, and each of the `others` for which there are still vehicles."""
    kept: Pieces = {}
    away: dict[Fleet, Counter[int]] = defaultdict(Counter)
    for family, piece in (*first.items(), *others.items()):
        if family not in kept and all(
            away[fleet][day] + count <= len(fleet.vehicles)
            for fleet, days in piece.away.items()
            for day, count in days.items()
        ):
            kept[family] = piece
            for fleet, days in piece.away.items():
                away[fleet].update(days)
    return kept


class Part:
    def __init__(self, fleets: Mapping[Family, Sequence[Fleet]]) -> None:
        self.families = list(fleets)
        self.fleets = {family: set(used) for family, used in fleets.items()}
        self.is_small = len(self.families) <= 5
        """Whether all its families can be planned anew at once."""
        self.solutions: list[Pieces] = []
        self.working: Pieces = {}
        """The solution that is being shortened. Its progress need not show in its makespan yet."""

    def add(self, pieces: Pieces) -> None:
        """Keep a solution unless another is as short, as cheap and good for as long."""
        if not any(_beats(known, pieces) for known in self.solutions):
            self.solutions = [known for known in self.solutions if not _beats(pieces, known)]
            self.solutions.append(pieces)

    def best(self, makespan: int) -> Pieces | None:
        fitting = (s for s in self.solutions if all(p.fits(makespan) for p in s.values()))
        return min(fitting, key=cost_of, default=None)

    def nearest(self, horizon: int) -> Pieces:
        """The most pieces of any one solution that fit `horizon`."""
        known = (self.working, *self.solutions)
        return max(({f: p for f, p in s.items() if p.fits(horizon)} for s in known), key=len)

    def is_apart(self, group: Sequence[Family], pieces: Pieces) -> bool:
        """Whether the other pieces leave the group all the vehicles that it could use."""
        fleets = set().union(*(self.fleets[family] for family in group))
        return not any(f in fleets for o, p in pieces.items() if o not in group for f in p.away)

    def neighbourhoods(
        self, family: Family, pieces: Pieces, random: Random
    ) -> Iterator[list[Family]]:
        """The family alone, then with ever more of those whose trips get in its way."""
        group = [family]
        yield [family]
        use = {o: {f: days.total() for f, days in p.away.items()} for o, p in pieces.items()}
        others = [other for other in pieces if other is not family]
        while others:
            need: dict[Fleet, float] = {f: 1 for member in group for f in self.fleets[member]}
            for member in group:
                for fleet, days in use.get(member, {}).items():
                    need[fleet] = need.get(fleet, 0) + days / len(fleet.vehicles)
            clash = {
                other: (0.3 + random.random())
                * sum(need.get(f, 0) * days / len(f.vehicles) for f, days in use[other].items())
                for other in others
            }
            others.sort(key=lambda other: -clash[other])
            near = [other for other in others[: (len(group) + 1) // 2] if clash[other]]
            if not near:
                return
            group, others = group + near, others[len(near) :]
            yield group


def _beats(one: Pieces, other: Pieces) -> bool:
    return (
        finish_of(one) <= finish_of(other)
        and min(p.expires for p in one.values()) >= min(p.expires for p in other.values())
        and cost_of(one) <= cost_of(other)
    )
