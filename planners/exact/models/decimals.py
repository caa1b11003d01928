"""From a linear program's floating-point optimum to exact, short decimals."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from dairyplan.model.quantity import plain
from dairyplan.planners.exact.models.program import Clock, Number, Program

_DIGITS = (3, 6, 9, 12)
_NOTICEABLE = 0.09
_NOISE = Decimal("1e-25")


def exact_optimum(program: Program, clock: Clock) -> list[Decimal] | None:
    """Values that meet every row with no tolerance at all; None if none were found.

    The solver only says which limits are tight. The values follow from those in decimal
    arithmetic. One that has no short decimal, such as 80 / 1.05, is rounded and fixed, and the
    others are solved for again.
    """
    for _ in range(len(program.cost) + 1):
        answer = program.relax(clock)
        if answer.values is None:
            return None
        found = _substitute(program, answer.values)
        if isinstance(found, list):
            return [Decimal(plain(value)) for value in found] if _holds(program, found) else None
        if not _fix(program, *found, answer.objective, clock):
            return None
    return None


def _substitute(program: Program, values: Sequence[float]) -> list[Decimal] | tuple[int, Decimal]:
    """Solve the tight rows one unknown at a time, or return a column and its too long value."""
    unknown, slack_rows = program.basis()
    exact = [
        Decimal(0) if column in unknown else _nearer(value, lower, upper)
        for column, (value, lower, upper) in enumerate(
            zip(values, program.lower, program.upper, strict=True)
        )
    ]
    for column in [c for c in unknown if program.lower[c] == program.upper[c]]:
        unknown.remove(column)
        exact[column] = Decimal(program.lower[column])
    rows_of: dict[int, list[int]] = defaultdict(list)
    open_terms: dict[int, int] = defaultdict(int)
    for index, (terms, _, _) in enumerate(program.rows):
        for column, _ in terms if index not in slack_rows else ():
            if column in unknown:
                rows_of[column].append(index)
                open_terms[index] += 1
    ready = [index for index, count in open_terms.items() if count == 1]
    while unknown:
        if ready:
            terms, lower, upper = program.rows[index := ready.pop()]
            if not open_terms[index]:
                continue
            column, factor = next(term for term in terms if term[0] in unknown)
            limit = _nearer(sum(values[c] * float(f) for c, f in terms), lower, upper)
            rest = limit - sum(exact[c] * Decimal(f) for c, f in terms)
            exact[column] = rest / Decimal(factor)
            # The shares of a mixed trip are rounded, far beyond any digit that counts.
            if abs(exact[column] - (near := round(exact[column], 15))) < _NOISE:
                exact[column] = near
            if _places(exact[column]) > max(min(_places(rest), 20), _DIGITS[0]):
                return column, exact[column]
        else:
            # The tight rows form a cycle: break it where the value is plainly short.
            short = (c for c in sorted(unknown) if abs(values[c] - round(values[c], 5)) < 1e-10)
            if (column := next(short, -1)) < 0:
                return min(unknown), Decimal(values[min(unknown)])
            exact[column] = Decimal(f"{values[column]:.5f}")
        unknown.remove(column)
        for index in rows_of[column]:
            open_terms[index] -= 1
            if open_terms[index] == 1:
                ready.append(index)
    return exact


def _fix(program: Program, column: int, value: Decimal, best: float, clock: Clock) -> bool:
    """Fix a column at the better of its two shortest roundings that leave a solution."""
    lower, upper = program.lower[column], program.upper[column]
    for digits in _DIGITS:
        options = []
        for rounding in (ROUND_FLOOR, ROUND_CEILING):
            rounded = value.quantize(Decimal(10) ** -digits, rounding)
            if lower <= rounded <= upper:
                program.bound(column, rounded, rounded)
                if (answer := program.relax(clock)).optimal:
                    options.append((answer.objective, rounded))
        if options:
            objective, rounded = min(options)
            # A few more digits are better than a crumb left over.
            if objective > best + _NOTICEABLE and _places(value) <= _DIGITS[2]:
                rounded = value
            program.bound(column, rounded, rounded)
            return True
    return False


def _holds(program: Program, exact: list[Decimal]) -> bool:
    limits = zip(program.lower, exact, program.upper, strict=True)
    return all(lower <= value <= upper for lower, value, upper in limits) and all(
        lower <= sum(exact[c] * Decimal(f) for c, f in terms) <= upper
        for terms, lower, upper in program.rows
    )


def _nearer(value: float, lower: Number, upper: Number) -> Decimal:
    return Decimal(lower if abs(value - float(lower)) <= abs(value - float(upper)) else upper)


def _places(number: Decimal) -> int:
    return len(plain(number).partition(".")[2])
