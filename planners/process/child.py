"""The one place that runs child processes: under limits, and with nothing left behind."""

import os
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from io import FileIO, TextIOWrapper
from pathlib import Path
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import psutil

_MB = 1024 * 1024
_KEPT_HEAD, _KEPT_TAIL = 64 * 1024, 16 * _MB
_QUICKEST_LOOK, _SLOWEST_LOOK = 0.02, 0.1

Stop = Literal["exited", "timeout", "out-of-memory", "stopped"]
Watch = Callable[[str], bool | None]
"""Hears the new output, which may be none, about ten times a second. True stops the process."""


@dataclass(frozen=True)
class Limits:
    seconds: float
    """Wall clock."""
    memory_mb: int
    """Resident memory of the process and all that it starts."""


@dataclass(frozen=True)
class Finished:
    stop: Stop
    output: str
    seconds: float
    peak_memory_mb: float
    code: int | None = None

    @property
    def how(self) -> str:
        """How a process that exited by itself did so, as the end of a sentence."""
        if self.code is not None and self.code < 0:
            return f"was ended by signal {-self.code} ({signal.strsignal(-self.code)})"
        return "ended" if not self.code else f"ended with exit code {self.code}"


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="dairyplan-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def start(command: Sequence[str], folder: Path, env: Mapping[str, str]) -> subprocess.Popen[bytes]:
    """Start a child in a session of its own, so that Ctrl-C reaches us alone.

    Its standard input is a pipe that closes when we die, however we die.
    """
    return subprocess.Popen(
        command,
        cwd=folder,
        env={**os.environ, "TMPDIR": str(folder), **env},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
        bufsize=0,
    )


class Forked:
    """As `start`, but the child is a copy of this process, which must have no threads yet."""

    def __init__(self, work: Callable[[], object], folder: Path, env: Mapping[str, str]) -> None:
        (their_input, our_input), (our_output, their_output) = os.pipe(), os.pipe()
        self.pid, self.returncode = os.fork(), 0
        if not self.pid:
            try:
                os.setsid()
                for standard, end in enumerate((their_input, their_output, their_output)):
                    os.dup2(end, standard)
                os.closerange(3, max(their_input, our_input, our_output, their_output) + 1)
                text = TextIOWrapper(FileIO(1, "w"), "utf-8", "replace", write_through=True)
                sys.stdout = sys.stderr = text
                os.chdir(folder)
                os.environ.update(env, TMPDIR=str(folder))
                tempfile.tempdir = None
                work()
            finally:
                os._exit(1)
        os.close(their_input)
        os.close(their_output)
        self.stdin, self.stdout = FileIO(our_input, "w"), FileIO(our_output)

    def __enter__(self) -> "Forked":
        return self

    def __exit__(self, *_: object) -> None:
        if not self.stdin.closed:
            self.stdin.close()
            self.stdout.close()
            with suppress(ChildProcessError):
                self.returncode = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


def run(
    command: Sequence[str],
    folder: Path,
    limits: Limits,
    env: Mapping[str, str] | None = None,
    watch: Watch | None = None,
) -> Finished:
    """Run `command` in `folder`, with no input, until it exits or meets a limit."""
    child = start(command, folder, env or {})
    assert child.stdin
    child.stdin.close()
    return finish(child, limits, watch=watch)


def finish(
    child: subprocess.Popen[bytes] | Forked,
    limits: Limits,
    should_stop: Callable[[], bool] | None = None,
    watch: Watch | None = None,
) -> Finished:
    """Wait until a started child exits, meets a limit or `should_stop` says so."""
    with child:
        assert child.stdout
        finished = supervise(child.pid, child.stdout.fileno(), limits, should_stop, watch)
    return replace(finished, code=child.returncode)


def supervise(
    pid: int,
    output: int,
    limits: Limits,
    should_stop: Callable[[], bool] | None = None,
    watch: Watch | None = None,
) -> Finished:
    """Collect the output of process group leader `pid`, then end it and all that it started."""
    started = time.monotonic()
    tree, log = _ProcessTree(pid), _Log(output, watch)
    try:
        stop = _wait(tree, log, started + limits.seconds, limits.memory_mb, should_stop)
    finally:
        tree.end()
    log.drain()
    log.tell()
    return Finished(stop, log.text(), time.monotonic() - started, round(tree.peak_mb, 1))


def _wait(
    tree: "_ProcessTree",
    log: "_Log",
    deadline: float,
    memory_mb: int,
    should_stop: Callable[[], bool] | None,
) -> Stop:
    pause = _QUICKEST_LOOK
    while True:
        if tree.measure() > memory_mb:
            return "out-of-memory"
        if log.tell() or (should_stop is not None and should_stop()):
            return "stopped"
        if time.monotonic() >= deadline:
            return "timeout"
        next_look = min(deadline, time.monotonic() + pause)
        while (left := next_look - time.monotonic()) > 0:
            if not log.read(left) and tree.leader_exited():
                return "exited"
        if tree.leader_exited():
            return "exited"
        pause = min(_SLOWEST_LOOK, pause * 1.2)


class _Log:
    """The start and the end of a child's output, so that a chatty one cannot fill our memory."""

    def __init__(self, descriptor: int, watch: Watch | None) -> None:
        self._descriptor, self._watch, self._untold = descriptor, watch, bytearray()
        self._poll = select.poll()
        self._poll.register(descriptor, select.POLLIN)
        self._data = bytearray()

    def read(self, seconds: float) -> bool:
        if not self._poll.poll(seconds * 1000):
            return False
        chunk = os.read(self._descriptor, 1 << 16)
        if not chunk:
            time.sleep(min(seconds, 0.002))
        self._data += chunk
        if self._watch:
            self._untold += chunk
        if len(self._data) > 2 * _KEPT_TAIL:
            self._data[_KEPT_HEAD:-_KEPT_TAIL] = b"\n; ... output left out ...\n"
        return bool(chunk)

    def tell(self) -> bool | None:
        news, self._untold = self._untold, bytearray()
        return self._watch(news.decode(errors="replace")) if self._watch else None

    def drain(self) -> None:
        until = time.monotonic() + 0.5
        while self.read(0) and time.monotonic() < until:
            pass

    def text(self) -> str:
        return self._data.decode(errors="replace")


class _ProcessTree:
    """A process and every descendant seen so far, also those that have left its group."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._leader: psutil.Process | None = None
        self._members: set[psutil.Process] = set()
        self.peak_mb = 0.0

    def _look(self) -> None:
        import psutil

        with suppress(psutil.Error):
            if self._leader is None:
                self._leader = psutil.Process(self._pid)
                self._members.add(self._leader)
            self._members.update(self._leader.children(recursive=True))

    def measure(self) -> float:
        import psutil

        self._look()
        total = 0
        for member in list(self._members):
            try:
                total += member.memory_info().rss
            except psutil.Error:
                self._members.discard(member)
        self.peak_mb = max(self.peak_mb, total / _MB)
        return total / _MB

    def leader_exited(self) -> bool:
        return self._leader is None or _is_dead(self._leader)

    def end(self) -> None:
        import psutil

        # Frozen first, so that nothing can start a child between our look and the kill.
        self._signal_group(signal.SIGSTOP)
        self._look()
        self._signal_group(signal.SIGKILL)
        for member in self._members:
            with suppress(psutil.Error):
                member.kill()
        until = time.monotonic() + 5
        while not all(map(_is_dead, self._members)) and time.monotonic() < until:
            time.sleep(0.002)

    def _signal_group(self, number: int) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._pid, number)


def _is_dead(process: "psutil.Process") -> bool:
    import psutil

    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.Error:
        return True
