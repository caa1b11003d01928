"""Seeded draws that come out the same on every platform and Python version."""

from collections.abc import Sequence
from decimal import Decimal
from math import ceil
from random import Random
from typing import TypeVar

_T = TypeVar("_T")


class Draw:
    """Built on `Random.random` alone, the one method whose sequence Python promises to keep."""

    def __init__(self, seed: int, topic: str) -> None:
        self._next = Random(f"{topic} {seed}").random

    def chance(self, probability: float) -> bool:
        return self._next() < probability

    def whole(self, least: int, most: int) -> int:
        return least + int(self._next() * (most - least + 1))

    def tonnes(self, least: int, most: int) -> Decimal:
        """A quantity with two decimals."""
        return Decimal(self.whole(least * 100, most * 100)) / 100

    def one(self, choices: Sequence[_T]) -> _T:
        return choices[self.whole(0, len(choices) - 1)]

    def share(self, choices: Sequence[_T], one_in: int) -> list[_T]:
        """One in so many of the choices, and at least one if there are any."""
        return self.some(choices, ceil(len(choices) / one_in))

    def some(self, choices: Sequence[_T], count: int) -> list[_T]:
        """Up to `count` different choices, in random order."""
        left = list(choices)
        return [left.pop(self.whole(0, len(left) - 1)) for _ in range(min(count, len(left)))]
