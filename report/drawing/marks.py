"""The two kinds of mark that every chart is made of, and what a mark stands for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

Point = tuple[float, float]
Outline = list[tuple[str, Sequence[Point]]]
"""The commands of an SVG path, `M`, `L`, `C` and `Z`, each with its points."""
Align = Literal["left", "center", "right"]


@dataclass(frozen=True)
class Tag:
    """What a mark stands for: its details, and what the page's filters go by."""

    tip: str = ""
    products: tuple[str, ...] = ()
    kind: str = ""
    anchor: str = ""
    """The ids of the page's entries for the violations that the mark stands for."""
    sites: tuple[str, ...] = ()


class Figure(NamedTuple):
    """A line or an area. Hatching takes the colour of the edge."""

    outline: Outline
    fill: str
    edge: str
    weight: float
    dashed: bool
    hatched: bool
    tag: Tag | None


class Label(NamedTuple):
    """One line of text. One that is `turned` reads upwards."""

    x: float
    baseline: float
    text: str
    size: float
    colour: str
    align: Align
    bold: bool
    turned: bool
    tag: Tag | None


class Pin(NamedTuple):
    """A part of a chart's left edge, which holds the names of rows."""

    right: float
    top: float
    bottom: float

    def holds(self, mark: Figure | Label) -> bool:
        if not isinstance(mark, Label) or mark.align != "left":
            return False
        return mark.x < self.right and self.top <= mark.baseline <= self.bottom


def line(points: Sequence[Point]) -> Outline:
    return [("L" if index else "M", [point]) for index, point in enumerate(points)]


def polygon(points: Sequence[Point]) -> Outline:
    return [*line(points), ("Z", [])]


def boxes(each: Iterable[tuple[float, float, float, float]]) -> Outline:
    """One shape made of rectangles, each given as left, top, width and height."""
    corners = ([(x, y), (x + w, y), (x + w, y + h), (x, y + h)] for x, y, w, h in each)
    return [command for points in corners for command in polygon(points)]


def diamond(x: float, y: float, radius: float = 5.5) -> Outline:
    return polygon([(x, y - radius), (x + radius, y), (x, y + radius), (x - radius, y)])


def triangle(x: float, y: float, radius: float = 5, *, down: bool = False) -> Outline:
    rise = -radius if down else radius
    return polygon([(x, y - rise), (x + radius, y + rise), (x - radius, y + rise)])


def pill(x: float, y: float, half: float, radius: float = 6.5) -> Outline:
    """A disc, drawn out sideways to `half` a width."""
    left, right, top, bottom = x - half + radius, x + half - radius, y - radius, y + radius
    reach = 4 * radius / 3
    return [
        *line([(left, top), (right, top)]),
        ("C", [(right + reach, top), (right + reach, bottom), (right, bottom)]),
        ("L", [(left, bottom)]),
        ("C", [(left - reach, bottom), (left - reach, top), (left, top)]),
        ("Z", []),
    ]


def cross(x: float, y: float, radius: float = 6) -> Outline:
    arm = [(0, -0.42), (0.58, -1), (1, -0.58)]
    turns = [arm, [(-b, a) for a, b in arm], [(-a, -b) for a, b in arm], [(b, -a) for a, b in arm]]
    return polygon([(x + a * radius, y + b * radius) for turn in turns for a, b in turn])
