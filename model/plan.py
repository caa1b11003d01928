"""A plan: timed steps, and what the reader noticed on the way."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

from dairyplan.model.frozen import freeze_fields
from dairyplan.model.instance import Instance

Action = Literal["produce", "quarantine", "share", "send"]
ACTIONS: tuple[Action, ...] = ("produce", "quarantine", "share", "send")


class Lot(NamedTuple):
    """So many tonnes of the stock of one product that has this use-by time, or none."""

    product: str
    use_by: Decimal | None
    tonnes: Decimal


@dataclass(frozen=True, slots=True)
class Step:
    """One step. For a trip, `site` is its origin. `duration` is the stated one, if any."""

    start: Decimal
    action: Action
    site: str
    product: str
    quantity: Decimal
    vehicle: str | None = None
    destination: str | None = None
    duration: Decimal | None = None
    line: int | None = field(default=None, compare=False)
    lots: tuple[Lot, ...] = ()
    """The lots that it takes. Whatever they leave open is taken earliest use-by first."""

    @property
    def is_trip(self) -> bool:
        return self.action in ("share", "send")


@dataclass(frozen=True)
class Unreadable:
    """A line or row of a plan file that could not become a step."""

    line: int | None
    message: str
    fix: str = ""
    kind: Literal["bad-step", "unknown-name"] = "bad-step"


@dataclass(frozen=True)
class Plan:
    """Steps in any order. Names that the instance knows are spelled as its ids."""

    steps: tuple[Step, ...] = ()
    source: str = field(default="", compare=False)
    unreadable: tuple[Unreadable, ...] = ()
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        freeze_fields(self, "steps", "unreadable", "notes")


def produce(start: int | Decimal, site: str, product: str, quantity: Decimal) -> Step:
    return Step(Decimal(start), "produce", site, product, quantity, duration=Decimal(1))


def quarantine(
    instance: Instance, start: int | Decimal, site: str, product: str, quantity: Decimal
) -> Step:
    days = Decimal(instance.products[product].quarantine)
    return Step(Decimal(start), "quarantine", site, product, quantity, duration=days)


def trip(
    instance: Instance,
    start: int | Decimal,
    vehicle: str,
    destination: str,
    product: str,
    quantity: Decimal,
) -> Step:
    origin = instance.vehicles[vehicle].base
    action: Action = "send" if destination in instance.centres else "share"
    days = Decimal(instance.route_between[origin, destination].days)
    return Step(Decimal(start), action, origin, product, quantity, vehicle, destination, days)


def days_of(instance: Instance, step: Step) -> int | None:
    """How long the step truly lasts; None if its product or route does not exist."""
    if step.action == "produce":
        return 1
    if step.action == "quarantine":
        product = instance.products.get(step.product)
        return None if product is None else product.quarantine
    route = instance.route_between.get((step.site, step.destination or ""))
    return None if route is None else route.days
