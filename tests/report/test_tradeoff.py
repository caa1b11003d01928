from dataclasses import replace
from importlib import import_module
from types import SimpleNamespace

import pytest
from objective_cases import cheapest
from report_cases import marks, tip

from dairyplan.report.tradeoff import tradeoff_text, write_tradeoff_chart, write_tradeoff_report

RESULTS = [cheapest(1), cheapest(2), cheapest(3, 279)]


def test_the_table():
    lines = [" ".join(line.split()) for line in tradeoff_text(RESULTS).splitlines()]
    assert lines[4:7] == [
        "1 infeasible - - - - - - -",
        "2 optimal 665 665 0 0 2 0 2",
        "3 feasible 310 279 355 10 3 0 1",
    ]
    assert lines[-1] == "Within 1: Too soon."


def test_the_curve(tmp_path):
    svg = write_tradeoff_chart(tmp_path, RESULTS).read_text()
    points = [tip(mark).split("\n")[0] for mark in marks(svg, "plan")]
    assert points == ["Within 2 days: 665 EUR", "Within 3 days: 310 EUR"]
    assert len(marks(svg, "missing")) == len(marks(svg, "bound")) == 1


@pytest.mark.parametrize(
    ("count", "words"),
    [(1, "No valid plan"), (2, "No later deadline"), (3, "Allowing 1 more day saves 355 EUR")],
)
def test_the_page(tmp_path, count, words):
    write_tradeoff_report(tmp_path / "page.html", RESULTS[:count])
    assert words in (tmp_path / "page.html").read_text()


def test_a_search_that_ran_out_of_time_claims_only_what_it_searched(
    tmp_path, monkeypatch, open_page
):
    """The clock runs out after the first and the last deadline, whose plan takes all its days."""
    slow = cheapest(3, 279)
    slow = replace(slow, verdict=replace(slow.verdict, makespan=11))
    answers, now = iter([cheapest(2), cheapest(2), slow]), [0.0]

    def solve(*_, **__):
        now[0] += 3.3
        return next(answers)

    module = import_module("dairyplan.study.tradeoff")
    monkeypatch.setattr(module, "solve", solve)
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: now[0]))
    results = module.tradeoff(slow.instance, "cost", time_limit=10)
    write_tradeoff_report(tmp_path / "page.html", results)
    page = open_page(tmp_path / "page.html").inner_text(".verdict")
    assert "A plan that takes 9 more days saves 355 EUR" in page
    assert "As few as 1 more day may save as much" in page
    assert "Later deadlines were not searched" in page
    assert tradeoff_text(results).count("  not searched") == 8
