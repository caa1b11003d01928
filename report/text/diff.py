"""What a replan changes, in plain text: the steps, the figures and the orders that were missed."""

from collections.abc import Sequence
from decimal import Decimal

from dairyplan.model.changes import Change, Diff
from dairyplan.model.instance import Instance, Order
from dairyplan.model.quantity import plain
from dairyplan.report.text.layout import joined, number, table
from dairyplan.report.wording import day_name, product_name, site_name
from dairyplan.validate.verdict import Cost, Verdict
from dairyplan.validate.wording import counted, listed


def diff_text(instance: Instance, diff: Diff) -> str:
    """How many changes there are, and then each of them, by day."""
    if not diff.count:
        return "No changes: the runs and loads are the same."
    kinds = {"added": diff.added, "dropped": diff.dropped, "resized": diff.resized}
    parts = listed([f"{len(found)} {kind}" for kind, found in kinds.items() if found])
    rows = (_row(instance, change) for change in diff.changes)
    header = ("day", "change", "product", "where", "t before", "t now")
    return joined([table(f"{counted(diff.count, 'change')}: {parts}.", header, rows, "<<<<>>")])


def missed_text(instance: Instance, missed: Sequence[Order]) -> str:
    """The orders that a replan leaves open, and what to do about them. Nothing if none."""
    rows = (
        (
            order.id or "-",
            site_name(instance, order.site),
            product_name(instance, order.product),
            day_name(instance, order.due),
            plain(order.quantity),
        )
        for order in missed
    )
    title = f"{counted(len(missed), 'missed order')}, still open and now due at once:"
    lines = table(title, ("order", "site", "product", "was due", "t lacking"), rows, "<<<<>")
    advice = "Agree new dates, or let `solve --best-effort` find the earliest."
    return joined([lines and [*lines, advice]])


def figures_text(instance: Instance, old: Verdict, new: Verdict) -> str:
    """The figures of two plans side by side, and whether each plan is valid."""
    before, after = _figures(instance, old), _figures(instance, new)
    rows = [("valid", *("yes" if verdict.valid else "no" for verdict in (old, new)), "")]
    for name in before:
        then, now = before[name], after[name]
        if then or now:
            rise = None if then is None or now is None else round(now, 2) - round(then, 2)
            change = f"{'+' * (rise > 0)}{plain(rise)}" if rise else ""
            rows.append((name, number(then, 2), number(now, 2), change))
    return joined([table("Figures", ("", "before", "now", "change"), rows, "<>>>")])


def _figures(instance: Instance, verdict: Verdict) -> dict[str, Decimal | None]:
    """By a name that has its unit."""
    cost = verdict.cost or Cost()
    currency = f" ({instance.currency})" if instance.currency else ""
    missed = sum(order.delivered_at is None for order in verdict.orders)
    return {
        "violations": Decimal(len(verdict.violations)),
        "orders not met": Decimal(missed),
        f"cost{currency}": cost.total,
        **{f"- {part}": amount for part, amount in vars(cost).items()},
        "days taken" if instance.start_date else "makespan (days)": Decimal(verdict.makespan),
        "made (t)": verdict.made,
        "left over (t)": verdict.leftover,
        "thrown away (t)": verdict.expired,
        "trips": Decimal(verdict.trips),
        "km": verdict.km,
        "CO2 (kg)": verdict.co2_kg,
        "mean age (days)": verdict.freshness.mean_age,
        "least life left (days)": verdict.freshness.least_life_left,
    }


def _row(instance: Instance, change: Change) -> tuple[str, ...]:
    key, old, new = change
    verb = "add" if not old else "drop" if not new else "raise" if new > old else "lower"
    where = site_name(instance, key.site)
    if key.is_load:
        kind = instance.vehicle_types.get(key.vehicle_type or "")
        vehicle = kind.label if kind else key.vehicle_type
        where += f" to {site_name(instance, key.destination)}, by {vehicle}"
    elif key.line:
        where += f", on {key.line}"
    return (
        day_name(instance, key.day),
        f"{verb} {'load' if key.is_load else 'run'}",
        product_name(instance, key.product),
        where,
        *(plain(tonnes) if tonnes else "-" for tonnes in (old, new)),
    )
