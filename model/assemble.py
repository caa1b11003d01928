"""From a document of the right shape to an Instance: its ids, references, dates and entries.

A value that the shape check has already reported is None here, and is passed over in silence.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

from dairyplan.model import limits, values
from dairyplan.model.instance import (
    INSTANCE,
    Arrival,
    Closure,
    Instance,
    Order,
    Product,
    Route,
    Site,
)
from dairyplan.model.keys import ANY, ById, ListOf, Record, Shape, Value
from dairyplan.model.notation import BadValue, CutDate
from dairyplan.model.source import Findings, KeyPath
from dairyplan.model.text import fold, quoted, trimmed

_Entry = dict[str, Any]
_SECTIONS = {name: key.shape for name, key in INSTANCE.keys.items() if isinstance(key.shape, ById)}
_STAND_INS: dict[str, object] = {"text": "", "ids": ("",)}
"""For a required value that is wrong, so that the rest of its entry can still be checked."""


class Assembler:
    """Builds one instance. The result is sound only if nothing was added to `findings`."""

    def __init__(self, parsed: _Entry, findings: Findings) -> None:
        self._parsed = parsed
        self._findings = findings
        self._note = findings.under
        self._ids: dict[str, dict[str, str]] = {}
        """For each section that is sound, its ids by their folded form."""
        self._cut: dict[tuple[str | int, ...], list[KeyPath]] = {}
        self._fleets: dict[str, tuple[str, int]] = {}
        self._sites: dict[str, Site] = {}
        self._routes: set[tuple[object, ...]] = set()
        self._finishers: dict[type, Callable[[KeyPath, Any], Any]] = {
            Product: self._product,
            Site: self._site,
            Route: self._route,
            Arrival: self._arrival,
            Order: self._order,
            Closure: self._closure,
        }

    def instance(self, default_name: str) -> Instance:
        for section in _SECTIONS:
            self._declare(section)
        named = {**self._parsed, "name": self._parsed.get("name") or default_name}
        instance: Instance = self._record(INSTANCE, (), named)
        vehicles = sum(count for _, count in self._fleets.values())
        self._check_count(("sites",), vehicles, limits.MAX_VEHICLES, "vehicles")
        for first, *others in self._cut.values():
            more = f", and so are {len(others):,} more like it" if others else ""
            self._findings.note_under(first, f"this time of day is cut to its day{more}.")
        return instance

    def _declare(self, section: str) -> None:
        """Learn a section's ids first, since an entry may refer to a later one."""
        entries, is_required = self._parsed.get(section), INSTANCE.keys[section].required
        if entries is None and (is_required or len(self._findings)):
            return  # Already reported. Without `_ids`, references to it are not reported too.
        if is_required and not entries:
            self._note((section,), f"there is no {_noun(_SECTIONS[section])}.", "Add at least one.")
            return
        ids = self._ids[section] = {}
        for key in entries or ():
            self._new_id(key, (section, str(key)), ids)

    def _build(self, shape: Shape, path: KeyPath, value: Any) -> Any:
        if isinstance(shape, Value):
            return None if value is None else self._value(shape, path, value)
        if isinstance(shape, Record):
            return self._record(shape, path, value or {})
        if isinstance(shape, ById):
            return self._table(shape, path, value or {})
        assert isinstance(shape, ListOf)
        self._check_count(path, len(value or ()), limits.MAX_ENTRIES, "entries")
        rows = ((index, row) for index, row in enumerate(value or ()) if row is not None)
        return tuple(self._record(shape.entry, (*path, index), row) for index, row in rows)

    def _value(self, shape: Value, path: KeyPath, value: Any) -> Any:
        if isinstance(value, CutDate):
            self._cut.setdefault((*path[:-1][:1], path[-1]), []).append(path)
            value = date.fromordinal(value.toordinal())
        if shape.kind == "time" and isinstance(value, date):
            return self._time(path, value, shape.past)
        if shape.kind == "weekdays" or (shape.kind == "hours" and isinstance(value, tuple)):
            self._start_date(path, "a weekday")
        if shape.kind == "ids":
            paths = [(*path, index) for index in range(len(value))] if value[1:] else [path]
            return tuple(map(partial(self._resolve, shape.refers), value, paths))
        if shape.refers and not (shape.wild and value == ANY):
            return self._resolve(shape.refers, value, path) or None
        return value

    def _record(self, shape: Record, path: KeyPath, entry: _Entry, **own: Any) -> Any:
        for name, key in shape.keys.items():
            value = self._build(key.shape, (*path, name), entry.get(name))
            if value is None and key.required and isinstance(key.shape, Value):
                value = _STAND_INS.get(key.shape.kind, 0)
            if value is not None:
                own[key.field] = value
        if shape.of is Route:
            own |= {"destination": own["destination"][0], "further": own["destination"][1:]}
        record = shape.of(**own)
        return self._finishers[shape.of](path, record) if shape.of in self._finishers else record

    def _table(self, shape: ById, path: KeyPath, entries: Mapping[object, Any]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        ids: dict[str, str] = {}
        self._check_count(path, 0 if shape.refers else len(entries), shape.most, f"{_noun(shape)}s")
        for word, value in entries.items():
            here = (*path, str(word))
            if not shape.refers:
                name = self._new_id(word, here, ids)
            elif value is None and str(word).isdigit():
                continue  # The tail of a decimal comma, which has had its message.
            elif (name := self._resolve(shape.refers, trimmed(str(word)), here)) in table:
                self._note(here, f"{quoted(name)} is given twice.", "Keep one of them.")
                continue
            if name and isinstance(shape.entry, Record):
                own = {"id": name} if shape.entry.is_named else {}
                table[name] = self._record(shape.entry, here, value or {}, **own)
            elif name and value is not None:
                table[name] = self._build(shape.entry, here, value)
        return {name: value for name, value in table.items() if value or not shape.drops_zero}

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

    def _resolve(self, section: str, word: str, path: KeyPath) -> str:
        """The id that `word` refers to, or an empty string."""
        if section not in self._ids:
            return ""
        ids = self._ids[section]
        name = ids.get(fold(word), "")
        if not name:
            known = [] if self._findings.full else list(ids.values())
            fix = self._findings.suggest(word, known, f"add it to {section}")
            self._note(
                path, f"unknown {_noun(_SECTIONS[section])} {quoted(word)}.", fix, of_key=True
            )
        return name

    def _time(self, path: KeyPath, day: date, past: bool) -> int | None:
        """A time from 0. With `past`, a date before the start counts as the start."""
        start = self._start_date(path, "a date")
        if start is None:
            return None
        time = (day - start).days
        if time < 0 and not past:
            fix = "Remove the entry if it is past, or correct the date."
            self._note(path, f"{day} is before the start_date, {start}.", fix)
        elif time > limits.MAX_DAYS:
            message = f"{day} is beyond the limit of {limits.MAX_DAYS:,} days from the start."
            self._note(path, message, "Check the year.")
        else:
            return max(time, 0)
        return None

    def _start_date(self, path: KeyPath, user: str) -> date | None:
        if not self._given((), "start_date"):
            fix = "Add start_date, the date that begins at time 0, such as 2027-03-01."
            self._note(path, f"{user} needs the instance's start_date.", fix)
        return self._parsed.get("start_date")

    def _given(self, path: KeyPath, key: str) -> bool:
        """Whether the user wrote `key`, rightly or wrongly."""
        return self._findings.wrote((*path, key))

    def _product(self, path: KeyPath, product: Product) -> Product:
        name, inputs = product.id, product.inputs
        if inputs and self._given(path, "made_from"):
            fix = "Keep one: move made_from and its ratio into inputs."
            here = (*path, "inputs", next(iter(inputs)))
            self._note(here, f"{quoted(name)} has both inputs and made_from.", fix)
        elif product.ratio != 1 and not self._given(path, "made_from"):
            fix = "Add made_from, or remove the ratio."
            if inputs:
                fix = "Remove the ratio: inputs gives the tonnes of each."
            self._note((*path, "ratio"), "there is a ratio but no input product.", fix)
        if len(inputs) == 1:
            ((source, ratio),) = inputs.items()
            product = replace(product, made_from=source, ratio=ratio, inputs={})
        if name in product.byproducts:
            message = f"{quoted(name)} is a by-product of itself."
            self._note((*path, "byproducts", name), message, "Name another product, or remove it.")
            product = replace(product, byproducts={})
        if product.same_day and product.quarantine:
            message = f"{quoted(name)} has a quarantine, so no step can take it on the same day."
            self._note((*path, "same_day"), message, "Remove same_day or the quarantine.")
        return product

    def _site(self, path: KeyPath, site: Site) -> Site:
        for kind, count in site.fleet.items():
            prefix = f"{site.id}-{kind}"
            if count and fold(prefix) in self._fleets:
                message = f"vehicles at two sites would both be called {quoted(prefix + '-1')}."
                fix = "Rename a site or a vehicle type: vehicles are named SITE-TYPE-NUMBER."
                self._note((*path, "fleet", kind), message, fix)
            if count:
                self._fleets[fold(prefix)] = prefix, count
        self._sites[site.id] = site
        return (
            replace(site, shared_lines=self._shared_lines(path, site))
            if site.shared_lines
            else site
        )

    def _shared_lines(self, path: KeyPath, site: Site) -> dict[str, tuple[str, ...]]:
        """Without the products whose rate is 0."""
        entry = self._parsed["sites"].get(path[1]) or {}
        listed = {
            *map(fold, site.produces),
            *(fold(trimmed(str(word))) for word in entry.get("produces") or ()),
        }
        line_of: dict[str, str] = {}
        for line, products in site.shared_lines.items():
            for index, product in enumerate(products):
                here = (*path, "shared_lines", line, index)
                if product in line_of:
                    message = f"{quoted(product)} is already on line {quoted(line_of[product])}."
                    self._note(
                        here, message, "A site makes each product on one line: list it once."
                    )
                elif product and fold(product) not in listed:
                    message = f"{quoted(product)} is on a shared line, but is not made here."
                    fix = "Give its tonnes a day in produces, or take it off the line."
                    self._note(here, message, fix)
                elif product:
                    line_of[product] = line
        lines = site.shared_lines.items()
        kept = {line: tuple(p for p in made if p in site.produces) for line, made in lines}
        return {line: made for line, made in kept.items() if made}

    def _route(self, path: KeyPath, route: Route) -> Route:
        origin, stops = route.origin, route.stops
        if not (origin and all(stops)):
            return route
        # Two routes need different stops or names, and a name and a stop must lead to one.
        marks: list[tuple[object, ...]] = [(origin, frozenset(stops), route.name)]
        marks += [(origin, stop, fold(route.name)) for stop in stops if route.name]
        if origin in stops:
            message = f"this route leads from {quoted(origin)} to itself."
            self._note((*path, "to"), message, "Name another site, or remove the route.")
        elif len(set(stops)) < len(stops):
            self._note((*path, "to"), "this round has a stop twice.", "List each stop once.")
        elif marks[0] in self._routes:
            ends = f"from {quoted(origin)} to {', '.join(map(quoted, stops))}"
            self._note(path, f"the route {ends} is given twice.", "Keep one of them.")
        elif any(mark in self._routes for mark in marks):
            message = f"another route from {quoted(origin)} is called {quoted(route.name)}."
            self._note((*path, "name"), message, "Give each its own name.")
        self._routes.update(marks)
        return route

    def _is_sound(self, path: KeyPath, key: str, time: int) -> bool:
        """Whether a required time is the user's own, and no stand-in."""
        written = self._parsed[str(path[0])][path[1]].get(key)
        return bool(time) or written in (0, self._parsed.get("start_date") or 0)

    def _arrival(self, path: KeyPath, lot: Arrival) -> Arrival:
        if self._is_sound(path, "at", lot.at) and (lot.stored_from or 0) > lot.at:
            fix = "Make stored_from no later than 'at', or leave it out."
            self._note((*path, "stored_from"), "the lot is stored only after it arrives.", fix)
        if lot.use_by is not None and lot.use_by < lot.at:
            fix = "Make use_by no earlier than 'at', or remove the lot."
            self._note((*path, "use_by"), "the lot is past its use-by when it arrives.", fix)
        return lot

    def _order(self, path: KeyPath, order: Order) -> Order:
        if order.opens > order.due and self._is_sound(path, "due", order.due):
            fix = "Make 'from' no later than 'due', or leave it out."
            self._note((*path, "from"), "the earliest delivery is after the order is due.", fix)
        return order

    def _closure(self, path: KeyPath, closure: Closure) -> Closure:
        site, product, line, vehicle = (
            self._given(path, key) for key in ("site", "product", "line", "vehicle")
        )
        if site == vehicle or product + line + vehicle > 1:
            fix = "Give a site, a site and a product, a site and a line, or a vehicle alone."
            self._note(path, "it is not clear what is closed.", fix)
        elif closure.hours is not None and not line:
            fix = "Name the line too, or remove the hours to close for whole days."
            self._note((*path, "hours"), "only a line can have fewer hours.", fix)
        if not any(self._given(path, key) for key in ("from", "to", "weekdays")):
            self._note(path, "this closure has no days.", "Give from and to, or weekdays.")
        if closure.end is not None and closure.end <= closure.start:
            fix = "'to' is the first day open again: to close one day, make it the day after."
            self._note((*path, "to"), "this closure does not end after it starts.", fix)
        return replace(
            closure,
            vehicle=self._vehicle(closure.vehicle, (*path, "vehicle")),
            line=self._line(self._sites.get(closure.site or ""), closure.line, (*path, "line")),
        )

    def _line(self, site: Site | None, word: str | None, path: KeyPath) -> str | None:
        if site is None or word is None:
            return None
        name = next((line for line in site.lines if fold(line) == fold(word)), None)
        if name is None:
            otherwise = "close a product, if it is in produces"
            fix = self._findings.suggest(word, list(site.lines), otherwise)
            self._note(path, f"{quoted(site.id)} has no line {quoted(word)} with hours.", fix)
        return name

    def _vehicle(self, word: str | None, path: KeyPath) -> str | None:
        if word is None or not self._ids.keys() >= {"sites", "vehicle_types"}:
            return None
        sites = (entry or {} for entry in self._parsed["sites"].values())
        written, _, number = word.rpartition("-")
        prefix, count = self._fleets.get(fold(written), ("", 0))
        if not count and any(None in (e.get("fleet") or {}).values() for e in sites):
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


def _noun(shape: ById) -> str:
    return shape.noun.replace("_", " ")
