"""Pay for a slow import once: a server imports a module, then forks a child for each call.

The module defines `work()`, which runs in the call's folder. `multiprocessing`'s fork server does
not serve here, as it runs the user's main script again in each child.
"""

import atexit
import importlib
import os
import select
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from subprocess import Popen
from typing import NoReturn

from dairyplan.planners.process.child import Finished, Limits, Watch, start, supervise
from dairyplan.planners.process.worker import child_environment, python_command

_OUTPUT = "output.fifo"
_STARTED = b"started "
_LONGEST_IMPORT = 120


class ForkServer:
    def __init__(self, module: str) -> None:
        self._module = module
        self._lock = threading.Lock()
        self._server: Popen[bytes] | None = None
        atexit.register(self.close)

    def run(self, folder: Path, limits: Limits, watch: Watch | None = None) -> Finished:
        """Call the module's `work()` in `folder`. The limits count from the fork."""
        os.mkfifo(folder / _OUTPUT)
        output = os.open(folder / _OUTPUT, os.O_RDONLY | os.O_NONBLOCK)
        try:
            with self._lock:
                pid, complaints = self._fork(folder)
            if pid is None:
                return Finished("exited", complaints, 0.0, 0.0, 1)
            return replace(supervise(pid, output, limits, watch=watch), code=None)
        finally:
            os.close(output)

    def _fork(self, folder: Path) -> tuple[int | None, str]:
        if self._server is None or self._server.poll() is not None:
            command = [*python_command(__name__), self._module]
            self._server = start(command, Path(tempfile.gettempdir()), child_environment())
        assert self._server.stdin and self._server.stdout
        with suppress(BrokenPipeError):
            self._server.stdin.write(os.fsencode(folder).hex().encode() + b"\n")
        said = b""
        until = time.monotonic() + _LONGEST_IMPORT
        while select.select([self._server.stdout], [], [], max(0, until - time.monotonic()))[0]:
            if not (line := self._server.stdout.readline()):
                break
            if line.startswith(_STARTED):
                return int(line.removeprefix(_STARTED)), ""
            said += line
        self.close()
        return None, said.decode(errors="replace")

    def close(self) -> None:
        if self._server is not None:
            with self._server:
                self._server.kill()
            self._server = None


def _child(work: Callable[[], None], folder: str, output: int) -> NoReturn:
    try:
        os.setpgid(0, 0)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(output, 1)
        os.dup2(output, 2)
        os.chdir(folder)
        tempfile.tempdir = os.environ["TMPDIR"] = folder
        work()
    except BaseException:
        sys.excepthook(*sys.exc_info())
    finally:
        os._exit(0)


def _serve(module: str) -> None:
    work = importlib.import_module(module).work
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    for line in sys.stdin:
        folder = os.fsdecode(bytes.fromhex(line))
        output = os.open(Path(folder, _OUTPUT), os.O_WRONLY)
        if not (pid := os.fork()):
            _child(work, folder, output)
        os.close(output)
        with suppress(OSError):
            os.setpgid(pid, pid)
        os.write(1, b"\n" + _STARTED + b"%d\n" % pid)


if __name__ == "__main__":
    _serve(sys.argv[1])
