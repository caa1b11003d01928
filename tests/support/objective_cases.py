"""Results for an objective, from the plans of `haste-costs` that are worked out on paper."""

from dataclasses import replace
from decimal import Decimal

from rule_cases import solved

from dairyplan import Result, parse_plan
from dairyplan.validate.result import Attained, Late, Raw

SLOW = """\
0: (produce east butter 5)
1: (produce east butter 5)
2: (send east-van-1 east shop butter 10)
"""
LATE = (Late("shop", "butter", 1, Decimal("2.5"), 3, "The <van> is away."),)


def cheapest(within, bound=None, planner="milp"):
    """665 within 2 days, 310 within 3 or more, and no plan within 1."""
    instance, quick = solved("haste-costs")
    instance = replace(instance, currency="EUR", notes=("A column was not read.",))
    if within < 2:
        goal = Attained("cost", within=within)
        return Result(instance, planner, "infeasible", message="Too soon.", objective=goal)
    result = Result.of_plan(instance, quick if within == 2 else parse_plan(SLOW, instance))
    value = result.verdict.cost.total
    return replace(
        result,
        planner=planner,
        status="optimal" if bound is None else "feasible",
        lower_bound=2,
        raw=Raw(quick, 2, Decimal(0), 0.1, Decimal(665)),
        changes=() if within == 2 else ("Merged two trips.",),
        objective=Attained("cost", value, value if bound is None else Decimal(bound), within),
    )
