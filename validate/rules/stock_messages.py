"""Saying what is short, and what would mend it."""

from decimal import Decimal

from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.ledger import Cause, LedgerEntry, balance, demand_at
from dairyplan.validate.flow.operations import Cell
from dairyplan.validate.rules.findings import FOREVER, PlanFindings
from dairyplan.validate.verdict import Violation
from dairyplan.validate.wording import counted, listed, tonnes

_LOOK_AHEAD = 1_000


def short_step(
    findings: PlanFindings, cell: Cell, at: int, level: Decimal, followers: list[int]
) -> None:
    """Blame the step of ledger entry `at`, which finds only `level` tonnes."""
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
        fix = f"{_obtain(findings, cell, wanted - level, entry.time)}{less}."
    findings.blame(entry.number, "stock", message, fix, cell.product)


def short_order(findings: PlanFindings, cell: Cell, at: int, level: Decimal) -> None:
    """Report the order of ledger entry `at`, which finds only `level` tonnes."""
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
        fix = f"{_obtain(findings, cell, lacking, entry.time)} by then."
    violation = Violation("order", message, fix, None, entry.time, None, cell.site, cell.product)
    findings.violations.append(violation)


def short_demand(findings: PlanFindings, cell: Cell, level: Decimal) -> None:
    """Report a demand that ends with only `level` tonnes."""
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


def _thrown_away(findings: PlanFindings, cell: Cell, at: int) -> str:
    if findings.is_swamped:
        return ""
    earlier = reversed(findings.ledger[cell][max(0, at - _LOOK_AHEAD) : at])
    last = next((entry for entry in earlier if entry.cause == Cause.DISCARD), None)
    if last is None:
        return ""
    return f" {tonnes(-last.change)} expired there at {findings.words.time(last.time)}."


def _relief(findings: PlanFindings, cell: Cell, at: int, lacking: Decimal) -> list[LedgerEntry]:
    """The next lots, up to the one that makes up for what is lacking; none if waiting is no use."""
    entries = findings.ledger[cell]
    if findings.is_swamped or _never_quarantined(findings, cell, entries[at].time):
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


def _coming(findings: PlanFindings, lots: list[LedgerEntry]) -> str:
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


def _never_quarantined(findings: PlanFindings, cell: Cell, time: Decimal = FOREVER) -> Decimal:
    """Held stock that no quarantine takes, if it would have made up for a shortage at `time`.

    It would where the pile ends too low, or where it was made early enough to be released by then.
    """
    source = cell._replace(held=True)
    if cell.held or (held := findings.balances.get(source, ZERO)) <= GRAM:
        return ZERO
    if findings.balances.get(cell, ZERO) < demand_at(findings.instance, cell) - GRAM:
        return held
    latest = time - findings.instance.products[cell.product].quarantine
    early = balance(entry for entry in findings.ledger[source] if entry.time <= latest)
    return min(held, early) if early > GRAM else ZERO


def forgotten_quarantine(findings: PlanFindings, product: str, time: Decimal = FOREVER) -> str:
    """A sentence on the first site where some of the product stays held for good, or nothing."""
    is_held = findings.instance.products[product].quarantine and not findings.is_swamped
    for site in findings.instance.sites if is_held else ():
        if held := _never_quarantined(findings, Cell(site, product), time):
            return f"{_add_quarantine(findings, Cell(site, product), held)} first. "
    return ""


def _add_quarantine(findings: PlanFindings, cell: Cell, held: Decimal) -> str:
    days = counted(findings.instance.products[cell.product].quarantine, "day")
    site = findings.words.site(cell.site)
    return f"{tonnes(held)} made at {site} never go into quarantine. Add that step ({days})"


def _obtain(findings: PlanFindings, cell: Cell, lacking: Decimal, time: Decimal = FOREVER) -> str:
    instance, site = findings.instance, findings.words.site(cell.site)
    if held := _never_quarantined(findings, cell, time):
        return f"{_add_quarantine(findings, cell, held)} and wait for it"
    more = f"{tonnes(lacking)} more"
    if cell.held:
        return f"Only what is made at {site} can be quarantined there. Make {more} first"
    elsewhere = forgotten_quarantine(findings, cell.product, time)
    if instance.sites[cell.site].makes(cell.product):
        return f"{elsewhere}Make or bring in {more}"
    return f"{elsewhere}Send {more} to {site}"
