"""What both encodings do to export a plan: sift its steps, and space them apart for VAL.

Durations and dates are whole days, so only the order of the starts' fractions decides what
happens before what. Each step keeps its day and gets a fraction of its own, in that order.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from decimal import Decimal

from dairyplan.generator.encoding import Encoding, PlanEncoding
from dairyplan.generator.layout import FactRow, render
from dairyplan.generator.rules import Node, RuleEntry
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan, Step, days_of
from dairyplan.model.quantity import GRAM, ZERO, plain

_FIRST, _LAST = Decimal(-1), Decimal("Infinity")


class Spacing:
    """At one instant: what helps, ends, orders, starts, and last the count of what is stored."""

    def __init__(self, steps: Sequence[Step], entries: Sequence[tuple[RuleEntry, Decimal]]) -> None:
        events = [(step.start, Decimal(int(step.start))) for step in steps]
        for entry, time in entries:
            turns = {"order": time - Decimal("0.5"), "take-room": _LAST}
            events.append((time, turns.get(entry.kind, _FIRST)))
        fractions = sorted({ZERO, *(step.start % 1 for step in steps)})
        events += [(fraction, _LAST) for fraction in fractions]
        order = sorted(range(len(events)), key=lambda n: (events[n][0] % 1, events[n][1]))
        self.tick = Decimal(1).scaleb(-max(4, len(str(2 * len(events) + 2))))
        """Each event has two: a step and its drive back, or the start and the end of an entry."""
        offsets = {n: (2 * place + 1) * self.tick for place, n in enumerate(order)}
        times = [int(time) + offsets[n] for n, (time, _) in enumerate(events)]
        self.steps = times[: len(steps)]
        self.entries = times[len(steps) : -len(fractions)]
        self.after = dict(zip(fractions, times[-len(fractions) :], strict=True))
        """For the fraction of each start, the one by which all of that instant has happened."""


def sift(instance: Instance, plan: Plan) -> tuple[list[Step], list[int | None]]:
    """The steps that can be written in the instance's names, and the lines of the others."""
    steps, refused = [], []
    for step in plan.steps:
        known = step.site in instance.sites and step.product in instance.products
        if step.is_trip:
            known &= step.vehicle in instance.vehicles and step.destination in instance.sites
        if known and step.start >= 0 and step.quantity > 0 and _names_its_own(instance, step):
            steps.append(step)
        else:
            refused.append(step.line)
    return steps, refused + [line.line for line in plan.unreadable]


def _names_its_own(instance: Instance, step: Step) -> bool:
    """Whether the lots that it names are no more than it takes."""
    runs = step.action == "produce"
    takes = instance.products[step.product].recipe if runs else {step.product: Decimal(1)}
    return all(
        sum(lot.tonnes for lot in step.lots if lot.product == product)
        <= step.quantity * takes.get(product, ZERO) + GRAM
        for product in {lot.product for lot in step.lots}
    )


def holds(capacity: Decimal | None, tonnes: Decimal) -> bool:
    return bool(capacity) and tonnes <= (capacity or ZERO) + GRAM


def duration(instance: Instance, step: Step) -> Decimal | int:
    return (days_of(instance, step) or 1) if step.duration is None else step.duration


def last_day(instance: Instance, steps: Iterable[Step]) -> int:
    longest = max((route.round_trip for route in instance.routes), default=1)
    return max((int(step.start) for step in steps), default=0) + longest + 2


def line(start: Decimal, words: Iterable[str], days: Decimal | int, remark: str = "") -> FactRow:
    return FactRow([f"{start:f}: ({' '.join(words)}) [{plain(days)}]"], remark)


def place(number: int | None, otherwise: str = "") -> str:
    return otherwise if number is None else f"line {number}"


def refusals(lines: Iterable[int | None], words: Sequence[str]) -> list[FactRow]:
    """`words` make a step that VAL refuses."""
    remarks = (f"{place(n, 'what stood here')} is no step of this instance" for n in lines)
    return [line(ZERO, words, 1, remark) for remark in remarks]


def with_plan(
    encoding: Encoding, title: str, notes: Iterable[str], rows: Iterable[FactRow], tick: Decimal
) -> PlanEncoding:
    text = render(
        "plan",
        title=title,
        tolerance=plain(tick / 10),
        spacing=plain(2 * tick),
        notes=list(notes),
        steps=sorted(rows, key=lambda row: Decimal(row.facts[0].partition(":")[0])),
    )
    return PlanEncoding(**vars(encoding), plan=text, tolerance=tick / 10)


def brackets(
    instance: Instance, steps: Iterable[Step], limited: Container[Node]
) -> Iterator[tuple[RuleEntry, Decimal]]:
    """Storage counts after an instant: lend room to the stock that comes, until it is over."""
    coming: dict[tuple[Decimal, Node], Decimal] = defaultdict(Decimal)
    for step in (step for step in steps if step.action != "quarantine"):
        end = step.start + (days_of(instance, step) or 0)
        extras = {} if step.is_trip else instance.products[step.product].byproducts
        for product, ratio in {step.product: Decimal(1), **extras}.items():
            coming[end, (step.destination or step.site, product)] += step.quantity * ratio
    for (time, node), tonnes in sorted(coming.items()):
        if node in limited:
            yield RuleEntry("free-room", node, tonnes, None), time
            yield RuleEntry("take-room", node, tonnes, None), time
