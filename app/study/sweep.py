"""What-if runs over a grid of values."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.files import StrPath
from dairyplan.model.instance import Instance
from dairyplan.model.instance_files import load
from dairyplan.planners.process.limits import DEFAULT_TIME_LIMIT
from dairyplan.report.tables import Comparison
from dairyplan.study.bounds import share_bounds
from dairyplan.study.grid import grid
from dairyplan.study.outputs import SWEEP_CHART, Outputs
from dairyplan.study.runner import Listener, Study
from dairyplan.study.task import StudySettings


def sweep(
    instance: Instance | StrPath,
    vary: Mapping[str, Sequence[str | int | float | Decimal]],
    planners: Sequence[str] = ("milp",),
    *,
    out: StrPath | None = None,
    report: StrPath | None = None,
    charts: StrPath | None = None,
    seed: int = 0,
    seeds: int = 1,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: int | None = None,
    raw: bool = False,
    objective: str | None = None,
    within: int | None = None,
    encoding: str | None = None,
    options: Mapping[str, object] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    progress: Listener | None = None,
) -> Comparison:
    """Plan the instance for every combination of values, such as `{"sites.f1.fleet.t1": [2, 3]}`.

    A key is a dotted path, with `*` for every id. A value is a number, a change such as `"+1"`,
    `"-20%"` or `"x1.2"`, or `"none"`. Every point is checked before any is run; one that is well
    formed but impossible is a row. The other arguments are those of `compare`.

    Args:
        instance: The instance, its file, or the name of a bundled example.
        vary: The values for each key.
        planners: Names or configurations.
    """
    if not planners:
        raise InputError(Problem("there is no planner to run.", "Name one, such as milp."))
    cases = grid(instance if isinstance(instance, Instance) else load(instance), vary)
    settings = StudySettings(
        time_limit, memory_limit, raw, dict(options or {}), objective, within, encoding
    )
    outputs = Outputs(out, report, charts)
    study = Study(planners, seed, seeds, settings, jobs, scheduler, retry, outputs)
    comparison = Comparison(share_bounds(study.run(cases, [instance], progress)))
    outputs.write(comparison, {SWEEP_CHART: _chart(comparison)} if out else {})
    return comparison


def _chart(comparison: Comparison) -> str:
    from dairyplan.report.charts.sweep import sweep_svg

    best = [group.best for group in comparison.repeats()]
    return sweep_svg([(row.varied, row.result) for row in best])
