"""Colours, sizes and text measures that every chart shares."""

import math
import re
import unicodedata
from colorsys import hls_to_rgb
from functools import cache, partial
from itertools import chain, count

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from dairyplan.model.instance import Instance
from dairyplan.model.text import printable

WIDTH = 900.0
"""Of a full chart. At this width the text is still readable across an A4 page."""
TEXT = 11.0
SMALL = 9.5

# The page's stylesheet turns these seven for a dark theme, and for forced colours.
INK = "#1c2530"
MUTED = "#586472"
FAINT = "#9aa4b0"
GRID = "#e1e5ea"
BAND = "#f3f5f7"
WHITE = "#ffffff"
ALARM = "#b3261e"
ON_LIGHT, ON_DARK = "#000000", "#fefefe"
"""For text on a colour that no theme changes."""

# Okabe and Ito's palette, less the vermilion, which is too near the colour of a violation.
SKY, ORANGE, GREEN, YELLOW = "#56b4e9", "#e69f00", "#009e73", "#f0e442"
PURPLE, BLUE, GREY = "#cc79a7", "#0072b2", "#c4c4c4"
CURVE_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, MUTED)
# After those come colours from Paul Tol's muted and light schemes, and then ever new hues.
_PRODUCT_COLOURS = (
    *(SKY, ORANGE, BLUE, YELLOW, GREEN, PURPLE, GREY),
    *("#882255", "#99dd88", "#6655bb", "#ffccbb", "#999933", "#99eeee", "#8c5a2b", "#d5c2ff"),
)
_GOLDEN = 0.618034
_SHORT_KEY = 2.6
"""The widest key, in ems."""


class Palette:
    """Each product's colour and its key: a short text that tells it apart where colour cannot."""

    def __init__(self, instance: Instance) -> None:
        self._colours = {name: _colour(place) for place, name in enumerate(instance.products)}
        self._keys = dict(zip(instance.products, _keys(instance), strict=True))

    def colour(self, product: str | None) -> str:
        return self._colours.get(product or "", "#f0f0f0")

    def edge(self, product: str | None) -> str:
        """The product's colour for a thin outline, or grey if that would not show on white."""
        return FAINT if _luminance(self.colour(product)) > 0.6 else self.colour(product)

    def ink(self, product: str | None) -> str:
        """The colour of text on the product's colour."""
        return ON_DARK if _luminance(self.colour(product)) < 0.18 else ON_LIGHT

    def key(self, product: str | None) -> str:
        return self._keys.get(product or "", "?")


def _colour(place: int) -> str:
    if place < len(_PRODUCT_COLOURS):
        return _PRODUCT_COLOURS[place]
    # The hues leave out red, which marks a violation.
    hue, lightness = 0.07 + 0.83 * (place * _GOLDEN % 1), (0.4, 0.6, 0.78)[place % 3]
    return "#" + "".join(f"{round(255 * c):02x}" for c in hls_to_rgb(hue, lightness, 0.6))


def _luminance(colour: str) -> float:
    red, green, blue = (math.pow(int(colour[at : at + 2], 16) / 255, 2.2) for at in (1, 3, 5))
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


def _keys(instance: Instance) -> list[str]:
    """The ids if they are short, or else two letters of each label."""
    ids = list(instance.products)
    if all(text_width(name, 1) <= _SHORT_KEY for name in ids):
        return ids
    keys: dict[str, None] = {}
    for place, product in enumerate(instance.products.values()):
        first, *others = re.findall(r"[^\W\d_]+", product.label[:60]) or [_letters(place)]
        tails = [*(word[0].upper() for word in others), *first[1:]]
        forms = [first[0].upper() + tail for tail in tails]
        spare = (_letters(number) for number in count(place))
        keys[next(key for key in chain(forms, spare) if key not in keys)] = None
    return list(keys)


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
