"""Run a Python function in a child process under limits, and hear what it reports meanwhile.

The child splits in two. One half does the work. The other is its guardian: when the work ends, or
the caller dies without the chance to clean up, it ends every process that the work started.
"""

import atexit
import os
import pickle
import select
import signal
import struct
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NoReturn

if TYPE_CHECKING:
    from dairyplan.planners.process.child import Finished, Limits

Report = Callable[[object], None]
Task = Callable[[Report], None]
Runner = Callable[[Task, "Limits", Report, Callable[[], bool]], "Finished"]
"""`run_task`, or another way to do what it does."""

_LENGTH = struct.Struct("<Q")
_PR_SET_CHILD_SUBREAPER = 36
# No planner gains from BLAS threads, and starting them slows every import of NumPy.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8:replace"}


def python_command(module: str) -> list[str]:
    """Run one of our modules, unbuffered, with the folder that it starts in off the import path."""
    return [sys.executable, "-P", "-u", "-m", module]


def child_environment() -> dict[str, str]:
    """Children start in a scratch folder, so relative import paths must be made absolute."""
    paths = [p for p in os.environ.get("PYTHONPATH", "").split(os.pathsep) if p]
    return {**_ENVIRONMENT, "PYTHONPATH": os.pathsep.join(str(Path(p).absolute()) for p in paths)}


class _Worker:
    """A started child that waits for its task, and its scratch folder."""

    def __init__(self, *imports: str) -> None:
        from dairyplan.planners.process.child import Forked, scratch, start

        self.cleanup = ExitStack()
        self.folder = folder = self.cleanup.enter_context(scratch())
        # A copy is quicker than a new interpreter, and safe at the very start of a command.
        self.child = (
            Forked(lambda: guarded_work(imports), folder, child_environment())
            if imports and None not in (sys.stdin, sys.stdout, sys.stderr)
            else start(python_command(__name__), folder, child_environment())
        )
        self.cleanup.push(self.child.__exit__)


_warm: list[_Worker] = []


def warm_up(*imports: str) -> None:
    """Start the next task's child now, to import these modules while the caller reads its input."""
    _warm.append(worker := _Worker(*imports))
    atexit.register(worker.cleanup.close)


def run_task(
    task: Task, limits: "Limits", hear: Report, should_stop: Callable[[], bool]
) -> "Finished":
    """Call `task(report)` in a child. Each report reaches `hear`, even if the child dies after."""
    from dairyplan.planners.process.child import finish

    try:
        worker = _warm.pop()
    except IndexError:
        worker = _Worker()
    with worker.cleanup, (worker.folder / "reports").open("w+b") as reports:
        paths = [str(Path(entry).absolute()) for entry in sys.path]
        (worker.folder / "draft").write_bytes(pickle.dumps((paths, pickle.dumps(task))))
        (worker.folder / "draft").replace(worker.folder / "task")

        def listen() -> bool:
            for report in whole_reports(reports):
                hear(report)
            return should_stop()

        finished = finish(worker.child, limits, listen)
        listen()
    return finished


def whole_reports(reports: BinaryIO) -> Iterator[object]:
    """The reports written since the last call. One that is half written is left for the next."""
    while len(head := reports.read(_LENGTH.size)) == _LENGTH.size:
        body = reports.read(size := _LENGTH.unpack(head)[0])
        if len(body) < size:
            head += body
            break
        yield pickle.loads(body)
    reports.seek(-len(head), os.SEEK_CUR)


def _work(folder: Path, imports: Sequence[str]) -> NoReturn:
    code = 1
    try:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        for module in imports:
            import_module(module)
        while not (folder / "task").exists():
            time.sleep(0.002)
        paths, task = pickle.loads((folder / "task").read_bytes())
        sys.path += [path for path in paths if path not in sys.path]
        with (folder / "reports").open("ab") as reports:

            def report(value: object) -> None:
                body = pickle.dumps(value)
                reports.write(_LENGTH.pack(len(body)) + body)
                reports.flush()

            (folder / "work").mkdir()
            os.chdir(folder / "work")
            pickle.loads(task)(report)
        code = 0
    except SystemExit as leaving:
        code = leaving.code if isinstance(leaving.code, int) else 1
    except BaseException:
        sys.excepthook(*sys.exc_info())
    finally:
        os._exit(code)


def _guard(worker: int, folder: Path) -> NoReturn:
    if sys.platform == "linux":
        import ctypes

        # Orphans then become our children, so even a daemon cannot slip away.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    code = None
    while code is None and not select.select([0], [], [], 0.005)[0]:
        pid, status = os.waitpid(-1, os.WNOHANG)
        if pid == worker:
            code = os.waitstatus_to_exitcode(status)
    _end_descendants()
    if code is None:
        import shutil

        shutil.rmtree(folder, ignore_errors=True)
    elif code < 0:
        with suppress(OSError):
            signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    os._exit(code or 0)


def _end_descendants() -> None:
    with suppress(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)
        import psutil

        while descendants := psutil.Process().children(recursive=True):
            for process in descendants:
                with suppress(psutil.Error):
                    process.kill()
            os.wait()


def guarded_work(imports: Sequence[str] = ()) -> NoReturn:
    import gc
    import resource

    gc.set_threshold(100_000, 50, 50)  # Imports make many objects and no garbage.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    folder = Path.cwd()
    if worker := os.fork():
        _guard(worker, folder)
    _work(folder, imports)


if __name__ == "__main__":
    guarded_work()
