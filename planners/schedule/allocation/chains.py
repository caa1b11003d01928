"""Candidate ways for a product to get to where it is needed."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count

from dairyplan.model.network.elements import Store
from dairyplan.planners.schedule.allocation.graph import Graph
from dairyplan.planners.schedule.legs import Leg

_WAYS_A_STORE = 2
_TONNES = (0.0, 60.0, 60.0, 60.0)
"""The quantity that each search plans for: with none it finds the quickest chains."""

_Found = tuple[int | None, tuple[Leg, ...]]


@dataclass(frozen=True, eq=False)
class Chain:
    """Legs in order, from a supply or (with none) from a line that needs no input."""

    supply: int | None
    legs: tuple[Leg, ...]
    lead: int
    """The earliest time at which a first lot could be through."""


def chains_to(graph: Graph, store: Store) -> list[Chain]:
    """A few different chains from each source that can reach `store`, the quickest among them."""
    chains = _chains(graph, store, every=False)
    if any(chain.supply is None for chain in chains):
        return chains
    # With nothing to make it from, no stock may be overlooked.
    return _chains(graph, store, every=True)


def _chains(graph: Graph, store: Store, every: bool) -> list[Chain]:
    found: dict[_Found, None] = {}
    crowding: Counter[Hashable] = Counter()
    for tonnes in _TONNES:
        known = len(found)
        chains, complete = _search(graph, store, tonnes, crowding, every)
        found |= dict.fromkeys(chains)
        if complete or (crowding and len(found) == known):
            break
        if tonnes:
            crowding.update(leg.resource for _, legs in chains for leg in legs)
    return [Chain(supply, legs, _lead(graph, supply, legs)) for supply, legs in found]


def _search(
    graph: Graph, store: Store, tonnes: float, crowding: Counter[Hashable], every: bool
) -> tuple[list[_Found], bool]:
    """Best-first search back from `store`. Also says whether it listed every chain there is."""
    order = count(1)
    heap: list[tuple[float, int, Store, tuple[Leg, ...]]] = [(0.0, 0, store, ())]
    visits: Counter[Store] = Counter()
    found: list[_Found] = []
    while heap:
        cost, _, here, legs = heappop(heap)
        visits[here] += 1
        if visits[here] > _WAYS_A_STORE:
            continue
        found += [(supply, legs) for supply in graph.supplies_at(here)]
        passed = {leg.target for leg in legs}
        for leg in graph.into(here, every):
            if leg.source is None:
                found.append((None, (leg, *legs)))
            elif leg.source not in passed and visits[leg.source] <= _WAYS_A_STORE:
                load = tonnes * leg.pace * (1 + crowding[leg.resource])
                heappush(heap, (cost + leg.days + load, next(order), leg.source, (leg, *legs)))
    return found, max(visits.values()) <= _WAYS_A_STORE


def _lead(graph: Graph, supply: int | None, legs: tuple[Leg, ...]) -> int:
    time = 0 if supply is None else graph.supplies[supply].at
    for leg in legs:
        time = max(time, leg.opens) + leg.days
    return time
