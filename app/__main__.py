"""The entry point of the `dairyplan` command."""

import gc
import sys
from contextlib import suppress


def main() -> None:
    """Run the command line."""
    # Most of a short command's time goes on imports, which make many objects and no garbage.
    gc.set_threshold(100_000, 50, 50)
    if sys.argv[1:2] == ["solve"]:
        from dairyplan.planners.process.worker import warm_up

        with suppress(OSError):  # The command reports it when it starts a child of its own.
            modules = ("planners.supervised", "planners.exact.planner", "validate.check")
            warm_up(*(f"dairyplan.{module}" for module in modules))
    from dairyplan.cli import run_command

    try:
        run_command()
    finally:
        # This speeds the exit, but Kairos's bindings would then report their objects as leaks.
        if "kairos" not in sys.modules:
            gc.freeze()


if __name__ == "__main__":
    main()
