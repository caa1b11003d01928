import pytest
from pddl_cases import courier, trial
from running import cli, cli_json

import dairyplan


@pytest.mark.parametrize("command", ["check", "run"])
def test_wrong_pddl_exits_with_2_and_its_problems(command):
    [problem] = cli_json(command, *trial("typo-predicate"), code=2)["problems"]
    assert (problem["line"], problem["fix"]) == (11, "Did you mean 'aboard'?")


def test_a_domain_alone():
    done = cli("check", trial("plain")[0])
    assert (done.returncode, done.stderr) == (0, "")
    assert "kairos  can run it" in done.stdout


def test_an_impossible_problem_names_its_goal():
    answer = cli_json("check", *trial("no-road"), code=1)
    assert answer["status"] == "infeasible"
    assert "(crate-at c1 shop) can never be reached" in answer["impossible"]


def test_which_planners_can_run_it(tmp_path):
    fits = {fit.planner: fit for fit in dairyplan.check_pddl(*trial("subtypes")).planners}
    assert (fits["kairos"].can_run, fits["kairos"].rewrites) == (True, ())
    assert "type hierarchies" in fits["tamer"].rewrites
    derived = "(:derived (road ?a - place ?b - place) (= ?a ?b)) (:functions"
    files = courier(tmp_path, ":typing", ":adl :derived-predicates", "(:functions", derived)
    fits = {fit.planner: fit for fit in dairyplan.check_pddl(files[0]).planners}
    assert (fits["tamer"].can_run, fits["tamer"].lacks) == (False, ("derived predicates",))
