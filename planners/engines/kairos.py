"""Kairos, in a child process."""

import traceback
from dataclasses import replace
from pathlib import Path

from dairyplan.planners.engines.features import AS_WRITTEN, Abilities, Rewrite, Try
from dairyplan.planners.engines.protocol import Attempt, EngineAnswer, ask_child
from dairyplan.planners.process.child import Finished, Forked, Limits, Watch, finish
from dairyplan.planners.process.fork_server import ForkServer

SERVER = ForkServer("dairyplan.planners.engines.kairos_child")
_BLIND_SPOTS = (Rewrite.ROUNDING, Rewrite.SHIFTS, Rewrite.OVERLAP)
"""Its search can end with no plan for want of one of these."""
_SETTINGS = (
    *("engine", "search", "threads", "epsilon", "target_cost", "stop_after_no_improvement"),
    *("timeout", "memory_limit_mb", "seed", "anytime", "log_level", "dump", "dump_dir"),
)


class Kairos:
    """Its settings are the options of `kairos.SearchOptions`, such as `engine` and `threads`."""

    abilities = Abilities(
        (),
        (AS_WRITTEN, *(Try((gap,)) for gap in _BLIND_SPOTS), Try(_BLIND_SPOTS)),
        _SETTINGS,
        {"states": r"States evaluated: (\d+)"},
    )

    def __init__(self, forks: bool = False) -> None:
        self.forks = forks
        """Whether this process, which must have no threads, forks each call without a server."""

    def attempt(self, attempt: Attempt) -> EngineAnswer:
        return ask_child(attempt, _run_forked if self.forks else SERVER.run)


def _run_forked(folder: Path, limits: Limits, watch: Watch) -> Finished:
    from dairyplan.planners.engines.kairos_child import work

    def call() -> None:
        try:
            work()
        except Exception:
            traceback.print_exc()

    return replace(finish(Forked(call, folder, {}), limits, watch=watch), code=None)
