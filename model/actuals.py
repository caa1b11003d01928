"""A plan as it was carried out, from a table of what really happened."""

from bisect import insort
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Actual, Plan, Step, line_with_hours, quarantine
from dairyplan.model.quantity import ZERO
from dairyplan.model.source import listing


def as_carried_out(
    instance: Instance, plan: Plan, rows: Sequence[Actual], at: int, source: str
) -> Plan:
    """The plan with its steps before `at` as the rows say. A step with no row went as planned.

    The result is from `source`, the table, and its steps have the lines of their rows.
    """
    _refuse_future(rows, at, source)
    pairs = _pairs(instance, plan.steps, rows)
    paired = set(pairs.values())
    extra = [row for number, row in enumerate(rows) if number not in paired]
    entries: list[tuple[Step, Actual]] = []
    for position, step in enumerate(plan.steps):
        row = rows[pairs[position]] if position in pairs else Actual(replace(step, line=None), None)
        if min(step.start, row.step.start) >= at:
            row = Actual(replace(step, line=row.step.line), None)
        entries.append((step, row._replace(step=_with_details(row.step, step))))
    entries += ((replace(r.step, quantity=ZERO), r) for r in extra if r.step.start < at)
    notes = []
    if unread := [str(row.step.line) for row in extra if row.step.start >= at]:
        notes.append(
            f"{source}: rows that are neither in the plan nor in the past were not read:"
            f" {listing(unread)}."
        )
    absent = [s for n, s in enumerate(plan.steps) if n not in pairs and s.start < at]
    if absent and _is_whole_table(rows, paired):
        lines = listing(str(step.line or "?") for step in absent)
        notes.append(
            f"{source}: with no row for these lines of the plan, they count as done: {lines}."
            " For a step that was not done, keep its row and write 0 under 'actual'."
        )
    steps = (step for step in _steps(instance, entries, at) if step.quantity)
    return Plan(tuple(steps), source, notes=tuple(notes))


def _refuse_future(rows: Sequence[Actual], at: int, source: str) -> None:
    message = "this step has an actual, but does not start before the time of the replan."
    fix = "Clear the cell, or replan at a later time."
    future = (row for row in rows if row.step.start >= at)
    if wrong := [row for row in future if row.tonnes not in (None, row.step.quantity)]:
        raise InputError(*(Problem(message, fix, source, row.step.line) for row in wrong))


def _is_whole_table(rows: Sequence[Actual], paired: set[int]) -> bool:
    """A table that lists only what went otherwise has no row that went as planned."""
    return any(rows[number].tonnes is None for number in paired)


def _pairs(instance: Instance, steps: Sequence[Step], rows: Sequence[Actual]) -> dict[int, int]:
    """For each step that has a row, the place of that row. The closest likeness goes first."""

    def what(step: Step) -> tuple[object, ...]:
        return step.is_trip or step.action, step.site, step.product, step.destination

    def where(step: Step) -> tuple[object, ...]:
        line = line_with_hours(instance, step)
        return *what(step), step.start // 1, step.vehicle, line and line.id

    pairs: dict[int, int] = {}

    def pair_by(likeness: Callable[[Step], Hashable]) -> None:
        free, taken = defaultdict(list), set(pairs.values())
        for position, step in reversed(list(enumerate(steps))):
            if position not in pairs:
                free[likeness(step)].append(position)
        for number, row in enumerate(rows):
            if number not in taken and (alike := free[likeness(row.step)]):
                pairs[alike.pop()] = number

    pair_by(lambda step: (where(step), step.quantity))
    pair_by(where)
    if _is_whole_table(rows, set(pairs.values())):
        # The user has typed another day, line or vehicle over a planned row.
        pair_by(lambda step: (what(step), step.quantity))
    return pairs


def _with_details(step: Step, planned: Step) -> Step:
    """A row need not repeat the lots, the place in the day and the route that were planned."""
    if (step.start // 1, step.vehicle) != (planned.start // 1, planned.vehicle):
        return step
    return replace(
        step,
        start=planned.start,
        lots=step.lots or planned.lots,
        sequence=step.sequence or planned.sequence,
        route=step.route or planned.route,
    )


def _steps(instance: Instance, entries: list[tuple[Step, Actual]], at: int) -> list[Step]:
    """Each step with its real tonnes. An entry is a step as it was planned, and its row."""
    done = [row.step if row.tonnes is None else _resized(instance, *row) for _, row in entries]
    quarantines = _Quarantines(instance, done, at)
    for number, (planned, row) in enumerate(entries):
        if planned.action == "quarantine":
            quarantines.note(number, planned, follows=row.tonnes is None and planned.quantity > 0)
    for (planned, _), run in list(zip(entries, done, strict=True)):
        for product, more in _more_held(instance, planned, run):
            quarantines.follow(run, product, more, is_planned=planned.quantity > 0)
    return done


class _Quarantines:
    """Changes `steps`, so that quarantines with no actual of their own take what runs gave."""

    def __init__(self, instance: Instance, steps: list[Step], at: int) -> None:
        self._instance, self._steps, self._at = instance, steps, at
        self._following: dict[tuple[str, str], list[int]] = defaultdict(list)
        self._stated: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
        """By site and product, what the other quarantines take beyond what was planned."""

    def note(self, number: int, planned: Step, follows: bool) -> None:
        key = planned.site, planned.product
        if follows:
            insort(self._following[key], number, key=lambda n: self._steps[n].start)
        else:
            self._stated[key] += self._steps[number].quantity - planned.quantity

    def follow(self, run: Step, product: str, more: Decimal, is_planned: bool) -> None:
        """Take up `more` tonnes of a run, or fewer if that is negative."""
        key, end, steps = (run.site, product), run.start + 1, self._steps
        covered = min(max(self._stated[key], min(more, ZERO)), max(more, ZERO))
        self._stated[key] -= covered
        more -= covered
        for number in self._following[key] if is_planned else ():
            if more and steps[number].start >= end:
                change = max(more, -steps[number].quantity)
                tonnes = steps[number].quantity + change
                steps[number], more = _resized(self._instance, steps[number], tonnes), more - change
        # Under `max_wait` a plant may hold a lot back on purpose, so nothing is assumed.
        if more > 0 and end < self._at and self._instance.products[product].max_wait is None:
            steps.append(quarantine(self._instance, end, run.site, product, more))


def _more_held(instance: Instance, planned: Step, run: Step) -> Iterator[tuple[str, Decimal]]:
    """The tonnes that a run leaves for quarantine beyond what was planned, by product."""
    product = instance.products.get(run.product)
    if run.action == "produce" and product and run.quantity != planned.quantity:
        for name, share in {product.id: Decimal(1), **product.byproducts}.items():
            if instance.products[name].quarantine:
                yield name, (run.quantity - planned.quantity) * share


def _resized(instance: Instance, step: Step, tonnes: Decimal | None) -> Step:
    """The step with other tonnes, naming no more of its lots than it then takes."""
    tonnes, product = tonnes or ZERO, instance.products.get(step.product)
    shares = product.recipe if product and step.action == "produce" else {}
    room = {lot.product: tonnes * shares.get(lot.product, 1) for lot in step.lots}
    lots = []
    for lot in step.lots:
        if part := min(lot.tonnes, room[lot.product]):
            lots.append(lot._replace(tonnes=part))
            room[lot.product] -= part
    return replace(step, quantity=tonnes, lots=tuple(lots))
