"""A surface to draw a chart on, in points from the top left corner, rendered by matplotlib.

Artists go straight on the figure. A regional network has hundreds of small panels, and an Axes for
each, with its ticks and spines, takes several times as long to draw as the data does.
"""

import io
import warnings
from collections.abc import Iterable, Sequence
from typing import Literal

import matplotlib
from matplotlib.artist import Artist
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from dairyplan.report.drawing.style import INK, TEXT, fit
from dairyplan.report.drawing.svg import Tag, finish

Point = tuple[float, float]
Align = Literal["left", "center", "right"]


class Sheet:
    """Marks are drawn in the order given. `height` may be set once it is known."""

    def __init__(self, title: str, width: float, height: float = 0) -> None:
        self.title = title
        self.width = width
        self.height = height
        self._artists: list[Artist] = []
        self._tags: dict[str, Tag] = {}

    def path(
        self,
        path: Path,
        fill: str = "none",
        edge: str = "none",
        weight: float = 1,
        *,
        dashed: bool = False,
        hatch: str | None = None,
        tag: Tag | None = None,
    ) -> None:
        patch = PathPatch(
            path,
            facecolor=fill,
            edgecolor=edge,
            linewidth=weight,
            linestyle=(0, (4 / weight, 3 / weight)) if dashed else "solid",
            hatch=hatch,
        )
        self._add(patch, tag)

    def box(
        self,
        left: float,
        top: float,
        width: float,
        height: float,
        fill: str = "none",
        edge: str = "none",
        weight: float = 1,
        *,
        tag: Tag | None = None,
    ) -> None:
        self.path(boxes([(left, top, width, height)]), fill, edge, weight, tag=tag)

    def lines(
        self,
        lines: Iterable[Sequence[Point]],
        colour: str,
        weight: float = 1,
        *,
        dashed: bool = False,
        tag: Tag | None = None,
    ) -> None:
        if paths := [Path(line) for line in lines]:
            joined = Path.make_compound_path(*paths)
            self.path(joined, "none", colour, weight, dashed=dashed, tag=tag)

    def text(
        self,
        x: float,
        middle: float,
        text: str,
        size: float = TEXT,
        colour: str = INK,
        align: Align = "left",
        *,
        bold: bool = False,
        room: float = 2000,
        tag: Tag | None = None,
    ) -> None:
        """One line of text, cut to `room`; pointing at a text that was cut shows all of it."""
        shown = fit(text, room, size, bold=bold)
        if tag is None and shown != text:
            tag = Tag(text)
        font = FontProperties(family="DejaVu Sans", weight="bold" if bold else "normal", size=size)
        # Without these two, matplotlib would read `$x$` in a name as a formula.
        artist = Text(x, middle + size * 0.35, shown, usetex=False, parse_math=False)
        artist.set(color=colour, fontproperties=font, ha=align, va="baseline")
        self._add(artist, tag)

    def svg(self, prefix: str | None = None) -> str:
        """A file of its own, or with a `prefix` for its ids an element for a page."""
        figure = Figure((self.width / 72, self.height / 72), dpi=72, frameon=False)
        downwards = Affine2D().scale(1, -1).translate(0, self.height)
        for artist in self._artists:
            artist.set_transform(downwards)
            artist.set_figure(figure)
        figure.artists = list(self._artists)
        output = io.StringIO()
        with warnings.catch_warnings(), matplotlib.rc_context():
            matplotlib.rcParams["svg.fonttype"] = "none"
            matplotlib.rcParams["svg.hashsalt"] = "dairyplan"
            matplotlib.rcParams["path.simplify"] = False
            # Text is kept as text, so the reader's fonts supply what matplotlib's font lacks.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            FigureCanvasSVG(figure).print_svg(output)  # type: ignore[no-untyped-call]
        return finish(output.getvalue(), self.title, self._tags, prefix)

    def _add(self, artist: Artist, tag: Tag | None) -> None:
        artist.set_zorder(1)
        if tag is not None:
            gid = f"tag{len(self._tags)}"
            artist.set_gid(gid)
            self._tags[gid] = tag
        self._artists.append(artist)


def polygon(points: Sequence[Point]) -> Path:
    return Path([*points, points[0]], closed=True)


def boxes(each: Iterable[tuple[float, float, float, float]]) -> Path:
    """One shape made of rectangles, each given as left, top, width and height."""
    shapes = [polygon([(x, y), (x + w, y), (x + w, y + h), (x, y + h)]) for x, y, w, h in each]
    return shapes[0] if len(shapes) == 1 else Path.make_compound_path(*shapes)


def diamond(x: float, y: float, radius: float = 5.5) -> Path:
    return polygon([(x, y - radius), (x + radius, y), (x, y + radius), (x - radius, y)])


def triangle(x: float, y: float, radius: float = 5, *, down: bool = False) -> Path:
    rise = -radius if down else radius
    return polygon([(x, y - rise), (x + radius, y + rise), (x - radius, y + rise)])


def cross(x: float, y: float, radius: float = 6) -> Path:
    arm = [(0, -0.42), (0.58, -1), (1, -0.58)]
    turns = [arm, [(-b, a) for a, b in arm], [(-a, -b) for a, b in arm], [(b, -a) for a, b in arm]]
    return polygon([(x + a * radius, y + b * radius) for turn in turns for a, b in turn])
