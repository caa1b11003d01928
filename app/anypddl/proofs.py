"""When Kairos's "unsolvable" is a proof.

Kairos 1.0 computes in binary floating point, lets no action overlap itself, and takes an `over all`
with `or` or `exists` to need one of its cases throughout. Its claim is repeated only for a problem
on which none of these can matter, or if an exact check of our own bears it out.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction

from dairyplan.planners.engines.rewriting.grounding import possible_facts, reachable
from dairyplan.planners.engines.rewriting.logic import conjuncts, expand_quantifiers
from dairyplan.planners.engines.rewriting.terms import TooLarge, terms
from dairyplan.validate.pddl.syntax import parts
from dairyplan.validate.pddl.task import COMPARISONS, NUMBER, UPDATES, Action, Atom, Formula, Task

_MOST_ACTIONS = 2000
_LARGEST_FACTOR = 2**26
"""The product of two such numbers is exact in a float."""


def doubt(task: Task, claim: str) -> str:
    """Why `claim`, Kairos's account of why there is no plan, proves nothing. Empty if it does."""
    if not task.is_whole:
        return "its proofs are not known to hold for the features that these files use"
    if _has_unreachable_goal(task):
        return ""
    is_about_time = "timed initial literals" in claim
    if not _is_exact(task, is_about_time):
        return "it rounds numbers such as these"
    invariants = [f for action in task.actions for time, f in action.conditions if time == "all"]
    negated = [formula[1] for formula in terms(invariants, ["not"])]
    if terms(invariants, ["or", "exists", "imply"]) or terms(negated, ["and", "forall"]):
        return "it misses plans in which an over all condition holds first one way, then another"
    is_relaxed = is_about_time or "can never be reached" in claim
    never_starts = " 1 states" in claim.replace("(", " ")
    if not is_relaxed and not never_starts and _may_overlap_itself(task):
        return "it tries no plan in which an action overlaps itself"
    return ""


def _has_unreachable_goal(task: Task) -> bool:
    """Whether a fact of the goal stays false even with no deletes, numbers or times."""
    with suppress(TooLarge):
        task = expand_quantifiers(task)
        goals = [goal for goal in conjuncts(task.goal) if goal[0] in task.predicates]
        return not possible_facts(task, 10 * _MOST_ACTIONS).keys() >= set(goals)
    return False


def _is_exact(task: Task, with_times: bool) -> bool:
    """Whether floats hold every number that a condition can come to depend on."""
    effects = [effect for action in task.actions for effect in action.effects]
    conditions = (task.goal, *(a.conditions for a in task.actions), *(e.guard for e in effects))
    durations = [action.duration for action in task.actions if action.duration]
    forms = terms(conditions, COMPARISONS)
    # Rounding can also make a duration's bounds cross.
    bounded = (a.duration for a in task.actions if a.duration and (with_times or not a.length))
    forms += (bound[2:] for bound in terms(bounded, COMPARISONS))
    changes = [e.change for e in effects] + [change for _, change in task.timed]
    updates = terms(changes, (*UPDATES, "="))
    read: set[str] = set()
    while (names := {term[0] for term in terms(forms, task.functions)}) != read:
        read = names
        forms += (update for update in updates if update[1][0] in read)
    words = {word for form in forms for part in parts(form) for word in part}
    numbers = [Fraction(w) for w in words if isinstance(w, str) and NUMBER.fullmatch(w)]
    numbers += (value for fluent, value in task.values.items() if fluent[0] in read)
    numbers += (time for time, _ in task.timed if with_times and durations)
    largest = _LARGEST_FACTOR if words & {"*", "scale-up"} else _LARGEST_FACTOR**2 // 1024
    return words.isdisjoint(["/", "scale-down", "#t", "?duration"]) and all(
        1024 % number.denominator == 0 and abs(number) <= largest for number in numbers
    )


def _may_overlap_itself(task: Task) -> bool:
    """False if each durative action holds, while it lasts, a token that exists only once."""
    if not any(action.duration for action in task.actions):
        return False
    try:
        actions = reachable(expand_quantifiers(task), _MOST_ACTIONS)
    except TooLarge:
        return True
    return not all(
        any(_is_token(task, actions, action, fact) for fact in _taken(action))
        for action in actions
        if action.duration
    )


def _is_token(task: Task, actions: Sequence[Action], holder: Action, fact: Atom) -> bool:
    """Grow a mutex group from `fact`: an action may add one of its facts only by taking one."""
    group, size = {fact}, 0
    while size < len(group):
        size = len(group)
        for action in actions:
            if not (added := [e for e in action.effects if e.change in group]):
                continue
            taken = _taken(action)
            if len(added) > 1 or not taken or (action is holder and added[0].time == "start"):
                return False
            if group.isdisjoint(taken):
                group.add(_most_alike(added[0].change, taken))
    return len(group & task.true) <= 1 and group.isdisjoint(change for _, change in task.timed)


def _taken(action: Action) -> list[Atom]:
    """The facts that it needs and deletes as it starts."""
    deleted = {e.change for e in action.effects if e.time == "start" and not e.guard}
    return [f for time, f in action.conditions if time == "start" and ("not", f) in deleted]


def _most_alike(fact: Formula, others: Iterable[Atom]) -> Atom:
    return max(others, key=lambda other: (other[1:2] == fact[1:2], len({*other} & {*fact})))
