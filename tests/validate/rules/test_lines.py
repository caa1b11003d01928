"""A line's day and `same_day`, on cases worked out on paper."""

import random
from dataclasses import replace
from decimal import Decimal
from itertools import product

import networkx
import pytest
from builder_cases import instance_of

from dairyplan import check_plan, explain, flow_graph, parse_plan, read_plan, write_plan

FILLER = """
start_date: 2027-03-01
products: {plain: {}, skim: {}, cocoa: {}, quark: {}}
sites:
  dairy:
    lines:
      filler:
        hours: {mon-fri: 8, sat: 4}
        makes: {plain: 4, skim: {rate: 4, setup_hours: 0.25, setup_cost: 7, min_run: 2}, cocoa: 2}
        changeovers:
          - {from: '*', to: '*', hours: 0.5, cost: 30}
          - {from: cocoa, to: '*', hours: 3, cost: 250}
      vat: {hours: 12, starts: '22:00', makes: {quark: {rate: 1, batch: 1.2}}}
"""
TWO_LINES = FILLER + "      spare: {makes: {plain: 1}}\n"
MORNING = """
products:
  raw: {shelf_life: 1}
  pasteurised: {made_from: raw, same_day: true, shelf_life: 2, holding_cost: 1}
  bottled: {made_from: pasteurised, same_day: true, shelf_life: 7}
vehicle_types: {van: {capacity: {bottled: 10}}}
sites:
  dairy:
    produces: {pasteurised: 20, bottled: 20}
    stock: {raw: 10}
    fleet: {van: 1}
    storage: {pasteurised: 2, bottled: 0}
  shop: {}
routes: [{from: dairy, to: shop, days: 1}]
orders: [{site: shop, product: bottled, quantity: 8, due: 1}]
"""
IN_A_DAY = """
0: (send dairy-van-1 dairy shop bottled 8)
0: (produce dairy bottled 8)
0: (produce dairy pasteurised 10)
"""


def runs(*days):
    """Each day as text such as `plain 10, cocoa 4`."""
    listed = ((day, run) for day, text in enumerate(days) for run in text.split(",") if run)
    return "\n".join(f"{day}: (produce dairy {run})" for day, run in listed)


def judged(plan, text=FILLER):
    instance = instance_of(text)
    return check_plan(instance, parse_plan(plan, instance))


def only(plan, text=FILLER):
    (violation,) = judged(plan, text).violations
    return violation.kind, f"{violation.message} {violation.fix}"


def test_a_day_by_the_clock_and_its_cost():
    verdict = judged(runs("plain 10, skim 5, cocoa 6, quark 3.6"))
    assert (verdict.violations, verdict.cost.production, verdict.makespan) == ((), 67, 1)
    filler, vat = verdict.to_json()["line_days"]
    assert [filler[key] for key in ("site", "line", "day", "hours", "used")] == [
        "dairy",
        "filler",
        0,
        8,
        8,
    ]
    assert [
        (r["product"], r["tonnes"], r["changeover_hours"], r["from"], r["to"])
        for r in filler["runs"]
    ] == [
        ("plain", 10, 0, "06:00", "08:30"),
        ("skim", 5, 0.5, "09:00", "10:30"),
        ("cocoa", 6, 0.5, "11:00", "14:00"),
    ]
    assert (vat["runs"][0]["from"], vat["runs"][0]["to"]) == ("22:00", "01:36")


def test_a_long_day_is_told_the_order_that_saves_time():
    assert only(runs("cocoa 6, plain 10, skim 5")) == (
        "line-hours",
        "filler at dairy needs 10.5 h on Mon 2027-03-01 (time 0) and has 8 h: 3.5 h are"
        " changeovers. Running cocoa last saves 2.5 h.",
    )
    assert "at most 32 t of plain, and the other 0.01 t" in only(runs("plain 32.01"))[1]
    assert judged(runs("plain 32.000001")).valid


def test_a_sequence_goes_before_the_order_of_the_file():
    plan = "0: (produce dairy cocoa 6) sequence: 2\n"
    plan += "0: produce dairy plain 18 line: FILLER, sequence: 1"
    assert judged(plan).valid
    assert only(plan.replace("sequence: 2", "sequence: 1"))[0] == "double-booked"
    assert only(plan.replace("sequence: 2", "sequence: first"))[0] == "bad-step"


def test_a_changeover_moves_to_spare_hours_only_if_it_must():
    monday, tuesday = judged(runs("cocoa 10", "plain 32")).line_days
    assert (monday.used, monday.prepares.product, tuesday.used) == (8, "plain", 8)
    monday, tuesday = judged(runs("cocoa 10", "plain 20")).line_days
    assert (monday.used, monday.prepares, tuesday.runs[0].changeover_hours) == (5, None, 3)
    _, idle, _ = judged(runs("cocoa 16", "", "plain 32")).line_days
    assert (idle.day, idle.used, idle.runs) == (1, 3, ())


def test_a_changeover_is_done_whole_and_not_on_a_day_without_hours():
    assert only(runs("cocoa 12", "plain 24"))[0] == "line-hours"
    assert only(runs(*[""] * 5, "cocoa 8", "", "plain 32"))[0] == "line-hours"
    assert "has none. Run it at time 7" in only(runs(*[""] * 6, "plain 1"))[1]


def test_the_first_changeover_is_free_unless_the_line_is_set_up():
    set_up = FILLER.replace(
        "        changeovers:", "        set_up_for: cocoa\n        changeovers:"
    )
    assert judged(runs("plain 32")).cost.total == 0
    assert only(runs("plain 32"), set_up)[0] == "line-hours"
    verdict = judged(runs("", "plain 32"), set_up)
    assert (verdict.valid, verdict.cost.total) == (True, 250)


def test_changeovers_are_placed_if_any_placing_fits():
    instance, draw, valid = instance_of(FILLER), random.Random(0), 0
    line = instance.sites["dairy"].lines["filler"]
    for _ in range(400):
        days = [draw.sample(["plain", "cocoa"], draw.choice([0, 1, 1, 2])) for _ in range(5)]
        work = [[draw.randint(1, 8 // len(day)) for _ in day] for day in days]
        changes, last, since = [], None, 0
        for day, made in enumerate(days):
            for name in made:
                changes.append((line.changeover(last, name)[0], range(since, day + 1)))
                last, since = name, day
        fits = any(
            all(
                sum(work[day])
                + sum(h for (h, _), at in zip(changes, places, strict=True) if at == day)
                <= 8
                for day in range(5)
            )
            for places in product(*(span for _, span in changes))
        )
        text = runs(
            *(
                ",".join(f"{p} {h * line.makes[p].rate}" for p, h in zip(*pair, strict=True))
                for pair in zip(days, work, strict=True)
            )
        )
        verdict = check_plan(instance, parse_plan(text, instance))
        assert verdict.valid == fits, text
        assert not fits or all(day.used <= day.hours for day in verdict.line_days)
        valid += fits
    assert 50 < valid < 350


@pytest.mark.parametrize(
    ("plan", "kind", "words"),
    [
        (runs("skim 1"), "run-size", "at least 2 t"),
        (runs("quark 5"), "run-size", "Make 4.8 t or 6 t."),
        (runs("quark 0.5"), "run-size", "Make 1.2 t"),
        (runs("plain 1, cocoa 1, plain 1"), "double-booked", "once a day"),
        (runs("plain 1") + " line: vat", "production-capacity", "Write line: filler."),
        (runs("plain 1") + " line: filer", "unknown-name", "Write line: filler."),
        (runs("plain 1") + " route: north", "bad-step", "only a trip"),
    ],
)
def test_each_fault_of_a_run_has_its_fix(plan, kind, words):
    found, said = only(plan)
    assert found == kind
    assert words in said


def test_a_product_on_two_lines_needs_the_line_named():
    assert "line: filler or line: spare" in only(runs("plain 1"), TWO_LINES)[1]
    both = "0: (produce dairy plain 32) line: filler\n0: (produce dairy plain 24) line: spare"
    assert judged(both, TWO_LINES).valid


@pytest.mark.parametrize(
    ("closure", "kinds"),
    [
        ("{site: dairy, to: 1}", ["closed"] * 3),
        ("{site: dairy, line: filler, to: 1}", ["closed"] * 2),
        ("{site: dairy, product: cocoa, to: 1}", ["closed"]),
        ("{site: dairy, line: filler, hours: 2, to: 1}", ["closed"]),
        ("{site: dairy, line: filler, hours: 2.5, to: 1}", []),
        ("{site: dairy, line: filler, weekdays: tue}", []),
    ],
)
def test_closures(closure, kinds):
    verdict = judged(runs("plain 4, cocoa 2, quark 1.2"), f"{FILLER}closed: [{closure}]")
    assert [violation.kind for violation in verdict.violations] == kinds


@pytest.mark.parametrize("ending", [".plan", ".csv", ".json", ".xlsx"])
def test_every_format_keeps_lines_and_their_order(ending, tmp_path):
    instance = instance_of(TWO_LINES)
    text = "0.2: (produce dairy plain 18) line: filler\n0.1: (produce dairy cocoa 6)"
    plan = parse_plan(text, instance)
    write_plan(plan, instance, tmp_path / f"p{ending}")
    again = read_plan(tmp_path / f"p{ending}", instance)
    assert [(s.product, s.on_line, s.sequence) for s in again.steps] == [
        ("cocoa", "filler", 2),
        ("plain", "filler", 1),
    ]
    verdict = check_plan(instance, again)
    assert (verdict.valid, verdict.warnings) == (True, ())


def test_a_list_without_times_fills_each_day():
    instance = instance_of(FILLER)
    plan = parse_plan(
        "produce dairy plain 10\nproduce dairy cocoa 6\nproduce dairy skim 5", instance
    )
    assert [step.start for step in plan.steps] == [0, 0, 1]


class TestSameDay:
    def test_milk_is_pasteurised_filled_and_loaded_in_one_day(self):
        instance = instance_of(MORNING)
        plan = parse_plan(IN_A_DAY, instance)
        verdict = check_plan(instance, plan)
        assert (verdict.violations, verdict.makespan, verdict.leftover) == ((), 1, 2)
        assert (verdict.cost.holding, verdict.orders[0].life_left) == (0, 7)
        assert [origin.product for origin in explain(instance, plan).deliveries[0].origins] == [
            "raw"
        ]
        assert networkx.has_path(flow_graph(instance, plan), 2, "order-0")

    def test_what_is_not_taken_needs_room_at_the_end_of_the_day(self):
        kind, said = only(IN_A_DAY, MORNING.replace("pasteurised: 2,", "pasteurised: 1,"))
        assert kind == "storage"
        assert "2 t of pasteurised at time 1" in said

    def test_it_takes_the_flag(self):
        assert (
            only(
                IN_A_DAY,
                MORNING.replace("same_day: true, shelf_life: 7", "shelf_life: 7").replace(
                    ", bottled: 0", ""
                ),
            )[0]
            == "stock"
        )

    @pytest.mark.parametrize("life", [", shelf_life: 7", ""])
    @pytest.mark.parametrize(
        ("start", "due", "valid"), [(0, 0, False), (0, 1, True), (0.5, 1, False)]
    )
    def test_an_order_waits_for_the_end_of_the_run(self, life, start, due, valid):
        text = f"""
            products: {{milk: {{same_day: true{life}}}}}
            sites: {{dairy: {{produces: {{milk: 5}}}}}}
            orders: [{{site: dairy, product: milk, quantity: 5, due: {due}}}]
        """
        assert judged(f"{start}: (produce dairy milk 5)", text).valid == valid

    def test_fractional_starts_count_by_their_day(self):
        instance = replace(instance_of(MORNING), orders=())
        steps = parse_plan(IN_A_DAY, instance).steps
        spaced = [replace(step, start=Decimal(at + 1) / 1000) for at, step in enumerate(steps)]
        plan = replace(parse_plan("", instance), steps=spaced)
        assert check_plan(instance, plan).violations == ()
        assert explain(instance, plan).slack == (0, 0, 0)
