"""Takes that fail only for lack of life, and named lots that are not there."""

from decimal import Decimal
from itertools import product as combinations

from dairyplan.model.quantity import GRAM, ZERO
from dairyplan.validate.flow.pile import NEVER, PileLot, Sink, Take
from dairyplan.validate.rules.findings import AFTER_ALL, Allowance, PlanFindings
from dairyplan.validate.verdict import Violation
from dairyplan.validate.wording import counted, listed, noun, tonnes

_Places = set[tuple[str | None, str | None]]
_MOST_HOPS = 20


def check_lots(findings: PlanFindings) -> None:
    """Report each take of a lot that is too old, or that is named and not there."""
    surplus = findings.maybe_less.places()
    for pile in findings.flow.piles.values():
        if not pile.is_dated:
            continue
        failed: dict[Decimal, list[Take]] = {}
        for take in pile.takes:
            if take.is_short:
                continue  # The stock rule says so.
            if take.absent and isinstance(take.taker, int):
                _absent(findings, take, take.taker)
            elif _stale_tonnes(take) > (GRAM if _is_named(findings, take) else ZERO):
                if _follows_a_mistake(findings, take, surplus):
                    findings.held_back.append(f"shelf-life ({_place(findings, take)})")
                else:
                    failed.setdefault(_worst(take).use_by, []).append(take)
        for first, *others in failed.values():
            _too_old(findings, first, others)


def _stale_tonnes(take: Take) -> Decimal:
    return sum((part for _, part in take.stale), ZERO)


def _is_named(findings: PlanFindings, take: Take) -> bool:
    if isinstance(take.taker, Sink) or not take.stale:
        return False
    named = findings.operations[take.taker].named(take.cell.product)
    return all(lot.use_by in named for lot, _ in take.stale)


def _worst(take: Take) -> PileLot:
    is_demand = take.time == NEVER
    lots = (lot for lot, _ in take.stale)
    return min(lots, key=lambda lot: lot.use_by - lot.time if is_demand else lot.use_by)


def _follows_a_mistake(findings: PlanFindings, take: Take, surplus: _Places) -> bool:
    sound = ((lot, part) for lot, part in take.stale if not lot.is_suspect)
    unexplained = sum((q for lot, q in sound if not _came_by(findings, lot, surplus)), ZERO)
    if not unexplained:
        return True
    # `cover` passes over a gram, and with no violation so far nothing may be passed over.
    time = min(take.time, AFTER_ALL)
    return bool(findings.violations) and findings.maybe_more.cover(take.cell, unexplained, time)


def _came_by(findings: PlanFindings, lot: PileLot, surplus: _Places) -> bool:
    """Whether the lot lay where a faulty step leaves too much: it then goes before fresher ones."""
    for _ in range(_MOST_HOPS if surplus else 0):
        if not surplus.isdisjoint(combinations((lot.cell.site, None), (lot.cell.product, None))):
            return True
        if lot.kind != "step" or findings.plan.steps[lot.number].action == "produce":
            break
        parts = findings.flow.taken_by(lot.number)
        if not (earlier := [each for each, _ in parts if each.use_by == lot.use_by]):
            break
        lot = earlier[0]
    return False


def _place(findings: PlanFindings, take: Take) -> str:
    if isinstance(take.taker, int):
        return findings.place(take.taker)
    words = findings.words
    what = f"{words.product(take.cell.product)} at {words.site(take.cell.site)}"
    if take.taker.kind == "demand":
        return f"the demand for {what}"
    number = findings.instance.orders[take.taker.number].id
    return f"{f'order {number}' if number else 'the order'} for {what} at {words.time(take.time)}"


def _too_old(findings: PlanFindings, take: Take, others: list[Take]) -> None:
    words, lot, taker = findings.words, _worst(take), take.taker
    site, product, _ = take.cell
    stale = _stale_tonnes(take)
    amount = words.amount(stale, product)
    early = "as early as" if any(o.use_by != lot.use_by for o, _ in take.stale) else "of"
    which = f"{amount} ({_source(findings, lot)}) with a use-by {early} {words.time(lot.use_by)}"
    if isinstance(taker, int):
        step, lacking = findings.plan.steps[taker], take.need - lot.use_by
        moment = "starts" if step.action == "produce" else "ends"
        message = (
            f"this {noun(step)} takes {which} at {words.site(site)}, "
            f"but {moment} at {words.time(take.need)}"
        )
        fix = "Name a fresher lot" if _is_named(findings, take) else "Supply a fresher lot"
        if lot.time <= take.time - lacking:
            fix = f"Start by {words.time(take.time - lacking)}, or {fix.lower()}"
    elif taker.kind == "order":
        lacking, life = take.need - lot.use_by, take.need - take.time
        number = findings.instance.orders[taker.number].id
        order = "the order" if number is None else f"order {number}"
        needs = f"needs {counted(life, 'day')} of life left" if life else "comes after that"
        message = (
            f"{words.site(site)} has {which}, but {order} due at {words.time(take.time)} {needs}"
        )
        fix = f"Supply {tonnes(stale)} with a use-by of {words.time(take.need)} or later"
    else:
        life = Decimal(findings.instance.sites[site].min_life.get(product, 0))
        lacking = lot.time + life - lot.use_by
        message = (
            f"{words.site(site)} gets {which} at {words.time(lot.time)}, "
            f"but its demand needs {counted(life, 'day')} of life left"
        )
        fix = f"Supply {tonnes(stale)} that are fresher, or bring them by a quicker way"
    message += f": {counted(lacking, 'day')} of life lacking."
    if others:
        places = listed([_place(findings, other) for other in others])
        message += f" The same lot is too old for {places}."
    if isinstance(taker, int):
        findings.blame(taker, "shelf-life", message, f"{fix}.", product)
    else:
        position = lot.number if lot.kind == "step" else None
        line = None if position is None else findings.plan.steps[position].line
        time = lot.time if taker.kind == "demand" else take.time
        findings.violations.append(
            Violation("shelf-life", message, f"{fix}.", line, time, position, site, product)
        )
    for failed in (take, *others):
        # With a fresher lot in its place, the old one would have been kept or thrown away.
        findings.maybe_more.add(site, product, Allowance(_stale_tonnes(failed), failed.time))
        findings.maybe_less.add(site, product, Allowance(_stale_tonnes(failed), lot.use_by))


def _source(findings: PlanFindings, lot: PileLot) -> str:
    if lot.kind == "step":
        return f"from {findings.place(lot.number)}"
    return "opening stock" if lot.kind == "stock" else f"arrival {lot.number + 1}"


def _absent(findings: PlanFindings, take: Take, position: int) -> None:
    words, (site, product, held) = findings.words, take.cell
    use_by, named, found = take.absent[0]
    if findings.violations and findings.maybe_more.cover(take.cell, named - found, take.time):
        findings.held_back.append(f"stock ({findings.place(position)})")
        return
    if any(lot.is_suspect for lot, _ in take.parts):
        findings.held_back.append(f"stock ({findings.place(position)})")
        return

    def dated(time: Decimal) -> str:
        return "no use-by" if time == NEVER else f"a use-by of {words.time(time)}"

    state = "waiting for quarantine" if held else "released"
    message = (
        f"{words.site(site)} has {words.amount(found, product)} with {dated(use_by)} {state} at "
        f"{words.time(take.time)}, but this step names {tonnes(named)} of that lot."
    )
    fix = "Name no lot, and the earliest use-by goes first."
    if take.others:
        others = listed([dated(time) for time in take.others], joiner="or")
        fix = f"Name a lot that is there, with {others}. Or n{fix[1:]}"
    findings.blame(position, "stock", message, fix, product)
    findings.maybe_more.add(site, product, Allowance(named - found, take.time))
