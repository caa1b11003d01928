"""Planners for the `small` example whose every move a test can foresee, and a way to use them."""

import os
import subprocess
import sys
import time
from pathlib import Path

STEPS = (
    (0, "produce dairy block 20"),
    (1, "quarantine dairy block 20"),
    (4, "share dairy-van-1 dairy packer block 10"),
    (4, "send dairy-van-2 dairy depot block 10"),
    (5, "produce packer sliced 10"),
    (6, "send packer-van-1 packer depot sliced 10"),
)
WASTE = ((1, "produce dairy block 2.5"),)


def small_plan(delay=0, steps=STEPS):
    """An optimal plan for `small` (makespan 7), `delay` days late."""
    return "".join(f"{start + delay}: ({step})\n" for start, step in steps)


class Late:
    """Plans as many days late as its seed, with 2.5 t wasted.

    It notes each start in the folder that the option `desk` names, and waits while a file
    `hold-SEED` is there.
    """

    def plan(self, instance, job):
        from dairyplan.validate.reading.reader import parse_plan

        if "desk" in job.options:
            desk = Path(job.options["desk"])
            with (desk / "starts").open("a") as starts:
                print(job.seed, os.getpid(), job.cores, os.environ.get("WORKER", "-"), file=starts)
            while (desk / f"hold-{job.seed}").exists():
                time.sleep(0.02)
        print("thinking", dict(job.options))
        plan = parse_plan(small_plan(job.seed, STEPS + WASTE), instance)
        job.offer(plan, "scripted", {"domain.pddl": "(define (domain d))\n"})


class Broken:
    def plan(self, instance, job):
        raise RuntimeError("the [bold]gears[/bold] jammed")


class Desk:
    """A config file that names those planners, and a view of what they have done."""

    def __init__(self, folder):
        self.folder = folder
        self.source = folder / "mine.py"
        self.source.write_text(Path(__file__).read_text())
        self.config = folder / "config.toml"
        self.config.write_text(
            '[planners.late]\nclass = "mine.py:Late"\n[planners.broken]\nclass = "mine.py:Broken"\n'
        )
        self.options = {"desk": str(folder)}
        self.flags = ["--planners", "late", "--raw", "--option", f"desk={folder}"]

    def starts(self):
        """The seed, process, cores and worker of each run begun so far."""
        file = self.folder / "starts"
        lines = [line.split() for line in file.read_text().splitlines()] if file.exists() else []
        return [(int(seed), int(pid), int(cores), worker) for seed, pid, cores, worker in lines]

    def seeds(self):
        return sorted(start[0] for start in self.starts())

    def hold(self, *seeds):
        for seed in seeds:
            (self.folder / f"hold-{seed}").touch()

    def release(self):
        for file in self.folder.glob("hold-*"):
            file.unlink()


def until(condition, seconds=120):
    """Wait for something that must happen. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def has_ended(pid):
    import psutil

    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def start_command(*words, **popen):
    line = [sys.executable, "-P", "-m", "dairyplan", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(line, text=True, start_new_session=True, **(pipes | popen))


def command(*words, **popen):
    """The exit code, output and errors of a dairyplan command."""
    with start_command(*words, **popen) as process:
        try:
            out, errors = process.communicate(timeout=180)
        finally:
            process.kill()
    assert "Traceback" not in errors
    return process.returncode, out, errors
