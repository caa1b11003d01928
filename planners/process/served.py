"""Tasks in children of a fork server, for a caller with many: the imports are paid for once."""

import os
import pickle
from collections.abc import Callable
from functools import partial

from dairyplan.planners.process.child import Finished, Limits, scratch
from dairyplan.planners.process.fork_server import ForkServer
from dairyplan.planners.process.worker import Report, Task, guarded_work, whole_reports

_LIFELINE = "lifeline.fifo"


def run_served(
    server: ForkServer, task: Task, limits: Limits, hear: Report, should_stop: Callable[[], bool]
) -> Finished:
    """As `run_task`, but with no exit code. The server's module must have `work` from here."""
    with scratch() as folder, (folder / "reports").open("w+b") as reports:
        sealed = pickle.dumps(partial(_as_the_caller, dict(os.environ), task))
        (folder / "task").write_bytes(pickle.dumps(([], sealed)))
        os.mkfifo(folder / _LIFELINE)

        def listen(_: str = "") -> bool:
            for report in whole_reports(reports):
                hear(report)
            return should_stop()

        # It closes when we die, however we die, and the guardian then ends the task.
        with (folder / _LIFELINE).open("r+b", buffering=0):
            finished = server.run(folder, limits, listen)
        listen()
    return finished


def work() -> None:
    """In the server's child, become the task's guardian."""
    os.dup2(os.open(_LIFELINE, os.O_RDONLY | os.O_NONBLOCK), 0)
    guarded_work()


def _as_the_caller(environment: dict[str, str], task: Task, report: Report) -> None:
    """The caller's environment may have changed since the server started."""
    kept = {name: os.environ[name] for name in ("TMPDIR", "PYTHONPATH")}
    os.environ.clear()
    os.environ.update(environment | kept)
    task(report)
