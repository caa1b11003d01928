"""What can be wrong with a step taken alone: its numbers, names, route, size, duration and lots."""

from collections.abc import Collection, Iterator
from decimal import ROUND_CEILING, Decimal
from functools import cache, partial
from itertools import islice

from dairyplan.model.errors import nearest
from dairyplan.model.instance import Instance
from dairyplan.model.limits import MAX_QUANTITY
from dairyplan.model.plan import Step, days_of
from dairyplan.model.quantity import GRAM, plain
from dairyplan.model.text import fold, printable, quoted
from dairyplan.validate.flow.operations import MAX_START, in_range, is_usable
from dairyplan.validate.rules.findings import Findings
from dairyplan.validate.rules.knock_on import allow_for_duration, allow_for_effects, allow_for_step
from dairyplan.validate.wording import Wording, counted, listed, tonnes

Fault = tuple[str, str, str]
"""A violation's kind, message and fix."""

_MOST_SUGGESTIONS = 100


def check_steps(findings: Findings) -> None:
    rules = _Rules(findings.instance, findings.words)
    # A long plan repeats each kind of step; this is the most that it has been found to take.
    sound: dict[tuple[str | None, ...], Decimal] = {}
    for position, step in enumerate(findings.plan.steps):
        operation = findings.operations.get(position)
        key = (step.action, step.site, step.product, step.vehicle, step.destination)
        well_timed = operation and step.start >= 0 and _states(step, operation.days)
        if well_timed and key in sound and step.quantity <= sound[key] and not step.lots:
            continue
        faults = list(rules.faults(step))
        if not faults:
            sound[key] = step.quantity
        for fault in faults:
            findings.blame(position, *fault)
        kinds = {kind for kind, _, _ in faults}
        if kinds - {"duration"}:
            allow_for_step(findings, position, kinds)
        elif kinds and operation:
            allow_for_duration(findings, operation)
    _check_mixed_loads(findings)


def _check_mixed_loads(findings: Findings) -> None:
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
        excess = ((fill - 1) * sizes[-1]).quantize(GRAM, ROUND_CEILING)
        fix = "Send some of them on another trip."
        if excess < last.step.quantity:
            less = words.amount(excess, last.step.product)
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

    def faults(self, step: Step) -> Iterator[Fault]:
        yield from _number_faults(step)
        unknown = list(self._unknown_names(step))
        yield from unknown
        if unknown:
            return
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
        yield from self._duration(step)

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
        capacity = self.instance.sites[step.site].produces.get(step.product)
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

    def _duration(self, step: Step) -> Iterator[Fault]:
        days = days_of(self.instance, step)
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
    makers = [printable(s.label) for s in instance.sites.values() if s.produces.get(product)]
    if not makers:
        return "No site makes it: remove this step."
    return f"Make it at {listed(makers, joiner='or')}."


def _destinations(instance: Instance, origin: str) -> str:
    words = Wording(instance)
    ends = [words.site(route.destination) for route in instance.routes if route.origin == origin]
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
