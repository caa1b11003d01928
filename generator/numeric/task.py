"""Everything that one pair of PDDL files says, and the names of the objects made up for it."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from dairyplan.generator.numeric.offer import Offer
from dairyplan.generator.rules import Books, RuleEntry, line_name
from dairyplan.generator.terms import Terms
from dairyplan.generator.units import Units
from dairyplan.model.instance import Instance, Route
from dairyplan.model.pddl_form import PddlNames
from dairyplan.model.quantity import ZERO

NOTHING, NOWHERE, EMPTY, OUTSIDE = "nothing", "nowhere", "empty", "outside"


@dataclass(frozen=True)
class NumericTask:
    instance: Instance
    offer: Offer
    books: Books
    units: Units
    vehicles: tuple[str, ...]
    quantities: tuple[Decimal, ...]
    calendar_end: int
    terms: Terms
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
    def entries(self) -> tuple[tuple[RuleEntry, str, str], ...]:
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
        return self._timed_trips or self.line_windows or self.terms.deadline is not None

    @cached_property
    def _timed_trips(self) -> bool:
        return bool(self.entries) or any(map(self.instance.vehicle_closures, self.vehicles))

    @cached_property
    def shared(self) -> bool:
        return "shared_lines" in self.instance.rules

    @cached_property
    def input_slots(self) -> int:
        return max([1, *(len(product.recipe) for product in self.instance.products.values())])

    @cached_property
    def extra_slots(self) -> int:
        return max([0, *(len(product.byproducts) for product in self.instance.products.values())])

    @property
    def further_arguments(self) -> int:
        """Of `produce`, for recipes and shared lines."""
        return self.input_slots - 1 + 2 * self.extra_slots + self.shared

    @cached_property
    def nothings(self) -> list[str]:
        """One stand-in for each input or by-product that a recipe may lack."""
        count = self.input_slots + self.extra_slots
        return [NOTHING, *(f"{NOTHING}-{number}" for number in range(2, count + 1))]

    def inputs_of(self, product: str) -> list[tuple[str, Decimal]]:
        recipe = self.instance.products[product].recipe
        own = [(self.names.products[name], ratio) for name, ratio in recipe.items()]
        return own + [(name, ZERO) for name in self.nothings[len(own) : self.input_slots]]

    def extras_of(self, product: str) -> list[tuple[str, str, Decimal]]:
        """Each by-product, what it comes out as, and its ratio."""
        extras = self.instance.products[product].byproducts
        own = [(self.names.products[p], self.output_of(p), ratio) for p, ratio in extras.items()]
        return own + [(name, name, ZERO) for name in self.nothings[self.input_slots + len(own) :]]

    def line_of(self, site: str, product: str) -> str:
        return self.names.products[line_name(self.instance, site, product)]

    def output_of(self, product: str) -> str:
        name = self.names.products[product]
        return f"held-{name}" if self.instance.products[product].quarantine else name

    def parks(self, route: Route) -> tuple[str, str]:
        """The place that a trip gives up and the one it takes. LPG drops a step if they are one."""
        base = self.names.sites[route.origin]
        return (base, f"days-away-{route.return_days}") if route.return_days else (NOWHERE, base)

    def ends_of(self, entry: RuleEntry) -> tuple[str, str]:
        site = self.names.sites[entry.node[0]]
        return (OUTSIDE, site) if entry.inbound else (site, OUTSIDE)
