from dataclasses import replace

import pytest
from report_cases import dairy, failed, solved

from dairyplan.report.tables import Comparison, Row
from dairyplan.report.tables.factors import finding, label_of

FLEET, DEMAND = "sites.farm.fleet.van", "sites.*.demand.ch"


def sweep(gap):
    """One van fewer costs two days, and more demand one."""
    rows = []
    for vans, demand in [(2, 0), (2, 1), (3, 0), (3, 1)]:
        result = solved(dairy(), delay=2 * (3 - vans) + demand)
        result = replace(result, lower_bound=result.makespan - gap)
        rows.append(Row(result, 0, varied={DEMAND: str(demand), FLEET: str(vans)}))
    return Comparison(tuple(rows))


def test_the_factor_that_matters_most_is_named_by_its_label():
    words = "The fleet of Van at Farm matters most: it changes the makespan by 2 days on average."
    assert finding(sweep(0)) == words
    assert "smaller than the gap" not in sweep(0).render()


def test_a_difference_within_the_gap_is_said_to_be():
    factors = sweep(1).tables()[-1]
    assert [row[1:] for row in factors.rows] == [[2, 2, "proven"], [1, 1, "smaller than the gap"]]
    assert "smaller than the gap" in finding(sweep(2))


def test_a_value_that_rules_out_every_plan_matters_most():
    *rows, last = sweep(0).rows
    impossible = replace(last, result=failed(dairy(), "quick", "infeasible"))
    assert "no plan exists" in finding(Comparison((*rows, impossible)))


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("sites.*.demand.*", "demand of every product at every site"),
        ("products.bu.max_wait", "longest wait of Butter"),
        ("routes.farm.*.days", "travel time of route Farm to every site"),
        ("orders.*.quantity", "quantity of every order"),
        ("horizon", "horizon"),
        ("sites.farm.lines.filler.hours", "working day of filler at Farm"),
        ("sites.farm.lines.*.makes.bu.min_run", "min run of Butter on every line at Farm"),
        ("sites.farm.lines.vat.changeovers.*.hours", "hours of every changeover on vat at Farm"),
        ("sites.farm.stores.cold.capacity", "capacity of cold at Farm"),
    ],
)
def test_labels(key, label):
    assert label_of(key, dairy()) == label
