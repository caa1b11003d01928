"""What a workbook's cells say beyond their values."""

import zipfile
from datetime import datetime
from decimal import Decimal

import openpyxl
import pytest

from dairyplan import InputError, load, read_plan, save_instance

pytestmark = pytest.mark.filterwarnings("ignore::dairyplan.model.errors.InputWarning")


@pytest.fixture
def with_orders(tmp_path):
    def write(dues, quantity=5, number_format="General"):
        save_instance(load("plant-month"), path := tmp_path / "book.xlsx")
        book = openpyxl.load_workbook(path)
        site, product = (cell.value for cell in book["orders"][2][:2])
        del book["orders"]
        sheet = book.create_sheet("orders")
        sheet.append(["site", "product", "quantity", "due"])
        for due in dues:
            sheet.append([site, product, quantity, due])
            sheet.cell(sheet.max_row, 3).number_format = number_format
        book.save(path)
        return path

    return write


@pytest.mark.parametrize(
    ("number_format", "tonnes"),
    [
        ('0" kg"', "1.5"),
        ("#,##0\\ \\k\\g", "1.5"),
        ('#,##0.0 "Kg";[Red]-#,##0.0 "Kg"', "1.5"),
        ('General" kg"', "1.5"),
        ('0.0," t"', "1.5"),
        ('0" t"', "1500"),
        ("#,##0.00_);(#,##0.00)", "1500"),
        ("0.00E+00", "1500"),
        ("#,##0,", "1500"),
    ],
)
def test_a_unit_in_the_number_format_counts(with_orders, number_format, tonnes):
    assert load(with_orders([9], 1500, number_format)).orders[0].quantity == Decimal(tonnes)


def test_a_foreign_unit_in_the_number_format_is_refused(with_orders):
    with pytest.raises(InputError, match=r"orders!C2 .* format gives it in 'lb'"):
        load(with_orders([9], 1500, '0" lb"'))


def test_a_plan_honours_the_number_format_too(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["start", "action", "site", "product", "quantity"])
    book.active.append([0, "produce", "dairy", "block", 500])
    book.active["E2"].number_format = '0" kg"'
    book.save(tmp_path / "plan.xlsx")
    assert read_plan(tmp_path / "plan.xlsx", load("small")).steps[0].quantity == Decimal("0.5")


def test_date_cells_beside_text_dates_may_be_swapped(with_orders):
    (note,) = load(with_orders([datetime(2027, 9, 3), "25/03/2027"])).notes
    assert "orders!D2" in note
    assert "read as 2027-09-03, but may mean 2027-03-09" in note
    sure = [datetime(2027, 9, 3), datetime(2027, 3, 20), "25/03/2027"]
    assert load(with_orders(sure)).notes == ()
    assert load(with_orders([datetime(2027, 9, 3), "2027-03-25"])).notes == ()


def test_strict_open_xml_reads_as_the_usual_kind(tmp_path):
    save_instance(instance := load("plant-month"), tmp_path / "usual.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "usual.xlsx") as usual,
        zipfile.ZipFile(tmp_path / "strict.xlsx", "w") as strict,
    ):
        for name in usual.namelist():
            xml = usual.read(name).decode()
            for kind in ("spreadsheetml", "officeDocument", "drawingml"):
                old = f"http://schemas.openxmlformats.org/{kind}/2006/"
                xml = xml.replace(old, f"http://purl.oclc.org/ooxml/{kind}/")
            strict.writestr(name, xml)
    assert load(tmp_path / "strict.xlsx") == instance
