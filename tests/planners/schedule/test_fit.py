from decimal import Decimal

from builder_cases import instance_of

from dairyplan.model.network.compiler import Network
from dairyplan.model.network.occupancy import Occupancy
from dairyplan.planners.schedule.draft import Draft
from dairyplan.planners.schedule.fit import fit

FARM = """
products: {milk: {quarantine: 2}}
vehicle_types: {van: {capacity: {milk: 10}}}
sites:
  farm: {produces: {milk: 10}, fleet: {van: 1}}
  shop: {demand: {milk: 20}}
routes: [{from: farm, to: shop, days: 1, return_days: 3}]
"""


def starts(text):
    """The days of a run and its trip, booked twice over, and the stock that they leave."""
    (component,), taken = Network(instance_of(text)).components, Occupancy()
    draft, steps = (
        Draft(component, 30, taken),
        [(task.modes[0], Decimal(10)) for task in component.tasks],
    )
    fitted = [fit(draft, taken, steps) for _ in range(2)]
    left = {store.site: draft.free(store) for store in component.stores}
    return [booked and [booking.day for booking in booked] for booked in fitted], left


def test_steps_start_as_early_as_stock_line_and_vehicle_allow():
    assert starts(FARM)[0] == [[0, 3], [1, 7]]


def test_closures_cover_the_drive_back():
    closed = "closed: [{site: farm, from: 1, to: 3}, {vehicle: farm-van-1, from: 6, to: 8}]"
    assert starts(FARM + closed)[0] == [[0, 8], [3, 12]]


def test_a_run_waits_until_there_is_room_for_it():
    limited = FARM.replace("fleet: {van: 1}", "fleet: {van: 1}, storage: {milk: 10}")
    assert starts(limited)[0] == [[0, 3], [2, 7]]


def test_what_does_not_fit_leaves_nothing_booked():
    cramped = FARM.replace("demand: {milk: 20}", "demand: {milk: 5}, storage: {milk: 15}")
    assert starts(cramped) == ([[0, 3], None], {"farm": 0, "shop": 10})
