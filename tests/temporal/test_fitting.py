from decimal import Decimal

from builder_cases import instance_of

from dairyplan.planners.strategy.calendar import Calendar
from dairyplan.planners.strategy.fitting import fit
from dairyplan.validate.reading.reader import parse_plan

FARM = """
products: {milk: {quarantine: 2}}
vehicle_types: {van: {capacity: {milk: 10}}}
sites:
  farm: {produces: {milk: 10}, fleet: {van: 1}}
  shop: {demand: {milk: 20}}
routes: [{from: farm, to: shop, days: 1, return_days: 3}]
"""
LOAD = """
0: (produce farm milk 10)
1.01: (quarantine farm milk 10)
9: (send farm-van-1 farm shop milk 10)
"""


def starts(text, times=2):
    instance = instance_of(text)
    calendar, steps = Calendar(instance), parse_plan(LOAD, instance).steps
    fitted = [fit(calendar, steps) for _ in range(times)]
    return [steps and [step.start for step in steps] for steps in fitted], calendar


def test_steps_start_as_early_as_stock_line_and_vehicle_allow():
    assert starts(FARM)[0] == [[0, 1, 3], [1, 2, 7]]


def test_closures_cover_the_drive_back():
    closed = "closed: [{site: farm, from: 1, to: 3}, {vehicle: farm-van-1, from: 6, to: 8}]"
    assert starts(FARM + closed)[0] == [[0, 1, 8], [3, 4, 12]]


def test_a_run_waits_until_there_is_room_for_it():
    limited = FARM.replace("fleet: {van: 1}", "fleet: {van: 1}, storage: {milk: 10}")
    assert starts(limited)[0] == [[0, 1, 3], [2, 3, 7]]


def test_what_does_not_fit_leaves_nothing_booked():
    fitted, calendar = starts(FARM.replace("demand", "storage").replace("milk: 20", "milk: 15"))
    assert fitted == [[0, 1, 3], None]
    assert calendar.stock["shop", "milk"].final == Decimal(10)
    assert calendar.first_gap(("farm", "milk"), 0, 1) == 1
