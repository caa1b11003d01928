"""Any plan, valid or not, with PDDL in which VAL can judge it.

Durations and dates are whole days, so only the order of the starts' fractions decides what
happens before what. Each step keeps its day and gets a fraction of its own, in that order.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from dairyplan.generator.encode import Encoding, amounts_in, notes, write
from dairyplan.generator.layout import Row, render
from dairyplan.generator.network import Node
from dairyplan.generator.offer import Offer
from dairyplan.generator.rules import Entry, open_books
from dairyplan.generator.task import EMPTY, NOTHING, NOWHERE, Task
from dairyplan.generator.timed import describe
from dairyplan.generator.units import exact_units
from dairyplan.model.instance import Instance
from dairyplan.model.pddl_form import quantity_name
from dairyplan.model.plan import Plan, Step, days_of
from dairyplan.model.quantity import GRAM, ZERO, exact, plain

_REFUSED = f"(produce unknown-site unknown-product {EMPTY} {NOTHING} {NOTHING}) [1]"
_FIRST, _LAST = Decimal(-1), Decimal("Infinity")


@dataclass(frozen=True)
class PlanEncoding(Encoding):
    plan: str = ""
    tolerance: Decimal = ZERO
    """What to pass to VAL's `-t`."""

    @property
    def files(self) -> dict[str, str]:
        return {**super().files, "plan.pddl": self.plan}


class _Slot(NamedTuple):
    """A place in the order of a day. `what` is a step, an entry's index, or the windows' end."""

    fraction: Decimal
    turn: Decimal
    day: int
    what: Step | int | None


@exact
def encode_for_plan(instance: Instance, plan: Plan) -> PlanEncoding:
    """The problem offers those of the plan's quantities that its lines and vehicles can take."""
    steps = [step for step in plan.steps if _can_be_written(instance, step)]
    refused = [step.line for step in plan.steps if not _can_be_written(instance, step)]
    refused += [line.line for line in plan.unreadable]
    books = open_books(instance)
    brackets = list(_brackets(instance, steps, books.room))
    books = replace(books, entries=(*books.entries, *(entry for entry, _ in brackets)))
    slots = _slots(steps, books.entries, [time for _, time in brackets])
    # Each slot has two ticks: a step and its drive back, or the start and the end of an entry.
    tick = Decimal(1).scaleb(-max(4, len(str(2 * len(slots) + 2))))
    offsets = [(2 * place + 1) * tick for place in range(len(slots))]
    offer = _offer(instance, steps)
    quantities = sorted({step.quantity for step in steps})
    units = exact_units([*quantities, *amounts_in(instance, offer)])
    slack = GRAM if units.decimals >= 6 else ZERO
    longest = max((route.round_trip for route in instance.routes), default=1)
    task = Task(
        instance,
        offer,
        books,
        units,
        tuple(dict.fromkeys(step.vehicle for step in steps if step.vehicle)),
        tuple(quantities),
        calendar_end=max((int(step.start) for step in steps), default=0) + longest + 2,
        grace=next(at for slot, at in zip(slots, offsets, strict=True) if slot.what is None),
        entry_days=tick,
        slack=slack,
        strangers=bool(refused),
    )
    timed = [
        pair for slot, at in zip(slots, offsets, strict=True) for pair in _rows(task, slot, at)
    ]
    rows = [
        Row([f"0: {_REFUSED}"], f"{_place(line)} is no step of this instance") for line in refused
    ]
    rows += [row for _, row in sorted(timed, key=lambda pair: pair[0])]
    text = render(
        "plan",
        title=instance.name,
        tolerance=plain(tick / 10),
        spacing=plain(2 * tick),
        notes=list(notes(task)),
        steps=rows,
    )
    encoding = write(task)
    return PlanEncoding(encoding.domain, encoding.problem, encoding.omitted, text, tick / 10)


def _can_be_written(instance: Instance, step: Step) -> bool:
    known = step.site in instance.sites and step.product in instance.products
    if step.is_trip:
        known = known and step.vehicle in instance.vehicles and step.destination in instance.sites
    return known and step.start >= 0 and step.quantity > 0


def _place(line: int | None) -> str:
    return "what stood here" if line is None else f"line {line}"


def _offer(instance: Instance, steps: Iterable[Step]) -> Offer:
    batches, lots, loads = (defaultdict[Node, set[Decimal]](set) for _ in range(3))
    lanes = set()
    for step in steps:
        if step.vehicle and step.destination:
            kind = instance.vehicle_types[instance.vehicles[step.vehicle].type]
            if _holds(kind.capacity.get(step.product), step.quantity):
                loads[step.vehicle, step.product].add(step.quantity)
            if (step.site, step.destination) in instance.route_between:
                lanes.add((step.site, step.destination, step.product))
        elif step.action == "quarantine":
            lots[step.site, step.product].add(step.quantity)
        elif _holds(instance.sites[step.site].produces.get(step.product), step.quantity):
            batches[step.site, step.product].add(step.quantity)
    tables = (
        {key: sorted(table[key]) for key in sorted(table)} for table in (batches, lots, loads)
    )
    return Offer(next(tables), next(tables), next(tables), sorted(lanes))


def _holds(capacity: Decimal | None, tonnes: Decimal) -> bool:
    return bool(capacity) and tonnes <= (capacity or ZERO) + GRAM


def _brackets(
    instance: Instance, steps: Iterable[Step], limited: Iterable[Node]
) -> Iterator[tuple[Entry, Decimal]]:
    """Storage counts after an instant: lend room to stock that comes as other stock goes."""
    coming: set[tuple[Decimal, Node]] = set()
    going: dict[tuple[Decimal, Node], Decimal] = defaultdict(Decimal)
    for step in (step for step in steps if step.action != "quarantine"):
        end = step.start + (days_of(instance, step) or 0)
        coming.add((end, (step.destination or step.site, step.product)))
        product = instance.products[step.product]
        if step.is_trip:
            going[step.start, (step.site, step.product)] += step.quantity
        elif product.made_from:
            going[step.start, (step.site, product.made_from)] += step.quantity * product.ratio
    stores = set(limited)
    for (time, node), tonnes in sorted(going.items()):
        if node in stores and (time, node) in coming:
            yield Entry("free-room", node, tonnes, None), time
            yield Entry("take-room", node, tonnes, None), time


def _slots(steps: Iterable[Step], entries: Iterable[Entry], moments: list[Decimal]) -> list[_Slot]:
    """At one instant: what helps, ends, orders, starts, and last the count of what is stored."""
    slots = [
        _Slot(step.start % 1, Decimal(int(step.start)), int(step.start), step) for step in steps
    ]
    undated = iter(moments)
    for index, entry in enumerate(entries):
        time = next(undated) if entry.time is None else Decimal(entry.time)
        turns = {"order": time - Decimal("0.5"), "take-room": _LAST}
        slots.append(_Slot(time % 1, turns.get(entry.kind, _FIRST), int(time), index))
    slots.append(_Slot(ZERO, _LAST, 0, None))
    return sorted(slots, key=lambda slot: (slot.fraction, slot.turn))


def _rows(task: Task, slot: _Slot, offset: Decimal) -> Iterator[tuple[Decimal, Row]]:
    def row(
        start: Decimal, words: list[str], days: Decimal | int, remark: str
    ) -> tuple[Decimal, Row]:
        return start, Row([f"{start:f}: ({' '.join(words)}) [{plain(days)}]"], remark)

    start, step = slot.day + offset, slot.what
    if isinstance(step, int):
        entry, vehicle, quantity = task.entries[step]
        ends, product = task.ends_of(entry), task.names.products[entry.node[1]]
        words = ["share", vehicle, *ends, product, quantity, *ends]
        yield row(start, words, task.entry_days, describe(task, entry))
    elif step is not None:
        days = (days_of(task.instance, step) or 1) if step.duration is None else step.duration
        words = _words(task, step)
        yield row(start, words, days, "" if step.line is None else _place(step.line))
        route = task.instance.route_between.get((step.site, step.destination or ""))
        if route and route.return_days:
            home = (words[-1], words[2])
            back = ["share", words[1], *home, NOTHING, EMPTY, *home]
            yield row(start + route.days + task.entry_days, back, route.return_days, "drives back")


def _words(task: Task, step: Step) -> list[str]:
    site, product = task.names.sites[step.site], task.names.products[step.product]
    what, output = [product, quantity_name(step.quantity)], task.output_of(step.product)
    if step.action == "produce":
        return ["produce", site, *what, task.input_of(step.product), output]
    if step.vehicle is None or step.destination is None:
        return ["quarantine", site, *what, output]
    action = "send" if step.destination in task.instance.centres else "share"
    route = task.instance.route_between.get((step.site, step.destination))
    park = (task.parks(route) if route else (NOWHERE, site)) if task.parking else ()
    destination = task.names.sites[step.destination]
    return [action, task.names.vehicles[step.vehicle], site, destination, *what, *park]
