"""The changes between two plans, in plain text."""

from dairyplan.model.changes import Change, Diff
from dairyplan.model.instance import Instance
from dairyplan.model.quantity import plain
from dairyplan.report.text.layout import joined, table
from dairyplan.report.wording import day_name, product_name, site_name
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
