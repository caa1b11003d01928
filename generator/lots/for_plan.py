"""A plan with a problem whose lots and parcels are the plan's own."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from dairyplan.generator import export
from dairyplan.generator.encoding import PlanEncoding
from dairyplan.generator.layout import FactRow
from dairyplan.generator.lots.elements import Cut, Lot, Parcel
from dairyplan.generator.lots.encode import notes, write
from dairyplan.generator.lots.problem import EVERYWHERE, LotsProblem
from dairyplan.generator.lots.trace import Thread, trace
from dairyplan.generator.rules import RuleEntry, network_of, open_books
from dairyplan.generator.terms import Terms
from dairyplan.generator.timed import describe
from dairyplan.model.instance import Instance
from dairyplan.model.network.elements import FOREVER, Need, Supply
from dairyplan.model.plan import Plan, Step, days_of
from dairyplan.model.quantity import GRAM, ZERO, exact


@exact
def export_lots(instance: Instance, plan: Plan, terms: Terms) -> PlanEncoding:
    steps, refused = export.sift(instance, plan)
    threads, books = trace(network_of(instance), steps), open_books(instance)
    entries = [(e, Decimal(e.time or 0)) for e in books.entries if not e.moves_stock]
    entries += export.brackets(instance, steps, books.room)
    for thread in (t for t in threads if t.end is None and t.use_by < FOREVER):
        node = (thread.site, thread.product)
        if node in books.room and not instance.sites[thread.site].demand.get(thread.product):
            thrown_away = max(thread.use_by, thread.since)
            entries.append((RuleEntry("free-room", node, thread.tonnes, None), thrown_away))
    spacing, pieces = export.Spacing(steps, entries), _Pieces(instance, steps, threads)
    problem = LotsProblem(
        instance,
        pieces.cut,
        terms._replace(grace=spacing.after[ZERO]),
        replace(books, entries=tuple(entry for entry, _ in entries)),
        export.last_day(instance, steps),
        spacing.tick,
        exported=True,
    )
    writer = _Writer(problem, spacing.tick)
    rows: list[FactRow] = []
    for start, number in sorted(zip(spacing.steps, range(len(steps)), strict=True)):
        step = steps[number]
        if step.action == "produce":
            until = spacing.after[step.start % 1] - start % 1
            rows += writer.run(step, start, pieces.runs[number], until)
        elif number in pieces.cargoes:
            rows += writer.trip(step, start, pieces.cargoes[number])
        for lot in pieces.quarantines[number]:
            rows.append(
                writer.row(step, start, ["quarantine", writer.site(step), problem.name[lot]])
            )
    refused += [steps[number].line for number in pieces.misfits]
    rows += export.refusals(
        refused, ["quarantine", next(iter(problem.names.sites.values())), EVERYWHERE]
    )
    for (name, entry), start in zip(problem.entries.items(), spacing.entries, strict=True):
        where = (problem.names.sites[entry.node[0]], problem.names.products[entry.node[1]])
        words = ["book-entry", name, *where]
        rows.append(export.line(start, words, spacing.tick, describe(instance, entry)))
    return export.with_plan(write(problem), instance.name, notes(problem), rows, spacing.tick)


class _Pieces:
    """A run is several lots if its tonnes differ in their quarantine or in the life they need."""

    def __init__(self, instance: Instance, steps: Sequence[Step], threads: list[Thread]) -> None:
        self._instance, self._steps, self.cut = instance, steps, Cut()
        self.runs: dict[int, Lot] = {}
        self.quarantines: dict[int, list[Lot]] = defaultdict(list)
        self.cargoes: dict[int, list[Parcel]] = defaultdict(list)
        """By the first step of each trip."""
        self.misfits: list[int] = []
        """The further steps of a mixed trip that state a wrong duration."""
        self._lots: dict[object, Lot] = {}
        self._made: dict[int, list[Lot]] = defaultdict(list)
        self._inputs: dict[int, list[Parcel]] = defaultdict(list)
        self._first: dict[int, int] = {}
        trips: dict[object, list[int]] = defaultdict(list)
        for number, step in enumerate(steps):
            if step.vehicle:
                mixed = instance.vehicle_types[instance.vehicles[step.vehicle].type].mixed
                trip = trips[
                    (step.vehicle, step.start, step.site, step.destination) if mixed else number
                ]
                trip.append(number)
                self._first[number] = trip[0]
        for thread in threads:
            self._add(thread)
        for number, lots in sorted(self._made.items()):
            self._add_run(number, lots)
        for numbers in trips.values():
            self._offer_vehicles(numbers)

    def _add(self, thread: Thread) -> None:
        need = thread.end if isinstance(thread.end, Need) else None
        trips = [self._first[number] for number in thread.steps if number in self._first]
        supply = thread.origin if isinstance(thread.origin, Supply) else None
        life = need.life if need and need.due is None else 0
        if need and not isinstance(thread.origin, int):
            least = (thread.since if need.due is None else need.due) + need.life
            if supply is None or (supply.use_by < min(least, FOREVER) and not (trips and life)):
                self.cut.uncut.append((thread.site, thread.product, thread.tonnes))
        source = supply.store.site if supply else self._lot(thread, need, life, bool(trips))
        if not trips and not isinstance(thread.end, int):
            return
        parcel = Parcel(thread.product, thread.tonnes, source)
        self.cut.parcels.append(parcel)
        if supply:
            parcel.opens, parcel.use_by = supply.at, supply.use_by
            parcel.closes = supply.use_by - life if supply.use_by < FOREVER else FOREVER
        if need:
            parcel.goal = thread.site
            parcel.closes = min(parcel.closes, FOREVER if need.due is None else need.due)
        if isinstance(thread.end, int):
            self._inputs[thread.end].append(parcel)
        for number in trips:
            self.cargoes[number].append(parcel)
            way = (self._steps[number].site, self._steps[number].destination or "")
            parcel.ways += [way] if way in self._instance.route_between else []

    def _lot(self, thread: Thread, need: Need | None, life: int, travels: bool) -> Lot:
        lot, shelf_life = Lot(thread.product), self._instance.products[thread.product].shelf_life
        if shelf_life is not None and thread.origin is not None:
            lot.keeps = Decimal(1 + shelf_life - life)
            if need and need.due is not None:
                lot.opens = max(0, need.due + need.life - 1 - shelf_life)
        if need and not travels:
            lot.stays, lot.due = thread.site, FOREVER if need.due is None else need.due
        held = [number for number in thread.steps if number not in self._first]
        key = (thread.origin, lot.product, *held, lot.keeps, lot.opens, lot.stays, lot.due)
        if key not in self._lots:
            self._lots[key] = lot
            made = self._made[thread.origin] if isinstance(thread.origin, int) else self.cut.lots
            made.append(lot)
            for number in held:
                self.quarantines[number].append(lot)
        self._lots[key].tonnes += thread.tonnes
        return self._lots[key]

    def _add_run(self, number: int, lots: list[Lot]) -> None:
        step = self._steps[number]
        run, *others = sorted(lots, key=lambda lot: lot.product != step.product)
        run.inputs, run.byproducts = self._inputs[number], others
        if export.holds(self._instance.sites[step.site].produces.get(step.product), step.quantity):
            run.sites = [step.site]
        self.runs[number] = run
        self.cut.lots.append(run)

    def _offer_vehicles(self, numbers: list[int]) -> None:
        """All at the base that could make the trip, so that `improve` may choose another."""
        instance, first = self._instance, self._steps[numbers[0]]
        steps, cargo = [self._steps[number] for number in numbers], self.cargoes.get(numbers[0])
        self.misfits += [
            number
            for number in numbers[1:]
            if self._steps[number].duration not in (None, days_of(instance, first))
        ]
        for vehicle in (v for v in instance.vehicles.values() if v.base == first.site):
            kind = instance.vehicle_types[vehicle.type]
            capacity, may_mix = kind.capacity, kind.mixed or len(steps) == 1
            if cargo and may_mix and all(capacity.get(step.product) for step in steps):
                shares = (
                    Fraction(s.quantity - GRAM) / Fraction(capacity[s.product]) for s in steps
                )
                cargo[0].vehicles += [vehicle.name] * (sum(shares) <= 1)
        self.cut.cargoes += [(first.site, cargo)] if cargo else []


class _Writer:
    """Knows where each parcel lies, so it is given each parcel's steps in order of time."""

    def __init__(self, problem: LotsProblem, tick: Decimal) -> None:
        self._problem, self._tick = problem, tick
        self._cargoes = dict(
            zip((id(c) for _, c in problem.cut.cargoes), problem.cargoes, strict=True)
        )
        self._parcels = {problem.name[parcel]: parcel for parcel in problem.cut.parcels}
        self._places = {name: problem.home(parcel) for name, parcel in self._parcels.items()}

    def site(self, step: Step) -> str:
        return self._problem.names.sites[step.site]

    def row(self, step: Step, start: Decimal, words: list[str]) -> FactRow:
        days = export.duration(self._problem.instance, step)
        return export.line(start, words, days, export.place(step.line))

    def run(self, step: Step, start: Decimal, run: Lot, until: Decimal) -> Iterator[FactRow]:
        """Each clock is drawn out by `until`, to last through the instant of its use-by."""
        problem, features = self._problem, self._problem.features
        for lot in (run, *run.byproducts):
            if lot.keeps is not None:
                lot.keeps += until + self._tick
                yield export.line(start - self._tick, ["keep-fresh", problem.name[lot]], lot.keeps)
        line = problem.lines.get((step.site, step.product), "line_none")
        words = ["produce", self.site(step), problem.name[run], line, problem.state(run)]
        words += [problem.names.products[run.product]] * features["products"]
        words += self._at_hand(problem.inputs[run])
        for number, name in enumerate(problem.extras[run]):
            own = run.byproducts[number : number + 1]
            words += [name, problem.state(own[0]) if own else "released"]
            words += [
                problem.names.products[own[0].product] if own else problem.void[name]
            ] * features["storage"]
        yield self.row(step, start, words)

    def trip(self, step: Step, start: Decimal, cargo: list[Parcel]) -> Iterator[FactRow]:
        problem, to = self._problem, step.destination or ""
        route = problem.instance.route_between.get((step.site, to))
        vehicle, base = problem.names.vehicles[step.vehicle or ""], self.site(step)
        names, park = self._cargoes[id(cargo)][1], problem.park(route) if route else base
        action = "send" if to in problem.instance.centres else "share"
        words = [
            action,
            vehicle,
            base,
            problem.names.sites[to],
            *self._at_hand(names),
            problem.yard(to),
        ]
        yield self.row(step, start, words + [park] * problem.features["returns"])
        self._places.update(dict.fromkeys(names, problem.yard(to)))
        if route and route.return_days:
            end, words = start + route.days + self._tick, ["drive-back", vehicle, park, base]
            yield export.line(end, words, route.return_days)

    def _at_hand(self, names: Sequence[str]) -> Iterator[str]:
        problem = self._problem
        for name in names:
            parcel = self._parcels.get(name)
            yield from (name, self._places.get(name, EVERYWHERE))
            if problem.features["clocks"]:
                yield problem.origin(parcel) if parcel else EVERYWHERE
            if problem.features["storage"]:
                yield problem.names.products[parcel.product] if parcel else problem.raw[name]
