"""Which of a sweep's factors matters most, and whether the bounds bear that out."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from dairyplan.model.instance import Instance, Objective, fold
from dairyplan.report import objective
from dairyplan.report.tables.grid import Cell, GridColumn, GridTable, rounded
from dairyplan.report.tables.measures import heading
from dairyplan.report.tables.rows import Row, Rows, grouped
from dairyplan.validate.result import Result

_WORDS = {
    "produces": "daily capacity",
    "max_wait": "longest wait",
    "km": "distance",
    "days": "travel time",
}
_NOUNS = {"sites": "site", "products": "product", "vehicle_types": "vehicle type"}


class Factor(NamedTuple):
    """A varied key. Its effects are between points that differ in it alone."""

    key: str
    label: str
    mean: Decimal
    largest: Decimal
    is_proven: bool
    """Whether some point's plan is better than another's bound, so that no search undoes it."""
    rules_out: bool
    """Whether some value makes the instance impossible where another has a plan."""


def factors(sweep: Rows) -> list[Factor]:
    """The one that matters most first. Each point counts by its best plan."""
    name = objective.objective_of(*sweep.results)
    cases = grouped(sweep.rows, lambda row: row.case)
    points = [min(rows, key=lambda row: objective.rank(row.result, name)) for rows in cases]
    keys = [key for key in points[0].varied if len({point.varied[key] for point in points}) > 1]
    found = [_factor(key, points, name) for key in keys]
    return sorted(found, key=lambda factor: (not factor.rules_out, -factor.mean))


def _factor(key: str, points: Sequence[Row], name: Objective) -> Factor:
    spreads, is_proven, rules_out = [], False, False
    for line in grouped(points, lambda row: tuple(v for k, v in row.varied.items() if k != key)):
        results = [row.result for row in line]
        values = [objective.value_of(r, name) or Decimal(0) for r in results if r.valid]
        rules_out |= bool(values) and any(r.status == "infeasible" for r in results)
        if len(values) > 1:
            spreads.append(max(values) - min(values))
            is_proven |= any(_bound(r, name) > min(values) for r in results if r.valid)
    mean = sum(spreads, Decimal(0)) / (len(spreads) or 1)
    label = label_of(key, points[0].result.instance)
    return Factor(key, label, mean, max(spreads, default=Decimal(0)), is_proven, rules_out)


def _bound(result: Result, name: Objective) -> Decimal:
    return Decimal((result.lower_bound if name == "makespan" else objective.bound_of(result)) or 0)


def label_of(key: str, instance: Instance) -> str:
    """A dotted path in the plant's words: `sites.f1.fleet.t1` is `fleet of Van at North`."""
    table, _, rest = key.partition(".")
    if table not in _NOUNS:
        *which, what = rest.split(".") if rest else [table]
        places = [
            _named(part, instance.sites, "site")[0] if len(which) > 1 else part for part in which
        ]
        owner = f"{table.removesuffix('s')} {' to '.join(places)}"
        owner = f"every {table.removesuffix('s')}" if which == ["*"] else owner
        return _word(what) + (f" of {owner}" if which else "")
    owner, rest = _named(rest, getattr(instance, table), _NOUNS[table])
    what, _, rest = rest.partition(".")
    if table == "sites" and what in ("lines", "stores") and "." in rest:
        return f"{_part_label(rest, what.removesuffix('s'), instance)} at {owner}"
    kind = "vehicle_types" if what == "fleet" else "products"
    thing, more = _named(rest, getattr(instance, kind), _NOUNS[kind]) if rest else ("", "")
    thing = f"{thing} ({_word(more)})" if more else thing
    if table == "sites":
        return f"{_word(what)}{thing and ' of '}{thing} at {owner}"
    return f"{_word(what)}{thing and ' '}{thing} of {owner}".strip()


def _part_label(path: str, noun: str, instance: Instance) -> str:
    """A key of a line or a store: `filler.makes.milk.rate` is `rate of Milk on filler`."""
    part, what, *more = path.split(".")
    part = f"every {noun}" if part == "*" else part
    if what == "changeovers" and more:
        ends = (_named(word, instance.products, "product")[0] for word in more[:-1])
        which = (
            f"the changeover {' to '.join(ends)}" if set(more[:-1]) - {"*"} else "every changeover"
        )
        return f"{_word(more[-1])} of {which} on {part}"
    if more:
        product, key = _named(".".join(more), instance.products, "product")
        if what == "holds":
            return f"room for a tonne of {product} in {part}"
        return f"{_word(key or 'rate')} of {product} on {part}"
    return f"{'working day' if what == 'hours' else _word(what)} of {part}"


def _named(path: str, known: Mapping[str, Any], noun: str) -> tuple[str, str]:
    """The label of the id that the path begins with, and the rest. An id may hold dots."""
    parts = path.split(".")
    labels = {fold(name): each.label for name, each in known.items()} | {"*": f"every {noun}"}
    for size in range(len(parts), 0, -1):
        if label := labels.get(fold(".".join(parts[:size]))):
            return label, ".".join(parts[size:])
    return parts[0], ".".join(parts[1:])


def _word(key: str) -> str:
    return _WORDS.get(key, key.replace("_", " ").replace(".", " "))


def finding(sweep: Rows) -> str:
    """In a sentence or two, what matters most. Empty if nothing was varied."""
    if not (found := factors(sweep)):
        return ""
    top, name = found[0], objective.objective_of(*sweep.results)
    most = "matters most" if len(found) > 1 else "matters"
    if top.rules_out:
        return f"The {top.label} {most}: at some of its values no plan exists."
    noun = objective.noun(sweep.results[0].instance, name)
    if not top.largest:
        return f"No factor changed the {noun} in the plans that were found."
    size = objective.amount(sweep.results[0].instance, name, top.mean)
    change = f"it changes the {noun} by {size}" + " on average" * (len(found) > 1)
    if not top.is_proven:
        return (
            f"The {top.label} seems to matter{' most' * (len(found) > 1)}: {change}. But that is "
            "smaller than the gap to the bound, so a longer search may undo it."
        )
    tied = [factor.label for factor in found[1:] if factor.mean == top.mean]
    level = f" So does the {' and the '.join(tied)}." if tied else ""
    return f"The {top.label} {most}: {change}.{level}"


def factors_table(sweep: Rows) -> list[GridTable]:
    """One table, or none if nothing was varied."""
    name = objective.objective_of(*sweep.results)
    top, places = f"change in {heading(sweep.results[0], name)}", objective.PLACES[name] or 1
    columns = [GridColumn("", "factor", False), GridColumn(top, "mean"), GridColumn(top, "largest")]
    rows: list[list[Cell]] = [
        [f.label, rounded(f.mean, places), rounded(f.largest, places), _certainty(f)]
        for f in factors(sweep)
    ]
    columns.append(GridColumn("", "the difference is", False))
    return [GridTable("What matters most", columns, rows, 1, [finding(sweep)])] if rows else []


def _certainty(factor: Factor) -> str:
    if factor.rules_out:
        return "between a plan and none"
    if not factor.largest:
        return "none"
    return "proven" if factor.is_proven else "smaller than the gap"
