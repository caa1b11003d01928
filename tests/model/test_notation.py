from datetime import date
from decimal import Decimal

import pytest

from dairyplan.model.notation import BadValue, Notation, Undecided


@pytest.mark.parametrize(
    ("text", "others", "number"),
    [
        ("21,5", [], "21.5"),
        ("0,125", [], "0.125"),
        ("1234,567", [], "1234.567"),
        ("1.234,5", [], "1234.5"),
        ("1,234.5", [], "1234.5"),
        ("1 234,5", [], "1234.5"),
        ("1'234", [], "1234"),
        ("1.234.567", [], "1234567"),
        ("1,5E-3", [], "0.0015"),
        ("21,168", ["22,68"], "21.168"),
        ("21.168", ["22.68"], "21.168"),
        ("1.200", ["1.500,5"], "1200"),
        ("1,200", ["1,000,000"], "1200"),
    ],
)
def test_numbers(text, others, number):
    assert Notation.shown_by([text, *others]).number(text) == Decimal(number)


@pytest.mark.parametrize(
    ("text", "others"),
    [("1,200", []), ("1.200", ["7"]), ("1,200", ["2.5"]), ("1,200", ["2,5", "2.5"])],
)
def test_a_doubtful_number_is_never_guessed(text, others):
    with pytest.raises(Undecided, match="thousands or decimals"):
        Notation.shown_by([text, *others]).number(text)


@pytest.mark.parametrize("text", ["1,2,3", "12 34", "1.2.3", "5%", "", "-", "١٢", True, "sNaN"])
def test_what_is_no_number(text):
    with pytest.raises(BadValue, match="not a number"):
        Notation().number(text)


@pytest.mark.parametrize(
    ("text", "other"),
    [
        ("2027-03-04", ""),
        ("2027/3/4 00:00:00", ""),
        ("04.03.2027", ""),
        ("04/03/2027", "25/03/2027"),
        ("3/4/2027", "3/25/2027"),
        ("4-Mar-2027", ""),
        ("March 4, 2027", ""),
        ("4 de março de 2027", ""),
    ],
)
def test_dates(text, other):
    assert Notation.shown_by([text, other]).day(text) == date(2027, 3, 4)


@pytest.mark.parametrize("others", [[], ["25/03/2027", "03/25/2027"]])
def test_a_doubtful_date_is_never_guessed(others):
    with pytest.raises(Undecided, match="2027-03-04 or 2027-04-03"):
        Notation.shown_by(others).day("04/03/2027")
