"""Comparisons and sweeps go by the objective."""

import csv
import io

from objective_cases import cheapest
from report_cases import texts

from dairyplan.report.charts.sweep import sweep_svg
from dairyplan.report.tables import Comparison, Row

QUICK, CHEAP = cheapest(2, 300), cheapest(3)


def test_the_table_gives_the_objective_raw_final_and_bound():
    text = " ".join(Comparison((Row(CHEAP, 0, True),)).render().split())
    assert "haste-costs (least cost within 3 days)" in text
    assert "milp optimal once improved yes 665 310 310 0 2 3 4 0 1 1000 200 " in text


def test_the_best_seed_is_the_cheapest_not_the_shortest():
    seeds = Comparison((Row(QUICK, 0), Row(CHEAP, 1)))
    assert seeds.repeats()[0].best.seed == 1
    first, _ = csv.DictReader(io.StringIO(seeds.render("csv")))
    wanted = {"objective": "cost", "value": "665", "bound": "300", "km": "500", "best_value": "310"}
    assert wanted.items() <= first.items()
    assert "310 487.5" in " ".join(seeds.render().split())


def test_a_sweep_draws_the_objective():
    svg = sweep_svg([({"horizon": str(days)}, cheapest(days)) for days in (1, 2, 3)])
    assert texts(svg) == [
        "Cost in EUR",
        *("horizon: 1", "no plan", "horizon: 2", "665", "horizon: 3", "310"),
        "Varied: horizon",
    ]
