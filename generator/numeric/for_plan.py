"""A plan with a problem that offers its quantities, as far as lines and vehicles hold them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal

from dairyplan.generator import export
from dairyplan.generator.encoding import PlanEncoding
from dairyplan.generator.layout import FactRow
from dairyplan.generator.numeric.encode import amounts_in, notes, write
from dairyplan.generator.numeric.offer import Offer
from dairyplan.generator.numeric.task import EMPTY, NOTHING, NOWHERE, NumericTask
from dairyplan.generator.rules import Node, open_books
from dairyplan.generator.terms import Terms
from dairyplan.generator.timed import describe
from dairyplan.generator.units import exact_units
from dairyplan.model.instance import Instance
from dairyplan.model.pddl_form import quantity_name
from dairyplan.model.plan import Plan, Step
from dairyplan.model.quantity import GRAM, ZERO, exact

_MIXED = "The plan has mixed loads, which VAL will refuse. --encoding lots can express them."


@exact
def export_numeric(instance: Instance, plan: Plan, terms: Terms) -> PlanEncoding:
    steps, refused = export.sift(instance, plan)
    books = open_books(instance)
    entries = [(entry, Decimal(entry.time or 0)) for entry in books.entries]
    entries += export.brackets(instance, steps, books.room)
    spacing, offer = export.Spacing(steps, entries), _offer(instance, steps)
    quantities = sorted({step.quantity for step in steps})
    units = exact_units([*quantities, *amounts_in(instance, offer)])
    task = NumericTask(
        instance,
        offer,
        replace(books, entries=tuple(entry for entry, _ in entries)),
        units,
        tuple(
            dict.fromkeys([*(s.vehicle for s in steps if s.vehicle), *(v for v, _ in offer.loads)])
        ),
        tuple(quantities),
        export.last_day(instance, steps),
        terms._replace(grace=spacing.after[ZERO]),
        entry_days=spacing.tick,
        slack=GRAM if units.decimals >= 6 else ZERO,
        strangers=bool(refused),
    )
    unknown = ["produce", "unknown-site", "unknown-product", EMPTY, NOTHING, NOTHING]
    rows = export.refusals(refused, unknown + [NOTHING] * task.further_arguments)
    for (entry, vehicle, quantity), start in zip(task.entries, spacing.entries, strict=True):
        ends, product = task.ends_of(entry), task.names.products[entry.node[1]]
        words = ["share", vehicle, *ends, product, quantity, *ends]
        rows.append(export.line(start, words, spacing.tick, describe(instance, entry)))
    for step, start in zip(steps, spacing.steps, strict=True):
        rows += _rows(task, step, start)
    trips = Counter((s.vehicle, s.start, s.destination) for s in steps if s.vehicle)
    kinds = (instance.vehicles[vehicle].type for (vehicle, *_), n in trips.items() if n > 1)
    caveats = (_MIXED,) * any(instance.vehicle_types[kind].mixed for kind in kinds)
    encoding = replace(write(task), caveats=caveats)
    return export.with_plan(encoding, instance.name, (*notes(task), *caveats), rows, spacing.tick)


def _offer(instance: Instance, steps: Iterable[Step]) -> Offer:
    """Like vehicles get the same loads, so that `improve` may choose another."""
    alike = defaultdict(list)
    for vehicle in instance.vehicles.values():
        alike[vehicle.base, vehicle.type].append(vehicle.name)
    batches, lots, loads = (defaultdict[Node, set[Decimal]](set) for _ in range(3))
    lanes = set()
    for step in steps:
        if step.vehicle and step.destination:
            own = instance.vehicles[step.vehicle]
            if export.holds(
                instance.vehicle_types[own.type].capacity.get(step.product), step.quantity
            ):
                for name in alike[own.base, own.type]:
                    loads[name, step.product].add(step.quantity)
            if (step.site, step.destination) in instance.route_between:
                lanes.add((step.site, step.destination, step.product))
        elif step.action == "quarantine":
            lots[step.site, step.product].add(step.quantity)
        elif export.holds(instance.sites[step.site].produces.get(step.product), step.quantity):
            batches[step.site, step.product].add(step.quantity)
    tables = (
        {key: sorted(table[key]) for key in sorted(table)} for table in (batches, lots, loads)
    )
    return Offer(next(tables), next(tables), next(tables), sorted(lanes))


def _rows(task: NumericTask, step: Step, start: Decimal) -> Iterator[FactRow]:
    words = _words(task, step)
    yield export.line(start, words, export.duration(task.instance, step), export.place(step.line))
    route = task.instance.route_between.get((step.site, step.destination or ""))
    if route and route.return_days:
        home = (words[-1], words[2])
        back = ["share", words[1], *home, NOTHING, EMPTY, *home]
        end = start + route.days + task.entry_days
        yield export.line(end, back, route.return_days, "drives back")


def _words(task: NumericTask, step: Step) -> list[str]:
    site, product = task.names.sites[step.site], task.names.products[step.product]
    what, output = [product, quantity_name(step.quantity)], task.output_of(step.product)
    if step.action == "produce":
        first, *others = (name for name, _ in task.inputs_of(step.product))
        extras = (word for name, held, _ in task.extras_of(step.product) for word in (name, held))
        line = [task.line_of(step.site, step.product)] * task.shared
        return ["produce", site, *what, first, output, *others, *extras, *line]
    if step.vehicle is None or step.destination is None:
        return ["quarantine", site, *what, output]
    action = "send" if step.destination in task.instance.centres else "share"
    route = task.instance.route_between.get((step.site, step.destination))
    park = (task.parks(route) if route else (NOWHERE, site)) if task.parking else ()
    destination = task.names.sites[step.destination]
    return [action, task.names.vehicles[step.vehicle], site, destination, *what, *park]
