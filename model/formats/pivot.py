"""What pivot tables and hand-kept lists do to rows: sums among them, and ids given only once."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise

from dairyplan.model.formats.vocabulary import TOTAL
from dairyplan.model.instance import fold
from dairyplan.model.notation import BadValue
from dairyplan.model.quantity import ZERO, exact, plain
from dairyplan.model.source import Findings, Node
from dairyplan.model.text import quoted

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
    kept: list[Node] = []
    since = totals = 0
    for row in rows:
        mark = next((key for key in keys if _is_total(row[key]) and not is_id(key, row[key])), None)
        if mark and totals < _MOST_TOTALS:
            totals += 1
            named = {key: row[key] for key in keys if key != mark and row[key] is not None}
            alike = [r for r in kept if all(_same(r[key], word) for key, word in named.items())]
            if not any(adds_up(row, group) for group in (kept[since:], alike, kept)):
                report_total(row, mark, alike, findings)
            since = len(kept)
            continue
        unnamed = all(row[key] is None for key in keys)
        if unnamed and row is rows[-1] and _figures(row) and adds_up(row, kept):
            continue
        for key in keys[:-1] if unnamed and len(row) <= len(keys) + 1 else keys:
            if row[key] is not None or repeats or len(kept) == since:
                break
            row[key] = kept[-1][key]
        kept.append(row)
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


def report_total(row: Node, mark: str, rows: Sequence[Node], findings: Findings) -> None:
    key = next((k for k, v in _figures(row).items() if not is_sum(v, _sum(rows, k))), None)
    bad = wrong_total(row[mark], None if key is None else _sum(rows, key))
    findings.at(row.spots[key or mark], bad.message, bad.fix)


def wrong_total(heading: object, parts: Decimal | None) -> BadValue:
    found = "nothing" if parts is None else plain(parts)
    message = f"{quoted(heading)} looks like a sum, but the figures add up to {found}."
    return BadValue(message, "If it is a column or row of totals, correct or delete it.")
