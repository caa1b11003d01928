"""Applying rewrites, writing the result as PDDL that every planner reads, and the way back."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import groupby

from dairyplan.planners.engines.features import Rewrite
from dairyplan.planners.engines.rewriting import grounding, logic, numbers, sequence, types
from dairyplan.planners.engines.rewriting.terms import formulas, fresh, mapped, numeral, terms
from dairyplan.validate.pddl.files import Pddl
from dairyplan.validate.pddl.plans import fixed_length
from dairyplan.validate.pddl.syntax import parts, spell
from dairyplan.validate.pddl.task import Action, Effect, Formula, Task, Timed, Variables, substitute
from dairyplan.validate.reading.timeline import TimedAction

# In the order in which they are applied: each may bring in what a later one takes out.
_STEPS = {
    Rewrite.METRIC: numbers.simplify_metric,
    Rewrite.INEQUALITY: numbers.fix_durations,
    Rewrite.OWN_DURATION: numbers.spell_out_durations,
    Rewrite.QUANTIFIERS: logic.expand_quantifiers,
    Rewrite.SHIFTS: logic.merge_timed_invariants,
    Rewrite.WHEN: logic.split_conditional_effects,
    Rewrite.DISJUNCTION: logic.split_disjunctions,
    Rewrite.NEGATION: logic.complement_negations,
    Rewrite.UNSET: numbers.guard_unset_numbers,
    Rewrite.ROUNDING: numbers.loosen_comparisons,
    Rewrite.FRACTIONS: numbers.scale_time,
    Rewrite.EITHER: types.remove_either,
    Rewrite.HIERARCHY: types.flatten_types,
    Rewrite.SEQUENCE: sequence.in_sequence,
    Rewrite.GROUNDING: grounding.ground,
    Rewrite.INVARIANTS: numbers.lock_invariants,
    Rewrite.OVERLAP: numbers.copy_actions,
}
_TIMES = {"start": ("at", "start"), "end": ("at", "end"), "all": ("over", "all")}
_REQUIREMENTS = {
    "not": ":negative-preconditions",
    "or": ":disjunctive-preconditions",
    "imply": ":disjunctive-preconditions",
    "exists": ":existential-preconditions",
    "forall": ":universal-preconditions",
    "when": ":conditional-effects",
}
_GAP = Decimal("0.001")
_PLAIN_NAME = re.compile(r"\??[a-z][a-z0-9_-]*")


@dataclass(frozen=True)
class Rewritten:
    """What a planner is given. With no `names`, that is the user's own text."""

    domain: str
    problem: str
    names: tuple[str, ...] = ()
    actions: Mapping[str, Action] = field(default_factory=dict)
    objects: Mapping[str, str] = field(default_factory=dict)
    time_scale: int = 1

    def restore(self, plan: Iterable[TimedAction], task: Task) -> Iterator[TimedAction]:
        """The plan in the user's actions and time, without the helpers' steps."""
        for step in self._in_a_row(plan) if Rewrite.SEQUENCE in self.names else plan:
            if (action := self.actions.get(step.name)) is None:
                yield step
            elif action.call:
                values = dict(zip(action.parameters, map(str.lower, step.arguments), strict=False))
                name, *arguments = substitute(substitute(action.call, values), self.objects)
                start, duration = (t and t / self.time_scale for t in (step.start, step.duration))
                step = TimedAction(start or Decimal(0), name, tuple(arguments), duration, step.line)
                exact = fixed_length(step, task) if self.time_scale > 1 else None
                yield step._replace(duration=exact or duration)

    def _in_a_row(self, plan: Iterable[TimedAction]) -> Iterator[TimedAction]:
        start = Decimal(0)
        for step in plan:
            duration = Decimal(numeral(self.actions[step.name].lasts))
            yield step._replace(start=start, duration=duration)
            start += duration + _GAP * self.time_scale


def rewrite(pddl: Pddl, wanted: Iterable[Rewrite]) -> Rewritten:
    """Apply those of `wanted` that change anything. Raises `TooLarge`."""
    task, names, wanted = pddl.task, [], set(wanted)
    for name, step in _STEPS.items():
        if name in wanted and task.is_whole and (changed := step(task)) != task:
            task = changed
            names.append(name.value)
    if _has_guards(pddl.task) > _has_guards(task) and Rewrite.WHEN not in names:
        names.append(Rewrite.WHEN.value)  # Unchanging facts have settled them.
    if not task.is_whole or not (names or Rewrite.SPELLING in wanted):
        return Rewritten(pddl.domain, pddl.problem)
    return _Writer(task).written(tuple(names) or (Rewrite.SPELLING.value,))


def _has_guards(task: Task) -> bool:
    return any(effect.guard for action in task.actions for effect in action.effects)


class _Writer:
    """Names are made distinct, as some readers keep one table for all, and what is unused goes."""

    def __init__(self, task: Task) -> None:
        if not all(action.conditions for action in task.actions):
            # LPG reads no empty condition.
            true = (fresh("is-true", task.predicates, task.functions),)
            task = replace(
                task,
                predicates={**task.predicates, true[0]: {}},
                facts=(*task.facts, true),
                actions=tuple(
                    replace(a, conditions=a.conditions or (("start", true),)) for a in task.actions
                ),
            )
        self.task = task
        forms = [task.goal, task.metric or (), *(change for _, change in task.timed)]
        own = [formula for action in task.actions for formula in formulas(action)]
        self.used = {t[0] for t in terms([*forms, *own], {*task.predicates, *task.functions})}
        self.constants = {word for form in own for part in parts(form) for word in part[1:]}
        self.taken = {"object", "number", "start", "end", "all"}
        kinds = {kind for each in (task.types, task.objects) for t in each.values() for kind in t}
        self.heads = self._names(name for name in (*task.predicates, *task.functions))
        self.objects = self._names(task.objects)
        self.kinds = self._names(sorted({*task.types, *kinds} - {"object"}))

    def _names(self, names: Iterable[str]) -> dict[str, str]:
        return {name: self._name(name) for name in names}

    def _name(self, name: str) -> str:
        if not _PLAIN_NAME.fullmatch(name):
            name = f"n-{re.sub('[^a-z0-9_-]', '-', name)}"
        self.taken.add(new := fresh(name, self.taken))
        return new

    def written(self, names: tuple[str, ...]) -> Rewritten:
        task, actions = self.task, {}
        for number, action in enumerate(task.actions):
            name = action.call[0] if action.call else "helper"
            actions[self._name(f"{name}-{number}-case" if name in self.taken else name)] = action
        bodies = [self._action(name, mapped(a, self._formula)) for name, a in actions.items()]
        goal = self._formula(task.goal)
        objects = {True: dict[str, frozenset[str]](), False: {}}
        for name, kinds in task.objects.items():
            objects[name in self.constants][self.objects[name]] = kinds
        parents = {new: task.types.get(n, frozenset(["object"])) for n, new in self.kinds.items()}
        predicates, functions = (
            [(self.heads[name], *self._list(each[name])) for name in each if name in self.used]
            for each in (task.predicates, task.functions)
        )
        init = [self._formula(fact) for fact in task.facts if fact[0] in self.used]
        init += (
            self._formula(("=", f, numeral(n))) for f, n in task.values.items() if f[0] in self.used
        )
        init += (("at", numeral(time), self._formula(change)) for time, change in task.timed)
        sections = [
            (":requirements", *self._requirements([goal, *bodies], bool(functions))),
            (":types", *self._list(parents, several=True)),
            (":constants", *self._list(objects[True], several=True)),
            (":predicates", *predicates),
            (":functions", *functions),
        ]
        domain: list[Formula] = [("domain", "rewritten"), *(s for s in sections if s[1:]), *bodies]
        problem: list[Formula] = [("problem", "rewritten"), (":domain", "rewritten")]
        problem += [(":objects", *self._list(objects[False], several=True))] * bool(objects[False])
        problem += [(":init", *init), (":goal", goal)]
        problem += [(":metric", *map(self._formula, task.metric))] if task.metric else []
        texts = ("(define " + "\n".join(map(spell, each)) + ")\n" for each in (domain, problem))
        originals = {new: old for old, new in self.objects.items()}
        return Rewritten(next(texts), next(texts), names, actions, originals, task.time_scale)

    def _requirements(self, forms: list[Formula], has_numbers: bool) -> list[str]:
        durations = [action.duration for action in self.task.actions if action.duration]
        used = {
            ":fluents": has_numbers,
            ":durative-actions": durations,
            ":duration-inequalities": terms(durations, ["<=", ">="]),
            ":continuous-effects": any(not e.time for a in self.task.actions for e in a.effects),
            ":timed-initial-literals": self.task.timed,
        }
        logical = sorted({_REQUIREMENTS[term[0]] for term in terms(forms, _REQUIREMENTS)})
        return [":strips", ":typing", ":equality", *(name for name in used if used[name]), *logical]

    def _list(self, variables: Variables, several: bool = False) -> Formula:
        """With `several`, a name with two types has both; otherwise it has either."""
        words: list[Formula] = []
        for own, names in groupby(variables, key=variables.__getitem__):
            kinds = [self.kinds.get(kind, kind) for kind in sorted(own)]
            listed = list(names)
            for kind in kinds if several or len(kinds) == 1 else [("either", *kinds)]:
                words += [*listed, "-", kind]
        return tuple(words)

    def _formula(self, formula: Formula) -> Formula:
        if isinstance(formula, str) or not formula:
            return self.objects.get(formula, formula)
        head, *rest = formula
        if head in ("forall", "exists"):
            return (head, substitute(rest[0], self.kinds), self._formula(rest[1]))
        if head in ("+", "*") and len(rest) > 2:
            return self._formula((head, rest[0], (head, *rest[1:])))
        if head == "at" and isinstance(rest[-1] if rest else "", tuple):
            return (*formula[:-1], self._formula(rest[-1]))
        return (self.heads.get(head, head), *map(self._formula, rest))

    def _action(self, name: str, action: Action) -> Formula:
        def at(time: str, formula: Formula) -> Formula:
            return (*_TIMES[time], formula) if action.duration and time else formula

        def conjunction(conditions: Timed) -> Formula:
            return ("and", *(at(time, formula) for time, formula in conditions))

        def effect(e: Effect) -> Formula:
            form = (
                ("when", conjunction(e.guard), at(e.time, e.change))
                if e.guard
                else at(e.time, e.change)
            )
            return ("forall", self._list(e.variables), form) if e.variables else form

        words = (":parameters", self._list(action.parameters))
        effects = (":effect", ("and", *map(effect, action.effects)))
        if action.duration is None:
            return (
                ":action",
                name,
                *words,
                ":precondition",
                conjunction(action.conditions),
                *effects,
            )
        timing = (":duration", action.duration, ":condition", conjunction(action.conditions))
        return (":durative-action", name, *words, *timing, *effects)
