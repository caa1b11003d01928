"""What a faulty step or an unreadable line may have been meant to do."""

import re
from decimal import Decimal

from dairyplan.model.errors import nearest
from dairyplan.model.instance import Instance
from dairyplan.model.limits import MAX_QUANTITY
from dairyplan.model.pddl_form import quantity_value
from dairyplan.model.plan import ACTIONS, Step, Unreadable
from dairyplan.model.quantity import ZERO
from dairyplan.validate.findings import ANY_AMOUNT, Doubt, Findings
from dairyplan.validate.names import Names
from dairyplan.validate.operations import Operation, in_range
from dairyplan.validate.reading.timeline import BadLine

_WORD = re.compile(r'"([^"]*)"|([^\s,:()\[\]"]+)')


def doubt_step(findings: Findings, position: int, kinds: set[str]) -> None:
    """Doubt whichever fields of the step could be behind these kinds of violation."""
    instance, step = findings.instance, findings.plan.steps[position]
    operation = findings.operations.get(position)
    origin, end, product = _known_names(instance, step)
    all_known = (origin, end, product) == (step.site, step.destination or step.site, step.product)
    if all_known and kinds <= {"unknown-name", "stock", "duration"}:
        return  # A mistyped vehicle, or a needless quarantine, leaves no stock in doubt.
    usable = in_range(step.quantity, MAX_QUANTITY) and step.quantity > 0
    quantity = step.quantity if usable else _any_amount(findings, step.action, product)
    more = findings.maybe_more
    if operation:
        doubt_effects(findings, operation)
    if not operation or not operation.target:
        more.add(end, product, Doubt(quantity))
    elif step.start < 0:
        more.add(end, product, Doubt(quantity, until=operation.end))
    if not operation or not all_known:
        _doubt_taking(findings, origin, product, quantity)
    if "route" in kinds:
        _doubt_taking(findings, None, product, quantity)
        if (origin, end) not in instance.route_between:
            more.add(None, product, Doubt(quantity))
    if _cannot_handle(instance, kinds, step.site, step.vehicle, step.product):
        more.add(end, None, Doubt(quantity))
        if not step.is_trip:
            more.add(None, product, Doubt(quantity))


def _known_names(instance: Instance, step: Step) -> tuple[str | None, str | None, str | None]:
    """Where the step takes, where it delivers, and what; None for what does not exist."""
    origin = step.site if step.site in instance.sites else None
    if origin is None and (vehicle := instance.vehicles.get(step.vehicle or "")):
        origin = vehicle.base
    end = step.destination if step.is_trip else origin
    product = step.product if step.product in instance.products else None
    return origin, end if end in instance.sites else None, product


def _any_amount(findings: Findings, action: str | None, product: str | None) -> Decimal:
    """The most that a step of unknown size could move."""
    return ANY_AMOUNT if action == "quarantine" else findings.largest_lot.get(product, ZERO)


def _cannot_handle(
    instance: Instance, kinds: set[str], site: str, vehicle: str | None, product: str
) -> bool:
    if "production-capacity" in kinds:
        return not instance.sites[site].produces.get(product)
    if "vehicle-capacity" in kinds:
        kind = instance.vehicle_types[instance.vehicles[vehicle or ""].type]
        return not kind.capacity.get(product)
    return False


def _doubt_taking(
    findings: Findings, site: str | None, product: str | None, quantity: Decimal
) -> None:
    """Stock that seems to pile up or wait may be what the step was meant to take away."""
    findings.maybe_less.add(site, product, Doubt(quantity))
    made = findings.instance.products.get(product or "")
    if made is None:
        findings.maybe_less.add(site, None, Doubt(quantity * findings.largest_ratio))
    elif made.made_from:
        findings.maybe_less.add(site, made.made_from, Doubt(quantity * made.ratio))


def doubt_effects(findings: Findings, operation: Operation) -> None:
    """The step may have been meant to move less, or not to be there at all."""
    if operation.source:
        doubt = Doubt(operation.taken, operation.start)
        findings.maybe_more.add(operation.source.site, operation.source.product, doubt)
    doubt_delivery(findings, operation)


def doubt_delivery(findings: Findings, operation: Operation) -> None:
    if operation.target:
        doubt = Doubt(operation.step.quantity, operation.end)
        findings.maybe_less.add(operation.target.site, operation.target.product, doubt)


def doubt_duration(findings: Findings, operation: Operation) -> None:
    """Later steps may have been timed by the duration as stated."""
    end = stated_end(operation)
    if operation.target and end < operation.end:
        doubt = Doubt(operation.step.quantity, end, operation.end)
        findings.maybe_more.add(operation.target.site, operation.target.product, doubt)


def stated_end(operation: Operation) -> Decimal:
    """When the step's author expected it to end, if that is before it does."""
    stated = operation.step.duration
    if stated is None or not stated.is_finite() or stated >= operation.days:
        return operation.end
    return operation.start + max(stated, ZERO)


def doubt_line(findings: Findings, line: Unreadable, names: Names) -> None:
    """Go by the names that can be made out. With none, the line was no step and moves nothing."""
    if not isinstance(line, BadLine):
        quantity = _any_amount(findings, None, None)
        findings.maybe_more.add(None, None, Doubt(quantity))
        findings.maybe_less.add(None, None, Doubt(quantity))
        return
    words = [a or b for a, b in _WORD.findall(line.text)][:30]
    verb = next((word.lower() for word in words if word.lower() in ACTIONS), None)
    sites = [site for word in words if (site := names.sites.find(word))]
    product = next((p for word in reversed(words) if (p := names.products.find(word))), None)
    if not (verb or product or sites):
        return
    verb = verb or next(filter(None, (nearest(word, ACTIONS) for word in words[:2])), None)
    is_trip = verb in ("share", "send") or any(map(names.vehicles.find, words))
    end = sites[-1] if len(sites) > is_trip else None
    quantity = _quantity_in(line.text) or _any_amount(findings, verb, product)
    findings.maybe_more.add(end, product, Doubt(quantity))
    _doubt_taking(findings, sites[0] if sites else None, product, quantity)


def _quantity_in(text: str) -> Decimal | None:
    """The last word before the closing bracket, if it is plainly an amount."""
    match = re.search(r'[\s"](\d{1,9}(?:\.\d{1,40})?|q[\d_]{1,50})"?\s*\)', text)
    if match is None:
        return None
    return quantity_value(match[1]) if match[1][0] == "q" else Decimal(match[1])
