"""A plan as a workbook that a plant can work from and edit.

Each fact is typed in one cell. The grey columns that repeat it in friendlier form are formulas,
so they follow an edit. The use-by column and the sheets of the `Annex` do not.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter

from dairyplan.model.errors import InputError, Problem
from dairyplan.model.formats.plan_tables import COLUMNS, DETAILS, details_for
from dairyplan.model.formats.table import column_letters
from dairyplan.model.formats.xlsx_write import (
    DATE,
    DERIVED,
    TEXT,
    Formula,
    Style,
    View,
    WorkbookWriter,
    column_range,
)
from dairyplan.model.instance import Instance
from dairyplan.model.limits import MAX_WORKBOOK_STEPS
from dairyplan.model.lots import lots_text
from dairyplan.model.plan import ACTIONS, Plan, Step
from dairyplan.model.quantity import exact

_HELP = (
    (" day (from 1)", "The day on which the step starts. Day 1 is time 0 in a .plan file."),
    (" action", "produce, quarantine, send (a trip to a site with demand) or share (any other)."),
    (" site", "Where it happens. For a trip, where it starts."),
    (" quantity (t)", "Tonnes."),
    (
        " actual (t)",
        "What really happened, for dairyplan replan --actual: the tonnes, 0 for a step that was not"
        " done, or empty for as planned. Add a row for a step that was not planned.",
    ),
    (" vehicle, destination", "For trips only."),
    (" duration (days)", "It follows from the product or the route, so it may be left empty."),
    (" ready (day from 1)", "The day on which the goods are there, from the start of that day."),
    (" Editing", "Change the white cells, and add, delete or sort rows. The grey cells follow."),
    (" Checking", "After editing, run: dairyplan validate INSTANCE FILE.xlsx"),
)

_DETAILS = {
    "line": "The line that makes a run.",
    "sequence": "A run's place in its line's day, from 1. Runs without one follow, row by row.",
    "route": "The route of a trip. Left empty, it is the shortest that has all the trip's stops.",
}
_LOTS = (" lots", "The lots that a step must take. Left empty, the earliest use-by goes first.")
_USE_BY = (
    " use by",
    "Of the load's oldest lot, or of what a run makes. It does not follow an edit.",
)
_SUMMARY = (
    "The figures of the plan as it was written. It and the sheets below do not follow an edit."
)


@dataclass(frozen=True)
class Annex:
    summary: Sequence[tuple[str, object]]
    views: Sequence[View]
    use_by: Sequence[object]
    """For each step."""


@dataclass(frozen=True)
class _Field:
    """A column. In `formula`, `{day}` stands for this row's cell in that column."""

    key: str
    value: Callable[[Step], object]
    style: Style
    formula: str = ""


@exact
def schedule_bytes(
    steps: Sequence[Step],
    instance: Instance,
    file: str,
    annex: Callable[[Plan], Annex] | None = None,
) -> bytes:
    """The workbook. `file` is only for messages; `annex` adds the sheets to read."""
    if len(steps) > MAX_WORKBOOK_STEPS:
        message = f"a workbook holds at most {MAX_WORKBOOK_STEPS:,} steps, not {len(steps):,}."
        raise InputError(Problem(message, "Write this plan as .csv or .plan.", file))
    sites = {site.id: site.label for site in instance.sites.values()}
    products = {product.id: product.label for product in instance.products.values()}
    fields = _fields(instance, sites, products)
    details = details_for(instance)
    fields += (
        _Field(key, attrgetter(DETAILS[key]), {} if key == "sequence" else TEXT) for key in details
    )
    if any(step.lots for step in steps):
        fields.append(_Field("lots", lambda step: lots_text(step.lots, instance), TEXT))
    sources = {"action": list(ACTIONS), "product": column_range("products", 0, len(products))}
    sources |= dict.fromkeys(("site", "destination"), column_range("sites", 0, len(sites)))

    headings = [COLUMNS[field.key].heading.replace("_", " ") for field in fields]
    rows = [_row(step, number, fields) for number, step in enumerate(steps, 2)]
    styles = [field.style for field in fields]
    terms = [
        *_HELP,
        *((f" {key}", _DETAILS[key]) for key in details),
        *[_LOTS] * any(step.lots for step in steps),
    ]
    more = None if annex is None else annex(Plan(tuple(steps)))
    if more is not None and any(day is not None for day in more.use_by):
        headings.append("use by" if instance.start_date else "use by (day from 1)")
        rows = [[*row, day] for row, day in zip(rows, more.use_by, strict=True)]
        styles.append({**DERIVED, **DATE} if instance.start_date else DERIVED)
        terms.append(_USE_BY)

    book = WorkbookWriter()
    book.table(
        "schedule",
        headings,
        rows,
        styles,
        {i: sources[field.key] for i, field in enumerate(fields) if field.key in sources},
    )
    if more is not None:
        book.notes("summary", more.summary)
        for view in more.views:
            book.view(view)
        # The reader passes over the sheets that have a heading here.
        terms += [("summary", _SUMMARY), *((view.name, view.about) for view in more.views)]
    book.table("sites", ["site", "label"], list(sites.items()), [TEXT, TEXT])
    book.table("products", ["product", "label"], list(products.items()), [TEXT, TEXT])
    book.notes("help", [("A dairyplan schedule", f"For {instance.name}. A row is a step."), *terms])
    return book.close()


def _fields(
    instance: Instance, sites: Mapping[str, str], products: Mapping[str, str]
) -> list[_Field]:
    def typed(key: str, style: Style = TEXT) -> _Field:
        return _Field(key, lambda step: getattr(step, key), style)

    def ready(step: Step) -> object:
        return "" if step.duration is None else step.start + 1 + step.duration

    fields = [_Field("day", lambda step: step.start + 1, {})]
    if (first := instance.start_date) and first.year > 1900:
        formula = f'=IF({{day}}="","",DATE({first.year},{first.month},{first.day})+INT({{day}})-1)'
        style = {**DERIVED, **DATE}
        fields.append(_Field("date", lambda s: instance.date_at(s.start) or "", style, formula))
    return [
        *fields,
        typed("action"),
        *(typed("site"), *_label("site", "sites", sites)),
        *(typed("product"), *_label("product", "products", products)),
        typed("quantity", {}),
        _Field("actual", lambda _: None, {}),
        typed("vehicle"),
        *(typed("destination"), *_label("destination", "sites", sites)),
        typed("duration", {}),
        _Field("ready", ready, DERIVED, '=IF({duration}="","",{day}+{duration})'),
    ]


def _label(key: str, sheet: str, labels: Mapping[str, str]) -> list[_Field]:
    if all(name == label for name, label in labels.items()):
        return []
    # VLOOKUP takes these three for wildcards unless they are escaped.
    wanted = f'{{{key}}}&""'
    if any(mark in name for name in labels for mark in "~*?"):
        for mark in "~*?":
            wanted = f'SUBSTITUTE({wanted},"{mark}","~{mark}")'
    formula = f'=IFERROR(VLOOKUP({wanted},{sheet}!$A$2:$B${len(labels) + 1},2,FALSE),"")'
    return [_Field(f"{key}_label", lambda s: labels.get(getattr(s, key), ""), DERIVED, formula)]


def _row(step: Step, number: int, fields: Sequence[_Field]) -> list[object]:
    cells = {field.key: f"{column_letters(i)}{number}" for i, field in enumerate(fields)}
    return [
        Formula(field.formula.format(**cells), field.value(step))
        if field.formula
        else field.value(step)
        for field in fields
    ]
