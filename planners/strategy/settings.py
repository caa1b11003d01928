"""The options of a PDDL planner: which stages of the strategy to use, and the engine's own."""

from collections.abc import Mapping
from typing import NamedTuple

from dairyplan.model.errors import InputError, Problem, nearest

STAGES = ("whole", "instalments", "retries")
_MERGED = {"components": "whole", "goals": "instalments"}
_WITHOUT_EFFECT = (
    "fit",
    "remainders",
    "prune",
    "symmetry",
    "goal-order",
    "deadline",
    "reserve",
    "largest",
)


class StrategySettings(NamedTuple):
    stages: set[str]
    engine: Mapping[str, str]
    without_effect: list[str]
    """The words that are accepted and change nothing."""


def read_settings(options: Mapping[str, str]) -> StrategySettings:
    """`without` lists what to switch off, with commas. Every other option is the engine's."""
    off = set(options.get("without", "").replace(",", " ").split())
    for word in sorted(off - {*STAGES, *_MERGED, *_WITHOUT_EFFECT}):
        guess = nearest(word, STAGES)
        fix = f"Did you mean {guess}?" if guess else f"Choose from {', '.join(STAGES)}."
        raise InputError(Problem(f"there is no stage called {word!r}.", fix, place="without"))
    ways = {*_MERGED.values()} - off or {new for old, new in _MERGED.items() if old not in off}
    if not ways:
        fix = "Keep whole or instalments."
        raise InputError(Problem("this leaves no way to use the planner.", fix, place="without"))
    engine = {key: value for key, value in options.items() if key != "without"}
    return StrategySettings(ways | ({"retries"} - off), engine, sorted(off - set(STAGES)))
