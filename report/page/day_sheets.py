"""A sheet for each day, to work from: each line's runs in order, and each truck's stops."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby

from dairyplan.model.plan import Lot
from dairyplan.report.charts.selection import Selection
from dairyplan.report.charts.view import PlanView
from dairyplan.report.line_day import slots
from dairyplan.report.orders import order_numbers
from dairyplan.report.tables.grid import Cell, GridColumn, GridTable, Topic, rounded
from dairyplan.report.wording import (
    count,
    day_name,
    figure,
    hours,
    lot_text,
    product_name,
    site_name,
    tonnes,
)
from dairyplan.validate.flow.operations import Operation
from dairyplan.validate.lots import step_lots
from dairyplan.validate.verdict import LineDay

MAX_STEPS = 5_000
"""On all the sheets together. The first day always has one."""

_Row = tuple[Topic, list[Cell]]
_RUN = ("Tonnes", "Use by", "Takes")
_LOAD = ("Stop", "Product", "Tonnes", "Use by", "Order")


@dataclass(frozen=True)
class DaySheet:
    day: int
    title: str
    tables: Sequence[GridTable]


def day_sheets(view: PlanView) -> Selection[DaySheet]:
    """One for each day with work, from the first."""
    starting: dict[int, list[Operation]] = defaultdict(list)
    for operation in view.flow.operations.values():
        if view.shows(operation.step):
            starting[int(operation.start)].append(operation)
    line_days: dict[int, list[LineDay]] = defaultdict(list)
    for line_day in view.verdict.line_days:
        line_days[line_day.day].append(line_day)
    places = {site: place for place, site in enumerate(view.instance.sites)}
    days, sheets, steps = sorted({*starting, *line_days}), list[DaySheet](), 0
    for day in days:
        if (steps := steps + len(starting[day])) > MAX_STEPS and sheets:
            note = f"Only the first {len(sheets)} of {count(len(days), 'day')} have a sheet here."
            return Selection(sheets, [f"{note} The workbook has every run and trip."])
        writer = _Day(view, day)
        tables = list(map(writer.line, line_days[day]))
        starting[day].sort(key=lambda op: (places.get(op.step.site, -1), op.step.site))
        for site, here in groupby(starting[day], lambda operation: operation.step.site):
            tables += writer.site(site, list(here))
        name = day_name(view.instance, day)
        sheets.append(DaySheet(day, name[0].upper() + name[1:], tables))
    return Selection(sheets)


def _table(title: str, headings: Sequence[str], rows: Iterable[_Row]) -> GridTable:
    """A column that is empty throughout is left out."""
    topics, cells = zip(*rows, strict=True)
    kept = [n for n in range(len(headings)) if any(row[n] != "" for row in cells)]
    columns = [GridColumn("", headings[n], headings[n] == "Tonnes") for n in kept]
    return GridTable(title, columns, [[row[n] for n in kept] for row in cells], topics=topics)


class _Day:
    """Writes the tables of one day."""

    def __init__(self, view: PlanView, day: int) -> None:
        self.view, self.instance, self.today = view, view.instance, view.instance.date_at(day)

    def _date(self, time: Decimal | None) -> str:
        """With no year, if that is this one."""
        name = "" if time is None else day_name(self.instance, time)
        return name.removesuffix(f" {self.today.year}") if self.today else name

    def _run(self, position: int) -> list[Cell]:
        """Its inputs go by use-by only if it must not take the oldest."""
        step = self.view.plan.steps[position]
        lots = step_lots(self.instance, self.view.plan, position)
        totals: dict[str, Decimal] = defaultdict(Decimal)
        for lot in lots.taken:
            totals[lot.product] += lot.tonnes
        taken = lots.taken if step.lots else [Lot(name, None, q) for name, q in totals.items()]
        inputs = "\n".join(lot_text(self.instance, lot) for lot in taken)
        return [rounded(step.quantity, 3), self._date(lots.use_by), inputs]

    def line(self, day: LineDay) -> GridTable:
        rows: list[_Row] = []
        for slot in slots(self.instance, day):
            work = [""] * len(_RUN) if slot.step is None else self._run(slot.step)
            topic = Topic([day.site], [slot.product], "quiet" if slot.step is None else "")
            rows.append((topic, [slot.clock, slot.title(self.instance), *work]))
        title = f"{site_name(self.instance, day.site)}, {day.line}: "
        title += f"{figure(day.used, 2)} of {hours(day.hours)} used"
        return _table(title, ("Time", "Work", *_RUN), rows)

    def site(self, site: str, here: Sequence[Operation]) -> Iterator[GridTable]:
        """The runs on lines without hours, the quarantines and the trips."""
        name = site_name(self.instance, site)
        if runs := [op for op in here if op.step.action == "produce" and op.line is None]:
            rows = (self._row(op, *self._run(op.position)) for op in runs)
            yield _table(f"{name}: make", ("Product", *_RUN), rows)
        if held := [op for op in here if op.step.action == "quarantine"]:
            rows = (self._row(op, rounded(op.step.quantity, 3), self._date(op.end)) for op in held)
            yield _table(f"{name}: put into quarantine", ("Product", "Tonnes", "Released"), rows)
        single: list[_Row] = []
        leads = (op for op in here if op.step.is_trip and op.lead == op.position)
        for lead in sorted(leads, key=lambda op: (len(op.step.vehicle or ""), op.step.vehicle)):
            loads, arrives = self.view.flow.trips[lead.lead], self._date(lead.end)
            if len(loads) == 1:
                single += ((t, [lead.step.vehicle, *row, arrives]) for t, row in self._loads(loads))
                continue
            route = f", round {lead.route.name}" if lead.route and lead.route.name else ""
            weight = tonnes(sum(load.step.quantity for load in loads))
            title = f"{lead.step.vehicle} from {name}{route}: {weight}, there by {arrives}"
            yield _table(title, _LOAD, self._loads(loads))
        if single:
            yield _table(f"{name}: load and send", ("Vehicle", *_LOAD, "There by"), single)

    def _row(self, operation: Operation, *cells: Cell) -> _Row:
        step = operation.step
        return Topic([step.site], [step.product]), [
            product_name(self.instance, step.product),
            *cells,
        ]

    def _loads(self, loads: Sequence[Operation]) -> Iterator[_Row]:
        """A row for each lot, stop by stop in the order of the round."""
        view, instance = self.view, self.instance
        for stop in view.stops([load.position for load in loads]):
            for load in (load for load in loads if load.step.destination == stop):
                step, numbers = load.step, order_numbers(view.flow, load.position)
                given = step_lots(instance, view.plan, load.position).given
                for product, use_by, amount in given or [Lot(step.product, None, step.quantity)]:
                    names = site_name(instance, stop), product_name(instance, product)
                    cells: list[Cell] = [*names, rounded(amount, 3), self._date(use_by), numbers]
                    yield Topic([step.site, stop], [product]), cells
