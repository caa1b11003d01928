import csv
import io
import json
import re
from dataclasses import replace
from datetime import date

import pytest
from markdown_it import MarkdownIt
from rich.cells import cell_len
from scripted_planners import STEPS, WASTE, small_plan

import dairyplan
from dairyplan.model.errors import InputError
from dairyplan.report.tables import Comparison, Published, Row
from dairyplan.report.tables.grid import GridColumn, GridTable
from dairyplan.report.tables.terminal import text_table
from dairyplan.study.bounds import share_bounds
from dairyplan.validate.result import Raw, Result

HOSTILE = "=1+1 [red]<b>a|b</b> *x* $_%&#{}~^\\input \x1b[2J\n--"


def run(instance, planner="slow", seed=0, late=3, bound=7):
    """A run whose raw plan was `late` and wasteful, and whose improved plan is optimal."""
    own = dairyplan.parse_plan(small_plan(late, STEPS + WASTE), instance)
    verdict = dairyplan.check_plan(instance, own)
    result = replace(
        Result.of_plan(instance, dairyplan.parse_plan(small_plan(), instance)),
        planner=planner,
        raw=Raw(own, verdict.makespan, verdict.leftover, 1.0),
        lower_bound=bound,
        seconds=12.34,
        peak_memory_mb=456.7,
    )
    return Row(result, seed, improved=True)


def failure(instance, planner="slow", seed=0):
    return Row(Result(instance, planner, "timeout", message="No plan in 5 s.", seconds=5), seed)


@pytest.fixture
def comparison(small):
    rows = (run(small), failure(small, "stuck"))
    return Comparison(rows, (Published("small", "CPLEX", 26, "A paper"),))


def words(text):
    return [line.split() for line in text.splitlines()]


def records(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_a_plant_with_dates_reads_of_days_and_its_json_is_the_same(small):
    dated, plain = (
        Comparison((run(each), run(each, seed=1)))
        for each in (replace(small, start_date=date(2027, 3, 1)), small)
    )
    text = dated.render("text", None)
    assert "days taken" in text and "least days needed: 7" in text
    assert not re.search("makespan|raw", text, re.IGNORECASE)
    assert "makespan" in plain.render("text", None)
    assert json.loads(dated.render("json"))[0]["makespan"] == 7


@pytest.mark.parametrize("width", [80, 120, None])
def test_each_row_is_one_line_with_every_figure(comparison, width):
    text = comparison.render("text", width)
    lines = words(text)
    figures = ["10", "7", "8", "0", "0", "3", "6100", "12.3", "457"]
    assert ["slow", "feasible", "yes", *figures] in lines
    assert ["stuck", "timeout", "no", *"-------", "5.0", "-"] in lines
    assert ["CPLEX", "published", "-", "25", "-", "26", *"------"] in lines
    assert "stuck: No plan in 5 s." in text
    assert "Published, not run here (CPLEX): A paper" in text
    assert max(map(len, text.splitlines())) <= (width or 200)


def test_the_papers_two_tables_show_raw_beside_improved(comparison):
    lines = words(comparison.render())
    assert ["dairy", "Block", "cheese", "2.5", "0"] in lines
    assert ["total", "2.5", "0"] in lines
    assert ["depot", "Block", "cheese", "10", "7"] in lines
    assert ["depot", "Sliced", "cheese", "11", "8"] in lines
    files = comparison.files()
    assert files["leftover.csv"].splitlines()[1:] == ["small,slow,0,dairy,block,2.5,0"]
    assert files["demand-met.csv"].splitlines()[1:] == [
        "small,slow,0,depot,block,10,7",
        "small,slow,0,depot,sliced,11,8",
    ]


@pytest.mark.parametrize("width", [50, 60, 80])
def test_a_wide_table_goes_on_below_with_no_figure_cut(width):
    figures = [10**11 + number for number in range(12)]
    columns = [GridColumn("", "name", numeric=False), *(GridColumn("c", str(n)) for n in range(2))]
    columns += [GridColumn(f"c{n}", "t") for n in range(10)]
    text = text_table(GridTable("Wide", columns, [["乳製品" * 12, *figures]]), width)
    assert re.findall(r"\d{4,}", text) == list(map(str, figures))
    assert max(map(cell_len, text.splitlines())) <= width


def test_csv_and_json_carry_the_same_figures(comparison):
    ours, stuck, paper = records(comparison.render("csv"))
    first, second = json.loads(comparison.render("json"))
    assert (ours["raw_makespan"], ours["makespan"], ours["raw_leftover"]) == ("10", "7", "2.5")
    assert (first["raw"]["makespan"], first["makespan"], first["instance"]) == (10, 7, "small")
    assert (stuck["valid"], stuck["makespan"]) == ("false", "")
    assert (second["valid"], second["makespan"]) == (False, None)
    assert (paper["status"], paper["last_day"], paper["makespan"]) == ("published", "26", "25")


def test_best_and_median_count_a_failed_seed_as_the_worst(small):
    rows = (run(small, seed=0, late=5), failure(small, seed=1), run(small, seed=2, late=1))
    seeds = Comparison(rows).to_json()[0]["seeds"]
    assert (seeds["runs"], seeds["valid_runs"]) == (3, 2)
    assert (seeds["best_raw_makespan"], seeds["median_raw_makespan"]) == (8, 12)
    assert ["slow", "3", "2", "8", "12", "7", "7", "0", "0", "12.3"] in words(
        Comparison(rows).render()
    )
    assert Comparison(rows[:2]).to_json()[0]["seeds"]["median_makespan"] is None
    assert records(Comparison(rows[::2]).render("csv"))[0]["median_raw_makespan"] == "10"


def test_every_row_gets_the_best_bound_that_no_valid_plan_disproves(small):
    rows = [run(small, name, bound=bound) for name, bound in (("a", 5), ("b", 7), ("liar", 9))]
    elsewhere = run(replace(small, name="other"), bound=4)
    shared = [row.result for row in share_bounds([*rows, elsewhere])]
    assert [(r.lower_bound, r.gap, r.status) for r in shared] == [
        *[(7, 0, "optimal")] * 3,
        (4, 3, "feasible"),
    ]


@pytest.fixture
def hostile(small):
    products = {key: replace(product, label=HOSTILE) for key, product in small.products.items()}
    instance = replace(small, name=HOSTILE, products=products)
    rows = (run(instance, HOSTILE), failure(instance, "- " + HOSTILE))
    return Comparison(rows, (Published(HOSTILE, HOSTILE, 3, HOSTILE),))


def test_text_stays_text_on_a_terminal(hostile):
    text = hostile.render()
    assert "\x1b" not in text
    assert "[red]<b>a|b</b> *x* $_%&#{}~^\\input \\x1b[2J\\n--" in text


def test_text_stays_text_in_a_spreadsheet(hostile):
    for name, text in hostile.files().items():
        if name.endswith(".csv"):
            cells = [cell for row in csv.reader(io.StringIO(text)) for cell in row]
            assert any(cell.startswith("'=1+1") for cell in cells)
            assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)


def test_text_stays_text_in_markdown(hostile):
    html = MarkdownIt("commonmark").enable("table").render(hostile.render("markdown"))
    assert set(re.findall(r"<(\w+)", html)) == {
        "h3",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
        "p",
    }
    assert "<td>=1+1 [red]&lt;b&gt;a|b&lt;/b&gt; *x* $_%&amp;#{}~^\\input " in html


def test_text_stays_text_in_latex(hostile):
    text = hostile.render("latex")
    assert r"\input" not in text
    assert r"{*}x{*} \$\_\%\&\#\{\}\textasciitilde{}\textasciicircum{}\textbackslash{}input" in text
    first = text.partition(r"\end{tabular}")[0].splitlines()
    body = [line for line in first if line.endswith(r"\\")][1:]
    separators = [len(re.findall(r"(?<!\\)&", line)) for line in body]
    assert separators == [len(re.search(r"tabular\}\{(\w+)", text)[1]) - 1] * 4


def test_an_unknown_format_lists_the_known_ones(comparison):
    with pytest.raises(InputError, match="markdown, latex"):
        comparison.render("html")
