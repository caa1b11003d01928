"""Type hierarchies and `either`."""

from dataclasses import replace

from networkx.utils import UnionFind

from dairyplan.planners.engines.rewriting.logic import expand_quantifiers
from dairyplan.planners.engines.rewriting.terms import formulas, fresh, terms
from dairyplan.validate.pddl.syntax import parts
from dairyplan.validate.pddl.task import Task, Variables


def remove_either(task: Task) -> Task:
    """Also where an object or a type is declared with several types."""
    lists = [task.types, task.objects, *_signatures(task)]
    inner = terms([task.goal, *(f for a in task.actions for f in formulas(a))], ["either"])
    has_several = any(len(types) > 1 for each in lists for types in each.values())
    return _flat(task) if inner or has_several else task


def flatten_types(task: Task) -> Task:
    uses_root = any("object" in types for each in _signatures(task) for types in each.values())
    has_parents = any(parents != {"object"} for parents in task.types.values())
    return _flat(task) if has_parents or (task.types and uses_root) else task


def _signatures(task: Task) -> list[Variables]:
    variables = [effect.variables for action in task.actions for effect in action.effects]
    parameters = [action.parameters for action in task.actions]
    return [*task.predicates.values(), *task.functions.values(), *parameters, *variables]


def _flat(task: Task) -> Task:
    """Objects that may stand in one place share a type; `(is-TYPE ?x)` then tells them apart."""
    task = expand_quantifiers(task)
    actions = [a for a in task.actions if all(map(task.members, a.parameters.values()))]
    signatures = {**task.predicates, **task.functions}
    groups: UnionFind[object] = UnionFind()
    ground = [*task.facts, *task.values, task.goal, task.metric or (), *(c for _, c in task.timed)]
    for variables, forms in [({}, ground), *((a.parameters, list(formulas(a))) for a in actions)]:
        for types in variables.values():
            groups.union(*task.members(types))
        stand_ins = {name: task.members(types)[0] for name, types in variables.items()}
        for head, *words in (part for form in forms for part in parts(form) if part):
            objects = [stand_ins.get(word, word) for word in words if isinstance(word, str)]
            if head in signatures:
                for place, name in enumerate(objects):
                    groups.union((head, place), name)
            elif head == "=":
                groups.union(*(name for name in objects if name in task.objects))
    names: dict[object, str] = {}

    def kind(member: object) -> frozenset[str]:
        return frozenset([names.setdefault(groups[member], f"kind-{len(names) + 1}")])

    objects_now = {name: kind(name) for name in task.objects}
    predicates, functions = (
        {name: {f"?x{n}": kind((name, n)) for n in range(len(each[name]))} for name in each}
        for each in (task.predicates, task.functions)
    )
    facts, marks = list(task.facts), dict[frozenset[str], str]()
    for index, action in enumerate(actions):
        parameters, needs = {}, []
        for name, types in action.parameters.items():
            members = task.members(types)
            parameters[name] = wide = objects_now[members[0]]
            if len(members) < sum(other == wide for other in objects_now.values()):
                if types not in marks:
                    marks[types] = fresh(f"is-{'-or-'.join(sorted(types))}", predicates, functions)
                    predicates[marks[types]] = {"?x": wide}
                    facts += ((marks[types], member) for member in members)
                needs.append(("start", (marks[types], name)))
        conditions = (*needs, *action.conditions)
        actions[index] = replace(action, parameters=parameters, conditions=conditions)
    return replace(
        task,
        types={name: frozenset(["object"]) for types in objects_now.values() for name in types},
        objects=objects_now,
        predicates=predicates,
        functions=functions,
        actions=tuple(actions),
        facts=tuple(facts),
    )
