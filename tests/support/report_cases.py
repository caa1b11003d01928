"""Small results for the report's tests, worked out on paper."""

from dataclasses import replace
from datetime import date
from decimal import Decimal as D
from xml.etree.ElementTree import fromstring

from dairyplan.model.instance import (
    Arrival,
    Closure,
    Instance,
    Order,
    Product,
    Route,
    Site,
    VehicleType,
)  # fmt: skip
from dairyplan.model.plan import Plan, produce, quarantine, trip
from dairyplan.validate.check import check_plan
from dairyplan.validate.result import Raw, Result

NAMES = ("ch", "bu", "farm", "dc", "van")
HOSTILE = [
    "</script><script>window.broken=1</script>",
    '"><img src=x onerror="window.broken=1">',
    r"$x$ and $\frac$ {{ 7*7 }}",
    "]]></svg><!-- &amp; '",
    "São João 牛乳 حليب 🧀",
]


def dairy(names=NAMES, labels=("Cheese", "Butter", "Farm", "Depot", "Van")):
    cheese, butter, farm, depot, van = names
    return Instance(
        "dairy",
        {cheese: Product(cheese, labels[0], 3), butter: Product(butter, labels[1])},
        {van: VehicleType(van, labels[4], {cheese: D(10), butter: D(10)}, D("0.5"))},
        {
            farm: Site(farm, labels[2], {cheese: D(10), butter: D(8)}, fleet={van: 3}),
            depot: Site(depot, labels[3], demand={cheese: D(10), butter: D(5)}),
        },
        (Route(farm, depot, 2, D(100), return_days=1),),
    )


def dairy_plan(instance, delay=0):
    """Makespan 6 + `delay`. The first three steps are critical; 3 t of butter are left over."""
    (cheese, butter), (farm, depot) = instance.products, instance.sites
    first, second, _ = instance.vehicles
    return Plan(
        (
            produce(delay, farm, cheese, D(10)),
            quarantine(instance, delay + 1, farm, cheese, D(10)),
            trip(instance, delay + 4, first, depot, cheese, D(10)),
            produce(0, farm, butter, D(8)),
            trip(instance, 1, second, depot, butter, D(5)),
        )
    )


def with_rules(instance):
    """`dairy_plan` then breaks a closure, a storage limit, `max_wait` and an order, once each."""
    (cheese, butter), (farm, depot) = instance.products, instance.sites
    return replace(
        instance,
        start_date=date(2025, 3, 3),
        products={**instance.products, butter: replace(instance.products[butter], max_wait=2)},
        sites={**instance.sites, farm: replace(instance.sites[farm], storage={cheese: D(9)})},
        arrivals=(Arrival(depot, butter, D(4), 9),),
        orders=(Order(depot, butter, D(4), 2),),
        closed=(
            Closure(site=farm, weekdays=frozenset({5, 6})),
            Closure(vehicle=next(iter(instance.vehicles)), start=6, end=8),
        ),
    )


def checked(instance, plan, name="mine.plan", **more):
    verdict = check_plan(instance, plan)
    return Result(instance, name, "feasible" if verdict.valid else "error", plan, verdict, **more)


def solved(instance, name="quick", delay=0, raw_delay=0):
    raw = Raw(dairy_plan(instance, raw_delay), 6 + raw_delay, D(3), 0.1)
    return checked(instance, dairy_plan(instance, delay), name, raw=raw, lower_bound=6)


def failed(instance, name="slow", status="timeout", message="No plan was found in 60 s."):
    return Result(instance, name, status, message=message, log="searching\nstill searching")


def marks(svg, kind):
    """The elements of an SVG text that have the class `kind`."""
    return [e for e in fromstring(svg).iter() if kind in e.get("class", "").split()]


def texts(svg):
    return [e.text for e in fromstring(svg).iter() if e.tag.endswith("text")]


def tip(mark):
    return "".join(child.text for child in mark)
