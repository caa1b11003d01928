"""How close each PDDL planner comes to the optimum alone: one call on the whole problem."""

import argparse
import time
from statistics import mean

from commands import header, show
from temporal import PUBLISHED, instance_called, optimum

from dairyplan.planners.process.limits import default_memory_limit
from dairyplan.planners.registry import find_entry
from dairyplan.planners.runner import Run
from dairyplan.planners.supervised import Search
from dairyplan.validate.result import Result

ANYTIME = ("optic", "lpg", "kairos")
# The cut was tuned on seeds 0 to 29. These have 3, 4, 5 and 6 plants.
HELD_OUT = tuple(f"synth-{seed}" for seed in range(100, 104))
HEADER = ("instance", "planner", "encoding", "optimum", "alone", "left over", "found at", "target")


def alone(name: str, planner: str, best: int, arguments: argparse.Namespace) -> Result:
    """As `solve --alone`, but ended at the optimum, which the planner is not told."""
    limits = (time.monotonic(), arguments.time_limit, default_memory_limit(), arguments.seed)
    settings = {"improve": False, "alone": True, "encoding": arguments.encoding}
    run = Run(Search(instance_called(name), find_entry(planner), *limits, **settings))
    return run.wait(lambda: run.progress().makespan == best)


def judge(name: str, result: Result, best: int) -> str:
    if result.planner not in ANYTIME:
        return f"a plan: {'met' if result.valid else 'MISSED'}"
    if name not in PUBLISHED:
        return ""
    met = result.verdict and result.verdict.makespan <= best + 1 and not result.verdict.leftover
    return f"within a day, none left over: {'met' if met else 'MISSED'}"


def measure(planner: str, arguments: argparse.Namespace) -> str:
    """Print a row for each instance, and return the verdict on the held-out networks."""
    usual = PUBLISHED + HELD_OUT if planner in ANYTIME else PUBLISHED[:1]
    gaps = []
    for name in arguments.instances.split(",") if arguments.instances else usual:
        best, proven = optimum(name, arguments.time_limit)
        result = alone(name, planner, best, arguments)
        raw = result.raw
        cells = [name, planner, result.encoding or "", str(best) if proven else f"at least {best}"]
        if raw is None:
            cells += [result.status, "", ""]
        else:
            cells += [str(raw.makespan), f"{float(raw.leftover):g} t", f"{raw.seconds:.1f} s"]
        show(*cells, judge(name, result, best))
        if name in HELD_OUT:
            gaps.append(raw.makespan / best - 1 if raw else None)
    if not (solved := [gap for gap in gaps if gap is not None]):
        return f"{planner}: no plan for any held-out network: MISSED" if gaps else ""
    met = "met" if len(solved) == len(gaps) and mean(solved) <= 0.15 else "MISSED"
    return (
        f"{planner}: plans for {len(solved)} of {len(gaps)} held-out networks, on average"
        f" {mean(solved):.0%} above the optimum. All, within 15%: {met}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    planners = ",".join((*ANYTIME, "tamer", "aries"))
    parser.add_argument("--planners", default=planners, help="names, with commas")
    parser.add_argument("--instances", help="examples, files or synth-N, with commas")
    parser.add_argument("--encoding", help="numeric or lots; by default what suits the planner")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds a run")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    header(*HEADER)
    verdicts = [
        measure(planner, arguments)
        if find_entry(planner).is_installed()
        else f"Not measured: {planner} is not installed."
        for planner in arguments.planners.split(",")
    ]
    print("", *filter(None, verdicts), sep="\n")


if __name__ == "__main__":
    main()
