"""An instance with every key of lines, stores, customers and rounds."""

PLANT = """
start_date: 2027-03-01
products:
  plain: {same_day: true, shelf_life: 6, waste_cost: 80, shortfall_cost: 4}
  cocoa: {}
  quark: {quarantine: 1}
vehicle_types: {van: {capacity: {plain: 9, cocoa: 9}}}
sites:
  dairy:
    fleet: {van: 2}
    lines:
      filler:
        hours: {mon-fri: 16, sat: 7.5}
        starts: '05:30'
        makes: {plain: 4, cocoa: {rate: 3, setup_hours: 0.25, setup_cost: 40, min_run: 2}}
        changeovers:
          - {from: '*', to: '*', hours: 0.5, cost: 30}
          - {from: cocoa, to: plain, hours: 2, cost: 250}
        set_up_for: plain
      vat: {makes: {quark: {rate: 1, batch: 1.2}, plain: 1}}
    stores:
      cold: {capacity: 14, holds: [plain, cocoa]}
      cellar: {capacity: 30, holds: {quark: 2.5}}
    safety_stock: {plain: 2}
  shop: {customer: true}
  'Smith, Sons': {customer: true}
routes:
  - {from: dairy, to: shop, days: 1}
  - {name: town, from: dairy, to: [shop, 'Smith, Sons'], days: 1, km: 75}
arrivals: [{site: dairy, product: quark, quantity: 1, at: 0, held: true}]
orders: [{id: '007', site: shop, product: plain, quantity: 4, from: 2, due: 3}]
closed:
  - {site: dairy, line: filler, hours: 4, from: 2, to: 3}
  - {site: dairy, weekdays: [sun]}
  - {vehicle: dairy-van-2, from: 1, to: 2}
"""
