"""What the commands share: options, exit codes, output and the progress line."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.text import printable

if TYPE_CHECKING:
    from dairyplan.planners.runner import Progress

OK, FAILED, WRONG_INPUT, INTERRUPTED = 0, 1, 2, 130

_QUIET_SECONDS = 0.7


def _use_config(path: Path | None) -> None:
    if path is not None:
        os.environ["DAIRYPLAN_CONFIG"] = str(path)


InstanceArgument = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE",
        help="A file, a folder of CSV tables, or a bundled example such as case-study or small.",
        show_default=False,
    ),
]
PlanArgument = Annotated[
    str,
    typer.Argument(
        metavar="PLAN", help="A plan file, or - for standard input.", show_default=False
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]
ReportOption = Annotated[
    Path | None, typer.Option("--report", metavar="FILE.html", help="Write a page with charts.")
]
ChartsOption = Annotated[
    Path | None, typer.Option("--charts", metavar="DIR", help="Save the charts as SVG files.")
]
TimeLimitOption = Annotated[
    float,
    typer.Option("--time-limit", metavar="SECONDS", help="Wall clock for one planner's whole run."),
]
MemoryLimitOption = Annotated[
    int | None,
    typer.Option(
        "--memory-limit",
        metavar="MB",
        help="Memory for one planner and all that it starts.",
        show_default="half of the machine's, at most 8192",
    ),
]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", help="Seed for random choices.")]
JobsOption = Annotated[
    int | None,
    typer.Option("--jobs", metavar="N", help="How many cores to keep busy.", show_default="all"),
]
ObjectiveOption = Annotated[
    str | None,
    typer.Option(
        "--objective",
        metavar="NAME",
        help="What to make least: makespan, cost, co2 or freshness.",
        show_default="the instance's, else makespan",
    ),
]
WithinOption = Annotated[
    int | None,
    typer.Option(
        "--within",
        metavar="DAYS",
        help="The deadline for cost, co2 and freshness: the most that the makespan may be.",
        show_default="the horizon, else the last due time or the least makespan",
    ),
]
EncodingOption = Annotated[
    str | None,
    typer.Option(
        "--encoding",
        metavar="numeric|lots",
        help="Which PDDL a PDDL planner gets. A study also takes both.",
        show_default="what suits it",
    ),
]
EpsilonOption = Annotated[
    float | None,
    typer.Option(
        "--epsilon",
        metavar="E",
        help="For PDDL: the least gap between steps that depend on each other.",
        show_default="any gap",
    ),
]
RawOption = Annotated[
    bool, typer.Option("--raw", help="Keep the planner's own plan; do not improve it.")
]
SettingsOption = Annotated[
    list[str] | None,
    typer.Option("--option", metavar="KEY=VALUE", help="A planner's own setting. Repeatable."),
]
ConfigOption = Annotated[
    Path | None,
    typer.Option(
        "--config",
        metavar="FILE.toml",
        help="A file that defines planners of your own.",
        callback=_use_config,
    ),
]


def parse_settings(pairs: Sequence[str] | None) -> dict[str, str]:
    """The mapping that repeated `--option KEY=VALUE` flags spell."""
    settings = {}
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not (key and equals):
            fix = "Write it as KEY=VALUE, such as population=100."
            raise InputError(Problem(f"{pair!r} is not a setting.", fix, place="--option"))
        settings[key.strip()] = value.strip()
    return settings


def print_json(value: object) -> None:
    """Print one JSON value, indented on a terminal."""
    print(json.dumps(value, indent=2 if sys.stdout.isatty() else None, allow_nan=False))


def show(text: str) -> None:
    """Print a result. Control characters in users' text and planners' logs are made visible."""
    print("\n".join(map(printable, text.split("\n"))))


def say(text: str) -> None:
    """Tell the user something that is no part of the result. Work goes on if nobody listens."""
    try:
        print("\n".join(map(printable, text.split("\n"))), file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def check_outputs(outputs: Sequence[Path | None], inputs: Sequence[str | Path]) -> None:
    """Refuse, before any work is done, an output that is also an input or another output."""
    from dairyplan.model.overwriting import refuse_overwrite

    wanted = [output for output in outputs if output is not None]
    for output in wanted:
        refuse_overwrite(output, *inputs)
    if len({output.resolve() for output in wanted}) < len(wanted):
        raise InputError(Problem("two outputs have the same name.", "Give each its own file."))


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows its text beside a spinner: on a terminal, for long runs only."""
    started = time.monotonic()
    with ExitStack() as stack:
        status = None

        def show(text: str) -> None:
            nonlocal status
            if not sys.stderr.isatty() or time.monotonic() - started < _QUIET_SECONDS:
                return
            from rich.console import Console
            from rich.text import Text

            if status is None:
                status = stack.enter_context(Console(stderr=True).status(Text(text)))
            status.update(Text(text))

        yield show


@contextmanager
def run_progress(time_limit: float) -> Iterator[Callable[["Progress"], None]]:
    """A progress line with a run's plan and bound, as they move."""
    started = time.monotonic()
    with progress_line() as display:
        yield lambda now: display(f"{now}, {time.monotonic() - started:.0f} of {time_limit:g} s")
