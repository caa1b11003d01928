"""The Gantt chart, for dairies and for any PDDL: blocks of tracks on one time axis."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple, TypeVar

from dairyplan.report.drawing.axis import TimeAxis
from dairyplan.report.drawing.marks import Tag, diamond
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import (
    BAND,
    GRID,
    INK,
    MUTED,
    ON_LIGHT,
    SMALL,
    WIDTH,
    text_width,
)

LABELS = 12.0
"""Where the tracks' labels begin."""
TRACK, HEADING, BAR_TEXT = 17.0, 14.0, 8.5
_MOST_LANES = 40
_FAULT_PITCH = 16.0

_Item = TypeVar("_Item")


class Fault(NamedTuple):
    """The mark of violations, by their numbers in the page's list."""

    numbers: Sequence[int]
    tag: Tag


@dataclass(frozen=True)
class Stripe:
    """One step in a lane. One that takes no time is a diamond."""

    start: Decimal
    end: Decimal
    tag: Tag
    fill: str
    edge: str = "none"
    weight: float = 1
    captions: Sequence[str] = ()
    """The first that fits is written on it."""
    fault: Fault | None = None


@dataclass(frozen=True)
class Track:
    """A line, a vehicle or an object. Its hooks get its top, and draw what only it has."""

    heading: str
    label: str
    height: float
    lanes: Sequence[Sequence[Stripe]]
    tag: Tag | None = None
    label_colour: str = INK
    heading_colour: str = MUTED
    behind: Callable[[float], None] | None = None
    in_front: Callable[[float], None] | None = None


def dealt(
    items: Iterable[_Item], span: Callable[[_Item], tuple[Decimal, Decimal]]
) -> list[list[_Item]]:
    """The items in as few lanes as keep their spans from overlapping."""
    lanes: list[list[_Item]] = []
    for number, item in enumerate(sorted(items, key=lambda item: span(item)[0])):
        lane = next((lane for lane in lanes if span(lane[-1])[1] <= span(item)[0]), None)
        if lane is not None:
            lane.append(item)
        elif len(lanes) < _MOST_LANES:
            lanes.append([item])
        else:
            lanes[number % _MOST_LANES].append(item)
    return lanes


def lane_pitch(height: float, lanes: int) -> float:
    """From the top of one lane to the top of the next."""
    return (height - 3) / max(1, lanes)


class Gantt:
    """Draws blocks on a sheet, one below another."""

    def __init__(self, sheet: Sheet, axis: TimeAxis, makespan: Decimal | int) -> None:
        self.sheet, self.axis, self.makespan = sheet, axis, makespan
        self.faults: list[tuple[float, float, Fault]] = []
        """The violations of the block under way. They are drawn last, over all else."""

    def block(self, title: str, tracks: Sequence[Track], top: float, note: str = "") -> float:
        """Draw the tracks under a title and the axis's labels, and return where they end."""
        sheet, axis = self.sheet, self.axis
        y = top + axis.height + 6
        headings = sum(bool(heading) for heading, _ in groupby(t.heading for t in tracks))
        bottom = y + sum(track.height for track in tracks) + HEADING * headings
        sheet.pin(axis.left - 8, top, bottom)
        sheet.box(0, top, WIDTH, y - top, BAND)
        sheet.text(5, (top + y) / 2, title, 12, bold=True, room=axis.left - 14)
        axis.draw_labels(sheet, top + 3)
        axis.draw_grid(sheet, y, bottom)
        if self.makespan <= axis.end:
            rule = [(axis.x(self.makespan), y), (axis.x(self.makespan), bottom)]
            sheet.lines([rule], INK, 0.8, dashed=True, tag=Tag(kind="rule"))
        for (heading, colour), group in groupby(tracks, lambda t: (t.heading, t.heading_colour)):
            if heading:
                sheet.text(5, y + HEADING / 2 + 1, heading, 8.5, colour, bold=True)
                y += HEADING
            for track in group:
                self._track(track, y)
                y += track.height
            sheet.lines([[(0, y), (WIDTH, y)]], GRID, 0.8)
        self._draw_faults()
        if note:
            sheet.text(5, bottom + 9, note, SMALL, MUTED)
        return bottom + 16 * bool(note)

    def _draw_faults(self) -> None:
        """Marks that would cover each other are set side by side."""
        reach: dict[float, float] = {}
        for x, y, fault in sorted(self.faults, key=lambda each: each[0]):
            reach[y] = min(max(x, reach.get(y, 0) + _FAULT_PITCH), x + _FAULT_PITCH)
            self.sheet.fault(reach[y], y, *fault)
        self.faults.clear()

    def span(self, start: Decimal, end: Decimal) -> tuple[float, float]:
        """The left edge and the width of a bar."""
        left = self.axis.x(start)
        return left + 0.4, max(self.axis.x(end) - left - 0.8, 1)

    def _track(self, track: Track, top: float) -> None:
        room, colour = self.axis.left - LABELS - 10, track.label_colour
        middle = top + (track.height if len(track.lanes) < 2 else TRACK) / 2
        self.sheet.text(LABELS, middle, track.label, 10.5, colour, room=room, tag=track.tag)
        if track.behind:
            track.behind(top)
        pitch = lane_pitch(track.height, len(track.lanes))
        placed = [(s, top + 2 + n * pitch) for n, lane in enumerate(track.lanes) for s in lane]
        # Heavy outlines go last, so that no neighbour covers them.
        for stripe, y in sorted(placed, key=lambda pair: pair[0].weight > 1):
            self._stripe(stripe, y, max(pitch - 1, 1))
        if track.in_front:
            track.in_front(top)

    def _stripe(self, stripe: Stripe, top: float, height: float) -> None:
        (left, width), middle = self.span(stripe.start, stripe.end), top + height / 2
        weight = stripe.weight if height > 5 else min(stripe.weight, 1.3)
        if stripe.start == stripe.end:
            self.sheet.path(diamond(left, middle), stripe.fill, INK, 0.6, tag=stripe.tag)
        else:
            self.sheet.box(
                left, top, width, height, stripe.fill, stripe.edge, weight, tag=stripe.tag
            )
        fitting = (text for text in stripe.captions if text_width(text, BAR_TEXT) + 4 <= width)
        if height >= 9 and (caption := next(fitting, "")):
            centre = left + width / 2
            self.sheet.text(centre, middle, caption, BAR_TEXT, ON_LIGHT, "center", tag=stripe.tag)
        if stripe.fault:
            self.faults.append((left - 1, middle, stripe.fault))
