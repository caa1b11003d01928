"""A line's setup state as a flow from day to day, with each day's runs as a path.

It is the big-bucket model with sequence-dependent setups (Haase, 1996; Almada-Lobo and others,
2007). Products that change over alike form a *family*, and paths are counted between families.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, pairwise, product
from typing import NamedTuple

from dairyplan.model.network.lines import Diary, Setups
from dairyplan.planners.exact.models.program import Program, Term, times

_FEW = 4
"""With up to so many families, every subtour is cut off by a row of its own."""
_Sums = dict[str, list[Term]]


class _Day(NamedTuple):
    """Columns by product. All but `arcs` are 0 or 1."""

    runs: Mapping[str, int]
    start: dict[str, int]
    """It is set up for the product when the day begins."""
    stays: dict[str, int]
    """The day's first run is of that product, with no changeover."""
    leaves: dict[str, int]
    """It changes over from that product without running it."""
    last: dict[str, int]
    """The day ends with a run of the product, which came after a changeover."""
    only: dict[str, int]
    """The run that stays is all that happens."""
    prepares: dict[str, int]
    """The day ends with a changeover to the product, for a later day."""
    arcs: dict[tuple[int, int], int]
    """How many changeovers lead from one family to another."""

    def entered(self, name: str) -> list[Term]:
        """Whether it runs after a changeover."""
        return _one(self.runs, name) + _one(self.stays, name, -1)

    def departs(self, name: str) -> list[Term]:
        """Whether the day's path starts from it."""
        return _one(self.leaves, name) + _one(self.stays, name) + _one(self.only, name, -1)

    def idles(self, name: str) -> list[Term]:
        return _one(self.start, name) + _one(self.stays, name, -1) + _one(self.leaves, name, -1)


class Changeovers:
    def __init__(
        self, program: Program, line: Setups, runs: Mapping[int, Mapping[str, int]]
    ) -> None:
        """`runs` has the columns of each day's possible runs, by product."""
        self.program, self.line = program, line
        made = (name for day in runs.values() for name in day)
        self.products = list(dict.fromkeys([*made, *filter(None, [line.first])]))
        self.families = _families(line, self.products)
        self.days: dict[int, _Day] = {}
        self.hours: dict[int, list[Term]] = defaultdict(list)
        self.costs: list[Term] = []
        self.columns: dict[int, range] = {}
        """Those of each day."""
        self._pending: _Sums = {}
        # With no product to start from, any will do, so that the first changeover is free.
        ended: _Sums | None = None
        for number in range(max(runs) + 1):
            if number in runs or (line.takes_hours and line.hours(number)):
                known = len(program.cost)
                ended = self._add_day(number, runs.get(number, {}), ended, number < max(runs))
                self.columns[number] = range(known, len(program.cost))

    def set_up(self, name: str, first: int, last: int) -> list[Term]:
        """At least 1 if the product runs on any day from `first`, a day with runs, to `last`."""
        terms = _one(self.days[first].start, name) + _one(self.days[first].leaves, name, -1)
        for day in (self.days[number] for number in range(first, last + 1) if number in self.days):
            terms += day.entered(name) + _one(day.prepares, name)
        return terms

    def order(self, number: int, values: Sequence[float]) -> list[str]:
        """A day's runs in a solution: an Euler path through the families (Hierholzer, 1873)."""
        day = self.days[number]

        def chosen(columns: Mapping[str, int]) -> list[str]:
            return [name for name, column in columns.items() if values[column] > 0.5]

        first, last = chosen(day.stays), chosen(day.last)
        rest = [name for name in chosen(day.runs) if name not in first + last]
        arcs = Counter({arc: round(values[column]) for arc, column in day.arcs.items()})
        stack, path = [self._family(name) for name in chosen(day.start)], []
        while stack:
            if arc := next((arc for arc in +arcs if arc[0] == stack[-1]), None):
                arcs[arc] -= 1
                stack.append(arc[1])
            else:
                path.append(stack.pop())
        middle = []
        for family in path[::-1][1:]:
            if name := next((name for name in rest if name in self.families[family]), None):
                rest.remove(name)
                middle.append(name)
        return first + middle + rest + [name for name in last if name not in first]

    def start(self, diary: Diary) -> dict[int, float]:
        """The whole-number columns of a known plan."""
        values: dict[int, float] = {}
        early = {
            diary.changed_on(day): diary.runs[day][0]
            for day in diary.days
            if diary.changed_on(day) < day
        }
        state = self.line.first or (
            diary.runs[diary.days[0]][0] if diary.days else self.products[0]
        )
        for number, day in self.days.items():
            runs = list(diary.runs.get(number, ()))
            stays = runs[:1] == [state]
            path = [state, *runs[stays:], *([early[number]] if number in early else [])]
            ends = day.prepares if number in early else day.last
            chosen = [(day.start, state), (day.stays if stays else {}, state)]
            chosen += [(day.only if stays else {}, state)] * (len(path) == 1)
            chosen += [({} if stays else day.leaves, state), (ends, path[-1])] * (len(path) > 1)
            values |= {column: 0 for columns in day[1:] for column in columns.values()}
            values |= {columns[name]: 1 for columns, name in chosen if name in columns}
            for arc in pairwise(map(self._family, path)):
                if arc in day.arcs:
                    values[day.arcs[arc]] += 1
            state = path[-1]
        return values

    def _family(self, name: str) -> int:
        return next(number for number, family in enumerate(self.families) if name in family)

    def _add_day(
        self, number: int, runs: Mapping[str, int], ended: _Sums | None, has_later: bool
    ) -> _Sums:
        program, line = self.program, self.line

        def binaries(names: Iterable[str]) -> dict[str, int]:
            return {name: program.column(1, integer=True) for name in names}

        start, stays = binaries(self.products), binaries(runs)
        prepares = binaries(self.products if line.takes_hours and has_later else ())
        is_short = not prepares and not self._has_room_for_two(number, runs)
        last, only = ({}, stays) if is_short else (binaries(runs), binaries(runs))
        day = _Day(runs, start, stays, binaries(self.products), last, only, prepares, {})
        self.days[number] = day
        if ended is None and line.first is None:
            program.row([(column, 1) for column in start.values()], 1, 1)
        ends: _Sums = {}
        for name in self.products:
            if ended is not None:
                program.summed([(start[name], -1), *ended[name]], 0, 0)
            elif line.first is not None:
                program.bound(start[name], name == line.first, name == line.first)
            closes = day.entered(name) if is_short else _one(last, name)
            ends[name] = day.idles(name) + _one(only, name) + closes + _one(prepares, name)
            program.summed(day.idles(name), lower=0)
            if name in runs:
                program.summed(day.entered(name) + _one(last, name, -1), lower=0)
                program.summed(_one(stays, name) + _one(only, name, -1), lower=0)
        self._add_path(number, day, is_short)
        self._keep_prepared(day)
        return ends

    def _has_room_for_two(self, number: int, runs: Iterable[str]) -> bool:
        makes = (self.line.makes[name] for name in runs)
        hours = sorted(making.setup_hours + making.least / making.rate for making in makes)
        return len(hours) > 1 and hours[0] + hours[1] <= self.line.hours(number)

    def _add_path(self, number: int, day: _Day, is_short: bool) -> None:
        program, families = self.program, self.families
        visits = [
            sum(name in day.runs for name in family) + bool(day.prepares) for family in families
        ]
        for (one, before), (other, after) in product(enumerate(families), repeat=2):
            if visits[other] and before[0] != after[-1]:
                hours, cost = self.line.changeover(before[0], after[-1])
                if hours <= self.line.hours(number):
                    column = day.arcs[one, other] = program.column(visits[other], integer=True)
                    self.hours[number] += [(column, hours)] * bool(hours)
                    self.costs += [(column, cost)] * bool(cost)
        for index, family in enumerate(families):
            into: list[Term] = [(c, -1) for arc, c in day.arcs.items() if arc[1] == index]
            out: list[Term] = [(c, -1) for arc, c in day.arcs.items() if arc[0] == index]
            for name in family:
                into += day.entered(name) + _one(day.prepares, name)
                out += day.departs(name)
                out += [] if is_short else day.entered(name) + _one(day.last, name, -1)
            program.summed(into, 0, 0)
            program.summed(out, 0, 0)
        if not is_short:
            self._connect(day)

    def _connect(self, day: _Day) -> None:
        """The path must reach every family that it visits."""
        program, count = self.program, len(self.families)
        sizes = range(1, count + 1) if count <= _FEW else (1, count)
        for group in (group for size in sizes for group in combinations(range(count), size)):
            names = [name for index in group for name in self.families[index]]
            entries = [term for name in names for term in day.departs(name)]
            entries += [(c, 1) for (a, b), c in day.arcs.items() if b in group and a not in group]
            reached = program.column(1)
            program.summed([*entries, (reached, -1)], lower=0)
            for name in (name for name in names if name in day.runs):
                program.summed([*day.entered(name), (reached, -1)], upper=0)
            if day.prepares:
                program.row([*((day.prepares[name], 1) for name in names), (reached, -1)], upper=0)
        if count <= _FEW:
            return
        # A single-commodity flow (Gavish and Graves, 1978) brings a unit to each run.
        most, flows = len(day.runs), {arc: program.column() for arc in day.arcs if arc[0] != arc[1]}
        for arc, flow in flows.items():
            program.row([(flow, 1), (day.arcs[arc], -most)], upper=0)
        for index, family in enumerate(self.families):
            terms: list[Term] = [
                (f, 1 if b == index else -1) for (a, b), f in flows.items() if index in (a, b)
            ]
            for name in family:
                terms += times(day.departs(name), most) + times(day.entered(name), -1)
            program.summed(terms, lower=0)

    def _keep_prepared(self, day: _Day) -> None:
        """A changeover that was done early is followed by its run, and by no other changeover."""
        program, before = self.program, self._pending
        self._pending = {}
        for name in self.products if day.prepares or before else ():
            carried = before.get(name, [])
            if carried:
                program.summed([*carried, (day.leaves[name], 1), (day.start[name], -1)], upper=0)
            self._pending[name] = [(pending := program.column(1), 1)]
            still = carried + _one(day.stays, name, -1)
            program.summed([*still, *_one(day.prepares, name), (pending, -1)], upper=0)
            if name in day.prepares and name in day.stays:
                program.row([(day.prepares[name], 1), (pending, -1)], upper=0)


def _one(columns: Mapping[str, int], name: str, factor: int = 1) -> list[Term]:
    return [(columns[name], factor)] if name in columns else []


def _families(line: Setups, names: Sequence[str]) -> list[list[str]]:
    """Groups in which any product can stand in for any other, as far as changeovers go."""

    def is_like(one: str, other: str) -> bool:
        change = line.changeover
        return change(one, other) == change(other, one) and all(
            change(one, third) == change(other, third)
            and change(third, one) == change(third, other)
            for third in names
            if third not in (one, other)
        )

    families: list[list[str]] = []
    for name in names:
        if like := next((family for family in families if is_like(family[0], name)), None):
            like.append(name)
        else:
            families.append([name])
    return families
