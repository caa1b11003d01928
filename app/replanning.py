"""Living with a plan: moving on to a later day, and telling two plans apart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from dairyplan.carry_over import CarryOver
from dairyplan.history import History
from dairyplan.model.actuals import as_carried_out
from dairyplan.model.changes import Diff, plan_diff
from dairyplan.model.errors import InputError, Problem, warn_of
from dairyplan.model.files import StrPath
from dairyplan.model.formats.plan_tables import read_rows
from dairyplan.model.formats.stock_count import Counted, read_count
from dairyplan.model.instance import Instance, Order
from dairyplan.model.limits import MAX_DAYS
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import GRAM, ZERO, exact
from dairyplan.report.wording import dated
from dairyplan.validate.check import check_plan
from dairyplan.validate.flow.operations import Cell
from dairyplan.validate.verdict import Violation
from dairyplan.validate.wording import Wording, tonnes

_TIMED = ("order", "storage", "max-wait")
_FOLLOWS_FROM_ACTUALS = ("order", "run-size")
_MOST_TOLD = 20


@dataclass(frozen=True)
class RolledForward:
    """Where a plant stands part-way through a plan.

    Attributes:
        instance: The problem from then on, with that time as its time 0.
        rest: The steps that have not started, in the new instance's time. They may need repair.
        missed: The orders that were due and not met, each with its old due time and the tonnes
            that it lacks. In the new instance they are due at time 0.
        warnings: Rules that were broken, and what else the user should know.
    """

    instance: Instance
    rest: Plan
    missed: tuple[Order, ...] = ()
    warnings: tuple[str, ...] = ()


def replan(
    instance: Instance,
    plan: Plan,
    at: int,
    *,
    actual: StrPath | None = None,
    count: StrPath | None = None,
) -> Instance:
    """A new instance whose time 0 is time `at` of the plan. `roll_forward` tells more.

    Args:
        instance: What the plan was made for.
        plan: Its steps that start before `at` have happened.
        at: A whole number of days from time 0.
        actual: A plan table whose column `actual` says what really happened.
        count: A table of the stock that was counted at `at`.
    """
    rolled = roll_forward(instance, plan, at, actual=actual, count=count)
    warn_of(rolled.warnings)
    return rolled.instance


@exact
def roll_forward(
    instance: Instance,
    plan: Plan,
    at: int,
    *,
    actual: StrPath | None = None,
    count: StrPath | None = None,
) -> RolledForward:
    """The instance and the plan from time `at` on, with the orders that were missed.

    With `actual` or `count`, the past may break rules. With neither, it must be valid.
    Fractional starts count from the start of their day, as they do in a makespan.

    Args:
        instance: What the plan was made for.
        plan: Its steps that start before `at` have happened.
        at: A whole number of days from time 0.
        actual: A plan table whose column `actual` says what really happened.
        count: A table of the stock that was counted at `at`.
    """
    at, notes = _whole_day(instance, at), list[str]()
    _refuse([Violation(bad.kind, bad.message, bad.fix, bad.line) for bad in plan.unreadable], plan)
    counted, count_notes = ([], ()) if count is None else read_count(count, instance)
    if actual is not None:
        if Path(actual).suffix.lower() in (".plan", ".txt", ".sol"):
            fix = "Write the plan as .xlsx or .csv, and fill in its column 'actual'."
            raise InputError(Problem("the actuals must be a table.", fix, str(actual)))
        rows, row_notes = read_rows(actual, instance).actuals()
        plan = as_carried_out(instance, plan, rows, at, str(actual))
        notes += (*row_notes, *plan.notes)
    history = History(instance, plan, at)
    broken = _violations(history)
    if actual is None and count is None:
        advice = "If that is what really happened, say so with --actual or --count."
        when = Wording(instance).time(at)
        _refuse(broken, plan, f" The plan must be valid up to {when}.", f" {advice}")
    _refuse([v for v in broken if _is_meaningless(history, v)], plan)
    _refuse_overdrawn(history, counted)
    told = [v for v in broken if v.kind not in _FOLLOWS_FROM_ACTUALS]
    notes += (*count_notes, *_broken_rules(told, plan), *_surprises(history, counted))
    orders = zip(instance.orders, history.open_tonnes, strict=True)
    missed = (replace(order, quantity=q) for order, q in orders if order.due < at and q)
    state = CarryOver(history, counted)
    later, rest = state.later(), state.rest()
    notes += _overfull(later, rest) if actual or count else ()
    return RolledForward(later, rest, tuple(missed), tuple(map(dated, notes)))


def diff(instance: Instance, old: Plan, new: Plan) -> Diff:
    """The runs and loads that are added, are dropped or have other tonnes.

    Args:
        instance: What both plans are for.
        old: The plan before. Neither plan need be valid.
        new: The plan after.
    """
    for plan in (old, new):
        _refuse([Violation(b.kind, b.message, b.fix, b.line) for b in plan.unreadable], plan)
    return plan_diff(instance, old, new)


def _whole_day(instance: Instance, at: int) -> int:
    number = isinstance(at, int | float | Decimal) and not isinstance(at, bool) and at == at
    in_range = number and 0 <= at <= MAX_DAYS and at == int(at)
    if not in_range or (instance.start_date and not instance.date_at(at)):
        fix = f"Give a whole number of days from 0 to {MAX_DAYS}; time 0 is the start of day 1."
        raise InputError(Problem(f"cannot replan at time {at}.", fix, place="at"))
    return int(at)


def _violations(history: History) -> list[Violation]:
    def has_happened(violation: Violation) -> bool:
        if violation.kind in _TIMED:
            return violation.time is None or violation.time < history.at
        return violation.kind != "demand"

    return list(filter(has_happened, check_plan(history.so_far, history.done).violations))


def _is_meaningless(history: History, violation: Violation) -> bool:
    """Whether its step's tonnes cannot be followed. A hired vehicle's can."""
    if violation.step is None or violation.kind not in ("bad-step", "unknown-name"):
        return False
    instance, step = history.instance, history.done.steps[violation.step]
    is_known = {step.site, step.destination or step.site} <= instance.sites.keys()
    is_usable = violation.step in history.past.operations and step.start >= 0
    return not (is_usable and is_known and step.product in instance.products)


def _refuse(violations: Sequence[Violation], plan: Plan, why: str = "", advice: str = "") -> None:
    problems = [
        Problem(dated(v.message + why), dated(v.fix + advice).strip(), plan.source, v.line, v.kind)
        for v in violations
    ]
    if problems:
        raise InputError(*problems)


def _refuse_overdrawn(history: History, counted: Sequence[Counted]) -> None:
    words, listed = Wording(history.instance), {(row.site, row.product) for row in counted}
    problems = []
    for (site, product, held), (owed, take) in history.overdrawn.items():
        if (site, product) in listed:
            continue
        step = history.done.steps[take.taker] if isinstance(take.taker, int) else None
        message = (
            f"the stock of {words.product(product)}{' before quarantine' * held} at"
            f" {words.site(site)} would be negative: {tonnes(-owed)} at {words.time(history.at)}."
            f" More was taken than was there, first at {words.time(take.time)}."
        )
        fix = (
            "Correct the actual tonnes, or count that stock and give it with --count FILE.csv,"
            " under the header site,product,quantity."
        )
        line = step.line if step else None
        problems.append(Problem(dated(message), fix, history.plan.source, line, "stock"))
    if problems:
        raise InputError(*problems)


def _broken_rules(violations: Sequence[Violation], plan: Plan) -> Iterator[str]:
    for v in violations[:_MOST_TOLD]:
        message = f"{v.message} It is taken as having happened."
        yield str(Problem(message, "", plan.source, v.line, v.kind))
    if violations[_MOST_TOLD:]:
        yield f"{len(violations) - _MOST_TOLD} more broken rules are not listed."


def _overfull(later: Instance, rest: Plan) -> Iterator[str]:
    """No later step can mend a store that is too full from the start."""
    for violation in check_plan(later, rest).violations:
        if violation.kind == "storage" and violation.time == 0:
            yield f"{violation.message} Unless that much can leave at once, raise the limit."


def _surprises(history: History, counted: Sequence[Counted]) -> Iterator[str]:
    """What customers got unasked, and where the count is not what was computed."""
    words, at = Wording(history.instance), history.at
    for (site, product, _), extra in history.unordered.items():
        yield f"{words.site(site)} got {words.amount(extra, product)} beyond all its orders."
    found: dict[Cell, Decimal] = defaultdict(Decimal)
    for site, product, quantity, use_by in counted:
        found[Cell(site, product)] += quantity
        if use_by is not None and use_by < at and quantity:
            what = f"{words.amount(quantity, product)} at {words.site(site)}"
            yield f"{what} are past their use-by, {words.time(use_by)}, and are left out."
    for cell, quantity in found.items():
        here = history.on_site.get(cell, ())
        computed = sum((part for _, part in here), -history.overdrawn.get(cell, (ZERO,))[0])
        if abs(computed - quantity) > GRAM:
            due = sum((q for lot, q in here if lot.kind == "arrival" and lot.time == at), ZERO)
            yield (
                f"The count has {words.amount(quantity, cell.product)} at {words.site(cell.site)},"
                f" in place of the computed {tonnes(computed)}."
                + f" That included {tonnes(due)} which arrive on that day."
                * bool(due)
            )
