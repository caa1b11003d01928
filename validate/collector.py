"""Keeping Python's cycle collector out of work that makes many objects and no cycles."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY = 500_000


@contextmanager
def collector_paused() -> Iterator[None]:
    """On a long plan the collector would otherwise take a third of the time and free nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled and gc.get_count()[0] > _MANY and not gc.get_freeze_count():
            # This makes the new objects old without a walk through them all.
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()
