"""Which orders a plan puts off, and what holds each one up."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from dairyplan.model.instance import Instance
from dairyplan.model.network.components import Component
from dairyplan.model.network.elements import Need, Resource, Store, Task
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.model.network.schedule import Delay, Schedule, Schedules, diaries_of
from dairyplan.model.network.ways import ways_to
from dairyplan.model.network.windows import windows
from dairyplan.model.quantity import ZERO, plain
from dairyplan.planners.diagnosis.impossible import moment
from dairyplan.validate.result import Late

_FULL = 0.9


def late_orders(instance: Instance, schedules: Schedules) -> tuple[Late, ...]:
    taken, found = Occupancy(schedules.values()), []
    for component, schedule in schedules.items():
        parts: dict[Need, list[Delay]] = defaultdict(list)
        for delay in schedule.delays:
            parts[delay.order].append(delay)
        for order, delays in parts.items():
            tonnes = Decimal(plain(sum((delay.tonnes for delay in delays), ZERO)))
            reason = _reason(instance, component, schedule, taken, order)
            met_at, store = max(delay.day for delay in delays), order.store
            found.append(Late(store.site, store.product, order.due or 0, tonnes, met_at, reason))
    return tuple(sorted(found, key=lambda late: (late.due, late.site, late.product)))


def _reason(
    instance: Instance, component: Component, schedule: Schedule, taken: Occupancy, order: Need
) -> str:
    store, due = order.store, order.due or 0
    label, site = instance.products[store.product].label, instance.sites[store.site].label
    first, run = _first_new(component, store)
    load, cause = max(_loads(instance, component, schedule, taken, order), default=(0, ""))
    if load >= _FULL:
        return cause
    if run is None:
        return f"No new {label} can get to {site}, and no more stock is there in time."
    if first > due:
        if (opens := run.next_open(ready := component.start_of(run) or 0) or 0) > ready:
            where = f"{instance.sites[run.target.site].label} is closed"
            return f"The line for {label} at {where} until {moment(instance, opens)}."
        return (
            f"The stock that can be at {site} in time is used up, and new {label} cannot be made, "
            f"released and brought there before {moment(instance, first)}."
        )
    limits = {"shelf life": component.perishable, "storage and waiting limits": component.limited}
    causes = [name for name, binds in limits.items() if binds]
    within = f", within {' and '.join(causes)}" if causes else ""
    return f"Other orders need the same stock, lines or vehicles{within}."


def _first_new(component: Component, store: Store) -> tuple[int, Task | None]:
    """When a new lot can first be in a store, and from which run."""
    options = [
        (opens + run.output(way.origin).ready + way.days, run)
        for way in ways_to(store)
        for run in way.origin.entering
        if run.kind == "run" and (opens := run.next_open(component.start_of(run) or 0)) is not None
    ]
    return min(options, key=lambda option: option[0], default=(0, None))


def _loads(
    instance: Instance, component: Component, schedule: Schedule, taken: Occupancy, order: Need
) -> Iterator[tuple[float, str]]:
    """How busy each line and fleet is on the days when it could serve the order."""
    fleets: dict[str, list[bool]] = defaultdict(list)
    seen: set[Resource] = set()
    for task, (first, last) in windows(
        replace(component, orders=[order], demands=[]), order.due or 0
    ).items():
        for use in (use for use in task.uses if use.resource not in seen):
            seen.add(resource := use.resource)
            days = [d for d in range(first, last + 1) if use.calendar.is_open(d, use.busy)]
            site = instance.sites[resource.site].label
            if use.is_trip:
                fleets[site] += [not taken.idle(use, day) for day in days]
                continue
            runs = (b for b in schedule.bookings if b.mode.task is task and first <= b.day <= last)
            busy = float(sum(run.tonnes for run in runs) / task.modes[0].size)
            name = f"line for {instance.products[task.target.product].label}"
            if use.line is not None:
                diary, name = diaries_of(schedule.bookings).get(use.line), f"line {resource.name}"
                least = (
                    use.line.makes[task.target.product].setup_hours
                    + use.least / use.line.makes[task.target.product].rate
                )
                busy = sum(
                    diary is not None and d in diary.runs and diary.spare(d) < least for d in days
                )
            elif resource.shared:
                busy, name = sum(not taken.idle(use, day) for day in days), f"line {resource.name}"
            if days:
                yield busy / len(days), f"The {name} at {site} is full on the days that could help."
            else:
                yield 1.0, f"The {name} at {site} is closed on the days that could help."
    for site, days_away in fleets.items():
        share = sum(days_away) / len(days_away) if days_away else 1.0
        yield share, f"The vehicles at {site} are away or closed on the days that could help."
