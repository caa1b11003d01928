"""A real scheduler and real workers, each a process of its own, all on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest
from scripted_planners import command, has_ended, start_command, until

import dairyplan
from dairyplan.model.errors import InputError
from dairyplan.planners.process.limits import usable_cores
from dairyplan.study import cluster

pytest.importorskip("distributed", reason="the cluster extra is not installed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Dask:
    def __init__(self, folder):
        self.folder, self.processes = folder, {}
        (folder / "sitecustomize.py").write_text("import sys\nsys.modules['dairyplan'] = None\n")
        self.without_dairyplan = {"PYTHONPATH": str(folder)}

    def start_scheduler(self):
        file = self.folder / "scheduler.json"
        flags = ["--port", "0", "--scheduler-file", file]
        self._start("scheduler", "dask_scheduler", *flags, **self.without_dairyplan)
        until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_workers(self, *names, threads=1, **environment):
        for name in names:
            flags = ["--no-nanny", "--nthreads", threads, "--local-directory", "."]
            self._start(name, "dask_worker", self.address, *flags, **environment)
        for name in names:
            log = self.folder / name / "log"
            until(lambda log=log: "Registered to" in log.read_text())

    def _start(self, name, module, *flags, **environment):
        """Each has a working folder of its own, so relative paths lead nowhere shared."""
        (self.folder / name).mkdir()
        line = [sys.executable, "-P", "-m", f"distributed.cli.{module}", *flags, *LOOPBACK]
        with (self.folder / name / "log").open("w") as log:
            self.processes[name] = subprocess.Popen(
                list(map(str, line)),
                cwd=self.folder / name,
                env=os.environ | {"WORKER": name} | environment,
                stdout=log,
                stderr=log,
            )

    def kill(self, name):
        self.processes[name].kill()
        self.processes[name].wait()


@pytest.fixture
def dask(desk, tmp_path):
    (tmp_path / "dask").mkdir()
    dask = Dask(tmp_path / "dask")
    try:
        dask.start_scheduler()
        yield dask
    finally:
        for name in dask.processes:
            dask.kill(name)


@contextmanager
def running(*words, **popen):
    with start_command(*words, **popen) as process:
        try:
            yield process
        finally:
            process.kill()


def test_no_row_is_lost_or_doubled_when_a_worker_is_killed(desk, dask, tmp_path, small):
    dask.add_workers("first", "second")
    dairyplan.save_instance(small, tmp_path / "mine.yaml")
    line = ["sweep", "mine.yaml", "--vary", "sites.dairy.fleet.van=2,3", "--seeds", 3, *desk.flags]
    line += ["--out", "out", "--scheduler", dask.address, "--json"]
    # Only the workers have the planner.
    client = {"cwd": tmp_path, "env": os.environ | {"DAIRYPLAN_CONFIG": os.devnull}}
    desk.hold(1)
    with running(*line, **client) as process:
        _, planner, _, worker = until(lambda: next((s for s in desk.starts() if s[0] == 1), None))
        dask.kill(worker)
        until(lambda: has_ended(planner))
        desk.release()
        text, errors = process.communicate(timeout=180)
    assert process.returncode == 0, errors
    assert "Traceback" not in errors
    expected = [(vans, seed, 7 + seed) for vans in "23" for seed in range(3)]
    rows = json.loads(text)
    assert [(*row["varied"].values(), row["seed"], row["makespan"]) for row in rows] == expected
    assert len(list((tmp_path / "out" / "runs").iterdir())) == 6
    assert desk.seeds() == [0, 0, 1, 1, 1, 2, 2]
    assert {cores for _, _, cores, _ in desk.starts()} == {1}

    assert all(row["reused"] for row in json.loads(command(*line, **client)[1]))
    assert len(desk.starts()) == 7


def test_runs_end_with_the_command_and_a_lost_scheduler_is_explained(desk, dask, tmp_path):
    dask.add_workers("only")
    line = ["compare", "small", *desk.flags, "--seeds", 2, "--scheduler", dask.address]
    line += ["--out", tmp_path / "out"]
    desk.hold(1)
    with running(*line) as process:
        until(lambda: desk.seeds() == [0, 1])
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=120)[1]
    assert (process.returncode, "Traceback" in errors) == (130, False)
    until(lambda: has_ended(desk.starts()[-1][1]), seconds=30)

    with running(*line) as process:
        until(lambda: desk.seeds() == [0, 1, 1])
        dask.kill("scheduler")
        errors = process.communicate(timeout=120)[1]
    assert (process.returncode, "Traceback" in errors) == (2, False)
    assert "the scheduler was lost" in errors
    assert len(list((tmp_path / "out" / "runs").iterdir())) == 1


def test_workers_are_checked_and_never_given_more_runs_than_cores(desk, dask, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "WORKER_SECONDS", 0.1)
        with pytest.raises(InputError, match="no workers"):
            dairyplan.compare("small", ["late"], scheduler=dask.address)

    cores = usable_cores()
    dask.add_workers("with", threads=cores + 1)
    dask.add_workers("without", threads=cores + 1, DAIRYPLAN_CONFIG=os.devnull)
    executor = cluster.Cluster(dask.address, None)
    try:
        assert executor.capacity() == cores
        shared = executor.planners(None)
        assert ("milp" in shared, "late" in shared) == (True, False)
        with pytest.raises(InputError, match=r"127\.0\.0\.1:\d+: no planner is called 'late'"):
            executor.planners(["late"])
        monkeypatch.setattr(dairyplan, "__version__", "99")
        with pytest.raises(InputError, match="same version"):
            executor.planners(["milp"])
        monkeypatch.undo()
        dask.add_workers("bare", **dask.without_dairyplan)
        with pytest.raises(InputError, match="a worker cannot load dairyplan"):
            executor.planners(["milp"])
    finally:
        executor.close()


def test_an_unreachable_scheduler_is_explained(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"{address}: no Dask scheduler answers"):
            dairyplan.compare("small", ["milp"], scheduler=address)


def test_a_missing_dask_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="`cluster` extra"):
            dairyplan.compare("small", scheduler=f"127.0.0.1:{reserved.getsockname()[1]}")


def test_an_empty_address_does_not_start_a_cluster():
    with pytest.raises(InputError, match="address is empty"):
        dairyplan.compare("small", ["milp"], scheduler=" ")
