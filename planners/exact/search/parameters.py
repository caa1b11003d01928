"""Every setting of the search. `--option NAME=VALUE` changes one."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from dairyplan.model.errors import InputError, Problem


@dataclass(frozen=True)
class Parameters:
    """The size of a model is its number of (task, day) pairs."""

    without: str = ""
    """Operators to leave out, joined by `+`."""
    seconds: float = 0.6
    """For one solve in the first round."""
    growth: float = 1.6
    """How much longer a solve may take in each further round."""
    few_components: int = 5
    """So many can be planned anew at once."""
    tiny_model: int = 1200
    """Up to this size, branch and bound will probably finish."""
    small_model: int = 3000
    """Up to this size, it is worth a try."""
    narrow_model: int = 2000
    """A larger model for a heuristic gets only the tasks in use, and others up to this size."""
    patience: int = 2
    """Rounds without a gain after which a tie-break, or `improve`, ends."""
    tie_seconds: float = 3.0
    """The most for one tie-break. One on cost, distance or trips gets five times that."""
    tie_gap: float = 0.05
    """Such a tie-break ends within this share of its bound."""
    tie_gain: float = 0.015
    """For those, a round that gains a smaller share counts as one without a gain."""
    second_core_after: float = 0.3
    """Seconds on one criterion after which a second process joins in."""

    @classmethod
    def of(cls, options: Mapping[str, str]) -> "Parameters":
        """Warns of the options that it does not know."""
        kinds = {field.name: type(field.default) for field in fields(cls)}
        if unknown := [name for name in options if name not in kinds]:
            text = f"milp has no such settings; {', '.join(unknown)} ignored."
            warnings.warn(f"{text} It has {', '.join(kinds)}.", stacklevel=3)
        return cls(**{n: _read(n, kinds[n], text) for n, text in options.items() if n in kinds})

    def seconds_in(self, effort: int) -> float:
        """For one solve in this round."""
        return self.seconds * self.growth ** min(effort, 30)


def _read(name: str, kind: type[Any], text: str) -> Any:
    try:
        if kind is str or 0 <= kind(text) <= 1e6:
            return kind(text)
    except ValueError:
        pass
    fix = f"Give a {'whole ' * (kind is int)}number from 0 to 1,000,000."
    raise InputError(Problem(f"{text!r} is not a usable value.", fix, place=name))
