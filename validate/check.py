"""The validator: every rule of the model, all violations in one run."""

from dataclasses import replace
from decimal import Decimal

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import ZERO, exact
from dairyplan.validate import figures
from dairyplan.validate.bookings import check_bookings
from dairyplan.validate.collector import collector_paused
from dairyplan.validate.doubts import doubt_line
from dairyplan.validate.findings import ANY_AMOUNT, FOREVER, Doubt, Findings
from dairyplan.validate.freshness import check_freshness
from dairyplan.validate.names import Names
from dairyplan.validate.step_rules import check_steps
from dairyplan.validate.stock_rules import check_stock
from dairyplan.validate.storage import check_storage
from dairyplan.validate.verdict import Verdict, Violation
from dairyplan.validate.wording import counted, listed


@exact
@collector_paused()
def check_plan(instance: Instance, plan: Plan) -> Verdict:
    """Judge a plan, and give its figures. Those of an invalid plan take each step as written."""
    findings = Findings(instance, plan)
    operations = findings.operations.values()
    met = figures.demand_met(instance, findings.ledger)
    makespan = figures.makespan(operations, met)
    # Each check may put stock in doubt for those after it.
    _check_reading(findings)
    check_steps(findings)
    check_bookings(findings)
    check_stock(findings)
    check_storage(findings)
    check_freshness(findings, makespan)
    leftover = figures.leftover(instance, findings.ledger)
    trips = [operation for operation in operations if operation.step.is_trip]
    return Verdict(
        steps=len(plan.steps),
        makespan=makespan,
        end_time=max((operation.end for operation in operations), default=ZERO),
        leftover=sum((q for row in leftover.values() for q in row.values()), ZERO),
        leftover_by_site=leftover,
        demand_met=met,
        trips=len(trips),
        tonne_km=figures.tonne_km(instance, trips),
        violations=_violations(findings, makespan),
        warnings=_warnings(findings, makespan),
    )


def _check_reading(findings: Findings) -> None:
    plan = findings.plan
    if not plan.unreadable:
        return
    names = Names(findings.instance)
    for bad in plan.unreadable:
        findings.violations.append(Violation(bad.kind, bad.message, bad.fix, bad.line))
        doubt_line(findings, bad, names)
    if not plan.steps:
        for cell in findings.ledger:
            findings.maybe_more.add(cell.site, cell.product, Doubt(ANY_AMOUNT))
            findings.maybe_less.add(cell.site, cell.product, Doubt(ANY_AMOUNT))


def _violations(findings: Findings, makespan: int) -> tuple[Violation, ...]:
    """In the order of the file; then those that no line is to blame for, by time."""

    def order(violation: Violation) -> tuple[Decimal | int, ...]:
        if violation.line is not None or violation.step is not None:
            return 0, violation.line or 0, violation.step or 0
        return 1, FOREVER if violation.time is None else violation.time

    ordered = [
        replace(violation, time=Decimal(makespan)) if violation.kind == "demand" else violation
        for violation in sorted(findings.violations, key=order)
    ]
    if ordered and not findings.plan.steps and not findings.plan.unreadable:
        ordered[0] = replace(ordered[0], message=f"the plan has no steps: {ordered[0].message}")
    return tuple(ordered)


def _warnings(findings: Findings, makespan: int) -> tuple[str, ...]:
    plan, horizon = findings.plan, findings.instance.horizon
    warnings = list(plan.notes)
    if not plan.steps:
        reason = "" if findings.violations else " None are needed: every demand is met without."
        warnings.append(f"The plan has no steps.{reason}")
    if horizon is not None and makespan > horizon:
        warnings.append(
            f"The plan takes {counted(makespan, 'day')}, more than the horizon of {horizon}."
        )
    if findings.held_back and plan.steps:
        warnings.append(
            "Not counted, as they may only follow from a reported mistake: "
            f"{listed(list(dict.fromkeys(findings.held_back)))}. Check again once it is mended."
        )
    return tuple(warnings)
