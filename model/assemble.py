"""From a document of the right shape to an Instance: references, dates and the checks across keys.

A value that the shape check has already reported is None here, and is passed over in silence.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from dairyplan.model import limits, values
from dairyplan.model.instance import (
    Arrival,
    Closure,
    Instance,
    Order,
    Product,
    Route,
    Site,
    VehicleType,
    fold,
)
from dairyplan.model.notation import BadValue, CutDate
from dairyplan.model.source import Findings, KeyPath
from dairyplan.model.text import quoted, trimmed

_Entry = dict[str, Any]
_SECTIONS = {
    "products": ("product", limits.MAX_PRODUCTS),
    "vehicle_types": ("vehicle type", limits.MAX_VEHICLE_TYPES),
    "sites": ("site", limits.MAX_SITES),
}


class Assembler:
    """Builds one instance. The result is sound only if nothing was added to `findings`."""

    def __init__(self, parsed: _Entry, findings: Findings) -> None:
        self._parsed = parsed
        self._findings = findings
        self._note = findings.under
        self._ids: dict[str, dict[str, str]] = {}
        self._declared = {section: list(self._declare(section)) for section in _SECTIONS}
        self._cut: dict[tuple[str | int, ...], list[KeyPath]] = {}
        self._fleets: dict[str, tuple[str, int]] = {}

    def instance(self, default_name: str) -> Instance:
        products = {e[0]: self._product(*e) for e in self._declared["products"]}
        kinds = {e[0]: self._vehicle_type(*e) for e in self._declared["vehicle_types"]}
        sites = {e[0]: self._site(*e) for e in self._declared["sites"]}
        self._check_fleets(sites)
        instance = Instance(
            self._parsed.get("name") or default_name,
            products,
            kinds,
            sites,
            tuple(self._routes()),
            self._parsed.get("horizon"),
            tuple(self._arrival(*entry) for entry in self._entries("arrivals")),
            tuple(self._order(*entry) for entry in self._entries("orders")),
            tuple(self._closure(*entry) for entry in self._entries("closed")),
            self._day((), self._parsed, "start_date"),
            self._parsed.get("currency") or "",
            self._parsed.get("objective") or "makespan",
        )
        for first, *others in self._cut.values():
            more = f", and so are {len(others):,} more like it" if others else ""
            self._findings.note_under(first, f"this time of day is cut to its day{more}.")
        return instance

    def _day(self, path: KeyPath, entry: _Entry, key: str) -> Any:
        """A value as it is, except that a date whose time of day was cut is counted."""
        value = entry.get(key)
        if not isinstance(value, CutDate):
            return value
        self._cut.setdefault((*path[:1], key), []).append((*path, key))
        return date.fromordinal(value.toordinal())

    def _declare(self, section: str) -> Iterator[tuple[str, KeyPath, _Entry]]:
        noun, limit = _SECTIONS[section]
        entries = self._parsed.get(section)
        optional = section == "vehicle_types"
        if entries is None and (not optional or len(self._findings)):
            return  # Already reported. Without `_ids`, references to it are not reported too.
        ids = self._ids[section] = {}
        if not entries and not optional:
            self._note((section,), f"there is no {noun}.", "Add at least one.")
            del self._ids[section]
        self._check_count((section,), len(entries or ()), limit, f"{noun}s")
        for key, entry in (entries or {}).items():
            path = (section, str(key))
            if name := self._new_id(key, path, ids):
                yield name, path, entry or {}

    def _new_id(self, key: object, path: KeyPath, ids: dict[str, str]) -> str | None:
        """Add `key` to `ids`, unless it is there."""
        try:
            name = values.identifier(key)
        except BadValue as bad:
            self._note(path, bad.message, bad.fix)
            name = trimmed(str(key))
        if fold(name) in ids:
            message = f"{quoted(name)} is the same id as {quoted(ids[fold(name)])}."
            self._note(path, message, "Rename one: case does not tell ids apart.")
            return None
        ids[fold(name)] = name
        return name

    def _check_count(self, path: KeyPath, count: int, limit: int, what: str) -> None:
        if count > limit:
            message = f"there are {count:,} {what}, and the limit is {limit:,}."
            self._note(path, message, "Check the figures, or split the problem.")

    def _resolve(self, section: str, word: str | None, path: KeyPath) -> str:
        """The id that `word` refers to, or an empty string."""
        if word is None or section not in self._ids:
            return ""
        ids = self._ids[section]
        name = ids.get(fold(word), "")
        if not name:
            known = [] if self._findings.full else list(ids.values())
            fix = self._findings.suggest(word, known, f"add it to {section}")
            self._note(path, f"unknown {_SECTIONS[section][0]} {quoted(word)}.", fix, of_key=True)
        return name

    def _reference(self, section: str, path: KeyPath, entry: _Entry, key: str) -> str:
        return self._resolve(section, entry.get(key), (*path, key))

    def _table(self, section: str, path: KeyPath, entry: _Entry, key: str) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for word, value in (entry.get(key) or {}).items():
            if value is None and str(word).isdigit():
                continue  # The tail of a decimal comma, which has had its message.
            here = (*path, key, str(word))
            name = self._resolve(section, trimmed(str(word)), here)
            if name in table:
                self._note(here, f"{quoted(name)} is given twice.", "Keep one of them.")
            elif name and value is not None:
                table[name] = value
        return table

    def _rates(self, path: KeyPath, entry: _Entry, key: str) -> dict[str, Decimal]:
        # A rate of 0 means "cannot", which the rest of the program knows as "not listed".
        return {p: q for p, q in self._table("products", path, entry, key).items() if q}

    def _given(self, path: KeyPath, key: str) -> bool:
        """Whether the user wrote `key`, rightly or wrongly."""
        return self._findings.wrote((*path, key))

    def _product(self, name: str, path: KeyPath, entry: _Entry) -> Product:
        made_from = self._reference("products", path, entry, "made_from") or None
        ratio = entry.get("ratio") or Decimal(1)
        inputs = self._rates(path, entry, "inputs")
        if inputs and self._given(path, "made_from"):
            fix = "Keep one: move made_from and its ratio into inputs."
            here = (*path, "inputs", next(iter(inputs)))
            self._note(here, f"{quoted(name)} has both inputs and made_from.", fix)
        elif ratio != 1 and not self._given(path, "made_from"):
            fix = "Add made_from, or remove the ratio."
            if inputs:
                fix = "Remove the ratio: inputs gives the tonnes of each."
            self._note((*path, "ratio"), "there is a ratio but no input product.", fix)
        if len(inputs) == 1:
            made_from, ratio = inputs.popitem()
        byproducts = self._rates(path, entry, "byproducts")
        if byproducts.pop(name, None):
            message = f"{quoted(name)} is a by-product of itself."
            self._note((*path, "byproducts", name), message, "Name another product, or remove it.")
        return Product(
            name,
            entry.get("label") or "",
            entry.get("quarantine") or 0,
            made_from,
            ratio,
            entry.get("max_wait"),
            entry.get("shelf_life"),
            entry.get("holding_cost"),
            inputs,
            byproducts,
        )

    def _vehicle_type(self, name: str, path: KeyPath, entry: _Entry) -> VehicleType:
        return VehicleType(
            name,
            entry.get("label") or "",
            self._rates(path, entry, "capacity"),
            entry.get("co2_per_km"),
            entry.get("cost_per_trip"),
            entry.get("cost_per_km"),
            entry.get("mixed") or False,
        )

    def _site(self, name: str, path: KeyPath, entry: _Entry) -> Site:
        produces = self._rates(path, entry, "produces")
        return Site(
            name,
            entry.get("label") or "",
            produces,
            self._table("products", path, entry, "stock"),
            self._table("vehicle_types", path, entry, "fleet"),
            self._table("products", path, entry, "demand"),
            self._table("products", path, entry, "storage"),
            self._table("products", path, entry, "min_life"),
            self._table("products", path, entry, "run_cost"),
            self._table("products", path, entry, "unit_cost"),
            self._shared_lines(path, entry, produces),
        )

    def _shared_lines(
        self, path: KeyPath, entry: _Entry, produces: Mapping[str, Decimal]
    ) -> dict[str, tuple[str, ...]]:
        listed = {fold(trimmed(str(word))) for word in entry.get("produces") or ()}
        names: dict[str, str] = {}
        line_of: dict[str, str] = {}
        for key, words in (entry.get("shared_lines") or {}).items():
            here = (*path, "shared_lines", str(key))
            line = self._new_id(key, here, names)
            for index, word in enumerate(words or ()):
                product = self._resolve("products", word, (*here, index))
                if product in line_of:
                    message = f"{quoted(product)} is already on line {quoted(line_of[product])}."
                    fix = "A site makes each product on one line: list it once."
                    self._note((*here, index), message, fix)
                elif product and fold(product) not in listed:
                    message = f"{quoted(product)} is on a shared line, but is not made here."
                    fix = "Give its tonnes a day in produces, or take it off the line."
                    self._note((*here, index), message, fix)
                elif product and line:
                    line_of[product] = line
        lines: dict[str, tuple[str, ...]] = {}
        for product, line in line_of.items():
            if product in produces:
                lines[line] = (*lines.get(line, ()), product)
        return lines

    def _check_fleets(self, sites: Mapping[str, Site]) -> None:
        fleets = [(s.id, kind, n) for s in sites.values() for kind, n in s.fleet.items() if n]
        self._check_count(("sites",), sum(f[2] for f in fleets), limits.MAX_VEHICLES, "vehicles")
        for site, kind, count in fleets:
            prefix = f"{site}-{kind}"
            if fold(prefix) in self._fleets:
                message = f"vehicles at two sites would both be called {quoted(prefix + '-1')}."
                fix = "Rename a site or a vehicle type: vehicles are named SITE-TYPE-NUMBER."
                self._note(("sites", site, "fleet", kind), message, fix)
            self._fleets[fold(prefix)] = prefix, count

    def _entries(self, section: str) -> Iterator[tuple[KeyPath, _Entry]]:
        entries = self._parsed.get(section) or []
        self._check_count((section,), len(entries), limits.MAX_ENTRIES, "entries")
        return (((section, i), entry) for i, entry in enumerate(entries) if entry is not None)

    def _routes(self) -> Iterator[Route]:
        seen = set()
        for path, entry in self._entries("routes"):
            origin, to = (self._reference("sites", path, entry, key) for key in ("from", "to"))
            if origin and origin == to:
                message = f"this route leads from {quoted(origin)} to itself."
                self._note((*path, "to"), message, "Name another site, or remove the route.")
            elif origin and to and (origin, to) in seen:
                message = f"the route from {quoted(origin)} to {quoted(to)} is given twice."
                self._note(path, message, "Keep one of them.")
            seen.add((origin, to))
            back = entry.get("return_days") or 0
            yield Route(origin, to, entry.get("days") or 1, entry.get("km"), back)

    def _time(self, path: KeyPath, entry: _Entry, key: str, past: bool = False) -> int | None:
        """A time from 0. With `past`, a date before the start counts as the start."""
        value: int | date | None = self._day(path, entry, key)
        if not isinstance(value, date):
            return value
        start = self._start_date((*path, key), "a date")
        if start is None:
            return None
        time = (value - start).days
        if time < 0 and not past:
            fix = "Remove the entry if it is past, or correct the date."
            self._note((*path, key), f"{value} is before the start_date, {start}.", fix)
        elif time > limits.MAX_DAYS:
            message = f"{value} is beyond the limit of {limits.MAX_DAYS:,} days from the start."
            self._note((*path, key), message, "Check the year.")
        else:
            return max(time, 0)
        return None

    def _start_date(self, path: KeyPath, user: str) -> date | None:
        if not self._given((), "start_date"):
            fix = "Add start_date, the date that begins at time 0, such as 2027-03-01."
            self._note(path, f"{user} needs the instance's start_date.", fix)
        return self._parsed.get("start_date")

    def _lot(self, path: KeyPath, entry: _Entry) -> tuple[str, str, Decimal]:
        site = self._reference("sites", path, entry, "site")
        product = self._reference("products", path, entry, "product")
        return site, product, entry.get("quantity") or Decimal(0)

    def _arrival(self, path: KeyPath, entry: _Entry) -> Arrival:
        at = self._time(path, entry, "at")
        stored = self._time(path, entry, "stored_from", past=True)
        if at is not None and stored is not None and stored > at:
            fix = "Make stored_from no later than 'at', or leave it out."
            self._note((*path, "stored_from"), "the lot is stored only after it arrives.", fix)
        use_by = self._time(path, entry, "use_by")
        if at is not None and use_by is not None and use_by < at:
            fix = "Make use_by no earlier than 'at', or remove the lot."
            self._note((*path, "use_by"), "the lot is past its use-by when it arrives.", fix)
        return Arrival(*self._lot(path, entry), at or 0, stored, entry.get("waited") or 0, use_by)

    def _order(self, path: KeyPath, entry: _Entry) -> Order:
        due = self._time(path, entry, "due") or 0
        return Order(*self._lot(path, entry), due, entry.get("min_life"))

    def _closure(self, path: KeyPath, entry: _Entry) -> Closure:
        site, product, vehicle = (self._given(path, k) for k in ("site", "product", "vehicle"))
        if site == vehicle or (product and vehicle):
            fix = "Give a site, a site and a product, or a vehicle alone."
            self._note(path, "it is not clear what is closed.", fix)
        if not any(self._given(path, key) for key in ("from", "to", "weekdays")):
            self._note(path, "this closure has no days.", "Give from and to, or weekdays.")
        start, end = self._time(path, entry, "from", past=True), self._time(path, entry, "to")
        if end is not None and end <= (start or 0):
            fix = "'to' is the first day open again: to close one day, make it the day after."
            self._note((*path, "to"), "this closure does not end after it starts.", fix)
        if entry.get("weekdays"):
            self._start_date((*path, "weekdays"), "a weekday")
        return Closure(
            self._reference("sites", path, entry, "site") or None,
            self._reference("products", path, entry, "product") or None,
            self._vehicle(entry.get("vehicle"), (*path, "vehicle")),
            start or 0,
            end,
            entry.get("weekdays") or frozenset(),
        )

    def _vehicle(self, word: str | None, path: KeyPath) -> str | None:
        if word is None or not self._ids.keys() >= {"sites", "vehicle_types"}:
            return None
        sites = self._declared["sites"]
        written, _, number = word.rpartition("-")
        prefix, count = self._fleets.get(fold(written), ("", 0))
        if not count and any(None in (e.get("fleet") or {}).values() for *_, e in sites):
            return None  # Its fleet may be the one whose size is wrong.
        if number.isascii() and number.isdigit() and 1 <= int(number) <= count:
            return f"{prefix}-{int(number)}"
        if count:
            fix = f"The last vehicle of that fleet is {quoted(f'{prefix}-{count}')}."
        else:
            known = [] if self._findings.full else [f"{p}-1" for p, _ in self._fleets.values()]
            fix = self._findings.suggest(word, known, "add it to a fleet")
        self._note(path, f"unknown vehicle {quoted(word)}.", fix)
        return None
