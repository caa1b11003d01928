# Synthetic: two weeks at an invented fresh dairy. No figure is a real plant's.
# Quantities are tonnes. A date means the start of that day.
format: 1
name: fresh-dairy
start_date: 2027-03-01 # a Monday
currency: EUR
objective: cost

products:
  raw: {label: Raw milk, shelf_life: 2}
  sugar: {label: Sugar}
  # Skimming is the only source of cream.
  skim: {label: Skimmed milk, inputs: {raw: 1.1}, byproducts: {cream: 0.1}, shelf_life: 8, holding_cost: 3}
  cream: {label: Cream, shelf_life: 7, holding_cost: 8}
  milk: {label: Whole milk, made_from: raw, shelf_life: 8, holding_cost: 3}
  yoghurt: {label: Yoghurt, made_from: raw, quarantine: 1, shelf_life: 14, holding_cost: 5}
  quark: {label: Quark, made_from: raw, ratio: 3, quarantine: 1, shelf_life: 12, holding_cost: 6}
  dessert:
    label: Cream dessert
    inputs: {skim: 0.5, cream: 0.3, sugar: 0.2}
    shelf_life: 10
    holding_cost: 8

vehicle_types:
  truck:
    label: Refrigerated truck
    mixed: true
    capacity: {skim: 24, cream: 24, milk: 24, yoghurt: 20, quark: 20}
    cost_per_trip: 120
    cost_per_km: 1.4
    co2_per_km: 0.9
  van:
    label: Refrigerated van
    mixed: true
    capacity: {skim: 8, cream: 8, milk: 8, yoghurt: 6, quark: 6, dessert: 6}
    cost_per_trip: 60
    cost_per_km: 0.8
    co2_per_km: 0.4

sites:
  creamery:
    label: Meadow creamery
    produces: {skim: 20, milk: 20, yoghurt: 10, quark: 5}
    stock: {raw: 18} # the weekend's milk
    shared_lines: {vat: [yoghurt, quark]}
    run_cost: {skim: 150, milk: 120, yoghurt: 300, quark: 350}
    unit_cost: {skim: 20, milk: 25, yoghurt: 90, quark: 160}
    fleet: {truck: 2, van: 1}
  kitchen:
    label: Dessert kitchen
    produces: {dessert: 5}
    stock: {sugar: 2}
    run_cost: {dessert: 250}
    unit_cost: {dessert: 220}
    fleet: {van: 1}
  market:
    label: Supermarket depot
    min_life: {skim: 4, milk: 5, yoghurt: 9, quark: 7, dessert: 6}
  caterer:
    label: School caterer
    min_life: {milk: 4, yoghurt: 5, dessert: 4}

routes:
  - {from: creamery, to: kitchen, days: 1, km: 40}
  - {from: creamery, to: market, days: 1, return_days: 1, km: 180}
  - {from: creamery, to: caterer, days: 1, km: 70}
  - {from: kitchen, to: market, days: 1, return_days: 1, km: 160}
  - {from: kitchen, to: caterer, days: 1, km: 50}

# The farms deliver every morning. Milk that is not used within two days is thrown away.
arrivals:
  - {site: creamery, product: raw, quantity: 9, at: 2027-03-01}
  - {site: creamery, product: raw, quantity: 9, at: 2027-03-02}
  - {site: creamery, product: raw, quantity: 9, at: 2027-03-03}
  - {site: creamery, product: raw, quantity: 9, at: 2027-03-04}
  - {site: creamery, product: raw, quantity: 9, at: 2027-03-05}
  - {site: creamery, product: raw, quantity: 9, at: 2027-03-06}
  - {site: creamery, product: raw, quantity: 9, at: 2027-03-07}
  - {site: creamery, product: raw, quantity: 9, at: 2027-03-08}
  - {site: creamery, product: raw, quantity: 9, at: 2027-03-09}
  - {site: creamery, product: raw, quantity: 9, at: 2027-03-10}
  - {site: creamery, product: raw, quantity: 9, at: 2027-03-11}

# The same orders each week.
orders:
  - {site: caterer, product: milk, quantity: 6, due: 2027-03-05}
  - {site: caterer, product: yoghurt, quantity: 2, due: 2027-03-05}
  - {site: market, product: milk, quantity: 12, due: 2027-03-06}
  - {site: market, product: skim, quantity: 12.5, due: 2027-03-06}
  - {site: market, product: yoghurt, quantity: 8, due: 2027-03-06}
  - {site: market, product: quark, quantity: 3, due: 2027-03-06}
  - {site: market, product: dessert, quantity: 3, due: 2027-03-08}
  - {site: caterer, product: dessert, quantity: 2, due: 2027-03-09}
  - {site: caterer, product: milk, quantity: 6, due: 2027-03-12}
  - {site: caterer, product: yoghurt, quantity: 2, due: 2027-03-12}
  - {site: market, product: milk, quantity: 12, due: 2027-03-13}
  - {site: market, product: skim, quantity: 12.5, due: 2027-03-13}
  - {site: market, product: yoghurt, quantity: 8, due: 2027-03-13}
  - {site: market, product: quark, quantity: 3, due: 2027-03-13}
  - {site: market, product: dessert, quantity: 3, due: 2027-03-15}
  - {site: caterer, product: dessert, quantity: 2, due: 2027-03-16}

closed:
  - {site: kitchen, weekdays: [sat, sun]}
