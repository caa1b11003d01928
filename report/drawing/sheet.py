"""A surface to draw a chart on, in points from the top left corner."""

from collections.abc import Iterable, Sequence

from dairyplan.report.drawing.marks import (
    Align,
    Figure,
    Label,
    Outline,
    Pin,
    Point,
    Tag,
    boxes,
    line,
    pill,
)
from dairyplan.report.drawing.style import ALARM, INK, TEXT, WHITE, fit, text_width
from dairyplan.report.drawing.svg import svg_text


class Sheet:
    """Marks are drawn in the order given. `height` may be set once it is known."""

    def __init__(self, title: str, width: float, height: float = 0) -> None:
        self.title = title
        self.width = width
        self.height = height
        self._marks: list[Figure | Label] = []
        self._pins: list[Pin] = []

    def pin(self, right: float, top: float, bottom: float) -> None:
        """Keep the texts in this part of the left edge in view, where a page scrolls the chart."""
        self._pins.append(Pin(right, top, bottom))

    def fault(self, x: float, y: float, numbers: Sequence[int], tag: Tag) -> None:
        """The mark of one or more violations, with the first one's number in their list."""
        text = f"{numbers[0]}{'+' * (len(numbers) > 1)}"
        half = max(6.5, text_width(text, 8.5, bold=True) / 2 + 2)
        x = min(max(x, half), self.width - half)
        self.path(pill(x, y, half), ALARM, WHITE, 0.9, tag=tag)
        self.text(
            x, y, text, 8.5, WHITE, "center", bold=True, tag=Tag("", tag.products, "note fault")
        )

    def path(
        self,
        outline: Outline,
        fill: str = "none",
        edge: str = "none",
        weight: float = 1,
        *,
        dashed: bool = False,
        hatched: bool = False,
        tag: Tag | None = None,
    ) -> None:
        if outline:
            self._marks.append(Figure(outline, fill, edge, weight, dashed, hatched, tag))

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
        joined = [command for points in lines for command in line(points)]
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
        turned: bool = False,
        tag: Tag | None = None,
    ) -> None:
        """One line of text, cut to `room`; pointing at a text that was cut shows all of it."""
        shown = fit(text, room, size, bold=bold)
        if tag is None and shown != text:
            tag = Tag(text)
        baseline = middle if turned else middle + size * 0.35
        if shown:
            self._marks.append(Label(x, baseline, shown, size, colour, align, bold, turned, tag))

    def noted(self, notes: Iterable[str]) -> "Sheet":
        """The sheet with a line below it for each note, such as what it leaves out."""
        for note in notes:
            self.text(2, self.height + 8, note, 10, bold=True, room=self.width)
            self.height += 18
        return self

    def svg(self, prefix: str | None = None) -> str:
        """A file of its own, or with a `prefix` for its ids an element for a page."""
        return svg_text(self._marks, self.title, self.width, self.height, prefix, self._pins)

    def pdf(self) -> bytes:
        from dairyplan.report.drawing.pdf import pdf_bytes

        return pdf_bytes(self._marks, self.title, self.width, self.height)
