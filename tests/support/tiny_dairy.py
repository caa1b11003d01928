"""A dairy small enough to work out on paper, for the validator's tests.

`a` makes 20 t of block a day, which matures for 3 days. `b` makes 10 t of slices a day, each from
2 t of block. Vans take 10 t: a to b in 1 day, a to dc in 2, b to dc in 1 with 1 more to get back.
"""

from dataclasses import replace
from decimal import Decimal

from dairyplan.model.instance import Instance, Product, Route, Site, VehicleType
from dairyplan.validate.check import check_plan
from dairyplan.validate.reading.reader import parse_plan

GOOD = """\
0: (produce a block 20) [1]
1: (quarantine a block 20) [3]
4: (share a-van-1 a b block 10) [1]
4: (send a-van-2 a dc block 10) [2]
5: (produce b slices 5) [1]
6: (send b-van-1 b dc slices 5) [1]
"""


def tonnes(**amounts):
    return {product: Decimal(str(amount)) for product, amount in amounts.items()}


def dairy(max_wait=None, a=None, b=None, dc=None, **changes):
    """`a`, `b` and `dc` replace fields of those sites; `changes` those of the instance."""
    sites = {
        "a": Site("a", "Alpha", tonnes(block=20), fleet={"van": 2, "cart": 1}),
        "b": Site("b", "Beta", tonnes(slices=10), fleet={"van": 1}),
        "dc": Site("dc", "Depot", demand=tonnes(block=10, slices=5)),
    }
    edits = {"a": a, "b": b, "dc": dc}
    instance = Instance(
        "tiny",
        {
            "block": Product("block", "Block cheese", quarantine=3, max_wait=max_wait),
            "slices": Product("slices", "Sliced cheese", made_from="block", ratio=Decimal(2)),
        },
        {
            "van": VehicleType("van", "", tonnes(block=10, slices=10), Decimal("0.5")),
            "cart": VehicleType("cart", "", tonnes(slices=2)),
        },
        {name: replace(site, **(edits[name] or {})) for name, site in sites.items()},
        (
            Route("a", "b", 1, Decimal(10)),
            Route("a", "dc", 2, Decimal(100)),
            Route("b", "dc", 1, Decimal(50), return_days=1),
        ),
    )
    return replace(instance, **changes)


def stocked(block, demand=0, **changes):
    """Opening block at `a`, and only block in demand."""
    a = {"stock": tonnes(block=block), **changes.pop("a", {})}
    dc = {"demand": tonnes(block=demand) if demand else {}, **changes.pop("dc", {})}
    return dairy(a=a, dc=dc, **changes)


def edited(lines, text=GOOD):
    """The plan with some lines, counted from 1, replaced or added."""
    numbered = dict(enumerate(text.splitlines(), 1)) | lines
    return "\n".join(numbered.values()) + "\n"


def judge(text, instance=None):
    instance = instance or dairy()
    return check_plan(instance, parse_plan(text, instance))


def found(text, instance=None):
    return [(violation.kind, violation.line) for violation in judge(text, instance).violations]


def said(text, instance=None):
    """The only violation's message and fix."""
    (violation,) = judge(text, instance).violations
    return f"{violation.message} {violation.fix}"
