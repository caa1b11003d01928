"""The report: one HTML file that works offline and prints well."""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from dairyplan.model.files import StrPath, write_atomic
from dairyplan.model.quantity import exact
from dairyplan.report import wording
from dairyplan.report.charts.bars import result_items
from dairyplan.report.charts.selection import Selection
from dairyplan.report.charts.sweep import named_points, sweep_sheet
from dairyplan.report.charts.tradeoff import tradeoff_chart
from dairyplan.report.charts.view import MAX_VIOLATIONS, PlanView
from dairyplan.report.drawing.svg import token
from dairyplan.report.objective import full_rank, objective_of, within
from dairyplan.report.page.comparison_section import comparison_section
from dairyplan.report.page.day_sheets import day_sheets
from dairyplan.report.page.headline import Headline, headline, sweep_headline, tradeoff_headline
from dairyplan.report.page.plan_section import Embedder, Gallery, PlanSection, plan_section
from dairyplan.report.page.plan_tables import late_table
from dairyplan.report.tables import Comparison, Published, grid
from dairyplan.report.tables.reading import reading_tables
from dairyplan.report.tables.rows import Rows, rows_of
from dairyplan.report.tables.tradeoff import tradeoff_table
from dairyplan.validate.result import Result

MAX_DETAILED_PLANS = 8
MAX_DETAILED_STEPS = 5_000
"""In a comparison, the plans after the best are drawn in full only while the total is below."""
MAX_TABLE_ROWS = 1_000
MAX_DELIVERY_ROWS = 5_000
MAX_PRODUCT_BUTTONS = 200


@dataclass(frozen=True)
class _Account:
    """One result. It has no `section` if it has no plan, or if the page has no room for it."""

    name: str
    result: Result
    headline: Headline
    section: PlanSection | None


def write_report(
    path: StrPath, results: Sequence[Result], *, published: Sequence[Published] = ()
) -> None:
    """Write the page for one result, or for several side by side.

    Args:
        path: The HTML file to write.
        results: Of `solve`, `improve` or `assess`, for one instance or several.
        published: Figures from the literature to show beside them.
    """
    write_comparison(path, Comparison(rows_of(results), tuple(published)))


@exact
def write_comparison(path: StrPath, comparison: Comparison) -> None:
    """Write the page for what `compare` or `sweep` returned."""
    if not comparison.rows:
        raise ValueError("A report needs at least one result.")
    embed, cases, results = Embedder(), comparison.cases(), comparison.results
    names = ", ".join(dict.fromkeys(result.instance.name for result in results))
    if any(row.varied for row in comparison.rows):
        best = [group.best for group in comparison.repeats()]
        points = [(row.varied, row.result) for row in best]
        bars = Selection(result_items(named_points(points)))
        chart = Gallery([embed.picture(sweep_sheet(points))], narrow=bars)
        summary, tables = sweep_headline(comparison), reading_tables(comparison)
        page = render_page(
            "sweep",
            [],
            title=names,
            headline=summary,
            chart=chart,
            tables=tables,
            notes=_notes(results),
        )
    elif len(results) == 1 and not cases[0].published:
        account = _account(results[0].planner, results[0], "", embed)
        sheets = day_sheets(account.section.view) if account.section else Selection([])
        page = render_page("result", results, title=names, account=account, sheets=sheets)
    else:
        sections = [comparison_section(case, embed) for case in cases]
        accounts = _accounts(cases, embed)
        page = render_page("comparison", results, title=names, sections=sections, accounts=accounts)
    write_atomic(path, page)


def tradeoff_page(results: Sequence[Result]) -> str:
    """The HTML for the results of `tradeoff`, by rising deadline."""
    table = tradeoff_table(results)
    bars = Selection(result_items([(within(result).strip(), result) for result in results]))
    return render_page(
        "tradeoff",
        [],
        title=results[0].instance.name,
        headline=tradeoff_headline(results),
        chart=Gallery([Embedder().picture(tradeoff_chart(results))], narrow=bars),
        table=table,
        notes=_notes(results),
    )


def _notes(results: Sequence[Result]) -> list[str]:
    return list(dict.fromkeys(note for result in results for note in result.instance.notes))


def _account(name: str, result: Result, prefix: str, embed: Embedder | None) -> _Account:
    if result.plan is None or result.verdict is None or embed is None:
        return _Account(name, result, headline(result), None)
    view = PlanView(result.instance, result.plan, result.verdict, prefix)
    return _Account(name, result, headline(result), plan_section(view, embed, result.late or ()))


def _accounts(cases: Sequence[Rows], embed: Embedder) -> list[_Account]:
    """Room goes to each instance's best plan first, then to each one's second best, and so on."""
    plans: list[tuple[str, Result]] = []
    places: list[int] = []
    for case in cases:
        name = objective_of(*case.results)
        ranked = sorted(case.named(), key=lambda plan: full_rank(plan[1], name))
        plans += [(f"{r.instance.name}: {n}" if len(cases) > 1 else n, r) for n, r in ranked]
        places += range(len(ranked))
    detailed: set[int] = set()
    steps = 0
    for number in sorted(range(len(plans)), key=lambda number: places[number]):
        plan = plans[number][1].plan
        if plan is None or len(detailed) == MAX_DETAILED_PLANS:
            continue
        if not detailed or steps + len(plan.steps) <= MAX_DETAILED_STEPS:
            detailed.add(number)
            steps += len(plan.steps)
    return [
        _account(name, result, f"plan{number + 1}-", embed if number in detailed else None)
        for number, (name, result) in enumerate(plans)
    ]


def render_page(kind: str, results: Sequence[Result], **content: object) -> str:
    """The template `kind` as a page. Its filters offer the sites and products of `results`."""
    environment = Environment(
        loader=FunctionLoader(_asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_for_readers,
    )
    environment.filters.update(token=token, spelled=grid.spelled, spans=grid.spans, tokens=_tokens)
    environment.globals.update(
        words=wording,
        late_table=late_table,
        MAX_VIOLATIONS=MAX_VIOLATIONS,
        MAX_TABLE_ROWS=MAX_TABLE_ROWS,
        MAX_DELIVERY_ROWS=MAX_DELIVERY_ROWS,
        MAX_PRODUCT_BUTTONS=MAX_PRODUCT_BUTTONS,
    )
    script = _asset("page.js")
    products = {p.id: p for r in results if r.plan for p in r.instance.products.values()}
    sites = {s.id: s for r in results if r.plan for s in r.instance.sites.values()}
    return environment.get_template(f"{kind}.html.j2").render(
        style=Markup(_asset("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        products=products.values(),
        sites=sites.values(),
        **content,
    )


def _tokens(names: Iterable[str]) -> str:
    return " ".join(map(token, dict.fromkeys(names)))


def _for_readers(value: object) -> object:
    return wording.printable_lines(wording.spelled_dates(value)) if type(value) is str else value


def _asset(name: str) -> str:
    return (files("dairyplan.report") / "templates" / name).read_text(encoding="utf-8")
