"""YAML, JSON and TOML instances: what is read, and what is said of mistakes."""

from decimal import Decimal

import pytest

from dairyplan.model import limits
from dairyplan.model.document import from_document
from dairyplan.model.instance import Closure
from dairyplan.model.instance_files import load, save_instance

BASE = """\
products: {cheese: {}, butter: {}}
vehicle_types: {van: {capacity: {cheese: 5}}}
sites: {plant: {fleet: {van: 2}}, depot: {}}
"""
DATED = BASE + "start_date: 2027-03-01\n"


def test_all_errors_come_at_once_with_line_and_fix(written, problems):
    path = written(
        """\
products:
  block: {quarantin: 3, made_from: sliced}
  sliced: {made_from: block}
  block: {}
sites:
  dairy:
    produces: {blok: 20, sliced: -4}
  depot: {}
routes:
  - {from: dairy, to: depo, days: 1}
  - {from: depot, to: dairy, dayz: 1}
"""
    )
    found = problems(load, path)
    assert {problem.file for problem in found} == {str(path)}
    expected = [
        (2, "unknown key 'quarantin'", "'quarantine'"),
        (2, "cycle of inputs: block, sliced, block", "Remove made_from"),
        (4, "'block' is given twice", "Keep one"),
        (7, "-4 is negative", "0 or more"),
        (7, "unknown product 'blok'", "'block'"),
        (10, "unknown site 'depo'", "'depot'"),
        (11, "unknown key 'dayz'", "'days'"),
    ]
    for problem, (line, message, fix) in zip(found, expected, strict=True):
        assert problem.line == line and message in problem.message and fix in problem.fix


def test_json_errors_have_lines(written, problems):
    text = """{
      "products": {"a{": {"label": "x\\": {"}, "b": {},
         "b": {}},
      "sites": {"s": {"stock": {
         "b": NaN}}},
      "routes": [
         {"from": "s", "to": "t", "days": 1}]}"""
    found = problems(load, written(text, "x.json"))
    assert [(p.line, p.place) for p in found] == [
        (3, ""),
        (5, "sites.s.stock.b"),
        (7, "routes[0].to"),
    ]


def test_toml_errors_have_lines(written, problems):
    text = '''\
name = """two
[lines]"""
routes = [  # a comment, with ] in it
  {from = "s", to = "t.u", days = 1},
  {from = "t.u", to = "s", days = 0},
]
[products."a b"]
quarantine = 1.5
[sites]
s.stock = {"a b" = 1, c = 2}
't.u' = {}
[[orders]]
site = "s"
product = "a b"
quantity = 1
due = 2
[[orders]]
site = "s"
product = "a b"
quantity = -1
'''
    found = problems(load, written(text, "x.toml"))
    assert [(p.line, p.place) for p in found] == [
        (5, "routes[1].days"),
        (8, "products.a b.quarantine"),
        (10, "sites.s.stock.c"),
        (17, "orders[1].due"),
        (20, "orders[1].quantity"),
    ]


def test_ids_are_the_text_as_written_and_match_in_any_case(written):
    instance = load(
        written(
            """\
products: {no: , 007: {made_from: NO}, 1.10: {made_from: 007}, null: , on: {made_from: null}}
sites: {São João: {stock: {1.10: 0.1}}, 3: }
routes: [{from: SÃO\xa0JOÃO, to: 3, days: 1, km: null}]
"""
        )
    )
    made_from = {product.id: product.made_from for product in instance.products.values()}
    assert made_from == {"no": None, "007": "no", "1.10": "007", "null": None, "on": "null"}
    assert instance.sites["São João"].stock == {"1.10": Decimal("0.1")}
    assert instance.route_between["São João", "3"].km is None
    assert instance.name == "mine"


def test_empty_sections_merges_and_zero_rates(written):
    instance = load(
        written(
            """\
products: {a: {made_from: null}, b: ~}
vehicle_types:
routes:
sites:
  one: &plant {label: Plant, produces: {a: 5, b: 0}, storage: {a: 0}, stock: }
  two: {<<: *plant, label: Other}
orders: [{site: one, product: a, quantity: 0, due: 0}]
"""
        )
    )
    two = instance.sites["two"]
    assert (two.label, two.produces, two.storage) == ("Other", {"a": 5}, {"a": 0})
    assert instance.orders[0].quantity == 0


def test_a_label_stays_on_one_harmless_line(written):
    instance = load(written('products: {a: {label: "x\\n y\\e[2J"}}\nsites: {s: }'))
    assert instance.products["a"].label == "x y\\x1b[2J"


@pytest.mark.parametrize(
    ("entry", "closure"),
    [
        ("{site: PLANT, weekdays: fri-mon}", Closure("plant", weekdays=frozenset({4, 5, 6, 0}))),
        (
            "{site: plant, weekdays: [Sábado, Sundays]}",
            Closure("plant", weekdays=frozenset({5, 6})),
        ),
        ("{site: plant, from: 2027-02-20, to: 2027-03-03}", Closure("plant", end=2)),
        ("{vehicle: Plant-VAN-2, from: 5 Mar 2027}", Closure(vehicle="plant-van-2", start=4)),
    ],
)
def test_closures(written, entry, closure):
    assert load(written(f"{DATED}closed: [{entry}]")).closed == (closure,)


def _stock(value):
    return f"products: {{a: }}\nsites:\n  s:\n    stock:\n      a: {value}\n"


ORDER = "orders: [{site: depot, product: cheese, quantity: 1, due: %s}]"
MISTAKES = [
    ("", "holds nothing"),
    ("- a", "holds a list"),
    ("format: 2\nnew_key: 1", "Upgrade dairyplan"),
    ("format: one", "not a format"),
    ("prodcts: {a: }\nsites: {s: {stock: {a: 1}}}", "Did you mean 'products'?"),
    ("products: {}\nsites: {s: }", "there is no product"),
    ("products: [a]\nsites: {s: {stock: {a: 1}}}", "not a list"),
    ("products: {a: , A: }\nsites: {s: }", "'A' is the same id as 'a'"),
    ("products: {é: , e\u0301: }\nsites: {s: }", "is the same id"),
    ('products: {"a\\nb": }\nsites: {s: }', "line break"),
    ('products: {"": }\nsites: {s: }', "empty"),
    ("products: {a: {made_from: a}}\nsites: {s: }", "cycle"),
    ("products: {a: {ratio: 2}}\nsites: {s: }", "no input product"),
    ("products: {a: , b: {made_from: a, ratio: 0}}\nsites: {s: }", "more than 0"),
    ("products: {a: }\nsites: {s: {stock: {a: 1, A: 2}}}", "given twice"),
    ("products: {a: , 5: }\nsites: {s: {stock: {a: 21,5}}}", "write decimals with a point"),
    ("products:\n\ta: 1", "not tabs"),
    ("products: {a: \x01}", "control character"),
    ("products: !!python/object:os.system {}", "not supported"),
    ("products: &a {b: *a}", "refers to nothing"),
    (BASE + "---\nname: x", "second YAML document"),
    (
        "products: {a: }\nvehicle_types: {b-c: , c: }\n"
        "sites: {a: {fleet: {b-c: 1}}, a-b: {fleet: {c: 1}}}",
        "both be called 'a-b-c-1'",
    ),
    (BASE + "routes: [{from: plant, to: plant, days: 1}]", "to itself"),
    (BASE + "routes: [&r {from: plant, to: depot, days: 1}, *r]", "given twice"),
    (BASE + "routes: [{from: plant, to: depot}]", "'days' is missing"),
    (BASE + "routes: [{from: plant, to: depot, days: 1.5}]", "not a whole number"),
    (BASE + ORDER % "2027-03-05", "needs the instance's start_date"),
    (DATED + ORDER % "2027-02-05", "before the start_date"),
    (DATED + ORDER % "2027-02-30", "not a date"),
    (DATED + ORDER % "04/05/2027", "ambiguous"),
    (DATED + ORDER % "9999-01-01", "beyond the limit"),
    (BASE + "start_date: soon\n" + ORDER % "2027-03-05", "not a date"),
    (BASE + "closed: [{site: plant, weekdays: [sun]}]", "needs the instance's start_date"),
    (DATED + "closed: [{site: plant, weekdays: [6]}]", "not a weekday"),
    (BASE + "closed: [{site: plant, from: 3, to: 3}]", "first day open again"),
    (BASE + "closed: [{site: plant}]", "no days"),
    (BASE + "closed: [{site: plant, vehicle: plant-van-1, to: 3}]", "not clear what is closed"),
    (BASE + "closed: [{vehicle: plant-van-3, to: 3}]", "'plant-van-2'"),
    (BASE.replace("van: 2", "van: x") + "closed: [{vehicle: plant-van-1, to: 3}]", "not a number"),
    (
        BASE + "arrivals: [{site: plant, product: cheese, quantity: 1, at: 1, stored_from: 2}]",
        "only after it arrives",
    ),
    *(
        (_stock(word), "not a number")
        for word in (".nan", "NaN", ".inf", "yes", "0x10", "5 t", "[]")
    ),
    *((_stock(word), "limit") for word in ("1e999999", "1e-999999", "1e12", "1e" + "9" * 30)),
    (_stock("9" * 5000), "too long"),
    (_stock("1,200"), "ambiguous"),
    (BASE.replace("van: 2", "van: 1e12"), "limit"),
    (BASE.replace("depot: {}", "depot: {fleet: {van: 100000}}"), "100,002 vehicles"),
    (BASE + "name: " + "[" * 100_000, "nest"),
    (BASE + "name: " + "[" * 30 + "]" * 30, "nested more than 20"),
]


@pytest.mark.parametrize(("text", "said"), MISTAKES, ids=range(len(MISTAKES)))
def test_one_mistake_gives_one_message(written, problems, text, said):
    (problem,) = problems(load, written(text))
    assert said in str(problem)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("x.json", '{"products": {},\n}', "x.json:2: this is not valid JSON"),
        ("x.json", "[" * 100_000, "nested"),
        ("x.json", '{"horizon": ' + "9" * 9000 + "}", "too long"),
        ("x.toml", "a = " + "[" * 100_000, "nested"),
        ("x.toml", "a." * 100_000 + "a = 1", "nested"),
        ("x.toml", "horizon = " + "9" * 9000, "too many digits"),
        ("x.toml", "horizon = 0x" + "f" * 9000, "limit"),
        ("x.toml", "name = 'a'\nname = 'b'\n", "x.toml:2: this is not valid TOML: a key is given"),
        ("x.csv", "site,label", "Name the folder"),
        ("x.xls", "", "Save it as .xlsx"),
        ("x.xlsx", "site,label", "not an .xlsx workbook"),
    ],
    ids=range(11),
)
def test_other_formats_refuse_clearly(written, problems, name, text, said):
    assert said in "\n".join(map(str, problems(load, written(text, name))))


def test_an_alias_bomb_is_refused(written, problems):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 30)]
    (problem,) = problems(load, written("\n".join(["a0: &a0 [x]", *levels])))
    assert "aliases pass the limit" in problem.message


def test_too_many_sites_and_too_many_problems(written, problems):
    sites = "".join(f"  s{n}: {{stock: {{a: -1}}}}\n" for n in range(limits.MAX_SITES + 1))
    (problem,) = problems(load, written(f"products: {{a: }}\nsites:\n{sites.replace('-1', '1')}"))
    assert "5,001 sites" in problem.message
    found = problems(load, written(f"products: {{a: }}\nsites:\n{sites}"))
    assert len(found) == limits.MAX_PROBLEMS + 1
    assert "there may be more" in found[-1].message


def test_a_flood_of_errors_is_cut_short_and_never_passes(problems):
    document = {"products": {"a": {}}, "sites": {"s": {}}, "orders": [{}] * 400_000}
    assert len(problems(from_document, document, "x")) == limits.MAX_PROBLEMS + 1
    document = {"products": dict.fromkeys(range(20_000)), "sites": {"s": {}}}
    (problem,) = problems(from_document, document, "x")
    assert "20,000 entries" in problem.message


def test_errors_that_repeat_through_an_alias_hide_nothing(written, problems):
    orders = "- &o {site: depot, product: cheese, quantity: -1, due: 1}\n" + "- *o\n" * 1500
    found = problems(load, written(f"{BASE}orders:\n{orders}"))
    assert found[0].line == 5 and "negative" in found[0].message


def test_finding_the_source(tmp_path, monkeypatch, problems):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small").mkdir()
    assert load("small").name == "small", "an output folder must not hide the example"
    assert "Did you mean 'case-study'?" in problems(load, "casestudy")[0].fix
    assert ".txt" in problems(save_instance, load("small"), "x.txt")[0].message
