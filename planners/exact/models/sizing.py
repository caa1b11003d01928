"""Quantities for given runs and trips: the best for the goal, then few steps, then no tiny lots."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from decimal import Decimal

from dairyplan.model.frozen import FrozenDict
from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Criterion
from dairyplan.model.network.replay import replay
from dairyplan.model.network.schedule import Booking, Delay, Schedule, Slot, cut, front
from dairyplan.model.quantity import KILO, ZERO, plain
from dairyplan.planners.exact.models.criteria import Criteria
from dairyplan.planners.exact.models.decimals import exact_optimum
from dairyplan.planners.exact.models.program import INFINITY, Clock, Term
from dairyplan.planners.exact.models.time_indexed import Load, TimeIndexed, affordable

_NOTHING = 1e-9
_FIRST, _SECOND = 1e5, 30.0
"""The cost of a tonne of what matters first and second, where moving a tonne costs about 1."""
_SMALL = Decimal("0.25")
"""A lot below this share of its line or vehicle is topped up from the others, if it can be."""
_TRIES = 40
_MANY = 100
"""With fewer loads, other runs and trips that have exact quantities are soon found."""


def size(
    component: Component,
    slots: Mapping[Slot, int],
    horizon: int,
    clock: Clock,
    criteria: Criteria,
    choices: Mapping[Hashable, int] = FrozenDict(),
) -> Schedule | None:
    """The best use of `slots` in a plan that ends at `horizon`; None if they do not suffice.

    A line among the slots may also run on other days, unless its runs are counted. Batches and
    changes are as in `choices`, as far as those say.
    """
    uses = {use for use, _ in slots}
    only = {t for t in component.tasks if t.kind == "quarantine" or not uses.isdisjoint(t.uses)}
    if not clock.left or not affordable(
        [component], horizon, clock.longer(4), criteria.scope, only
    ):
        return None
    model = TimeIndexed([component], horizon, criteria, only=only, slots=slots)
    sizing = _Sizing(model, component)
    for key, column in (*model.batches.items(), *model.changes.items()):
        if key in choices:
            model.program.bound(column, choices[key], choices[key])
    if not sizing.solve(clock):
        return None
    sizing.drop_small(clock)
    sizing.discourage_small()
    if (exact := sizing.decimals(clock)) is None:
        return None
    exact = sizing.without_dust(exact, clock)
    delays = [Delay(o, day, exact[c]) for o, day, c in model.delays[component] if exact[c]]
    places = {slot: place for place, slot in enumerate(slots) if slot[0].line}
    bookings = sorted(sizing.bookings(exact), key=lambda b: places.get((b.mode.use, b.day), -1))  # type: ignore[arg-type]
    schedule = replay(component, bookings, horizon, delays)
    schedule.sized = True
    if "age" in criteria.order:
        terms, constant = sizing.ages
        schedule.age = Decimal(constant + sum(f * float(exact[c]) for c, f in terms))
    return schedule if schedule.fits(horizon) else None


class _Sizing:
    def __init__(self, model: TimeIndexed, component: Component) -> None:
        order = model.criteria.order
        priced = (each for each in order if each in ("cost", "co2", "km", "trips", "age", "late"))
        criterion: Criterion = next(priced, "trips")
        leads = criterion in order[: order.index("made") if "made" in order else None]
        self.model, self.component, self.program = model, component, model.finish()
        self.loads = model.loads[component]
        self.values: Sequence[float] = ()
        self._before = list(self.program.upper), list(self.program.lower)
        terms, constant = model.value(criterion)
        units = {*model.units.values(), *model.changes.values()}
        self.terms = [(column, float(f)) for column, f in terms if column not in units]
        self.ages = self.terms, constant
        self._prices = {column: float(f) for column, f in terms if column in units}
        rates = sorted(abs(factor) for _, factor in self.terms) or [1.0]
        least = 1.0 if criterion == "late" else max(rates[0], rates[-1] / 1e4)
        self._weight = _FIRST / 10 / least if leads else min(_SECOND / least, 1e3 / rates[-1])
        self._goal: list[Term] = [(column, self._weight * f) for column, f in self.terms]
        made, self._gain = model.value("made")[0], model.value("gain")[0]
        steepest = max((abs(float(f)) for _, f in self._gain), default=1.0)
        tonnes = [*made, *((column, float(f) / steepest / _SECOND) for column, f in self._gain)]
        self._goal += [(c, (_SECOND if leads else _FIRST) * float(f)) for c, f in tonnes]
        if criterion == "late":
            self._goal = [(c, 100 * f) for c, f in self._goal[: len(self.terms)]] + made
        # Earlier is a little cheaper, which fills the first lots and empties the last.
        moved = [(load.column, 1 + 0.05 * load.day / (model.horizon + 1)) for load in self.loads]
        changes = [(column, _FIRST**2 / _SECOND) for column in model.changes.values()]
        self.program.minimise([*self._goal, *moved, *changes])

    def solve(self, clock: Clock) -> bool:
        """Choices of which stock is left behind are made once, and kept."""
        answer = self.program.solve(clock, gap=1e-6, nodes=200)
        self.values = answer.values or ()
        for column in self.program.integers if answer.values else ():
            self.program.bound(column, round(self.values[column]), round(self.values[column]))
        return answer.values is not None

    def drop_small(self, clock: Clock) -> None:
        """Do without part lots, the emptiest first, wherever the other lots can take them over."""
        program, units = self.program, self.model.units
        filled: dict[int, float] = dict.fromkeys(units.values(), 0.0)
        part: list[tuple[bool, float, int]] = []
        for load in self.loads:
            tonnes, use = self.values[load.column], load.modes[0].use
            if use is not None and (use, load.day) not in units:
                if tonnes <= _NOTHING:
                    program.bound(load.column, 0, 0)
                elif (share := tonnes / float(self.model.size(load.modes[0]))) < 0.999:
                    part.append((True, share, load.column))
            for mode in sorted(load.modes, key=lambda mode: -mode.size):
                if mode.use is not None and (column := units.get((mode.use, load.day))) is not None:
                    size = mode.size if mode.use.mixed else self.model.size(mode)
                    most = float(size * Decimal(program.upper[column]))
                    own = (
                        self.values[load.shares[mode]] if mode in load.shares else min(tonnes, most)
                    )
                    share = max(own / float(size), 1e-6 * (own > _NOTHING))
                    filled[column] += 1 if mode.use.line else share
                    tonnes -= own
        for column, share in filled.items():
            count = -int(-(share - 1e-7) // 1)
            if share <= _NOTHING or 0 < count < program.upper[column]:
                program.bound(column, max(0, count), max(0, count))
            if _NOTHING < share < count - 0.001:
                part.append((False, share - count + 1, column))
        for is_free, _, column in sorted(part)[
            : min(_TRIES, 2 + 40_000 // len(program.cost or [0]))
        ]:
            lower, upper = program.lower[column], program.upper[column]
            program.bound(column, *((0, 0) if is_free else (upper - 1, upper - 1)))
            if is_free and self.values[column] <= _NOTHING:
                continue
            answer = program.relax(clock)
            saved = self._weight * self._prices.get(column, 0) * bool(self.terms)
            if answer.optimal and answer.values and self._loss(answer.values) <= saved + 1e-2:
                self.values = answer.values
            else:
                program.bound(column, lower, upper)

    def discourage_small(self) -> None:
        """With spare stock about, this must cost less than moving some just to fill a lot."""
        gain = sum(float(f) * self.values[column] for column, f in self._gain)
        weight = 0.2 if self.terms or gain + float(self.component.surplus) > 1e-6 else 10
        for load in self.loads:
            used = self.values[load.column] > _NOTHING
            if not used and load.shares:
                self.program.bound(load.column, 0, 0)
            # Two steps, so that small lots share what there is.
            for share, cost in ((_SMALL, weight), (_SMALL / 5, 3 * weight)) if used else ():
                if load.modes[0].use is not None and not load.shares:
                    least = min(map(self.model.size, load.modes)) * share
                    least = least.quantize(Decimal(10) ** min(0, least.adjusted()))
                    self.program.row([(load.column, 1), (self.program.column(cost=cost), 1)], least)

    def decimals(self, clock: Clock) -> list[Decimal] | None:
        program, used = self.program, self.values
        if (exact := exact_optimum(program, clock.share(0.5))) is not None:
            return exact
        # Rounding may leave a crumb that needs a step of its own.
        self.reopen()
        if (exact := exact_optimum(program, clock.share(0.4))) is not None:
            self.reopen(exact)
            return exact_optimum(program, clock) or exact
        # Where ratios follow each other and no crumb may wait, there may be no exact decimals.
        if len(self.loads) < _MANY or all(store.wait is None for store in self.component.stores):
            return None
        self.reopen(used)
        values = program.relax(clock).values
        return None if values is None else [Decimal(plain(round(Decimal(v), 8))) for v in values]

    def without_dust(self, exact: list[Decimal], clock: Clock) -> list[Decimal]:
        """Drop each step of under a kilogram or make it one, unless that cannot be done."""
        columns = [c for load in self.loads for c in (load.shares.values() or [load.column])]
        if not (dust := [column for column in columns if 0 < exact[column] < KILO]):
            return exact
        for limits in ((0, 0), *[(KILO, INFINITY)] * (not self.component.precise)):
            self.reopen()
            for column in columns:
                least = min(KILO, exact[column])
                self.program.bound(
                    column,
                    *(
                        limits
                        if column in dust
                        else (least, self.program.upper[column] if least else 0)
                    ),
                )
            found = exact_optimum(self.program, clock.share(0.5))
            if found is not None and self._loss([float(v) for v in found]) < _FIRST / 10:
                return found
        return exact

    def reopen(self, used: Sequence[Decimal | float] = ()) -> None:
        """Undo what was dropped or rounded: all of it, or so as to top up the lots now `used`."""
        for column, (upper, lower) in enumerate(zip(*self._before, strict=True)):
            if column not in self.program.integers:
                self.program.bound(column, lower, upper)
        if used:
            self.values = [float(value) for value in used]
            for load in (load for load in self.loads if used[load.column] <= _NOTHING):
                self.program.bound(load.column, 0, 0)
            self.discourage_small()

    def bookings(self, exact: Sequence[Decimal]) -> Iterator[Booking]:
        for load in (load for load in self.loads if exact[load.column]):
            yield from self._bookings(load, exact)

    def _bookings(self, load: Load, exact: Sequence[Decimal]) -> Iterator[Booking]:
        pegs = list(self.model.inventories[self.component].pegs(load.column, exact))
        left, units = exact[load.column], []
        for mode in load.modes:
            count = None if mode.use is None else self.model.units.get((mode.use, load.day))
            if mode not in load.shares:
                units += [mode] * (1 if count is None else int(exact[count]))
            elif (tonnes := min(left, exact[load.shares[mode]])) > ZERO:
                left -= tonnes
                own = 1 if mode.use and mode.use.mixed else int(exact[count or 0])
                yield from cut(
                    [mode] * own,
                    load.day,
                    tonnes,
                    pegs if load.task.kind == "run" else front(pegs, tonnes),
                )
        yield from cut(units, load.day, left, pegs)

    def _loss(self, values: Sequence[float]) -> float:
        return sum(float(f) * (values[c] - self.values[c]) for c, f in self._goal)
