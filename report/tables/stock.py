"""Leftover by site and product, and the day on which each demand is met."""

from collections.abc import Sequence
from decimal import Decimal

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import ZERO, plain
from dairyplan.report.tables.grid import Cell, GridColumn, GridTable, Topic
from dairyplan.report.tables.rows import Row
from dairyplan.validate.verdict import Verdict

Place = tuple[str, str]
"""A site and a product."""

_KEYS = (GridColumn("", "site", numeric=False), GridColumn("", "product", numeric=False))
_KILOGRAM = Decimal("0.001")


def tonnes(amount: Decimal) -> Decimal:
    """To the kilogram, except that a trace is never shown as nothing."""
    return Decimal(plain(amount.quantize(_KILOGRAM) or amount))


def raw_verdict(row: Row) -> Verdict | None:
    """The verdict on the planner's own plan."""
    result = row.result
    if result.raw is None or result.raw.plan == result.plan:
        return result.verdict
    from dairyplan.validate.check import check_plan

    return check_plan(result.instance, result.raw.plan)


def leftover_places(instance: Instance, verdicts: Sequence[Verdict]) -> list[Place]:
    """Where any of the plans leaves something, in the instance's order."""
    left = {
        (site, product)
        for verdict in verdicts
        for site, amounts in verdict.leftover_by_site.items()
        for product, amount in amounts.items()
        if amount
    }
    return [(s, p) for s in instance.sites for p in instance.products if (s, p) in left]


def leftover_at(verdict: Verdict, place: Place) -> Decimal:
    return verdict.leftover_by_site.get(place[0], {}).get(place[1], ZERO)


def demand_places(instance: Instance) -> list[Place]:
    """Where something is in demand, in the instance's order."""
    return [(s.id, p) for s in instance.sites.values() for p, q in s.demand.items() if q > 0]


def day_met(verdict: Verdict, place: Place) -> int | None:
    """The day, counted from 1 as `last_day` is, from which a demand stays met."""
    time = verdict.demand_met.get(place[0], {}).get(place[1])
    return None if time is None else int(time) + 1


def leftover_table(rows: Sequence[Row]) -> GridTable | None:
    """Tonnes left over by place and plan; None without a plan."""
    columns, verdicts = _plans(rows)
    if not verdicts:
        return None
    instance = rows[0].result.instance
    places = leftover_places(instance, verdicts)
    cells: list[list[Cell]] = [
        [*_labels(instance, place), *(tonnes(leftover_at(v, place)) for v in verdicts)]
        for place in places
    ]
    cells.append(["total", "", *(tonnes(verdict.leftover) for verdict in verdicts)])
    topics = [*_topics(places), Topic((), ())]
    return GridTable("tonnes left over", [*_KEYS, *columns], cells, len(_KEYS), topics=topics)


def demand_table(rows: Sequence[Row]) -> GridTable | None:
    """The day on which each plan meets each demand; None without either."""
    columns, verdicts = _plans(rows)
    instance = rows[0].result.instance
    cells: list[list[Cell]] = [
        [*_labels(instance, place), *(day_met(v, place) or "never" for v in verdicts)]
        for place in demand_places(instance)
    ]
    if not verdicts or not cells:
        return None
    title = "the day on which each demand is met (the first is day 1)"
    topics = _topics(demand_places(instance))
    return GridTable(title, [*_KEYS, *columns], cells, len(_KEYS), topics=topics)


def _topics(places: Sequence[Place]) -> list[Topic]:
    return [Topic([site], [product]) for site, product in places]


def _plans(rows: Sequence[Row]) -> tuple[list[GridColumn], list[Verdict]]:
    """A column for each raw plan, and one for each improved plan."""
    columns, verdicts = [], []
    for row in rows:
        raw, final = raw_verdict(row), row.result.verdict
        if raw is None or final is None:
            continue
        own = "invalid" if not final.valid else "as given" if row.seed is None else "raw"
        columns.append(GridColumn(row.result.planner, own))
        verdicts.append(raw)
        if row.improved:
            columns.append(GridColumn(row.result.planner, "improved"))
            verdicts.append(final)
    return columns, verdicts


def _labels(instance: Instance, place: Place) -> list[Cell]:
    return [instance.sites[place[0]].label, instance.products[place[1]].label]
