"""How close the PDDL planners come to the optimum with the strategy, raw and improved."""

import argparse
from collections.abc import Iterator

from commands import header, show
from networks import HELD_OUT, PUBLISHED, instance_called, optimum

import dairyplan
from dairyplan.validate.result import Result

PLANNERS = ("optic", "tamer", "lpg", "kairos", "aries")
NETWORKS = HELD_OUT[:4]
PAPERS_LAST_DAY = 65
HEADER = ("instance", "planner", "optimum", "raw", "raw left over", "improved", "left over")


def judge(name: str, result: Result, best: int) -> tuple[str, bool | None]:
    """The target for this run, and whether it is met; None where there is no target."""
    if result.planner == "aries":
        return ("a valid plan", result.valid) if name == "small" else ("", None)
    if name not in PUBLISHED + NETWORKS:
        return "", None
    if result.raw is None or result.verdict is None:
        return "a valid plan", False
    raw, improved = result.raw.makespan, result.verdict.makespan
    if name in NETWORKS:
        return "improved within 10%", 10 * improved <= 11 * best
    perfect = improved == best and not result.verdict.leftover
    if result.planner == "optic":
        return "raw within 1 day; optimum, none left", perfect and raw <= best + 1
    return "raw under day 65; optimum, none left", perfect and raw + 1 < PAPERS_LAST_DAY


def cells(name: str, planner: str, arguments: argparse.Namespace) -> list[str]:
    result = dairyplan.solve(
        instance_called(name),
        planner,
        time_limit=arguments.time_limit,
        seed=arguments.seed,
        jobs=arguments.jobs,
        options={"without": arguments.without} if arguments.without else None,
    )
    best, proven = optimum(name, arguments.time_limit)
    target, met = judge(name, result, best)
    return [
        name,
        planner,
        str(best) if proven else f"at least {best}",
        str(result.raw.makespan) if result.raw else result.status,
        f"{float(result.raw.leftover):.0f} t" if result.raw else "",
        str(result.makespan or ""),
        f"{float(result.verdict.leftover):g} t" if result.verdict else "",
        f"{result.seconds:.0f}",
        result.strategy.split(" (")[0],
        target,
        {True: "met", False: "MISSED", None: ""}[met],
    ]


def runs(arguments: argparse.Namespace) -> Iterator[tuple[str, str]]:
    for planner in arguments.planners.split(","):
        usual = ("small", *PUBLISHED) if planner == "aries" else PUBLISHED + NETWORKS
        for name in arguments.instances.split(",") if arguments.instances else usual:
            yield name, planner


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--planners", default=",".join(PLANNERS), help="names, with commas")
    parser.add_argument("--instances", help="examples, files or net-N, with commas")
    parser.add_argument("--without", help="stages to switch off: see docs/encoding.md")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds a run")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, help="cores for one run")
    arguments = parser.parse_args()
    absent = {planner.name for planner in dairyplan.list_planners() if not planner.installed}
    header(*HEADER, "seconds", "strategy", "target", "")
    for name, planner in runs(arguments):
        if planner not in absent:
            show(*cells(name, planner, arguments))
    for planner in sorted(absent.intersection(arguments.planners.split(","))):
        print(f"\nNot measured: {planner} is not installed.")


if __name__ == "__main__":
    main()
