"""What the validator says of a plan."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from dairyplan.model.quantity import ZERO, json_number


@dataclass(frozen=True)
class Violation:
    """One mistake. `step` is its index in `Plan.steps`, where a step is to blame."""

    kind: str
    message: str
    fix: str = ""
    line: int | None = None
    time: Decimal | None = None
    step: int | None = None
    site: str | None = None
    product: str | None = None
    lacking: tuple[str, ...] = field(default=(), compare=False)
    """The products that a step has too little of, which for a run are its inputs."""

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "line": self.line,
            "time": None if self.time is None else json_number(self.time),
            "message": self.message,
            "fix": self.fix,
            "site": self.site,
            "product": self.product,
        }


@dataclass(frozen=True)
class Cost:
    """In the instance's currency."""

    transport: Decimal = ZERO
    production: Decimal = ZERO
    holding: Decimal = ZERO
    waste: Decimal = ZERO
    shortfall: Decimal = ZERO

    @property
    def total(self) -> Decimal:
        return self.transport + self.production + self.holding + self.waste + self.shortfall

    def to_json(self) -> dict[str, Any]:
        return _json_numbers(total=self.total, **vars(self))


@dataclass(frozen=True)
class Freshness:
    """Days, over all that is delivered. The mean is weighted by tonnes."""

    mean_age: Decimal | None = None
    max_age: Decimal | None = None
    least_life_left: Decimal | None = None

    def to_json(self) -> dict[str, Any]:
        return _json_numbers(**vars(self))


class LineRun(NamedTuple):
    """A run in its line's day. Its `hours` of setup and running follow the `changeover_hours`
    that are spent on it that day. `step` is its index in `Plan.steps`."""

    product: str
    tonnes: Decimal
    changeover_hours: Decimal
    hours: Decimal
    start: datetime.time
    end: datetime.time
    step: int


class Preparation(NamedTuple):
    """A changeover in a day's spare hours, to the `product` of a later day's first run."""

    product: str
    hours: Decimal
    start: datetime.time
    end: datetime.time


class LineDay(NamedTuple):
    """The work of a line with hours on the day that starts at time `day`."""

    site: str
    line: str
    day: int
    hours: Decimal
    used: Decimal
    runs: tuple[LineRun, ...]
    prepares: Preparation | None


class OrderMet(NamedTuple):
    """`delivered_at` is when an order is complete, or None if it never is. `life_left` is that of
    its oldest lot."""

    id: str | None
    site: str
    product: str
    due: int
    tonnes: Decimal
    delivered_at: Decimal | None
    life_left: int | None


@dataclass(frozen=True)
class Verdict:
    """Whether a plan is valid, and its figures. The tables are keyed by site, then product."""

    steps: int
    makespan: int
    end_time: Decimal
    leftover: Decimal = ZERO
    leftover_by_site: Mapping[str, Mapping[str, Decimal]] = field(default_factory=dict)
    demand_met: Mapping[str, Mapping[str, Decimal | None]] = field(default_factory=dict)
    trips: int = 0
    tonne_km: Decimal | None = None
    violations: tuple[Violation, ...] = ()
    warnings: tuple[str, ...] = ()
    cost: Cost | None = None
    km: Decimal | None = None
    co2_kg: Decimal | None = None
    expired: Decimal = ZERO
    freshness: Freshness = Freshness()
    made: Decimal = ZERO
    """The tonnes of all runs, by-products aside."""
    line_days: tuple[LineDay, ...] = field(default=(), repr=False)
    orders: tuple[OrderMet, ...] = field(default=(), repr=False)
    """In the instance's order."""

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def last_day(self) -> int:
        """The day on which everything is in place, counted from 1."""
        return self.makespan + 1

    def to_json(self) -> dict[str, Any]:
        return {
            "valid": self.valid,
            "steps": self.steps,
            "makespan": self.makespan,
            "last_day": self.last_day,
            "end_time": json_number(self.end_time),
            "leftover": {
                "total": json_number(self.leftover),
                "by_site": _json_table(self.leftover_by_site),
            },
            "demand_met": _json_table(self.demand_met),
            "trips": self.trips,
            "tonne_km": None if self.tonne_km is None else json_number(self.tonne_km),
            "cost": None if self.cost is None else self.cost.to_json(),
            **_json_numbers(km=self.km, co2_kg=self.co2_kg, expired=self.expired, made=self.made),
            "freshness": self.freshness.to_json(),
            "line_days": _json(self.line_days),
            "orders": _json(self.orders),
            "violations": [violation.to_json() for violation in self.violations],
            "warnings": list(self.warnings),
        }


def _json_table(table: Mapping[str, Mapping[str, Decimal | None]]) -> dict[str, Any]:
    return {site: _json_numbers(**row) for site, row in table.items()}


def _json_numbers(**figures: Decimal | None) -> dict[str, Any]:
    return {name: None if value is None else json_number(value) for name, value in figures.items()}


def _json(value: Any) -> Any:
    """Named tuples as objects, with `from` and `to` for their clock times."""
    if hasattr(value, "_fields"):
        names = {"start": "from", "end": "to"}
        return {names.get(key, key): _json(part) for key, part in value._asdict().items()}
    if isinstance(value, tuple):
        return list(map(_json, value))
    if isinstance(value, datetime.time):
        return f"{value:%H:%M}"
    return json_number(value) if isinstance(value, Decimal) else value
