"""A line's day as the floor sees it: changeovers and runs, one after another by the clock."""

from collections.abc import Iterator
from datetime import time
from decimal import Decimal
from typing import NamedTuple

from dairyplan.model.instance import Instance
from dairyplan.model.quantity import ZERO
from dairyplan.report.wording import product_name
from dairyplan.validate.verdict import LineDay


class Slot(NamedTuple):
    """A run of `product`, which is the plan's `step`, or with no step a changeover to it."""

    product: str
    elapsed: Decimal
    """Hours of the day that are used before it."""
    hours: Decimal
    start: time
    end: time
    step: int | None = None

    @property
    def clock(self) -> str:
        return f"{self.start:%H:%M}–{self.end:%H:%M}"

    def title(self, instance: Instance) -> str:
        name = product_name(instance, self.product)
        return f"Clean and change over to {name}" if self.step is None else name


def slots(instance: Instance, day: LineDay) -> Iterator[Slot]:
    """In the order of the day. The last may prepare the line for a later day."""
    elapsed, clock = ZERO, instance.sites[day.site].lines[day.line].starts
    for run in day.runs:
        if run.changeover_hours:
            yield Slot(run.product, elapsed, run.changeover_hours, clock, run.start)
            elapsed += run.changeover_hours
        yield Slot(run.product, elapsed, run.hours, run.start, run.end, run.step)
        elapsed, clock = elapsed + run.hours, run.end
    if ahead := day.prepares:
        yield Slot(ahead.product, elapsed, ahead.hours, ahead.start, ahead.end)
