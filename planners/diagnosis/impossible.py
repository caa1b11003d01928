"""Why components that are proven to have no plan have none: the least that would have to give."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from dairyplan.model.instance import Instance
from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Need, Storage
from dairyplan.model.quantity import plain
from dairyplan.planners.diagnosis.shelf_life import freshest, life_against
from dairyplan.planners.exact.models.inventory import Book, Inventory
from dairyplan.planners.exact.models.program import Clock
from dairyplan.planners.exact.models.time_indexed import TimeIndexed
from dairyplan.planners.protocol import NoPlan

_NOTHING = 1e-6


def tonnes_of(value: float) -> Decimal:
    """A solver's positive figure to the kilogram, or to the gram if it is less than that."""
    return Decimal(plain(Decimal(f"{value:.3f}" if value >= 1e-3 else f"{max(value, 1e-6):.6f}")))


def moment(instance: Instance, time: int) -> str:
    date = instance.date_at(time)
    return f"time {time}" if date is None else f"time {time} ({date.isoformat()})"


def order_text(instance: Instance, order: Need) -> str:
    site, product = instance.sites[order.store.site], instance.products[order.store.product]
    return (
        f"The order for {plain(order.tonnes)} t of {product.label} at {site.label}, "
        f"due at {moment(instance, order.due or 0)},"
    )


def refusal(
    instance: Instance, components: Sequence[Component], horizon: int, lower: int, clock: Clock
) -> NoPlan:
    """Let limits and needs stretch, as little as possible, and name those that did."""
    model = TimeIndexed(components, horizon, strict=lower, open_ended=True)
    needs = model.demand_slacks() + model.order_slacks()
    model.close()
    limits = [
        (each, *found) for each in model.inventories.values() for found in each.stretch(False)
    ]
    program = model.finish()
    program.minimise([*((limit[2], 1) for limit in limits), *((c, 1000) for c, _ in needs)])
    values = program.solve(clock, gap=0.01).values or program.relax(Clock.after(1)).values or ()
    found = [
        _short(instance, need, values[c]) for c, need in needs if values and values[c] > _NOTHING
    ]
    for inventory, book, column, _ in limits:
        if values and values[column] > _NOTHING:
            found += _limit(instance, inventory, book, column, values)
    return NoPlan(
        "infeasible", "\n".join(dict.fromkeys(found)) or _in_general(instance, components)
    )


def _short(instance: Instance, need: Need, short: float) -> str:
    best = freshest(need.store)
    life = life_against(instance, need) if best and best[0] < need.life else ""
    if need.due is not None:
        return f"{order_text(instance, need)} is {plain(tonnes_of(short))} t short. {life}".strip()
    site, product = instance.sites[need.store.site], instance.products[need.store.product]
    closes = any(closure.end is None and not closure.weekdays for closure in instance.closed)
    cause = "lines or vehicles close for good" if closes else "the stock runs out"
    cause += " or passes its use-by" * ("shelf_life" in instance.rules)
    return (
        f"{site.label} needs {plain(need.tonnes)} t of {product.label}, but stays "
        f"{plain(tonnes_of(short))} t short: {cause} before enough can get there. {life}".strip()
        + f"\n  Ask for that much less{', or give a closure an end' * closes}."
    )


def _limit(
    instance: Instance, inventory: Inventory, book: Book, column: int, values: Sequence[float]
) -> Iterator[str]:
    site, room = instance.sites[book.store.site], book.store
    excess, day = plain(tonnes_of(values[column])), inventory.tightest(book, values)
    when = "in the end" if day == inventory.end else f"at {moment(instance, day)}"
    if isinstance(room, Storage):
        enough = plain(room.capacity + tonnes_of(values[column]))
        if room.name is not None:
            yield (
                f"The store {room.name} at {site.label} holds {plain(room.capacity)}, but would "
                f"have to hold {excess} more {when}.\n  Raise its capacity to {enough}."
            )
            return
        (name,) = {
            s.product for s in inventory.component.stores if any(room is r for r, _ in s.storages)
        }
        yield (
            f"{site.label} has room for {plain(room.capacity)} t of "
            f"{instance.products[name].label}, but would have to hold {excess} t more {when}.\n"
            f"  Raise its storage to {enough} t, or give it a way to move or use the stock sooner."
        )
    else:
        yield (
            f"{instance.products[room.product].label} may wait {room.wait} "
            f"day{'s' * (room.wait != 1)} at "
            f"{site.label}, but {excess} t cannot be moved or used in time: the wait runs out "
            f"{when}, and no plan ends by then.\n"
            "  Raise max_wait, or give the site more vehicles or a use for the stock."
        )


def _in_general(instance: Instance, components: Sequence[Component]) -> str:
    names = {store.product for component in components for store in component.stores}
    labels = ", ".join(product.label for key, product in instance.products.items() if key in names)
    rules = ", ".join(instance.rules) or "the limits on stock"
    return f"No plan for {labels} can keep to all of these together: {rules}."
