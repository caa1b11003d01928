"""Marks as a PDF file, through Matplotlib, which embeds the font."""

import io
import warnings
from collections.abc import Sequence

import matplotlib
import matplotlib.figure
from matplotlib.artist import Artist
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from dairyplan.report.drawing.marks import Figure, Label

_CODES = {"M": Path.MOVETO, "L": Path.LINETO, "C": Path.CURVE4, "Z": Path.CLOSEPOLY}


def pdf_bytes(marks: Sequence[Figure | Label], title: str, width: float, height: float) -> bytes:
    """One page, with TrueType fonts, as publishers ask. The same marks give the same bytes."""
    page, output = matplotlib.figure.Figure((width / 72, height / 72), dpi=72), io.BytesIO()
    downwards = Affine2D().scale(1, -1).translate(0, height)
    for mark in marks:
        artist = _patch(mark) if isinstance(mark, Figure) else _text(mark)
        artist.set(transform=downwards, zorder=1)
        page.add_artist(artist)
    with warnings.catch_warnings(), matplotlib.rc_context({"pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        about = {"Title": title, "CreationDate": None}
        page.savefig(output, format="pdf", dpi=72, bbox_inches=page.bbox_inches, metadata=about)
    return output.getvalue()


def _patch(mark: Figure) -> Artist:
    steps = [(p, _CODES[letter]) for letter, points in mark.outline for p in points or [(0, 0)]]
    return PathPatch(
        Path([point for point, _ in steps], [code for _, code in steps]),
        facecolor=mark.fill,
        edgecolor=mark.edge,
        linewidth=mark.weight,
        linestyle=(0, (4 / mark.weight, 3 / mark.weight)) if mark.dashed else "solid",
        hatch="////" if mark.hatched else None,
    )


def _text(mark: Label) -> Artist:
    weight = "bold" if mark.bold else "normal"
    font = FontProperties(family="DejaVu Sans", weight=weight, size=mark.size)
    # Without these two, Matplotlib would read `$x$` in a name as a formula.
    text = Text(mark.x, mark.baseline, mark.text, usetex=False, parse_math=False)
    text.set(color=mark.colour, fontproperties=font, ha=mark.align, va="baseline")
    text.set(rotation=90 * mark.turned, rotation_mode="anchor")
    return text
