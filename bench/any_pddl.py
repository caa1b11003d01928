"""How many small ordinary domains and competition problems each PDDL planner solves."""

import argparse
import warnings
from pathlib import Path

import dairyplan
from dairyplan.model.errors import InputWarning

PLANNERS = ("kairos", "optic", "tamer", "lpg", "aries", "portfolio")
TARGETS = {"kairos": 0.95, "optic": 0.85, "tamer": 0.5}
TRIALS = Path(__file__).parents[1] / "tests/app/anypddl/trials"
NOT_ORDINARY = ("missing-bracket", "no-road", "typo-object", "typo-predicate", "untimed-condition")
# Each temporal domain of 2002 to 2014 once, from the year in which it first appeared.
COMPETITION = {
    2002: "depots-time-automatic driverlog-time-automatic rovers-time-automatic "
    "satellite-time-automatic zenotravel-time-automatic",
    2004: "airport-temporal-strips pipesworld-no-tankage-temporal-deadlines-strips "
    "umts-temporal-time-windows-strips",
    2006: "openstacks-time pathways-metric-time storage-time tpp-metric-time trucks-time",
    2008: "crew-planning-temporal-satisficing-strips elevator-temporal-satisficing-numeric-fluents "
    "model-train-temporal-satisficing-numeric-fluents parc-printer-temporal-satisficing-strips "
    "peg-solitaire-temporal-satisficing-strips sokoban-temporal-satisficing-strips "
    "transport-temporal-satisficing-numeric-fluents "
    "woodworking-temporal-satisficing-numeric-fluents",
    2011: "floor-tile-temporal-satisficing match-cellar-temporal-satisficing "
    "parking-temporal-satisficing temporal-machine-shop-temporal-satisficing "
    "turn-and-open-temporal-satisficing",
    2014: "map-analyzer-temporal-satisficing road-traffic-accident-management-temporal-satisficing",
}

Cases = dict[str, tuple[Path, Path]]


def first_problems(root: Path, others: bool) -> Cases:
    chosen = [root / f"ipc-{y}/domains/{n}" for y in COMPETITION for n in COMPETITION[y].split()]
    if others:
        folders = (f for year in COMPETITION for f in sorted(root.glob(f"ipc-{year}/domains/*")))
        rest = (f for f in folders if f not in chosen and "hand-coded" not in f.name)
        chosen = [f for f in rest if ":durative-action" in domain_of(f).read_text("latin-1")]
    return {
        f"{f.parts[-3][4:]} {f.name}": (domain_of(f), f / "instances/instance-1.pddl")
        for f in chosen
    }


def domain_of(folder: Path) -> Path:
    shared = folder / "domain.pddl"
    return shared if shared.exists() else folder / "domains/domain-1.pddl"


def solved(cases: Cases, planner: str, seconds: float) -> int:
    count = 0
    for name, files in cases.items():
        result = dairyplan.run_pddl(*files, planner, time_limit=seconds, memory_limit=4096)
        count += result.valid
        how = f"{result.status:13} {result.seconds:5.1f} s  {', '.join(result.rewrites)}"
        print(f"  {name[:48]:48} {planner:9} {how}", flush=True)
    return count


def summary(planner: str, count: int, total: int, needed: float | None) -> str:
    line = f"{planner:9} {count:2} of {total} ({count / total:.0%})"
    if needed is None:
        return line
    return f"{line}; target {needed / total:.0%}: {'met' if count >= needed else 'MISSED'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--competition", type=Path, help="a copy of potassco/pddl-instances")
    parser.add_argument("--others", action="store_true", help="its other temporal variants instead")
    parser.add_argument("--planners", default=",".join(PLANNERS))
    parser.add_argument("--time-limit", type=float, default=12)
    given = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    installed = {planner.name for planner in dairyplan.list_planners() if planner.installed}
    planners = [name for name in given.planners.split(",") if name in installed]
    lines = [
        f"{name} is not installed." for name in given.planners.split(",") if name not in installed
    ]
    folders = [f for f in sorted(TRIALS.iterdir()) if f.name not in NOT_ORDINARY]
    trials = {f.name: (f / "domain.pddl", f / "problem.pddl") for f in folders}
    if not given.others:
        lines.append("Ordinary domains")
        for planner in planners:
            count = solved(trials, planner, given.time_limit)
            lines.append(summary(planner, count, len(trials), len(trials)))
    if given.competition is None:
        lines.append("The competition problems were not run: give --competition FOLDER.")
    else:
        lines.append("Competition problems")
        cases, best = first_problems(given.competition, given.others), 0
        for planner in sorted(planners, key=lambda name: name == "portfolio"):
            count = solved(cases, planner, given.time_limit)
            needed = best if planner == "portfolio" else TARGETS.get(planner, 0) * len(cases)
            lines.append(
                summary(planner, count, len(cases), None if given.others else needed or None)
            )
            best = max(best, count)
    print("", *lines, sep="\n")


if __name__ == "__main__":
    main()
