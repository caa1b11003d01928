"""Write an instance's PDDL files."""

import warnings
from pathlib import Path

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.files import StrPath, write_atomic
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan

FILE_NAMES = ("domain.pddl", "problem.pddl", "plan.pddl")


def generate(
    instance: Instance,
    folder: StrPath,
    *,
    for_plan: Plan | None = None,
    encoding: str = "numeric",
    objective: str | None = None,
    within: int | None = None,
) -> list[Path]:
    """Write `domain.pddl` and `problem.pddl`, and with `for_plan` that plan as `plan.pddl`.

    `encoding` is `numeric` or `lots`. `objective` and `within` are those of `solve`. What the PDDL
    cannot express gives a `UserWarning`.
    """
    from dairyplan.generator.encode import encode, encode_for_plan
    from dairyplan.generator.terms import Terms
    from dairyplan.planners.goal import Goal

    goal = Goal.of(instance, objective, within)
    if for_plan is not None and within is not None:
        message = "an exported plan is judged with no deadline."
        raise InputError(Problem(message, "Leave out --within.", place="--for-plan"))
    terms = Terms(goal.objective, goal.within)
    if for_plan is None:
        pddl = encode(instance, encoding, terms)
    else:
        pddl = encode_for_plan(instance, for_plan, encoding, goal.objective)
    for name in pddl.omitted:
        effect = "plans may break that rule" if name in instance.rules else "metric leaves it out"
        fix = "milp keeps it" if name in terms.omitted(instance, "lots") else "--encoding lots can"
        warnings.warn(f"The PDDL cannot express {name}, so its {effect}. {fix}.", stacklevel=2)
    for caveat in pddl.caveats:
        warnings.warn(caveat, stacklevel=2)
    for name, text in pddl.files.items():
        write_atomic(Path(folder, name), text)
    return [Path(folder, name) for name in pddl.files]
