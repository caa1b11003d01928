"""The runs of an experiment, on PDDL files or on dairies, and the scores that they earn."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import log
from statistics import fmean
from typing import Any, NamedTuple

from dairyplan.report.tables.rows import grouped
from dairyplan.validate.pddl.files import Pddl

FIRST_PLAN, MEMORY = "first_plan_seconds", "peak_memory_mb"


@dataclass(frozen=True)
class RunRow:
    """One configuration on one problem with one seed. A plan that was given has no seed."""

    problem: str
    domain: str
    planner: str
    """The name of its column."""
    figures: Mapping[str, Any] = field(repr=False)
    """The result as JSON."""
    seed: int | None = None
    sign: int = 1
    """-1 if the problem's metric is to be made greatest."""
    time_limit: float | None = None
    configuration: Mapping[str, Any] | None = None
    folder: str | None = None
    reused: bool = False
    pddl: Pddl | None = field(default=None, repr=False)
    load: Callable[[], Any] | None = field(default=None, repr=False, compare=False)

    @cached_property
    def result(self) -> Any:
        """The `PddlResult` or the `Result`, with its plan and its log, if there is one."""
        return self.load and self.load()

    @property
    def valid(self) -> bool:
        return bool(self.figures["valid"])

    @property
    def outcome(self) -> str:
        """`solved`, or how the run failed."""
        if self.valid:
            return "solved"
        had_plan = self.figures["status"] == "error" and self.figures.get("makespan") is not None
        return str(self.figures.get("outcome") or "invalid" * had_plan or self.figures["status"])

    @property
    def final_value(self) -> float | None:
        """The plan's metric, its objective or else its makespan."""
        aim = self.figures.get("objective") or {}
        return _first(self.figures.get("metric"), aim.get("value"), self.figures.get("makespan"))

    @cached_property
    def value(self) -> float | None:
        """Of the planner's own valid plan, before any improvement."""
        raw = self.figures.get("raw") or {}
        return (
            _first(raw.get("value"), raw.get("makespan"), self.final_value) if self.valid else None
        )

    @property
    def gain(self) -> float | None:
        """The share of the raw plan's value that improvement won, if there was any."""
        raw, final = self.value, self.final_value
        if raw is None or final is None or not self.figures.get("raw"):
            return None
        return 0.0 if raw == final else self.sign * (raw - final) / max(abs(raw), abs(final))

    @cached_property
    def history(self) -> list[tuple[float, float]]:
        """The seconds and the value of each valid plan that was better than those before."""
        if self.value is None or self.seed is None:
            return []
        known = [(plan["seconds"], plan["value"]) for plan in self.figures.get("history", ())]
        return known or [((self.figures.get("raw") or self.figures)["seconds"], self.value)]

    @cached_property
    def attributes(self) -> dict[str, float]:
        """What was measured of the run, and what its planner's log says."""
        found = {FIRST_PLAN: self.history[0][0] if self.history else None}
        found |= {MEMORY: self.figures.get(MEMORY), **self.figures.get("attributes", {})}
        return {name: value for name, value in found.items() if value is not None}

    @property
    def agile(self) -> float | None:
        """The agile score of the International Planning Competition of 2018."""
        if self.seed is None or self.time_limit is None:
            return None
        if not self.history or (seconds := self.history[0][0]) > self.time_limit:
            return 0.0
        return 1.0 if seconds <= 1 else 1 - log(seconds) / log(self.time_limit)


def _first(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)


class Standing(NamedTuple):
    """Over all problems; with several seeds, each problem counts by its mean."""

    solved: float
    score: float


@dataclass(frozen=True)
class Runs:
    """By domain, then by problem, then in the order of the columns."""

    rows: Sequence[RunRow]
    reference: Mapping[str, float] = field(default_factory=dict)
    """The best value that is known for a problem from elsewhere."""

    @cached_property
    def problems(self) -> list[str]:
        return list(dict.fromkeys(row.problem for row in self.rows))

    @cached_property
    def domains(self) -> dict[str, list[str]]:
        """The problems of each."""
        groups = grouped(self.rows, lambda row: row.domain)
        return {rows[0].domain: list(dict.fromkeys(r.problem for r in rows)) for rows in groups}

    @cached_property
    def columns(self) -> dict[str, dict[str, list[RunRow]]]:
        """By configuration and problem, a run for each seed."""
        return {
            own[0].planner: {runs[0].problem: runs for runs in grouped(own, lambda r: r.problem)}
            for own in grouped(self.rows, lambda row: row.planner)
        }

    @cached_property
    def best(self) -> dict[str, RunRow]:
        """The best valid plan for each problem that has one."""
        valid = sorted((r for r in self.rows if r.valid), key=lambda r: r.sign * (r.value or 0))
        return {row.problem: row for row in reversed(valid)}

    def quality(self, row: RunRow, value: float) -> float:
        """The best known value over this one, or the other way round if more is better."""
        found = self.best[row.problem].value or 0
        best = min(found, self.reference.get(row.problem, found), key=lambda v: row.sign * v)
        low, high = sorted([value, best], key=abs)
        return 1.0 if low == high else max(0.0, low / high)

    def score(self, row: RunRow) -> float:
        """The competitions' quality score: 1 for the best known plan, 0 for none."""
        return 0.0 if row.value is None else self.quality(row, row.value)

    def total(
        self, planner: str, measure: Callable[[RunRow], float | None], problems: Iterable[str]
    ) -> float | None:
        """The sum over the problems of the mean over the seeds. None if no run has the measure."""
        own = self.columns[planner]
        seeds = ([m for m in map(measure, own.get(p, ())) if m is not None] for p in problems)
        means = [fmean(values) for values in seeds if values]
        return sum(means) if means else None

    @cached_property
    def standings(self) -> dict[str, Standing]:
        """By configuration, the highest score first."""
        measures = (lambda run: run.valid, self.score)
        standings = {
            name: Standing(*(self.total(name, m, self.problems) or 0 for m in measures))
            for name in self.columns
        }
        return dict(sorted(standings.items(), key=lambda item: -item[1].score))
