"""A second process that works on the same stage. The two swap schedules and bounds."""

import io
import multiprocessing
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection
from typing import NamedTuple

from dairyplan.model.network.components import Component
from dairyplan.model.network.schedule import Schedules
from dairyplan.planners.exact.search.stage import Stage
from dairyplan.validate.result import OperatorStatistics

_POLL = 0.02
"""Seconds between two looks for news during a solve."""


class _News(NamedTuple):
    schedules: Schedules
    """Those that have changed."""
    lower: int
    bounds: dict[frozenset[Component], float]


class Peer:
    """The other process. Without a `line` there is none."""

    def __init__(self, stage: Stage, line: Connection | None) -> None:
        self._stage, self._line = stage, line
        # A fork keeps every object at its address, so the network's elements are sent as those.
        self._shared = {id(element): element for element in stage.state.network.elements()}
        self._told = _News(dict(stage.current), stage.state.prover.lower, dict(stage.bounds))
        self._theirs, self._unheard = dict(stage.current), Schedules()
        self._next_poll = 0.0
        # Sending can block until the other side reads, and the other side may be sending too.
        self._sender = ThreadPoolExecutor(1)
        self._changed, stage.changed = stage.changed, self._tell_changes

    @property
    def is_there(self) -> bool:
        return self._line is not None

    def listen(self) -> None:
        """Take in the other's schedules: its latest changes or, failing that, its whole plan."""
        self._receive()
        stage, news, self._unheard = self._stage, self._unheard, {}
        gains = stage.gains
        for found in (
            news,
            {c: s for c, s in self._theirs.items() if s is not stage.current.get(c)},
        ):
            if news and found and stage.compare(found) < 0:
                stage.accept(found)
        stage.gains = gains

    def interrupts(self, is_proof: bool) -> bool:
        """Whether news has made the work in hand needless."""
        stage = self._stage
        if time.monotonic() > self._next_poll:
            self._next_poll = time.monotonic() + _POLL
            if self._receive() and stage.criterion != "makespan":
                self._is_needless = not stage.is_open
            self._tell_changes()
        if stage.criterion == "makespan":
            plan = self._theirs
            is_shorter = bool(self._unheard) and all(s.fits(stage.latest) for s in plan.values())
            return not stage.is_open or (is_shorter and not is_proof)
        return getattr(self, "_is_needless", False)

    def tell(self, news: _News | OperatorStatistics) -> None:
        if self._line is not None:
            pickler = pickle.Pickler(data := io.BytesIO())
            pickler.persistent_id = lambda item: id(item) if id(item) in self._shared else None  # type: ignore[method-assign]
            pickler.dump(news)
            self._sender.submit(self._line.send_bytes, data.getvalue())

    def leave(self) -> None:
        """Wait until all that was told is sent, or nobody is left to read it."""
        self._sender.shutdown()
        self._line, self._stage.changed = None, self._changed

    def _tell_changes(self) -> None:
        stage, (schedules, lower, bounds) = self._stage, self._told
        news = _News(
            {c: s for c, s in stage.current.items() if s is not schedules.get(c)},
            stage.state.prover.lower,
            {group: b for group, b in stage.bounds.items() if b != bounds.get(group)},
        )
        if news.schedules or news.bounds or news.lower > lower:
            self._told = _News(schedules | news.schedules, news.lower, bounds | news.bounds)
            self.tell(news)
            self._changed()

    def _receive(self) -> bool:
        stage, has_news = self._stage, False
        while self._line is not None and self._line.poll():
            try:
                unpickler = pickle.Unpickler(io.BytesIO(self._line.recv_bytes()))
            except (EOFError, OSError):
                self._line = None
                break
            unpickler.persistent_load = self._shared.__getitem__  # type: ignore[method-assign]
            if isinstance(news := unpickler.load(), OperatorStatistics):
                stage.state.count(news)
                continue
            has_news = True
            self._theirs |= news.schedules
            self._unheard |= news.schedules
            stage.state.prover.prove(news.lower)
            for group, bound in news.bounds.items():
                stage.prove(group, bound)
        return has_news


@contextmanager
def forked(stage: Stage, work: Callable[[Peer], None]) -> Iterator[Peer]:
    """Run `work` in a copy of this process, which is ended on leaving. It needs `fork`."""
    if "fork" not in multiprocessing.get_all_start_methods():
        yield Peer(stage, None)
        return
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()

    def assist() -> None:
        ours.close()
        work(first := Peer(stage, theirs))
        first.interrupts(True)
        first.leave()

    process = context.Process(target=assist, daemon=True)
    process.start()
    theirs.close()
    second = Peer(stage, ours)
    try:
        yield second
        second.listen()
        stage.state.review(stage.current)
    finally:
        process.kill()
        process.join()
        second.leave()
        ours.close()
