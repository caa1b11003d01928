"""An experiment's plots: cactus, quality against time, and one configuration against another."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, combinations
from statistics import median_high

from dairyplan.model.text import file_stem
from dairyplan.report.charts.bars import Item, bar_chart
from dairyplan.report.drawing.marks import Point, Tag, diamond
from dairyplan.report.drawing.plot import Plot, Scale, curve_colour
from dairyplan.report.drawing.sheet import Sheet
from dairyplan.report.drawing.style import ALARM, BLUE, INK, MUTED, SMALL, WHITE
from dairyplan.report.tables.runs import FIRST_PLAN, RunRow, Runs
from dairyplan.report.wording import count, figure

_WIDTH, _SIDE = 440.0, 300.0
_SOONEST = 0.01
_ALL_PAIRS = 4
"""With more configurations than these, each is set against the first alone."""
_MOST_TIPS = 300
_EDGE = 2.0
"""The edge for unsolved problems lies this many times beyond the greatest value."""


def experiment_charts(runs: Runs) -> Iterator[tuple[str, Sheet]]:
    """Each chart, with a name for its file."""
    total = len(runs.problems)
    items = [
        Item((name,), score / total, figure(score, 2), BLUE, Tag(f"{figure(solved, 2)} solved"))
        for name, (solved, score) in runs.standings.items()
    ]
    yield "scores", bar_chart(f"Quality score, out of {total}", items)
    if any(row.history for row in runs.rows):
        yield "cactus", _over_time(runs, "Problems solved", lambda row: [(row.history[0][0], 1)])
        yield "quality", _over_time(runs, "Quality score", lambda row: _gains(runs, row))
    names = list(runs.columns)
    pairs = (
        combinations(names, 2) if len(names) <= _ALL_PAIRS else ((names[0], n) for n in names[1:])
    )
    measures: dict[str, tuple[str, Callable[[RunRow], float | None]]] = {
        "time": ("Seconds to the first plan", lambda row: row.attributes.get(FIRST_PLAN)),
        "value": ("Value of the plan", lambda row: row.value),
    }
    stems = [file_stem(name) for name in names]
    if len(set(map(str.casefold, stems))) < len(stems):
        stems = [f"{stem}-{number}" for number, stem in enumerate(stems, 1)]
    for pair in pairs:
        for key, (title, measure) in measures.items():
            if sheet := _scatter(runs, pair, title, measure):
                first, second = (stems[names.index(name)] for name in pair)
                yield f"scatter-{key}-{first}-vs-{second}", sheet


def _gains(runs: Runs, row: RunRow) -> Iterator[Point]:
    """What each of a run's plans added to its score."""
    before = 0.0
    for seconds, value in row.history:
        yield seconds, (score := runs.quality(row, value)) - before
        before = score


def _over_time(runs: Runs, title: str, gains: Callable[[RunRow], Iterable[Point]]) -> Sheet:
    """For each configuration, the sum of its gains until each time. Seeds count by their mean."""
    times = [max(seconds, _SOONEST) for row in runs.rows for seconds, _ in row.history]
    limit = max(*times, *(row.time_limit or 0 for row in runs.rows))
    seconds = Scale.log("Seconds", min(times) / 2, limit)
    up = Scale.linear(f"{title}, of {len(runs.problems)}", len(runs.problems), whole=True)
    sheet = Sheet(f"{title} against time", _WIDTH + 130)
    curves = []
    for number, (name, own) in enumerate(runs.columns.items()):
        rows = [(row, len(seeds)) for seeds in own.values() for row in seeds]
        if any(row.seed is not None for row, _ in rows):
            steps = sorted(
                (t, gain / n) for row, n in rows if row.history for t, gain in gains(row)
            )
            sums = zip((t for t, _ in steps), accumulate(g for _, g in steps), strict=True)
            points = [(seconds.low, 0.0), *sums]
            curves.append((f"{name}: {figure(points[-1][1], 1)}", curve_colour(number), points))
    Plot(sheet, seconds, up, 12, _WIDTH - 10, 250).steps(curves)
    return sheet


def _scatter(
    runs: Runs, pair: Sequence[str], title: str, measure: Callable[[RunRow], float | None]
) -> Sheet | None:
    """A point for each problem. One that a configuration does not solve lies on its edge."""
    sides = [_medians(runs.columns[name], measure) for name in pair]
    values = [value for side in sides for value in side.values() if 0 < value < float("inf")]
    is_timed = all(
        any(r.seed is not None for s in runs.columns[n].values() for r in s) for n in pair
    )
    if not values or not (is_timed or "Seconds" not in title):
        return None
    low, edge = min(values) / _EDGE, max(values) * _EDGE
    sheet = Sheet(f"{title}: {pair[0]} against {pair[1]}", _SIDE + 96)
    sheet.text(2, 9, f"{title}, for each problem", bold=True, room=sheet.width)
    across, up = (Scale.log(name, low, edge) for name in pair)
    plot = Plot(sheet, across, up, 36, _SIDE + 66, _SIDE)
    corner = (plot.right, plot.top)
    sheet.lines([[(plot.left, plot.bottom), corner]], MUTED, 0.8)
    sheet.lines([[(plot.left, plot.top), corner, (plot.right, plot.bottom)]], INK, 0.8, dashed=True)
    sheet.text(plot.left + 2, plot.top - 10, "unsolved", SMALL, MUTED)
    sheet.text(plot.right + 16, plot.bottom - 2, "unsolved", SMALL, MUTED, turned=True)
    shared = [problem for problem in sides[0] if problem in sides[1]]
    points = {problem: (sides[0][problem], sides[1][problem]) for problem in shared}
    marks = {p: diamond(plot.x(x), plot.y(y), 4) for p, (x, y) in points.items()}
    for colour, is_unsolved in ((BLUE, False), (ALARM, True)):
        own = [p for p in shared if (max(points[p]) > edge) == is_unsolved]
        if len(shared) > _MOST_TIPS:
            sheet.path([command for problem in own for command in marks[problem]], colour)
            continue
        for problem in own:
            told = (
                f"{n}: {'unsolved' if v > edge else figure(v)}"
                for n, v in zip(pair, points[problem], strict=True)
            )
            tag = Tag("\n".join([problem, *told]), kind="unsolved" if is_unsolved else "solved")
            sheet.path(marks[problem], colour, WHITE, 0.5, tag=tag)
    small = sum(min(point) <= 0 for point in points.values())
    return sheet.noted([f"On the axes: {count(small, 'problem')} with 0 or less."] * bool(small))


def _medians(
    own: Mapping[str, Sequence[RunRow]], measure: Callable[[RunRow], float | None]
) -> dict[str, float]:
    """Over the seeds. A run with no plan counts as the worst."""
    return {
        problem: median_high(float("inf") if v is None else v for v in map(measure, seeds))
        for problem, seeds in own.items()
        if seeds[0].outcome != "unreadable"
    }
