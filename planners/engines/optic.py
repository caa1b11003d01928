"""OPTIC, which users build themselves."""

import os
import re
import shutil
import time
from dataclasses import replace
from pathlib import Path

from dairyplan.planners.engines.features import (
    AS_WRITTEN,
    REWRITTEN,
    Abilities,
    Feature,
    Rewrite,
    Try,
    name_missing_features,
)
from dairyplan.planners.engines.protocol import (
    Attempt,
    Ending,
    EngineAnswer,
    Plans,
    answer_from,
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
_FOUND_NO_PLAN, _OWN_TIME_LIMIT = 1, 2
_SEARCHED = re.compile(r"Initial heuristic|Problem unsolvable|deemed unsolvable", re.IGNORECASE)
_REFUSALS: tuple[tuple[str, Ending, str], ...] = (
    (r"Unrecognised command-line switch '(.*)'", "unsupported", "has no flag -{}"),
    (r"(?i)non-linear", "unsupported", "does not support non-linear numbers"),
    (r"line: \d+: Error: (.*)", "unsupported", "cannot read the PDDL: {}"),
    (r"(Type problem.*)", "unsupported", "cannot read the PDDL: {}"),
    (r"Unfortunately, (?:at present, )?([^.]*)", "unsupported", "says that {}"),
)
_NEEDS_SOLVER = re.compile(
    r"\(\s*(at\s+[\d.]|(increase|decrease|assign|scale-\w+|preference|:constraints)\b|[<>])", re.I
)
_PLAN = re.compile(r"(?:; Plan found with metric|;;;; (?:Solution|Post-hoc)).*\n(?:[;\d].*\n)*")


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

    abilities = Abilities(
        _LACKS,
        (
            AS_WRITTEN._replace(share=0.6),
            REWRITTEN._replace(share=0.6),
            # Less greedy, and in total order: for problems with dead ends.
            REWRITTEN._replace(flags="-E -W2 -T"),
            Try((*REWRITTEN.rewrites, Rewrite.OVERLAP)),
        ),
        ("flags",),
        {"states": r"States evaluated(?: so far)?: (\d+)"},
    )

    def __init__(self) -> None:
        self.executable = find_optic()

    def attempt(self, attempt: Attempt) -> EngineAnswer:
        flags = attempt.settings.get("flags", "").split()
        if attempt.below is not None:
            flags.append(f"-n{attempt.below}")
        elif not attempt.anytime:
            flags.append("-N")
        if attempt.epsilon is not None:
            flags.append(f"-e{attempt.epsilon:f}")
        if not _NEEDS_SOLVER.search(attempt.domain + attempt.problem):
            flags.append("-C")  # A simpler scheduler, two or three times as fast.
        plans = Plans(attempt)
        console = _Console(plans)

        def watch(news: str) -> bool:
            console.hear(news)
            return plans.are_overdue()

        with scratch() as folder:
            command = [str(self.executable), *flags, *write_files(attempt, folder)]
            finished = run(command, folder, attempt.limits, watch=watch)
        if finished.stop == "exited":
            console.hear("")
        answer = answer_from(finished, plans, (0, _FOUND_NO_PLAN))
        if answer.plan is None and finished.stop == "exited":
            if attempt.anytime and "Problem unsolvable" in answer.log:
                # With costs and timed literals, its optimiser prunes actions that a plan needs.
                seconds = attempt.seconds - answer.seconds
                return self.attempt(replace(attempt, anytime=False, seconds=seconds))
            answer = _why_not(answer, finished.code)
        return name_missing_features(answer, attempt, _LACKS)


def _why_not(answer: EngineAnswer, code: int | None) -> EngineAnswer:
    """Its exit code is 0 for many a refusal, so only its words show that it searched at all."""
    if code == _OWN_TIME_LIMIT:
        return replace(answer, ending="timeout", message="reached its own time limit")
    if answer.ending != "finished" or _SEARCHED.search(answer.log):
        return answer
    for pattern, ending, message in _REFUSALS:
        if found := re.search(pattern, answer.log):
            return replace(
                answer, ending=ending, message=" ".join(message.format(*found.groups()).split())
            )
    return replace(answer, ending="crashed", message="ended before it searched")


class _Console:
    """Takes plans from the output. Nothing need follow one, so a pause after it also ends it."""

    def __init__(self, plans: Plans) -> None:
        self._plans, self._text, self._heard = plans, "", 0.0
        self._steps: list[str] | None = None

    def hear(self, news: str) -> None:
        self._text += news
        self._heard = time.time() if news else self._heard
        while match := _PLAN.search(self._text):
            rest = self._text[match.end() :]
            unfinished = rest[:1].isdigit() or rest[:1] == ";"
            steps = [line for line in match[0].splitlines(keepends=True) if line[0] != ";"]
            # When its search ends, it prints its best plan once more.
            if steps != self._steps and not unfinished and (rest or not news):
                self._steps = steps
                self._plans.add("".join([";;;; Solution Found\n", *steps, "\n"]), self._heard)
            if unfinished or not rest:
                self._text = self._text[match.start() :]
                return
            self._text = rest
        self._text = self._text[-200:]
