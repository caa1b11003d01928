"""The columns that a comparison has only where its objective or its instance calls for them."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.instance import Objective
from dairyplan.report import objective
from dairyplan.report.tables.grid import Cell, GridColumn, rounded
from dairyplan.validate.result import Result


class Measure(NamedTuple):
    column: GridColumn
    places: int
    read: Callable[[Result], Decimal | None]

    def cell(self, result: Result) -> Cell:
        return rounded(self.read(result), self.places)


def heading(result: Result, name: Objective) -> str:
    """The objective's name over a column, with its unit."""
    unit = objective.unit_of(result.instance, name)
    return objective.noun(result.instance, name) + (f" ({unit})" if unit else "")


def objective_measures(results: Sequence[Result]) -> list[Measure]:
    """Value, bound and gap, unless the objective is the makespan."""
    name = objective.objective_of(*results)
    if name == "makespan":
        return []
    top, places = heading(results[0], name), objective.PLACES[name]
    return [
        Measure(GridColumn(top, "raw"), places, lambda r: objective.raw_value_of(r, name)),
        Measure(GridColumn(top, "final"), places, lambda r: objective.value_of(r, name)),
        Measure(GridColumn(top, "bound"), places, objective.bound_of),
        Measure(GridColumn("gap", "(%)"), 1, objective.gap_of),
    ]


def other_measures(results: Sequence[Result]) -> list[Measure]:
    """Cost, distance, CO2, age and waste, where the instances give them meaning."""
    name, instances = objective.objective_of(*results), [result.instance for result in results]
    priced = any(instance.has_costs for instance in instances)
    dated = any("shelf_life" in instance.rules for instance in instances)
    weighed = priced or dated or name != "makespan"

    def value(of: Objective, places: int) -> Measure:
        unit = objective.unit_of(instances[0], of)
        column = GridColumn(objective.NOUNS[of], f"({unit})" if unit else "")
        return Measure(column, places, lambda result: objective.value_of(result, of))

    def figure(key: str) -> Callable[[Result], Decimal | None]:
        return lambda result: getattr(result.verdict, key, None)

    wanted = (
        (priced and name != "cost", value("cost", 2)),
        (weighed, Measure(GridColumn("", "km"), 0, figure("km"))),
        (weighed and name != "co2", value("co2", 0)),
        (dated and name != "freshness", value("freshness", 1)),
        (dated, Measure(GridColumn("expired", "(t)"), 3, figure("expired"))),
    )
    return [
        m for is_wanted, m in wanted if is_wanted and any(m.read(r) is not None for r in results)
    ]
