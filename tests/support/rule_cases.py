"""A best plan, worked out on paper, for each small case in tests/cases/rules."""

from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from dairyplan import check_plan, load, parse_plan
from dairyplan.model.plan import Lot

FOLDER = Path(__file__).parents[1] / "cases" / "rules"
PLANS = {
    "fresh-enough": "".join(
        f"{day}: (produce near yoghurt 8)\n{day + 1}: (send near-van-1 near shop yoghurt 8)\n"
        for day in range(5)
    ),
    "not-too-soon": """\
6: (produce dairy cream 10)
7: (quarantine dairy cream 10)
8: (send dairy-van-1 dairy shop cream 10)
""",
    "newest-goes-far": """\
0: (send dairy-van-1 dairy far milk 10)
1: (send dairy-van-2 dairy near milk 10)
""",
    "haste-costs": """\
0: (produce east butter 5)
0: (produce west butter 5)
1: (send east-van-1 east shop butter 5)
1: (send west-van-1 west shop butter 5)
""",
    "one-vat": """\
0: (produce dairy gouda 10)
1: (produce dairy gouda 10)
2: (produce dairy edam 10)
3: (produce dairy edam 10)
2: (quarantine dairy gouda 20)
4: (quarantine dairy edam 20)
7: (send dairy-truck-1 dairy shop gouda 20)
7: (send dairy-truck-1 dairy shop edam 20)
""",
    "cream-from-skim": """\
0: (produce dairy skim 40)
1: (produce dairy skim 40)
2: (produce dairy dessert 10)
1: (send dairy-van-1 dairy shop skim 40)
3: (send dairy-van-2 dairy shop dessert 10)
""",
}


def case(name):
    return load(FOLDER / f"{name}.yaml")


def naming(plan, position, *lots):
    """The plan with one step naming these (product, use-by, tonnes)."""
    named = tuple(Lot(p, None if by is None else Decimal(by), Decimal(q)) for p, by, q in lots)
    steps = list(plan.steps)
    steps[position] = replace(steps[position], lots=named)
    return replace(plan, steps=steps)


def solved(name, instance=None):
    instance = instance or case(name)
    plan = parse_plan(PLANS[name], instance)
    return instance, naming(plan, 0, ("milk", 8, 10)) if name == "newest-goes-far" else plan


def with_product(instance, name, **changes):
    products = {**instance.products, name: replace(instance.products[name], **changes)}
    return replace(instance, products=products)


def with_site(instance, name, **changes):
    return replace(
        instance, sites={**instance.sites, name: replace(instance.sites[name], **changes)}
    )


def faults(instance, plan):
    """Each violation's kind, line and words."""
    plan = parse_plan(plan, instance) if isinstance(plan, str) else plan
    return [(v.kind, v.line, f"{v.message} {v.fix}") for v in check_plan(instance, plan).violations]
