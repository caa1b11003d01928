"""The tables of an experiment: by configuration, by domain and by run."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, partial
from statistics import fmean, geometric_mean
from typing import Any

from dairyplan.model.formats import csv_text
from dairyplan.report.tables.formats import Tabled
from dairyplan.report.tables.grid import Cell, GridColumn, GridTable, rounded
from dairyplan.report.tables.rows import grouped
from dairyplan.report.tables.runs import FIRST_PLAN, MEMORY, RunRow, Runs
from dairyplan.report.wording import count

_CSV = (
    "instance planner seed status makespan metric score steps seconds peak_memory_mb validator "
    "rewrites domain outcome value agile_score first_plan_seconds spaced message folder "
    "improved_value"
)
_HEADINGS = {FIRST_PLAN: "first plan (s)", MEMORY: "peak (MB)", "states": "states evaluated"}
_LEAST = {FIRST_PLAN: 0.01}
"""A geometric mean can take no 0. Other attributes count as at least 1 if one of them is 0."""
_MOST_REASONS = 20
_SCORES = (
    "Score: the sum over the problems of the best known value over the plan's own, or 0 for no "
    "plan. The value is the problem's metric or, with none, the makespan. Agile: 1 for a first "
    "plan within 1 s, falling with the logarithm of the time to 0 at the limit."
)
_GAIN = "Gain: the mean share of a raw plan's value that improvement won. No score counts it."
_DAIRIES = (
    "A dairy's value is its objective before improvement, and its time is that of that plan. "
    "There a PDDL planner has the strategy's help."
)


@dataclass(frozen=True)
class SuiteComparison(Runs, Tabled):
    """What `compare_suite` and `compare_pddl` return."""

    with_plans: bool = False
    """Whether the JSON has each plan's steps."""

    def to_json(self) -> list[dict[str, Any]]:
        """An object for each run."""
        return self._records

    @cached_property
    def _records(self) -> list[dict[str, Any]]:
        total, left_out = len(self.problems), () if self.with_plans else ("timeline",)
        return [
            {
                **{key: value for key, value in row.figures.items() if key not in left_out},
                "instance": row.problem,
                "domain": row.domain,
                "planner": row.planner,
                "configuration": row.configuration,
                "seed": row.seed,
                "outcome": row.outcome,
                "value": row.value,
                "improved_value": row.final_value if row.gain is not None else None,
                "reference": self.reference.get(row.problem),
                "score": round(self.score(row), 6),
                "agile_score": row.agile and round(row.agile, 6),
                FIRST_PLAN: row.attributes.get(FIRST_PLAN),
                "coverage": round(self.standings[row.planner].solved / total, 6),
                "total_score": round(self.standings[row.planner].score, 6),
                "folder": row.folder,
            }
            for row in self.rows
        ]

    def to_csv(self) -> str:
        """A line for each run."""
        keys, more = _CSV.split(), [name for name in self._attributes if name not in _CSV.split()]
        lines = []
        for row, record in zip(self.rows, self._records, strict=True):
            texts = {"rewrites": "; ".join(record.get("rewrites", ())), "message": _said(row)}
            lines.append([*map((record | texts).get, keys), *map(row.attributes.get, more)])
        return csv_text.dump([[*keys, *more], *lines])

    @cached_property
    def _attributes(self) -> list[str]:
        names = dict.fromkeys(name for row in self.rows for name in row.attributes)
        return sorted(names, key=lambda name: [*_HEADINGS, name].index(name))

    @cached_property
    def overview(self) -> list[GridTable]:
        """All tables but those of each run."""
        tables = [self._summary()]
        if len(self.domains) > 1:
            tables.append(self._sums("Coverage", lambda run: run.valid))
            tables.append(self._sums("Quality score", self.score))
            tables.append(self._sums("Agile score", lambda run: run.agile))
        tables += map(self._means, self._attributes)
        return [*tables, self._outcomes()]

    @cached_property
    def details(self) -> list[GridTable]:
        """For each domain, a table of its runs."""
        seeded = len({row.seed for row in self.rows} - {None}) > 1
        return [self._each_run(rows, seeded) for rows in grouped(self.rows, lambda r: r.domain)]

    def tables(self) -> list[GridTable]:
        return [*self.overview, *self.details]

    def _summary(self) -> GridTable:
        total = len(self.problems)
        rows: list[list[Cell]] = [
            [
                *(name, _cell(solved, 2), total, _cell(100 * solved / total, 0), _cell(score, 2)),
                _cell(self.total(name, lambda run: run.agile, self.problems), 2),
            ]
            for name, (solved, score) in self.standings.items()
        ]
        beaten = [
            problem
            for problem, row in self.best.items()
            if problem in self.reference
            and row.sign * (self.reference[problem] - (row.value or 0)) > 1e-6
        ]
        notes = [_SCORES, *[_DAIRIES] * any("objective" in row.figures for row in self.rows)]
        headings = ["solved", "of", "coverage %", "score", "agile"]
        if any(row.gain is not None for row in self.rows):
            headings.append("gain %")
            notes.append(_GAIN)
            for line, name in zip(rows, self.standings, strict=True):
                gains = [run.gain for run in _all(self.columns[name]) if run.gain is not None]
                line.append(_cell(round(100 * fmean(gains), 1), 1) if gains else None)
        if self.reference:
            known = f"Reference values are given for {count(len(self.reference), 'problem')}."
            notes.append(known + f" A plan here beats {len(beaten)} of them." * bool(beaten))
        for name, own in self.columns.items():
            given = next(iter(own.values()))[0].configuration
            if given and given["planner"] != name:
                options = " ".join(f"{key}={value}" for key, value in given["options"].items())
                notes.append(f"{name} is {given['planner']}{options and ' with '}{options}.")
        title = next(iter(self.domains)) if len(self.domains) == 1 else "All domains"
        columns = _columns(["planner"], headings)
        return GridTable(f"{title}: coverage and quality", columns, rows, notes=notes)

    def _by_domain(
        self,
        title: str,
        problems: Sequence[str],
        cell: Callable[[str, Sequence[str]], Cell],
        planners: Sequence[str],
        last: str,
    ) -> GridTable:
        chosen = set(problems)
        groups = [(name, [p for p in own if p in chosen]) for name, own in self.domains.items()]
        groups += [(last, list(problems))] * (len(groups) > 1)
        rows: list[list[Cell]] = [
            [name, len(own), *(cell(planner, own) for planner in planners)] for name, own in groups
        ]
        return GridTable(title, _columns(["domain"], ["problems", *planners]), rows, keys=2)

    def _sums(self, title: str, measure: Callable[[RunRow], float | None]) -> GridTable:
        def cell(planner: str, problems: Sequence[str]) -> Cell:
            return _cell(self.total(planner, measure, problems), 2)

        return self._by_domain(title, self.problems, cell, list(self.columns), "total")

    def _means(self, attribute: str) -> GridTable:
        """A mean over different problems would flatter a planner that solves only easy ones."""

        def has_it(runs: Sequence[RunRow]) -> bool:
            return all(run.valid and attribute in run.attributes for run in runs)

        planners = [name for name, own in self.columns.items() if any(map(has_it, own.values()))]
        common = [
            problem
            for problem in self.problems
            if all(
                problem in self.columns[p] and has_it(self.columns[p][problem]) for p in planners
            )
        ]

        def cell(planner: str, problems: Sequence[str]) -> Cell:
            values = [r.attributes[attribute] for p in problems for r in self.columns[planner][p]]
            positive = [value if value > 0 else _LEAST.get(attribute, 1) for value in values]
            return _measured(attribute, geometric_mean(positive) if positive else None)

        heading = _HEADINGS.get(attribute, attribute)
        title = f"{heading[0].upper()}{heading[1:]}: geometric mean where every column has a plan"
        return self._by_domain(title, common * bool(planners), cell, planners, "all")

    def _outcomes(self) -> GridTable:
        counts = Counter((row.outcome, row.planner) for row in self.rows)
        outcomes = sorted(
            {o for o, _ in counts}, key=lambda outcome: (outcome != "solved", outcome)
        )
        rows: list[list[Cell]] = [[o, *(counts[o, p] for p in self.columns)] for o in outcomes]
        if any(spaced := [sum(map(_is_spaced, _all(own))) for own in self.columns.values()]):
            rows.append(["solved only after repair", *spaced])
        return GridTable("How the runs ended", _columns(["outcome"], list(self.columns)), rows)

    def _each_run(self, rows: Sequence[RunRow], seeded: bool) -> GridTable:
        prefix = f"{rows[0].domain}/"
        figures: dict[str, Callable[[RunRow], Cell]] = {
            "makespan": lambda row: _cell(row.figures.get("makespan"), 3),
            "metric": lambda row: _cell(row.figures.get("metric"), 3),
            "raw value": lambda row: _cell(row.value, 3) if "raw" in row.figures else None,
            "improved": lambda row: _cell(row.final_value, 3) if row.figures.get("raw") else None,
            "reference": lambda row: _cell(self.reference.get(row.problem), 3),
            "score": lambda row: _cell(self.score(row), 2),
            "steps": lambda row: row.figures.get("steps") if row.figures.get("makespan") else None,
            "seconds": lambda row: None if row.seed is None else _cell(row.figures["seconds"], 1),
            **{_HEADINGS.get(name, name): partial(_attribute, name) for name in self._attributes},
            "rewritten": lambda row: ", ".join(row.figures.get("rewrites", ())) or None,
        }
        cells = {heading: list(map(figure, rows)) for heading, figure in figures.items()}
        cells = {h: column for h, column in cells.items() if any(c is not None for c in column)}
        names = [
            [row.problem.removeprefix(prefix), row.planner, *[row.seed] * seeded, _status(row)]
            for row in rows
        ]
        columns = _columns(["problem", "planner", *["seed"] * seeded, "status"], [])
        columns += (GridColumn("", heading, heading != "rewritten") for heading in cells)
        reasons = list(dict.fromkeys(r.removeprefix(prefix) for r in map(_reason, rows) if r))
        if len(reasons) > _MOST_REASONS:
            reasons[_MOST_REASONS:] = ["The CSV and the JSON have the other reasons."]
        if any(map(_is_spaced, rows)):
            reasons.append("Repaired: as printed the plan is invalid; its start times were mended.")
        lines = [[*name, *rest] for name, *rest in zip(names, *cells.values(), strict=True)]
        return GridTable(f"{rows[0].domain}: each run", columns, lines, 2 + seeded, reasons)


def _all(own: dict[str, list[RunRow]]) -> list[RunRow]:
    return [run for runs in own.values() for run in runs]


def _is_spaced(row: RunRow) -> bool:
    return bool(row.figures.get("spaced") or (row.figures.get("raw") or {}).get("repaired"))


def _status(row: RunRow) -> str:
    return row.outcome + ", repaired" * _is_spaced(row)


def _said(row: RunRow) -> str:
    faults = (violation["message"] for violation in row.figures.get("violations", ()))
    return " ".join((row.figures["message"] or next(faults, "")).split())


def _reason(row: RunRow) -> str:
    if row.valid or row.outcome == "timeout":
        return ""
    who = "" if row.outcome in ("infeasible", "unreadable") else f", {row.planner}"
    return f"{row.problem}{who}: {_said(row)}"


def _columns(words: Sequence[str], figures: Sequence[str]) -> list[GridColumn]:
    return [
        *(GridColumn("", word, False) for word in words),
        *(GridColumn("", word) for word in figures),
    ]


def _attribute(name: str, row: RunRow) -> Cell:
    return _measured(name, row.attributes.get(name))


def _measured(name: str, value: float | None) -> Cell:
    return _cell(value, 0 if name in (MEMORY, "states") else 2)


def _cell(number: float | None, places: int) -> Decimal | None:
    return None if number is None else rounded(Decimal(f"{number:.12g}"), places)
