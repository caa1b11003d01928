"""A dated plant with a line's day, a store and a round, and a plan worked out on paper."""

from builder_cases import instance_of

from dairyplan import Result, parse_plan

PLANT = instance_of("""
    name: plant
    start_date: 2027-03-01
    currency: EUR
    objective: cost
    products:
      plain: {label: Whole milk, same_day: true, shelf_life: 4, waste_cost: 100, shortfall_cost: 5}
      cocoa: {label: Cocoa milk, same_day: true}
    vehicle_types: {van: {mixed: true, capacity: {plain: 20, cocoa: 20}, cost_per_trip: 50}}
    sites:
      dairy:
        label: Dairy
        fleet: {van: 1}
        safety_stock: {plain: 1}
        stores: {cold: {capacity: 10, holds: [plain, cocoa]}}
        lines:
          filler:
            hours: {mon-fri: 8}
            makes: {plain: 4, cocoa: 2}
            changeovers: [{from: cocoa, to: plain, hours: 2, cost: 30}]
      shop: {label: Shop, customer: true}
      school: {label: School, customer: true, min_life: {plain: 3}}
    routes: [{name: town, from: dairy, to: [shop, school], days: 1, km: 40}]
    orders:
      - {id: A1, site: shop, product: cocoa, quantity: 3, from: 1, due: 6}
      - {id: A2, site: shop, product: plain, quantity: 6, due: 2}
      - {id: B7, site: school, product: plain, quantity: 2, from: 1, due: 3}
    closed: [{site: dairy, line: filler, hours: 4, from: 2, to: 3}]
""")
WEEK = """
    0: (produce dairy cocoa 3)
    0: (produce dairy plain 10)
    1: (send dairy-van-1 dairy school plain 2)
    1: (send dairy-van-1 dairy shop plain 6)
    1: (send dairy-van-1 dairy shop cocoa 3)
"""


def week(text=WEEK):
    return Result.of_plan(PLANT, parse_plan(text, PLANT))
