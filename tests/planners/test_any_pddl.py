"""`run`: planners on PDDL that is not ours."""

import json
import sys
from pathlib import Path

import pytest
from running import cli, cli_json, needs

import dairyplan
from dairyplan.planners.engines.features import Feature, features_used
from dairyplan.validate.reading.timeline import parse_timeline

DOMAINS = Path(__file__).parent / "domains"
FERRY = DOMAINS / "ferry-domain.pddl", DOMAINS / "ferry-problem.pddl"
VAT = DOMAINS / "vat-domain.pddl", DOMAINS / "vat-problem.pddl"


@pytest.mark.parametrize("planner", needs("kairos", "optic", "tamer", "lpg", "aries"))
def test_every_planner_solves_a_small_domain(planner):
    result = dairyplan.run_pddl(*FERRY, planner)
    assert result.valid, result.message
    assert result.makespan >= 8
    assert sum(action.name == "carry" for action in result.actions) >= 2


@pytest.mark.parametrize("planner", needs("kairos", "optic", "lpg"))
def test_an_anytime_run_keeps_its_best_plan(planner):
    result = dairyplan.run_pddl(*FERRY, planner, anytime=True, time_limit=4)
    assert result.valid, result.message
    assert int(result.makespan) == 8


@pytest.mark.parametrize("planner", needs("optic", "lpg"))
def test_a_missing_feature_is_compiled_away_and_named(planner):
    result = dairyplan.run_pddl(*VAT, planner)
    assert result.valid, result.message
    assert result.rewrites == ("conditional effects", "negative conditions")
    assert [action.name for action in result.actions] == ["rinse", "fill"]


def test_features_are_those_used_not_those_declared():
    assert features_used(*(path.read_text() for path in VAT)) == {Feature.NEGATION, Feature.WHEN}
    domain = FERRY[0].read_text().replace(":typing", ":adl ; (or (exists\n")
    assert features_used(domain, FERRY[1].read_text()) == set()


def test_the_command_prints_and_writes_the_timeline(tmp_path):
    answer = cli_json("run", *FERRY, "--planner", "tamer", "--out", tmp_path / "ferry.plan")
    assert (answer["valid"], answer["status"]) == (True, "feasible")
    written = parse_timeline((tmp_path / "ferry.plan").read_text())
    assert [a.name for a in written.actions] == [step["action"] for step in answer["timeline"]]


def test_an_invalid_plan_is_an_error(tmp_path, monkeypatch):
    words = [sys.executable, "-c", "print('0: (carry full north south) [3]')"]
    (tmp_path / "config.toml").write_text(f"[planners.lazy]\ncommand = {json.dumps(words)}")
    monkeypatch.setenv("DAIRYPLAN_CONFIG", str(tmp_path / "config.toml"))
    result = dairyplan.run_pddl(*FERRY, "lazy")
    assert (result.status, result.valid) == ("error", False)
    assert "does not accept" in result.message


def test_files_in_the_wrong_order_are_explained():
    done = cli("run", *reversed(FERRY))
    assert done.returncode == 2
    assert "ferry-problem.pddl:1: this is not a PDDL domain" in done.stderr


def test_an_unclosed_bracket_is_located(tmp_path):
    (tmp_path / "d.pddl").write_text("(define (domain d)\n\n  (:predicates (p)")
    with pytest.raises(dairyplan.InputError, match=r"d\.pddl:3: a bracket opened here"):
        dairyplan.run_pddl(tmp_path / "d.pddl", FERRY[1])


def test_a_planner_that_reads_no_pddl_is_refused():
    with pytest.raises(dairyplan.InputError, match="reads no PDDL"):
        dairyplan.run_pddl(*FERRY, "milp")
