"""What is wrong or impossible in PDDL files, and which planners can run them."""

from contextlib import closing
from dataclasses import asdict, dataclass
from typing import Any

from dairyplan.anypddl.search import abilities_of, impossibility, tries
from dairyplan.model.errors import warn_of
from dairyplan.model.files import StrPath
from dairyplan.planners.engines.features import features_used
from dairyplan.planners.engines.kairos import SERVER
from dairyplan.planners.process.child import Limits
from dairyplan.planners.process.limits import check_limits, default_memory_limit
from dairyplan.planners.registry import Entry, all_entries
from dairyplan.validate.pddl.files import Pddl, read_pddl

_LONGEST_PROOF = 3.0


@dataclass(frozen=True)
class Fit:
    """Whether a planner has the features that the files use; None if that is not known."""

    planner: str
    can_run: bool | None
    rewrites: tuple[str, ...] = ()
    lacks: tuple[str, ...] = ()


@dataclass(frozen=True)
class PddlCheck:
    domain: str
    problem: str | None
    actions: int
    objects: int
    features: tuple[str, ...]
    planners: tuple[Fit, ...]
    impossible: str | None
    """Why no plan exists, if that could be shown."""
    warnings: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return self.impossible is None

    def to_json(self) -> dict[str, Any]:
        return {"ok": self.ok, "status": None if self.ok else "infeasible", **asdict(self)}


def check_pddl(
    domain: StrPath, problem: StrPath | None = None, *, time_limit: float = 20
) -> PddlCheck:
    """Say what PDDL files use, which planners can run them, and if there is provably no plan.

    Raises `InputError` with the file, the line and a fix for what is wrong in the files.

    Args:
        domain: The PDDL domain file.
        problem: A problem file. Without one, only the domain is checked.
        time_limit: Seconds. At most 3 go on the search for a proof.
    """
    check_limits(time_limit, None)
    pddl = read_pddl(domain, problem)
    warn_of(pddl.notes)
    limits = Limits(min(time_limit, _LONGEST_PROOF), default_memory_limit())
    with closing(SERVER):
        impossible = pddl.problem and impossibility(pddl, limits)
    return PddlCheck(
        pddl.name("domain"),
        pddl.name("problem") or None,
        len(pddl.task.actions),
        len(pddl.task.objects),
        tuple(sorted(map(str, features_used(pddl.domain, pddl.problem)))),
        tuple(_fit(e, pddl) for e in all_entries() if e.reads_pddl and e.is_installed()),
        impossible or None,
        pddl.notes,
    )


def _fit(entry: Entry, pddl: Pddl) -> Fit:
    abilities = abilities_of(entry.make())
    if abilities.lacks is None:
        return Fit(entry.name, None)
    for _, given in tries(pddl, abilities):
        lacks = features_used(given.domain, given.problem).intersection(abilities.lacks)
        if not lacks:
            return Fit(entry.name, True, given.names)
    return Fit(entry.name, False, lacks=tuple(sorted(map(str, lacks))))
