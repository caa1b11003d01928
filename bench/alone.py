"""How close each PDDL planner comes to the optimum alone, and how close its PDDL would let it."""

import argparse
import time
from functools import cache
from statistics import mean

from commands import header, show
from networks import HELD_OUT, PUBLISHED, TUNING, instance_called, optimum

from dairyplan.planners.process.limits import default_memory_limit
from dairyplan.planners.registry import find_entry
from dairyplan.planners.runner import Run
from dairyplan.planners.strategy.encoding_bound import encoding_bound
from dairyplan.planners.strategy.sizing import sized_pddl
from dairyplan.planners.supervised import Search

SETS = {"held-out": HELD_OUT, "tuning": TUNING, "published": PUBLISHED}


@cache
def allowed(name: str, seconds: float) -> tuple[int | None, bool]:
    instance = instance_called(name)
    return encoding_bound(instance, sized_pddl(instance, "lots"), seconds)


def alone(name: str, planner: str, least: int, arguments: argparse.Namespace) -> int | None:
    """As `solve --alone`, but ended at a proven bound, which the planner is not told."""
    limits = (time.monotonic(), arguments.time_limit, default_memory_limit(), arguments.seed)
    settings = {"improve": False, "alone": True, "encoding": arguments.encoding}
    run = Run(Search(instance_called(name), find_entry(planner), *limits, **settings))
    return run.wait(lambda: run.progress().makespan == least).makespan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--planners", default="optic,lpg,kairos", help="names, with commas")
    parser.add_argument("--instances", default="held-out", help=f"{', '.join(SETS)}, or names")
    parser.add_argument("--encoding", help="numeric or lots; by default what suits the planner")
    parser.add_argument("--time-limit", type=float, default=15, help="seconds a run")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    planners = [name for name in arguments.planners.split(",") if find_entry(name).is_installed()]
    header("instance", "optimum", "encoding's bound", *planners)
    gaps: dict[str, list[float | None]] = {name: [] for name in ("bound", *planners)}
    for name in SETS.get(arguments.instances) or arguments.instances.split(","):
        best, proven = optimum(name, arguments.time_limit)
        bound, met = allowed(name, arguments.time_limit / 2)
        found = [alone(name, planner, max(best, bound or 0), arguments) for planner in planners]
        figures = (f"{'at least ' * (not proven)}{best}", f"{'at least ' * (not met)}{bound}")
        show(name, *figures, *(makespan or "no plan" for makespan in found))
        for key, days in zip(gaps, (bound and max(best, bound), *found), strict=True):
            gaps[key].append(days / best - 1 if days else None)
    means = {key: mean(own) for key, own in gaps.items() if None not in own}
    show("mean excess", "", *(f"{means[key]:.1%}" if key in means else "" for key in gaps))
    targets = {key: 0.03 if key == "bound" else 0.25 for key in gaps}
    show("within 3% and 25%", "", *(means.get(key, 1) <= targets[key] for key in gaps))
    show("the best within 10%", "", "", any(means.get(key, 1) <= 0.1 for key in planners))


if __name__ == "__main__":
    main()
