"""The validator: every rule of the model, all violations in one run."""

from dataclasses import replace
from decimal import Decimal

from dairyplan.model.instance import Instance, Route
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import ZERO, exact
from dairyplan.validate.collector import collector_paused
from dairyplan.validate.figures import totals
from dairyplan.validate.figures.deliveries import freshness, orders_met
from dairyplan.validate.figures.line_days import timetables
from dairyplan.validate.names import Names
from dairyplan.validate.rules.bookings import check_bookings
from dairyplan.validate.rules.customers import check_customers
from dairyplan.validate.rules.doubts import doubts
from dairyplan.validate.rules.findings import ANY_AMOUNT, FOREVER, Allowance, PlanFindings
from dairyplan.validate.rules.knock_on import allow_for_line
from dairyplan.validate.rules.line_hours import check_line_days
from dairyplan.validate.rules.max_wait import check_max_wait
from dairyplan.validate.rules.shelf_life import check_lots
from dairyplan.validate.rules.steps import check_steps
from dairyplan.validate.rules.stock import check_stock
from dairyplan.validate.rules.storage import check_storage
from dairyplan.validate.verdict import Verdict, Violation
from dairyplan.validate.wording import counted, listed


@exact
@collector_paused()
def check_plan(instance: Instance, plan: Plan) -> Verdict:
    """Judge a plan, and give its figures. Those of an invalid plan take each step as written.

    Args:
        instance: What the plan is for.
        plan: Any plan, such as one from `read_plan`.
    """
    findings = PlanFindings(instance, plan)
    flow = findings.flow
    # Each check may leave allowances for those after it.
    _check_reading(findings)
    check_steps(findings)
    check_bookings(findings)
    check_line_days(findings)
    check_lots(findings)
    check_stock(findings)
    check_customers(findings)
    check_storage(findings)
    check_max_wait(findings)
    leftover, transport = totals.leftover(flow), totals.transport(flow)
    return Verdict(
        steps=len(plan.steps),
        makespan=flow.makespan,
        end_time=flow.end_time,
        leftover=sum((q for row in leftover.values() for q in row.values()), ZERO),
        leftover_by_site=leftover,
        demand_met={site: dict(row) for site, row in flow.demand_met.items()},
        trips=len(flow.trips),
        tonne_km=transport.tonne_km,
        violations=_violations(findings, flow.makespan),
        warnings=_warnings(findings, flow.makespan, transport.unpriced),
        cost=totals.cost(flow, transport),
        km=transport.km,
        co2_kg=transport.co2_kg,
        expired=sum((expiry.tonnes for expiry in totals.expiries(flow)), ZERO),
        freshness=freshness(flow),
        made=totals.made(flow),
        line_days=timetables(flow),
        orders=orders_met(flow),
    )


def _check_reading(findings: PlanFindings) -> None:
    plan = findings.plan
    if not plan.unreadable:
        return
    names = Names(findings.instance)
    for bad in plan.unreadable:
        findings.violations.append(Violation(bad.kind, bad.message, bad.fix, bad.line))
        allow_for_line(findings, bad, names)
    if not plan.steps:
        for cell in findings.ledger:
            findings.maybe_more.add(cell.site, cell.product, Allowance(ANY_AMOUNT))
            findings.maybe_less.add(cell.site, cell.product, Allowance(ANY_AMOUNT))


def _violations(findings: PlanFindings, makespan: int) -> tuple[Violation, ...]:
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


def _warnings(
    findings: PlanFindings, makespan: int, unpriced: tuple[Route, ...]
) -> tuple[str, ...]:
    plan, horizon = findings.plan, findings.instance.horizon
    warnings = [*findings.instance.notes, *plan.notes]
    if not plan.steps:
        reason = "" if findings.violations else " None are needed: every demand is met without."
        warnings.append(f"The plan has no steps.{reason}")
    if horizon is not None and makespan > horizon:
        warnings.append(
            f"The plan takes {counted(makespan, 'day')}, more than the horizon of {horizon}."
        )
    if unpriced:
        site = findings.words.site
        routes = listed(
            [f"from {site(r.origin)} to {listed(list(map(site, r.stops)))}" for r in unpriced]
        )
        warnings.append(f"The cost leaves out the kilometres {routes}: give each route its km.")
    if not findings.violations:
        warnings += doubts(findings)
    if findings.held_back and plan.steps:
        warnings.append(
            "Not counted, as they may only follow from a reported mistake: "
            f"{listed(list(dict.fromkeys(findings.held_back)))}. Check again once it is mended."
        )
    return tuple(warnings)
