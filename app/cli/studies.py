"""What `compare` and `sweep` share: their options, progress display and output."""

import os
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dairyplan.cli.common import progress_line, say
from dairyplan.model.errors import InputError, Problem
from dairyplan.model.text import printable

if TYPE_CHECKING:
    from dairyplan.report.tables import Comparison
    from dairyplan.study.runner import Progress


class Format(StrEnum):
    text = "text"
    json = "json"
    csv = "csv"
    markdown = "markdown"
    latex = "latex"


FormatOption = Annotated[
    Format | None, typer.Option("--format", help="How to print the tables.", show_default="text")
]
SeedsOption = Annotated[
    int,
    typer.Option("--seeds", metavar="N", help="Repeat each run with N seeds, from --seed on."),
]
RunsAtOnceOption = Annotated[
    int | None,
    typer.Option("--jobs", metavar="N", help="How many runs at once.", show_default="one a core"),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
]
RetryOption = Annotated[
    bool,
    typer.Option(
        "--retry", help="Repeat stored runs that ended in an error or at a limit, with no plan."
    ),
]
OUT_HELP = "Keep every run and table here. The same command then resumes."


def planner_names(lists: Sequence[str]) -> list[str]:
    names = [name.strip() for text in lists for name in text.split(",")]
    return [name for name in names if name and name.lower() != "none"]


def chosen_format(format: Format | None, as_json: bool) -> Format:
    if as_json and format not in (None, Format.json):
        raise InputError(Problem(f"--json and --format {format} disagree.", "Give one of them."))
    return Format.json if as_json else format or Format.text


@contextmanager
def watching(out: Path | None) -> Iterator[Callable[["Progress"], None]]:
    """A live line on a terminal; in a log, a line for each finished run."""
    last = None
    with progress_line() as show:

        def tell(progress: "Progress") -> None:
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


def present(comparison: "Comparison", format: Format, *written: Path | None) -> None:
    sized = sys.stdout.isatty() or "COLUMNS" in os.environ
    width = shutil.get_terminal_size().columns if sized else None
    print(comparison.render(format, width), end="", flush=True)
    if crashed := sum(row.reused and row.result.status == "error" for row in comparison.rows):
        say(f"Stored runs that ended in an error: {crashed}. Add --retry to make them again.")
    if paths := [str(path) for path in written if path is not None]:
        say(printable(f"Wrote {', '.join(paths)}"))
