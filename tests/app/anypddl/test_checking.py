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


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("start", "changes", "words"),
    [
        ("unset-total", (), "total_cost is added to but not set, so it starts at 0"),
        ("unset-total", ("(:init)", ""), "total_cost is added to but not set"),
        ("huge-dose", ("(= (level) 0)", ""), "level is used but never set"),
        (
            "most-profit",
            ("(= (price far) 250)", "", "(:goal (sold))", "(:goal (> (price far) 1))"),
            "(price far) is used but never set",
        ),
    ],
)
def test_a_number_that_is_never_set_is_named(tmp_path, start, changes, words):
    [warning] = dairyplan.check_pddl(*courier(tmp_path, *changes, start=start)).warnings
    assert words in warning


def test_an_init_in_a_conjunction_is_named(tmp_path):
    files = courier(tmp_path, "(:init)", "(:init (and (across)))", start="unset-total")
    with pytest.raises(dairyplan.InputError, match=r":2: the :init is wrapped in \(and"):
        dairyplan.check_pddl(*files)
