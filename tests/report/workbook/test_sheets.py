from dataclasses import replace
from datetime import datetime
from decimal import Decimal

import openpyxl
import pytest
from filling_plant import PLANT, week
from fresh_dairy import fresh_dairy
from objective_cases import LATE
from rule_cases import PLANS, solved

from dairyplan import check_plan, parse_plan, read_plan, write_plan


def sheets(path):
    book = openpyxl.load_workbook(path, data_only=True)
    rows = {sheet.title: list(sheet.values) for sheet in book}
    return {n: [dict(zip(r[0], row, strict=True)) for row in r[1:]] for n, r in rows.items()}


def march(day):
    return datetime(2027, 3, day)


@pytest.mark.parametrize("name", ["fresh-dairy", *PLANS])
def test_it_reads_back_as_the_same_plan(name, tmp_path):
    instance, plan = fresh_dairy() if name == "fresh-dairy" else solved(name)
    write_plan(plan, instance, tmp_path / "plan.xlsx", late=LATE)
    again = read_plan(tmp_path / "plan.xlsx", instance)
    assert {replace(step, duration=None) for step in again.steps} == set(plan.steps)
    assert (again.notes, check_plan(instance, again).valid) == ((), True)


def test_the_sheets_that_a_plant_works_from(tmp_path):
    instance, plan = fresh_dairy()
    write_plan(plan, instance, tmp_path / "plan.xlsx")
    book = sheets(tmp_path / "plan.xlsx")
    assert book["schedule"][0]["use by"] == march(16)
    assert [run["plant"] for run in book["runs"]] == ["Meadow creamery"] * 10 + [
        "Dessert kitchen"
    ] * 2
    skimming = next(run for run in book["runs"] if run["product"] == "Skimmed milk")
    assert (skimming["day"], skimming["make (t)"], skimming["use by"]) == (march(3), 15, march(12))
    assert skimming["also gives"] == "1.5 t Cream, use by Thu 11 Mar 2027"
    keys = ("trip", "product", "load (t)", "use by", "trip total (t)", "full (%)", "cost (EUR)")
    assert [tuple(load[key] for key in keys) for load in book["trips"][:2]] == [
        (1, "Whole milk", 6, march(11), 8, 35, 218),
        (1, "Yoghurt", 2, march(16), None, None, None),
    ]
    assert sum(lot["tonnes"] for lot in book["thrown away"]) == 10
    assert min(d["life left (days)"] - d["life needed (days)"] for d in book["deliveries"]) == 1


def test_late_orders(tmp_path):
    instance, plan = solved("haste-costs")
    write_plan(plan, instance, tmp_path / "plan.xlsx", late=LATE, late_bound=Decimal(2))
    book = sheets(tmp_path / "plan.xlsx")
    assert [list(order.values()) for order in book["late orders"]] == [
        ["shop", "butter", 2, 2.5, 4, 2, "The <van> is away."]
    ]
    assert "At least 2 t are late in any plan." in book["summary"][0]["A valid plan"]


def test_an_invalid_plan_is_written_as_it_is(tmp_path):
    instance, _ = solved("one-vat")
    text = "0: (produce dary gouda 5)\n1: (send bus dairy moon brie 5)\n2: (produce dairy edam 0)"
    write_plan(parse_plan(text, instance), instance, tmp_path / "plan.xlsx")
    assert len(read_plan(tmp_path / "plan.xlsx", instance).steps) == 3
    assert sheets(tmp_path / "plan.xlsx")["trips"][0]["product"] == "brie"


def test_a_lines_day_a_round_the_orders_and_the_stores(tmp_path):
    write_plan(week().plan, PLANT, tmp_path / "plan.xlsx")
    book = sheets(tmp_path / "plan.xlsx")
    keys = ("from", "to", "work", "make (t)", "hours used")
    assert [tuple(row[key] for key in keys) for row in book["line days"]] == [
        ("06:00", "07:30", "Cocoa milk", 3, 6),
        ("07:30", "09:30", "Clean and change over to Whole milk", None, None),
        ("09:30", "12:00", "Whole milk", 10, None),
    ]
    stops = [(load["round"], load["to"], load["order"]) for load in book["trips"]]
    assert stops == [("town", "Shop", "A2"), ("town", "Shop", "A1"), ("town", "School", "B7")]
    assert [(o["order"], o["days to spare"]) for o in book["orders"]] == [
        ("B7", 1),
        ("A2", 0),
        ("A1", 4),
    ]
    assert [(row["from"], row["full (%)"]) for row in book["stores"]] == [
        (march(2), 20),
        (march(6), 0),
    ]
    assert read_plan(tmp_path / "plan.xlsx", PLANT).notes == ()
