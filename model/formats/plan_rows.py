"""From the cells of one row to a step."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from math import floor

from dairyplan.model import values
from dairyplan.model.errors import nearest
from dairyplan.model.formats.figures import DASHES, ONE, figure, is_nothing, row_scale
from dairyplan.model.formats.pivot import is_sum, wrong_total
from dairyplan.model.formats.vocabulary import TOTAL
from dairyplan.model.formats.xlsx_read import Uncomputed
from dairyplan.model.instance import Instance
from dairyplan.model.limits import MAX_PROBLEMS, MAX_START
from dairyplan.model.lots import read_lots
from dairyplan.model.notation import BadValue, CutDate, Notation, Undecided
from dairyplan.model.plan import (
    ACTIONS,
    Action,
    Actual,
    Lot,
    Plan,
    Step,
    Unreadable,
    days_of,
    with_names,
)
from dairyplan.model.quantity import ZERO, exact, plain
from dairyplan.model.source import CellAddress, Findings
from dairyplan.model.text import fold, plan_word, quoted

ACTUALS_UNUSED = "the column 'actual' is not part of the plan. `replan --actual` reads it."

_DERIVED = ("date", "end", "ready", "site_label", "product_label", "destination_label")
_SUMMED = ("quantity", "actual", "unit", "duration")
_MOST_UNREADABLE = 1_000
_AGREE = "Make them agree, or clear the one that you did not mean."


class _UnknownAction(BadValue):
    pass


class StepReader:
    """Collects steps. A wrong row becomes `Unreadable`; one whose meaning is open is an error."""

    def __init__(
        self,
        instance: Instance,
        notation: Notation,
        findings: Findings,
        scales: Mapping[str, Decimal] | None = None,
    ) -> None:
        self._scales = scales or {}
        self._has_clock = self._told_of_clock = self._has_actual = False
        self._instance = instance
        self._notation = notation
        self._findings = findings
        sites = {site.id: site.label for site in instance.sites.values()}
        products = {product.id: product.label for product in instance.products.values()}
        self._labels = {"site": sites, "destination": sites, "product": products}
        self._known = {key: ids_by_spelling(labels) for key, labels in self._labels.items()}
        self._known["origin"] = self._known["site"]
        self._known["vehicle"] = {fold(name): name for name in instance.vehicles}
        self._steps: list[Step] = []
        self._rows: list[Actual] = []
        self._unreadable: list[Unreadable] = []
        self._record: Mapping[str, object] = {}
        self._key = ""
        self._since = self._totals = 0
        self._numbers: dict[tuple[object, str, Decimal], Decimal] = {}

    def plan(self) -> Plan:
        """What was planned, whatever the column `actual` says."""
        findings = self._findings
        if len(findings):
            raise findings.error()
        if any(row.tonnes is not None for row in self._rows):
            findings.note(None, ACTUALS_UNUSED)
        return Plan(tuple(self._steps), findings.file, tuple(self._unreadable), findings.notes)

    def actuals(self) -> tuple[list[Actual], tuple[str, ...]]:
        """Every row, and the reader's notes. A row that is no step is an error here."""
        findings = self._findings
        for bad in self._unreadable:
            findings.at(bad.line, bad.message, bad.fix)
        if not len(findings) and self._rows and not self._has_actual:
            fix = "Add it: tonnes, 0 for a step that was not done, or empty for as planned."
            findings.at(None, "there is no column 'actual'.", fix)
        if len(findings):
            raise findings.error()
        return self._rows, findings.notes

    @exact
    def read(
        self, line: int, record: Mapping[str, object], cell: Callable[[str], CellAddress]
    ) -> None:
        if len(self._unreadable) > _MOST_UNREADABLE:
            return
        if record.get("action") is None and _only_derived(record):
            return  # The user cleared the row, and its formulas remain.
        self._record, self._cell = record, cell
        try:
            if self._is_total():
                return
            actual = self._actual() if "actual" in record else None
            step = self._step(line, is_planned=actual is None)
            if not is_nothing(lots := self._get("lots")) and lots != []:
                step = replace(step, lots=self._lots(lots, step))
            if not record.keys().isdisjoint(("line", "sequence", "route")):
                step = self._with_details(step)
            if not record.keys().isdisjoint(_DERIVED):
                self._check_derived(step)
            self._rows.append(Actual(step, actual))
            if step.quantity or actual is None:
                self._steps.append(step)
            if self._has_clock and not self._told_of_clock:
                self._told_of_clock = True
                self._findings.note(cell("date"), "each time of day is cut to its day.")
        except Undecided as bad:
            self._findings.at(cell(self._key), bad.message, bad.fix)
        except BadValue as bad:
            entry = Unreadable(
                line, f"{cell(self._key).place or self._key}: {bad.message}", bad.fix
            )
            is_name = isinstance(bad, _UnknownAction)
            self._unreadable.append(replace(entry, kind="unknown-name") if is_name else entry)
            if len(self._unreadable) == _MOST_UNREADABLE:
                message = (
                    f"reading stopped here, after {_MOST_UNREADABLE:,} rows that are no steps."
                )
                self._unreadable.append(Unreadable(line, message, "Check that this is a plan."))

    def _get(self, key: str, required: bool = False) -> object:
        """A cell's value. The next `BadValue` is taken to be about this cell."""
        self._key = key
        value = self._record.get(key)
        if isinstance(value, str):
            return value
        if isinstance(value, Uncomputed) and key in _DERIVED and not required:
            return None
        if isinstance(value, BadValue):
            raise value
        if value is None and required:
            raise BadValue(f"this step has no {key}.", "Fill it in, or delete the step.")
        return value

    def _number(self, key: str, required: bool = False) -> Decimal | None:
        value = self._get(key, required)
        if value is None or (not required and is_nothing(value)):
            return None
        unit, scale = "t" if key in ("quantity", "actual") else "days", self._scales.get(key, ONE)
        if unit == "t" and "unit" in self._record:
            scale = row_scale(self._record["unit"], unit) or scale
        if not self._scales:
            return self._notation.number(value) * scale  # JSON's numbers are as they are written.
        if not isinstance(value, str):
            return figure(value, unit, scale, self._notation)
        if (value, unit, scale) not in self._numbers:
            self._numbers[value, unit, scale] = figure(value, unit, scale, self._notation)
        return self._numbers[value, unit, scale]

    def _actual(self) -> Decimal | None:
        self._has_actual = True
        tonnes = self._number("actual")
        return None if tonnes is None else values.amount(tonnes)

    def _is_total(self) -> bool:
        """Whether the row is the sum of the tonnes above it, and nothing else."""
        if self._record.get("action") in ACTIONS:
            return False
        filled = [v for k, v in self._record.items() if k not in _SUMMED and not is_nothing(v)]
        if len(filled) > 1 or not all(TOTAL.fullmatch(str(word)[:300]) for word in filled):
            return False
        total = self._number("quantity")
        if total is None or not self._steps or self._totals == _MOST_UNREADABLE:
            return False
        self._totals += 1
        tonnes = [step.quantity for step in self._steps]
        parts, self._since = (tonnes[self._since :], tonnes), len(tonnes)
        if filled and not any(is_sum(total, sum(part, ZERO)) for part in parts):
            bad = wrong_total(filled[0], sum(tonnes, ZERO))
            self._findings.note(self._cell("quantity"), bad.message)
            return True
        return any(is_sum(total, sum(part, ZERO)) for part in parts)

    def _lots(self, value: object, step: Step) -> tuple[Lot, ...]:
        """JSON has a list of objects where a table has text."""
        if isinstance(value, list) and all(isinstance(lot, Mapping) for lot in value):
            value = ", ".join(map(_lot_text, value))
        known = self._known["product"]
        return read_lots(str(value), step, self._instance, lambda w: known.get(fold(w), w))

    def _with_details(self, step: Step) -> Step:
        line, route = (
            None
            if (word := self._get(key)) is None or str(word) in DASHES
            else values.vehicle_name(word)
            for key in ("line", "route")
        )
        place = self._number("sequence")
        step = replace(step, sequence=None if place is None else values.sequence(place))
        return with_names(self._instance, step, line, route)

    def _time(self, key: str) -> Decimal | None:
        time = self._number(key)
        if time is not None and time > MAX_START:
            message = f"{plain(time)} is beyond the limit of {MAX_START:,} days."
            raise Undecided(message, "Check the number.")
        return time

    def _name(self, key: str, required: bool = False) -> str | None:
        value = self._get(key, required)
        if isinstance(value, str) and (name := self._known[key].get(fold(value))):
            return name
        if value is None or (not required and is_nothing(value)):
            return None
        word = values.vehicle_name(value)
        return self._known[key].get(fold(word), word)

    def _step(self, line: int, is_planned: bool) -> Step:
        action, start = self._action(), self._start()
        is_trip = action in ("share", "send")
        origin = self._name("origin")
        site = self._name("site", required=origin is None) or origin
        if origin not in (None, site):
            raise Undecided(f"the site is {quoted(site)}, but the origin {quoted(origin)}.", _AGREE)
        product = self._name("product", required=True)
        quantity = self._number("quantity", required=is_planned) or ZERO
        vehicle, destination = (self._of_trip(key, is_trip) for key in ("vehicle", "destination"))
        duration = self._time("duration")
        assert site is not None and product is not None
        return Step(start, action, site, product, quantity, vehicle, destination, duration, line)

    def _action(self) -> Action:
        value = self._get("action", required=True)
        word = str(value) if value in ACTIONS else values.label(value)
        for action in ACTIONS:
            if action == fold(word):
                return action
        match = nearest(word, ACTIONS) if len(self._unreadable) < MAX_PROBLEMS else None
        fix = f"Did you mean {quoted(match)}?" if match else f"Use one of {', '.join(ACTIONS)}."
        raise _UnknownAction(f"unknown action {quoted(word)}.", fix)

    def _of_trip(self, key: str, is_trip: bool) -> str | None:
        if is_trip:
            return self._name(key, required=True)
        if (value := self._get(key)) != "" and not is_nothing(value):
            raise BadValue(f"only a trip has a {key}.", "Clear it, or change the action to send.")
        return None

    def _start(self) -> Decimal:
        start, day = self._time("start"), self._time("day")
        if day is not None and day < 1:
            raise BadValue(f"there is no day {plain(day)}: days count from 1.", "Write 1 or more.")
        if start is not None and day is not None and day - 1 not in (start, floor(start)):
            message = f"day {plain(day)} starts at time {plain(day - 1)}, not {plain(start)}."
            raise Undecided(message, _AGREE)
        if start is not None:
            return start
        if day is not None:
            return day - 1
        if self._record.get("date") is None or isinstance(self._record["date"], Uncomputed):
            self._get("day" if "day" in self._record else "start", required=True)
        time = min(self._dated(self._get("date", required=True), only=True))
        if time > MAX_START:
            raise Undecided(f"this is beyond the limit of {MAX_START:,} days.", "Check the year.")
        return Decimal(time)

    def _dated(self, value: object, only: bool = False) -> list[int]:
        """The times that a date could mean."""
        first = self._instance.start_date
        if first is None:
            fix = "Add start_date to the instance, or give a day (from 1) in place of the date."
            raise Undecided("a date needs the instance's start_date.", fix)
        dates = [self._notation.day(value)] if only else self._notation.days(value)
        self._has_clock |= isinstance(dates[0], CutDate)
        return [(day - first).days for day in dates]

    def _check_derived(self, step: Step) -> None:
        """Columns that repeat what others say must agree, so that no edit is passed over."""
        written = self._get("date") if self._instance.start_date else None
        if not is_nothing(written) and floor(step.start) not in (times := self._dated(written)):
            message = (
                f"this date is day {times[0] + 1} (time {times[0]}), but the step starts on"
                f" day {floor(step.start) + 1} (time {plain(step.start)})."
            )
            raise Undecided(message, _AGREE)
        # In a table that counts days from 1 only, so does its end.
        for key, offset in (("end", int("start" not in self._record)), ("ready", 1)):
            if (stated := self._number(key)) is not None:
                self._check_end(step, stated, offset)
        for key, labels in self._labels.items():
            label, name = self._get(f"{key}_label"), getattr(step, key)
            if label is not None and (name is None or name in labels):
                self._check_label(key, values.label(label), name)

    def _check_end(self, step: Step, stated: Decimal, offset: int) -> None:
        days = days_of(self._instance, step) if step.duration is None else step.duration
        is_open = step.is_trip and step.site in self._instance.round_origins and not step.route
        if days is None or (is_open and step.duration is None):  # Other stops may lengthen it.
            return
        end = step.start + days + offset
        # A spreadsheet adds in binary, and keeps 15 digits.
        if stated != floor(end) and abs(stated - end) > Decimal("1e-9"):
            message = (
                f"this says {plain(stated)}, but the start and the duration give {plain(end)}."
            )
            raise Undecided(message, "To move the step, change its start. Then clear this cell.")

    def _check_label(self, key: str, label: str, name: str | None) -> None:
        if name is None or fold(label) not in (fold(self._labels[key][name]), fold(name)):
            message = f"{quoted(label)} is not the label of this row's {key}, {quoted(name or '')}."
            raise Undecided(message, _AGREE)


def _lot_text(lot: Mapping[str, object]) -> str:
    if unknown := lot.keys() - set(Lot._fields):
        raise BadValue(f"a lot has no key {quoted(min(unknown))}.", "Use product, use_by, tonnes.")
    product, use_by, tonnes = map(lot.get, Lot._fields)
    amount = "" if tonnes is None else f"{plain(values.amount(tonnes))} t"
    name = "" if product is None else plan_word(values.identifier(product))
    return f"{amount} {name} {'no use-by' if use_by is None else f'use by {use_by}'}"


def _only_derived(record: Mapping[str, object]) -> bool:
    filled = {key for key, value in record.items() if value is not None}
    return bool(filled) and filled <= set(_DERIVED)


def ids_by_spelling(labels: Mapping[str, str]) -> dict[str, str]:
    """Each id by its folded self and, unless two share it, by its label."""
    by_label: dict[str, list[str]] = {}
    for name, label in labels.items():
        by_label.setdefault(fold(label), []).append(name)
    unique: Iterable[tuple[str, str]] = ((k, v[0]) for k, v in by_label.items() if len(v) == 1)
    return dict(unique) | {fold(name): name for name in labels}
