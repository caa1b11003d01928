"""Lines, stores, customers and rounds in every format."""

import csv
import json
from datetime import time
from decimal import Decimal

import jsonschema
import openpyxl
import pytest
from builder_cases import instance_of
from plant_keys import PLANT

from dairyplan import InputError, load, save_instance
from dairyplan.model.document import to_document
from dairyplan.model.instance import INSTANCE
from dairyplan.model.keys import Record, Value
from dairyplan.model.schema import json_schema

pytestmark = pytest.mark.filterwarnings("ignore::dairyplan.model.errors.InputWarning")
WHOLE = instance_of(PLANT)


def test_the_keys_mean_what_they_say():
    filler = WHOLE.sites["dairy"].lines["filler"]
    assert [WHOLE.line_hours("dairy", "filler", day) for day in range(7)] == [
        16,
        16,
        4,
        16,
        16,
        7.5,
        0,
    ]
    assert (filler.starts, filler.makes["plain"].rate) == (time(5, 30), 4)
    assert filler.changeover("cocoa", "plain") == (2, 250)
    assert filler.changeover("plain", "cocoa") == (0.5, 30)
    assert filler.changeover("cocoa", "cocoa") == filler.changeover(None, "cocoa") == (0, 0)
    assert WHOLE.sites["dairy"].stores["cold"].holds == {"plain": 1, "cocoa": 1}
    assert WHOLE.route_for("dairy", ["Smith, Sons", "shop"]).name == "town"


@pytest.mark.parametrize("ending", [".yaml", ".json", ".toml", ".xlsx", ""])
def test_every_format_keeps_every_key(ending, tmp_path):
    save_instance(WHOLE, tmp_path / f"x{ending}")
    again = load(tmp_path / f"x{ending}")
    assert (again, again.notes) == (WHOLE, ())


def test_the_json_schema_accepts_both_forms_and_refuses_a_slip(tmp_path):
    save_instance(WHOLE, tmp_path / "x.json")
    text = (tmp_path / "x.json").read_text()
    jsonschema.validate(json.loads(text), json_schema())
    jsonschema.validate(
        json.loads(json.dumps(to_document(WHOLE, short=False), default=_plain)), json_schema()
    )
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(json.loads(text.replace("min_run", "minrun")), json_schema())


def _plain(value):
    return float(value) if isinstance(value, Decimal) else str(value)


def test_the_docs_name_every_key(pytestconfig):
    def names(shape):
        if isinstance(shape, Record):
            for name, key in shape.keys.items():
                yield name
                yield from names(key.shape)
        elif not isinstance(shape, Value):
            yield from names(shape.entry)

    page = (pytestconfig.rootpath / "docs" / "instances.md").read_text(encoding="utf-8")
    assert [
        n for n in names(INSTANCE) if not any(f"{a}{n}{b}" in page for a in "`." for b in "`.[")
    ] == []


@pytest.mark.parametrize(
    ("old", "new", "place", "words"),
    [
        ("sat: 7.5", "sat: 25", "filler.hours", "a day has 24 hours"),
        ("sat: 7.5", "fri: 8", "filler.hours", "friday is given twice"),
        ("start_date: 2027-03-01", "", "filler.hours", "needs the instance's start_date"),
        ("'05:30'", "noon", "filler.starts", "like 06:30"),
        ("{plain: 4, cocoa: {", "{plain: 0, cocoa: {", "makes.plain", "more than 0"),
        ("rate: 3, ", "", "makes.cocoa.rate", "'rate' is missing"),
        ("from: cocoa, to", "from: quark, to", "changeovers[1].from", "does not make 'quark'"),
        ("from: cocoa, to", "from: plain, to", "changeovers[1]", "to itself"),
        ("set_up_for: plain", "set_up_for: plane", "set_up_for", "Did you mean 'plain'?"),
        (
            "fleet: {van: 2}",
            "fleet: {van: 2}\n    produces: {quark: 1}",
            "makes.quark",
            "in produces too",
        ),
        ("{quarantine: 1}", "{quarantine: 1, same_day: true}", "same_day", "has a quarantine"),
        ("[plain, cocoa]", "[plain, coco]", "holds.coco", "Did you mean 'cocoa'?"),
        (
            "shop: {customer: true}",
            "shop: {customer: true, stock: {plain: 1}}",
            "shop.stock",
            "is a customer",
        ),
        ("[shop, 'Smith, Sons']", "[shop, shop]", "routes[1].to", "a stop twice"),
        ("to: shop, days", "name: town, to: shop, days", "routes[1].name", "its own name"),
        ("from: 2, due", "from: 4, due", "orders[0].from", "after the order is due"),
        ("line: filler", "line: filer", "closed[0].line", "Did you mean 'filler'?"),
        ("line: filler, ", "", "closed[0].hours", "only a line"),
        ("product: quark", "product: cocoa", "arrivals[0].held", "has no quarantine"),
    ],
)
def test_a_wrong_entry_gets_its_place_and_a_fix(old, new, place, words, written, problems):
    found = problems(load, written(PLANT.replace(old, new)))[0]
    assert place in found.place
    assert found.line
    assert words in str(found)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("min_run: 2", "min_run: 50", "can never make 'cocoa'"),
        (", shortfall_cost: 4", "", "safety_stock has no effect"),
        ("cocoa: {}", "cocoa: {waste_cost: 1}", "waste_cost has no effect"),
        ("shop: {customer: true}", "shop: {}", "'from' has no effect"),
    ],
)
def test_a_key_with_no_effect_gets_a_warning(old, new, words, written):
    (note,) = load(written(PLANT.replace(old, new))).notes
    assert words in note


@pytest.fixture(params=["csv", "xlsx"])
def with_tables(request, tmp_path):
    """The plant with some tables replaced. In a text, ` / ` ends a row. None removes a table."""

    def lay(tables):
        save_instance(WHOLE, folder := tmp_path / "tables")
        for name, text in tables.items():
            (folder / f"{name}.csv").unlink(missing_ok=True)
            if text:
                (folder / f"{name}.csv").write_text(text.replace(" / ", "\n"), "utf-8")
        if request.param == "csv":
            return load(folder)
        book = openpyxl.Workbook()
        for file in sorted(folder.iterdir()):
            sheet = book.create_sheet(file.stem)
            for row in csv.reader(file.read_text("utf-8").splitlines()):
                sheet.append([int(c) if c.isdigit() and c != "007" else c or None for c in row])
        book.save(tmp_path / "book.xlsx")
        return load(tmp_path / "book.xlsx")

    return lay


@pytest.mark.parametrize(
    ("name", "text", "warnings"),
    [
        ("changeovers", "from \\ to (h),plain,cocoa / plain,,0.5 / cocoa,2,", 0),
        ("changeovers", "to \\ from (minutes),plain,cocoa / plain,0,120 / cocoa,30,0", 0),
        ("changeovers", "from,plain,cocoa / plain,-,30 min / cocoa,2:00,-", 0),
        ("Changeovers filler (min)", "from,plain,cocoa / plain,,30 / cocoa,120,", 0),
        (
            "changeovers",
            "Cleaning on the filler in minutes / from,plain,cocoa / plain,,30 / cocoa,120,",
            0,
        ),
        ("changeovers", ",plain,cocoa / plain,,0.5 / cocoa,2,", 2),
        ("changeovers", "from,to,minutes / plain,cocoa,30 / cocoa,plain,120", 0),
    ],
)
def test_changeovers_as_a_matrix_or_a_bare_list(with_tables, name, text, warnings):
    instance = with_tables({"changeovers": None, name: text})
    filler, vat = instance.sites["dairy"].lines.values()
    assert (filler.changeover("plain", "cocoa"), filler.changeover("cocoa", "plain")) == (
        (0.5, 0),
        (2, 0),
    )
    assert (vat.changeovers, len(instance.notes)) == ((), warnings), instance.notes


def test_a_matrix_of_costs_keeps_the_hours(with_tables):
    instance = with_tables({"changeover costs": "from,plain,cocoa / plain,,0 / cocoa,99,"})
    filler = instance.sites["dairy"].lines["filler"]
    assert (filler.changeover("plain", "cocoa"), filler.changeover("cocoa", "plain")) == (
        (0.5, 0),
        (2, 99),
    )


def test_minutes_that_do_not_say_so_are_refused(with_tables):
    with pytest.raises(InputError, match=r"B3.*longer than a day.*\n.*\(min\)"):
        with_tables({"changeovers": "from,plain,cocoa / plain,,5 / cocoa,120,"})


def test_saving_over_a_folder_puts_its_matrices_aside(tmp_path):
    save_instance(WHOLE, tmp_path)
    (tmp_path / "changeovers filler.csv").write_text("from (h),plain,cocoa\nplain,,5\ncocoa,6,")
    assert load(tmp_path) != WHOLE
    save_instance(WHOLE, tmp_path)
    assert load(tmp_path) == WHOLE
    assert (tmp_path / "_changeovers filler.csv").exists()


def test_one_table_of_rates_is_enough_for_lines(with_tables):
    rates = "Site,Line,Product,Rate (kg/h),Setup (min) / dairy,filler,plain,4000, / ,,cocoa,3000,15"
    instance = with_tables({"makes": None, "lines": rates})
    makes = instance.sites["dairy"].lines["filler"].makes
    assert (makes["plain"].rate, makes["cocoa"].setup_hours, instance.notes) == (4, 0.25, ())


def test_rates_with_their_units_and_a_total(with_tables):
    head = "site,line,product,rate,setup_hours,setup_cost / ,,,-,min,€"
    rows = (
        "dairy,filler,plain,4 t/h,, / dairy,filler,cocoa,3000 kg per hour,15,40 / Total,,,7,15,40"
    )
    lines = "site,line / dairy,filler"
    makes = (
        with_tables({"makes": f"{head} / {rows}", "lines": lines})
        .sites["dairy"]
        .lines["filler"]
        .makes
    )
    assert (makes["plain"].rate, makes["cocoa"].rate, makes["cocoa"].setup_hours) == (4, 3, 0.25)
    with pytest.raises(InputError, match="Give it in t per h"):
        with_tables({"makes": f"{head} / {rows.replace('t/h', 't/day')}", "lines": lines})


def test_a_mistyped_product_in_a_matrix_is_an_error(with_tables):
    with pytest.raises(InputError, match="Did you mean 'cocoa'"):
        with_tables({"changeovers": "from (h),plain,cocoa / plain,,1 / coco,2,"})


def test_a_mistyped_line_is_no_new_line(with_tables):
    with pytest.raises(InputError, match="Did you mean 'filler'"):
        with_tables({"makes": "site,line,product,rate / dairy,filer,plain,4"})


@pytest.mark.parametrize(
    "headings",
    [
        "Order number,Customer,Article,kg,Delivery date",
        "Order No.,Customer name,Article no,Weight (kg),Requested date",
        "Pedido,Cliente,Produto,Peso (kg),Data de entrega",
    ],
)
def test_an_order_export_reads_as_it_is(with_tables, headings):
    instance = with_tables({"orders": f"{headings} / 1041,Shop,plain,4500,2027-03-04"})
    (order,) = instance.orders
    assert (order.id, order.site, order.quantity, order.due, instance.notes) == (
        "1041",
        "shop",
        4.5,
        3,
        (),
    )


def test_an_export_that_lacks_a_column_is_told_which(with_tables):
    with pytest.raises(InputError, match="there is no column 'due"):
        with_tables({"orders": "Order number,Customer,Article,kg,Week / 1,shop,plain,4500,9"})


def test_a_list_of_customers_names_the_sites(with_tables):
    instance = with_tables({"sites": 'customer / dairy / shop / "Smith, Sons"'})
    assert [site.customer for site in instance.sites.values()] == [False] * 3
