"""The tables on the page of one plan: late orders, deliveries and what expires."""

from dairyplan.model.instance import Instance
from dairyplan.report.charts.view import PlanView
from dairyplan.report.late import by_due
from dairyplan.report.tables.grid import Cell, Column, Table, rounded
from dairyplan.report.wording import day_name, origins, product_name, site_name
from dairyplan.validate.result import Result

_PLACE = (Column("", "Site", numeric=False), Column("", "Product", numeric=False))
_TONNES = Column("", "Tonnes")


def late_table(result: Result) -> Table | None:
    instance = result.instance
    columns = [
        *_PLACE,
        Column("", "Due", numeric=False),
        Column("Tonnes", "late"),
        Column("", "New date", numeric=False),
        Column("Days", "late"),
        Column("", "What holds it up", numeric=False),
    ]
    rows = [
        [
            *_place(instance, order.site, order.product),
            day_name(instance, order.due),
            rounded(order.tonnes, 3),
            day_name(instance, order.met_at),
            order.met_at - order.due,
            order.reason,
        ]
        for order in by_due(result.late or ())
    ]
    return Table("Late orders", columns, rows, 2) if rows else None


def delivery_table(view: PlanView) -> Table | None:
    """With shelf life the tightest come first, and otherwise the oldest."""
    instance, deliveries = view.instance, [d for d in view.explanation.deliveries if d.tonnes]
    dated = any(delivery.life_left is not None for delivery in deliveries)
    deliveries.sort(
        key=lambda d: (d.life_to_spare is None, d.life_to_spare or 0, -(d.max_age or 0))
    )
    columns = [
        *_PLACE,
        Column("", "Due", numeric=False),
        _TONNES,
        *(Column("Days of life", bottom) for bottom in ("left", "needed") * dated),
        *(Column("Age in days", bottom) for bottom in ("mean", "oldest")),
        Column("", "Traced back to", numeric=False),
    ]
    rows = [
        [
            *_place(instance, d.site, d.product),
            "demand" if d.due is None else day_name(instance, d.due),
            rounded(d.tonnes, 3),
            *(d.life_left, d.life_needed) * dated,
            rounded(d.mean_age, 1),
            d.max_age,
            origins(instance, d),
        ]
        for d in deliveries
    ]
    title = "Each delivery, " + ("the tightest first" if dated else "the oldest first")
    return Table(title, columns, rows, 2) if rows else None


def expiry_table(view: PlanView) -> Table | None:
    instance = view.instance
    rows = [
        [*_place(instance, site, product), day_name(instance, time), rounded(tonnes, 3)]
        for site, product, time, tonnes in view.explanation.expiries
    ]
    columns = [*_PLACE, Column("", "Use by", numeric=False), _TONNES]
    return Table("What is thrown away", columns, rows, 2) if rows else None


def _place(instance: Instance, site: str, product: str) -> list[Cell]:
    return [site_name(instance, site), product_name(instance, product)]
