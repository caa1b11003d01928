"""From matplotlib's SVG to a compact one whose marks say what they stand for."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from dairyplan.report.wording import printable_lines

_NAMESPACE = "http://www.w3.org/2000/svg"
_FONTS = "Helvetica, Arial, 'Liberation Sans', sans-serif"
_LONG_NUMBER = re.compile(r"-?\d+\.\d{2,}")
_REFERENCE = re.compile(r"url\(#")
_IMPLIED = {"font-family", "stroke-linejoin", "stroke-dashoffset", "stroke-linecap"}


@dataclass(frozen=True)
class Tag:
    """What a mark stands for: its details on hover, and what the page's filters go by."""

    tip: str = ""
    products: tuple[str, ...] = ()
    kind: str = ""
    anchor: str = ""
    """The ids of the page's entries for the violations that the mark stands for."""
    sites: tuple[str, ...] = ()


def token(name: str) -> str:
    """One plain word for any id, for attributes that list several."""
    return name.encode("utf-8", "replace").hex()


def finish(drawn: str, title: str, tags: Mapping[str, Tag], prefix: str | None) -> str:
    source = fromstring(drawn)
    for element in source.iter():
        element.tag = element.tag.rpartition("}")[2]
    box = source.attrib["viewBox"]
    root = Element("svg", {"viewBox": box, "role": "img", "aria-label": printable_lines(title)})
    root.set("font-family", _FONTS)
    if prefix is None:
        _, _, width, height = box.split()
        root.attrib.update(xmlns=_NAMESPACE, width=width, height=height)
        SubElement(root, "rect", width="100%", height="100%", fill="#ffffff")
    for pattern in source.iter("pattern"):
        pattern.set("id", (prefix or "") + pattern.attrib["id"])
        for part in pattern:
            _compact(part, "")
        SubElement(root, "defs").append(pattern)
    for mark, tag in _marks(source, tags):
        _compact(mark, prefix or "")
        if tag is not None:
            _describe(mark, tag)
        root.append(mark)
    return tostring(root, encoding="unicode") + "\n"


def _marks(source: Element, tags: Mapping[str, Tag]) -> Iterator[tuple[Element, Tag | None]]:
    """Matplotlib wraps each artist in a group that bears its gid."""
    for group in source.iter("g"):
        for mark in group:
            if mark.tag in ("path", "text"):
                yield mark, tags.get(group.get("id", ""))


def _compact(mark: Element, prefix: str) -> None:
    mark.tail = None
    if mark.get("transform", "").startswith(("rotate(-0 ", "rotate(0 ")):
        del mark.attrib["transform"]
    for name in ("d", "x", "y"):
        if name in mark.attrib:
            short = _LONG_NUMBER.sub(lambda m: f"{float(m[0]):.1f}", mark.attrib[name])
            mark.set(name, re.sub(r"\s*([A-Za-z])\s*", r"\1", short))
    for rule in mark.attrib.pop("style", "").split(";"):
        name, _, value = (part.strip() for part in rule.partition(":"))
        if name == "font":
            # The short form, which matplotlib wrote before 3.10: `700 11px 'DejaVu Sans'`.
            *weight, size = value.partition("px")[0].split()
            mark.set("font-size", size)
            if weight:
                mark.set("font-weight", weight[-1])
        elif name and name not in _IMPLIED:
            mark.set(name, _REFERENCE.sub(f"url(#{prefix}", value))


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
