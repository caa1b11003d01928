"""The timed initial literals of a problem."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from dairyplan.generator.layout import FactRow
from dairyplan.generator.rules import RuleEntry, Span, start_windows
from dairyplan.model.instance import Instance
from dairyplan.model.pddl_form import PddlNames
from dairyplan.model.quantity import plain

_WORDING = {
    "arrival": "{what} arrive at {site}{when}",
    "order": "{what} are due at {site}{when}",
    "take-room": "{what} need storage at {site}{when}",
    "free-room": "{what} leave storage at {site}{when}",
}


def describe(instance: Instance, entry: RuleEntry) -> str:
    site, product = entry.node
    return _WORDING[entry.kind].format(
        what=f"{plain(entry.tonnes)} t of {instance.products[product].label}",
        site=instance.sites[site].label,
        when="" if entry.time is None else f" at time {entry.time}",
    )


def entry_window(entry: RuleEntry, fact: str, days: Decimal, grace: Decimal) -> list[str]:
    if entry.time is None:
        return [fact]
    # What comes in is booked at its step's end, and what goes out at its step's start.
    start = entry.time - (days if entry.inbound else 0)
    if not entry.binding:
        return [f"(at {plain(start)} {fact})"]
    closes = start + grace
    return [fact, f"(at {plain(closes)} (not {fact}))"] if closes > 0 else []


def line_windows(
    instance: Instance,
    names: PddlNames,
    lines: Iterable[tuple[str, str]],
    until: int,
    grace: Decimal,
) -> Iterator[FactRow]:
    for site, product in lines:
        windows = start_windows(instance, instance.line_closures(site, product), 1, until)
        fact = f"(may-run {names.sites[site]} {names.products[product]})"
        yield FactRow(window_facts(fact, windows, grace))


def window_facts(fact: str, windows: Sequence[Span], grace: Decimal) -> list[str]:
    facts = []
    for first, last in windows:
        if last is None or last + grace > first:
            facts.append(f"(at {first} {fact})" if first else fact)
            if last is not None:
                facts.append(f"(at {plain(last + grace)} (not {fact}))")
    return facts
