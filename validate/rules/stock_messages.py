"""Saying what is short, and what would mend it."""

from decimal import Decimal

from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.ledger import Cause, Entry, balance, demand_at
from dairyplan.validate.flow.operations import Cell
from dairyplan.validate.rules.findings import Findings
from dairyplan.validate.verdict import Violation
from dairyplan.validate.wording import counted, listed, tonnes

_LOOK_AHEAD = 1_000


def short_step(
    findings: Findings, cell: Cell, at: int, level: Decimal, followers: list[int]
) -> None:
    words, entry = findings.words, findings.ledger[cell][at]
    step, wanted = findings.plan.steps[entry.number], -entry.change
    subject, verb = {
        "produce": (f"making {words.amount(step.quantity, step.product)}", "take"),
        "quarantine": ("this quarantine", "take"),
    }.get(step.action, ("this trip", "load"))
    state = "waiting for quarantine" if cell.held else "released"
    message = (
        f"{words.site(cell.site)} has {words.amount(level, cell.product)} {state} at "
        f"{words.time(entry.time)}, but {subject} {verb}s {tonnes(wanted)}."
    )
    message += _thrown_away(findings, cell, at)
    if followers:
        places = listed([findings.place(position) for position in followers])
        message += f" The same shortage hits {counted(len(followers), 'more step')}: {places}."
    less = f", or {verb} at most {tonnes(level)}" if level > GRAM else ""
    if step.action == "produce" and less:
        ratio = findings.instance.products[step.product].recipe[cell.product]
        less = f", or make at most {tonnes(level / ratio // GRAM * GRAM)}"
    relief = _relief(findings, cell, at, wanted - level)
    if relief:
        fix = f"{_coming(findings, relief)} Start then{less}."
    else:
        fix = f"{_obtain(findings, cell, wanted - level)}{less}."
    findings.blame(entry.number, "stock", message, fix, cell.product)


def short_order(findings: Findings, cell: Cell, at: int, level: Decimal) -> None:
    words, entry = findings.words, findings.ledger[cell][at]
    lacking, number = -entry.change - level, findings.instance.orders[entry.number].id
    order = "an order" if number is None else f"order {number}"
    message = (
        f"{words.site(cell.site)} has {words.amount(level, cell.product)} released at "
        f"{words.time(entry.time)}, but {order} for {tonnes(-entry.change)} is due then: "
        f"{tonnes(lacking)} short."
    )
    message += _thrown_away(findings, cell, at)
    if relief := _relief(findings, cell, at, lacking):
        late = counted(relief[-1].time - entry.time, "day")
        fix = (
            f"{_coming(findings, relief)} That is {late} late: bring it forward, or move the order."
        )
    else:
        fix = f"{_obtain(findings, cell, lacking)} by then."
    violation = Violation("order", message, fix, None, entry.time, None, cell.site, cell.product)
    findings.violations.append(violation)


def short_demand(findings: Findings, cell: Cell, level: Decimal) -> None:
    words, demand = findings.words, demand_at(findings.instance, cell)
    message = (
        f"{words.site(cell.site)} ends with {words.amount(level, cell.product)} released, "
        f"but needs {tonnes(demand)}: {tonnes(demand - level)} short."
    )
    stale = sum((part for _, part in findings.flow.piles[cell].takes[-1].stale), ZERO)
    if stale > GRAM:
        message += f" Of those it has, {tonnes(stale)} came with too little life to count."
    fix = f"{_obtain(findings, cell, demand - level + stale)}."
    findings.violations.append(
        Violation("demand", message, fix, site=cell.site, product=cell.product)
    )


def _thrown_away(findings: Findings, cell: Cell, at: int) -> str:
    if findings.is_swamped:
        return ""
    earlier = reversed(findings.ledger[cell][max(0, at - _LOOK_AHEAD) : at])
    last = next((entry for entry in earlier if entry.cause == Cause.DISCARD), None)
    if last is None:
        return ""
    return f" {tonnes(-last.change)} expired there at {findings.words.time(last.time)}."


def _relief(findings: Findings, cell: Cell, at: int, lacking: Decimal) -> list[Entry]:
    """The next lots, up to the one that makes up for what is lacking; none if waiting is no use."""
    entries = findings.ledger[cell]
    if findings.is_swamped or _never_quarantined(findings, cell):
        return []
    lots = []
    for entry in entries[at + 1 : at + _LOOK_AHEAD]:
        if entry.change > 0:
            lots.append(entry)
            lacking -= entry.change
            if lacking <= GRAM:
                return (
                    lots
                    if findings.balances[cell] >= -GRAM or entries[at].cause == Cause.ORDER
                    else []
                )
    return []


def _coming(findings: Findings, lots: list[Entry]) -> str:
    last = lots[-1]
    verb, origin = "arrive", "an arrival of the instance"
    if last.cause in (Cause.END, Cause.SAME_DAY):
        action = findings.plan.steps[last.number].action
        verb = {"produce": "are made", "quarantine": "leave quarantine"}.get(action, verb)
        origin = findings.place(last.number)
    when = f"{findings.words.time(last.time)} ({origin})"
    if len(lots) == 1:
        return f"The next {tonnes(last.change)} {verb} at {when}."
    return f"The next {tonnes(balance(lots))} are there by {when}."


def _never_quarantined(findings: Findings, cell: Cell) -> Decimal:
    """Held stock that would make up for a pile that ends too low."""
    if cell.held:
        return ZERO
    held = findings.balances.get(cell._replace(held=True), ZERO)
    is_short = findings.balances[cell] < demand_at(findings.instance, cell) - GRAM
    return held if held > GRAM and is_short else ZERO


def _obtain(findings: Findings, cell: Cell, lacking: Decimal) -> str:
    instance, site = findings.instance, findings.words.site(cell.site)
    if held := _never_quarantined(findings, cell):
        days = counted(instance.products[cell.product].quarantine, "day")
        return (
            f"{tonnes(held)} made at {site} never go into quarantine. "
            f"Add that step ({days}) and wait for it"
        )
    more = f"{tonnes(lacking)} more"
    if cell.held:
        return f"Only what is made at {site} can be quarantined there. Make {more} first"
    if instance.sites[cell.site].makes(cell.product):
        return f"Make or bring in {more}"
    return f"Send {more} to {site}"
