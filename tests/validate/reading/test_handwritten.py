"""Plans as people write them, and the lots that a step names."""

import re
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from dairyplan import check_plan, load, parse_plan, read_plan, write_plan
from dairyplan.model.document import from_document
from dairyplan.model.plan import Lot, Plan, produce, trip

TRIALS = Path(__file__).with_name("trials")
SMALL = replace(load("small"), start_date=date(2027, 3, 1))
CLEAN = parse_plan((TRIALS / "hash-comment.plan").read_text(), SMALL)
STEPS = [
    (int(t), call)
    for t, call in re.findall(r"(\d): \((.*)\)", (TRIALS / "fenced.plan").read_text())
]

pytestmark = pytest.mark.filterwarnings("ignore::dairyplan.model.errors.InputWarning")


def assert_clean(plan, notes=0):
    timed = [replace(step, duration=None) for step in plan.steps]
    assert timed == [replace(step, duration=None) for step in CLEAN.steps]
    verdict = check_plan(SMALL, plan)
    assert (verdict.valid, verdict.makespan, len(plan.notes)) == (True, 7, notes)


@pytest.mark.parametrize("file", sorted(TRIALS.iterdir()), ids=lambda file: file.stem)
def test_the_trials(file):
    assert_clean(read_plan(file, SMALL), notes=file.stem == "no-times")


@pytest.mark.parametrize(
    "form",
    [
        "{n}. {t}: ({call})",
        "{n}) {t}: {call}",
        "({n}) Day {day}: {call}.",
        "Step {n}: {t}: ({call})",
        "{n} {t}: ({call})",
        "- {t}: ({call})",
        "  * `{t}: ({call})`",
        "•\t{t}:\xa0{call} t",
        "> - [x] **Day {day}:** {call}000 kg",
        "dia {day} - ({call})",
        "t={t} {call}",
        "2027-03-0{day}: {call}",
        "Mon 0{day}.03.2027, {call}",
        "{t}: ({call}) # why (not)",
        "{t}: {call} // why",
        "% why\n-- why\n{t}: ({call}) /* why\n0: (produce dairy block 9) */",
        "<!-- why -->\n---\n{t}: ({call}) -- why",
        "## Day {day}\n- {call}",
        "Day {day}:\n  ({call})",
        "Day 9\n{t}: ({call})",
    ],
)
def test_their_kin(form):
    lines = (form.format(n=n, t=t, day=t + 1, call=call) for n, (t, call) in enumerate(STEPS, 1))
    assert_clean(parse_plan("\n".join(lines), SMALL))


@pytest.mark.parametrize("form", ["{call}", "{n}. {call}", "- ({call})", "Step {n}: {call}"])
def test_a_list_without_times_starts_each_step_early(form):
    lines = (form.format(n=n, call=call) for n, (_, call) in enumerate(STEPS, 1))
    plan = parse_plan("\n".join(lines), SMALL)
    assert_clean(plan, notes=1)
    assert "as early as" in plan.notes[0]


def test_a_list_without_times_waits_for_lines_vehicles_and_closures():
    instance = from_document(
        {
            "products": {"a": {}, "b": {}},
            "vehicle_types": {"t": {"capacity": {"a": 2, "b": 2}, "mixed": True}},
            "sites": {
                "s": {
                    "produces": {"a": 3, "b": 1},
                    "shared_lines": {"v": ["a", "b"]},
                    "fleet": {"t": 1},
                },
                "d": {"demand": {"a": 3, "b": 1}},
            },
            "routes": [{"from": "s", "to": "d", "days": 1, "return_days": 1}],
            "closed": [{"site": "s", "from": 1, "to": 3}],
        }
    )
    text = (
        "produce s a 3\nproduce s b 1\nsend s-t-1 s d a 1\nsend s-t-1 s d b 1\nsend s-t-1 s d a 2"
    )
    plan = parse_plan(text, instance)
    assert [step.start for step in plan.steps] == [0, 3, 4, 4, 6]
    assert check_plan(instance, plan).valid


def test_words_round_a_fence_are_passed_with_a_warning():
    text = f"Here is my plan.\n{(TRIALS / 'fenced.plan').read_text()}Good luck!"
    assert_clean(parse_plan(text, SMALL), notes=1)


@pytest.mark.parametrize(
    "line",
    [
        "- 7: (produce dairy block",
        "Day 3: prodce dairy block 5",
        "3. produce dairy block 5",
        "Day x: produce dairy block 5",
        "Day 3: produce dairy block",
        "/* 7: (produce dairy block 5)",
        "7: (send dairy-van-1 dairy depot block 1) lots: the old one",
        "7: (send dairy-van-1 dairy depot block 1) lots: 1 t sliced use by 9",
    ],
)
def test_what_looks_like_a_step_is_never_passed(line):
    plan = parse_plan(f"{(TRIALS / 'fenced.plan').read_text()}{line}", SMALL)
    assert [bad.line for bad in plan.unreadable] == [9]


@pytest.mark.parametrize("start_date", [None, date(2027, 3, 1)])
@pytest.mark.parametrize("ending", [".plan", ".csv", ".xlsx", ".json"])
def test_named_lots_survive_every_format(tmp_path, ending, start_date):
    dairy = load(Path(__file__).parents[2] / "model" / "dairy.yaml")
    dairy, doce = replace(dairy, start_date=start_date), "Doce de leite"
    inputs = (Lot("cream", Decimal(7), Decimal("1.125")), Lot("sugar", None, Decimal(1)))
    loads = (Lot(doce, Decimal("21.5"), Decimal(2)), Lot(doce, Decimal(22), Decimal(3)))
    steps = (
        produce(0, "dairy", "skim", Decimal(40)),
        replace(produce(1, "dairy", doce, Decimal(5)), lots=inputs),
        replace(trip(dairy, 3, "dairy-van-1", "shop", doce, Decimal(5)), lots=loads),
    )
    write_plan(Plan(steps), dairy, tmp_path / f"x{ending}")
    again = read_plan(tmp_path / f"x{ending}", dairy)
    assert (again, again.notes) == (Plan(steps), ())


@pytest.mark.parametrize(
    "lots",
    ["use by 8", "10 t use-by 2027-03-09", "Block use by 9 Mar 2027", "10000 kg of block use by 8"],
)
def test_short_ways_to_name_a_lot(lots):
    (step,) = parse_plan(
        f"4: send dairy-van-2 dairy depot block 10 lots: {lots} ; why", SMALL
    ).steps
    assert step.lots == (Lot("block", 8, 10),)


def test_a_plan_table_as_people_keep_it(tmp_path):
    rows = [
        [
            f"2027-03-0{s.start + 1} 06:00",
            s.action,
            s.site,
            s.product,
            s.quantity * 1000,
            s.vehicle or "-",
            s.destination or "n/a",
            "L-1042",
        ]
        for s in CLEAN.steps
    ]
    header = ["Data", "Ação", "Local", "Produto", "Quantidade (kg)", "Veículo", "Destino", "Lote"]
    book = openpyxl.Workbook()
    for row in (header, *rows, ["Total", None, None, None, 80000]):
        book.active.append(row)
    book.create_sheet("Drivers")["A1"] = book.create_sheet("_mine")["A1"] = "Ana"
    book.save(tmp_path / "x.xlsx")
    plan = read_plan(tmp_path / "x.xlsx", SMALL)
    assert_clean(plan, notes=3)
    assert all(word in " ".join(plan.notes) for word in ("'Drivers'", "'Lote'", "cut to its day"))
