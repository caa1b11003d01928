"""Write an instance's PDDL files."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.files import StrPath, write_atomic
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan

if TYPE_CHECKING:
    from dairyplan.generator.encoding import Encoding

FILE_NAMES = ("domain.pddl", "problem.pddl", "plan.pddl")


@dataclass(frozen=True)
class Generated:
    """The files that were written for an instance."""

    instance: Instance
    pddl: "Encoding"
    paths: list[Path]

    def encoding_bound(self, seconds: float = 5) -> int | None:
        """A proven least makespan of the plans that they allow, if one is found in this time."""
        from dairyplan.planners.strategy.encoding_bound import encoding_bound

        return encoding_bound(self.instance, self.pddl, seconds)[0]


def generate(
    instance: Instance,
    folder: StrPath,
    *,
    for_plan: Plan | None = None,
    encoding: str = "numeric",
    objective: str | None = None,
    within: int | None = None,
) -> list[Path]:
    """Write `domain.pddl` and `problem.pddl`. What they cannot express gives a `UserWarning`.

    Args:
        instance: What to encode.
        folder: Where to write.
        for_plan: A plan to write beside them as `plan.pddl`, for VAL to judge.
        encoding: `numeric` or `lots`.
        objective: What the metric and the lot sizes aim at. By default the instance's own.
        within: The most days that a plan may take.
    """
    return write_pddl(instance, folder, for_plan, encoding, objective, within).paths


def write_pddl(
    instance: Instance,
    folder: StrPath,
    for_plan: Plan | None,
    encoding: str,
    objective: str | None,
    within: int | None,
) -> Generated:
    """As `generate`."""
    from dairyplan.generator.encode import encode_for_plan
    from dairyplan.generator.terms import Terms
    from dairyplan.planners.goal import Goal
    from dairyplan.planners.strategy.sizing import sized_pddl

    goal = Goal.of(instance, objective, within)
    if for_plan is not None and within is not None:
        message = "an exported plan is judged with no deadline."
        raise InputError(Problem(message, "Leave out --within.", place="--for-plan"))
    terms = Terms(goal.objective, goal.within)
    if for_plan is None:
        pddl = sized_pddl(instance, encoding, terms)
    else:
        pddl = encode_for_plan(instance, for_plan, encoding, goal.objective)
    for name in pddl.omitted:
        effect = "plans may break that rule" if name in instance.rules else "metric leaves it out"
        fix = "milp keeps it" if name in terms.omitted(instance, "lots") else "--encoding lots can"
        warnings.warn(f"The PDDL cannot express {name}, so its {effect}. {fix}.", stacklevel=3)
    for caveat in pddl.caveats:
        warnings.warn(caveat, stacklevel=3)
    for name, text in pddl.files.items():
        write_atomic(Path(folder, name), text)
    return Generated(instance, pddl, [Path(folder, name) for name in pddl.files])
