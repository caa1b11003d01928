"""What a faulty step or an unreadable line may have been meant to do."""

import re
from decimal import Decimal

from dairyplan.model.errors import nearest
from dairyplan.model.instance import Instance
from dairyplan.model.limits import MAX_QUANTITY
from dairyplan.model.pddl_form import quantity_value
from dairyplan.model.plan import ACTIONS, Step, Unreadable
from dairyplan.model.quantity import ZERO
from dairyplan.validate.flow.operations import Operation, in_range
from dairyplan.validate.names import Names
from dairyplan.validate.reading.timeline import BadLine
from dairyplan.validate.rules.findings import ANY_AMOUNT, Allowance, PlanFindings

_WORD = re.compile(r'"([^"]*)"|([^\s,:()\[\]"]+)')


def allow_for_step(findings: PlanFindings, position: int, kinds: set[str]) -> None:
    """Allow for a slip in whichever fields of the step could be behind these kinds of violation."""
    instance, step = findings.instance, findings.plan.steps[position]
    operation = findings.operations.get(position)
    origin, end, product = _known_names(instance, step)
    all_known = (origin, end, product) == (step.site, step.destination or step.site, step.product)
    if all_known and kinds <= {"unknown-name", "stock", "duration"}:
        return  # A mistyped vehicle, or a needless quarantine, has no knock-on effect.
    usable = in_range(step.quantity, MAX_QUANTITY) and step.quantity > 0
    quantity = step.quantity if usable else _any_amount(findings, step.action, product)
    more = findings.maybe_more
    if operation:
        allow_for_effects(findings, operation)
    if not operation or not operation.gives:
        _allow_for_giving(findings, step.action, end, product, quantity)
    elif step.start < 0:
        for cell, tonnes in operation.gives:
            more.add(cell.site, cell.product, Allowance(tonnes, until=operation.end))
    if not operation or not all_known:
        _allow_for_taking(findings, origin, product, quantity)
    if "route" in kinds:
        _allow_for_taking(findings, None, product, quantity)
        if (origin, end) not in instance.route_between:
            more.add(None, product, Allowance(quantity))
    if _cannot_handle(instance, kinds, step.site, step.vehicle, step.product):
        more.add(end, None, Allowance(quantity))
        if not step.is_trip:
            more.add(None, product, Allowance(quantity))


def _known_names(instance: Instance, step: Step) -> tuple[str | None, str | None, str | None]:
    """Where the step takes, where it delivers, and what; None for what does not exist."""
    origin = step.site if step.site in instance.sites else None
    if origin is None and (vehicle := instance.vehicles.get(step.vehicle or "")):
        origin = vehicle.base
    end = step.destination if step.is_trip else origin
    product = step.product if step.product in instance.products else None
    return origin, end if end in instance.sites else None, product


def _any_amount(findings: PlanFindings, action: str | None, product: str | None) -> Decimal:
    """The most that a step of unknown size could move."""
    return ANY_AMOUNT if action == "quarantine" else findings.largest_lot.get(product, ZERO)


def _cannot_handle(
    instance: Instance, kinds: set[str], site: str, vehicle: str | None, product: str
) -> bool:
    if "production-capacity" in kinds:
        return not instance.sites[site].makes(product)
    if "vehicle-capacity" in kinds:
        kind = instance.vehicle_types[instance.vehicles[vehicle or ""].type]
        return not kind.capacity.get(product)
    return False


def _allow_for_taking(
    findings: PlanFindings, site: str | None, product: str | None, quantity: Decimal
) -> None:
    """Stock that seems to pile up or wait may be what the step was meant to take away."""
    findings.maybe_less.add(site, product, Allowance(quantity))
    made = findings.instance.products.get(product or "")
    if made is None:
        findings.maybe_less.add(site, None, Allowance(quantity * findings.largest_ratio))
    else:
        for used, ratio in made.recipe.items():
            findings.maybe_less.add(site, used, Allowance(quantity * ratio))


def _allow_for_giving(
    findings: PlanFindings,
    action: str | None,
    site: str | None,
    product: str | None,
    tonnes: Decimal,
) -> None:
    findings.maybe_more.add(site, product, Allowance(tonnes))
    if action in ("produce", None):
        for made in findings.instance.products.values():
            for name, ratio in made.byproducts.items() if product in (made.id, None) else ():
                findings.maybe_more.add(site, name, Allowance(tonnes * ratio))


def allow_for_effects(findings: PlanFindings, operation: Operation) -> None:
    """The step may have been meant to move less, or not to be there at all."""
    for cell, tonnes in operation.takes:
        findings.maybe_more.add(cell.site, cell.product, Allowance(tonnes, operation.start))
    allow_for_delivery(findings, operation)


def allow_for_delivery(findings: PlanFindings, operation: Operation) -> None:
    for cell, tonnes in operation.gives:
        findings.maybe_less.add(cell.site, cell.product, Allowance(tonnes, operation.end))


def allow_for_duration(findings: PlanFindings, operation: Operation) -> None:
    """Later steps may have been timed by the duration as stated."""
    end = stated_end(operation)
    for cell, tonnes in operation.gives if end < operation.end else ():
        findings.maybe_more.add(cell.site, cell.product, Allowance(tonnes, end, operation.end))


def stated_end(operation: Operation) -> Decimal:
    """When the step's author expected it to end, if that is before it does."""
    stated = operation.step.duration
    if stated is None or not stated.is_finite() or stated >= operation.days:
        return operation.end
    return operation.start + max(stated, ZERO)


def allow_for_line(findings: PlanFindings, line: Unreadable, names: Names) -> None:
    """Go by the names that can be made out. With none, the line was no step and moves nothing."""
    if not isinstance(line, BadLine):
        quantity = _any_amount(findings, None, None)
        findings.maybe_more.add(None, None, Allowance(quantity))
        findings.maybe_less.add(None, None, Allowance(quantity))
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
    _allow_for_giving(findings, verb, end, product, quantity)
    _allow_for_taking(findings, sites[0] if sites else None, product, quantity)


def _quantity_in(text: str) -> Decimal | None:
    """The last word before the closing bracket, if it is plainly an amount."""
    match = re.search(r'[\s"](\d{1,9}(?:\.\d{1,40})?|q[\d_]{1,50})"?\s*\)', text)
    if match is None:
        return None
    return quantity_value(match[1]) if match[1][0] == "q" else Decimal(match[1])
