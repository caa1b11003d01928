"""Stock levels over time as rows of a program: the one statement of the rules on stock.

Every rule is a running balance with a limit. Released and held stock stay above zero, what is
stored stays below the storage limit, and what has left keeps up with what has waited too long.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import zip_longest
from typing import Literal, NamedTuple

from dairyplan.model.instance import Order
from dairyplan.model.quantity import ZERO
from dairyplan.planners.exact.network import Cell, Family, Line, Link
from dairyplan.planners.exact.program import INFINITY, Number, Program, Term

Kind = Literal["released", "held", "room", "fresh"]
Entry = tuple[int | None, Decimal | int]
"""A column and its factor, or None and a fixed amount."""


class Book(NamedTuple):
    kind: Kind
    cell: Cell
    since: int = 0
    """A lot that comes with part of its wait used up cannot count on what left before it came.
    So each day on which one comes starts a `fresh` book of its own."""


class Ledger:
    """One family's balances, each of which must never be negative.

    Demand must be met from `horizon` on. `max_wait` binds for lots that expire before `strict`.
    If `open_ended`, all that happens after the horizon is merged into the day after it.
    """

    def __init__(self, family: Family, horizon: int, strict: int, open_ended: bool = False) -> None:
        self.family = family
        self.strict = strict
        self.end = horizon + 1 if open_ended else None
        self.met_from = horizon + 1 if open_ended else horizon
        self.books: dict[Book, dict[int, list[Entry]]] = {}
        self._since: dict[Cell, set[int]] = {}
        for lot in family.supplies:
            if lot.waited:
                self._since.setdefault((lot.site, lot.product), {0}).add(lot.at)
        for lot in family.supplies:
            cell = (lot.site, lot.product)
            self._release(cell, lot.at, None, lot.quantity, lot.waited)
            stored = lot.at if lot.stored_from is None else min(lot.stored_from, lot.at)
            self._store(cell, stored, None, lot.quantity)
        for order in family.orders:
            self._take((order.site, order.product), order.due, None, order.quantity)

    def demand(self) -> None:
        for cell, tonnes in self.family.demand.items():
            self._post("released", cell, self.met_from, None, -tonnes)

    def waive(self, order: Order, column: int, day: int | None = None) -> None:
        """`column` tonnes of an order are not taken when due, but on `day` or never."""
        self._take((order.site, order.product), order.due, column, -1)
        if day is not None:
            self._take((order.site, order.product), day, column, 1)

    def excuse(self, cell: Cell, column: int, day: int) -> None:
        """`column` tonnes of a demand may be missing from `day` on."""
        self._post("released", cell, day, column, 1)

    def stretch(self, book: Book, column: int) -> None:
        """A limit may be missed by `column` tonnes."""
        self.books[book][0].append((column, 1))

    def stretch_daily(self, program: Program) -> list[tuple[int, int]]:
        """The same with a new column for each limit and day. Returns them with their days."""
        found = []
        for book, entries in self.books.items():
            days = sorted(entries) if book.kind in ("room", "fresh") else []
            for day, following in zip_longest(days, days[1:]):
                found.append((column := program.column(), day))
                entries[day].append((column, 1))
                if following is not None:
                    entries[following].append((column, -1))
        return found

    def tightest(self, book: Book, values: Sequence[float]) -> int:
        """The first day on which a balance is at its lowest."""
        level, levels = 0.0, []
        for day, entries in sorted(self.books[book].items()):
            level += sum(float(f) * (1 if c is None else values[c]) for c, f in entries)
            levels.append((round(level, 5), day))
        return min(levels)[1]

    def run(self, line: Line, day: int, column: int, hold: bool) -> None:
        """A production run. Unless on `hold`, its quarantine follows at once."""
        if line.source is not None:
            self._take(line.source, day, column, line.ratio)
        self._store(line.target, day + 1, column, 1)
        if hold and line.quarantine:
            self._post("held", line.target, day + 1, column, 1)
        else:
            self._release(line.target, day + line.days, column, 1)

    def quarantine(self, line: Line, day: int, column: int) -> None:
        self._post("held", line.target, day, column, -1)
        self._release(line.target, day + line.quarantine, column, 1)

    def trip(self, link: Link, day: int, column: int) -> None:
        self._take(link.source, day, column, 1)
        self._store(link.target, day + link.days, column, 1)
        self._release(link.target, day + link.days, column, 1)

    def write(self, program: Program) -> None:
        """Add the rows, with a column for each level that has to be carried forward."""
        for book in self.books.values():
            checks = list(_checks(book))
            carried: list[Term] = []
            for number, (terms, amount) in enumerate(checks, 1):
                if number == len(checks):
                    program.row(carried + terms, -amount, INFINITY)
                else:
                    level = program.column()
                    program.row([*carried, *terms, (level, -1)], -amount, -amount)
                    carried = [(level, 1)]

    def levels(self, kind: Kind, values: list[Decimal]) -> Iterator[tuple[Cell, int, Decimal]]:
        """Each balance of a kind, after each day on which it changes."""
        for (its_kind, cell, _), book in self.books.items():
            level = ZERO
            for day in sorted(book) if its_kind == kind else ():
                level += sum(f if c is None else f * values[c] for c, f in book[day])
                yield cell, day, level

    def _release(
        self, cell: Cell, day: int, column: int | None, factor: Decimal | int, waited: int = 0
    ) -> None:
        self._post("released", cell, day, column, factor)
        wait = self.family.max_wait(cell)
        if wait is not None and (expiry := day - waited + wait) < self.strict:
            for since in self._since.get(cell, (0,)):
                if since <= day:
                    self._post("fresh", cell, max(expiry, day), column, -factor, since)

    def _take(self, cell: Cell, day: int, column: int | None, factor: Decimal | int) -> None:
        self._post("released", cell, day, column, -factor)
        self._store(cell, day, column, -factor)
        if day < self.strict and self.family.max_wait(cell) is not None:
            for since in self._since.get(cell, (0,)):
                if since <= day:
                    self._post("fresh", cell, day, column, factor, since)

    def _store(self, cell: Cell, day: int, column: int | None, factor: Decimal | int) -> None:
        limit = self.family.storage(cell)
        if limit is not None:
            if Book("room", cell) not in self.books:
                self._post("room", cell, 0, None, limit)
            self._post("room", cell, day, column, -factor)

    def _post(
        self,
        kind: Kind,
        cell: Cell,
        day: int,
        column: int | None,
        factor: Decimal | int,
        since: int = 0,
    ) -> None:
        book = self.books.get(key := Book(kind, cell, since))
        if book is None:
            book = self.books[key] = defaultdict(list)
        book[day if self.end is None or day < self.end else self.end].append((column, factor))


def _checks(book: dict[int, list[Entry]]) -> Iterator[tuple[list[Term], Number]]:
    """What changes between one day on which the balance can fall and the next."""
    terms: dict[int, Decimal | int] = {}
    amount: Decimal | int = 0
    for day in sorted(book):
        falls = False
        for column, factor in book[day]:
            falls = falls or factor < 0
            if column is None:
                amount += factor
            else:
                terms[column] = terms.get(column, 0) + factor
        if falls:
            yield [(column, factor) for column, factor in terms.items() if factor], amount
            terms, amount = {}, 0
