"""A second process that works on the makespan too, and sends back what it finds."""

import multiprocessing
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

from dairyplan.model.plan import Plan

News = Plan | int
"""A better plan or a better bound."""


class Colleague:
    def __init__(self, line: Connection | None = None) -> None:
        self._line = line

    def has_news(self) -> bool:
        return self._line is not None and self._line.poll()

    def news(self) -> Iterator[News]:
        while self._line is not None and self._line.poll():
            try:
                yield self._line.recv()
            except (EOFError, OSError):
                self._line = None

    def tell(self, news: News) -> None:
        if self._line is not None:
            with suppress(OSError):
                self._line.send(news)


@contextmanager
def colleague(work: Callable[[Colleague], None], wanted: bool) -> Iterator[Colleague]:
    """Run `work` in a copy of this process, which is ended on leaving. It needs `fork`."""
    if not wanted or "fork" not in multiprocessing.get_all_start_methods():
        yield Colleague()
        return
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=work, args=(Colleague(theirs),), daemon=True)
    process.start()
    theirs.close()
    try:
        yield Colleague(ours)
    finally:
        process.kill()
        process.join()
        ours.close()
