"""What can be wrong with a step taken alone: its numbers, names, route, size, duration and lots."""

from collections.abc import Collection, Iterator
from decimal import ROUND_CEILING, Decimal
from functools import cache, partial
from itertools import islice

from dairyplan.model.errors import nearest
from dairyplan.model.instance import Instance, Making, Route
from dairyplan.model.limits import MAX_QUANTITY
from dairyplan.model.plan import Step, days_of, line_with_hours
from dairyplan.model.quantity import GRAM, plain
from dairyplan.model.text import fold, plan_word, printable, quoted
from dairyplan.validate.flow.operations import MAX_START, in_range, is_usable
from dairyplan.validate.rules.findings import PlanFindings
from dairyplan.validate.rules.knock_on import allow_for_duration, allow_for_effects, allow_for_step
from dairyplan.validate.wording import Wording, counted, listed, tonnes

Fault = tuple[str, str, str]
"""A violation's kind, message and fix."""

_MOST_SUGGESTIONS = 100


def check_steps(findings: PlanFindings) -> None:
    """Check each step alone, and then the loads of each trip together."""
    rules = _Rules(findings.instance, findings.words)
    # A long plan repeats each kind of step; this is the most that it has been found to take.
    sound: dict[tuple[str | None, ...], Decimal] = {}
    for position, step in enumerate(findings.plan.steps):
        operation = findings.operations.get(position)
        key = (step.action, step.site, step.product, step.vehicle, step.destination)
        well_timed = operation and step.start >= 0 and _states(step, operation.days)
        is_plain = not (step.lots or step.on_line or step.route or (operation and operation.line))
        if well_timed and is_plain and key in sound and step.quantity <= sound[key]:
            continue
        faults = list(rules.faults(step, operation.route if operation else None))
        if is_plain and not faults:
            sound[key] = step.quantity
        for fault in faults:
            findings.blame(position, *fault)
        kinds = {kind for kind, _, _ in faults}
        if kinds - {"duration"}:
            allow_for_step(findings, position, kinds)
        elif kinds and operation:
            allow_for_duration(findings, operation)
    _check_rounds(findings)
    _check_mixed_loads(findings)


def _check_rounds(findings: PlanFindings) -> None:
    """The loads of a trip need one route that has all their stops."""
    instance, words = findings.instance, findings.words
    faulty = {violation.step for violation in findings.violations}
    for trip in findings.flow.trips.values() if instance.round_origins else ():
        if len(trip) == 1 or any(load.position in faulty for load in trip):
            continue
        last, steps = trip[-1], [load.step for load in trip]
        stops = dict.fromkeys(step.destination or "" for step in steps)
        names = dict.fromkeys(step.route for step in steps if step.route is not None)
        if len(names) < 2 and instance.route_for(last.step.site, stops, next(iter(names), None)):
            continue
        why = f"no round from {words.site(last.step.site)} has all these stops"
        fix = "Send some on another vehicle or day, or add that round to the instance."
        if names and instance.route_for(last.step.site, stops):
            why = f"its loads name {listed([quoted(name) for name in names])}"
            fix = "Name one round that has all the stops, or none."
        message = (
            f"the trip of {words.vehicle(last.step.vehicle or '')} at {words.time(last.start)}"
            f" unloads at {listed([words.site(stop) for stop in stops])}, but {why}."
        )
        findings.blame(last.position, "route", message, fix)
        for load in trip:
            allow_for_effects(findings, load)


def _check_mixed_loads(findings: PlanFindings) -> None:
    """Each load takes its share of the vehicle. A load that is at fault alone is left out."""
    instance, words = findings.instance, findings.words
    faulty = {violation.step for violation in findings.violations}
    for trip in findings.flow.trips.values():
        if len(trip) == 1 or not (loads := [op for op in trip if op.position not in faulty]):
            continue
        name, last = loads[0].step.vehicle or "", loads[-1]
        room = instance.vehicle_types[instance.vehicles[name].type].capacity
        sizes = [room[load.step.product] or GRAM for load in loads]
        fill = sum(load.step.quantity / size for load, size in zip(loads, sizes, strict=True))
        if fill <= 1 + GRAM / min(sizes):
            continue
        places = listed([findings.place(load.position) for load in loads])
        percent = plain((100 * Decimal(fill)).quantize(Decimal("0.1"), ROUND_CEILING))
        message = (
            f"the loads on {places} fill {percent}% of {words.vehicle(name)} "
            f"on its trip at {words.time(last.start)}."
        )
        fix = "Send some of them on another trip."
        for load, size in zip(loads, sizes, strict=True):
            if (excess := ((fill - 1) * size).quantize(GRAM, ROUND_CEILING)) < load.step.quantity:
                less = words.amount(excess, load.step.product)
                fix = f"Load {less} less, or as much of the others, and send that on another trip."
        findings.blame(last.position, "vehicle-capacity", message, fix)
        for load in loads:
            allow_for_effects(findings, load)


def _states(step: Step, days: int) -> bool:
    return step.duration is None or (step.duration.is_finite() and step.duration == days)


class _Rules:
    def __init__(self, instance: Instance, words: Wording) -> None:
        self.instance, self.words = instance, words
        self._suggested: dict[tuple[str, str], str] = {}
        # One mistake may be on every line of a long plan.
        self._makers = cache(partial(_makers, instance))
        self._destinations = cache(partial(_destinations, instance))

    def faults(self, step: Step, route: Route | None) -> Iterator[Fault]:
        yield from _number_faults(step)
        unknown = list(self._unknown_names(step))
        yield from unknown
        if unknown:
            return
        if step.action != "produce" and (step.on_line or step.sequence):
            yield "bad-step", "only a run has a line and a sequence.", "Remove them."
        if step.route and not step.is_trip:
            yield "bad-step", "only a trip has a route.", "Remove it."
        if step.lots:
            yield from islice(self._lots(step), 1)
        if step.action == "produce":
            yield from self._production(step)
        elif step.is_trip:
            faults = list(self._trip(step))
            yield from faults
            if any(kind == "route" for kind, _, _ in faults):
                return
        elif not self.instance.products[step.product].quarantine and _exceeds(step, Decimal(0)):
            product = self.words.product(step.product)
            message = f"{product} has no quarantine, so none of it is ever held."
            yield "stock", message, "Remove this step: the product is released when it is made."
            return
        yield from self._duration(step, route)

    def _lots(self, step: Step) -> Iterator[Fault]:
        products, words = self.instance.products, self.words
        ratios = products[step.product].recipe if step.action == "produce" else {step.product: 1}
        named: dict[str, Decimal] = {}
        for lot in step.lots:
            if lot.product not in products:
                fix = self._suggest("product", lot.product, products)
                yield "unknown-name", f"there is no product {quoted(lot.product)}.", fix
            elif lot.product not in ratios:
                inputs = listed([words.product(name) for name in ratios], joiner="or")
                message = f"this step names a lot of {words.product(lot.product)}, but takes none."
                yield "bad-step", message, f"Name lots of {inputs}." if inputs else "Name no lot."
            elif not is_usable(lot):
                message = "the tonnes or the use-by of a named lot are out of range."
                yield "bad-step", message, "Name more than 0 t, with the lot's use-by time."
            else:
                named[lot.product] = named.get(lot.product, Decimal(0)) + lot.tonnes
        for name, total in named.items() if in_range(step.quantity, MAX_QUANTITY) else ():
            if total > (taken := step.quantity * ratios[name]) + GRAM and taken > 0:
                what = words.amount(total, name)
                message = f"this step names {what}, but takes only {tonnes(taken)}."
                yield "bad-step", message, f"Name at most {tonnes(taken)}."

    def _unknown_names(self, step: Step) -> Iterator[Fault]:
        instance = self.instance
        if step.is_trip and step.vehicle not in instance.vehicles:
            name = step.vehicle or ""
            yield "unknown-name", f"there is no vehicle {quoted(name)}.", self._fleet(name, step)
        for site in dict.fromkeys((step.site, step.destination or "")[: 1 + step.is_trip]):
            if site not in instance.sites:
                fix = self._suggest("site", site, instance.sites)
                yield "unknown-name", f"there is no site {quoted(site)}.", fix
        if step.product not in instance.products:
            fix = self._suggest("product", step.product, instance.products)
            yield "unknown-name", f"there is no product {quoted(step.product)}.", fix

    def _suggest(self, kind: str, word: str, known: Collection[str]) -> str:
        if (kind, word) not in self._suggested:
            if len(self._suggested) >= _MOST_SUGGESTIONS:
                return f"Use the id of a {kind} in the instance."
            label = self.words.site if kind == "site" else self.words.product
            labelled = next((name for name in known if fold(label(name)) == fold(word)), None)
            guess = labelled or nearest(word, known)
            ids = f"The {kind}s are {listed([printable(name) for name in known], 8)}."
            self._suggested[kind, word] = f"Did you mean {quoted(guess)}? {ids}" if guess else ids
        return self._suggested[kind, word]

    def _fleet(self, name: str, step: Step) -> str:
        site = self.instance.sites.get(step.site)
        if site is None:
            return "Vehicles are named SITE-TYPE-NUMBER."
        fleet = [
            printable(f"{site.id}-{kind}-1" + (f" to {site.id}-{kind}-{n}" if n > 1 else ""))
            for kind, n in site.fleet.items()
            if n
        ]
        if not fleet:
            return f"{self.words.site(site.id)} has no vehicles: send from another site."
        return f"Use one based at {self.words.site(site.id)}: {listed(fleet, joiner='or')}."

    def _production(self, step: Step) -> Iterator[Fault]:
        place = self.instance.sites[step.site]
        if place.lines_for(step.product):
            yield from self._run_on_line(step)
            return
        capacity = place.produces.get(step.product)
        if capacity and step.on_line not in (None, place.shared_line(step.product)):
            message = f"{self.words.product(step.product)} is not made on {quoted(step.on_line)}."
            yield "production-capacity", message, "Leave the line out."
        if capacity is not None and not _exceeds(step, capacity):
            return
        site, product = self.words.site(step.site), self.words.product(step.product)
        if capacity:
            yield (
                "production-capacity",
                f"{site} makes at most {tonnes(capacity)} of {product} a day, "
                f"but this run makes {tonnes(step.quantity)}.",
                f"Make at most {tonnes(capacity)}, "
                f"and the other {tonnes(step.quantity - capacity)} on another day.",
            )
            return
        yield "production-capacity", f"{site} does not make {product}.", self._makers(step.product)

    def _run_on_line(self, step: Step) -> Iterator[Fault]:
        words, place = self.words, self.instance.sites[step.site]
        if line := line_with_hours(self.instance, step):
            yield from self._run_size(step, line.id, line.makes[step.product])
            return
        product = words.product(step.product)
        able = listed(
            [f"line: {plan_word(each.id)}" for each in place.lines_for(step.product)], joiner="or"
        )
        if step.on_line is None:
            message = f"{words.site(step.site)} makes {product} on several lines."
            yield "bad-step", message, f"Say which: {able}."
        elif step.on_line in (*place.lines, *place.shared_lines):
            message = f"{words.line(step.site, step.on_line)} does not make {product}."
            yield "production-capacity", message, f"Write {able}."
        else:
            message = f"{words.site(step.site)} has no line {quoted(step.on_line)}."
            yield "unknown-name", message, f"Write {able}."

    def _run_size(self, step: Step, line: str, making: Making) -> Iterator[Fault]:
        size, batch = step.quantity, making.batch
        if not in_range(size, MAX_QUANTITY) or size <= 0:
            return
        is_whole = batch is None or abs(size - round(size / batch) * batch) <= GRAM < size
        if is_whole and size >= making.min_run - GRAM:
            return
        makes = f"{self.words.line(step.site, line)} makes {self.words.product(step.product)}"
        if size < making.least - GRAM:
            message = f"{makes} in runs of at least {tonnes(making.least)}, not {tonnes(size)}."
            yield "run-size", message, f"Make {tonnes(making.least)}, or join this to another run."
        elif batch:
            below = size // batch * batch
            message = (
                f"{makes} in whole batches of {tonnes(batch)}, but this run is {tonnes(size)}."
            )
            yield "run-size", message, f"Make {tonnes(below)} or {tonnes(below + batch)}."

    def _trip(self, step: Step) -> Iterator[Fault]:
        name, destination = step.vehicle or "", step.destination or ""
        vehicle, words = self.instance.vehicles[name], self.words
        if vehicle.base != step.site:
            base, origin = words.site(vehicle.base), words.site(step.site)
            message = f"{words.vehicle(name)} is based at {base}, so it cannot leave from {origin}."
            yield "route", message, self._fleet(name, step)
        elif (step.site, destination) not in self.instance.route_between:
            origin = words.site(step.site)
            message = f"there is no route from {origin} to {words.site(destination)}."
            yield "route", message, self._destinations(step.site)
        elif step.route and not self.instance.route_for(step.site, [destination], step.route):
            routes = self.instance.routes_to[step.site, destination]
            ends = f"from {words.site(step.site)} stops at {words.site(destination)}"
            titles = listed([quoted(route.title) for route in routes], joiner="or")
            yield "route", f"no route {quoted(step.route)} {ends}.", f"Name {titles}, or none."
        yield from self._load(step, name)

    def _load(self, step: Step, name: str) -> Iterator[Fault]:
        types, words = self.instance.vehicle_types, self.words
        vehicle = self.instance.vehicles[name]
        capacity = types[vehicle.type].capacity.get(step.product)
        if capacity is not None and not _exceeds(step, capacity):
            return
        if capacity:
            yield (
                "vehicle-capacity",
                f"{words.vehicle(name)} holds at most {words.amount(capacity, step.product)}, "
                f"but this trip loads {tonnes(step.quantity)}.",
                f"Load at most {tonnes(capacity)}, "
                f"and send the other {tonnes(step.quantity - capacity)} on another trip.",
            )
            return
        able = [
            words.vehicle(f"{step.site}-{kind}-1")
            for kind, count in self.instance.sites[step.site].fleet.items()
            if count and types[kind].capacity.get(step.product)
        ]
        fix = f"No vehicle at {words.site(step.site)} can: send it from another site."
        yield (
            "vehicle-capacity",
            f"{words.vehicle(name)} cannot carry {words.product(step.product)}.",
            f"Use one that can, such as {listed(able, joiner='or')}." if able else fix,
        )

    def _duration(self, step: Step, route: Route | None) -> Iterator[Fault]:
        days = days_of(self.instance, step, route)
        if days is None or step.duration is None or _states(step, days):
            return
        if step.is_trip:
            origin, end = self.words.site(step.site), self.words.site(step.destination or "")
            what = f"the trip from {origin} to {end}"
        elif step.action == "quarantine":
            what = f"the quarantine of {self.words.product(step.product)}"
        else:
            what = "a production run"
        message = f"{what} lasts {counted(days, 'day')}, not {_spelled(step.duration)}."
        yield "duration", message, f"Write [{days}], or leave the duration out."


def _makers(instance: Instance, product: str) -> str:
    makers = [printable(s.label) for s in instance.sites.values() if s.makes(product)]
    if not makers:
        return "No site makes it: remove this step."
    return f"Make it at {listed(makers, joiner='or')}."


def _destinations(instance: Instance, origin: str) -> str:
    words = Wording(instance)
    ends = [words.site(stop) for start, stop in instance.route_between if start == origin]
    if not ends:
        return "No route leaves that site: add one to the instance, or remove this step."
    return f"From {words.site(origin)}, go to {listed(ends, joiner='or')}."


def _exceeds(step: Step, capacity: Decimal) -> bool:
    return in_range(step.quantity, MAX_QUANTITY) and step.quantity > capacity + GRAM


def _number_faults(step: Step) -> Iterator[Fault]:
    if not in_range(step.start, MAX_START):
        message = f"the start time {_spelled(step.start)} is out of range."
        yield "bad-step", message, f"Use a time from 0 to {MAX_START:,}."
    elif step.start < 0:
        yield "bad-step", f"the start time {plain(step.start)} is negative.", "Start at 0 or later."
    if not in_range(step.quantity, MAX_QUANTITY):
        message = f"the quantity {_spelled(step.quantity)} is out of range."
        yield "bad-step", message, f"Use more than 0 t and at most {MAX_QUANTITY:,} t."
    elif step.quantity <= 0:
        message = f"the quantity {tonnes(step.quantity)} is not positive."
        yield "bad-step", message, "Use more than 0 t, or remove this step."


def _spelled(number: Decimal) -> str:
    """Safe for any number, where `plain` would write out a million zeros."""
    return plain(number) if in_range(number, 10**15) else str(number)[:40]
