"""OPTIC, which users build themselves."""

import os
import shutil
from pathlib import Path

from dairyplan.planners.engines.features import Feature, name_missing_features
from dairyplan.planners.engines.protocol import (
    Answer,
    Attempt,
    answer_from,
    holds_plan,
    write_files,
)
from dairyplan.planners.process.child import run, scratch

HOW_TO_GET = (
    "Build it from https://github.com/KavrakiLab/optic, then set DAIRYPLAN_OPTIC to the executable"
    " or OPTIC_HOME to its folder, or put optic-clp on PATH."
)

# Where up-optic looks, then where the known builds put the executable.
_BELOW_HOME = ("release/optic", "build/src/optic", "src/optic", "static/optic", "bin", ".")
_LACKS = (
    Feature.NEGATION,
    Feature.DISJUNCTION,
    Feature.EXISTS,
    Feature.WHEN,
    Feature.DERIVED,
    Feature.PROCESSES,
)
_FOUND_NO_PLAN = 1


def find_optic() -> Path | None:
    """The executable. A variable that is set decides: a wrong one is not passed over."""
    if named := os.environ.get("DAIRYPLAN_OPTIC"):
        places = [named]
    elif home := os.environ.get("OPTIC_HOME"):
        places = [str(Path(home, below, "optic-clp").absolute()) for below in _BELOW_HOME]
    else:
        places = ["optic-clp"]
    found = (shutil.which(Path(place).expanduser()) for place in places)
    return next((Path(path).absolute() for path in found if path), None)


def how_to_get_optic() -> str:
    for variable in ("DAIRYPLAN_OPTIC", "OPTIC_HOME"):
        if (value := os.environ.get(variable)) and find_optic() is None:
            return f"{variable} is {value}, but no OPTIC executable is there. {HOW_TO_GET}"
    return HOW_TO_GET


class Optic:
    """Its setting `flags` is passed on to the executable."""

    def __init__(self) -> None:
        self.executable = find_optic()

    def attempt(self, attempt: Attempt) -> Answer:
        flags = attempt.settings.get("flags", "").split()
        if attempt.below is not None:
            flags.append(f"-n{attempt.below}")
        elif not attempt.anytime:
            flags.append("-N")
        with scratch() as folder:
            command = [str(self.executable), *flags, *write_files(attempt, folder)]
            finished = run(command, folder, attempt.limits)
        plan = finished.output if holds_plan(finished.output) else None
        answer = answer_from(finished, plan, (0, _FOUND_NO_PLAN))
        return name_missing_features(answer, attempt, _LACKS)
