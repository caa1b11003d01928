"""The verdict in a sentence, and the figures that go under it."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from dairyplan.report.wording import STATUS_WORDS, count, figure, long_date, tonnes
from dairyplan.validate.result import Result


@dataclass(frozen=True)
class Tile:
    name: str
    value: str
    unit: str = ""
    note: str = ""


@dataclass(frozen=True)
class Headline:
    mood: Literal["good", "bad", "none"]
    verdict: str
    detail: str
    tiles: Sequence[Tile] = ()


def headline(result: Result, co2_kg: Decimal | None = None) -> Headline:
    verdict = result.verdict
    if verdict is None:
        tiles = [Tile("Status", result.status), Tile("Time", figure(result.seconds, 1), "s")]
        if result.lower_bound is not None:
            tiles.append(_bound(result))
        return Headline("none", f"No plan: {STATUS_WORDS[result.status]}", result.message, tiles)
    if not verdict.valid:
        words = f"Invalid plan: {count(len(verdict.violations), 'violation')}"
        detail = "It cannot be carried out. The figures take each step as it is written."
        return Headline("bad", words, detail, _tiles(result, co2_kg))
    words = "Valid plan, proven shortest" if result.gap == 0 else "Valid plan"
    day = result.instance.date_at(verdict.makespan)
    detail = f"Everything is in place on day {figure(verdict.last_day)}"
    detail += "" if day is None else f" ({long_date(day)})"
    detail += f", with {tonnes(verdict.leftover) if verdict.leftover else 'nothing'} left over."
    if result.gap:
        detail += f" No plan can be more than {count(result.gap, 'day')} shorter."
    return Headline("good", words, detail, _tiles(result, co2_kg))


def comparison_headline(results: Sequence[Result]) -> Headline:
    """For the results of one instance."""
    valid = sum(result.valid for result in results)
    invalid = sum(result.verdict is not None for result in results) - valid
    parts = [count(valid, "valid plan")] + [f"{invalid} invalid"] * (invalid > 0)
    parts += [f"{len(results) - valid - invalid} without a plan"] * (valid + invalid < len(results))
    tally = f"Of {count(len(results), 'result')}: {', '.join(parts)}."
    best = min(results, key=rank)
    if best.verdict is None or not best.valid:
        return Headline("bad" if invalid else "none", "No valid plan", tally)
    tied = [result for result in results if rank(result)[:3] == rank(best)[:3]]
    names = list(dict.fromkeys(map(_credit, sorted(tied, key=rank))))
    by = ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
    words = f"Best plan: {count(best.verdict.makespan, 'day')}"
    words += ", proven shortest" if best.gap == 0 else ""
    detail = f"Reached by {by}. {tally}"
    detail += f" The figures below are those of {best.planner}." if len(names) > 1 else ""
    return Headline("good", words, detail, _tiles(best, None))


def sweep_headline(results: Sequence[Result]) -> Headline:
    spans = [r.verdict.makespan for r in results if r.verdict is not None and r.valid]
    tally = f"Runs with a valid plan: {len(spans)} of {len(results)}."
    if not spans:
        return Headline("none", "No valid plan", tally)
    least, most = min(spans), max(spans)
    if least == most:
        words = f"Every plan takes {count(most, 'day')} (last day {most + 1})"
    else:
        words = f"From {least} to {most} days (last day {least + 1} to {most + 1})"
    return Headline("good" if len(spans) == len(results) else "none", words, tally)


def _credit(result: Result) -> str:
    """A planner is not credited with what improvement did."""
    raw, verdict = result.raw, result.verdict
    if raw is not None and verdict is not None:
        if raw.makespan != verdict.makespan:
            return f"{result.planner} (improved from {count(raw.makespan, 'day')})"
        if raw.leftover != verdict.leftover:
            return f"{result.planner} (improved from {tonnes(raw.leftover, 1)} left over)"
    return result.planner


def rank(result: Result) -> tuple[int, int, Decimal, int, Decimal]:
    """Less is better: valid plans, then invalid ones, then results without a plan."""
    verdict = result.verdict
    if verdict is None:
        return 2, 0, Decimal(0), 0, Decimal(0)
    own = result.raw or verdict
    return int(not verdict.valid), verdict.makespan, verdict.leftover, own.makespan, own.leftover


def _tiles(result: Result, co2_kg: Decimal | None) -> list[Tile]:
    verdict, raw = result.verdict, result.raw
    assert verdict is not None
    day = result.instance.date_at(verdict.makespan)
    hauled = [] if verdict.tonne_km is None else [f"{figure(verdict.tonne_km, 0)} t·km"]
    hauled += [] if co2_kg is None else [f"{figure(co2_kg, 0)} kg CO₂"]
    raw_days = "elapsed" if raw is None else f"raw plan: {count(raw.makespan, 'day')}"
    raw_left = "beyond demand" if raw is None else f"raw plan: {tonnes(raw.leftover, 1)}"
    calendar = "the first is day 1" if day is None else long_date(day)
    return [
        Tile("Makespan", figure(verdict.makespan), _days(verdict.makespan), raw_days),
        Tile("Last day", figure(verdict.last_day), "", calendar),
        *([] if result.lower_bound is None else [_bound(result)]),
        Tile("Leftover", figure(verdict.leftover, 1), "t", raw_left),
        Tile("Trips", figure(verdict.trips), "", ", ".join(hauled)),
    ]


def _bound(result: Result) -> Tile:
    bound = result.lower_bound or 0
    note = "proven" if result.gap is None else f"gap: {count(result.gap, 'day')}"
    return Tile("Lower bound", figure(bound), _days(bound), note)


def _days(number: int) -> str:
    return "day" if number == 1 else "days"
