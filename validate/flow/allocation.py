"""Which lots each step, order and demand takes, and what is left to be thrown away."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import groupby
from operator import itemgetter

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.handover import hand_over
from dairyplan.validate.flow.ledger import Cause, Ledger, LedgerEntry, demand_at
from dairyplan.validate.flow.operations import Cell, Operation, is_usable
from dairyplan.validate.flow.pile import NEVER, Part, Pile, PileLot, Sink, Take

_OTHERS_SHOWN = 4


def allocate(
    instance: Instance, operations: dict[int, Operation], ledger: Ledger
) -> dict[Cell, Pile]:
    """Each pile once every step, order and demand has had its lots.

    The ledger is brought into line with what is handed over at customers, and taken on the day.
    """
    dated = {p.id for p in instance.products.values() if p.shelf_life is not None}
    dated |= {lot.product for lot in instance.arrivals if lot.use_by is not None}
    dated |= {lot.product for op in operations.values() for lot in op.step.lots}
    piles = {cell: Pile(cell, cell.product in dated, _discards(instance, cell)) for cell in ledger}
    allocator = _Allocator(instance, operations)
    # A use-by travels with its lot, so the piles of such a product go through time together.
    events: dict[str, list[tuple[tuple[Decimal, Cause, Cell], LedgerEntry]]] = defaultdict(list)
    for cell, entries in ledger.items():
        if instance.sites[cell.site].customer:
            entries = [entry for entry in entries if entry.cause != Cause.ORDER]
        elif instance.products[cell.product].same_day:
            entries = sorted([*entries, *_offers(entries, operations)])
        if piles[cell].is_dated:
            events[cell.product] += (((e.time, e.cause, cell), e) for e in entries)
        else:
            allocator.first_in_first_out(piles[cell], entries)
    for queue in events.values():
        for (_, cause, cell), group in groupby(sorted(queue), itemgetter(0)):
            entries = [entry for _, entry in group]
            if cause == Cause.START:
                allocator.start_together(piles[cell], entries)
            else:
                allocator.first_in_first_out(piles[cell], entries)
    for pile in piles.values():
        if demand := demand_at(instance, pile.cell):
            _meet_demand(instance, pile, demand)
        if instance.sites[pile.cell.site].customer:
            hand_over(instance, pile, ledger[pile.cell])
        elif instance.products[pile.cell.product].same_day:
            _book_early_takes(pile, ledger[pile.cell])
    return piles


def _discards(instance: Instance, cell: Cell) -> bool:
    return not (
        instance.sites[cell.site].customer or demand_at(instance, cell._replace(held=False))
    )


def _offers(
    entries: Iterable[LedgerEntry], operations: dict[int, Operation]
) -> Iterator[LedgerEntry]:
    """What each run gives, on offer from the start of its day."""
    for entry in entries:
        if entry.cause == Cause.END and operations[entry.number].step.action == "produce":
            day = Decimal(int(operations[entry.number].start))
            yield LedgerEntry(day, Cause.SAME_DAY, entry.number, entry.change)


def _book_early_takes(pile: Pile, entries: list[LedgerEntry]) -> None:
    """What is taken on the day of its run enters the ledger as it is taken, and not at the end."""
    early: dict[int, Decimal] = defaultdict(Decimal)
    for take in pile.takes:
        for lot, tonnes in take.parts:
            if lot.is_early:
                early[lot.number] += tonnes
                entries.append(LedgerEntry(take.time, Cause.SAME_DAY, lot.number, tonnes))
    for at, entry in enumerate(entries):
        if entry.cause == Cause.END and entry.number in early:
            entries[at] = entry._replace(change=entry.change - early[entry.number])
    entries[:] = sorted(entry for entry in entries if entry.change or entry.cause != Cause.END)
    pile.lots[:] = (lot for lot in pile.lots if lot.tonnes or not lot.is_early)


def counts_for_demand(instance: Instance, lot: PileLot) -> bool:
    """Whether the lot had the life that its site asks for when it got there."""
    site, product, _ = lot.cell
    return lot.use_by >= lot.time + instance.sites[site].min_life.get(product, 0)


class _Allocator:
    def __init__(self, instance: Instance, operations: dict[int, Operation]) -> None:
        self.instance, self.operations = instance, operations
        self.carried: dict[int, Take] = {}
        """What each trip and quarantine under way has taken, if its lots have a use-by."""
        self._on_offer: dict[Cell, list[PileLot]] = {}
        """The lots of the day's runs, of products that may be taken on the same day."""
        self._untaken: dict[tuple[Cell, int], Decimal] = {}

    def first_in_first_out(self, pile: Pile, entries: Iterable[LedgerEntry]) -> None:
        for entry in entries:
            time, cause, number, change = entry
            if self._on_offer:
                self._end_offers(pile, time)
            if cause == Cause.SAME_DAY:
                self._offer(pile, entry)
                continue
            if cause < Cause.ORDER:
                self._receive(pile, entry)
                continue
            take = Take(number, pile.cell, time, -change)
            if cause == Cause.ORDER:
                take.taker = Sink("order", pile.cell, -change, time, number)
                take.need = time + self.instance.life_needed(self.instance.orders[number])
            pile.takes.append(take)
            if wanted := pile.draw(take, -change, take.need):
                pile.make_up(take, wanted)

    def _offer(self, pile: Pile, entry: LedgerEntry) -> None:
        time, _, position, tonnes = entry
        end, life = (
            self.operations[position].end,
            self.instance.products[pile.cell.product].shelf_life,
        )
        use_by = NEVER if life is None else end + life
        lot = PileLot("step", position, pile.cell, time, tonnes, use_by, end, tonnes, is_early=True)
        pile.offer(lot)
        self._on_offer.setdefault(pile.cell, []).append(lot)

    def _end_offers(self, pile: Pile, time: Decimal) -> None:
        """Once its day is over, a run's lot is what was taken of it. The rest comes at its end."""
        if (lots := self._on_offer.get(pile.cell)) and time >= lots[0].time + 1:
            for lot in self._on_offer.pop(pile.cell):
                self._untaken[pile.cell, lot.number] = pile.withdraw(lot)

    def _receive(self, pile: Pile, entry: LedgerEntry) -> None:
        time, cause, number, tonnes = entry
        cell, product = pile.cell, self.instance.products[pile.cell.product]
        life = NEVER if product.shelf_life is None else product.shelf_life
        if cause == Cause.OPENING:
            use_by = time + life - product.quarantine
            pile.add(PileLot("stock", 0, cell, time, tonnes, use_by, time, tonnes))
        elif cause == Cause.ARRIVAL:
            arrival = self.instance.arrivals[number]
            stated = self.instance.use_by(arrival)
            use_by, clock = NEVER if stated is None else Decimal(stated), time - arrival.waited
            pile.add(PileLot("arrival", number, cell, time, tonnes, use_by, clock, tonnes))
        elif take := self.carried.pop(number, None):
            at_fault = take.absent or take.is_short or sum(q for _, q in take.stale) > GRAM
            names = self.operations[number].step.lots
            at_fault = at_fault or not all(n.product == product.id and is_usable(n) for n in names)
            suspect = {lot.use_by for lot, _ in take.parts if lot.is_suspect or at_fault}
            for use_by, part in by_use_by(take.parts).items():
                pile.add(PileLot("step", number, cell, time, part, use_by, time, part))
                pile.lots[-1].is_suspect = use_by in suspect
        else:
            is_new = pile.is_dated and self.operations[number].step.action == "produce"
            use_by = time + life if is_new else NEVER
            if tonnes := self._untaken.pop((cell, number), tonnes):
                pile.add(PileLot("step", number, cell, time, tonnes, use_by, time, tonnes))

    def start_together(self, pile: Pile, entries: list[LedgerEntry]) -> None:
        """Named lots go first. The order of the plan's lines must not decide who gets the rest."""
        turns = []
        self._end_offers(pile, entries[0].time)
        for time, _, position, change in entries:
            operation = self.operations[position]
            step = operation.step
            take = Take(position, pile.cell, time, -change, operation.keeps_until)
            rank = take.need, step.destination or "", step.product, step.vehicle or "", take.tonnes
            turns.append((rank, position, take))
            if step.action != "produce":
                self.carried[position] = take
        turns.sort()
        takes = [take for _, _, take in turns]
        rest = [self._draw_named(pile, take, position) for _, position, take in turns]
        for take, wanted in zip(takes, rest, strict=True):
            if wanted := pile.draw(take, wanted, take.need):
                pile.make_up(take, wanted)
        pile.takes += takes
        _mark_defaults(pile, takes)

    def _draw_named(self, pile: Pile, take: Take, position: int) -> Decimal:
        wanted = take.tonnes
        for use_by, named in self.operations[position].named(pile.cell.product).items():
            tonnes = min(named, wanted)
            found = tonnes - pile.draw(take, tonnes, use_by, use_by)
            wanted -= found
            if found < tonnes - GRAM:
                take.absent += ((use_by, tonnes, found),)
        take.stale = tuple(part for part in take.parts if part[0].use_by < take.need)
        if take.absent:
            first = pile.first_from(take.need)
            places = range(first, min(len(pile.shelf), first + 5 * _OTHERS_SHOWN))
            take.others = tuple({pile.shelf[at].use_by: 0 for at in places})[:_OTHERS_SHOWN]
        return wanted


def by_use_by(parts: Iterable[Part]) -> dict[Decimal, Decimal]:
    """The tonnes of the parts, summed by use-by."""
    tonnes: dict[Decimal, Decimal] = defaultdict(Decimal)
    for lot, part in parts:
        tonnes[lot.use_by] += part
    return tonnes


def _mark_defaults(pile: Pile, takes: list[Take]) -> None:
    """A take needs no names unless it passes over a lot that stays, or that a later take gets
    without naming it."""
    later: set[Decimal] = set()
    for take in reversed(takes):
        taken = {lot.use_by for lot, _ in take.parts}
        at, last = pile.first_from(take.need), max(taken, default=ZERO)
        stays = at < len(pile.shelf) and pile.shelf[at].use_by < last
        take.by_default = not (stays or any(take.need <= use_by < last for use_by in later))
        if take.by_default:
            later |= taken


def _meet_demand(instance: Instance, pile: Pile, demand: Decimal) -> None:
    take = Take(Sink("demand", pile.cell, demand), pile.cell, NEVER, demand)
    pile.takes.append(take)
    wanted = demand
    for lot in pile.shelf:
        if wanted and counts_for_demand(instance, lot):
            part = min(wanted, lot.left)
            take.parts.append((lot, part))
            lot.left, wanted = lot.left - part, wanted - part
    if not wanted:
        return
    pile.miss(take, wanted)
    take.is_short = pile.total - pile.debt < demand - GRAM
    stale: list[Part] = []
    for lot in reversed(pile.shelf):
        if lot.left and wanted > (ZERO if stale else GRAM - pile.debt):
            stale.append((lot, min(wanted, lot.left)))
            wanted -= stale[-1][1]
    take.stale = tuple(stale)
