"""A PDDL planner of the user's own, given as a command line."""

import re
from collections.abc import Mapping, Sequence

from dairyplan.planners.engines.features import Abilities
from dairyplan.planners.engines.protocol import (
    Attempt,
    EngineAnswer,
    Plans,
    answer_from,
    holds_plan,
    write_files,
)
from dairyplan.planners.process.child import run, scratch

PLACEHOLDERS = ("domain", "problem", "plan", "seed", "time_limit", "memory_limit")

_PLACEHOLDER = re.compile(r"\{(" + "|".join(PLACEHOLDERS) + r")\}")
_LARGEST_PLAN = 64 * 1024 * 1024


class Command:
    """The plan is what the command writes to `{plan}`, or else what it prints."""

    def __init__(self, words: Sequence[str], patterns: Mapping[str, str] | None = None) -> None:
        self.words = tuple(words)
        self.abilities = Abilities(settings=(), patterns=patterns or {})

    def attempt(self, attempt: Attempt) -> EngineAnswer:
        plans = Plans(attempt)
        with scratch() as folder:
            domain, problem = write_files(attempt, folder)
            written = folder / "plan"
            values = {
                "domain": str(folder / domain),
                "problem": str(folder / problem),
                "plan": str(written),
                "seed": str(attempt.seed),
                "time_limit": str(max(1, int(attempt.seconds))),
                "memory_limit": str(attempt.memory_limit),
            }
            command = [_PLACEHOLDER.sub(lambda found: values[found[1]], w) for w in self.words]
            finished = run(command, folder, attempt.limits)
            text = finished.output
            if written.is_file():
                with written.open(encoding="utf-8-sig", errors="replace") as file:
                    text = file.read(_LARGEST_PLAN)
        if holds_plan(text):
            plans.add(text)
        return answer_from(finished, plans)
