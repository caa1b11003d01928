"""Why families that are proven to have no plan have none: the least that would have to give."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from dairyplan.model.instance import Instance, Order
from dairyplan.model.quantity import plain
from dairyplan.planners.exact.ledger import Book, Ledger
from dairyplan.planners.exact.network import Cell, Family
from dairyplan.planners.exact.program import Clock
from dairyplan.planners.exact.timetable import Timetable

_NOTHING = 1e-6


def tonnes_of(value: float) -> Decimal:
    """A solver's positive figure to the kilogram, or to the gram if it is less than that."""
    return Decimal(plain(Decimal(f"{value:.3f}" if value >= 1e-3 else f"{max(value, 1e-6):.6f}")))


def moment(instance: Instance, time: int) -> str:
    date = instance.date_at(time)
    return f"time {time}" if date is None else f"time {time} ({date.isoformat()})"


def order_text(instance: Instance, order: Order) -> str:
    site, product = instance.sites[order.site], instance.products[order.product]
    return (
        f"The order for {plain(order.quantity)} t of {product.label} at {site.label}, "
        f"due at {moment(instance, order.due)},"
    )


def reasons(families: Sequence[Family], horizon: int, lower: int, clock: Clock) -> list[str]:
    """Let limits and demands stretch, as little as possible, and name those that did."""
    table = Timetable(families, horizon, strict=lower, open_ended=True)
    program = table.program
    limits, demands = table.stretches(), table.excuses()
    orders = table.waivers()
    dear = [(column, 1000) for column, _ in (*demands, *orders)]
    table.finish().minimise([*((column, 1) for _, _, column in limits), *dear])
    values = program.solve(clock, gap=0.01).values or program.relax(Clock.after(1)).values
    if values is None:
        return [_in_general(families)]
    instance = families[0].instance
    found = [_demand(instance, cell, values[c]) for c, cell in demands if values[c] > _NOTHING]
    found += [_order(instance, order, values[c]) for c, order in orders if values[c] > _NOTHING]
    for ledger, book, column in limits:
        if values[column] > _NOTHING:
            found += _limit(ledger, book, column, values)
    return list(dict.fromkeys(found)) or [_in_general(families)]


def _demand(instance: Instance, cell: Cell, short: float) -> str:
    site, product = instance.sites[cell[0]], instance.products[cell[1]]
    cause = "lines or vehicles close for good" if instance.closed else "the stock runs out"
    return (
        f"{site.label} needs {plain(site.demand[product.id])} t of {product.label}, but stays "
        f"{plain(tonnes_of(short))} t short: {cause} before enough can get there.\n"
        f"  Ask for that much less{', or give a closure an end' * bool(instance.closed)}."
    )


def _order(instance: Instance, order: Order, short: float) -> str:
    return f"{order_text(instance, order)} is {plain(tonnes_of(short))} t short."


def _limit(ledger: Ledger, book: Book, column: int, values: Sequence[float]) -> Iterator[str]:
    instance = ledger.family.instance
    site, product = instance.sites[book.cell[0]], instance.products[book.cell[1]]
    excess, day = plain(tonnes_of(values[column])), ledger.tightest(book, values)
    when = "in the end" if day == ledger.end else f"at {moment(instance, day)}"
    if book.kind == "room":
        limit = site.storage[product.id]
        yield (
            f"{site.label} has room for {plain(limit)} t of {product.label}, but would have to "
            f"hold {excess} t more {when}.\n"
            f"  Raise its storage to {plain(limit + tonnes_of(values[column]))} t, or give it a "
            "way to move or use the stock sooner."
        )
    else:
        yield (
            f"{product.label} may wait {product.max_wait} day{'s' * (product.max_wait != 1)} at "
            f"{site.label}, but {excess} t cannot be moved or used in time: the wait runs out "
            f"{when}, and no plan ends by then.\n"
            "  Raise max_wait, or give the site more vehicles or a use for the stock."
        )


def _in_general(families: Sequence[Family]) -> str:
    instance = families[0].instance
    names = {cell[1] for family in families for cell in (*family.demand, *family.first)}
    labels = ", ".join(product.label for key, product in instance.products.items() if key in names)
    rules = ", ".join(instance.rules) or "the limits on stock"
    return f"No plan for {labels} can keep to all of these together: {rules}."
