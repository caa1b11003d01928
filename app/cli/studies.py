"""What `compare` and `sweep` share: their options, progress display and output."""

import os
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dairyplan.cli import common
from dairyplan.cli.common import progress_line, say
from dairyplan.model.errors import InputError, Problem
from dairyplan.model.text import printable

if TYPE_CHECKING:
    from dairyplan.study.runner import StudyProgress


class Format(StrEnum):
    text = "text"
    json = "json"
    csv = "csv"
    markdown = "markdown"
    latex = "latex"


OUT_HELP = "Keep every run and table here. The same command then resumes."


@dataclass(frozen=True)
class SharedOptions:
    format: Annotated[
        Format | None,
        typer.Option("--format", help="How to print the tables.", show_default="text"),
    ] = None
    as_json: common.JsonOption = False
    report: common.ReportOption = None
    charts: common.ChartsOption = None
    objective: common.ObjectiveOption = None
    within: common.WithinOption = None
    encoding: common.EncodingOption = None
    seeds: Annotated[
        int,
        typer.Option("--seeds", metavar="N", help="Repeat each run with N seeds, from --seed on."),
    ] = 1
    seed: common.SeedOption = 0
    time_limit: common.TimeLimitOption = 60
    memory_limit: common.MemoryLimitOption = None
    raw: common.RawOption = False
    option: common.SettingsOption = None
    jobs: Annotated[
        int | None,
        typer.Option(
            "--jobs", metavar="N", help="How many runs at once.", show_default="one a core"
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        typer.Option(
            "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."
        ),
    ] = None
    retry: Annotated[
        bool,
        typer.Option(
            "--retry", help="Repeat stored runs that ended in an error or at a limit, with no plan."
        ),
    ] = False
    config: common.ConfigOption = None

    def run_flags(self) -> dict[str, object]:
        """The flags that were given and that only matter to a run."""
        shown, usual = ("format", "as_json", "report", "charts"), vars(SharedOptions())
        given = (name for name, value in vars(self).items() if value not in (usual[name], []))
        return {f"--{name.replace('_', '-')}": True for name in given if name not in shown}

    def run(self, study: Callable[..., Any], out: Path | None, *written: Path) -> Any:
        """Make the study with these options, and print its tables."""
        format = _chosen_format(self.format, self.as_json)
        own = ("format", "as_json", "option", "config")
        passed = {name: value for name, value in vars(self).items() if name not in own}
        options = common.parse_settings(self.option)
        with _watching(out) as progress:
            comparison = study(out=out, options=options, progress=progress, **passed)
        _present(comparison, format, out, *written, self.report, self.charts)
        return comparison


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `SharedOptions` in place of a command's first parameter."""
    shared = signature(SharedOptions).parameters
    _, *own = signature(command).parameters.values()

    @wraps(command)
    def spread(**arguments: Any) -> None:
        command(SharedOptions(**{name: arguments.pop(name) for name in shared}), **arguments)

    parameters = [*own, *shared.values()]
    spread.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread


def planner_names(lists: Sequence[str]) -> list[str]:
    """The lists of `--planners`, without `none`."""
    kept = ([n for n in text.split(",") if n.strip().lower() not in ("", "none")] for text in lists)
    return [",".join(names) for names in kept if names]


def _chosen_format(format: Format | None, as_json: bool) -> Format:
    if as_json and format not in (None, Format.json):
        raise InputError(Problem(f"--json and --format {format} disagree.", "Give one of them."))
    return Format.json if as_json else format or Format.text


@contextmanager
def _watching(out: Path | None) -> Iterator[Callable[["StudyProgress"], None]]:
    """A live line on a terminal; in a log, a line for each finished run."""
    last = None
    with progress_line() as show:

        def tell(progress: "StudyProgress") -> None:
            nonlocal last
            if last is None and progress.reused:
                say(f"{progress.reused} of {progress.total} runs are already stored.")
            last = progress
            count = f"[{progress.done}/{progress.total}]"
            if progress.finished and not sys.stderr.isatty():
                say(printable(f"{count} {progress.finished}"))
            show(printable(f"{count} {'; '.join(progress.running)}"))

        try:
            yield tell
        except KeyboardInterrupt:
            if out is not None and last is not None:
                say(f"{last.done} of {last.total} runs are stored. The same command resumes.")
            raise


def _present(comparison: Any, format: Format, *written: Path | None) -> None:
    sized = sys.stdout.isatty() or "COLUMNS" in os.environ
    width = shutil.get_terminal_size().columns if sized else None
    print(comparison.render(format, width), end="", flush=True)
    stored = (row for row in comparison.rows if row.reused)
    statuses = (r.figures["status"] if hasattr(r, "figures") else r.result.status for r in stored)
    if crashed := sum(status == "error" for status in statuses):
        say(f"Stored runs that ended in an error: {crashed}. Add --retry to make them again.")
    if paths := [str(path) for path in written if path is not None]:
        say(printable(f"Wrote {', '.join(paths)}"))
