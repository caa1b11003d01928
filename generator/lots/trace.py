"""Follows every tonne through a given plan, so that what stays together can be a parcel."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby

from dairyplan.model.instance import Instance
from dairyplan.model.network.compiler import Network
from dairyplan.model.network.elements import FOREVER, Need, Supply
from dairyplan.model.plan import Step, days_of
from dairyplan.model.quantity import GRAM, ZERO

_Pile = tuple[str, str, bool]
"""A site, a product and whether it is held."""


@dataclass(eq=False)
class Thread:
    """Tonnes with one history. Steps go by their place in the plan."""

    product: str
    tonnes: Decimal
    origin: Supply | int | None
    """A supply or a run. None for what a step takes although it is not there."""
    use_by: Decimal
    site: str
    since: Decimal
    steps: tuple[int, ...] = ()
    """Its quarantine and its trips."""
    end: Need | int | None = None
    """The need or the run that takes it."""


def trace(network: Network, steps: Sequence[Step]) -> list[Thread]:
    """Steps take the lots that they name, then those that qualify, earliest use-by first."""
    tracer = _Tracer(network.instance, steps)
    for lot in network.supplies:
        site, product, at = lot.store.site, lot.store.product, Decimal(lot.at)
        tracer.put(Thread(product, lot.tonnes, lot, Decimal(lot.use_by), site, at))
    takers: list[tuple[Decimal, bool, Need | int]] = [
        (Decimal(FOREVER if need.due is None else need.due), False, need) for need in network.needs
    ]
    takers += [(step.start, True, number) for number, step in enumerate(steps)]
    for (time, _), group in groupby(sorted(takers, key=lambda t: t[:2]), lambda t: t[:2]):
        together = [taker for _, _, taker in group]
        tracer.start([taker for taker in together if isinstance(taker, int)], time)
        for need in (taker for taker in together if isinstance(taker, Need)):
            tracer.meet(need, time)
    return tracer.ended + [thread for pile in tracer.piles.values() for thread in pile]


class _Tracer:
    def __init__(self, instance: Instance, steps: Sequence[Step]) -> None:
        self._instance, self._steps = instance, steps
        self.piles: dict[_Pile, list[Thread]] = defaultdict(list)
        self.ended: list[Thread] = []

    def put(self, thread: Thread, held: bool = False) -> None:
        self.piles[thread.site, thread.product, held].append(thread)

    def meet(self, need: Need, time: Decimal) -> None:
        def is_fresh(thread: Thread) -> bool:
            since = thread.since if need.due is None else time
            return thread.use_by >= min(since + need.life, Decimal(FOREVER))

        pile = (need.store.site, need.store.product, False)
        for thread in self._take(pile, need.tonnes, time, is_fresh):
            self.ended.append(replace(thread, end=need))

    def start(self, numbers: list[int], time: Decimal) -> None:
        takes = []
        for number in numbers:
            step = self._steps[number]
            runs, days = step.action == "produce", days_of(self._instance, step) or 1
            recipe = self._instance.products[step.product].recipe
            for product, ratio in (recipe if runs else {step.product: Decimal(1)}).items():
                pile = (step.site, product, step.action == "quarantine")
                named = [
                    t
                    for lot in step.lots
                    if lot.product == product
                    for t in self._named(pile, lot.use_by, lot.tonnes, time)
                ]
                takes.append((time + days * (not runs), number, pile, step.quantity * ratio, named))
            if runs:
                self._make(number)
        for least, number, pile, tonnes, named in sorted(takes, key=lambda take: take[:2]):
            step, rest = self._steps[number], tonnes - sum(thread.tonnes for thread in named)
            for thread in named + self._take(pile, rest, time, lambda t, by=least: t.use_by >= by):  # type: ignore[misc]
                if step.action == "produce":
                    self.ended.append(replace(thread, end=number))
                else:
                    site, steps = step.destination or step.site, (*thread.steps, number)
                    self.put(replace(thread, site=site, since=least, steps=steps))

    def _make(self, number: int) -> None:
        step = self._steps[number]
        extras = self._instance.products[step.product].byproducts
        for name, ratio in {step.product: Decimal(1), **extras}.items():
            product, end = self._instance.products[name], step.start + 1
            use_by = Decimal(FOREVER) if product.shelf_life is None else end + product.shelf_life
            if ratio:
                thread = Thread(name, step.quantity * ratio, number, use_by, step.site, end)
                self.put(thread, held=bool(product.quarantine))

    def _named(
        self, pile: _Pile, use_by: Decimal | None, tonnes: Decimal, time: Decimal
    ) -> list[Thread]:
        wanted = FOREVER if use_by is None else use_by
        return self._take(pile, tonnes, time, lambda t: t.use_by == wanted, strictly=True)

    def _take(
        self,
        pile: _Pile,
        tonnes: Decimal,
        time: Decimal,
        fits: Callable[[Thread], bool],
        strictly: bool = False,
    ) -> list[Thread]:
        """Unless `strictly`, stock that does not fit makes up the rest, for VAL to refuse."""
        there = [t for t in self.piles[pile] if t.since <= time and (fits(t) or not strictly)]
        taken = []
        for thread in sorted(there, key=lambda t: (not fits(t), t.use_by, t.since)):
            if tonnes > (ZERO if fits(thread) else GRAM):
                taken.append(replace(thread, tonnes=min(tonnes, thread.tonnes)))
                tonnes, thread.tonnes = tonnes - taken[-1].tonnes, thread.tonnes - taken[-1].tonnes
        self.piles[pile] = [thread for thread in self.piles[pile] if thread.tonnes]
        if tonnes > GRAM:
            taken.append(Thread(pile[1], tonnes, None, Decimal(FOREVER), pile[0], time))
        return taken
