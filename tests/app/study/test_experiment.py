import csv
import io
import json
import shlex
import shutil
import subprocess
import sys

import pytest
from pddl_cases import PLAN, trial
from report_cases import marks, texts
from running import cli, cli_json

import dairyplan
from dairyplan.planners.configurations import configurations
from dairyplan.report.charts.experiment import experiment_charts
from dairyplan.report.tables.runs import RunRow
from dairyplan.report.tables.suite import SuiteComparison
from dairyplan.study.suite import find_members, find_plans

DOMAIN, PROBLEM = (path.read_text() for path in trial("plain"))


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


@pytest.mark.parametrize(
    "pairs",
    [
        {"p1.pddl": "domain.pddl", "p2.pddl": "domain.pddl", "p10.pddl": "domain.pddl"},
        {"instances/instance-1.pddl": "domain.pddl"},
        {f"instances/instance-{n}.pddl": f"domains/domain-{n}.pddl" for n in (2, 10)},
        {f"instance-{n}.pddl": f"domain-{n}.pddl" for n in (2, 10)},
        {"p01.pddl": "p01-domain.pddl", "p02-airport2-p1.pddl": "p02-domain.pddl"},
        {"p01.pddl": "domain_p01.pddl", "p02.pddl": "domain_p02.pddl"},
        {"pfile1": "courier.pddl", "pfile2": "courier.pddl"},
    ],
)
def test_the_usual_layouts_in_natural_order(tmp_path, pairs):
    folder = write(
        tmp_path / "d", dict.fromkeys(pairs, PROBLEM) | dict.fromkeys(pairs.values(), DOMAIN)
    )
    found = [(m.domain, m.path, m.domain_file) for m in find_members([tmp_path])]
    assert found == [("d", folder / problem, folder / domain) for problem, domain in pairs.items()]


def test_domains_of_one_name_are_told_apart(tmp_path):
    for year in ("2002", "2004"):
        write(tmp_path / year / "d", {"domain.pddl": DOMAIN, "p.pddl": PROBLEM})
    members = find_members([tmp_path])
    assert [member.domain for member in members] == ["2002/d", "2004/d"]
    plans = write(tmp_path / ".plans", {f"2004/d/p.plan.{n}": PLAN for n in (1, 2, 10)})
    assert find_plans(plans, members) == {members[1]: plans / "2004/d/p.plan.10"}


def test_configurations_on_the_command_line_and_in_the_config_file(tmp_path, monkeypatch):
    write(tmp_path, {"c.toml": '[planners.ff]\nplanner = "kairos"\noptions = {search = "ff"}'})
    monkeypatch.setenv("DAIRYPLAN_CONFIG", str(tmp_path / "c.toml"))
    found = configurations(["a=kairos:search=ehc,threads=2,b=lpg,tamer", "ff,c=ff:seed=1"])
    assert [(c.name, c.planner, c.options) for c in found] == [
        ("a", "kairos", {"search": "ehc", "threads": "2"}),
        ("b", "lpg", {}),
        ("tamer", "tamer", {}),
        ("ff", "kairos", {"search": "ff"}),
        ("c", "kairos", {"search": "ff", "seed": "1"}),
    ]
    assert dairyplan.run_pddl(*trial("plain"), "ff").valid


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    """Two domains with a broken problem, a dairy, two configurations and stored plans."""
    root = tmp_path_factory.mktemp("experiment")
    files = {f"suite/{name}/domain.pddl": DOMAIN for name in "ab"}
    files |= {"suite/a/p2.pddl": PROBLEM, "suite/a/p10.pddl": PROBLEM[:-9]}
    files |= {"suite/b/p2.pddl": PROBLEM.replace("shop) 3", "shop) 4")}
    files |= {"old/a/p2.plan": PLAN.replace("4.002", "9"), "old/b/p2.plan": PLAN}
    write(root, files | {"best.csv": "domain;problem;value\nb;p2;3,0\n"})
    (root / "suite/dairies").mkdir()
    dairyplan.save_instance(dairyplan.load("small"), root / "suite/dairies/small.yaml")
    call = ["compare", "--suite", root / "suite", "--planners", "milp,ff=kairos:search=ff"]
    call += ["--plans-dir", f"old={root / 'old'}", "--reference", root / "best.csv"]
    call += ["--out", root / "out", "--time-limit", "5", "--raw"]
    return root, call, cli_json(*call, "--report", root / "page.html", code=1)


def test_every_problem_and_column_has_its_row(experiment):
    root, _, rows = experiment
    assert [
        (r["instance"], r["planner"], r["outcome"], round(r["score"], 2)) for r in rows[:10]
    ] == [
        ("a/p2.pddl", "milp", "unsupported", 0),
        ("a/p2.pddl", "ff", "solved", 1),
        ("a/p2.pddl", "old", "solved", 0.5),
        *(("a/p10.pddl", name, "unreadable", 0) for name in ("milp", "ff", "old")),
        ("b/p2.pddl", "milp", "unsupported", 0),
        ("b/p2.pddl", "ff", "solved", 0.5),
        ("b/p2.pddl", "old", "invalid", 0),
        ("dairies/small.yaml", "milp", "solved", 1),
    ]
    assert "p10.pddl:" in rows[3]["message"]
    assert rows[1]["attributes"]["states"] > 0
    assert 0 < rows[1]["first_plan_seconds"] <= rows[1]["seconds"]
    table = list(csv.DictReader(io.StringIO((root / "out/results.csv").read_text())))
    assert [line["outcome"] for line in table] == [row["outcome"] for row in rows]


def test_the_plots_are_in_the_page_and_in_files(experiment):
    root, *_ = experiment
    for name in ("cactus", "quality", "scatter-value-ff-vs-old"):
        assert (root / f"out/plots/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert texts((root / f"out/plots/{name}.svg").read_text())
    assert "Problems solved against time" in (root / "page.html").read_text()


def test_it_resumes_and_its_tables_come_from_the_folder_alone(experiment, tmp_path):
    root, call, rows = experiment
    assert "4 of 4 runs are already stored" in cli(*call).stderr
    moved = shutil.copytree(root / "out", tmp_path / "moved")
    assert cli_json("compare", "--from", moved, code=1) == json.loads(
        (moved / "results.json").read_text()
    )
    shutil.rmtree(moved / rows[1]["folder"])
    with pytest.warns(match="missing or damaged"):
        assert len(dairyplan.read_experiment(moved).rows) == len(rows) - 1


def test_a_stored_run_has_the_command_that_repeats_it(experiment):
    root, _, rows = experiment
    folder = root / "out" / rows[1]["folder"]
    record = json.loads((folder / "run.json").read_text())
    assert (record["configuration"], record["inputs"]["options"]) == ("ff", {"search": "ff"})
    command = [sys.executable, "-P", "-m", *shlex.split(record["command"]), "--json"]
    again = subprocess.run(command, cwd=folder, capture_output=True, check=True)
    assert json.loads(again.stdout)["makespan"] == rows[1]["makespan"]


def test_a_planner_of_ones_own_has_patterns_and_its_repairs_are_marked(tmp_path, monkeypatch):
    said = f"; nodes: 7\n; nodes: 12\n{PLAN.replace('4.002', '4.001')}"
    config = f"[planners.mine]\ncommand = {json.dumps([sys.executable, '-c', f'print({said!r})'])}"
    files = {"c.toml": config + "\npatterns = {nodes = 'nodes: (\\d+)'}", "d/p.pddl": PROBLEM}
    write(tmp_path, files | {"d/domain.pddl": DOMAIN.replace("over all", "at start")})
    monkeypatch.setenv("DAIRYPLAN_CONFIG", str(tmp_path / "c.toml"))
    comparison = dairyplan.compare_suite(tmp_path / "d", "mine")
    assert comparison.rows[0].attributes["nodes"] == 12
    assert "solved, repaired" in comparison.render()
    assert (
        dairyplan.compare_suite(tmp_path / "d", "mine", repair=False).rows[0].outcome == "invalid"
    )


@pytest.mark.parametrize(
    ("words", "told"),
    [
        (["--domain", "a.pddl", "--domain", "b.pddl", "p.pddl"], "more than once"),
        (["--suite", "nowhere"], "no such folder"),
        (["--suite", trial("plain")[1], "--planners", "a=kairos:speed=1"], "'speed' is not"),
        (["--suite", trial("plain")[1], "--planners", "a=kairos,a=tamer"], "called 'a'"),
        (["--suite", trial("plain")[1], "--raw"], "--raw"),
        (["--from", ".", "--seeds", "3"], "--seeds"),
        ([], "nothing to compare"),
    ],
)
def test_wrong_calls(words, told):
    assert told in cli_json("compare", *words, code=2)["error"]


def run(problem, planner, *history, status="timeout"):
    figures = {"valid": bool(history), "status": "feasible" if history else status, "message": ""}
    figures |= {"seconds": 100, "makespan": history[-1][1] if history else None}
    figures["history"] = [{"seconds": seconds, "value": value} for seconds, value in history]
    return RunRow(problem, problem[0], planner, figures, seed=0, time_limit=100)


MADE_UP = SuiteComparison(
    [
        *(run("a1", "x", (0.5, 20), (30, 10)), run("a1", "y_1", (10, 20))),
        *(run("b1", "x", (2, 8)), run("b1", "y_1")),
    ],
    {"b1": 4},
)


def test_scores_and_means():
    assert MADE_UP.standings == {"x": (2, 1.5), "y_1": (1, 0.5)}
    assert [row.agile for row in MADE_UP.rows] == pytest.approx([1, 0.5, 0.8495, 0], abs=1e-4)
    means = next(table for table in MADE_UP.tables() if table.title.startswith("First plan"))
    assert means.rows[-1] == ["all", 1, 0.5, 10]


def test_plots_end_at_the_totals_and_put_the_unsolved_on_the_edge():
    charts = {name: sheet.svg() for name, sheet in experiment_charts(MADE_UP)}
    assert {"x: 2", "y_1: 1"} <= set(texts(charts["cactus"]))
    assert {"x: 1.5", "y_1: 0.5"} <= set(texts(charts["quality"]))
    [unsolved] = marks(charts["scatter-time-x-vs-y_1"], "unsolved")
    assert unsolved.get("d").split("L")[1].endswith(" 36")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_of_a_large_experiment_compiles(tmp_path):
    rows = [run(f"{chr(97 + n % 26)}_{n}#", "y_1", (1, n + 1)) for n in range(2600)]
    tables = SuiteComparison(sorted(rows, key=lambda row: row.domain)).render("latex")
    document = f"\\documentclass{{article}}\\begin{{document}}\n{tables}\\end{{document}}"
    (tmp_path / "paper.tex").write_text(document)
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "Float too large" in done.stdout) == (0, False)


def test_latex_has_no_empty_header_row():
    assert "\\hline\nplanner & solved" in MADE_UP.render("latex")
