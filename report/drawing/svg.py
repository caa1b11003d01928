"""Marks as compact SVG, in which each says what it stands for."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

from dairyplan.report.drawing.marks import Figure, Label, Pin, Tag
from dairyplan.report.wording import printable_lines

_NAMESPACE = "http://www.w3.org/2000/svg"
_FONTS = "Helvetica, Arial, 'Liberation Sans', sans-serif"
_ANCHORS = {"center": "middle", "right": "end"}


def token(name: str) -> str:
    """One plain word for any id, for attributes that list several."""
    return name.encode("utf-8", "replace").hex()


def svg_text(
    marks: Sequence[Figure | Label],
    title: str,
    width: float,
    height: float,
    prefix: str | None,
    pins: Sequence[Pin] = (),
) -> str:
    """A file of its own or, with a `prefix` for its ids, an element for a page."""
    box = f"0 0 {width:g} {height:g}"
    root = Element("svg", {"viewBox": box, "role": "img", "aria-label": printable_lines(title)})
    root.set("font-family", _FONTS)
    if prefix is None:
        root.attrib.update(xmlns=_NAMESPACE, width=f"{width:g}", height=f"{height:g}")
        SubElement(root, "rect", width="100%", height="100%", fill="#ffffff")
    hatches = {mark.edge for mark in marks if isinstance(mark, Figure) and mark.hatched}
    for colour in sorted(hatches):
        pattern = SubElement(SubElement(root, "defs"), "pattern", width="6", height="6")
        pattern.attrib.update(id=f"{prefix or ''}hatch{colour[1:]}", patternUnits="userSpaceOnUse")
        SubElement(pattern, "path", d="M-1 1L1 -1M0 6L6 0M5 7L7 5", stroke=colour)
    pinned = Element("g", {"class": "pinned"})
    for right, top, bottom in pins if prefix is not None else ():
        SubElement(pinned, "rect", y=f"{top:g}", width=f"{right:g}", height=f"{bottom - top:g}")
    for mark in marks:
        element = _path(mark, prefix or "") if isinstance(mark, Figure) else _text(mark)
        if mark.tag is not None:
            _describe(element, mark.tag)
        is_pinned = prefix is not None and any(pin.holds(mark) for pin in pins)
        (pinned if is_pinned else root).append(element)
    root.extend([pinned] if len(pinned) else [])
    return tostring(root, encoding="unicode") + "\n"


def _path(mark: Figure, prefix: str) -> Element:
    commands = (
        letter + " ".join(f"{round(x, 1):g} {round(y, 1):g}" for x, y in points)
        for letter, points in mark.outline
    )
    fill = f"url(#{prefix}hatch{mark.edge[1:]})" if mark.hatched else mark.fill
    path = Element("path", d="".join(commands), fill=fill)
    if mark.edge != "none" and mark.weight:
        path.attrib.update({"stroke": mark.edge, "stroke-width": f"{mark.weight:.3g}"})
    if mark.dashed:
        path.set("stroke-dasharray", "4,3")
    return path


def _text(mark: Label) -> Element:
    x, y = f"{round(mark.x, 1):g}", f"{round(mark.baseline, 1):g}"
    optional = {
        "font-weight": "700" if mark.bold else "",
        "text-anchor": _ANCHORS.get(mark.align, ""),
        "transform": f"rotate(-90 {x} {y})" if mark.turned else "",
    }
    text = Element("text", {"x": x, "y": y, "font-size": f"{mark.size:g}", "fill": mark.colour})
    text.attrib.update({name: value for name, value in optional.items() if value})
    text.text = mark.text
    return text


def _describe(mark: Element, tag: Tag) -> None:
    if tag.tip:
        SubElement(mark, "title").text = printable_lines(tag.tip[:1500])
    if tag.products:
        mark.set("data-products", " ".join(map(token, tag.products)))
    if tag.sites:
        mark.set("data-sites", " ".join(map(token, tag.sites)))
    if tag.kind:
        mark.set("class", tag.kind)
    if tag.anchor:
        mark.set("data-anchor", tag.anchor)
