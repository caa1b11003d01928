"""Planners on several problems of one domain: coverage and the competitions' quality score."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from statistics import fmean
from typing import Any, NamedTuple

from dairyplan.model.formats import csv_text
from dairyplan.report.tables.formats import EXTENSIONS, render_tables
from dairyplan.report.tables.grid import Cell, Column, Table, rounded
from dairyplan.validate.pddl.files import Pddl
from dairyplan.validate.pddl.result import PddlResult

_CSV = "instance planner seed status makespan metric score steps seconds peak_memory_mb validator"


@dataclass(frozen=True)
class PddlRow:
    """One run, or one given plan, which has no seed. `folder` is where it is stored."""

    problem: str
    pddl: Pddl
    result: PddlResult
    seed: int | None = None
    folder: str | None = None
    reused: bool = False


class Standing(NamedTuple):
    """Over all problems; with several seeds, each problem counts by its mean."""

    solved: float
    score: float


@dataclass(frozen=True)
class PddlComparison:
    rows: Sequence[PddlRow]

    @cached_property
    def best(self) -> dict[str, PddlRow]:
        """The best valid plan for each problem that has one."""
        valid = [row for row in self.rows if row.result.valid]
        valid.sort(key=lambda row: row.pddl.task.sign * row.result.value)
        return {row.problem: row for row in reversed(valid)}

    @property
    def problems(self) -> list[str]:
        return list(dict.fromkeys(row.problem for row in self.rows))

    def score(self, row: PddlRow) -> float:
        """The best value over this one's, or the other way round: 1 for the best, 0 for no plan."""
        if not row.result.valid:
            return 0.0
        low, high = sorted([row.result.value, self.best[row.problem].result.value], key=abs)
        return 1.0 if low == high else max(0.0, low / high)

    @cached_property
    def standings(self) -> dict[str, Standing]:
        """By planner, the highest score first."""
        runs: dict[str, dict[str, list[PddlRow]]] = defaultdict(lambda: defaultdict(list))
        for row in self.rows:
            runs[row.result.planner][row.problem].append(row)
        standings = {
            planner: Standing(
                sum(fmean(row.result.valid for row in rows) for rows in own.values()),
                sum(fmean(map(self.score, rows)) for rows in own.values()),
            )
            for planner, own in runs.items()
        }
        return dict(sorted(standings.items(), key=lambda item: -item[1].score))

    def to_json(self) -> list[dict[str, Any]]:
        total = len(self.problems)
        return [
            {
                "instance": row.problem,
                "seed": row.seed,
                **row.result.to_json(),
                "score": round(self.score(row), 6),
                "coverage": round(self.standings[row.result.planner].solved / total, 6),
                "total_score": round(self.standings[row.result.planner].score, 6),
                "folder": row.folder,
            }
            for row in self.rows
        ]

    def tables(self) -> list[Table]:
        total = len(self.problems)
        summary = Table(
            f"{self.rows[0].pddl.name('domain')}: coverage and quality",
            [Column("", "planner", False), *_columns("solved", "of", "coverage %", "score")],
            [
                [name, _cell(solved, 2), total, _cell(100 * solved / total, 0), _cell(score, 2)]
                for name, (solved, score) in self.standings.items()
            ],
            notes=[
                "A plan scores the best value found here for its problem over its own: 1 at best, "
                "0 for no plan. The value is the problem's metric or, with none, the makespan."
            ],
        )
        seeded = len({row.seed for row in self.rows} - {None}) > 1
        words = _columns("problem", "planner", *["seed"] * seeded, "status", numeric=False)
        figures = _columns("makespan", "metric", "score", "steps", "seconds")
        runs = Table(
            "Each run",
            [*words, *figures, Column("", "rewritten", False)],
            [self._cells(row, seeded) for row in self.rows],
            keys=2 + seeded,
            notes=list(dict.fromkeys(filter(None, map(_reason, self.rows)))),
        )
        return [summary, runs]

    def _cells(self, row: PddlRow, seeded: bool) -> list[Cell]:
        result = row.result
        return [
            row.problem,
            result.planner,
            *[row.seed] * seeded,
            "invalid" if result.validator and not result.valid else result.status,
            rounded(result.makespan, 3),
            _cell(result.metric, 3),
            _cell(self.score(row), 2),
            len(result.actions) if result.validator else None,
            None if row.seed is None else _cell(result.seconds, 1),
            ", ".join(result.rewrites) or None,
        ]

    def render(self, format: str = "text", width: int | None = None) -> str:
        """The tables as `text` (at most `width` columns), `json`, `csv`, `markdown` or `latex`."""
        if format == "json":
            return json.dumps(self.to_json(), indent=2) + "\n"
        if format == "csv":
            keys = _CSV.split()
            rows = ([*map(row.get, keys), "; ".join(row["rewrites"])] for row in self.to_json())
            return csv_text.dump([[*keys, "rewrites"], *rows])
        return render_tables(self.tables(), format, width)

    def files(self) -> dict[str, str]:
        return {f"results.{ending}": self.render(name) for name, ending in EXTENSIONS.items()}


def _reason(row: PddlRow) -> str:
    result = row.result
    if result.valid or result.status == "timeout":
        return ""
    who = "" if result.status == "infeasible" else f", {result.planner}"
    return f"{row.problem}{who}: {' '.join(result.message.split())}"


def _columns(*headings: str, numeric: bool = True) -> list[Column]:
    return [Column("", heading, numeric) for heading in headings]


def _cell(number: float | None, places: int) -> Decimal | None:
    return None if number is None else rounded(Decimal(f"{number:.12g}"), places)
