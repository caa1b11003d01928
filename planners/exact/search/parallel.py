"""A second process that works on the makespan too, and sends back what it finds."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection

from dairyplan.model.plan import Plan

News = Plan | int
"""A better plan or a better bound."""


class Peer:
    """The other process. Without a `line` there is none."""

    def __init__(self, line: Connection | None = None) -> None:
        self._line = line
        # Sending can block until the other side reads, and the other side may be sending too.
        self._sender = ThreadPoolExecutor(1)

    @property
    def is_there(self) -> bool:
        return self._line is not None

    def news(self) -> Iterator[News]:
        while self._line is not None and self._line.poll():
            try:
                yield self._line.recv()
            except (EOFError, OSError):
                self._line = None

    def tell(self, news: News) -> None:
        if self._line is not None:
            self._sender.submit(self._line.send, news)

    def leave(self) -> None:
        """Wait until all that was told is sent, or nobody is left to read it."""
        self._sender.shutdown()
        self._line = None


@contextmanager
def forked(work: Callable[[Peer], None], wanted: bool) -> Iterator[Peer]:
    """Run `work` in a copy of this process, which is ended on leaving. It needs `fork`."""
    if not wanted or "fork" not in multiprocessing.get_all_start_methods():
        yield Peer()
        return
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()

    def assist() -> None:
        ours.close()
        work(first := Peer(theirs))
        first.leave()

    process = context.Process(target=assist, daemon=True)
    process.start()
    theirs.close()
    second = Peer(ours)
    try:
        yield second
    finally:
        process.kill()
        process.join()
        second.leave()
        ours.close()
