"""Orders that a best-effort plan puts off, in the words that text, page and workbook share."""

from collections.abc import Sequence
from decimal import Decimal

from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.report.wording import count, tonnes
from dairyplan.validate.result import Late


def late_summary(late: Sequence[Late], bound: Decimal | None) -> str:
    """How many orders and tonnes are late, and how many must be in any plan."""
    if not late:
        return "Every order is met on time."
    total = sum((order.tonnes for order in late), ZERO)
    most = count(max(order.met_at - order.due for order in late), "day")
    verb = "is late, by" if len(late) == 1 else "are late, by up to"
    said = f"{count(len(late), 'order')} {verb} {most}: {tonnes(total)} are not there when due."
    if bound is not None and bound >= total - max(GRAM, total / 10_000):
        return f"{said} No plan has fewer tonnes late."
    return f"{said} At least {tonnes(bound)} are late in any plan." if bound else said


def by_due(late: Sequence[Late]) -> list[Late]:
    return sorted(late, key=lambda order: order.due)
