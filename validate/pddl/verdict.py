"""The verdict on a plan for any PDDL, and what VAL and Kairos's validator say, in plain words."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from dairyplan.model.errors import nearest
from dairyplan.model.quantity import ZERO, json_number, plain
from dairyplan.validate.pddl.files import Pddl
from dairyplan.validate.pddl.plans import DURATION_TOLERANCE, EPSILON, call_text, end_of, least_gap
from dairyplan.validate.pddl.syntax import Form, parse, spell
from dairyplan.validate.reading.timeline import TimedAction
from dairyplan.validate.verdict import Violation
from dairyplan.validate.wording import counted

KAIROS = "Kairos's validator"
NAMING = ("unknown-action", "unknown-object", "wrong-arguments", "negative-time")
"""The kinds of violation that VAL crashes on or overlooks."""
DISPUTED = "disputed"
"""The kind of violation that one judge finds and the other does not, for no known cause."""

_KINDS = {
    "precondition_failed": "condition",
    "invariant_failed": "invariant",
    "goal_not_reached": "goal",
    "duration_mismatch": "duration",
    "duration_on_instant": "duration",
    "too_close": "separation",
    "wrong_arity": "wrong-arguments",
    "type_mismatch": "wrong-arguments",
    "undefined_fluent": "undefined-number",
    "constraint_violated": "constraint",
    "global_constraint": "constraint",
}
_FIXES = {
    "condition": "Move the step to a time when that holds, or add a step that makes it hold.",
    "invariant": "Move the step, or the one that undoes what it needs, until they do not overlap.",
    "goal": "Add the steps that reach it.",
    "interference": f"Start one of them {EPSILON} later.",
    "separation": "Start one of them later, or give a smaller --epsilon.",
    "evaluation": "Change the plan or the :init, so that the expression has a value there.",
    "undefined-number": "Use objects for which it has a value, or give it one in the :init.",
    "constraint": "Change the plan so that it keeps the :constraints.",
}
_ROUNDING = "0.000000000001"
_STRICT = re.compile(r"\(\s*[<>][\s(]")
_STEP = re.compile(r"step (\d+) (\([^()]*\)) at ([\d.]+)")
_VAL_TIME = re.compile(r"Checking next happening \(time (\S+)\)")
_VAL_UPDATE = re.compile(r"Updating (\(.*?\)) \((\S+)\) by (\S+) (\w+ ?\w*)")


class Change(NamedTuple):
    """A fluent's value from a time on. With `gradual`, it got there since the happening before."""

    time: float
    value: float
    gradual_since: float | None = None


@dataclass(frozen=True)
class PddlVerdict:
    """Whether a plan is valid, and who says so. A validator stops at the first fault."""

    validator: str
    actions: tuple[TimedAction, ...]
    violations: tuple[Violation, ...] = ()
    warnings: tuple[str, ...] = ()
    metric: float | None = None
    """The value of the problem's `:metric`."""
    fluents: Mapping[str, Sequence[Change]] | None = field(default=None, repr=False)
    """Each number that the plan changes, over time. Only VAL tells."""
    spaced: bool = False
    """Whether the steps are a planner's own, moved just apart to make them valid."""

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def disputed(self) -> bool:
        """Whether the judges disagree. The plan then does not count as valid."""
        return any(violation.kind == DISPUTED for violation in self.violations)

    @property
    def heading(self) -> str:
        """The verdict in a few words."""
        if self.disputed:
            return "The judges disagree"
        return "Valid plan" if self.valid else "Invalid plan"

    @property
    def makespan(self) -> Decimal:
        return end_of(self.actions)

    @property
    def summary(self) -> str:
        """The steps, the makespan and the metric, in a line."""
        figures = f"{counted(len(self.actions), 'step')}, makespan {plain(self.makespan)}"
        return figures if self.metric is None else f"{figures}, metric {self.metric:.10g}"

    def to_json(self) -> dict[str, Any]:
        keys = ("kind", "line", "time", "message", "fix")
        return {
            "valid": self.valid,
            "disputed": self.disputed,
            "steps": len(self.actions),
            "makespan": json_number(self.makespan),
            "end_time": json_number(self.makespan),
            "metric": self.metric,
            "validator": self.validator,
            "violations": [{key: v.to_json()[key] for key in keys} for v in self.violations],
            "warnings": list(self.warnings),
        }


def ask_kairos(
    pddl: Pddl, actions: tuple[TimedAction, ...], epsilon: Decimal | None = None
) -> PddlVerdict:
    """Kairos's verdict. With an `epsilon`, steps that depend on each other must be so far apart."""
    import kairos

    for index, action in enumerate(actions):
        if min(action.start, action.duration or 0) < 0:
            message = f"{call_text(action)} has a negative start or duration."
            found = Violation(
                "negative-time", message, "Use 0 or more.", action.line, action.start, index
            )
            return PddlVerdict(KAIROS, actions, (found,))
    plan = kairos.Plan()
    plan.steps = [
        kairos.PlanStep(a.name, a.arguments, float(a.start), float(a.duration or 0))
        for a in actions
    ]
    plan.temporal = True
    options = kairos.ValidateOptions()
    options.tolerance = min(options.tolerance, float(least_gap(actions, pddl.task)) / 10)
    options.duration_tolerance = float(DURATION_TOLERANCE)
    if epsilon is not None:
        options.epsilon, options.strict_epsilon = float(epsilon), True
        options.tolerance = min(options.tolerance, options.epsilon / 10)
    report = kairos.validate_plan(pddl.domain, pddl.problem, plan, options)
    if report.valid and _STRICT.search(pddl.domain + pddl.problem):
        texts = (spell(_stricter(parse(text))) for text in (pddl.domain, pddl.problem))
        report = kairos.validate_plan(*texts, plan, options)
    if report.valid:
        has_metric = pddl.task.metric and report.metric is not None
        metric = float(f"{report.metric:.12g}") if has_metric else None
        return PddlVerdict(KAIROS, actions, metric=metric)
    errors = [d for d in report.diagnostics if d.severity.name == "ERROR"] or report.diagnostics
    return PddlVerdict(KAIROS, actions, tuple(_violation(d, pddl, actions) for d in errors))


def _stricter(form: Form) -> Form:
    """Kairos allows for rounding in `<=`, but not in `<`: it has 3.3 < 1.1 + 2.2."""
    match form:
        case ("<", left, right):
            return ("<", ("+", left, _ROUNDING), right)
        case (">", left, right):
            return (">", left, ("+", right, _ROUNDING))
    return form if isinstance(form, str) else tuple(map(_stricter, form))


def _violation(said: Any, pddl: Pddl, actions: Sequence[TimedAction]) -> Violation:
    code = said.code.partition(".")[2]
    kind = _KINDS.get(code, code.replace("_", "-"))
    kind = "undefined-number" if said.message.endswith("is undefined") else kind
    steps = [int(found[1]) - 1 for found in _STEP.finditer(said.message)]
    if not steps:
        message = said.message.replace(
            "the goal does not hold at the end of the plan", "the plan ends without its goal"
        )
        when = re.search(r"\bat (?:time )?(\d+\.\d+)", message)
        time = Decimal(when[1]) if when else end_of(actions)
        return Violation(
            kind, f"{message[0].upper()}{message[1:]}.", _FIXES.get(kind, ""), time=time
        )
    index = steps[-1] if kind in ("interference", "separation") else steps[0]
    step, fix = actions[index], _FIXES.get(kind, "")
    call, time, end = call_text(step), step.start, step.start + (step.duration or ZERO)
    schemas = {action.call[0]: action for action in pddl.task.actions}
    names = (
        dict(zip(schemas[step.name].parameters, step.arguments, strict=False))
        if step.name in schemas
        else {}
    )
    detail = re.sub(r" with(?: \?[\w-]+ = [^\s:]+)+", "", said.message.partition(": ")[2])
    detail = re.sub(r"\?[\w-]+", lambda variable: names.get(variable[0], variable[0]), detail)
    reason = _comparison(detail.partition(": ")[2] or detail)
    if kind == "condition":
        moment = "end" if detail.startswith("at end") else "start"
        time = end if moment == "end" else time
        message = f"{call} cannot {moment} at {plain(time)}: {reason}"
    elif kind == "invariant":
        when = re.search(r"\bat (\d+\.\d+)", detail)
        time = Decimal(when[1]) if when else time
        span = f"from {plain(step.start)} to {plain(end)}"
        message = f"{call} needs a condition all the time {span}, but at {plain(time)} {reason}"
    elif kind in ("interference", "separation"):
        other = actions[steps[0]]
        time = end if re.search(rf"end of step {index + 1} ", said.message) else time
        where = "" if other.line is None else f" (line {other.line})"
        how = "interfere" if kind == "interference" else "are less than epsilon apart"
        message = f"{call} and {call_text(other)}{where} {how} at {plain(time)}: "
        message += "one changes what the other needs or changes"
    elif code == "duration_mismatch":
        given = "has no duration" if step.duration is None else f"lasts {plain(step.duration)}"
        bound = re.search(r"\S+ (\S+) (\S+) is false$", detail)
        need = (
            {"=": "", "<=": "at most ", ">=": "at least "}.get(bound[1], "") + bound[2]
            if bound
            else ""
        )
        message = f"{call} {given}, but it must last {need}" if need else f"{call}: {detail}"
        fix = f"Write [{bound[2]}] after it." if bound else "Change its duration."
    else:
        message = f"{call}: {detail}"
        if kind == "wrong-arguments":
            schema = schemas[step.name]
            wanted = (
                f"{name} - {'/'.join(sorted(types))}" for name, types in schema.parameters.items()
            )
            fix = f"The action is {spell((step.name, *wanted))}."
        elif kind in NAMING:
            known = schemas if kind == "unknown-action" else pddl.task.objects
            close = nearest(detail.split("'")[-2], known)
            fix = f"Did you mean '{close}'?" if close else "Use a name that the files declare."
    return Violation(kind, f"{message}.", fix, step.line, time, index)


def _comparison(reason: str) -> str:
    return re.sub(r": (\S+ [<>=]+ \S+) is false$", r" is false, as the values give \1", reason)


def from_val(
    said: str, name: str, pddl: Pddl, actions: tuple[TimedAction, ...]
) -> PddlVerdict | None:
    """The verdict in the output of `Validate -v`, or None if VAL could not judge."""
    if re.search(r"^Errors: [1-9]|Bad plan description", said, re.MULTILINE):
        return None
    fluents = _fluents(said)
    if re.search(r"^Plan valid$", said, re.MULTILINE):
        value = re.search(r"^Final value: (\S+)", said, re.MULTILINE)
        metric = float(value[1]) if value and pddl.task.metric else None
        return PddlVerdict(name, actions, metric=metric, fluents=fluents)
    if not re.search(r"^Plan (invalid|failed to execute)", said, re.MULTILINE):
        return None
    time = Decimal([0, *_VAL_TIME.findall(said)][-1])
    advice = said.partition("Plan Repair Advice:")[2].partition("Failed plans:")[0]
    mutex = re.search(r"^Mutex violation: (.*)", said, re.MULTILINE)
    words = " ".join((mutex[1] if mutex else advice or said[-400:]).split())[:600]
    kind = "interference" if mutex else "goal" if "Goal not satisfied" in said else "condition"
    kind = "invariant" if kind == "condition" and "nvariant for" in advice else kind
    blamed = [
        (min(abs(a.start - time), abs(a.start + (a.duration or ZERO) - time)), -a.start, index)
        for index, a in enumerate(actions)
        if call_text(a) in words
    ]
    index = min(blamed)[2] if blamed else None
    message = f"Steps interfere at {plain(time)}: {words}." if mutex else f"VAL says: {words}"
    line = None if index is None else actions[index].line
    found = Violation(kind, message, _FIXES[kind], line, time, index)
    return PddlVerdict(name, actions, (found,), fluents=fluents)


def _fluents(said: str) -> dict[str, list[Change]]:
    curves: dict[str, list[Change]] = {}
    # At a time with continuous change, VAL brings that up to date in a happening of its own.
    gradual = set(re.findall(r"^(\S+):\s+Update of continuously changing", said, re.MULTILINE))
    time = before = 0.0
    is_gradual = False
    for line in said.splitlines():
        if happening := _VAL_TIME.match(line):
            time, before = float(happening[1]), time
            is_gradual = happening[1] in gradual and time > before
        elif update := _VAL_UPDATE.match(line):
            old, by = float(update[2]), float(update[3])
            values = {"increase": old + by, "decrease": old - by, "scale up": old * by}
            values["scale down"] = old / by if by else old
            curve = curves.setdefault(update[1], [Change(0.0, old)])
            curve.append(
                Change(time, values.get(update[4].strip(), by), before if is_gradual else None)
            )
    return curves
