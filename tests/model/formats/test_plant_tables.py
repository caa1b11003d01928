"""A plant's own sheets and exports, each laid over the tables of `creamery`."""

from decimal import Decimal as D

import pytest

from dairyplan import InputError, load, save_instance
from dairyplan.model.instance import Order

CREAMERY = load("creamery")

pytestmark = pytest.mark.filterwarnings("ignore::dairyplan.model.errors.InputWarning")


@pytest.fixture
def laid(tmp_path):
    def lay(name, text):
        save_instance(CREAMERY, tmp_path / "tables")
        file = tmp_path / "tables" / f"{name}.csv"
        file.write_text(text(file.read_text("utf-8")) if callable(text) else text, "utf-8")
        return load(tmp_path / "tables")

    return lay


@pytest.mark.parametrize(
    "text",
    [
        "Order #,Ship-to,Item,Ordered kg,Requested delivery\n47,Supermarket,whole,812.5,2027-03-03",
        "Sales order,Customer,SKU,Net weight kg,Order date,Delivery date\n"
        "47,market,whole,812.5,2027-02-20,2027-03-03",
        "Order No.;Customer name;Article no;Article description;Qty (kg);Delivery date\n"
        "47;Supermarket;whole;Milk 3.5% 1 l;812,5;03.03.2027",
    ],
)
def test_exports_of_orders(laid, text):
    assert laid("orders", text).orders == (Order("market", "whole", D("0.8125"), 2, id="47"),)


def test_a_missing_column_is_told_with_the_headings_that_were_not_understood(laid):
    with pytest.raises(InputError, match=r"no column 'quantity \(t\)'.\n  If one of 'litres' is"):
        laid("orders", "order number,customer,article,litres,date\n47,market,whole,5,2027-03-03")


def test_a_column_for_each_weekday(laid):
    text = """site;line;Mon;Tue;Wed;Thu;Fri;Sat;starts
        dairy;pasteuriser;10;10;10;10;7,5;5;04:00
        dairy;filler;8;8;8;8;8;-
        dairy;vat;9"""
    instance = laid("lines", text)
    assert [line.hours for line in instance.sites["dairy"].lines.values()] == [
        (10, 10, 10, 10, D("7.5"), 5, 0), (8, 8, 8, 8, 8, 0, 0), (9, 0, 0, 0, 0, 0, 0),
    ]  # fmt: skip
    assert instance.notes == ()


def test_a_matrix_with_its_diagonal_crossed_out(laid):
    text = "Filler, in minutes\nfrom/to;Whole milk;Cocoa milk\nWhole milk;x;30\nCocoa milk;120;X"
    filler = laid("changeovers", text).sites["dairy"].lines["filler"]
    assert [(c.before, c.hours) for c in filler.changeovers] == [("whole", D("0.5")), ("cocoa", 2)]


def test_money_with_its_sign_and_stops_with_arrows(laid):
    assert (
        laid("products", lambda t: t.replace(",90,", ",€ 90,").replace(",120,", ",120 €,"))
        == CREAMERY
    )
    arrows = laid("routes", lambda t: t.replace("market, hospital", "Supermarket -> Hospital"))
    assert arrows == CREAMERY


def test_a_first_id_that_looks_like_an_empty_cell(laid):
    assert "NA" in laid("sites", lambda text: text.replace("\n", "\nNA,,\n", 1)).sites
