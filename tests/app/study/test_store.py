import hashlib
import json
import os
import shlex
import shutil
import signal
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest
from scripted_planners import command, has_ended, start_command, until

import dairyplan
from dairyplan.model.errors import InputError
from dairyplan.study.store import RunStore, read_run
from dairyplan.study.task import Case, FinishedTask, StudySettings, StudyTask
from dairyplan.validate.result import Result

FORMAT_1 = Path(__file__).parents[2] / "compatibility" / "format-1-run"


def compare(desk, out, instance="small", **changes):
    arguments = {"out": out, "raw": True, "options": desk.options} | changes
    return dairyplan.compare(instance, ["late"], **arguments)


def figures(comparison):
    return [{**row, "reused": None} for row in comparison.to_json()]


def task_for(instance):
    return StudyTask(
        Case(instance, instance.name), "late", "1", 0, StudySettings(5, None, False, {})
    )


@pytest.fixture
def stored(tmp_path):
    """A store with one run in it."""
    result = read_run(FORMAT_1)
    store, task = RunStore(tmp_path), task_for(result.instance)
    store.save(task, FinishedTask(result, {"cores_for_run": 1}))
    return store, task, tmp_path / store.folder(task)


def test_a_run_in_format_1_opens():
    result = read_run(FORMAT_1)
    assert (result.planner, result.valid, result.makespan) == ("late", True, 7)
    assert (result.raw.makespan, result.raw.leftover) == (9, Decimal("2.5"))
    assert dairyplan.check_plan(result.instance, result.raw.plan).makespan == 9
    assert result.files == {"domain.pddl": "(define (domain d))\n"}
    assert "thinking" in result.log


def test_a_stored_run_is_reused_and_can_be_reproduced(desk, tmp_path):
    first = compare(desk, tmp_path / "out", seed=2)
    again = compare(desk, tmp_path / "out", seed=2)
    assert desk.seeds() == [2]
    assert (first.rows[0].reused, again.rows[0].reused) == (False, True)
    assert figures(again) == figures(first)

    folder = tmp_path / "out" / first.rows[0].folder
    assert {str(file.relative_to(folder)) for file in folder.rglob("*") if file.is_file()} == {
        "run.json", "SHA256SUMS", "instance.yaml", "log.txt", "raw.plan", "final.plan",
        "pddl/domain.pddl",
    }  # fmt: skip
    record = json.loads((folder / "run.json").read_text())
    assert record["inputs"]["dairyplan"] == dairyplan.__version__
    assert "highspy" in record["machine"]["libraries"]
    _, out, _ = command(*shlex.split(record["command"])[1:], "--json", cwd=folder)
    assert json.loads(out)["makespan"] == first.results[0].makespan == 9


def test_only_runs_whose_inputs_changed_are_made(desk, tmp_path, small):
    out = tmp_path / "out"
    compare(desk, out)
    dairyplan.save_instance(small, tmp_path / "small.toml")
    compare(desk, out, tmp_path / "small.toml", seeds=2, jobs=1)
    assert desk.seeds() == [0, 1]
    desk.source.write_text(desk.source.read_text() + "# a new version\n")
    compare(desk, out)
    assert desk.seeds() == [0, 0, 1]


def test_every_input_is_part_of_the_key(small, monkeypatch):
    task = task_for(small)
    settings = {"time_limit": 6, "memory_limit": 900, "raw": True, "options": {"a": "1"}}
    others = [
        task_for(replace(small, horizon=9)),
        replace(task, planner="other"),
        replace(task, planner_version="2"),
        replace(task, seed=1),
        *(replace(task, settings=replace(task.settings, **{k: v})) for k, v in settings.items()),
    ]
    keys = {each.key for each in (task, *others)}
    assert task_for(dairyplan.load("small")).key == task.key
    monkeypatch.setattr(dairyplan, "__version__", "99")
    assert len(keys | {task_for(small).key}) == len(others) + 2


@pytest.mark.parametrize("damage", ["delete", "empty", "cut", "garble"])
@pytest.mark.parametrize(
    "name", ["run.json", "SHA256SUMS", "final.plan", "instance.yaml", "pddl/domain.pddl"]
)
def test_a_damaged_run_is_not_trusted_and_can_be_replaced(stored, name, damage):
    store, task, folder = stored
    result, content = store.find(task), (folder / name).read_bytes()
    if damage == "delete":
        (folder / name).unlink()
    else:
        left = {"empty": b"", "cut": content[: len(content) // 2], "garble": b"\xff" + content}
        (folder / name).write_bytes(left[damage])
    assert store.find(task) is None
    with pytest.raises(InputError, match="not a whole stored run"):
        read_run(folder)
    store.save(task, FinishedTask(result, {"cores_for_run": 1}))
    assert store.find(task) == result
    assert list(folder.parent.iterdir()) == [folder]


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    record = b'{"format": 2}'
    (tmp_path / "run.json").write_bytes(record)
    (tmp_path / "SHA256SUMS").write_text(f"{hashlib.sha256(record).hexdigest()}  run.json\n")
    with pytest.raises(InputError, match="Upgrade"):
        read_run(tmp_path)


def test_a_write_that_fails_leaves_nothing(stored, monkeypatch):
    store, task, folder = stored
    result = store.find(task)
    shutil.rmtree(folder)

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("dairyplan.study.store.save_instance", full)
    with pytest.raises(OSError, match="No space"):
        store.save(task, FinishedTask(result, {"cores_for_run": 1}))
    assert not list(folder.parent.iterdir())


def test_names_cannot_lead_out_of_the_store(small, tmp_path):
    instance = replace(small, name="../../up; $(x) " + "ã" * 300)
    files = {"../../a.pddl": "1", "A.pddl": "2", "/a": "3\r\n"}
    store, task = RunStore(tmp_path / "out"), replace(task_for(instance), planner="../p")
    store.save(
        task, FinishedTask(Result(instance, "../p", "error", files=files), {"cores_for_run": 1})
    )
    (folder,) = (tmp_path / "out" / "runs").iterdir()
    assert all(file.is_relative_to(folder) for file in tmp_path.rglob("*") if file.is_file())
    assert store.find(task).files == files


def test_a_plan_with_no_steps_is_stored_as_valid(small, tmp_path):
    depot = replace(small.sites["depot"], stock=small.sites["depot"].demand)
    stocked = replace(small, sites={**small.sites, "depot": depot})
    store, task = RunStore(tmp_path), task_for(stocked)
    store.save(task, FinishedTask(Result.of_plan(stocked, dairyplan.Plan()), {"cores_for_run": 1}))
    assert (store.find(task).valid, store.find(task).makespan) == (True, 0)


def test_a_failed_run_is_repeated_only_on_request(desk, tmp_path):
    def reused(**more):
        return dairyplan.compare("small", ["broken"], out=tmp_path / "out", **more).rows[0].reused

    assert [reused(), reused(), reused(retry=True)] == [False, True, False]


def test_a_pddl_planner_without_a_plan_still_leaves_its_pddl(desk, tmp_path):
    mute = '[planners.mute]\ncommand = ["false", "{domain}", "{problem}"]\n'
    desk.config.write_text(mute)
    (row,) = dairyplan.compare("small", ["mute"], out=tmp_path / "out", time_limit=20).rows
    assert not row.result.valid
    assert ":durative-action" in (tmp_path / "out" / row.folder / "pddl/domain.pddl").read_text()


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_resumes(desk, tmp_path, blow):
    out = tmp_path / "out"
    line = ["compare", "small", *desk.flags, "--seeds", 3, "--jobs", 1, "--out", out, "--json"]
    desk.hold(1)
    with start_command(*line) as process:
        try:
            until(lambda: 1 in desk.seeds())
            os.killpg(process.pid, blow)
            errors = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    until(lambda: has_ended(desk.starts()[-1][1]))
    if blow == signal.SIGINT:
        assert process.returncode == 130
        assert "1 of 3 runs are stored" in errors
    draft = out / "runs" / f".draft-{process.pid}-cut-short"
    draft.mkdir()

    desk.release()
    code, text, errors = command(*line)
    rows = [(row["seed"], row["makespan"], row["reused"]) for row in json.loads(text)]
    assert (code, rows) == (0, [(0, 7, True), (1, 8, False), (2, 9, False)])
    assert desk.seeds() == [0, 1, 1, 2]
    assert "1 of 3 runs are already stored" in errors
    assert len(list((out / "runs").iterdir())) == 3
