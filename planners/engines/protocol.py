"""The protocol of a PDDL planner: two files in, console text out."""

import json
import re
from collections.abc import Callable, Container, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal, Protocol

from dairyplan.planners.process.child import Finished, Limits, scratch

_ALLOCATION_FAILED = re.compile(r"bad_alloc|MemoryError|memory allocation of \d+ bytes failed")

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

    @property
    def limits(self) -> Limits:
        return Limits(self.seconds, self.memory_limit)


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


def write_files(attempt: Attempt, folder: Path) -> tuple[str, str]:
    """Put the attempt's PDDL in `folder`; return the two names, relative to it."""
    (folder / "domain.pddl").write_text(attempt.domain, encoding="utf-8")
    (folder / "problem.pddl").write_text(attempt.problem, encoding="utf-8")
    return "domain.pddl", "problem.pddl"


def holds_plan(text: str) -> bool:
    from dairyplan.validate.reading.timeline import parse_timeline

    return parse_timeline(text).found


def answer_from(finished: Finished, plan: str | None, clean_codes: Container[int] = (0,)) -> Answer:
    """Sum up a finished process. An `Answer.message` reads on from the planner's name."""
    ending: Ending
    if finished.stop in ("timeout", "stopped"):
        ending, message = "timeout", "reached the time limit"
    elif finished.stop == "out-of-memory" or _ALLOCATION_FAILED.search(finished.output[-2000:]):
        ending, message = "out-of-memory", "reached the memory limit"
    elif finished.code is not None and finished.code not in clean_codes:
        ending, message = "crashed", finished.how
    else:
        ending, message = "finished", "" if plan is not None else "ended without a plan"
    return Answer(ending, plan, finished.output, finished.seconds, message)


def ask_child(
    attempt: Attempt, start: Callable[[Path, Limits], Finished], **more: object
) -> Answer:
    """Hand an attempt to a Python child, which will `publish` each plan and then `reply`."""
    request = {**asdict(replace(attempt, domain="", problem="")), **more}
    with scratch() as folder:
        write_files(attempt, folder)
        (folder / "request.json").write_text(json.dumps(request))
        finished = start(folder, attempt.limits)
        plan, said = folder / "plan", folder / "reply.json"
        answer = answer_from(finished, plan.read_text() if plan.exists() else None)
        if said.exists():
            return replace(answer, **json.loads(said.read_text()))
    if answer.ending == "finished":
        return replace(answer, ending="crashed", message="crashed")
    return answer


def publish(name: str, text: str) -> None:
    """Write a child's file whole, since a limit may end the child at any moment."""
    Path("draft").write_text(text)
    Path("draft").replace(name)


def reply(ending: Ending, message: str) -> None:
    publish("reply.json", json.dumps({"ending": ending, "message": message}))


def typed(setting: str) -> object:
    try:
        return json.loads(setting)
    except ValueError:
        return setting
