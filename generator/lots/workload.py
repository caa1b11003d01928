"""Whose turn it is to lend its size to the next lot or parcel."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.network.elements import Mode, Resource, Task

_POWER = 16


class Turn(NamedTuple):
    """Tonnes, and the modes that would lend their size, each with the lead time before it."""

    weight: float
    """For each tonne. The lightest turn is taken."""
    tonnes: Decimal
    lead: int
    """Days that the tonnes would take if nothing else were made or carried."""
    modes: tuple[tuple[Mode, int], ...] = ()


class Workload:
    """A tally of the days of work that each line and fleet has lent. It holds no dates."""

    def __init__(self) -> None:
        self._days: dict[Resource, dict[int, float]] = defaultdict(lambda: defaultdict(float))

    def add(self, modes: Sequence[tuple[Mode, int]]) -> None:
        for mode, lead in modes:
            if mode.use:
                self._days[mode.use.resource][lead] += _days_of(mode)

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

    def carriage(self, trips: Sequence[Task], most: Decimal, lead: int, rest: int) -> Turn:
        """The lightest load of up to `most` tonnes along `trips`."""
        for trip in trips:
            most = min(most, max(mode.size for mode in trip.modes), trip.target.ceiling or most)
        end = lead + sum(trip.days for trip in trips)
        turns = []
        for tonnes in sorted({most, *(m.size for t in trips for m in t.modes if m.size < most)}):
            total, modes, day = 0.0, [], lead
            for trip in trips:
                large = sorted((m for m in trip.modes if m.size >= tonnes), key=lambda m: m.size)
                weights = [self.weight(mode, day, end - day + rest) for mode in large]
                modes.append((large[weights.index(min(weights))], day))
                total, day = total + min(weights), day + trip.days
            turns.append(Turn(total / float(tonnes), tonnes, end, tuple(modes)))
        return min(turns, key=lambda turn: turn.weight)


def _days_of(mode: Mode) -> float:
    use = mode.use
    return use.busy / len(use.resource.units) / use.calendar.open_share() if use else 0.0
