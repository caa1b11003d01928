"""Helpers for tests that start the command line or planners."""

import json
import os
import subprocess
import sys
import time

import psutil
import pytest

from dairyplan.planners.registry import find_entry

COMMAND = [sys.executable, "-P", "-m", "dairyplan"]
# A valid plan for `small` with makespan 11, four days over the optimum.
SLOW = """
0: (produce dairy block 20)
5: (quarantine dairy block 20)
8: (share dairy-van-1 dairy packer block 10)
8: (send dairy-van-2 dairy depot block 10)
9: (produce packer sliced 10)
10: (send packer-van-1 packer depot sliced 10)
"""


def needs(*planners):
    """Parameters that are skipped, visibly, where their planner is not installed."""

    def skip_without(planner):
        absent = not find_entry(planner).is_installed()
        return pytest.mark.skipif(absent, reason=f"{planner} is not installed")

    return [pytest.param(planner, marks=skip_without(planner)) for planner in planners]


def cli(*arguments, cwd=None, env=None, stdin=None):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, **(env or {})},
        input=stdin,
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert "Traceback" not in done.stderr
    return done


def cli_json(*arguments, code=0, **keywords):
    done = cli(*arguments, "--json", **keywords)
    assert done.returncode == code, done.stdout + done.stderr
    return json.loads(done.stdout)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
