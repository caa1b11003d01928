"""A plan: timed steps, and what the reader noticed on the way."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Literal, NamedTuple

from dairyplan.model.frozen import freeze_fields
from dairyplan.model.instance import Instance, Line, Route
from dairyplan.model.text import fold

Action = Literal["produce", "quarantine", "share", "send"]
ACTIONS: tuple[Action, ...] = ("produce", "quarantine", "share", "send")


class Lot(NamedTuple):
    """So many tonnes of the stock of one product that has this use-by time, or none."""

    product: str
    use_by: Decimal | None
    tonnes: Decimal


@dataclass(frozen=True, slots=True)
class Step:
    """One step: `action` on `quantity` tonnes of `product` at `site`, from time `start`.

    A trip leaves `site` for `destination` on `vehicle`. `duration` is the stated one, if any, and
    `line` is where the step stands in its file.
    """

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
    on_line: str | None = None
    """The line with hours that makes a run. It may be left out if there is only one."""
    sequence: int | None = None
    """A run's place in its line's day, from 1. Runs without one follow, in the plan's order."""
    route: str | None = None
    """The `title` of the route that a trip takes, if not the shortest that has all its stops."""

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


class Actual(NamedTuple):
    """A row of a plan table, with the `tonnes` in its column `actual` if that is filled in.

    The step has the planned quantity, which is 0 if the row has none.
    """

    step: Step
    tonnes: Decimal | None


@dataclass(frozen=True)
class Plan:
    """`steps` in any order, with names that the instance knows spelled as its ids.

    A plan from a file has that as its `source`, the lines that were `unreadable`, and the reader's
    `notes`.
    """

    steps: tuple[Step, ...] = ()
    source: str = field(default="", compare=False)
    unreadable: tuple[Unreadable, ...] = ()
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        freeze_fields(self, "steps", "unreadable", "notes")


def produce(start: int | Decimal, site: str, product: str, quantity: Decimal) -> Step:
    """A run, with its duration."""
    return Step(Decimal(start), "produce", site, product, quantity, duration=Decimal(1))


def quarantine(
    instance: Instance, start: int | Decimal, site: str, product: str, quantity: Decimal
) -> Step:
    """A quarantine, with the product's duration."""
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
    """A load from the vehicle's base, on the shortest route to `destination`."""
    origin = instance.vehicles[vehicle].base
    action: Action = "send" if destination in instance.centres else "share"
    days = Decimal(instance.route_between[origin, destination].days)
    return Step(Decimal(start), action, origin, product, quantity, vehicle, destination, days)


def days_of(instance: Instance, step: Step, route: Route | None = None) -> int | None:
    """How long the step truly lasts; None if its product or route does not exist.

    A load that is not alone on its trip needs the `route` from `trips_of`.
    """
    if step.action == "produce":
        return 1
    if step.action == "quarantine":
        product = instance.products.get(step.product)
        return None if product is None else product.quarantine
    route = route or instance.route_for(step.site, [step.destination or ""], step.route)
    return None if route is None else route.days


class Trip(NamedTuple):
    """The positions of a trip's loads among the steps, and its route if it has one."""

    loads: list[int]
    route: Route | None


def trips_of(instance: Instance, steps: Sequence[Step]) -> dict[int, Trip]:
    """The trip of each load, by its position.

    Loads with one vehicle and start are one trip, as far as they could be: several products need
    a mixed vehicle, and several stops an origin with rounds. Otherwise they are a double booking.
    """
    groups: dict[object, list[int]] = defaultdict(list)
    for position, step in enumerate(steps):
        if step.is_trip:
            groups[_trip_mark(instance, step) or position].append(position)
    trips = {}
    for loads in groups.values():
        first = steps[loads[0]]
        if first.site in instance.round_origins or first.route is not None:
            name = next((steps[at].route for at in loads if steps[at].route is not None), None)
            stops = {steps[at].destination or "" for at in loads}
            route = instance.route_for(first.site, stops, name)
        else:
            route = instance.route_between.get((first.site, first.destination or ""))
        trip = Trip(loads, route)
        for position in loads:
            trips[position] = trip
    return trips


def _trip_mark(instance: Instance, step: Step) -> tuple[object, ...] | None:
    vehicle = instance.vehicles.get(step.vehicle or "")
    if vehicle is None or vehicle.base != step.site:
        return None
    is_mixed, is_round = (
        instance.vehicle_types[vehicle.type].mixed,
        step.site in instance.round_origins,
    )
    if not (is_mixed or is_round) or (step.site, step.destination) not in instance.route_between:
        return None
    if not (
        step.start.is_finite()
        and step.start >= 0
        and step.quantity.is_finite()
        and step.quantity > 0
    ):
        return None
    return vehicle.name, step.start, is_mixed or step.product, is_round or step.destination


def line_with_hours(instance: Instance, step: Step) -> Line | None:
    """The line of a run: the one that it names, or the only one that makes its product."""
    site = instance.sites.get(step.site)
    if step.action != "produce" or site is None or not site.lines:
        return None
    lines = [line for line in site.lines_for(step.product) if step.on_line in (None, line.id)]
    return lines[0] if len(lines) == 1 else None


def runs_by_day(instance: Instance, steps: Sequence[Step]) -> dict[tuple[str, str, int], list[int]]:
    """By site, line with hours and day, the positions of its runs in the order of that day."""
    days = defaultdict(list)
    for position, step in enumerate(steps):
        if (line := line_with_hours(instance, step)) and step.start.is_finite():
            days[step.site, line.id, int(step.start)].append(position)
    for positions in days.values():
        positions.sort(key=lambda at: (steps[at].sequence is None, steps[at].sequence or 0))
    return dict(days)


def with_names(instance: Instance, step: Step, line: str | None, route: str | None) -> Step:
    """The step on that line or route, spelled as the instance spells it."""
    if line is not None and (site := instance.sites.get(step.site)):
        line = next((n for n in (*site.lines, *site.shared_lines) if fold(n) == fold(line)), line)
    if route is not None:
        titles = (r.title for r in instance.routes_to.get((step.site, step.destination or ""), ()))
        route = next((title for title in titles if fold(title) == fold(route)), route)
    return replace(step, on_line=line, route=route)
