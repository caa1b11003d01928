# A dairyplan instance. Quantities are tonnes; times are whole days.
format: 1
name: every key
horizon: 9
start_date: 2027-03-01
currency: EUR
objective: cost

# quarantine: days until release. made_from, ratio: the input, and t of it per t.
products:
  raw: {label: Raw milk, shelf_life: 4}
  sugar: {}
  skim:
    made_from: raw
    ratio: 1.1
    max_wait: 6
    shelf_life: 8
    holding_cost: 3
    byproducts: {cream: 0.1}
  cream: {shelf_life: 7}
  dessert: {quarantine: 1, shelf_life: 10, inputs: {skim: 0.5, cream: 0.1, sugar: 0.25}}

# capacity: tonnes in one trip, for each product that it can carry.
vehicle_types:
  van:
    label: Van
    capacity: {skim: 8, dessert: 6}
    co2_per_km: 0.4
    cost_per_trip: 60
    cost_per_km: 0.8
    mixed: true

# produces: t a day. stock: t at the start. demand: t at the end. fleet: vehicles.
sites:
  dairy:
    label: Dairy
    produces: {skim: 20, dessert: 5}
    stock: {sugar: 1}
    fleet: {van: 2}
    storage: {skim: 30}
    run_cost: {skim: 150}
    unit_cost: {dessert: 0.5}
    shared_lines: {vat: [skim, dessert]}
  shop:
    demand: {dessert: 4}
    min_life: {dessert: 3}

# One direction each. return_days: how long the drive back takes, 0 if left out.
routes:
  - {from: dairy, to: shop, days: 1, km: 40, return_days: 1}

# Lots already maturing or on the road, and when they are released stock.
arrivals:
  - {site: dairy, product: raw, quantity: 3, at: 2027-03-01, use_by: 2027-03-03}
  - {site: dairy, product: raw, quantity: 5.5, at: 2027-03-02, stored_from: 2027-03-01, waited: 1}

# Stock that is taken away when it is due.
orders:
  - {site: shop, product: skim, quantity: 2, due: 2027-03-07, min_life: 2}

# 'from' is the first closed day, and 'to' the first day open again.
closed:
  - {site: dairy, weekdays: [sat, sun]}
  - {site: dairy, product: skim, from: 2027-03-04, to: 2027-03-05}
  - {vehicle: dairy-van-2, from: 2027-03-01, to: 2027-03-10}
