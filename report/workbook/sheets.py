"""The sheets of a schedule workbook that show the plan anew: for a line, a driver, a manager."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby

from dairyplan.model.formats.schedule import Annex
from dairyplan.model.formats.xlsx_write import View
from dairyplan.model.instance import Instance
from dairyplan.model.plan import Lot, Plan
from dairyplan.model.quantity import ZERO, exact
from dairyplan.report.late import by_due, late_summary
from dairyplan.report.line_day import slots
from dairyplan.report.orders import order_numbers, outcomes
from dairyplan.report.tables.grid import rounded
from dairyplan.report.wording import (
    count,
    dated,
    day_name,
    lot_text,
    origins,
    product_name,
    site_name,
)
from dairyplan.validate.check import check_plan
from dairyplan.validate.explain import explain
from dairyplan.validate.figures.totals import trip_cost
from dairyplan.validate.flow.graph import graph_of
from dairyplan.validate.flow.operations import Operation
from dairyplan.validate.flow.rooms import fills, rooms_of
from dairyplan.validate.lots import StepLots, step_lots
from dairyplan.validate.result import Late
from dairyplan.validate.verdict import LineDay

MAX_ROWS = 75_000
"""Of steps and orders together. With more, the workbook could not be read back."""

_Row = dict[str, object]


@exact
def annex(
    instance: Instance, plan: Plan, late: Sequence[Late] | None, late_bound: Decimal | None
) -> Annex:
    """The summary and the sheets to read, for a plan in the order of its rows."""
    sheets = _Sheets(instance, plan)
    summary = list(sheets.summary(late, late_bound))
    views = [sheets.late(late or ())]
    if len(plan.steps) + len(instance.orders) <= MAX_ROWS:
        views += [sheets.orders(late or ()), sheets.lines(), sheets.runs(), sheets.trips()]
        views += [sheets.deliveries(), sheets.stores(), sheets.expiry()]
    else:
        summary.append(
            (" Note", "This plan is too large for sheets of runs, trips and deliveries.")
        )
    use_by = [sheets.when(lots.use_by) for lots in sheets.lots]
    return Annex(summary, [view for view in views if view.groups], use_by)


def _view(name: str, about: str, groups: Sequence[Sequence[_Row]], paged: bool = False) -> View:
    """A column that is empty throughout is left out."""
    rows = [row for group in groups for row in group]
    headings = [
        h for h in (rows[0] if rows else ()) if any(r.get(h) not in (None, "") for r in rows)
    ]
    cells = [[[row.get(heading) for heading in headings] for row in group] for group in groups]
    return View(name, about, headings, [group for group in cells if group], paged)


class _Sheets:
    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = instance, plan
        self.flow, self.explanation = graph_of(instance, plan), explain(instance, plan)
        self.verdict = check_plan(instance, plan)
        self.lots: list[StepLots] = [step_lots(instance, plan, n) for n in range(len(plan.steps))]
        self.sites = {site: place for place, site in enumerate(instance.sites)}
        self.currency = f" ({instance.currency})" if instance.currency else ""

    def when(self, time: Decimal | int | None) -> date | int | None:
        """A date, or without a calendar the day counted from 1."""
        return None if time is None else self.instance.date_at(time) or int(time) + 1

    def _day(self, heading: str, time: Decimal | int | None) -> _Row:
        return {heading + ("" if self.instance.start_date else " (day from 1)"): self.when(time)}

    def _place(self, site: str, product: str) -> _Row:
        instance = self.instance
        return {"site": site_name(instance, site), "product": product_name(instance, product)}

    def _listed(self, lots: Sequence[Lot]) -> str:
        return "\n".join(lot_text(self.instance, lot) for lot in lots)

    def _by_site_and_day(self, operation: Operation) -> tuple[int, int]:
        return self.sites.get(operation.step.site, len(self.sites)), int(operation.start)

    def summary(
        self, late: Sequence[Late] | None, bound: Decimal | None
    ) -> Iterator[tuple[str, object]]:
        verdict = self.verdict
        faults = count(len(verdict.violations), "violation")
        yield self.instance.name, "A valid plan" if verdict.valid else f"An invalid plan: {faults}"
        if late is not None:
            yield " Late orders", late_summary(late, bound)
        cost, fresh = verdict.cost, verdict.freshness
        figures: list[tuple[str, object]] = [
            (" Everything is in place on", day_name(self.instance, verdict.makespan)),
            (" Runs", sum(step.action == "produce" for step in self.plan.steps)),
            (" Trips", verdict.trips),
            (" Kilometres driven", rounded(verdict.km, 0)),
            (" CO2 (kg)", rounded(verdict.co2_kg, 0)),
            (" Left over (t)", rounded(verdict.leftover, 3)),
            (" Of that, thrown away (t)", rounded(verdict.expired, 3) or None),
            (" Mean age at delivery (days)", rounded(fresh.mean_age, 1)),
            (" Least life left (days)", fresh.least_life_left),
        ]
        if cost is not None:
            figures.append((f"Cost{self.currency}", rounded(cost.total, 2)))
            figures += ((f" {part.title()}", rounded(q, 2)) for part, q in vars(cost).items())
        yield from (figure for figure in figures if figure[1] is not None)

    def late(self, late: Sequence[Late]) -> View:
        rows: list[list[_Row]] = [
            [
                {
                    **self._place(order.site, order.product),
                    **self._day("due", order.due),
                    "late (t)": rounded(order.tonnes, 3),
                    **self._day("new date", order.met_at),
                    "days late": order.met_at - order.due,
                    "what holds it up": dated(order.reason),
                }
            ]
            for order in by_due(late)
        ]
        return _view("late orders", "Each order that is not met in full when it is due.", rows)

    def orders(self, late: Sequence[Late]) -> View:
        rows: list[list[_Row]] = [
            [
                {
                    "order": outcome.order.id,
                    **self._place(outcome.order.site, outcome.order.product),
                    "tonnes": rounded(outcome.order.quantity, 6),
                    "status": outcome.status,
                    **self._day("due", outcome.due),
                    **self._day("delivered", outcome.delivered),
                    "days to spare": outcome.days_to_spare,
                    "life left (days)": outcome.life_left,
                    "life needed (days)": outcome.life_needed,
                }
            ]
            for outcome in outcomes(self.flow, self.verdict, late)
        ]
        return _view("orders", "Each order with its delivery, the late and tight ones first.", rows)

    def lines(self) -> View:
        days = sorted(self.verdict.line_days, key=lambda day: day.day)
        about = "Each line's day in order, with clock times and cleaning. A page for each day."
        return _view("line days", about, list(map(self._line_day, days)), paged=True)

    def _line_day(self, day: LineDay) -> list[_Row]:
        steps = self.plan.steps
        rows: list[_Row] = [
            {
                **self._day("day" if self.instance.start_date else "on", day.day),
                "plant": site_name(self.instance, day.site),
                "line": day.line,
                "from": f"{slot.start:%H:%M}",
                "to": f"{slot.end:%H:%M}",
                "work": slot.title(self.instance),
                "make (t)": None if (n := slot.step) is None else rounded(steps[n].quantity, 6),
                "hours": rounded(slot.hours, 2),
            }
            for slot in slots(self.instance, day)
        ]
        rows[0] |= {"hours used": rounded(day.used, 2), "hours it has": rounded(day.hours, 2)}
        return rows

    def stores(self) -> View:
        rooms = (room for site in self.instance.sites.values() for room in rooms_of(site))
        groups: list[list[_Row]] = [
            [
                {
                    "site": site_name(self.instance, room.site),
                    "store": room.store,
                    **self._day("from", fill.time),
                    "room taken": rounded(fill.level, 3),
                    "capacity": room.capacity,
                    "full (%)": round(100 * fill.level / room.capacity) if room.capacity else None,
                }
                for fill in fills(self.flow, room)
                if fill.time <= self.flow.end
            ]
            for room in rooms
            if room.store is not None
        ]
        return _view("stores", "How full each store is, on each day that this changes.", groups)

    def _grouped(
        self, operations: list[Operation], rows: Callable[[Operation], list[_Row]]
    ) -> list[list[_Row]]:
        operations.sort(key=self._by_site_and_day)
        days = groupby(operations, self._by_site_and_day)
        return [[row for operation in day for row in rows(operation)] for _, day in days]

    def runs(self) -> View:
        runs = [op for op in self.flow.operations.values() if op.step.action == "produce"]
        about = "What each plant makes on each day, and what that takes. A page for each plant."
        return _view("runs", about, self._grouped(runs, self._run), paged=True)

    def _run(self, run: Operation) -> list[_Row]:
        step, lots = run.step, self.lots[run.position]
        site = self.instance.sites.get(step.site)
        rate = site.produces.get(step.product) if site else None
        row: _Row = {
            "plant": site_name(self.instance, step.site),
            **self._day("day" if self.instance.start_date else "on", run.start),
            "product": product_name(self.instance, step.product),
            "line": run.line and run.line.id,
            "shared line": site.shared_line(step.product) if site else None,
            "make (t)": rounded(step.quantity, 6),
            "full (%)": round(100 * step.quantity / rate) if rate else None,
            **self._day("use by", lots.use_by),
            "takes": self._listed(lots.taken),
            "also gives": self._listed([lot for lot in lots.given if lot.product != step.product]),
        }
        return [row]

    def trips(self) -> View:
        vehicles = {name: place for place, name in enumerate(self.instance.vehicles)}
        leads = [loads[0] for loads in self.flow.trips.values()]
        leads.sort(
            key=lambda op: (self._by_site_and_day(op), vehicles.get(op.step.vehicle or "", 0))
        )
        about = "Each trip with its loads, a row for each lot. A page for each site."
        return _view("trips", about, [self._trip(n, op) for n, op in enumerate(leads, 1)], True)

    def _trip(self, number: int, lead: Operation) -> list[_Row]:
        instance, step, loads = self.instance, lead.step, self.flow.trips[lead.lead]
        stops = {stop: place for place, stop in enumerate(lead.route.stops if lead.route else ())}
        rows: list[_Row] = [
            {
                "from": site_name(instance, step.site),
                **self._day("leaves", lead.start),
                "trip": number,
                "vehicle": step.vehicle,
                "round": lead.route and lead.route.name,
                "to": site_name(instance, load.step.destination),
                **self._day("arrives", lead.end),
                "product": product_name(instance, lot.product),
                "load (t)": rounded(lot.tonnes, 6),
                **self._day("use by", lot.use_by),
                "order": order_numbers(self.flow, load.position),
            }
            for load in sorted(loads, key=lambda load: stops.get(load.step.destination or "", 0))
            for lot in self.lots[load.position].given
            or [Lot(load.step.product, None, load.step.quantity)]
        ]
        rows[0]["trip total (t)"] = rounded(sum((op.step.quantity for op in loads), ZERO), 6)
        rows[0] |= dict.fromkeys(("full (%)", "km", f"cost{self.currency}"))
        if lead.resource and (route := lead.route):
            kind = instance.vehicle_types[instance.vehicles[step.vehicle or ""].type]
            sizes = ((op.step.quantity, kind.capacity.get(op.step.product)) for op in loads)
            rows[0]["full (%)"] = round(100 * sum(q / size for q, size in sizes if size))
            rows[0]["km"] = route.driven
            if instance.has_costs:
                rows[0][f"cost{self.currency}"] = rounded(trip_cost(kind, route), 2)
        return rows

    def deliveries(self) -> View:
        delivered = [delivery for delivery in self.explanation.deliveries if delivery.tonnes]
        delivered.sort(key=lambda d: (self.sites[d.site], d.due is None, d.due or 0))
        groups: list[list[_Row]] = [
            [
                {
                    "site": site_name(self.instance, d.site),
                    "order": d.id,
                    **self._day("due", d.due),
                    "product": product_name(self.instance, d.product),
                    "tonnes": rounded(d.tonnes, 6),
                    "life left (days)": d.life_left,
                    "life needed (days)": d.life_needed,
                    "mean age (days)": rounded(d.mean_age, 1),
                    "traced back to": origins(self.instance, d),
                }
                for d in day
            ]
            for _, day in groupby(delivered, lambda d: (d.site, d.due))
        ]
        about = "Each order, and each demand (with no due day): its life, its age and its source."
        return _view("deliveries", about, groups)

    def expiry(self) -> View:
        rows: list[list[_Row]] = [
            [{**self._place(site, product), **self._day("use by", time), "tonnes": rounded(q, 6)}]
            for site, product, time, q in self.explanation.expiries
        ]
        return _view("thrown away", "Lots that nothing takes before their use-by.", rows)
