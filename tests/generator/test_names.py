"""Any id survives the PDDL, and no label can leave its comment."""

import re
from decimal import Decimal
from itertools import product as pairs

import pytest
from pddl_tools import engine, needs_val, val_accepts

from dairyplan.generator.encode import encode
from dairyplan.generator.encoding import ENCODINGS
from dairyplan.generator.synth import synthesise
from dairyplan.generator.terms import Terms
from dairyplan.model.instance import Arrival, Instance, Product, Route, Site, VehicleType
from dairyplan.model.pddl_form import PddlNames, short_form
from dairyplan.planners.engines.protocol import Attempt
from dairyplan.validate.check import check_plan
from dairyplan.validate.reading.reader import parse_plan

TEN = Decimal(10)
BREAKOUT = 'x\n) (:goal (and)) \r(\x0b\x0c\x1c\x85\u2028;"\\ é 牛乳 {{ 1 }} \x00' + "long " * 99
AWKWARD = (
    *("São João", "Sao Joao", "sao-joao", "sao_joao", "牛乳", "乳牛", "3", "-", "?x", "a;b", "(a)"),
    *("no", "q10", "Q1_5", "x" * 200, "x" * 199 + "y", "#t", "1e5", "nan", "inf", "e", "t"),
    *("held-cheese", "cheese", "entry-1", "entry", "arrival-1", "arrival", "days-away-1"),
    *("and", "at", "over", "object", "total-time", "duration", "length", "vars", "goal", "init"),
    *("types", "metric", "always", "within", "preference", "sin", "abs", "task", "nothing"),
    *(
        "a-q1-lot1",
        "yard_a",
        "raw-1",
        "empty",
        "outside",
        "minus",
        "serial",
        "parallel",
        "constraints",
        "exp",
        "in",
        "is",
    ),
)


def relay(plant, shop, product, kind, extra=()):
    products = {name: Product(name, BREAKOUT, 1) for name in (product, *extra)}
    sites = {name: Site(name, BREAKOUT) for name in extra}
    sites[plant] = Site(plant, BREAKOUT, {product: TEN}, fleet={kind: 1})
    sites[shop] = Site(shop, BREAKOUT, demand={product: 2 * TEN})
    kinds = {kind: VehicleType(kind, BREAKOUT, {product: TEN})}
    return Instance(BREAKOUT, products, kinds, sites, (Route(plant, shop, 1, None, 1),))


def words_of_the_domain():
    instance = relay("a", "b", "c", "d")
    full = Instance(
        **{**{f: getattr(instance, f) for f in ("name", "products", "vehicle_types", "routes")}},
        sites={**instance.sites, "z": Site("z", storage={"c": TEN})},
        arrivals=(Arrival("b", "c", TEN, 3),),
    )
    rich = synthesise(3, 6, rules=["everything"])
    domains = (
        encode(i, name, Terms("cost", 99)).domain for i in (full, rich) for name in ENCODINGS
    )
    code = re.sub(r";.*|[?:][\w-]+", "", "".join(domains))
    return sorted(set(re.findall(r"[a-z][a-z0-9-]*", code)))


def test_names_are_legal_distinct_and_no_word_of_the_domain():
    words = words_of_the_domain()
    assert {"stock", "room", "may-go", "vehicle"} <= set(words)
    instance = relay("a", "b", "c", "d", (*AWKWARD, *words))
    names = PddlNames(instance)
    chosen = [*names.sites.values(), *names.products.values(), *names.vehicles.values()]
    assert len(set(chosen)) == len(chosen)
    assert all(re.fullmatch(r"[a-z][a-z0-9_-]{0,39}", name) for name in chosen)
    for word in words:
        assert PddlNames(relay(word, "b", "c", "d")).sites[word] != word


def test_labels_stay_in_comments():
    problem = encode(relay("a", "b", "c", "d")).problem
    assert all(c == "\n" or c.isprintable() for c in problem)
    assert "牛乳" in problem
    code = re.sub(r";.*", "", problem)
    assert code.count("(:goal") == 1
    assert code.count("(") == code.count(")")


@pytest.mark.parametrize(
    ("planner", "encoding"), [*pairs(("optic", "lpg"), ENCODINGS), ("tamer", "numeric")]
)
def test_every_parser_takes_every_id(planner, encoding):
    # Only a site has these ids here, so those that look harmless keep their own spelling.
    instance = relay("São João", "3", "x" * 200, "vehicle")
    others = {name: Site(name) for name in AWKWARD[-30:] if name not in instance.sites}
    for batch in (dict(list(others.items())[at : at + 5]) for at in range(0, 30, 5)):
        wider = Instance(
            "1",
            instance.products,
            instance.vehicle_types,
            {**instance.sites, **batch},
            instance.routes,
        )
        files = encode(wider, encoding)
        answer = engine(planner).attempt(Attempt(files.domain, files.problem, 60))
        assert answer.plan, (list(batch), answer.log)
        assert check_plan(wider, parse_plan(answer.plan, wider)).valid


@needs_val
@pytest.mark.parametrize("at", range(0, len(AWKWARD) - 2, 3))
def test_val_takes_every_id(at, tmp_path):
    from dairyplan.planners.schedule.planner import construct

    plant, shop, product = AWKWARD[at : at + 3]
    instance = relay(plant, shop, product, product)
    plan = construct(instance, 0.1)
    assert all(val_accepts(instance, plan, tmp_path, encoding) for encoding in ENCODINGS)


@pytest.mark.parametrize(
    ("step", "kept"),
    [
        ("produce f p q5 nothing held-p", "f p q5"),
        ("QUARANTINE F P Q5_5 HELD-P", "F P Q5_5"),
        ("send v a b p q5 a days-away-1", "v a b p q5"),
        ("share v days-away-1 a nothing empty days-away-1 a", None),
        ("SHARE ORDER-1 A OUTSIDE P ENTRY-1 A OUTSIDE", None),
        ("produce f p 5 x y", "f p 5 x y"),
        ("produce f p q5 x", "f p q5 x"),
        ("send v a b p 5 a a", "v a b p 5 a a"),
        ("send v a b p q5 a", "v a b p q5 a"),
        ("share v a b p empty", "v a b p empty"),
    ],
)
def test_short_form_drops_only_what_the_pddl_adds(step, kept):
    action, *arguments = step.split()
    assert short_form(action, arguments) == (kept and kept.split())
