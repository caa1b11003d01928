"""Each command, as a user runs it."""

import json
import os
import subprocess
from dataclasses import replace
from decimal import Decimal

import pytest
from running import COMMAND, SLOW, cli, cli_json, needs

import dairyplan

ODD = """
name: "Laticínios <b>&</b> ) ;"
products:
  Queijo Prato: {quarantine: 2}
  queijo-prato: {made_from: Queijo Prato, ratio: 1.25}
vehicle_types:
  "no": {capacity: {Queijo Prato: 10, queijo-prato: 10}}
sites:
  São João: {produces: {Queijo Prato: 20}, fleet: {"no": 1}}
  and: {produces: {queijo-prato: 8}, fleet: {"no": 1}}
  3: {demand: {queijo-prato: 8}}
  東京: {demand: {Queijo Prato: 5}}
routes:
  - {from: São João, to: and, days: 1}
  - {from: São João, to: 東京, days: 1}
  - {from: and, to: 3, days: 1}
"""


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "late.plan").write_text(SLOW)


def test_from_a_new_instance_to_a_checked_plan():
    assert cli("init", "mine.yaml").returncode == 0
    assert cli_json("check", "mine.yaml")["ok"]
    solved = cli_json("solve", "mine.yaml", "--out", "mine.xlsx")
    assert (solved["planner"], solved["status"], solved["lower_bound"]) == ("milp", "optimal", 7)
    assert set(solved["raw"]) == {"makespan", "leftover", "seconds"}
    checked = cli_json("validate", "mine.yaml", "mine.xlsx")
    assert (checked["valid"], checked["makespan"], checked["last_day"]) == (True, 7, 8)
    assert checked["leftover"] == {"total": 0, "by_site": {}}
    assert checked["demand_met"]["depot"]["sliced"] == 7
    assert checked["explanation"]


@pytest.mark.parametrize("planner", needs("milp", "ga", "optic", "tamer", "lpg", "aries"))
def test_users_own_ids_survive_every_planner(planner, tmp_path):
    (tmp_path / "odd.yaml").write_text(ODD, encoding="utf-8")
    solved = cli_json("solve", "odd.yaml", "--planner", planner, "--out", "odd.plan")
    assert set(solved["demand_met"]) == {"3", "東京"}
    assert '"São João" "Queijo Prato"' in (tmp_path / "odd.plan").read_text(encoding="utf-8")
    assert cli_json("validate", "odd.yaml", "odd.plan")["makespan"] == solved["makespan"]


def test_an_invalid_plan_on_standard_input_exits_with_1():
    done = cli("validate", "small", "-", stdin=SLOW.replace("8: (send", "7: (send"))
    assert done.returncode == 1
    assert ":5: stock:" in done.stdout


def test_the_gap_of_a_hand_written_plan():
    checked = cli_json("validate", "small", "late.plan", "--bound")
    assert (checked["makespan"], checked["lower_bound"], checked["gap"]) == (11, 7, 4)


def test_improve_shows_raw_beside_improved():
    done = cli("improve", "small", "late.plan", "--out", "better.plan")
    assert "makespan 11" in done.stdout
    assert "makespan 7" in done.stdout
    assert cli_json("validate", "small", "better.plan")["makespan"] == 7


def test_improve_refuses_an_invalid_plan(tmp_path):
    answer = cli_json("improve", "small", "-", "--out", "x.plan", stdin=SLOW[:60], code=1)
    assert answer["violations"]
    assert not (tmp_path / "x.plan").exists()


def test_generate_gives_the_same_bytes_every_time(tmp_path):
    for seed in "12":
        cli("generate", "case-study", "--out", seed, env={"PYTHONHASHSEED": seed})
    for name in ("domain.pddl", "problem.pddl"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


def test_an_impossible_instance_is_explained(tmp_path):
    (tmp_path / "cut.yaml").write_text(ODD.replace("  - {from: and, to: 3, days: 1}", ""))
    assert cli_json("check", "cut.yaml", code=1)["obstacles"]
    solved = cli_json("solve", "cut.yaml", "--planner", "tamer", code=1)
    assert (solved["status"], solved["valid"], solved["makespan"]) == ("infeasible", False, None)
    assert "queijo-prato" in solved["message"]


def test_a_demand_that_is_already_met_needs_an_empty_plan(tmp_path):
    (tmp_path / "met.yaml").write_text(
        "products: {a: }\nsites: {d: {stock: {a: 1}, demand: {a: 1}}}"
    )
    solved = cli_json("solve", "met.yaml", "--out", "none.plan")
    assert (solved["status"], solved["steps"], solved["makespan"]) == ("optimal", 0, 0)
    assert cli_json("validate", "met.yaml", "none.plan")["valid"]


def test_replan_finishes_on_the_same_day():
    cli("solve", "small", "--out", "best.plan")
    assert cli("replan", "small", "best.plan", "--at", 2, "--out", "rest.yaml").returncode == 0
    assert cli_json("solve", "rest.yaml")["makespan"] == 7 - 2


def test_synth_with_every_rule():
    made = cli_json("synth", "--plants", 3, "--products", 4, "--rules", "all", "--out", "s.json")
    assert made["rules"] == ["arrivals", "orders", "closed", "storage", "max_wait"]
    assert len(dairyplan.load("s.json").products) == 4


def test_planners_and_schema_are_json():
    names = {planner["name"] for planner in cli_json("planners")}
    assert names >= {"milp", "ga", "optic", "tamer", "lpg", "aries", "portfolio"}
    assert "products" in json.loads(cli("schema").stdout)["properties"]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("solve smal", "small"),
        ("solve small --planner optik", "Did you mean optic?"),
        ("solve small --time-limit 0", "time limit"),
        ("solve small --time-limit nan", "time limit"),
        ("solve small --out plan.docx", ".xlsx"),
        ("solve small --option population", "KEY=VALUE"),
        ("solve small --planner ga --option populaton=9", "population"),
        ("validate small missing.plan", "missing.plan"),
        ("improve small late.plan --out late.plan", "late.plan"),
        ("validate small late.plan --report late.plan", "late.plan"),
        ("replan small late.plan --at soon --out x.yaml", "--at"),
        ("init late.plan", "--force"),
    ],
)
def test_a_wrong_call_exits_with_2_and_changes_nothing(arguments, complaint, tmp_path):
    done = cli(*arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert complaint in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["late.plan"]
    assert (tmp_path / "late.plan").read_text() == SLOW


def test_a_setting_that_does_not_apply_is_not_dropped_in_silence():
    assert "population ignored" in cli("solve", "small", "--option", "population=9").stderr
    assert "ignored" not in cli("solve", "small", "--option", "ga.population=9").stderr


def test_a_wrong_input_is_json_too():
    answer = cli_json("check", "missing.yaml", code=2)
    assert answer["problems"][0]["file"] == "missing.yaml"


@pytest.mark.parametrize(
    ("arguments", "written"),
    [
        ("solve small --out a.plan --report a.html", ["a.plan", "a.html"]),
        ("solve small --out a.plan --json", ["a.plan"]),
        ("tradeoff costed.yaml --out a --time-limit 20", ["a/within-7.plan"]),
    ],
)
def test_files_are_written_though_nobody_reads_the_output(arguments, written, tmp_path):
    small = dairyplan.load("small")
    van = replace(small.vehicle_types["van"], cost_per_trip=Decimal(1))
    dairyplan.save_instance(replace(small, vehicle_types={"van": van}), "costed.yaml")
    unread, pipe = os.pipe()
    os.close(unread)
    environment = {**os.environ, "PYTHONUNBUFFERED": "1"}
    subprocess.run([*COMMAND, *arguments.split()], stdout=pipe, stderr=pipe, env=environment)
    os.close(pipe)
    assert all((tmp_path / name).stat().st_size for name in written)
