"""Everything that one pair of PDDL files says, and the names of the objects made up for it."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from dairyplan.generator.offer import Offer
from dairyplan.generator.rules import Books, Entry
from dairyplan.generator.units import Units
from dairyplan.model.instance import Instance, Route
from dairyplan.model.pddl_form import PddlNames
from dairyplan.model.quantity import ZERO

NOTHING, NOWHERE, EMPTY, OUTSIDE = "nothing", "nowhere", "empty", "outside"


@dataclass(frozen=True)
class Task:
    instance: Instance
    offer: Offer
    books: Books
    units: Units
    vehicles: tuple[str, ...]
    quantities: tuple[Decimal, ...]
    calendar_end: int
    grace: Decimal = ZERO
    """How long after its last whole day a window stays open."""
    entry_days: Decimal = Decimal("0.01")
    slack: Decimal = ZERO
    """Tonnes by which a stock may miss a limit."""
    strangers: bool = False
    """Whether to declare stand-ins for names that the instance does not know."""

    @cached_property
    def names(self) -> PddlNames:
        return PddlNames(self.instance)

    @cached_property
    def routes(self) -> tuple[Route, ...]:
        pairs = dict.fromkeys((origin, destination) for origin, destination, _ in self.offer.lanes)
        return tuple(self.instance.route_between[pair] for pair in pairs)

    @cached_property
    def returns(self) -> tuple[Route, ...]:
        return tuple(route for route in self.routes if route.return_days)

    @cached_property
    def entries(self) -> tuple[tuple[Entry, str, str], ...]:
        """Each entry, with the vehicle and the quantity that stand for it."""
        numbered = enumerate(self.books.entries, 1)
        return tuple((entry, f"{entry.kind}-{n}", f"entry-{n}") for n, entry in numbered)

    @property
    def parking(self) -> bool:
        """Whether some trip leaves its vehicle elsewhere than where it set out."""
        return bool(self.returns or self.entries)

    @property
    def always_leaves(self) -> bool:
        """Whether every trip gives up its base. Unless the domain says so, LPG is stuck."""
        return len(self.returns) == len(self.routes)

    @property
    def storage(self) -> bool:
        return bool(self.books.room)

    @cached_property
    def line_windows(self) -> bool:
        return any(self.instance.line_closures(*line) for line in self.offer.batches)

    @cached_property
    def trip_windows(self) -> bool:
        return self._timed_trips or self.offer.trips is not None

    @property
    def timed(self) -> bool:
        return self._timed_trips or self.line_windows

    @cached_property
    def _timed_trips(self) -> bool:
        return bool(self.entries) or any(map(self.instance.vehicle_closures, self.vehicles))

    def input_of(self, product: str) -> str:
        made_from = self.instance.products[product].made_from
        return NOTHING if made_from is None else self.names.products[made_from]

    def output_of(self, product: str) -> str:
        name = self.names.products[product]
        return f"held-{name}" if self.instance.products[product].quarantine else name

    def parks(self, route: Route) -> tuple[str, str]:
        """The place that a trip gives up and the one it takes. LPG drops a step if they are one."""
        base = self.names.sites[route.origin]
        return (base, f"days-away-{route.return_days}") if route.return_days else (NOWHERE, base)

    def ends_of(self, entry: Entry) -> tuple[str, str]:
        site = self.names.sites[entry.node[0]]
        return (OUTSIDE, site) if entry.inbound else (site, OUTSIDE)
