"""Checks across the keys of an assembled instance: recipes, lines, customers, life and costs."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from dairyplan.model.instance import Instance, Line, Route, Site, VehicleType
from dairyplan.model.keys import ANY
from dairyplan.model.quantity import plain
from dairyplan.model.source import Findings, KeyPath, listing
from dairyplan.model.text import fold, quoted


def check_consistency(instance: Instance, findings: Findings) -> None:
    """Add to `findings` each pair of keys that contradict each other."""
    _check_cycles(instance, findings)
    if len(findings):
        return  # What follows would blame sound keys for the gaps that faulty ones have left.
    _check_lives(instance, findings)
    _check_held(instance, findings)
    for site in instance.sites.values():
        _check_customer(site, findings)
        for line in site.lines.values():
            _check_line(site, line, findings)
    _note_idle_keys(instance, findings)
    if lacking := missing_data(instance, instance.objective):
        findings.under(("objective",), *lacking)


def missing_data(instance: Instance, objective: str) -> tuple[str, str] | None:
    """What the instance lacks for this objective, as a message and a fix."""
    if objective == "cost" and not instance.has_costs:
        fix = "Add cost_per_trip, cost_per_km, run_cost, unit_cost, holding_cost or another cost."
        return "the objective is cost, but the instance has no costs.", fix
    if objective == "co2":
        for route, kind in _drives(instance):
            if kind.co2_per_km is None:
                message = f"the objective is co2, but {quoted(kind.id)} has no co2_per_km."
                return message, "Add it to that vehicle type."
            if route.km is None:
                return f"the objective is co2, but {_named(route)} has no km.", "Add its km."
    return None


def _drives(instance: Instance) -> Iterator[tuple[Route, VehicleType]]:
    for route in instance.routes:
        fleet = instance.sites[route.origin].fleet
        yield from ((route, instance.vehicle_types[kind]) for kind in fleet if fleet[kind])


def _named(route: Route) -> str:
    return f"the route from {quoted(route.origin)} to {', '.join(map(quoted, route.stops))}"


def _check_cycles(instance: Instance, findings: Findings) -> None:
    # For each product, what it comes from and the key that says so.
    sources: dict[str, dict[str, KeyPath]] = {name: {} for name in instance.products}
    for name, product in instance.products.items():
        for source in product.recipe:
            short = findings.wrote(("products", name, "made_from"))
            key = ("made_from",) if short else ("inputs", source)
            sources[name][source] = ("products", name, *key)
            for byproduct in product.byproducts:
                sources[byproduct].setdefault(source, ("products", name, "byproducts", byproduct))
    while not findings.full:
        try:
            TopologicalSorter(sources).prepare()
        except CycleError as error:
            cycle = error.args[1][::-1]
        else:
            return
        message = f"{quoted(cycle[0])} is made from itself, in a cycle of inputs: {listing(cycle)}."
        links = [sources[made].pop(source) for made, source in pairwise(cycle)]
        path = next((link for link in links if link[2] == "byproducts"), links[0])
        if path[2] == "byproducts":
            fix = "Give the by-product an id of its own, or take it off the input's tonnes."
        else:
            fix = f"Remove {path[2]} from the product that is made first."
        findings.under(path, message, fix)


def _check_lives(instance: Instance, findings: Findings) -> None:
    longest: dict[str, int] = {}
    for name, product in instance.products.items():
        if product.shelf_life is None:
            continue
        if product.shelf_life < product.quarantine:
            message = (
                f"the shelf life, {product.shelf_life}, is shorter than the quarantine,"
                f" {product.quarantine}: every lot would expire before its release."
            )
            fix = "Count the shelf life from the end of the run, with the quarantine in it."
            findings.under(("products", name, "shelf_life"), message, fix)
        else:
            longest[name] = product.shelf_life - product.quarantine
    dated = {name for name, product in instance.products.items() if product.shelf_life is not None}
    for lot in instance.arrivals:
        if lot.use_by is not None:
            dated.add(lot.product)
            if lot.product in longest:
                longest[lot.product] = max(longest[lot.product], lot.use_by - lot.at)

    undated: dict[str, KeyPath] = {}
    for path, name, days in _lives_needed(instance):
        if days > longest.get(name, days):
            message = (
                f"no lot of {quoted(name)} can have {days} days of life left:"
                f" the freshest has {longest[name]} when it is released."
            )
            findings.under(path, message, "Lower min_life, or correct the product's shelf_life.")
        elif name not in dated:
            undated.setdefault(name, path)
    for name, path in undated.items():
        findings.note_under(path, f"min_life has no effect: {quoted(name)} has no shelf_life.")


def _lives_needed(instance: Instance) -> Iterator[tuple[KeyPath, str, int]]:
    for site in instance.sites.values():
        for name, days in site.min_life.items():
            if days:
                yield ("sites", site.id, "min_life", name), name, days
    for index, order in enumerate(instance.orders):
        if order.min_life:
            yield ("orders", index, "min_life"), order.product, order.min_life


def _check_held(instance: Instance, findings: Findings) -> None:
    for index, lot in enumerate(instance.arrivals):
        path = ("arrivals", index, "held")
        if lot.held and not instance.products[lot.product].quarantine:
            message = f"{quoted(lot.product)} has no quarantine, so none of it is ever held."
            findings.under(path, message, "Remove held, or give the product its quarantine.")
        elif lot.held and instance.sites[lot.site].customer:
            findings.under(path, "a customer takes no held stock.", "Remove held.")
        elif lot.held and lot.waited:
            findings.note_under(path, "waited has no effect: held stock does not wait.")


def _check_customer(site: Site, findings: Findings) -> None:
    tables = ("produces", "lines", "fleet", "stock", "demand", "stores", "safety_stock", "storage")
    for key in tables if site.customer else ():
        if any(getattr(site, key).values()):
            message = f"{quoted(site.id)} is a customer, so it can have no {key}."
            fix = "Write the demand as orders" if key == "demand" else f"Remove its {key}"
            findings.under(("sites", site.id, key), message, f"{fix}, or remove customer.")


def _check_line(site: Site, line: Line, findings: Findings) -> None:
    path, name = ("sites", site.id, "lines", line.id), quoted(line.id)
    if not line.makes:
        findings.under(path, f"{name} makes nothing.", "List its products and rates in makes.")
    if fold(line.id) in map(fold, site.shared_lines):
        findings.under(path, f"{name} is in shared_lines too.", "Keep one, or rename the other.")
    for product, making in line.makes.items():
        least = making.least
        if product in site.produces:
            message = f"{quoted(product)} is on the line {name}, and in produces too."
            findings.under((*path, "makes", product), message, "Take it out of produces.")
        elif least > (line.most_hours - making.setup_hours) * making.rate:
            findings.note_under(
                (*path, "makes", product),
                f"{name} can never make {quoted(product)}: its least run, {plain(least)} t, and its"
                f" setup need more than the line's {plain(line.most_hours)} h.",
            )
    named: list[tuple[KeyPath, str | None]] = [((*path, "set_up_for"), line.set_up_for)]
    for index, entry in enumerate(line.changeovers):
        here = (*path, "changeovers", index)
        named += [((*here, "from"), entry.before), ((*here, "to"), entry.after)]
        if entry.before == entry.after != ANY and (entry.hours or entry.cost):
            message = f"there is no changeover from {quoted(entry.before)} to itself."
            fix = "Remove it. What every run needs is setup_hours and setup_cost."
            findings.under(here, message, fix)
    for place, word in named:
        if word not in (None, ANY) and word not in line.makes:
            fix = f"Use one of {listing(line.makes)}, or add it to the line's makes."
            findings.under(place, f"{name} does not make {quoted(word)}.", fix)


def _note_idle_keys(instance: Instance, findings: Findings) -> None:
    products = instance.products
    for site in instance.sites.values():
        for key, costs in (("run_cost", site.run_cost), ("unit_cost", site.unit_cost)):
            if idle := [name for name, cost in costs.items() if cost and not site.makes(name)]:
                message = f"{key} has no effect for {listing(idle)}, which {site.id} does not make."
                findings.note_under(("sites", site.id, key, idle[0]), message)
        if idle := [name for name in site.safety_stock if products[name].shortfall_cost is None]:
            message = f"safety_stock has no effect for {listing(idle)}, with no shortfall_cost."
            findings.note_under(("sites", site.id, "safety_stock", idle[0]), message)
    guarded = {name for site in instance.sites.values() for name in site.safety_stock}
    dated = {lot.product for lot in instance.arrivals if lot.use_by is not None}
    for name, product in products.items():
        if product.shortfall_cost and name not in guarded:
            message = f"shortfall_cost has no effect: no site has a safety_stock of {quoted(name)}."
            findings.note_under(("products", name, "shortfall_cost"), message)
        if product.waste_cost and product.shelf_life is None and name not in dated:
            message = f"waste_cost has no effect: {quoted(name)} has no shelf_life."
            findings.note_under(("products", name, "waste_cost"), message)
    early = {o.site: at for at, o in reversed(list(enumerate(instance.orders))) if o.opens < o.due}
    for name, index in early.items():
        if not instance.sites[name].customer:
            message = f"'from' has no effect: {quoted(name)} is no customer, and takes any day."
            findings.note_under(("orders", index, "from"), message)
