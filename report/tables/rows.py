"""The rows of a comparison or a sweep: our runs, plan files and published figures."""

import statistics
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, TypeVar

from dairyplan.model.instance import fold
from dairyplan.model.quantity import json_number
from dairyplan.report.objective import objective_of, rank, raw_value_of, value_of
from dairyplan.validate.result import Result

_T = TypeVar("_T")


@dataclass(frozen=True)
class Published:
    """A figure from the literature. `last_day` counts days from 1, as papers do."""

    instance: str
    method: str
    last_day: int
    source: str = ""

    @property
    def makespan(self) -> int:
        return self.last_day - 1


@dataclass(frozen=True)
class Row:
    """One run of a planner, or one plan file."""

    result: Result
    seed: int | None = None
    """None for a plan file."""
    improved: bool = False
    """Whether improvement was applied, so that the result is not the planner's alone."""
    varied: Mapping[str, str] = field(default_factory=dict)
    """In a sweep, each key's value at this point, as the user wrote it."""
    values: Mapping[str, Mapping[str, Decimal | str | None]] = field(default_factory=dict)
    """For each key of `varied`, what it came to at each place in the instance."""
    folder: str | None = None
    """Where the run is stored, relative to the output folder."""
    reused: bool = False
    """Whether the run was read from the store rather than made now."""

    @property
    def case(self) -> tuple[str, ...]:
        """Equal for rows that answer the same problem."""
        return (self.result.instance.name, *self.varied.values())

    @property
    def raw_makespan(self) -> int | None:
        return self.result.makespan if self.result.raw is None else self.result.raw.makespan

    @property
    def raw_leftover(self) -> Decimal | None:
        if self.result.raw is not None:
            return self.result.raw.leftover
        return None if self.result.verdict is None else self.result.verdict.leftover

    @property
    def improved_makespan(self) -> int | None:
        return self.result.makespan if self.improved else None

    @property
    def standing(self) -> str:
        """The status, but `invalid` for a plan that is, and with any help that made it optimal."""
        result = self.result
        if not result.valid:
            had_plan = result.verdict is not None or "returned an invalid plan" in result.message
            return "invalid" if had_plan else result.status
        marks = ", repaired" if result.raw is not None and result.raw.repaired else ""
        name, alone = objective_of(result), result.alone
        if result.status != "optimal":
            return result.status + marks
        if raw_value_of(result, name) != (value := value_of(result, name)):
            return f"optimal once improved{marks}"
        own = alone and (alone.makespan if name == "makespan" else alone.value)
        is_helped = own != value if alone else result.encoding and "whole" not in result.strategy
        return ("optimal with the strategy" if is_helped else "optimal") + marks

    def outcome(self, key: str) -> Decimal | None:
        """The number that a varied key came to, if it names one place."""
        values = list(self.values.get(key, {}).values())
        return values[0] if len(values) == 1 and isinstance(values[0], Decimal) else None

    def to_json(self) -> dict[str, Any]:
        found = {**self.result.to_json(), "seed": self.seed, "outcome": self.standing}
        if self.varied:
            found["varied"] = dict(self.varied)
            found["values"] = {
                place: json_number(value) if isinstance(value, Decimal) else value
                for places in self.values.values()
                for place, value in places.items()
            }
        return {**found, "folder": self.folder, "reused": self.reused}


@dataclass(frozen=True)
class Repeats:
    """One planner's runs on one problem, a seed each.

    A run without a valid plan counts as the worst, so failures cannot flatter a median.
    """

    rows: Sequence[Row]

    @property
    def best(self) -> Row:
        name = objective_of(*(row.result for row in self.rows))
        return min(
            self.rows, key=lambda row: (rank(row.result, name), raw_value_of(row.result, name) or 0)
        )

    @property
    def valid(self) -> int:
        return sum(row.result.valid for row in self.rows)

    def spread(
        self, figure: Callable[[Row], int | Decimal | None]
    ) -> tuple[Decimal | None, Decimal | None]:
        """The least and the median value of a figure."""
        found = (figure(row) if row.result.valid else None for row in self.rows)
        values = [Decimal("Infinity" if value is None else value) for value in found]
        least, median = min(values), statistics.median(values)
        return (least if least.is_finite() else None, median if median.is_finite() else None)

    def figures(self) -> dict[str, Decimal | None]:
        found: dict[str, Decimal | None] = {
            "runs": Decimal(len(self.rows)),
            "valid_runs": Decimal(self.valid),
        }
        for name, figure in _SPREADS.items():
            found[f"best_{name}"], found[f"median_{name}"] = self.spread(figure)
        seconds = statistics.median(row.result.seconds for row in self.rows)
        found["median_seconds"] = Decimal(f"{seconds:.3f}")
        if (objective := objective_of(*(row.result for row in self.rows))) != "makespan":
            spread = self.spread(lambda row: value_of(row.result, objective))
            found["best_value"], found["median_value"] = spread
        return found


_SPREADS: dict[str, Callable[[Row], int | Decimal | None]] = {
    "raw_makespan": lambda row: row.raw_makespan,
    "makespan": lambda row: row.result.makespan,
    "leftover": lambda row: None if row.result.verdict is None else row.result.verdict.leftover,
}


@dataclass(frozen=True)
class Rows:
    """In the order asked for, not of finishing."""

    rows: tuple[Row, ...]
    published: tuple[Published, ...] = ()

    @property
    def results(self) -> list[Result]:
        return [row.result for row in self.rows]

    @property
    def has_repeats(self) -> bool:
        return len({row.seed for row in self.rows} - {None}) > 1

    def repeats(self) -> list[Repeats]:
        """The rows, grouped by problem and planner."""
        groups = grouped(self.rows, lambda row: (row.case, row.result.planner, row.seed is None))
        return [Repeats(rows) for rows in groups]

    def cases(self) -> "list[Rows]":
        """The rows of each problem, with the figures published for it."""
        cases = []
        for rows in grouped(self.rows, lambda row: row.case):
            name = fold(rows[0].result.instance.name)
            cases.append(
                Rows(tuple(rows), tuple(p for p in self.published if fold(p.instance) == name))
            )
        return cases

    def named(self) -> list[tuple[str, Result]]:
        """Each planner's best run, and each plan file."""
        found = []
        for group in self.repeats():
            best = group.best
            if best.seed is None:
                found += [(row.result.planner, row.result) for row in group.rows]
            else:
                suffix = f" (best of {len(group.rows)})" if len(group.rows) > 1 else ""
                found.append((best.result.planner + suffix, best.result))
        return found

    def to_json(self) -> list[dict[str, Any]]:
        """An object for each row. Published figures are not results of ours, and are left out."""
        found, has_repeats = [], self.has_repeats
        for group in self.repeats():
            figures = {k: None if v is None else json_number(v) for k, v in group.figures().items()}
            for row in group.rows:
                extra = {"seeds": figures} if has_repeats and row.seed is not None else {}
                found.append({**row.to_json(), **extra})
        return found


def rows_of(results: Sequence[Result]) -> tuple[Row, ...]:
    """A bare result names no seed, so a planner's runs are numbered as they come."""
    runs: Counter[tuple[str, str]] = Counter()
    rows = []
    for result in results:
        key = result.instance.name, result.planner
        is_file = result.raw is None and result.plan is not None
        improved = result.raw is not None and result.raw.plan != result.plan
        rows.append(Row(result, None if is_file else runs[key], improved))
        runs[key] += not is_file
    return tuple(rows)


def grouped(items: Iterable[_T], key: Callable[[_T], Hashable]) -> list[list[_T]]:
    """Items with equal keys together, in order of first appearance."""
    groups: dict[Hashable, list[_T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())
