"""Timing whole `dairyplan solve` commands."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dairyplan.model.instance import Instance
from dairyplan.model.instance_files import save_instance

CASES = Path(__file__).resolve().parent.parent / "tests" / "cases"
COMMAND = Path(sys.executable).with_name("dairyplan")
# An installed package has its bytecode, so compiling is not part of a command's time.
ENVIRONMENT = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}


def is_near(makespan: int | None, bound: int | None) -> bool:
    return makespan is not None and bound is not None and makespan - bound <= max(1, 0.02 * bound)


@dataclass(frozen=True)
class Run:
    result: dict[str, Any]
    seconds: float

    def proves(self, makespan: int | None = None) -> bool:
        return self.result["status"] == "optimal" and makespan in (None, self.result["makespan"])

    @property
    def is_clean(self) -> bool:
        return bool(self.result["valid"]) and self.result["leftover"]["total"] == 0

    @property
    def is_close(self) -> bool:
        result = self.result
        return bool(result["valid"]) and is_near(result["makespan"], result["lower_bound"])

    @property
    def megabytes(self) -> int:
        return round(self.result["peak_memory_mb"] or 0)

    def within(self, seconds: float, megabytes: float = float("inf")) -> bool:
        return self.seconds <= seconds and self.megabytes <= megabytes


def solve(
    instance: str | Path, *flags: str, limit: float = 60, megabytes: int = 2048, repeats: int = 1
) -> Run:
    """The median of `repeats` commands."""
    limits = ["--time-limit", str(limit), "--memory-limit", str(megabytes)]
    runs = []
    for _ in range(repeats):
        started = time.perf_counter()
        done = subprocess.run(
            [COMMAND, "solve", instance, "--json", *flags, *limits],
            capture_output=True,
            env=ENVIRONMENT,
            timeout=limit + 60,
        )
        if not done.stdout:
            sys.exit(done.stderr.decode())
        runs.append(Run(json.loads(done.stdout), time.perf_counter() - started))
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def saved(instance: Instance, folder: Path) -> Path:
    path = folder / f"{instance.name}.json"
    save_instance(instance, path)
    return path


def show(*cells: object) -> None:
    """A row of a Markdown table. True, False and None say whether a target is met."""
    words = {True: "met", False: "MISSED", None: "not run"}
    texts = (words[cell] if cell is None or isinstance(cell, bool) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def header(*names: str) -> None:
    show(*names)
    show(*["---"] * len(names))
