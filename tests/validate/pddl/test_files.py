"""Wrong PDDL gets its file, its line and a fix; odd PDDL that planners take is read."""

import re

import pytest
from pddl_cases import KINDS, courier, kind, trial

from dairyplan import InputError
from dairyplan.validate.pddl.files import read_pddl


def first_problem(*files):
    with pytest.raises(InputError) as raised:
        read_pddl(*files)
    return raised.value.problems[0]


@pytest.mark.parametrize(
    ("name", "file", "line", "fix"),
    [
        ("typo-predicate", "domain", 11, "Did you mean 'aboard'?"),
        ("typo-object", "problem", 4, "Did you mean 'farm'?"),
        ("untimed-condition", "domain", 20, "(over all ...)"),
        ("missing-bracket", "domain", 11, "Add the missing )"),
    ],
)
def test_the_trials_slips(name, file, line, fix):
    found = first_problem(*trial(name))
    assert (found.file.endswith(f"{file}.pddl"), found.line) == (True, line)
    assert fix in found.fix


@pytest.mark.parametrize(
    ("old", "new", "line", "fix"),
    [
        ("(road ?a ?b)", "(raod ?a ?b)", 20, "Did you mean 'road'?"),
        ("(road ?a ?b)", "(hours ?a ?b)", 20, "It is a function"),
        ("(road ?a ?b)", "(road ?a)", 20, "It is (road ?a - place ?b - place)."),
        ("(road ?a ?b)", "(road ?a ?v)", 20, "order of the arguments"),
        ("(road ?a ?b)", "(road ?a ?x)", 20, ":parameters"),
        ("(over all (van", "(overall (van", 10, "Did you mean 'over all'?"),
        ("?v - van ?a", "?v - vna ?a", 18, "Did you mean 'van'?"),
        (":condition", ":precondition", 10, "A :durative-action has"),
        ("(= ?duration 1)", "1", 9, "(= ?duration 3)"),
        ("(at end (aboard ?c ?v))", "(aboard ?c ?v)", 11, "(at end ...)"),
        ("action unload", "action load", 12, "rename"),
        ("(road shop farm)", "(raod shop farm)", 5, "Did you mean 'road'?"),
        ("(road shop farm)", "(road shop)", 5, "declaration"),
        ("(road shop farm)", "(at 8x (road shop farm))", 5, ""),
        ("farm shop) 3", "farm shop) 2,5", 6, "a point, not a comma"),
        ("(:goal (and", "(:goal (an", 8, "Did you mean 'and'?"),
        ("minimize", "minimise", 9, "(:metric minimize"),
    ],
)
def test_other_slips(tmp_path, old, new, line, fix):
    found = first_problem(*courier(tmp_path, old, new))
    assert found.line == line
    assert found.fix
    assert fix in found.fix


@pytest.mark.parametrize("which", [0, 1])
def test_any_lost_bracket_is_found_on_its_line_or_the_next(tmp_path, which):
    files = list(trial("either-type"))
    text, files[which] = files[which].read_text(), tmp_path / "slip.pddl"
    offsets = []
    for bracket in re.finditer(r"[()]", text):
        files[which].write_text(text[: bracket.start()] + text[bracket.end() :])
        if not text.startswith("(total-time", bracket.start()):
            offsets.append(first_problem(*files).line - text.count("\n", 0, bracket.start()) - 1)
    assert set(offsets) <= {-1, 0, 1}
    assert offsets.count(0) > 0.9 * len(offsets)


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("(road ?a ?b)", "(road ?a?b)", ""),
        ("?duration 1)", "?duration 1.)", ""),
        ("  (:types", "\xa0\xa0(:types", ""),
        ("(define (domain", '(in-package "PDDL") (define (domain', "outside (define"),
        ("(total-time))\n)", "(total-time))\n))", "outside (define"),
        ("(:types place van crate)", "(:types place van)", "unknown type 'crate'"),
        ("(:predicates", "(:predicates (road ?a - place ?b - place)", "declared twice"),
        ("shop", "shôp", "is read as 'shop'"),
    ],
)
def test_what_planners_take_is_read_as_they_read_it(tmp_path, old, new, note):
    pddl, plain = read_pddl(*courier(tmp_path, old, new)), read_pddl(*trial("plain"))
    assert pddl.task == plain.task
    assert note in " ".join(pddl.notes) if note else not pddl.notes


def test_names_that_differ_only_in_accents_are_refused(tmp_path):
    assert "accents" in first_problem(*courier(tmp_path, "farm shop -", "farm fárm shop -")).message


@pytest.mark.parametrize("name", KINDS)
def test_ordinary_pddl_is_read_whole(tmp_path, name):
    assert read_pddl(*kind(tmp_path, name)).task.is_whole


def test_a_terminals_colours_are_not_read(tmp_path):
    files = courier(tmp_path, "(:objects", "\x1b[32m(:objects", "(:init", "\x1b[0m(:init")
    assert "farm" in read_pddl(*files).task.objects
