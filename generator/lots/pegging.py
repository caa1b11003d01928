"""Lots and parcels from totals: how many tonnes each line makes, and each route carries.

The totals are cut into runs and loads. Then each of those is pegged, first in, first out, to the
stock, lots and loads that it draws on. A load may pool several lots, and a lot may fill several
loads. The result names sites and routes, but no date, no order and no vehicle.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from dairyplan.generator.lots.elements import Cut, Lot, Parcel
from dairyplan.generator.terms import Terms
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.elements import FOREVER, Need, Store, Supply, Task
from dairyplan.model.network.windows import Window
from dairyplan.model.quantity import KILO, ZERO, kilos


@dataclass(eq=False)
class Total:
    """All that one line makes of a product, or one route carries."""

    task: Task
    tonnes: Decimal
    sizes: list[Decimal]
    """Of the runs or loads that it may take. Those that are not needed are left out."""
    window: Window
    from_stock: bool
    """Whether it lives on opening stock and arrivals, and so need not wait for any run."""
    done: Decimal = ZERO
    lead: float = -1

    @property
    def urgency(self) -> tuple[bool, float]:
        """Totals that draw on one store keep pace, each over the last half of its window."""
        share = min(1.0, float((self.done + self.sizes[0]) / self.tonnes))
        first, last = self.window
        return not self.from_stock, last - (1 - share) * (last - first) / 2


class Unfit(Exception):
    """The totals cannot be pegged: they ignore something that matters here."""


@dataclass(eq=False)
class _Load:
    trip: Task
    tonnes: Decimal
    lead: float
    parcels: list[Parcel] = field(default_factory=list)


class _Piece(NamedTuple):
    """Tonnes in a store that have one history."""

    lead: float
    """Days that they take to get there, if their line and fleet have nothing else to do."""
    tonnes: Decimal
    origin: Lot | Supply
    loads: tuple[_Load, ...] = ()


def peg(network: Network, totals: Sequence[Total], horizon: int, terms: Terms) -> Cut:
    """The totals suffice for the needs within `horizon` days. Raises `Unfit`."""
    # A parcel that a later step splits is two in every load before it, so fewer may have to pool.
    for pooled in range(terms.pooled, 0, -1):
        own = [replace(total, sizes=list(total.sizes)) for total in totals]
        cut = _Pegger(network, own, horizon, terms._replace(pooled=pooled)).cut()
        groups = [parcels for _, parcels in cut.cargoes] + [run.inputs for run in cut.lots]
        cut.parcels = list(dict.fromkeys(parcel for group in groups for parcel in group))
        if all(len(group) <= terms.pooled for group in groups):
            return cut
    raise Unfit


class _Pegger:
    def __init__(
        self, network: Network, totals: Sequence[Total], horizon: int, terms: Terms
    ) -> None:
        self._network, self._totals, self._terms = network, totals, terms
        self._cut = Cut()
        self._piles: dict[Store, list[_Piece]] = defaultdict(list)
        self._parcels: dict[object, Parcel] = {}
        self._loads: list[_Load] = []
        self._leads: dict[Lot, float] = {}
        for supply in sorted(network.supplies, key=lambda supply: supply.use_by):
            if supply.at <= max(horizon, network.last_due):
                self._put(supply.store, _Piece(supply.at, supply.tonnes, supply))

    def cut(self) -> Cut:
        stores = self._upstream_first()
        for store in reversed(stores):
            self._make_exact(store)
        place = {store: number for number, store in enumerate(stores)}
        users: dict[Store | None, list[Total]] = defaultdict(list)
        for total in self._totals:
            inputs = (store for store, _ in total.task.inputs)
            users[max(inputs, key=place.__getitem__, default=None)].append(total)
        self._serve(users[None], [])
        for store in stores:
            needs = [need for need in (*store.orders, store.demand) if need]
            self._serve(users[store], needs)
        return self._finished()

    def _upstream_first(self) -> list[Store]:
        graph = TopologicalSorter[Store]({need.store: () for need in self._network.needs})
        for task in (total.task for total in self._totals):
            for output in task.outputs:
                graph.add(output.store, *(store for store, _ in task.inputs))
        try:
            return list(graph.static_order())
        except CycleError:
            raise Unfit from None

    def _make_exact(self, store: Store) -> None:
        """A solver's tonnes are rounded. Let what enters `store` be just what is taken from it."""
        lack = sum((need.tonnes for need in (*store.orders, store.demand) if need), ZERO)
        lack -= sum(piece.tonnes for piece in self._piles[store])
        entering = []
        for total in self._totals:
            lack += sum(total.tonnes * ratio for s, ratio in total.task.inputs if s is store)
            entering += [(total, o.ratio) for o in total.task.outputs if o.store is store]
        lack -= sum(total.tonnes * ratio for total, ratio in entering)
        for total, ratio in sorted(entering, key=lambda pair: pair[0].from_stock):
            if lack > 0 or len(total.task.outputs) == 1:
                change = -kilos(-lack / ratio)
                change = max(-total.tonnes, min(change, sum(total.sizes) - total.tonnes))
                total.tonnes, lack = total.tonnes + change, lack - change * ratio

    def _serve(self, totals: list[Total], needs: list[Need]) -> None:
        """The most urgent of a store's users takes the first of its stock, again and again."""
        while totals := [total for total in totals if total.done < total.tonnes]:
            if not all(total.sizes for total in totals):
                raise Unfit
            total = min(totals, key=lambda total: total.urgency)
            if needs and needs[0].due is not None and needs[0].due <= total.urgency[1]:
                self._meet(needs.pop(0))
            else:
                self._step(total)
        for need in needs:
            self._meet(need)

    def _step(self, total: Total) -> None:
        """One run or load. It does not wait to be full if the later ones can take the rest."""
        task, left = total.task, total.tonnes - total.done
        most = min(total.sizes.pop(0), left)
        tonnes, least = most, left - sum(total.sizes)
        for store, ratio in task.inputs:
            there, pile = ZERO, self._piles[store]
            for piece, following in pairwise(pile):
                there += piece.tonnes / ratio
                if there >= tonnes:
                    break
                if there >= max(least, KILO) and following.lead > max(piece.lead, total.lead + 1):
                    tonnes = max(least, kilos(there))
            pooled = pile[: max(1, self._terms.pooled // len(task.inputs))]
            if KILO <= (there := kilos(sum(piece.tonnes for piece in pooled) / ratio)) < tonnes:
                tonnes = there
                total.sizes.append(most)
        pieces = [p for store, ratio in task.inputs for p in self._take(store, tonnes * ratio)]
        total.done += tonnes
        total.lead = max([total.lead + _pace(task), 0, *(piece.lead for piece in pieces)])
        if task.kind == "run":
            self._run(task, tonnes, total.lead, pieces)
            return
        self._loads.append(load := _Load(task, tonnes, total.lead))
        for piece in pieces:
            moved = piece._replace(lead=total.lead + task.days, loads=(*piece.loads, load))
            self._put(task.target, moved)

    def _run(self, task: Task, tonnes: Decimal, lead: float, pieces: list[_Piece]) -> None:
        run, *others = lots = [Lot(o.store.product, tonnes * o.ratio) for o in task.outputs]
        run.sites, run.byproducts = [task.target.site], others
        run.inputs = list(dict.fromkeys(self._parcel(piece, run, 0) for piece in pieces))
        self._cut.lots.append(run)
        self._leads[run] = lead
        for lot, output in zip(lots, task.outputs, strict=True):
            self._put(output.store, _Piece(lead + output.ready, lot.tonnes, lot))

    def _meet(self, need: Need) -> None:
        due = min(day for day in (self._terms.deadline, need.due, FOREVER) if day is not None)
        for piece in self._take(need.store, need.tonnes):
            origin = piece.origin
            if isinstance(origin, Supply):
                handed_over = piece.lead if need.due is None else need.due
                if piece.lead > due or origin.use_by < min(FOREVER, handed_over + need.life):
                    raise Unfit
            elif need.due is not None:
                origin.opens = max(origin.opens, need.due + need.life - self._life(origin))
            if piece.loads:
                parcel = self._parcel(piece, None, need.life if need.due is None else None)
                parcel.goal, parcel.closes = need.store.site, min(parcel.closes, due)
            elif isinstance(origin, Lot):
                origin.stays, origin.due = need.store.site, min(origin.due, due)
                self._start_clock(origin, need.life if need.due is None else None)

    def _life(self, lot: Lot) -> int:
        """From the start of its run."""
        days = self._network.instance.products[lot.product].shelf_life
        return FOREVER if days is None else 1 + days

    def _start_clock(self, lot: Lot, life: int | None) -> None:
        if life is not None and self._life(lot) < FOREVER:
            keeps = Decimal(self._life(lot) - life)
            lot.keeps = keeps if lot.keeps is None else min(lot.keeps, keeps)

    def _parcel(self, piece: _Piece, user: Lot | None, life: int | None) -> Parcel:
        """`life` is the days that it must have left at its end. An order's date settles that."""
        origin, key = piece.origin, (piece.origin, piece.loads, user)
        if (parcel := self._parcels.get(key)) is None:
            if isinstance(origin, Lot):
                parcel = Parcel(origin.product, ZERO, origin)
            else:
                product, site = origin.store.product, origin.store.site
                parcel = Parcel(product, ZERO, site, origin.use_by, origin.at)
            self._parcels[key] = parcel
            for load in piece.loads:
                load.parcels.append(parcel)
                parcel.ways.append(load.trip.ends)
        parcel.tonnes += piece.tonnes
        if isinstance(origin, Lot):
            self._start_clock(origin, life)
        elif origin.use_by < FOREVER:
            parcel.closes = min(parcel.closes, origin.use_by - (life or 0))
        return parcel

    def _put(self, store: Store, piece: _Piece) -> None:
        self._piles[store].append(piece)
        self._piles[store].sort(key=lambda piece: piece.lead)

    def _take(self, store: Store, tonnes: Decimal) -> list[_Piece]:
        pile, taken = self._piles[store], list[_Piece]()
        while tonnes and pile:
            taken.append(pile[0]._replace(tonnes=min(tonnes, pile[0].tonnes)))
            pile[0] = pile[0]._replace(tonnes=pile[0].tonnes - taken[-1].tonnes)
            tonnes -= taken[-1].tonnes
            if not pile[0].tonnes:
                del pile[0]
        if tonnes:
            raise Unfit
        return taken

    def _finished(self) -> Cut:
        """A load suits the vehicles that hold it at the least price, and of those the smallest."""
        criterion = self._terms.criterion
        cut, loads = self._cut, sorted(self._loads, key=lambda load: load.lead)
        cut.lots.sort(key=self._leads.__getitem__)
        for load in (load for load in loads if load.parcels):
            first, modes = load.parcels[0], (m for m in load.trip.modes if m.size >= load.tonnes)
            ranks = {m.use.resource: (m.use.price(criterion), m.size) for m in modes if m.use}
            for fleet, rank in ranks.items():
                first.vehicles += fleet.units
                first.wasteful += fleet.units if rank > min(ranks.values()) else []
            # One goal is enough for parcels that arrive together.
            for parcel in [x for x in load.parcels if x.goal == load.trip.ends[1]][1:]:
                parcel.goal = None
            cut.cargoes.append((load.trip.ends[0], load.parcels))
        return cut


def _pace(task: Task) -> float:
    """Days from one step of a task to the next, with all of its line or its vehicles."""
    return 1 / sum(len(use.resource.units) / use.busy for use in task.uses)
