"""What pivot tables and hand-kept lists do to rows: sums among them, and ids given only once."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise

from dairyplan.model.formats.vocabulary import TOTAL
from dairyplan.model.notation import BadValue
from dairyplan.model.quantity import ZERO, exact, plain
from dairyplan.model.source import Findings, Node
from dairyplan.model.text import fold, quoted

_MOST_TOTALS = 2_000


def without_totals(
    rows: Sequence[Node],
    keys: Sequence[str],
    is_id: Callable[[str, object], bool],
    findings: Findings,
) -> list[Node]:
    """The rows that are no sums, with their `keys` filled in from the row above.

    `keys` are the columns of ids, from left to right. A row of sums must add up.
    """
    # A list that repeats its ids does not leave them out on purpose.
    repeats = any(a[keys[0]] is not None and a[keys[0]] == b[keys[0]] for a, b in pairwise(rows))
    marks = [next((k for k in keys if _is_total(r[k]) and not is_id(k, r[k])), None) for r in rows]
    kept: list[Node] = []
    sums: list[tuple[Node, str, slice]] = []
    above: Node | None = None
    since = 0
    for row, mark, following in zip(rows, marks, [*rows[1:], None], strict=False):
        if mark and len(sums) < _MOST_TOTALS:
            sums.append((row, mark, slice(since, len(kept))))
            above, since = None, len(kept)
            continue
        unnamed = all(row[key] is None for key in keys)
        if unnamed and following is None and _figures(row) and adds_up(row, kept):
            continue
        for key in keys[:-1] if unnamed and len(row) <= len(keys) + 1 else keys:
            if row[key] is not None or repeats or above is None:
                break
            row[key] = above[key]
        above = row
        is_alone = all(value is None for key, value in row.items() if key != keys[0])
        # In an outline, an id has a row to itself, above the rows that belong to it.
        if not (is_alone and following is not None and following[keys[0]] is None):
            kept.append(row)
    for row, mark, group in sums:
        named = {key: row[key] for key in keys if row[key] is not None and not _is_total(row[key])}
        alike = [r for r in kept if all(_same(r[key], word) for key, word in named.items())]
        if not any(adds_up(row, parts) for parts in (kept[group], alike, kept)):
            _report_total(row, mark, alike, findings)
    return kept


def _is_total(word: object) -> bool:
    return isinstance(word, str) and TOTAL.fullmatch(word[:300]) is not None


def _same(first: object, second: object) -> bool:
    return fold(str(first)) == fold(str(second))


def _figures(row: Node) -> dict[str, Decimal]:
    return {key: value for key, value in row.items() if isinstance(value, Decimal)}


@exact
def _sum(rows: Sequence[Node], key: str) -> Decimal:
    return sum((row[key] for row in rows if isinstance(row.get(key), Decimal)), ZERO)


def is_sum(total: Decimal, parts: Decimal) -> bool:
    """To the digits that `total` shows."""
    return abs(total - parts) <= Decimal("0.5").scaleb(int(total.as_tuple().exponent))


def adds_up(row: Node, rows: Sequence[Node]) -> bool:
    return bool(rows) and all(is_sum(total, _sum(rows, k)) for k, total in _figures(row).items())


def _report_total(row: Node, mark: str, rows: Sequence[Node], findings: Findings) -> None:
    key = next((k for k, v in _figures(row).items() if not is_sum(v, _sum(rows, k))), None)
    bad = wrong_total(row[mark], None if key is None else _sum(rows, key))
    findings.at(row.spots[key or mark], bad.message, bad.fix)


def wrong_total(heading: object, parts: Decimal | None) -> BadValue:
    """The fault of a total that is not the sum of its parts."""
    found = "nothing" if parts is None else plain(parts)
    message = f"{quoted(heading)} looks like a sum, but the figures add up to {found}."
    return BadValue(message, "If it is a column or row of totals, correct or delete it.")
