"""What a customer turns away, and the orders that it does not get."""

from decimal import Decimal

from dairyplan.model.instance import Order
from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.handover import has_life_for
from dairyplan.validate.flow.pile import Pile, PileLot, Sink
from dairyplan.validate.rules.findings import PlanFindings
from dairyplan.validate.rules.stock_messages import forgotten_quarantine
from dairyplan.validate.verdict import Violation
from dairyplan.validate.wording import counted, tonnes


def check_customers(findings: PlanFindings) -> None:
    """Report refused loads, and orders that are not delivered in full."""
    for cell, pile in findings.flow.piles.items():
        if findings.instance.sites[cell.site].customer:
            _check_pile(findings, pile)


def _check_pile(findings: PlanFindings, pile: Pile) -> None:
    instance, words, cell = findings.instance, findings.words, pile.cell
    name = f"{words.product(cell.product)} at {words.site(cell.site)}"
    short = {
        t.taker.number: t.tonnes for t in pile.takes if t.is_short and isinstance(t.taker, Sink)
    }
    refused = [lot for lot in pile.lots if lot.left > GRAM]
    # With no violation so far, nothing may be passed over.
    has_faults = bool(findings.violations)
    for lot in refused:
        if has_faults and (lot.is_suspect or findings.maybe_less.cover(cell, lot.left, lot.time)):
            findings.held_back.append(f"refused ({name})")
        else:
            _refused(findings, lot, short, is_ordered=bool(pile.takes))
    for number, lacking in short.items():
        order = instance.orders[number]
        if has_faults and findings.maybe_more.cover(cell, lacking, Decimal(order.due)):
            findings.held_back.append(f"order ({name} at {words.time(order.due)})")
        else:
            _short(findings, order, lacking, [] if findings.is_swamped else refused)


def _refused(
    findings: PlanFindings, lot: PileLot, short: dict[int, Decimal], is_ordered: bool
) -> None:
    instance, words, (site, product, _) = findings.instance, findings.words, lot.cell
    reason = "no order for it is open then" if is_ordered else "it has ordered none"
    if lot.left < lot.tonnes:
        reason = f"its orders take only {tonnes(lot.tonnes - lot.left)} of this load"
    fix = f"Send {tonnes(lot.left)} less."
    if short and not findings.is_swamped:
        number = min(short, key=lambda n: _distance(instance.orders[n], lot.time))
        order = instance.orders[number]
        if not _distance(order, lot.time) and not has_life_for(instance, lot, number):
            needed = instance.life_needed(order)
            reason = (
                f"it has {counted(lot.use_by - lot.time, 'day')} of life left,"
                f" and {words.order(order)} needs {needed}"
            )
            fix = f"Load, and name, a use-by of {words.time(lot.time + needed)} or later."
        elif lot.left == lot.tonnes:
            fix = f"Deliver it {words.window(order)}, for {words.order(order)}."
    what = words.amount(lot.left, product)
    message = f"{words.site(site)} refuses {what} at {words.time(lot.time)}: {reason}."
    position = lot.number if lot.kind == "step" else None
    if position is None:
        line, fix = None, f"Correct arrival {lot.number + 1} of the instance, or the orders."
    else:
        line = findings.plan.steps[position].line
    findings.violations.append(
        Violation("refused", message, fix, line, lot.time, position, site, product)
    )


def _distance(order: Order, time: Decimal) -> Decimal:
    return max(order.opens - time, time - order.due, ZERO)


def _short(findings: PlanFindings, order: Order, lacking: Decimal, refused: list[PileLot]) -> None:
    words = findings.words
    message = (
        f"{words.site(order.site)} gets {words.amount(order.quantity - lacking, order.product)}"
        f" for {words.order(order)}, which is for {tonnes(order.quantity)}:"
        f" {tonnes(lacking)} short."
    )
    first = forgotten_quarantine(findings, order.product, Decimal(order.due))
    kind, fix = "order", f"{first}Deliver {tonnes(lacking)} more {words.window(order)}."
    if sum(lot.left for lot in refused if not _distance(order, lot.time)) >= lacking - GRAM:
        life = counted(findings.instance.life_needed(order), "day")
        kind, fix = "shelf-life", f"Deliver {tonnes(lacking)} that have {life} of life on arrival."
    findings.violations.append(
        Violation(kind, message, fix, None, Decimal(order.due), None, order.site, order.product)
    )
