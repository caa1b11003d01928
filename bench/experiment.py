"""What `compare --suite` costs beside the planners: for each run, and for the tables of many."""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dairyplan

COURIER = Path(__file__).parents[1] / "tests/app/anypddl/trials/plain"
RUNS, MOST_OVERHEAD = 200, 0.3
DOMAINS, PROBLEMS, CONFIGURATIONS, MOST_SECONDS = 50, 40, 5, 10


def seconds_of(*command: object) -> float:
    started = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return time.perf_counter() - started


def make_suite(folder: Path, problems: int) -> list[Path]:
    folder.mkdir()
    shutil.copy(COURIER / "domain.pddl", folder)
    text = (COURIER / "problem.pddl").read_text()
    paths = [folder / f"p{number}.pddl" for number in range(1, problems + 1)]
    for hours, path in enumerate(paths, 1):
        path.write_text(text.replace("(hours farm shop) 3", f"(hours farm shop) {hours}"))
    return paths


def multiply(out: Path, large: Path) -> None:
    """Copies of the stored runs, under many names: making so many would take half an hour."""
    manifest = json.loads((out / "experiment.json").read_text())
    real, rows = manifest["rows"], []
    for number in range(DOMAINS * PROBLEMS * CONFIGURATIONS):
        problem, column = divmod(number, CONFIGURATIONS)
        row, domain = real[(problem + 7 * column) % len(real)], f"d{problem // PROBLEMS}"
        shutil.copytree(out / row["folder"], large / f"runs/{number}")
        names = {"domain": domain, "problem": f"{domain}/p{problem}", "planner": f"c{column}"}
        rows.append(row | names | {"folder": f"runs/{number}"})
    (large / "experiment.json").write_text(json.dumps(manifest | {"rows": rows}))


def report(what: str, seconds: float, most: float) -> None:
    verdict = "met" if seconds <= most else "MISSED"
    print(f"{what}: {seconds:.3f} s, {seconds / most:.2f} of the target of {most} s: {verdict}")


def main() -> None:
    compare = (sys.executable, "-P", "-m", dairyplan.__name__, "compare")
    kairos = (Path(sys.executable).with_name("kairos"), "--no-anytime", "--threads", 1)
    with tempfile.TemporaryDirectory() as name:
        suite, out, large = (Path(name) / part for part in ("suite", "out", "large"))
        paths = make_suite(suite, RUNS)
        direct = sum(seconds_of(*kairos, suite / "domain.pddl", path) for path in paths)
        run = ("--suite", suite, "--planners", "kairos", "--jobs", 1, "--out", out)
        ours = seconds_of(*compare, *run)
        print(f"{RUNS} runs: {direct:.1f} s directly, {ours:.1f} s judged, stored and tabled")
        report("Overhead for each run", (ours - direct) / RUNS, MOST_OVERHEAD)
        multiply(out, large)
        stored = f"{DOMAINS * PROBLEMS * CONFIGURATIONS:,} stored runs"
        report(f"Tables of {stored}", seconds_of(*compare, "--from", large), MOST_SECONDS)
        everything = seconds_of(*compare, "--from", large, "--out", large)
        print(f"The same in every format, with the plots: {everything:.1f} s")


if __name__ == "__main__":
    main()
