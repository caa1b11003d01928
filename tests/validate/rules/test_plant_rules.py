"""Arrivals, orders, closures, storage and freshness, on cases worked out on paper."""

from datetime import date
from decimal import Decimal

import pytest
from tiny_dairy import GOOD, dairy, edited, found, judge, said, stocked, tonnes

from dairyplan.model.instance import Arrival, Closure, Order

MONDAY = date(2027, 3, 1)
TEN = Decimal(10)


def trips(*times, quantity=10):
    return "\n".join(f"{time}: (send a-van-1 a dc block {quantity})" for time in times)


class TestArrivals:
    def test_a_lot_can_leave_when_it_arrives_and_no_sooner(self):
        instance = stocked(0, 10, arrivals=(Arrival("a", "block", TEN, 5),))
        assert judge(trips(5), instance).makespan == 7
        assert found(trips(5), instance) == []
        assert "The next 10 t arrive at time 5" in said(trips(4.999), instance)

    def test_a_needed_arrival_sets_the_makespan(self):
        verdict = judge(trips(0), stocked(10, 20, arrivals=(Arrival("dc", "block", TEN, 9),)))
        assert (verdict.valid, verdict.makespan, verdict.demand_met["dc"]["block"]) == (True, 9, 9)

    def test_an_arrival_that_is_not_needed_is_only_left_over(self):
        verdict = judge(trips(0), stocked(10, 10, arrivals=(Arrival("dc", "block", TEN, 9),)))
        assert (verdict.valid, verdict.makespan, verdict.leftover) == (True, 2, 10)


class TestOrders:
    def test_an_order_comes_after_what_ends_at_its_instant(self):
        instance = stocked(10, orders=(Order("dc", "block", TEN, 5),))
        verdict = judge(trips(3), instance)
        assert (verdict.valid, verdict.leftover) == (True, 0)
        assert found(trips(3.001), instance) == [("order", None)]

    def test_an_order_comes_before_what_starts_at_its_instant(self):
        assert found(trips(5), stocked(10, orders=(Order("a", "block", TEN, 5),))) == [("stock", 1)]

    def test_a_late_due_date_does_not_extend_the_makespan(self):
        assert judge(trips(0), stocked(10, orders=(Order("dc", "block", TEN, 30),))).makespan == 2

    def test_an_order_after_the_last_step_still_takes_from_the_demand(self):
        instance = stocked(10, 10, orders=(Order("dc", "block", Decimal(4), 30),))
        assert "ends with 6 t" in said(trips(0), instance)

    def test_a_late_trip_misses_one_order_and_nothing_else(self):
        orders = (Order("dc", "block", TEN, 2), Order("dc", "block", TEN, 5))
        instance = stocked(30, 10, orders=orders, start_date=MONDAY)
        assert said(trips(1, 3, 5), instance) == (
            "Depot has 0 t of Block cheese released at time 2 (Wed 2027-03-03), but an order for "
            "10 t is due then: 10 t short. The next 10 t arrive at time 3 (Thu 2027-03-04) "
            "(line 1). That is 1 day late: bring it forward, or move the order."
        )

    def test_a_forgotten_trip_misses_one_order_and_nothing_else(self):
        orders = (Order("dc", "block", TEN, 2), Order("dc", "block", TEN, 5))
        assert found(trips(3, 5), stocked(30, 10, orders=orders)) == [("order", None)]

    def test_each_order_that_nothing_was_sent_for_is_reported(self):
        orders = (Order("dc", "block", TEN, 2), Order("dc", "block", TEN, 5))
        violations = judge("", stocked(30, 10, orders=orders)).violations
        assert [(v.kind, v.time) for v in violations[:2]] == [("order", 2), ("order", 5)]
        assert violations[2].kind == "demand"


class TestClosures:
    @pytest.mark.parametrize(
        ("start", "valid"), [(2, True), (2.001, False), (4.999, False), (5, True)]
    )
    def test_a_run_may_touch_a_closure_but_not_overlap_it(self, start, valid):
        instance = stocked(0, closed=(Closure(site="a", start=3, end=5),))
        assert found(f"{start}: (produce a block 1)", instance) == (
            [] if valid else [("closed", 1)]
        )

    def test_a_site_closure_stops_production_only(self):
        assert found(GOOD, dairy(closed=(Closure(site="a", start=1, end=9),))) == []

    def test_a_line_closure_leaves_other_lines_open(self):
        assert found(GOOD, dairy(closed=(Closure("b", "block"),))) == []
        assert found(GOOD, dairy(closed=(Closure("b", "slices"),))) == [("closed", 5)]

    def test_a_vehicle_may_not_be_driving_back_either(self):
        instance = dairy(closed=(Closure(vehicle="b-van-1", start=7, end=9),))
        assert "from time 6 to time 8, drive back included. Start at time 9" in said(GOOD, instance)
        assert found(GOOD, dairy(closed=(Closure(vehicle="b-van-1", start=8, end=9),))) == []

    def test_weekends_repeat_and_are_given_by_date(self):
        weekend = Closure(vehicle="a-van-1", weekdays=frozenset({5, 6}))
        instance = stocked(50, closed=(weekend,), start_date=MONDAY)
        assert found(trips(3, 7, 703), instance) == []
        message = said(trips(704), instance)
        assert "closed for the day that starts at time 705 (Sat 2029-02-03)" in message
        assert "Start at time 707 (Mon 2029-02-05)" in message


class TestStorage:
    def test_held_quarantined_and_released_stock_count_together(self):
        plan = "0: (produce a block 5)\n1: (quarantine a block 5)\n1: (produce a block 6)"
        assert found(plan, stocked(4, a={"storage": tonnes(block=15)})) == []
        assert said(plan, stocked(4, a={"storage": tonnes(block=14)})) == (
            "Alpha has 15 t of Block cheese at time 2, but can store only 14 t. "
            "Make 1 t less or later, or move that much out by then."
        )

    def test_levels_count_once_the_instant_is_over(self):
        instance = stocked(10, a={"storage": tonnes(block=10)})
        assert found("0: (produce a block 10)\n" + trips(1), instance) == []
        assert found("0: (produce a block 10)\n" + trips(1.001), instance) == [("storage", 1)]

    def test_opening_stock_over_the_limit_must_leave_at_time_0(self):
        instance = stocked(15, a={"storage": tonnes(block=5)})
        assert found(trips(0), instance) == []
        assert found(trips(1), instance) == [("storage", None)]

    def test_an_arrival_after_the_last_step_must_fit(self):
        lot = Arrival("dc", "block", TEN, 9)
        instance = stocked(10, dc={"storage": tonnes(block=15)}, arrivals=(lot,))
        assert [(v.kind, v.time) for v in judge(trips(0), instance).violations] == [("storage", 9)]

    def test_a_lot_that_matures_on_site_takes_room_before_it_arrives(self):
        def instance(stored_from):
            lot = Arrival("a", "block", TEN, 9, stored_from)
            return stocked(10, a={"storage": tonnes(block=10)}, arrivals=(lot,))

        assert found(trips(4), instance(None)) == found(trips(4), instance(4)) == []
        assert found(trips(4), instance(3)) == [("storage", None)]

    def test_one_surplus_is_one_message_and_a_new_one_is_another(self):
        orders = tuple(Order("dc", "block", TEN, due) for due in (3, 7))
        instance = stocked(50, dc={"storage": tonnes(block=10)}, orders=orders)
        assert found(trips(0, 4) + "\n0: (send a-van-2 a dc block 1)", instance) == [("storage", 3)]
        instance = stocked(50, dc={"storage": tonnes(block=9)}, orders=orders)
        assert found(trips(0, 4), instance) == [("storage", 1), ("storage", 2)]


class TestMaxWait:
    def test_opening_stock_must_leave_within_the_limit(self):
        instance = stocked(10, 10, max_wait=3)
        assert found(trips(3), instance) == []
        assert said(trips(3.001), instance) == (
            "Alpha still has 10 t of Block cheese from the opening stock after time 3, but it may "
            "wait there only 3 days. Send or use 10 t more by time 3."
        )

    def test_it_binds_only_while_the_plan_runs(self):
        instance = stocked(15, 10, max_wait=3)
        assert found(trips(1), instance) == []
        assert found(trips(2), instance) == [("max-wait", None)]

    def test_it_does_not_bind_where_the_product_is_wanted(self):
        assert found(trips(9), stocked(11, 10, max_wait=3, a={"demand": tonnes(block=1)})) == []
        order = Order("a", "block", Decimal(1), 0)
        assert found(trips(9), stocked(11, 10, max_wait=3, orders=(order,))) == []

    def test_held_stock_does_not_age_and_the_clock_starts_on_release(self):
        lot = "0: (produce a block 10)\n10: (quarantine a block 10)\n"
        assert found(lot + trips(15), stocked(0, 10, max_wait=2)) == []
        assert found(lot + trips(16), stocked(0, 10, max_wait=2)) == [("max-wait", 2)]

    def test_the_oldest_lot_leaves_first(self):
        lot = "0: (produce a block 10)\n1: (quarantine a block 10)\n"
        assert found(lot + trips(5, 9), stocked(10, 20, max_wait=5)) == []

    def test_an_arrival_may_have_waited_already(self):
        instance = stocked(0, 10, max_wait=3, arrivals=(Arrival("a", "block", TEN, 4, waited=2),))
        assert found(trips(5), instance) == []
        assert "that had waited 2 days by time 4 after time 5" in said(trips(6), instance)

    def test_a_delivery_restarts_the_clock_at_a_plant(self):
        plan = edited({5: "7: (produce b slices 5)", 6: "8: (send b-van-1 b dc slices 5)"})
        assert found(plan, dairy(max_wait=2)) == []
        assert found(plan, dairy(max_wait=1)) == [("max-wait", 3)]

    def test_one_lot_left_behind_does_not_make_every_later_lot_late(self):
        lots = tuple(Arrival("a", "block", TEN, at) for at in (2, 4, 6))
        instance = stocked(10, 30, max_wait=1, arrivals=lots)
        assert found(trips(2, 4, 6), instance) == [("max-wait", None)]

    def test_two_lots_that_are_each_collected_late_are_two_mistakes(self):
        instance = stocked(10, 20, max_wait=1, arrivals=(Arrival("a", "block", TEN, 5),))
        assert found(trips(2, 7), instance) == [("max-wait", None)] * 2
