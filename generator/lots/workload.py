"""Whose turn it is to lend its size to the next lot or parcel."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from math import ceil
from typing import NamedTuple

from dairyplan.model.network.elements import Mode, Resource, Task
from dairyplan.model.quantity import GRAM, ZERO

_POWER = 24
_LEAST_FILL = Decimal("0.7")


class Turn(NamedTuple):
    """Tonnes, and the modes that would lend their size, each with the lead time before it."""

    weight: float
    """For each tonne. The lightest turn is taken."""
    tonnes: Decimal
    lead: int
    """Days that the tonnes would take if nothing else were made or carried."""
    modes: tuple[tuple[Mode, int], ...] = ()

    @property
    def fills_a_vehicle(self) -> bool:
        return any(self.tonnes >= mode.size * _LEAST_FILL for mode, _ in self.modes)


class Workload:
    """A tally of the days of work that each line and fleet has lent. It holds no dates."""

    def __init__(self) -> None:
        self._days: dict[Resource, dict[int, float]] = defaultdict(lambda: defaultdict(float))

    def add(self, modes: Sequence[tuple[Mode, int]], times: int = 1) -> None:
        for mode, lead in modes:
            if mode.use:
                self._days[mode.use.resource][lead] += _days_of(mode) * times

    def weight(self, mode: Mode, lead: int, rest: int) -> float:
        """A step's days of work, weighted steeply by the work and lead times around it.

        Work with a shorter lead time counts only as far as it outlasts the difference.
        """
        tally = self._days[mode.use.resource] if mode.use else {}
        total = most = 0.0
        busy = mode.use.busy if mode.use else 1
        for since in sorted({lead, *tally}, reverse=True):
            total += tally.get(since, 0.0)
            most = max(most, since + (total + 1e-9) // busy * busy) if since <= lead else most
        return _days_of(mode) * (most + rest) ** _POWER

    def carriage(
        self, trips: Sequence[Task], most: Decimal, lead: int, rest: int, left: Decimal = ZERO
    ) -> Turn:
        """The lightest load of up to `most` tonnes along `trips`.

        If two loads could take all that is `left`, a size also pays for the part load it leaves.
        """
        for trip in trips:
            most = min(most, max(mode.size for mode in trip.modes), trip.target.capacity or most)
        end = lead + sum(trip.days for trip in trips)
        turns = []
        for tonnes in sorted({most, *(m.size for t in trips for m in t.modes if m.size < most)}):
            total, modes, day = 0.0, [], lead
            for trip in trips:
                large = sorted((m for m in trip.modes if m.size >= tonnes), key=lambda m: m.size)
                weights = [self.weight(mode, day, end - day + rest) for mode in large]
                modes.append((large[weights.index(min(weights))], day))
                total, day = total + min(weights), day + trip.days
            each = float(left) / ceil(left / tonnes) if 0 < left <= 2 * most else float(tonnes)
            turns.append(Turn(total / each, tonnes, end, tuple(modes)))
        return min(turns, key=lambda turn: turn.weight)

    def in_full_loads(self, trips: Sequence[Task], most: Decimal, lead: int, rest: int) -> Decimal:
        """What the next turns would take of `most` tonnes, short of a nearly empty last trip."""
        turns: list[Turn] = []
        while most > GRAM:
            turn = self.carriage(trips, most, lead, rest)
            if turns and not turn.fills_a_vehicle:
                break
            self.add(turn.modes)
            turns.append(turn)
            most -= turn.tonnes
        for turn in turns:
            self.add(turn.modes, -1)
        return sum((turn.tonnes for turn in turns), ZERO)


def _days_of(mode: Mode) -> float:
    use = mode.use
    return use.busy / len(use.resource.units) / use.calendar.open_share() if use else 0.0
