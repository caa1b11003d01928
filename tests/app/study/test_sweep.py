import csv
import json
from xml.etree import ElementTree

import pytest
from scripted_planners import command

import dairyplan
from dairyplan.cli.sweep import _parse_vary
from dairyplan.model.errors import InputError


def test_a_sweep_gives_a_row_for_each_point_a_table_and_a_chart(tmp_path):
    vary = ["--vary", "sites.packer.fleet.van=0,+0", "--vary", "products.*.quarantine=+0,x2"]
    code, text, _ = command("sweep", "small", *vary, "--out", tmp_path, "--json")
    rows = json.loads(text)
    assert code == 0
    assert [(*row["varied"].values(), row["status"], row["makespan"]) for row in rows] == [
        ("0", "+0", "infeasible", None),
        ("0", "x2", "infeasible", None),
        ("+0", "+0", "optimal", 7),
        ("+0", "x2", "optimal", 10),
    ]
    assert rows[3]["instance"] == "small"
    assert rows[3]["values"] == {
        "sites.packer.fleet.van": 1,
        "products.block.quarantine": 6,
        "products.sliced.quarantine": 0,
    }
    assert (
        dairyplan.read_run(tmp_path / rows[3]["folder"]).instance.products["block"].quarantine == 6
    )
    lines = [line.split()[:7] for line in (tmp_path / "results.txt").read_text().splitlines()]
    assert ["+0", "(1)", "x2", "optimal", "yes", "10", "10"] in lines
    table = csv.DictReader((tmp_path / "results.csv").read_text().splitlines())
    assert [row["sites.packer.fleet.van value"] for row in table] == ["0", "0", "1", "1"]
    assert "sites.packer.fleet.van" in "".join(
        ElementTree.parse(tmp_path / "sweep.svg").getroot().itertext()
    )


def test_equal_points_are_run_once_and_a_wider_grid_runs_only_what_is_new(desk, tmp_path):
    def sweep(*values):
        arguments = {"out": tmp_path / "out", "raw": True, "options": desk.options}
        return dairyplan.sweep("small", {"sites.dairy.fleet.van": values}, ["late"], **arguments)

    assert (len(sweep(2, "+0").rows), len(desk.starts())) == (2, 1)
    assert [row.reused for row in sweep(2, 3).rows] == [True, False]
    assert len(desk.starts()) == 2


def test_every_point_is_checked_before_any_is_run(desk, tmp_path):
    vary = {"routes.0.days": [1, 2, 0]}
    with pytest.raises(InputError, match=r"--vary routes\.0\.days=0"):
        dairyplan.sweep("small", vary, ["late"], out=tmp_path / "out", options=desk.options)
    assert not desk.starts()
    assert not (tmp_path / "out").exists()


def test_vary_flags():
    assert _parse_vary(["sites.a=b.fleet.v=1,+2"]) == {"sites.a=b.fleet.v": ["1", "+2"]}
    with pytest.raises(InputError, match="KEY=A,B"):
        _parse_vary(["horizon"])
    with pytest.raises(InputError, match="given twice"):
        _parse_vary(["horizon=1", "horizon=2"])
