"""All that each release offered and wrote stays as it was. Only additions are allowed."""

import json
import shutil
from pathlib import Path

import pytest
from public_surface import call_surface, command_surface, python_surface

import dairyplan
from dairyplan.study.task import Case, StudySettings, StudyTask

HERE = Path(__file__).parent
STORED = HERE / "format-1"
EVERY_KEY = HERE / "format-1-every-key"
RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(HERE.glob("release-*.json"))}
CALLS = list({call: None for release in RELEASES.values() for call in release["calls"]})


def breaks(then, now):
    """What has gone or changed, and what is newly required."""
    found = [f"{name} has gone" for name in then.keys() - now.keys()]
    for name in then.keys() & now.keys():
        for part in then[name].keys() | now[name].keys():
            old, new = then[name].get(part), now[name].get(part)
            if old is None:
                is_kept = not new.endswith("required")
            else:
                # What was required may gain a default, and a keyword may gain a position.
                place, _, default = old.rpartition(", ") if ", " in old else ("", "", old)
                is_kept = new is not None and (
                    new == old
                    or (default == "required" and new.startswith(place))
                    or (place == "keyword" and new.endswith(f", {default}"))
                )
            if not is_kept:
                found.append(f"{name}: {part} was {old}, and is {new}")
    return sorted(found)


@pytest.mark.parametrize(
    ("now", "count"),
    [
        ({"f": {"a": "0, required", "b": "1, 2", "c": "keyword, None"}, "g": {}}, 0),
        ({"f": {"a": "0, required", "b": "1, 2", "c": "keyword, required"}}, 1),
        ({"f": {"a": "0, required", "b": "1, 3"}}, 1),
        ({"f": {"b": "0, 2", "a": "1, required"}}, 2),
        ({"f": {"a": "0, required"}}, 1),
        ({}, 1),
    ],
)
def test_only_additions_pass(now, count):
    assert len(breaks({"f": {"a": "0, required", "b": "1, 2"}}, now)) == count


@pytest.mark.parametrize("release", RELEASES)
def test_functions_and_classes(release):
    assert breaks(RELEASES[release]["python"], python_surface()) == []


@pytest.mark.parametrize("release", RELEASES)
def test_commands_and_flags(release):
    assert breaks(RELEASES[release]["commands"], command_surface()) == []


@pytest.mark.parametrize("call", CALLS)
def test_exit_codes_files_and_json_keys(call, tmp_path):
    now = call_surface(call, tmp_path)
    for then in (r["calls"][call] for r in RELEASES.values() if call in r["calls"]):
        assert now["exit"] == then["exit"]
        assert set(then["files"]) - set(now["files"]) == set()
        assert then["json"].keys() - now["json"].keys() == set()
        typed = {path: kind for path, kind in then["json"].items() if kind != "null"}
        assert {path: now["json"][path] for path in typed} == typed


@pytest.mark.parametrize("ending", [".yaml", ".json", ".toml", ".xlsx", ""])
def test_instances_open_whole_and_without_a_warning(ending):
    instance = dairyplan.load(STORED / f"instance{ending}")
    assert (instance, instance.notes) == (dairyplan.load(STORED / "instance.yaml"), ())
    assert instance.rules == ("arrivals", "orders", "closed", "storage", "max_wait")


@pytest.mark.parametrize("ending", [".plan", ".csv", ".json", ".xlsx"])
def test_plans_open_whole_and_without_a_warning(ending):
    instance = dairyplan.load(STORED / "instance.yaml")
    plan = dairyplan.read_plan(STORED / f"plan{ending}", instance)
    assert (plan, plan.notes) == (dairyplan.read_plan(STORED / "plan.plan", instance), ())
    assert (len(plan.steps), plan.unreadable) == (5, ())


@pytest.mark.parametrize(
    ("instance_ending", "plan_ending"),
    [(".yaml", ".plan"), (".json", ".json"), (".toml", ".plan"), (".xlsx", ".xlsx"), ("", ".csv")],
)
def test_files_with_every_key_open_whole_and_keep_their_figures(instance_ending, plan_ending):
    instance = dairyplan.load(EVERY_KEY / f"instance{instance_ending}")
    assert (instance, instance.notes) == (dairyplan.load(EVERY_KEY / "instance.yaml"), ())
    plan = dairyplan.read_plan(EVERY_KEY / f"plan{plan_ending}", instance)
    assert (plan, plan.notes) == (dairyplan.read_plan(EVERY_KEY / "plan.plan", instance), ())
    then = json.loads((HERE / "format-1-every-key-verdict.json").read_text())
    assert is_within(then, dairyplan.check_plan(instance, plan).to_json())


def is_within(then, now):
    """Whether `now` has all that `then` has, and at most further keys."""
    if isinstance(then, dict):
        return all(key in now and is_within(value, now[key]) for key, value in then.items())
    return then == now


@pytest.mark.parametrize("stored", [STORED, EVERY_KEY], ids=lambda folder: folder.name)
def test_text_files_are_written_as_they_were(stored, tmp_path):
    instance = dairyplan.load(stored / "instance.yaml")
    plan = dairyplan.read_plan(stored / "plan.plan", instance)
    for ending in (".yaml", ".json", ".toml", ""):
        dairyplan.save_instance(instance, tmp_path / f"instance{ending}")
    for ending in (".plan", ".csv", ".json"):
        dairyplan.write_plan(plan, instance, tmp_path / f"plan{ending}")

    def contents(folder):
        files = (file for file in folder.rglob("*.*") if file.suffix != ".xlsx")
        return {file.relative_to(folder): file.read_bytes() for file in files}

    assert contents(tmp_path) == contents(stored)


def test_a_stored_run_opens_and_keeps_its_identity(tmp_path):
    folder = shutil.copytree(HERE / "format-1-run", tmp_path / "run")
    record = json.loads((folder / "run.json").read_text())
    result, inputs = dairyplan.read_run(folder), record["inputs"]
    figures = result.to_json()
    for key in ("status", "makespan", "lower_bound", "leftover", "raw", "changes", "strategy"):
        assert figures[key] == record["result"][key]
    settings = StudySettings(
        *(inputs[key] for key in ("time_limit", "memory_limit", "raw", "options"))
    )
    planner = (inputs[key] for key in ("planner", "planner_version", "seed"))
    task = StudyTask(Case(result.instance, ""), *planner, settings)
    assert json.dumps(task.inputs | {"dairyplan": inputs["dairyplan"]}) == json.dumps(inputs)


@pytest.mark.parametrize("name", ["format-1-run-milp", "format-1-run-kairos"])
def test_stored_runs_with_an_objective_open_whole(name, tmp_path):
    folder = shutil.copytree(HERE / name, tmp_path / "run")
    then = json.loads((folder / "run.json").read_text())["result"]
    del then["warnings"]
    assert is_within(then, dairyplan.read_run(folder).to_json())
