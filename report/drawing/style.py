"""Colours, sizes and text measures that every chart shares."""

import re
import unicodedata
from collections import Counter, defaultdict
from functools import cache, partial

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from dairyplan.model.instance import Instance
from dairyplan.model.plan import Plan
from dairyplan.model.text import printable

WIDTH = 900.0
"""Of a full chart. At this width the text is still readable across an A4 page."""
TEXT = 11.0
SMALL = 9.5

INK = "#1c2530"
MUTED = "#586472"
FAINT = "#9aa4b0"
GRID = "#e1e5ea"
BAND = "#f3f5f7"
WHITE = "#ffffff"
ALARM = "#b3261e"

# Okabe and Ito's palette, less the vermilion, which is too near the colour of a violation.
SKY, ORANGE, GREEN, YELLOW = "#56b4e9", "#e69f00", "#009e73", "#f0e442"
PURPLE, BLUE, GREY = "#cc79a7", "#0072b2", "#c4c4c4"
CURVE_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, MUTED)
_PRODUCT_COLOURS = (SKY, ORANGE, BLUE, YELLOW, GREEN, PURPLE, GREY)


class Palette:
    """Each product's colour and its key: a short text that tells it apart where colour cannot."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._colours = _colours(instance, plan)
        self._places = {product: place for place, product in enumerate(instance.products)}
        self._ids_are_keys = all(text_width(product, 1) <= 2.6 for product in instance.products)

    def colour(self, product: str | None) -> str:
        return self._colours.get(product or "", WHITE)

    def edge(self, product: str | None) -> str:
        """The product's colour for a thin outline, which in yellow would not show on white."""
        colour = self.colour(product)
        return {YELLOW: "#bdb100", WHITE: MUTED}.get(colour, colour)

    def ink(self, product: str | None) -> str:
        """The colour of text on the product's colour."""
        return WHITE if self.colour(product) == BLUE else "#000000"

    def key(self, product: str | None) -> str:
        if product is None or product not in self._places:
            return "?"
        return product if self._ids_are_keys else _letters(self._places[product])


def _colours(instance: Instance, plan: Plan) -> dict[str, str]:
    """Where colours must repeat, each product takes the one least seen at its sites."""
    sites: dict[str, set[str]] = defaultdict(set)
    for step in plan.steps:
        sites[step.product].add(step.site)
    at_site: Counter[tuple[str, str]] = Counter()
    overall: Counter[str] = Counter()
    colours = {}
    for product in instance.products:
        colour = min(
            _PRODUCT_COLOURS,
            key=lambda c: (sum(at_site[site, c] for site in sites[product]), overall[c]),
        )
        colours[product] = colour
        at_site.update((site, colour) for site in sites[product])
        overall[colour] += 1
    return colours


def _letters(place: int) -> str:
    """A, B, ... Z, AA: a number on a bar would be taken for tonnes."""
    rest, last = divmod(place, 26)
    return (_letters(rest - 1) if rest else "") + chr(ord("A") + last)


def tint(colour: str, strength: float) -> str:
    """The colour mixed with white; 1 leaves it as it is."""
    channels = (int(colour[at : at + 2], 16) for at in (1, 3, 5))
    return "#" + "".join(f"{round(255 - (255 - c) * strength):02x}" for c in channels)


def text_width(text: str, size: float = TEXT, *, bold: bool = False) -> float:
    """About how wide the text is drawn. The reader's own fonts decide, so this errs on the wide."""
    return size * sum(_advance(character, bold) for character in text)


def fit(text: str, width: float, size: float = TEXT, *, bold: bool = False) -> str:
    """The text on one line, cut in the middle if need be: names often differ only at the end."""
    text = printable(re.sub(r"[ \t\n]+", " ", text))
    if len(text) < 400 and text_width(text, size, bold=bold) <= width:
        return text
    for keep in range(min(len(text) - 1, int(width / size * 4)), 0, -1):
        tail = keep // 3
        short = f"{text[: keep - tail]}…{text[len(text) - tail :]}"
        if text_width(short, size, bold=bold) <= width:
            return short
    return "…"


def fit_pair(first: str, second: str, width: float, size: float, *, bold: bool = False) -> str:
    """`first: second`, cut so that something is left of each."""
    measure = partial(text_width, size=size, bold=bold)
    room = width - measure(": ")
    first = fit(first, max(room * 0.45, room - measure(second[:200])), size, bold=bold)
    return f"{first}: {fit(second, room - measure(first), size, bold=bold)}"


@cache
def _font(bold: bool) -> FT2Font:
    """DejaVu Sans comes with matplotlib, and is the widest font that a browser falls back on."""
    wanted = font_manager.FontProperties(family="DejaVu Sans", weight="bold" if bold else "normal")
    font = FT2Font(font_manager.findfont(wanted))
    font.set_size(100, 72)
    return font


@cache
def _advance(character: str, bold: bool) -> float:
    if unicodedata.combining(character):
        return 0.0
    if unicodedata.east_asian_width(character) in "WF":
        return 1.25 if ord(character) > 0x1F000 else 1.0
    if not _font(bold).get_char_index(ord(character)):
        return 0.8
    width = _font(bold).load_char(ord(character)).linearHoriAdvance / 65536 / 100
    return width if character.isascii() else width * 1.1
