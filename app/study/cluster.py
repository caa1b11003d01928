"""Runs on a Dask cluster. Instances and results travel as messages: no disk is shared."""

import logging
import os
import pickle
import socket
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.text import printable, quoted
from dairyplan.planners.process.limits import usable_cores
from dairyplan.study.executor import Running, planner_versions
from dairyplan.study.task import FinishedTask, Runnable, own_version

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 60.0
"""How long a cluster may be without workers before the command gives up."""

_LOOK_SECONDS = 0.5
_ADDRESS_FIX = "Give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
_RESUME = "Finished runs are kept in --out, and the same command resumes."


class Cluster:
    def __init__(self, address: str, jobs: int | None) -> None:
        self._address, self._jobs = address, jobs
        self._client = _connect(address)
        self._machines: dict[str, tuple[str, frozenset[int]]] = {}
        self._capacity, self._looked, self._staffed = 0, -_LOOK_SECONDS, time.monotonic()

    def planners(self, names: Sequence[str] | None) -> dict[str, str]:
        while not (workers := self._workers()):
            time.sleep(_LOOK_SECONDS)
        found: dict[str, dict[str, str]] = {}
        # As tasks, since looking planners up may take long enough to stall a worker's event loop.
        with self._connected():
            asked = {worker: self._submit(_survey, names, worker=worker) for worker in workers}
            for future in asked.values():
                self._await(future)
                worker, version, versions = future.result()
                if version != own_version():
                    message = f"{worker} has dairyplan {version}, and this is {own_version()}."
                    raise self._error(message, "Install the same version on every worker.")
                found[worker] = versions
        return self._agreed(found)

    def capacity(self) -> int:
        if time.monotonic() - self._looked >= _LOOK_SECONDS:
            self._capacity = self._slots(self._workers())
            self._looked = time.monotonic()
        return min(self._jobs, self._capacity) if self._jobs else self._capacity

    def start(self, task: Runnable, runs: int) -> Running:
        with self._connected():
            return _Remote(self, task, self._submit(_run, task, own_version()))

    def outcome(self, task: Runnable, future: Any) -> FinishedTask:
        with self._connected():
            # A result that was lost with its worker is being made again.
            self._await(future)
            if future.status != "error":
                finished: FinishedTask = future.result()
                return finished
            error = future.exception()
        if isinstance(error, InputError):
            raise error
        message = f"The cluster could not make this run: {_brief(error)}"
        return FinishedTask(task.failed(message), lasting=False)

    def close(self) -> None:
        with suppress(OSError, TimeoutError):
            self._client.close(timeout=CONNECT_SECONDS)

    def _submit(self, function: Any, *arguments: Any, worker: str | None = None) -> Any:
        place = {} if worker is None else {"workers": [worker], "allow_other_workers": True}
        key = f"dairyplan-{uuid.uuid4().hex}"
        return self._client.submit(
            pickle.loads, pickle.dumps(_Sealed(function, arguments)), key=key, **place
        )

    def _await(self, future: Any) -> None:
        while not future.done():
            self._workers()
            time.sleep(0.05)

    def _workers(self) -> dict[str, int]:
        """The threads of each worker."""
        with self._connected():
            workers: dict[str, int] = self._client.nthreads()
        if workers:
            self._staffed = time.monotonic()
        elif time.monotonic() - self._staffed > WORKER_SECONDS:
            message = f"the cluster has had no workers for {WORKER_SECONDS:g} seconds."
            raise self._error(message, f"Start some with `dask worker ADDRESS`. {_RESUME}")
        return workers

    def _slots(self, workers: dict[str, int]) -> int:
        """A run for each thread, but no more on a machine than it has cores."""
        if new := [worker for worker in workers if worker not in self._machines]:
            with self._connected():
                answers = self._client.run(_machine, workers=new, on_error="ignore")
            self._machines |= answers
        threads: Counter[tuple[str, frozenset[int]]] = Counter()
        for worker in workers.keys() & self._machines.keys():
            threads[self._machines[worker]] += workers[worker]
        return sum(min(count, len(cores)) for (_, cores), count in threads.items())

    def _agreed(self, found: dict[str, dict[str, str]]) -> dict[str, str]:
        """The planners that every worker has. Their versions must match, or rows would not."""
        first, *_ = found.values()
        shared = {n: v for n, v in first.items() if all(n in each for each in found.values())}
        for name in shared:
            if len({each[name] for each in found.values()}) > 1:
                versions = ", ".join(f"{each[name]} on {w}" for w, each in found.items())
                message = f"the workers' versions of {quoted(name)} differ: {versions}."
                raise self._error(message, "Install the same on all, or leave it out.")
        return shared

    @contextmanager
    def _connected(self) -> Iterator[None]:
        from concurrent.futures import CancelledError

        from distributed.client import ClosedClientError

        try:
            yield
        except (OSError, CancelledError, ClosedClientError, RuntimeError) as error:
            raise self._error(f"the scheduler was lost: {_brief(error)}", _RESUME) from None
        except ImportError as error:
            message = f"a worker cannot load dairyplan: {_brief(error)}"
            raise self._error(message, "Install it on every worker.") from None

    def _error(self, message: str, fix: str) -> InputError:
        return InputError(Problem(message, fix, place=f"--scheduler {printable(self._address)}"))


@dataclass(frozen=True)
class _Sealed:
    """A call that unpickling makes. The scheduler sees only bytes, and so needs no dairyplan."""

    function: Callable[..., object]
    arguments: tuple[object, ...]

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        return self.function, self.arguments


class _Remote:
    """A run on some worker. If that worker dies, the scheduler gives the run to another."""

    def __init__(self, cluster: Cluster, task: Runnable, future: Any) -> None:
        self._cluster, self._task, self._future = cluster, task, future

    def done(self) -> bool:
        return bool(self._future.done())

    def result(self) -> FinishedTask:
        return self._cluster.outcome(self._task, self._future)


def _connect(address: str) -> Any:
    if not address.strip():
        raise InputError(Problem("the address is empty.", _ADDRESS_FIX, place="--scheduler"))
    try:
        connect = import_module("distributed").Client
    except ImportError:
        fix = "Install dairyplan with its `cluster` extra, or run without --scheduler."
        raise InputError(Problem("Dask is not installed.", fix, place="--scheduler")) from None
    # Dask logs tracebacks for what is reported here in a sentence.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        message = f"no Dask scheduler answers there: {_brief(error)}"
        raise InputError(
            Problem(message, _ADDRESS_FIX, place=f"--scheduler {printable(address)}")
        ) from None


def _brief(error: BaseException) -> str:
    return printable(str(error).partition("\n")[0][:300] or type(error).__name__)


# What follows runs on the workers.


def _machine() -> tuple[str, frozenset[int]]:
    """The host and its cores that this worker may use: workers with the same ones share them."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(usable_cores())
    return socket.gethostname(), frozenset(cores)


def _survey(names: Sequence[str] | None) -> tuple[str, str, dict[str, str]]:
    from distributed import get_worker

    worker = get_worker().address
    try:
        return worker, own_version(), planner_versions(names)
    except InputError as error:
        raise InputError(*(Problem(p.message, p.fix, worker) for p in error.problems)) from None


@cache
def _core_gate() -> threading.Semaphore:
    """Holds back runs on a worker that was started with more threads than it has cores."""
    return threading.Semaphore(usable_cores())


def _run(task: Runnable, version: str) -> FinishedTask:
    # A worker may have joined since the planners were looked up.
    if _survey([task.planner])[1:] != (version, {task.planner: task.planner_version}):
        raise RuntimeError(f"a worker has another version of dairyplan or of {task.planner}.")
    with _core_gate(), _cancelled_with_task() as cancel:
        try:
            return task.run(1, cancel)
        except KeyboardInterrupt:
            raise RuntimeError("the run was cancelled.") from None


@contextmanager
def _cancelled_with_task() -> Iterator[threading.Event]:
    """Dask cannot stop a task's thread, so watch for nobody wanting its result any more."""
    from distributed import get_worker

    worker, cancel = get_worker(), threading.Event()
    key = worker.get_current_task()

    def watch() -> None:
        while not cancel.wait(0.2):
            state = worker.state.tasks.get(key)
            if state is None or state.state == "cancelled":
                cancel.set()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield cancel
    finally:
        cancel.set()
