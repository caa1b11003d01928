"""The protocol of a PDDL planner: two files in, console text out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol

Ending = Literal["finished", "timeout", "out-of-memory", "crashed", "unsupported"]


@dataclass(frozen=True)
class Attempt:
    """One call of a PDDL planner."""

    domain: str
    problem: str
    seconds: float
    memory_limit: int = 4096
    seed: int = 0
    anytime: bool = False
    """Go on after the first plan, for better ones, until the time is up."""
    below: float | None = None
    """Look only for plans with a metric under this, if the planner can be told so."""
    settings: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Answer:
    """`plan` is text for `parse_timeline`, or None if the planner gave no plan."""

    ending: Ending
    plan: str | None
    log: str
    seconds: float
    message: str = ""


class Engine(Protocol):
    def attempt(self, attempt: Attempt) -> Answer:
        """Run the planner under the attempt's limits. Safe to call from several threads."""
