"""`storage` and `stores`: how much a site can hold."""

from decimal import ROUND_CEILING, Decimal

from dairyplan.model.quantity import GRAM, ZERO, plain
from dairyplan.model.text import printable
from dairyplan.validate.flow.ledger import Cause
from dairyplan.validate.flow.operations import Cell
from dairyplan.validate.flow.rooms import Fill, Room, fills, rooms_of
from dairyplan.validate.rules.findings import PlanFindings
from dairyplan.validate.verdict import Violation
from dairyplan.validate.wording import tonnes


def check_storage(findings: PlanFindings) -> None:
    """Report each spell for which a room is overfull."""
    for site in findings.instance.sites.values():
        for room in rooms_of(site):
            _check_room(findings, room)


def _check_room(findings: PlanFindings, room: Room) -> None:
    """One message for each surplus, however often it fills the room while it sits there."""
    slack, surplus, is_over = GRAM * max(room.holds.values(), default=ZERO), ZERO, False
    spells: list[list[Fill]] = []
    for fill in fills(findings.flow, room):
        excess = fill.level - room.capacity
        if excess <= slack:
            is_over, surplus = False, min(surplus, max(fill.level, ZERO))
        elif is_over or (surplus and excess <= surplus + slack):
            spells[-1].append(fill)
            is_over, surplus = True, max(surplus, excess)
        elif product := _excused(findings, room, excess, fill.time):
            words = findings.words
            findings.held_back.append(
                f"storage ({words.product(product)} at {words.site(room.site)})"
            )
        else:
            spells.append([fill])
            is_over, surplus = True, excess
    for spell in spells:
        _overfull(findings, room, spell[0], max(spell, key=lambda fill: fill.level))


def _excused(findings: PlanFindings, room: Room, excess: Decimal, time: Decimal) -> str | None:
    """The product of which a faulty step may have left this much too much."""
    for product, size in room.holds.items() if findings.violations else ():
        if findings.maybe_less.cover(Cell(room.site, product), excess / size, time):
            return product
    return None


def _overfull(findings: PlanFindings, room: Room, first: Fill, peak: Fill) -> None:
    words, time = findings.words, first.time
    position = max((e.number for e in first.changes if e.cause == Cause.END), default=None)
    step = None if position is None else findings.plan.steps[position]
    product = step.product if step and step.product in room.holds else next(iter(room.holds))
    shown = tonnes if set(room.holds.values()) == {1} else plain
    excess = tonnes(
        ((peak.level - room.capacity) / room.holds[product]).quantize(GRAM, ROUND_CEILING)
    )
    if room.store is None:
        message = f"{words.site(room.site)} has {words.amount(first.level, product)}"
    else:
        store = f"the store {printable(room.store)} at {words.site(room.site)}"
        message = f"{store} holds {shown(first.level)}"
        excess += f" of {words.product(product)}"
    message += f" at {words.time(time)}, but can store only {shown(room.capacity)}."
    if peak.level > first.level:
        message += f" It rises to {shown(peak.level)} at {words.time(peak.time)}."
    if step is None:
        line, fix = None, f"Send or use {excess} by then, or bring less in before."
    else:
        verb = "Deliver" if step.is_trip else "Make"
        line, fix = step.line, f"{verb} {excess} less or later, or move that much out by then."
    findings.violations.append(
        Violation("storage", message, fix, line, time, position, room.site, product)
    )
