"""The greedy cut: needs into parcels, and their tonnes into lots, in one pass with no search.

Stock is used first. For the rest, lines take turns to lend a lot their daily rate, and vehicles to
lend a parcel their capacity. That sets sizes only: any line or vehicle that is large enough may
then be used.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from heapq import heappop, heappush
from itertools import groupby
from itertools import product as pairs
from typing import NamedTuple

from dairyplan.generator.lots.elements import Cut, Lot, Parcel
from dairyplan.generator.lots.listing import in_order
from dairyplan.generator.lots.roads import Roads
from dairyplan.generator.lots.workload import Turn, Workload
from dairyplan.generator.rules import run_size
from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import Site
from dairyplan.model.limits import MAX_QUANTITY
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.elements import FOREVER, Need, Output, Store, Task
from dairyplan.model.quantity import GRAM, KILO, ZERO, kilos

_MOST_PARCELS = 20_000
_FIX = "Use --encoding numeric."
_HEAD_START = 0.15
"""For each stage of its chain of inputs, a need keeps this share ahead of the others."""


class _Want(NamedTuple):
    """Where stock must be, by when, and how fresh."""

    store: Store
    by: int = FOREVER
    use_by: int = 0
    """The least use-by."""
    life: int | None = 0
    """The days that must be left when it gets there. None for an order, whose date settles that."""
    rest: int = 0
    """For an input, the days from there to the need that it serves."""


@dataclass(eq=False)
class _Span:
    """The days on which a run could start, as far as its parcels' dates go."""

    first: int
    last: int = FOREVER


@dataclass(eq=False)
class _Heap:
    """Tonnes that no parcel has yet: a supply, or what a run makes or could still make."""

    store: Store
    left: Decimal
    lead: int
    use_by: int = FOREVER
    lot: Lot | None = None
    output: Output | None = None
    span: _Span = field(default_factory=lambda: _Span(0))
    grows: bool = False
    """Whether the lot is only as large as the parcels that are taken from it."""


class _Source(NamedTuple):
    turn: Turn
    origin: _Heap | tuple[Task, Output]


def cut(
    network: Network,
    deadline: int = FOREVER,
    pinned: bool = False,
    timed: Mapping[str, Site] | None = None,
) -> Cut:
    """A lot that is `pinned` must be made by the site that lent it its size.

    The `timed` sites have lines with hours. Their runs are only as large as one date needs.
    """
    try:
        return _Cutter(network, deadline, timed or {}).cut(pinned or bool(timed))
    except RecursionError:
        raise InputError(Problem("a chain of inputs is too long to cut into lots.", _FIX)) from None


class _Cutter:
    def __init__(self, network: Network, deadline: int, timed: Mapping[str, Site]) -> None:
        self._timed = timed
        self._network, self._products, self._deadline = network, network.instance.products, deadline
        self._roads, self._work, self._cut = Roads(network), Workload(), Cut()
        self._heaps: dict[str, list[_Heap]] = defaultdict(list)
        for supply in network.supplies:
            heap = _Heap(supply.store, supply.tonnes, supply.at, supply.use_by)
            self._heaps[supply.store.product].append(heap)
        self._lines: dict[str, list[tuple[Task, Output]]] = defaultdict(list)
        for task in (task for task in network.tasks if task.kind == "run"):
            for output in task.outputs:
                self._lines[output.store.product].append((task, output))
        self._homes: dict[Parcel, _Heap] = {}
        self._sources: dict[_Want, _Source | None] = {}
        self._barred: set[Task] = set()
        self._cleared: dict[Store, Decimal] = defaultdict(Decimal)
        self._limited = [store for store in network.stores.values() if store.capacity is not None]
        # OPTIC refuses a step that frees room in one store twice.
        self._parcels_of_an_input = 1 if self._limited else 3

    def cut(self, pinned: bool) -> Cut:
        self._left = {need: self._net(need) for need in self._network.needs}
        for _, group in groupby(sorted(self._left, key=self._rank), self._rank):
            self._take_turns(list(group))
        for store in self._limited:
            self._clear(store)
        self._cut.parcels = [parcel for parcel in self._homes if parcel.tonnes]
        self._cut.lots = [lot for lot in self._cut.lots if lot.tonnes]
        self._roads.offer(self._cut, pinned)
        return in_order(self._cut, self._products)

    def _rank(self, need: Need) -> tuple[int, bool]:
        """Stock goes to orders first. Equals are served in turn."""
        product = self._products[need.store.product]
        due = FOREVER if need.due is None else need.due - product.quarantine
        return due, not product.byproducts

    def _take_turns(self, needs: list[Need]) -> None:
        """While inputs are in stock, what is made of them goes first. Then the needs keep pace.

        So the lots of a product are alike, and it matters less which site gets which.
        """
        left, whole = self._left, [self._left[need] for need in needs]

        def place(number: int) -> tuple[int, float, int]:
            product = needs[number].store.product
            depth, share = self._depth(product), float(left[needs[number]] / whole[number])
            return -depth * self._has_inputs(product), -share - depth * _HEAD_START, number

        queue = sorted(place(number) for number, tonnes in enumerate(whole) if tonnes > GRAM)
        while queue:
            *_, number = first = heappop(queue)
            # A place only ever gets later, so one that has not changed is still the first.
            if left[needs[number]] > GRAM and first == place(number):
                while self._serve(needs[number]):
                    pass
            if left[needs[number]] > GRAM:
                heappush(queue, place(number))

    def _has_inputs(self, product: str) -> bool:
        return any(
            any(heap.lot is None and heap.left >= KILO for heap in self._heaps[name])
            or self._has_inputs(name)
            for name in self._products[product].recipe
        )

    def _depth(self, product: str) -> int:
        return max((1 + self._depth(name) for name in self._products[product].recipe), default=0)

    def _want(self, need: Need) -> _Want:
        if need.due is not None:
            return _Want(need.store, min(need.due, self._deadline), need.due + need.life, None)
        return _Want(need.store, self._deadline, life=need.life)

    def _net(self, need: Need) -> Decimal:
        """What the site's own stock and arrivals leave of a need."""
        left = need.tonnes
        for heap in sorted(self._usable(self._want(need), left), key=lambda heap: heap.use_by):
            if heap.store is need.store:
                taken = min(left, heap.left)
                heap.left, left = heap.left - taken, left - taken
        return left

    def _serve(self, need: Need) -> bool:
        """One parcel for `need`, filled up with the site's later needs if it keeps.

        True if more of the same lot is to follow.
        """
        want, store, left = self._want(need), need.store, self._left
        found = self._heap(want, left[need])
        if found is None:
            self._cut.uncut.append((store.site, store.product, left[need]))
            left[need] = ZERO
            return False
        heap, turn = found
        needs = [need]
        if heap.grows and not store.perishable and store.capacity is None:
            needs += [n for n in (*store.orders, store.demand) if n and n is not need and left[n]]
            turn = self._carriage(heap, want, sum((left[n] for n in needs), ZERO))
        parcel, tonnes = self._take(heap, turn, want), turn.tonnes
        for one in needs:
            left[one], tonnes = max(ZERO, left[one] - tonnes), max(ZERO, tonnes - left[one])
        if heap.store is not store:
            parcel.goal, parcel.closes = store.site, min(parcel.closes, want.by)
        elif heap.lot is not None:
            del self._homes[parcel]
            heap.lot.stays, heap.lot.due = store.site, min(heap.lot.due, want.by)
        return heap.lot is not None and not heap.grows and min(heap.left, left[need]) > GRAM

    def _clear(self, store: Store) -> None:
        """Stock that nobody needs and that would overfill its store goes to where there is room."""
        ways = [trip.target for trip in store.leaving if trip.kind == "trip"]
        for heap, target in pairs(self._heaps[store.product], ways):
            while heap.store is store and not heap.grows:
                tonnes = min(-self._spare_room(store), self._spare_room(target), heap.left)
                if tonnes <= GRAM:
                    break
                want = _Want(target, self._deadline)
                parcel = self._take(heap, self._carriage(heap, want, tonnes), want)
                parcel.goal, parcel.closes = target.site, min(parcel.closes, want.by)
                self._cleared[target] += parcel.tonnes

    def _spare_room(self, store: Store) -> Decimal:
        """At the end of the plan."""
        heaps = (heap for heap in self._heaps[store.product] if heap.store is store)
        stays = sum((heap.left for heap in heaps if not heap.grows), self._cleared[store])
        demand = store.demand.tonnes if store.demand else ZERO
        return (MAX_QUANTITY if store.capacity is None else store.capacity) - stays - demand

    def _heap(self, want: _Want, tonnes: Decimal) -> tuple[_Heap, Turn] | None:
        """Where the next parcel comes from. A run is added if it is a line's turn."""
        barred, found = set(self._barred), None
        while found is None:
            self._sources.clear()
            if (source := self._source(want, tonnes)) is None:
                break
            if isinstance(source.origin, _Heap):
                found = source.origin, source.turn
            else:
                self._barred.add(source.origin[0])
                heap = self._run(*source.origin, want, tonnes)
                found = (heap, self._carriage(heap, want, tonnes)) if heap else None
        self._barred = barred
        return found

    def _source(self, want: _Want, tonnes: Decimal) -> _Source | None:
        """What exists anyway goes first, and of that what expires first."""
        if want not in self._sources:
            self._sources[want] = None
            heaps = self._usable(want, tonnes)
            fixed = [heap for heap in heaps if not heap.grows]
            first = min((heap.use_by for heap in fixed), default=FOREVER)
            heaps = [heap for heap in fixed if heap.use_by == first] or heaps
            found = [_Source(self._carriage(heap, want, tonnes), heap) for heap in heaps]
            if not fixed:
                # A run is not stretched for a nearly empty trip, unless that completes the tonnes.
                found = [s for s in found if s.turn.fills_a_vehicle or s.turn.tonnes >= tonnes]
                found += self._runs_for(want, tonnes)
            self._sources[want] = min(found, key=lambda one: one.turn.weight, default=None)
        return self._sources[want]

    def _carriage(self, heap: _Heap, want: _Want, tonnes: Decimal) -> Turn:
        trips = self._roads.to(want.store)[heap.store].trips
        most = min(tonnes, heap.left)
        return self._work.carriage(
            trips, most, heap.lead, want.rest, tonnes if heap.grows else most
        )

    def _usable(self, want: _Want, tonnes: Decimal) -> list[_Heap]:
        ways, product = self._roads.to(want.store), want.store.product
        heaps = self._heaps[product] = [heap for heap in self._heaps[product] if heap.left > GRAM]
        last = min(want.by, self._made_by(want, tonnes))

        def fits(heap: _Heap) -> bool:
            if heap.left < min(tonnes, KILO) and want.rest:
                return False  # A crumb that a ratio left is no input for a run.
            if heap.output is not None:
                return self._narrowed(heap.span, heap.output, want) is not None
            arrives = heap.lead + ways[heap.store].days
            return arrives <= last and heap.use_by >= max(want.use_by, arrives + (want.life or 0))

        return [heap for heap in heaps if heap.store in ways and fits(heap)]

    def _made_by(self, want: _Want, tonnes: Decimal) -> int:
        """No demand waits for an arrival if a line could make those tonnes sooner from nothing."""
        ways = self._roads.to(want.store)
        days = (
            int(tonnes / (task.modes[0].size * output.ratio))
            + output.ready
            + ways[output.store].days
            for task, output in self._lines[want.store.product]
            if not task.inputs and output.store in ways
        )
        return max(min(days, default=FOREVER), self._network.last_due)

    def _narrowed(self, span: _Span, output: Output, want: _Want) -> _Span | None:
        """The starts in `span` from which `output` gets there soon enough and fresh enough."""
        days = output.ready + self._roads.to(want.store)[output.store].days
        first = max(span.first, want.use_by - output.life)
        last = min(span.last, want.by - days if want.by < FOREVER else FOREVER)
        fits = first <= last and days + (want.life or 0) <= output.life
        return _Span(first, last) if fits else None

    def _inputs(self, task: Task, output: Output, want: _Want) -> Iterator[tuple[_Want, Decimal]]:
        span = self._narrowed(_Span(0), output, want) or _Span(0)
        rest = output.ready + self._roads.to(want.store)[output.store].days + want.rest
        for store, ratio in task.inputs:
            yield _Want(store, span.last, span.first, 0, rest), ratio

    def _runs_for(self, want: _Want, tonnes: Decimal) -> list[_Source]:
        """A run is made for its by-product only as a last resort."""
        ways, main, other = self._roads.to(want.store), list[_Source](), list[_Source]()
        for task, output in self._lines[want.store.product]:
            if task in self._barred or output.store not in ways:
                continue
            span, size = self._narrowed(_Span(0), output, want), _size(task, tonnes / output.ratio)
            if span is None or task.next_open(span.first) not in range(span.last + 1):
                continue
            weight, lead = 0.0, 0
            for needed, ratio in self._inputs(task, output, want):
                source = self._source(needed, size * ratio)
                weight += source.turn.weight * float(ratio) if source else float("inf")
                lead = max(lead, source.turn.lead if source else 0)
            if weight < float("inf"):
                way, most = ways[output.store], min(tonnes, size * output.ratio)
                rest = output.ready + way.days + want.rest
                weight += self._work.weight(task.modes[0], lead, rest) / float(size)
                turn = self._work.carriage(way.trips, most, lead + output.ready, want.rest, tonnes)
                turn = turn._replace(weight=turn.weight + weight / float(output.ratio))
                (main if output is task.outputs[0] else other).append(_Source(turn, (task, output)))
        return main or other

    def _run(self, task: Task, output: Output, want: _Want, tonnes: Decimal) -> _Heap | None:
        """Add a run for up to `tonnes` of `output`. It is as large as its scarcest input allows."""
        timed, product = self._timed.get(task.target.site), task.target.product
        grows = not task.inputs and len(task.outputs) == 1 and not timed
        if timed and not want.rest:
            needs = (n for n in self._left if n.store.product == want.store.product)
            tonnes = max(
                tonnes, sum((self._left[n] for n in needs if self._want(n).by == want.by), ZERO)
            )
        size = _size(task, task.modes[0].size if grows else tonnes / output.ratio)
        size = run_size(timed, product, size) if timed else size
        span, lead, inputs = self._narrowed(_Span(0), output, want) or _Span(0), 0, []
        for needed, ratio in self._inputs(task, output, want):
            parcels, days = self._gather(needed, size * ratio, span, size * output.ratio >= tonnes)
            got = sum((parcel.tonnes for parcel in parcels), ZERO)
            size, lead = size if got == size * ratio else kilos(got / ratio, GRAM), max(lead, days)
            inputs.append((parcels, ratio))
        trips, made = self._roads.to(want.store)[output.store].trips, size * output.ratio
        if trips and not grows and len(task.outputs) == 1 and made < tonnes and not timed:
            made = self._work.in_full_loads(trips, made, lead + output.ready, want.rest)
            size = kilos(made / output.ratio, GRAM)
        size = run_size(timed, product, size, at_most=True) if timed else size
        size = size if size * output.ratio > GRAM else ZERO
        for parcels, ratio in inputs:
            self._trim(parcels, size * ratio)
        if not size:
            return None
        lots = [Lot(o.store.product, ZERO if grows else size * o.ratio) for o in task.outputs]
        lots[0].inputs = [parcel for parcels, _ in inputs for parcel in parcels if parcel.tonnes]
        lots[0].byproducts, lots[0].sites = lots[1:], [task.target.site]
        self._cut.lots.append(lots[0])
        self._work.add([(task.modes[0], lead)])
        heaps = {
            o: _Heap(o.store, size * o.ratio, lead + o.ready, FOREVER, lot, o, span, grows)
            for lot, o in zip(lots, task.outputs, strict=True)
        }
        for heap in heaps.values():
            self._heaps[heap.store.product].append(heap)
        return heaps[output]

    def _gather(
        self, want: _Want, tonnes: Decimal, span: _Span, last_run: bool
    ) -> tuple[list[Parcel], int]:
        """The parcels of one input of a run, and their lead time. They narrow the run's `span`.

        Only the last run of a need takes further parcels that fill no vehicle.
        """
        parcels, lead = list[Parcel](), 0
        while tonnes > GRAM and len(parcels) < self._parcels_of_an_input:
            want = want._replace(by=span.last, use_by=span.first)
            if parcels and not last_run:
                self._sources.clear()
                if (source := self._source(want, tonnes)) and not source.turn.fills_a_vehicle:
                    break
            if (found := self._heap(want, tonnes)) is None:
                break
            heap, turn = found
            parcels.append(self._take(heap, turn, want))
            tonnes, lead = tonnes - turn.tonnes, max(lead, turn.lead)
            use_by = heap.span.last + heap.output.life if heap.output else heap.use_by
            span.first, span.last = max(span.first, turn.lead), min(span.last, use_by)
        return parcels, lead

    def _trim(self, parcels: list[Parcel], tonnes: Decimal) -> None:
        """Put back what is beyond `tonnes`."""
        for parcel in parcels:
            heap, spare = self._homes[parcel], max(ZERO, parcel.tonnes - tonnes)
            parcel.tonnes, heap.left = parcel.tonnes - spare, heap.left + spare
            tonnes -= parcel.tonnes
            if heap.lot and heap.grows:
                heap.lot.tonnes -= spare
            if spare and heap not in self._heaps[parcel.product]:
                self._heaps[parcel.product].append(heap)

    def _take(self, heap: _Heap, turn: Turn, want: _Want) -> Parcel:
        if len(self._homes) + len(self._cut.lots) > _MOST_PARCELS:
            name = self._network.instance.name
            message = f"{name} would be cut into over {_MOST_PARCELS:,} lots and parcels."
            raise InputError(Problem(message, _FIX))
        self._work.add(turn.modes)
        heap.left -= turn.tonnes
        lot, output = heap.lot, heap.output
        parcel = Parcel(heap.store.product, turn.tonnes, lot or heap.store.site, heap.use_by)
        self._homes[parcel] = heap
        if lot is None or output is None:
            parcel.opens = heap.lead
            parcel.closes = heap.use_by - (want.life or 0) if heap.use_by < FOREVER else FOREVER
            return parcel
        span = self._narrowed(heap.span, output, want) or heap.span
        heap.span.first, heap.span.last = span.first, span.last
        lot.tonnes += turn.tonnes if heap.grows else 0
        lot.opens = max(lot.opens, want.use_by - output.life)
        if output.life < FOREVER and want.life is not None:
            lot.keeps = min(lot.keeps or Decimal(FOREVER), Decimal(output.life - want.life))
        return parcel


def _size(task: Task, tonnes: Decimal) -> Decimal:
    """Of a run that should make `tonnes`: no more than the line makes or its stores hold."""
    ends = (*task.inputs, *((output.store, output.ratio) for output in task.outputs))
    rooms = (kilos(store.capacity / ratio, GRAM) for store, ratio in ends if store.capacity)
    whole = kilos(tonnes, GRAM)
    return max(GRAM, min(whole if whole == tonnes else whole + GRAM, task.modes[0].size, *rooms))
