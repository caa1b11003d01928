"""Folders of CSV tables and workbooks, as people really save them."""

import csv
import io
import re
import zipfile
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from dairyplan.model.formats import xlsx_read
from dairyplan.model.instance_files import load, save_instance


def _resave(folder, delimiter, encoding, change=lambda rows: rows):
    for file in folder.iterdir():
        rows = list(csv.reader(io.StringIO(file.read_text(encoding="utf-8-sig"))))
        out = io.StringIO()
        csv.writer(out, delimiter=delimiter).writerows(change(rows))
        file.write_bytes(out.getvalue().encode(encoding))


def _brazilian(rows):
    def cell(text):
        text = re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", text)
        return re.sub(r"^(\d{4})-(\d\d)-(\d\d)$", r"\3/\2/\1", text)

    return [[cell(text) for text in row] for row in rows]


def _untidy(rows):
    header = [f" {heading.upper().replace('_', ' ')} " for heading in rows[0]]
    body = [["checked; by, Ana", *(f" {c}\xa0" for c in reversed(row))] for row in rows[1:]]
    return [["Plan for March, 2027"], [], ["Notes", *reversed(header)], ["", ""], *body, []]


@pytest.mark.parametrize("change", [list, _brazilian, _untidy])
@pytest.mark.parametrize(
    ("delimiter", "encoding"), [(";", "cp1252"), ("\t", "utf-16"), (",", "utf-8-sig")]
)
def test_csv_as_saved(folder, serra, delimiter, encoding, change):
    _resave(folder, delimiter, encoding, change)
    assert load(folder) == serra


@pytest.mark.parametrize(
    "text",
    [
        'sep=;\nsite;product;stock\n "São João" ; Queijo Prato;1200\n',
        "Site|Product|Quantity (t)\nSÃO JOÃO|queijo prato|1 200",
        "site,product,stock_t,quantity note\nSão João,Queijo Prato,1200.0\n",
        "site,product,stock,quantity\nSão João,Queijo Prato,1200,7\nsite,product,stock,quantity",
    ],
)
def test_other_ways_to_write_a_table(folder, serra, text):
    (folder / "stock.csv").write_text(text, encoding="utf-8")
    assert load(folder) == serra


STOCK = "site,product,stock\n"


@pytest.mark.parametrize(
    ("table", "text", "said"),
    [
        ("stock", STOCK + 'no,007,"1,200"', "stock.csv:2: cell C2 (stock): '1,200' is ambiguous"),
        ("stock", "site;product;stock\nno;007;1,200", "cell C2 (stock): '1,200' is ambiguous"),
        ("stock", "site;product;stock\nno;007;1.200", "cell C2 (stock): '1.200' is ambiguous"),
        ("stock", STOCK + "no,007,21,5", "cell D2: this row has more cells"),
        ("stock", STOCK + "no,007,", "cell C2 (stock): this cell is empty"),
        ("stock", STOCK + "\nno,008,1", "cell B3 (product): unknown product '008'"),
        ("stock", STOCK + "Sao Joao,007,1", "Did you mean 'São João'?"),
        ("stock", STOCK + "no,007,1\nNO,007,2", "it is first in row 2"),
        ("stock", STOCK + "Total,007,1", "row of totals"),
        ("stock", "site,product,stock (lb)\nno,007,1", "not in the unit"),
        ("stock", "site,product,stock,Stock\nno,007,1,2", "column C is stock too"),
        ("stock", "site,product\nno,007", "no column 'stock (t)'"),
        ("stock", "no,007,1", "no header"),
        ("stock", "", "this file is empty"),
        ("stock", 'site,product,stock,note\nno,007,1,"a\nno,Queijo Prato,2,b', "not closed"),
        ("products", "product,quarantin\n007,1", "Did you mean 'quarantine (days)'?"),
        ("orders", "site,product,quantity,due\nno,007,1,46450", "lost its format"),
        ("orders", "site,product,quantity,due\nno,007,1,04/05/2027", "ambiguous"),
        ("settings", "setting,value\nformat,2\nnew,1", "Upgrade dairyplan"),
    ],
    ids=range(19),
)
def test_a_wrong_table_names_its_cell(folder, problems, table, text, said):
    (folder / f"{table}.csv").write_text(text, encoding="utf-8")
    (problem,) = problems(load, folder)
    assert said in str(problem)


@pytest.mark.parametrize("name", ["ordres.csv", "orders old.csv", "march.csv", "orders.txt"])
def test_a_misnamed_table_is_not_passed_over(folder, problems, name):
    (folder / "orders.csv").rename(folder / name)
    (problem,) = problems(load, folder)
    assert problem.file.endswith(name) and "orders" in problem.fix


def test_optional_tables_may_be_absent_beside_other_files(folder, stored):
    (folder / "orders.csv").unlink()
    (folder / "plan.csv").write_bytes((stored / "plan.csv").read_bytes())
    (folder / "._products.csv").write_bytes(b"\0\5\26\7")
    assert load(folder).orders == ()


def test_saving_replaces_every_table_and_nothing_else(folder):
    (folder / "orders.csv").rename(folder / "Orders.TSV")
    (folder / "notes.txt").write_text("mine")
    save_instance(load("small"), folder)
    assert load(folder) == load("small")
    assert [file.name for file in folder.iterdir() if file.suffix != ".csv"] == ["notes.txt"]


@pytest.mark.parametrize("failing", [1, 10, 20, 28])
def test_an_interrupted_save_keeps_the_old_tables(folder, monkeypatch, failing):
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    rename, calls = Path.rename, []

    def interrupted(source, target):
        calls.append(source)
        if len(calls) == failing:
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save_instance(load("small"), folder)
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before


@pytest.fixture
def edited(stored, tmp_path):
    def edit(change):
        book = openpyxl.load_workbook(stored / "instance.xlsx")
        change(book)
        book.save(tmp_path / "edited.xlsx")
        return tmp_path / "edited.xlsx"

    return edit


def _repack(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(re.search(old, part) for part in parts.values())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, re.sub(old, lambda _: new, part, count=1))
    return path


def test_a_workbook_as_edited(edited, serra):
    def change(book):
        book["routes"].title = "Routes "
        book["vehicle_types"].title = "Vehicle types"
        book["capacity"]["C2"], book["capacity"]["C3"] = " 21,168", "22,68"
        book["products"]["E3"] = 0.35 * 3
        book["stock"].insert_rows(1, 2)
        book["stock"].insert_cols(1)
        book["stock"]["A1"], book["stock"]["H4"] = "Stock in March", "=NOW()"
        book["production"].merge_cells("A2:A3")
        book.create_sheet("Notes")["A1"] = "anything"

    assert load(edited(change)) == serra


def test_formulas_need_their_stored_value(edited, problems):
    path = edited(lambda book: book["routes"].cell(2, 4, "=100+0.5"))
    (problem,) = problems(load, path)
    assert (problem.place, problem.line) == ("routes!D2 (km)", 2)
    assert "no stored value" in problem.message
    _repack(path, rb"</f><v ?(/>|></v>)", b"</f><v>0</v>")
    assert "no stored value" in problems(load, path)[0].message, "a library's stand-in for one"
    _repack(path, b' fullCalcOnLoad="1"', b"")
    assert load(path).routes[0].km == 0
    _repack(path, b"</f><v>0</v>", b"</f><v>100.5</v>")
    assert load(path).routes[0].km == Decimal("100.5")


@pytest.mark.parametrize(
    ("value", "said"), [("#REF!", "error '#REF!'"), ("1,200", "ambiguous"), (True, "not a number")]
)
def test_a_wrong_cell(edited, problems, value, said):
    (problem,) = problems(load, edited(lambda book: book["routes"].cell(2, 4, value)))
    assert problem.place == "routes!D2 (km)" and said in problem.message


def test_a_misnamed_sheet(edited, problems):
    (problem,) = problems(load, edited(lambda book: setattr(book["orders"], "title", "March")))
    assert "Did you mean 'orders'?" in problem.fix


def test_text_is_never_written_as_a_formula(serra, tmp_path):
    save_instance(serra, tmp_path / "x.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "x.xlsx")["products"]["B3"]
    assert (cell.value, cell.data_type, cell.quotePrefix) == ("=Fatiado", "s", True)
    save_instance(serra, tmp_path / "x")
    assert ",'=Fatiado," in (tmp_path / "x/products.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (b"</sheetData>", b'<row r="999999999999"><c><v>1</v></c></row></sheetData>', "rows"),
        (b"</sheetData>", b"<row>" + b"<c/>" * 600_000 + b"</row></sheetData>", "cells"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "damaged"),
    ],
    ids=["far row", "long row", "entities"],
)
def test_workbook_limits(edited, problems, old, new, said):
    (problem,) = problems(load, _repack(edited(lambda book: None), old, new))
    assert said in problem.message


def test_unpacked_size_is_limited(stored, problems, monkeypatch):
    monkeypatch.setattr(xlsx_read, "MAX_UNPACKED_BYTES", 10_000)
    assert "unpacked" in problems(load, stored / "instance.xlsx")[0].message
