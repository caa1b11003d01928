"""Changeovers in tables: rows that need not name their line, and from-to matrices."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from dairyplan.model.formats.figures import scale_in
from dairyplan.model.formats.instance_tables import TABLES, Spec
from dairyplan.model.formats.matrix import CHANGEOVERS, Guess
from dairyplan.model.formats.table import Grid, at, plain_name
from dairyplan.model.keys import ANY
from dairyplan.model.notation import BadValue
from dairyplan.model.source import Findings, Node
from dairyplan.model.text import fold, quoted

_COSTS = re.compile(r"(?:^|_)(?:costs?|custos?)(?:_|$)")


def lines_in(document: Node) -> Iterator[tuple[str, str, Node]]:
    """Each line's site, name and entry."""
    for site, entry in document["sites"].items():
        yield from ((site, name, line) for name, line in entry.get("lines", {}).items())


def spec_of(grid: Grid) -> Spec:
    """A matrix holds hours, unless its name says that it holds costs."""
    columns = {column.key: column for column in TABLES["changeovers"].columns}
    value = "cost" if _COSTS.search(plain_name(grid.name.replace("(", " "))) else "hours"
    return Spec("", (columns["from"], columns["to"], columns[value]), CHANGEOVERS)


def settled(grid: Grid, spec: Spec, found: Sequence[Guess], findings: Findings) -> Guess:
    """The usual reading where the matrix does not say, with a warning."""
    guess = next((guess for guess in found if guess.down.key == "from"), found[0])
    corner = grid.cell(grid.rows[guess.index][0], guess.position)
    if len(found) > 1:
        message = "each row is read as the product before. Write 'from' in this cell to confirm it."
        findings.note(corner, message)
    says_unit = any(scale_in(text, "h") for text in _captions(grid, guess))
    cells = (cell for _, row in grid.rows[guess.index + 1 :] for cell in row)
    if spec.columns[2].key == "hours" and not says_unit and any(map(_is_bare, cells)):
        message = "the figures are read as hours. Write (h) or (min) in this cell to say which."
        findings.note(corner, message)
    return guess


def _is_bare(cell: object) -> bool:
    is_number = type(cell) in (int, Decimal, str) and re.fullmatch(r"[\d.,]+", str(cell)[:99])
    return bool(is_number and str(cell).strip("0.,"))


def _captions(grid: Grid, guess: Guess) -> list[str]:
    """The matrix's name, the titles above it and its corner."""
    titles = (cell for _, cells in grid.rows[: guess.index] for cell in cells)
    corner = at(grid.rows[guess.index][1], guess.position)
    return [text for text in (grid.name, *titles, corner) if isinstance(text, str)]


def scope(grid: Grid, guess: Guess, document: Node) -> tuple[str | None, str | None]:
    """The site and the line that the captions name, if they do."""
    captions = [f"_{plain_name(re.sub(r'[][()]', ' ', text))}_" for text in _captions(grid, guess)]
    lines = list(lines_in(document))

    def named(names: Sequence[str]) -> str | None:
        found = (name for name in names if any(f"_{plain_name(name)}_" in c for c in captions))
        return max(found, key=len, default=None)

    return named([site for site, _, _ in lines]), named([name for _, name, _ in lines])


def add(lines: Sequence[Node], entry: Node, findings: Findings) -> None:
    """Give a row's changeover to each line that makes both of its products."""
    for line in _making(lines, entry, findings):
        line.setdefault("changeovers", []).append(entry)


def add_cell(lines: Sequence[Node], cell: Node, findings: Findings) -> None:
    """A cell gives hours or a cost. The other stays as earlier entries have it."""
    if isinstance(hours := cell.get("hours"), Decimal) and hours > 24:
        fix = "If these are minutes, write (min) in the corner of the matrix."
        cell["hours"] = BadValue("this changeover is longer than a day.", fix)
    value = cell.get("hours") or cell.get("cost")
    if _same(cell["from"], cell["to"]) and not (value and isinstance(value, Decimal)):
        return  # People cross out the diagonal in many ways.
    is_zero = not value
    for line in _making(lines, cell, None if is_zero else findings):
        entries = line.setdefault("changeovers", [])
        earlier = (
            e
            for e in reversed(entries)
            if all(e[k] == ANY or _same(e[k], cell[k]) for k in ("from", "to"))
        )
        merged, before = Node(cell.spot), next(earlier, Node())
        merged |= {**before, **cell}
        merged.spots = before.spots | cell.spots
        if before or not is_zero:
            entries.append(merged)


def _making(lines: Sequence[Node], entry: Node, findings: Findings | None) -> Sequence[Node]:
    """Of several lines, those that make both products."""
    products = {fold(str(entry[key])) for key in ("from", "to")} - {ANY}
    making = [line for line in lines if products <= set(map(fold, line.get("makes", ())))]
    if making or findings is None:
        return making
    made = {fold(name) for line in lines for name in line.get("makes", ())}
    if len(lines) < 2 or not products <= made:
        return lines[:1]  # The checks of the instance say which product is unknown, or not made.
    pair = f"{quoted(entry['from'])} and {quoted(entry['to'])}"
    findings.note(entry.spot, f"this changeover has no effect: no line makes both {pair}.")
    return []


def _same(first: object, second: object) -> bool:
    return fold(str(first)) == fold(str(second))
