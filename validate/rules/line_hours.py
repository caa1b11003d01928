"""A line's day: each product once, in no more than the hours that the line has."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_FLOOR, Decimal
from itertools import pairwise

from dairyplan.model.quantity import KILO, ZERO
from dairyplan.validate.flow.lines import Day, LineTurn
from dairyplan.validate.rules.findings import PlanFindings
from dairyplan.validate.rules.knock_on import allow_for_effects
from dairyplan.validate.wording import hours, tonnes

_MOST_REORDERED = 30


def check_line_days(findings: PlanFindings) -> None:
    """A day that is closed, or has a run twice, is not also reported as too long."""
    for day in findings.flow.line_days:
        before = len(findings.violations)
        _check_repeats(findings, day)
        _check_closures(findings, day)
        if len(findings.violations) == before and not day.fits():
            _too_long(findings, day)


def _check_repeats(findings: PlanFindings, day: Day) -> None:
    words, name = findings.words, findings.words.line(day.site, day.line.id)
    products: dict[str, int] = {}
    places: dict[int, int] = {}
    for operation in (turn.operation for turn in day.turns):
        step, at = operation.step, operation.position
        if (first := products.setdefault(step.product, at)) != at:
            message = (
                f"{name} already runs {words.product(step.product)} {words.on_day(day.day)},"
                f" on {findings.place(first)}: a product runs once a day on a line."
            )
            findings.blame(at, "double-booked", message, "Make the two one run, or move one.")
            allow_for_effects(findings, operation)
        elif step.sequence is not None and (first := places.setdefault(step.sequence, at)) != at:
            message = (
                f"this run and the one on {findings.place(first)} both have the sequence"
                f" {step.sequence} on {name} {words.on_day(day.day)}."
            )
            findings.blame(at, "double-booked", message, "Number the day's runs 1, 2, 3 and so on.")


def _check_closures(findings: PlanFindings, day: Day) -> None:
    instance, words = findings.instance, findings.words
    is_shut = not day.hours and instance.usual_hours(day.line, day.day)
    for operation in (turn.operation for turn in day.turns) if instance.closed else ():
        product = operation.step.product
        closures = instance.line_closures(day.site, product)
        if is_shut or any(instance.closes(closure, day.day) for closure in closures):
            what = "" if is_shut else f" to {words.product(product)}"
            message = (
                f"{words.line(day.site, day.line.id)} is closed{what} {words.on_day(day.day)}."
            )
            findings.blame(
                operation.position, "closed", message, _reopening(findings, day, product)
            )


def _reopening(findings: PlanFindings, day: Day, product: str) -> str:
    instance = findings.instance
    closures = instance.line_closures(day.site, product)
    for later in range(day.day + 1, day.day + (0 if findings.is_swamped else 400)):
        is_barred = any(instance.closes(closure, later) for closure in closures)
        if not is_barred and instance.line_hours(day.site, day.line.id, later):
            return f"Run it at {findings.words.time(later)}, when the line works again."
    return "Make it on another day or line."


def _too_long(findings: PlanFindings, day: Day) -> None:
    words, last = findings.words, day.turns[-1].operation
    usual = findings.instance.usual_hours(day.line, day.day)
    is_closure = day.fits(hours=usual)
    message = (
        f"{words.line(day.site, day.line.id)} needs {hours(day.used, up=True)}"
        f" {words.on_day(day.day)} and has {hours(day.hours) if day.hours else 'none'}"
        f"{', as it is partly closed' if is_closure else ''}"
    )
    message += f": {hours(day.changing)} are changeovers." if day.changing else "."
    fix = (
        " ".join(_savings(findings, day))
        if day.hours
        else _reopening(findings, day, last.step.product)
    )
    findings.blame(last.position, "closed" if is_closure else "line-hours", message, fix)
    for turn in day.turns:
        allow_for_effects(findings, turn.operation)


def _savings(findings: PlanFindings, day: Day) -> Iterator[str]:
    words, excess = findings.words, day.used - day.hours
    saved, source, target = _best_move(day)
    if saved > 0:
        moved, after = (
            words.product(day.turns[at].operation.step.product)
            for at in (source, target - (target < source))
        )
        where = {0: "first", len(day.turns) - 1: "last"}.get(target, f"after {after}")
        yield f"Running {moved} {where} saves {hours(saved)}."
    if saved >= excess:
        return
    longest = max(day.turns, key=lambda turn: turn.hours).operation.step
    making, rest = day.line.makes[longest.product], excess - max(saved, ZERO)
    unit = making.batch or KILO
    fitting = ((longest.quantity - rest * making.rate) / unit).to_integral(ROUND_FLOOR) * unit
    then = "Then m" if saved > 0 else "M"
    if fitting >= making.min_run and fitting > 0:
        yield (
            f"{then}ake at most {words.amount(fitting, longest.product)},"
            f" and the other {tonnes(longest.quantity - fitting)} on another day."
        )
    else:
        yield f"{then}ove {hours(rest, up=True)} of runs to another day."


def _best_move(day: Day) -> tuple[Decimal, int, int]:
    """The most hours that moving one run saves, with its place before and after."""
    if len(day.turns) > _MOST_REORDERED:
        return ZERO, 0, 0

    def changing(turns: Sequence[LineTurn]) -> Decimal:
        products = [turn.operation.step.product for turn in turns]
        first = day.turns[0]
        set_up_for = first.operation.step.product if first.done_earlier else first.before
        opening = day.line.changeover(set_up_for, products[0])[0]
        return sum((day.line.changeover(*pair)[0] for pair in pairwise(products)), opening)

    def moved(source: int, target: int) -> list[LineTurn]:
        turns = list(day.turns)
        turns.insert(target, turns.pop(source))
        return turns

    now, places = changing(day.turns), range(len(day.turns))
    moves = ((now - changing(moved(s, t)), s, t) for s in places for t in places)
    return max(moves, key=lambda move: (move[0], move[2]))
