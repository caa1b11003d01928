"""Write an instance's PDDL files."""

from pathlib import Path

from dairyplan.model.files import StrPath, write_atomic
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan

FILE_NAMES = ("domain.pddl", "problem.pddl", "plan.pddl")


def generate(instance: Instance, folder: StrPath, *, for_plan: Plan | None = None) -> list[Path]:
    """Write `domain.pddl` and `problem.pddl`, and with `for_plan` that plan as `plan.pddl`.

    A plant rule that the PDDL cannot express gives a `UserWarning`.
    """
    import warnings

    from dairyplan.generator.encode import encode
    from dairyplan.generator.for_plan import encode_for_plan

    encoding = encode(instance) if for_plan is None else encode_for_plan(instance, for_plan)
    for rule in encoding.omitted:
        message = (
            f"The PDDL cannot express {rule}, so its plans may break that rule. milp keeps it."
        )
        warnings.warn(message, stacklevel=2)
    for name, text in encoding.files.items():
        write_atomic(Path(folder, name), text)
    return [Path(folder, name) for name in encoding.files]
