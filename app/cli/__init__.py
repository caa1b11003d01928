"""The command line. Each command is a thin call of a public function."""

import os
import signal
import sys
import warnings
from typing import Annotated, NoReturn

import typer

from dairyplan import __version__
from dairyplan.cli import compare, instances, pddl, plans, replanning, sweep, tradeoff
from dairyplan.cli.common import FAILED, INTERRUPTED, WRONG_INPUT, print_json, say
from dairyplan.model.errors import InputError, InputWarning

app = typer.Typer(
    help="Plan dairy production, quarantine and transport, and check every plan.",
    epilog="Try: dairyplan solve case-study",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    instances.init,
    instances.check,
    pddl.generate,
    plans.solve,
    plans.validate,
    plans.improve,
    compare.compare,
    sweep.sweep,
    tradeoff.tradeoff,
    replanning.replan,
    replanning.diff,
    pddl.run,
    instances.synth,
    plans.planners,
    instances.schema,
):
    app.command(cls=compare.PlansCommand if command is compare.compare else None)(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"dairyplan {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _interrupt(*_: object) -> NoReturn:
    raise KeyboardInterrupt


def run_command() -> None:
    """Run a command. No traceback reaches the user unless DAIRYPLAN_DEBUG is set."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _interrupt)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    # On a terminal, `validate` would show each twice in a row: its verdict has them too.
    twice = sys.argv[1:2] == ["validate"] and sys.stdout.isatty() and sys.stderr.isatty()
    warnings.simplefilter("ignore" if twice else "default", InputWarning)
    try:
        app(prog_name="dairyplan")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except InputError as error:
        _fail(str(error), WRONG_INPUT, [vars(problem) for problem in error.problems])
    except OSError as error:
        _fail(f"{error.filename or 'error'}: {error.strerror or error}", WRONG_INPUT)
    except Exception as error:
        if os.environ.get("DAIRYPLAN_DEBUG"):
            raise
        hint = "Set DAIRYPLAN_DEBUG=1 to see where, and please report it."
        _fail(f"dairyplan failed: {type(error).__name__}: {error}\n  {hint}", FAILED)


def _fail(message: str, code: int, problems: list[dict[str, object]] | None = None) -> NoReturn:
    say(message)
    if "--json" in sys.argv:
        print_json({"error": message, "problems": problems or []})
    sys.exit(code)
