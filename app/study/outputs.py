"""The files that a study leaves: checked before any run, written after the last."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.files import StrPath, write_atomic
from dairyplan.model.overwriting import refuse_overwrite
from dairyplan.report.tables import Comparison
from dairyplan.report.tables.formats import TABLE_FILES
from dairyplan.report.tables.suite import SuiteComparison
from dairyplan.study.store import RunStore
from dairyplan.study.task import label
from dairyplan.validate.result import Result

SWEEP_CHART, PLOTS = "sweep.svg", "plots"


@dataclass(frozen=True)
class Outputs:
    out: StrPath | None
    report: StrPath | None
    charts: StrPath | None

    def check(self, inputs: Sequence[StrPath]) -> None:
        """Refuse now what would otherwise fail after hours of runs."""
        files = [Path(self.out) / n for n in (*TABLE_FILES, SWEEP_CHART)] if self.out else []
        for file in [*files, Path(self.report)] if self.report else files:
            refuse_overwrite(file, *inputs)
            if file.is_dir():
                raise InputError(Problem("this is a folder.", "Choose another name.", str(file)))
        for folder in (self.out, self.charts, self.report and Path(self.report).parent):
            if folder:
                _require_folder(Path(folder))

    def store(self) -> RunStore | None:
        with writing():
            return RunStore(Path(self.out)) if self.out else None

    def write(self, comparison: Comparison, more: Mapping[str, str | bytes]) -> None:
        if self.out:
            for name, content in {**comparison.files(), **more}.items():
                write_atomic(Path(self.out) / name, content)
        if self.report:
            from dairyplan.report.page.write import write_comparison

            write_comparison(self.report, comparison)
        if self.charts:
            from dairyplan.report.charts.files import write_charts

            write_charts(self.charts, _best(comparison), published=comparison.published)

    def write_experiment(self, comparison: SuiteComparison) -> None:
        if self.out:
            for name, text in comparison.files().items():
                write_atomic(Path(self.out) / name, text)
        plots = self.charts or (self.out and Path(self.out) / PLOTS)
        if not (self.report or plots):
            return
        from dairyplan.report.page import experiment

        if self.report:
            experiment.write_experiment_page(self.report, comparison)
        if plots:
            experiment.write_plots(plots, comparison)
        if self.charts and comparison.with_plans:
            experiment.write_best_plans(self.charts, comparison)


@contextmanager
def writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fix = "Mend that and run the same command: stored runs are not repeated."
        place = str(error.filename or "")
        raise InputError(Problem(f"cannot write: {error.strerror}.", fix, place)) from None


def _require_folder(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not existing.is_dir():
        fix = "Choose a folder, or a name that is not taken."
        raise InputError(Problem("this is a file, not a folder.", fix, str(existing)))
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(Problem("this folder is read-only.", "Choose another.", str(existing)))


def _best(comparison: Comparison) -> list[Result]:
    """Each planner's best seed. Points of a sweep are instances of their own on a page."""
    results = []
    for row in (group.best for group in comparison.repeats()):
        instance = row.result.instance
        if row.varied:
            instance = replace(instance, name=label(instance.name, row.varied))
        results.append(replace(row.result, instance=instance))
    return results
