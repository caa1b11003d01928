"""Stock levels over time as rows of a program: the one statement of the rules on stock.

Every rule is a running balance that may not fall below zero: stock itself, the room left in a
storage, and what has left less what has waited too long. Stock is kept in age classes only where
its use-by can bind, or where its age is to be weighed.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import product, zip_longest
from typing import Literal, NamedTuple, TypeVar

from dairyplan.model.network.amounts import useful_tonnes
from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import FOREVER, ONE, Need, Storage, Store, Task, use_by_of
from dairyplan.model.network.schedule import Peg
from dairyplan.planners.exact.models.program import INFINITY, Program, Term
from dairyplan.planners.exact.models.weights import Weights

Entry = tuple[int | None, Decimal | int]
"""A column and its factor, or None and a fixed amount."""
_Part = TypeVar("_Part")
_OPEN_LIFE = 30
"""Days beyond an open-ended horizon for which use-by times are still told apart."""


class AgeClass(NamedTuple):
    use_by: int
    counts: bool = True
    """Whether it came fresh enough for the store's demand."""
    weight: float = 1.0
    """The delivered tonnes that a tonne of it will become."""


class Wanted(NamedTuple):
    """Orders that are alike but for their tonnes."""

    store: Store
    opens: int
    due: int
    life: int


class Book(NamedTuple):
    kind: Literal["stock", "room", "fresh"]
    store: Store | Storage
    key: AgeClass | int = 0
    """A lot that comes with part of its wait used up cannot count on what left before it came.
    So each day on which one comes starts a `fresh` book of its own."""


class Span(NamedTuple):
    """The makespans that a model stands for.

    Demand is met from `horizon` on. Waits bind only up to `strict`. Stock that stays for good
    neither costs nor goes stale from `shortest` on, as the plan may end then.
    If `open_ended`, all that happens after the horizon is merged into the day after it.
    """

    horizon: int
    strict: int
    shortest: int
    open_ended: bool = False
    last_due: int = 0
    """Of the whole instance: stock is paid for at least that long."""
    is_priced: bool = False

    @property
    def sure(self) -> int:
        """The time up to which every one of these plans pays for waste and shortfall."""
        return max(self.shortest, self.last_due) if self.is_priced else -1


class Inventory:
    """One component's balances. With age classes, tasks must be added in order of their days."""

    def __init__(
        self, program: Program, component: Component, span: Span, weights: Weights | None = None
    ) -> None:
        self.program, self.component, self.span, self.weights = program, component, span, weights
        self.end = span.horizon + 1 if span.open_ended else FOREVER
        self.met_from = span.horizon + span.open_ended
        self.has_classes = component.perishable or weights is not None
        events = [*(lot.at for lot in component.supplies), *(o.due or 0 for o in component.orders)]
        self.last = min(self.end, max([self.met_from, *events]))
        lives = (need.life for need in (*component.orders, *component.demands))
        self.far = self.last + max(lives, default=0) + 1 + _OPEN_LIFE * span.open_ended
        """All use-by times from this one on are as good as each other."""
        self.books: dict[Book, dict[int, list[Entry]]] = {}
        self.classes: dict[Store, dict[AgeClass, int]] = defaultdict(dict)
        """The first day on which each can be there."""
        self.costs: list[Entry] = []
        """Of holding, waste and shortfall."""
        self.ages: list[tuple[int | None, float]] = []
        """Their sum is the age of all deliveries, in tonne-days."""
        self.drawn: dict[tuple[Store, int, int], list[tuple[AgeClass, list[Entry]]]] = {}
        """What orders take, by store, day and least use-by."""
        self.kept: dict[Store, list[tuple[tuple[AgeClass, int], list[Entry]]]] = {}
        """What counts towards each demand, by age and day."""
        self._wanted: dict[Wanted, list[Entry]] = defaultdict(list)
        self._open_days: dict[Store, set[int]] = defaultdict(set)
        """Those on which a customer takes something."""
        self._emptied: set[Book] = set()
        self._released: dict[Store, dict[int, list[Entry]]] = defaultdict(lambda: defaultdict(list))
        """Where there is a safety stock."""
        self._entering: dict[tuple[Store, AgeClass], list[Entry]] = defaultdict(list)
        """What comes to a site at its use-by."""
        self._under_way: dict[tuple[Store, AgeClass, int], tuple[list[Entry], list[Entry]]] = {}
        """What a day's runs give that its steps may take, and what those take of that age class."""
        self._demands: dict[Store, list[Entry]] = {
            n.store: [(None, n.tonnes)] for n in component.demands
        }
        self._claims: dict[int, list[tuple[Store, int, list[Entry]]]] = defaultdict(list)
        self._since: dict[Store, set[int]] = {}
        for lot in component.supplies:
            if lot.waited:
                self._since.setdefault(lot.store, {0}).add(lot.at)
        for lot in component.supplies:
            for weight, entries in self._split(self._weights(lot.store), [(None, lot.tonnes)]):
                enters = lot.stored_from == lot.at
                self._give(lot.store, lot.use_by, weight, lot.at, entries, enters, lot.waited)
                self._age(weight, lot.at, entries)
            self._occupy(lot.store, lot.stored_from, [(None, lot.tonnes)])
        for order in component.orders:
            self._want(order, (None, order.tonnes))

    def defer(self, order: Need, column: int, day: int | None = None) -> None:
        """`column` tonnes of an order are not taken when due, but on `day` or never."""
        self._want(order, (column, -1))
        if day is not None:
            self._want(order, (column, 1), day)

    def lack(self, store: Store, column: int) -> None:
        """`column` tonnes of a demand may be missing."""
        self._demands[store].append((column, -1))

    def can_start(self, task: Task, day: int) -> bool:
        if (
            task.target.customer
            and min(day + task.days, self.end) not in self._open_days[task.target]
        ):
            return False
        least = task.least_use_by(day)
        return not self.has_classes or all(self._there(s, day, least) for s, _ in task.inputs)

    def add(self, task: Task, day: int, column: int) -> None:
        """`column` tonnes of a task start on `day`."""
        if task.kind == "run":
            self._run(task, day, column)
            return
        (output,) = task.outputs
        # Time stands still on an open-ended last day, so there the life itself runs down.
        used = task.days if day == self.end else 0
        for age, entries in self._draw(task.inputs[0].store, day, task, column, [(column, 1)]):
            use_by = age.use_by - used * (age.use_by < self.far)
            self._give(
                output.store,
                use_by,
                age.weight,
                day + output.ready - used,
                entries,
                task.kind == "trip",
            )
        self._occupy(output.store, day + output.stored, [(column, 1)])

    def add_last_day(self, tasks: Sequence[Task]) -> None:
        """The open-ended last day has no limits, and its tasks may follow each other at once."""
        known = -1
        while self.has_classes and known < (known := sum(map(len, self.classes.values()))):
            dry = Inventory(Program(), self.component, self.span)
            dry.classes, dry._open_days = self.classes, self._open_days
            for task in (task for task in tasks if dry.can_start(task, self.end)):
                dry.add(task, self.end, dry.program.column())
        for task in (task for task in tasks if self.can_start(task, self.end)):
            self.add(task, self.end, self.program.column())

    def close(self) -> None:
        """Post the needs, and what is thrown away. Call it once all tasks are added."""
        for (store, age, day), (made, taken) in self._under_way.items():
            self._take_early(store, age, day, made, taken)
        for (store, opens, due, life), wanted in self._wanted.items():
            options = {day: self._for_order(store, day, life) for day in range(opens, due + 1)}
            days = [day for day, classes in options.items() if classes] or [due]
            for day, entries in self._split(days, wanted):
                taken_by_age = self._take(store, day, options[day], entries)
                self.drawn[store, day, min(self.far, day + life)] = taken_by_age
                self._age(-1, day, entries)
        for store, wanted in self._demands.items():
            classes = [g for g in self._there(store, FOREVER, 0) if g.counts and g.weight == 1]
            slots = [(age, self.met_from) for age in classes or [AgeClass(self.far)]]
            if self.weights is not None and classes:
                # A delivery stops ageing on the day that it arrives.
                came = ((g, d) for g in classes for d in self.books[Book("stock", store, g)])
                slots = list(dict.fromkeys((g, min(d, self.met_from)) for g, d in came))
            self.kept[store] = self._split(slots, wanted)
            for (age, day), entries in self.kept[store]:
                self._post(Book("stock", store, age), day, entries, -1)
                self._age(-1, day, entries)
        for store, known in self.classes.items():
            for age, first in known.items():
                self._discard(store, age, first)
        for store in (store for store in self.component.stores if store.safety):
            self._charge_shortfall(store)

    def needs(self) -> Iterator[tuple[Wanted, list[Entry]]]:
        """The orders and the demands, each with its tonnes."""
        yield from self._wanted.items()
        for store, entries in self._demands.items():
            yield Wanted(store, -FOREVER, self.met_from, 0), entries

    def write(self) -> None:
        for key, book in self.books.items():
            if isinstance(key.store, Store) and key.store.customer:
                for terms, amount in map(collected, book.values()):
                    self.program.row(terms, -amount, -amount)
            else:
                write_balance(self.program, book, key in self._emptied)

    def limit_draws(self, column: int, units: Collection[int]) -> None:
        """A step takes no more of a supply than there is, and none unless it has a unit."""
        for store, use_by, entries in self._claims.get(column, ()) if units else ():
            if not store.entering:
                lots = (lot for lot in store.supplies if min(lot.use_by, self.far) == use_by)
                there = sum(lot.tonnes for lot in lots)
                self.program.row(
                    [*collected(entries)[0], *((unit, -there) for unit in units)], upper=0
                )

    def pegs(self, column: int, values: Sequence[Decimal]) -> Iterator[Peg]:
        for store, use_by, entries in self._claims.get(column, ()):
            if tonnes := sum(factor * values[c or 0] for c, factor in entries):
                yield Peg(store, use_by, Decimal(tonnes))

    def stretch(self, daily: bool) -> list[tuple[Book, int, int]]:
        """Let each limit be missed by a new column, or one a day. Returns their days too."""
        found = []
        for book, entries in self.books.items():
            days = [] if book.kind == "stock" else sorted(entries) if daily else [0]
            for day, following in zip_longest(days, days[1:]):
                found.append((book, column := self.program.column(), day))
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

    def _run(self, task: Task, day: int, column: int) -> None:
        purposes = list(product(*(self._weights(output.store) for output in task.outputs)))
        purposes = [
            each for each in purposes if task.inputs or any(each) or self.component.has_surplus
        ] or purposes
        for purpose, entries in self._split(purposes, [(column, 1)]):
            weight = 1.0 if self.weights is None else self.weights.of_input(task, purpose)
            for store, ratio in task.inputs:
                taken = _times(entries, ratio)
                self._draw(store, day, task, column, taken, weight)
                self._age(-weight, day, taken)
            for output, its_weight in zip(task.outputs, purpose, strict=True):
                made, use_by = _times(entries, output.ratio), use_by_of(output, day)
                self._age(its_weight, day + (not task.inputs), made)
                ready = day + output.ready
                if day == self.end:
                    self._give(output.store, use_by - output.usable, its_weight, day, made)
                elif ready <= self.span.horizon or self.span.open_ended:
                    enters = output.stored == output.ready
                    age = self._give(output.store, use_by, its_weight, ready, made, enters)
                    if output.same_day:
                        self._offer(output.store, age, day, made)
                elif use_by < self.far and output.store.discards:
                    self._occupy(output.store, use_by, made, -1)  # It stays held until then.
                    self._charge_waste(output.store, use_by, made)
        for output in task.outputs:
            self._occupy(output.store, day + output.stored, [(column, output.ratio)])
            if self.component.has_surplus or task.inputs:
                self._spare_in_quarantine(
                    output.store, day + 1, day + output.ready, column, output.ratio
                )

    def _spare_in_quarantine(
        self, store: Store, first: int, end: int, column: int, ratio: Decimal
    ) -> None:
        """A shorter plan could leave it held, and stop paying for it."""
        first, end = max(first, self.span.shortest, self.span.last_due), min(end, self.span.horizon)
        if store.room.holding and first < end:
            self.costs.append((column, -ratio * store.room.holding * (end - first)))

    def _discard(self, store: Store, age: AgeClass, first: int) -> None:
        expires = age.use_by < self.far or (self.span.open_ended and store.perishable)
        room, day = store.room, max(first, age.use_by)
        is_priced = self.span.is_priced and (room.waste or store.safety)
        if expires and store.discards and (store.is_limited or room.holding or is_priced):
            self._make_room(store, age)
            thrown: list[Entry] = [(self.program.column(), 1)]
            self._take(store, day, [age], thrown)
            self._charge_waste(store, day, thrown)
            self._emptied.update([Book("stock", store, age)] if is_priced else ())
        horizon, holding = self.span.horizon, store.room.holding
        if (
            store in self.component.spare
            and not store.customer
            and (holding or store.wait is not None)
        ):
            for day in range(max(first, self.span.shortest), min(horizon, age.use_by + 1)):
                self._post(Book("stock", store, age), day, [(stays := self.program.column(), -1)])
                self.costs.append(
                    (stays, -holding * max(0, horizon - max(day, self.span.last_due)))
                )
                for since in self._since.get(store, (0,)) if store.wait is not None else ():
                    self._post(Book("fresh", store, since), day, [(stays, 1)])

    def _make_room(self, store: Store, age: AgeClass) -> None:
        """What comes at its use-by, and is not taken at once, needs room for that instant."""
        if (entering := self._entering.get((store, age))) and store.room.storages:
            day, dumped = age.use_by, self.program.column()
            taken = [e for e in self.books[Book("stock", store, age)][day] if e[1] < 0]
            terms, amount = collected([*entering, *taken])
            self.program.row([*terms, (dumped, -1)], upper=-amount)
            self._store(store, day, [(dumped, 1)])
            self._store(store, day + 1, [(dumped, -1)])

    def _charge_waste(self, store: Store, day: int, entries: Sequence[Entry]) -> None:
        if store.room.waste and day <= self.span.sure:
            self.costs += _times(entries, store.room.waste)

    def _charge_shortfall(self, store: Store) -> None:
        book, days = self._released[store], range(self.span.sure)
        for day in days:
            self.costs.append((lacking := self.program.column(), store.shortfall))
            book[day] += [(lacking, 1), (None, -store.safety)]
            book[day + 1] += [(lacking, -1), (None, store.safety)]
        write_balance(self.program, {day: book[day] for day in days})

    def _offer(self, store: Store, age: AgeClass, day: int, made: list[Entry]) -> None:
        """Let the steps of a run's own day take from it."""
        if day + 1 < self.end or self.span.open_ended:
            self._under_way.setdefault((store, age, day), ([], []))[0].extend(made)
            self.classes[store][age] = min(day, self.classes[store][age])

    def _take_early(
        self, store: Store, age: AgeClass, day: int, made: list[Entry], taken: list[Entry]
    ) -> None:
        """What they take comes a day sooner."""
        if not taken:
            return
        program, early = self.program, self.program.column()
        for entries in (made, taken):
            program.row([*collected(entries)[0], (early, -1)], lower=0)
        self._shelve(store, age, day, [(early, 1)])
        self._shelve(store, age, day + 1, [(early, -1)])
        self._occupy(store, day, [(early, 1)])
        self._occupy(store, day + 1, [(early, -1)])
        if store.safety and age.use_by >= self.far and day < self.span.sure:
            # Steps cannot pass over older stock that is just as good, to leave it as safety stock.
            book = self.books[Book("stock", store, age)]
            there = [entry for since, entries in book.items() if since <= day for entry in entries]
            orders = [
                e
                for w, own in self._wanted.items()
                if w.store is store and w.due <= day
                for e in own
            ]
            self.not_both([(early, 1)], there + _times(orders, -ONE))

    def not_both(self, one: list[Entry], other: list[Entry]) -> None:
        """Only one of two sums of tonnes may be above 0."""
        if one and other:
            program, most = (
                self.program,
                max(useful_tonnes(self.component, self.last).values(), default=ONE),
            )
            most += sum(lot.tonnes for lot in self.component.supplies)
            first = program.column(1, integer=True)
            terms, fixed = collected(one)
            program.row([*terms, (first, -most)], upper=-fixed)
            terms, fixed = collected(other)
            program.row([*terms, (first, most)], upper=most - fixed)

    def _want(self, order: Need, entry: Entry, day: int | None = None) -> None:
        opens, due = (order.opens, order.due or 0) if day is None else (day, day)
        opens, due = min(max(0, opens), self.end), min(due, self.end)
        life = order.life if order.store.perishable else 0
        self._wanted[Wanted(order.store, opens, due, life)].append(entry)
        if order.store.customer:
            self._open_days[order.store].update(range(opens, due + 1))

    def _for_order(self, store: Store, day: int, life: int) -> list[AgeClass]:
        classes = [age for age in self._there(store, day, day + life) if age.weight == 1]
        if store.customer:
            return [age for age in classes if day in self.books[Book("stock", store, age)]]
        return classes

    def _weights(self, store: Store) -> Sequence[float]:
        return (1.0,) if self.weights is None else self.weights.of(store)

    def _there(self, store: Store, day: int, least: int) -> list[AgeClass]:
        classes = self.classes.get(store, {})
        least = min(least, self.far)
        return [g for g, first in classes.items() if first <= day and g.use_by >= least]

    def _split(
        self, parts: Sequence[_Part], entries: list[Entry]
    ) -> list[tuple[_Part, list[Entry]]]:
        if len(parts) == 1:
            return [(parts[0], entries)]
        columns = [self.program.column() for _ in parts]
        terms, amount = collected(entries)
        self.program.row([*terms, *((column, -1) for column in columns)], -amount, -amount)
        return [(part, [(column, 1)]) for part, column in zip(parts, columns, strict=True)]

    def _draw(
        self,
        store: Store,
        day: int,
        task: Task,
        column: int,
        entries: list[Entry],
        weight: float | None = None,
    ) -> list[tuple[AgeClass, list[Entry]]]:
        classes = self._there(store, day, task.least_use_by(day)) if self.has_classes else []
        taken = self._take(store, day, [g for g in classes if weight in (None, g.weight)], entries)
        for age, part in taken if self._under_way else ():
            if (store, age, day) in self._under_way:
                self._under_way[store, age, day][1].extend(part)
        if store.perishable:
            self._claims[column] += [(store, age.use_by, part) for age, part in taken]
        return taken

    def _take(
        self, store: Store, day: int, classes: list[AgeClass], entries: list[Entry]
    ) -> list[tuple[AgeClass, list[Entry]]]:
        taken = self._split(classes or [AgeClass(-1 if self.has_classes else self.far)], entries)
        for age, part in taken:
            self._post(Book("stock", store, age), day, part, -1)
        self._occupy(store, day, entries, -1)
        if store.safety:
            self._released[store][day] += _times(entries, -ONE)
        if store.wait is not None and day < self.span.strict:
            for since in (since for since in self._since.get(store, (0,)) if since <= day):
                self._post(Book("fresh", store, since), day, entries)
        return taken

    def _give(
        self,
        store: Store,
        use_by: int,
        weight: float,
        day: int,
        entries: list[Entry],
        enters: bool = False,
        waited: int = 0,
    ) -> AgeClass:
        """If the lot `enters` the site, it has taken up no room before."""
        counts, first = store.counts(use_by, day) or use_by >= self.far, min(day, self.end)
        if store.demand is not None and not store.orders and not store.leaving:
            use_by = FOREVER  # Nothing asks for it again.
        if store.customer and use_by < self.far:
            # All that matters is which orders it is fresh enough for.
            needed = (first + order.life for order in store.orders)
            use_by = max((each for each in needed if each <= use_by), default=-1)
        age = AgeClass(min(use_by, self.far), counts, weight)
        self.classes[store][age] = min(first, self.classes[store].get(age, first))
        self._shelve(store, age, day, entries, waited)
        if enters and 0 < use_by == day < self.end:
            self._entering[store, age] += entries
        return age

    def _shelve(
        self, store: Store, age: AgeClass, day: int, entries: list[Entry], waited: int = 0
    ) -> None:
        self._post(Book("stock", store, age), day, entries)
        if store.safety:
            self._released[store][day] += entries
        if store.wait is not None and (expiry := day - waited + store.wait) < self.span.strict:
            for since in (since for since in self._since.get(store, (0,)) if since <= day):
                self._post(Book("fresh", store, since), max(expiry, day), entries, -1)

    def _occupy(self, store: Store, day: int, entries: list[Entry], sign: int = 1) -> None:
        room = store.room
        if room.storages:
            self._store(store, day, _times(entries, Decimal(sign)))
        if room.holding and (days := max(self.span.horizon, self.span.last_due) - day) > 0:
            self.costs += _times(entries, sign * room.holding * days)

    def _store(self, store: Store, day: int, entries: list[Entry]) -> None:
        for storage, size in store.room.storages:
            if Book("room", storage) not in self.books:
                self._post(Book("room", storage), 0, [(None, storage.capacity)])
            self._post(Book("room", storage), day, _times(entries, size), -1)

    def _age(self, weight: float, day: int, entries: list[Entry]) -> None:
        if self.weights is not None and weight:
            self.ages += [(c, weight * float(f) * (self.last - day)) for c, f in entries]

    def _post(self, key: Book, day: int, entries: list[Entry], sign: int = 1) -> None:
        if (book := self.books.get(key)) is None:
            book = self.books[key] = defaultdict(list)
        book[min(day, self.end)] += entries if sign > 0 else [(c, -f) for c, f in entries]


def _times(entries: Sequence[Entry], factor: Decimal) -> list[Entry]:
    return list(entries) if factor == ONE else [(column, f * factor) for column, f in entries]


def collected(entries: Iterable[Entry]) -> tuple[list[Term], Decimal | int]:
    terms: dict[int | None, Decimal | int] = {}
    for column, factor in entries:
        terms[column] = terms.get(column, 0) + factor
    return [(c, f) for c, f in terms.items() if c is not None and f], terms.get(None, 0)


def write_balance(program: Program, book: Mapping[int, list[Entry]], emptied: bool = False) -> None:
    """Keep a running sum at 0 or above, with a column for each level that is carried forward."""
    checks = list(_checks(book))
    carried: list[Term] = []
    for number, (terms, amount) in enumerate(checks, 1):
        if number == len(checks):
            program.row(carried + terms, -amount, -amount if emptied else INFINITY)
        else:
            program.row([*carried, *terms, (level := program.column(), -1)], -amount, -amount)
            carried = [(level, 1)]


def _checks(book: Mapping[int, list[Entry]]) -> Iterator[tuple[list[Term], Decimal | int]]:
    """What changes between one day on which the balance can fall and the next."""
    entries: list[Entry] = []
    for day in sorted(book):
        entries += book[day]
        if any(factor < 0 for _, factor in book[day]):
            yield collected(entries)
            entries = []
