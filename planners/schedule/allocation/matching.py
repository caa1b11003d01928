"""Sharing finite stock among needs: a bipartite maximum flow, in exact decimals."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import pairwise


class Matching:
    """Needs and supplies are numbered. `free` is what each supply has not yet given."""

    def __init__(self, reach: Mapping[int, Iterable[int]], supplies: Sequence[Decimal]) -> None:
        self.reach = reach
        self.free = list(supplies)
        self.given: dict[int, dict[int, Decimal]] = defaultdict(dict)
        """By supply, then by need."""
        self.blocked: tuple[list[int], list[int]] = ([], [])
        """After a `take` that fell short: the needs in competition, and all their supplies."""

    def give(self, supply: int, need: int, tonnes: Decimal) -> None:
        self.free[supply] -= tonnes
        self.given[supply][need] = self.given[supply].get(need, 0) + tonnes

    def take(self, need: int, tonnes: Decimal) -> Decimal:
        """Find `tonnes` more for `need`, moving others aside. Return what is lacking."""
        while tonnes > 0 and (path := self._path(need)):
            returned = [(supply, other) for (_, supply), (other, _) in pairwise(path)]
            amount = min(tonnes, self.free[path[-1][1]], *(self.given[s][n] for s, n in returned))
            for taker, supply in path:
                self.give(supply, taker, amount)
            for supply, other in returned:
                self.give(supply, other, -amount)
            tonnes -= amount
        return tonnes

    def _path(self, need: int) -> list[tuple[int, int]]:
        """(need, supply) pairs: each need takes from its supply what the next need gives back."""
        paths: dict[int, list[tuple[int, int]]] = {need: []}
        queue, seen = [need], {}
        for taker in queue:
            for supply in self.reach[taker]:
                if supply in seen:
                    continue
                seen[supply] = path = [*paths[taker], (taker, supply)]
                if self.free[supply] > 0:
                    return path
                for other, tonnes in self.given[supply].items():
                    if tonnes > 0 and other not in paths:
                        paths[other] = path
                        queue.append(other)
        self.blocked = (queue, list(seen))
        return []
