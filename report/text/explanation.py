"""A plan's explanation as plain text."""

from typing import TYPE_CHECKING

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.quantity import exact, plain
from dairyplan.report.objective import noun
from dairyplan.report.text.layout import joined, number, table
from dairyplan.report.wording import origins, waits_for
from dairyplan.validate.wording import Wording, counted, place

if TYPE_CHECKING:
    from dairyplan.validate.explain import Explanation


@exact
def explanation_text(instance: Instance, plan: Plan, explanation: "Explanation") -> str:
    """The critical chain, slack, deliveries, the use of lines and vehicles, and transport."""
    words = Wording(instance)
    return joined(
        [
            _chain(words, plan, explanation),
            _deliveries(instance, words, explanation),
            _expiries(words, explanation),
            _costs(instance, words, explanation),
            _lines(words, explanation),
            _vehicles(instance, explanation),
            [_transport(explanation)],
            _slack(words, plan, explanation),
        ]
    )


def _chain(words: Wording, plan: Plan, explanation: "Explanation") -> list[str]:
    if not explanation.links:
        if not explanation.makespan:
            return []
        time = words.time(explanation.makespan)
        return [f"No step sets {_end(words)}: a demand waits for an arrival at {time}."]
    rows = [
        (
            place(plan.steps[link.step], link.step),
            *(words.date(time) or str(time) for time in (link.start, link.end)),
            words.step(plan.steps[link.step]),
            waits_for(link),
        )
        for link in explanation.links
    ]
    title = f"Critical chain: what sets {_end(words)} of {counted(explanation.makespan, 'day')}"
    return table(title, ("", "start", "end", "step", "waits for"), rows, "<>><<")


def _end(words: Wording) -> str:
    return f"the {noun(words.instance, 'makespan')}"


def _slack(words: Wording, plan: Plan, explanation: "Explanation") -> list[str]:
    rows = (
        (
            place(step, index),
            words.date(step.start) or plain(step.start),
            str(days),
            words.step(step),
        )
        for index, (step, days) in enumerate(zip(plan.steps, explanation.slack, strict=True))
        if days is not None
    )
    title = f"Slack: days by which each step could start later, within {_end(words)}"
    return table(title, ("", "start", "slack", "step"), rows, "<>><")


def _deliveries(instance: Instance, words: Wording, explanation: "Explanation") -> list[str]:
    dated = any(delivery.life_left is not None for delivery in explanation.deliveries)
    rows = (
        (
            words.site(delivery.site),
            words.product(delivery.product),
            "demand" if delivery.due is None else f"order, {words.time(delivery.due)}",
            plain(delivery.tonnes),
            *(number(delivery.life_left), number(delivery.life_needed)) * dated,
            number(delivery.mean_age, 1),
            number(delivery.max_age),
            origins(instance, delivery),
        )
        for delivery in explanation.deliveries
    )
    header: tuple[str, ...] = ("site", "product", "for", "tonnes", *("life left", "needed") * dated)
    header += ("mean age", "oldest", "traced back to")
    return table("Deliveries, with their age in days", header, rows, f"<<<{'>>' * dated}>>><")


def _expiries(words: Wording, explanation: "Explanation") -> list[str]:
    rows = (
        (words.site(site), words.product(product), plain(quantity), words.time(time))
        for site, product, time, quantity in explanation.expiries
    )
    return table("Thrown away", ("site", "product", "tonnes", "use-by"), rows, "<<><")


def _costs(instance: Instance, words: Wording, explanation: "Explanation") -> list[str]:
    costs = explanation.cost_parts
    parts = ["production", "holding"]
    parts += [part for part in ("waste", "shortfall") if any(getattr(c, part) for c in costs)]
    rows = (
        (words.site(c.site), words.product(c.product), *(number(getattr(c, p), 2) for p in parts))
        for c in costs
    )
    title = "Cost by site and product" + (f", in {instance.currency}" if instance.currency else "")
    return table(title, ("site", "product", *parts), rows, "<<" + ">" * len(parts))


def _lines(words: Wording, explanation: "Explanation") -> list[str]:
    rows = (
        (
            words.site(use.site),
            words.product(use.product)
            + (f" (on {line})" if (line := use.line or use.shared_line) else ""),
            str(use.runs),
            plain(use.tonnes),
            _percent(use.busy),
            _percent(use.fill),
        )
        for use in explanation.lines
    )
    return table("Lines", ("site", "product", "runs", "tonnes", "busy", "full"), rows, "<<>>>>")


def _vehicles(instance: Instance, explanation: "Explanation") -> list[str]:
    emits, costs = explanation.co2_kg is not None, instance.has_costs
    rows = (
        (
            use.vehicle,
            instance.vehicle_types[use.type].label,
            str(use.trips),
            plain(use.tonnes),
            _percent(use.busy),
            _percent(use.fill),
            number(use.km),
            *[number(use.co2_kg)] * emits,
            *[number(use.cost, 2)] * costs,
        )
        for use in explanation.vehicles
    )
    header: tuple[str, ...] = ("vehicle", "type", "trips", "tonnes", "busy", "full", "km")
    header += ("kg CO2",) * emits + ("cost",) * costs
    return table("Vehicles", header, rows, "<<".ljust(len(header), ">"))


def _transport(explanation: "Explanation") -> str:
    parts = [counted(explanation.trips, "trip")]
    if explanation.tonne_km is not None:
        parts.append(f"{number(explanation.tonne_km)} tonne-kilometres")
    if explanation.co2_kg is not None:
        uncounted = sum(use.trips for use in explanation.vehicles if use.co2_kg is None)
        caveat = f" (without {counted(uncounted, 'trip')} lacking a factor or a length)"
        parts.append(f"{number(explanation.co2_kg)} kg of CO2{caveat if uncounted else ''}")
    return f"Transport: {', '.join(parts)}."


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.0%}"
