"""Writing a plan. A workbook also gets the sheets that a plant works from."""

from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from dairyplan.model import plan_files
from dairyplan.model.files import StrPath
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.validate.result import Late


def write_plan(
    plan: Plan,
    instance: Instance,
    path: StrPath,
    *,
    late: Sequence[Late] | None = None,
    late_bound: Decimal | None = None,
) -> None:
    """Write a plan, whole or not at all, as `.plan`, `.csv`, `.xlsx` or `.json`.

    Args:
        plan: What to write. It need not be valid.
        instance: What the plan is for.
        path: The file, whose ending gives the format.
        late: The late orders of a best-effort `Result`. Only a workbook has room for them.
        late_bound: That result's tonnes that are late in any plan.
    """
    if Path(path).suffix.lower() != ".xlsx":
        return plan_files.write_plan(plan, instance, path)
    from dairyplan.report.workbook.sheets import annex

    return plan_files.write_plan(
        plan, instance, path, lambda ordered: annex(instance, ordered, late, late_bound)
    )
