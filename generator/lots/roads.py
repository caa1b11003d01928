"""Which sites, routes and vehicles a lot or a parcel could use."""

from collections.abc import Iterable
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from dairyplan.generator.lots.elements import Cut, Lot, Parcel
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.elements import FOREVER, Store, Task


class Road(NamedTuple):
    """The quickest way from a store to another."""

    days: int
    trips: tuple[Task, ...]


class Roads:
    def __init__(self, network: Network) -> None:
        self._network, self._instance = network, network.instance
        self._ways: dict[Store, dict[Store, Road]] = {}

    def to(self, goal: Store) -> dict[Store, Road]:
        """Dijkstra's algorithm, backwards over the trips."""
        if goal not in self._ways:
            ways = self._ways[goal] = {}
            order = count()
            queue: list[tuple[int, int, Store, tuple[Task, ...]]] = [(0, next(order), goal, ())]
            while queue:
                days, _, store, trips = heappop(queue)
                if store not in ways:
                    ways[store] = Road(days, trips)
                    for trip in _trips(store.entering):
                        source = trip.inputs[0].store
                        heappush(queue, (days + trip.days, next(order), source, (trip, *trips)))
        return self._ways[goal]

    def offer(self, cut: Cut, pinned: bool) -> None:
        """Give each lot every line that is large enough, and each parcel every useful route."""
        users = {parcel: run for run in cut.lots for parcel in run.inputs}
        for run in () if pinned else cut.lots:
            stays = {lot.stays for lot in (run, *run.byproducts) if lot.stays}
            sites = self._instance.sites.values()
            large = (s.id for s in sites if s.produces.get(run.product, 0) >= run.tonnes)
            run.sites = [site for site in large if stays <= {site}]

        def ends(parcel: Parcel) -> list[str]:
            return [parcel.goal] if parcel.goal else users[parcel].sites

        # A site is of no use to a run if an input cannot get there, or a parcel away.
        size = None
        while size != (size := sum(len(run.sites) for run in cut.lots)):
            for parcel in cut.parcels:
                back = self._spread(parcel, ends(parcel), forwards=False)
                if isinstance(parcel.source, Lot):
                    back = self._fresh(parcel, parcel.source, back, ends(parcel))
                    cut.run_of[parcel.source].sites = [
                        site for site in cut.starts(parcel) if site in back
                    ]
                if parcel in users:
                    ahead = self._spread(parcel, cut.starts(parcel), forwards=True)
                    users[parcel].sites = [site for site in ends(parcel) if site in ahead]
        for parcel in cut.parcels:
            self._offer_trips(parcel, cut.starts(parcel), ends(parcel))

    def _fresh(
        self, parcel: Parcel, lot: Lot, sites: Iterable[str], ends: list[str]
    ) -> dict[str, None]:
        """Those of the `sites` from which a parcel could arrive before its lot's clock runs out."""
        days = (lot.keeps or FOREVER) - 1 - self._instance.products[lot.product].quarantine
        ways = (self.to(self._network.store(end, parcel.product)).items() for end in ends)
        near = {store.site for way in ways for store, (needed, _) in way if needed <= days}
        return {site: None for site in sites if site in near}

    def _offer_trips(self, parcel: Parcel, starts: list[str], ends: list[str]) -> None:
        back = {end: self._spread(parcel, [end], forwards=False) for end in ends}
        vehicles: dict[str, None] = {}
        queue = list(starts)
        for site in queue:
            for trip in self._carrying(parcel, site, forwards=True):
                to = trip.target.site
                goals = (end for end in ends if end != site and to in back[end])
                if starts != [to] and not all(self._is_detour(trip, end) for end in goals):
                    parcel.ways.append((site, to))
                    queue += [] if to in queue else [to]
                    for mode in (mode for mode in trip.modes if mode.size >= parcel.tonnes):
                        vehicles.update(dict.fromkeys(mode.use.resource.units if mode.use else ()))
        parcel.vehicles = list(vehicles)

    def _is_detour(self, trip: Task, end: str) -> bool:
        """Whether the direct route is as quick and as short, and frees the vehicle as soon."""
        routes, goal = self._instance.route_between, self._network.store(end, trip.target.product)
        first, direct = routes[trip.ends], routes.get((trip.ends[0], end))
        onward = self.to(goal)[trip.target]
        if direct is None or direct is first:
            return False
        km = sum(routes[leg.ends].driven or 0 for leg in (trip, *onward.trips))
        as_near = direct.days <= first.days + onward.days and (direct.driven or 0) <= km
        return as_near and direct.round_trip <= first.round_trip

    def _spread(self, parcel: Parcel, sites: list[str], forwards: bool) -> dict[str, None]:
        """The sites to which, or from which, some vehicles could carry the parcel."""
        queue, seen = list(sites), dict.fromkeys(sites)
        for site in queue:
            for trip in self._carrying(parcel, site, forwards):
                if (other := trip.ends[forwards]) not in seen:
                    seen[other] = None
                    queue.append(other)
        return seen

    def _carrying(self, parcel: Parcel, site: str, forwards: bool) -> list[Task]:
        store = self._network.store(site, parcel.product)
        trips = _trips(store.leaving if forwards else store.entering)
        return [trip for trip in trips if any(mode.size >= parcel.tonnes for mode in trip.modes)]


def _trips(tasks: Iterable[Task]) -> list[Task]:
    return [task for task in tasks if task.kind == "trip"]
