# Synthetic: two weeks at an invented creamery. No figure is a real plant's.
# Quantities are tonnes. A date means the start of that day.
format: 1
name: creamery
start_date: 2027-03-01 # a Monday
currency: EUR
objective: cost

products:
  raw: {label: Raw milk, shelf_life: 2, waste_cost: 90}
  # same_day: milk is pasteurised, filled and loaded in one day.
  base:
    label: Pasteurised milk
    made_from: raw
    same_day: true
    shelf_life: 1
    holding_cost: 10
    waste_cost: 90
  whole:
    label: Whole milk
    made_from: base
    same_day: true
    shelf_life: 9
    holding_cost: 8
    waste_cost: 120
    shortfall_cost: 25
  skimmed:
    label: Skimmed milk
    made_from: base
    same_day: true
    shelf_life: 9
    holding_cost: 8
    waste_cost: 120
  cocoa:
    label: Cocoa milk
    made_from: base
    same_day: true
    shelf_life: 12
    holding_cost: 10
    waste_cost: 120
  yoghurt: {label: Yoghurt, made_from: base, shelf_life: 16, holding_cost: 10, waste_cost: 120}
  cheese:
    label: Young cheese
    made_from: base
    ratio: 9
    quarantine: 5
    holding_cost: 4
    shortfall_cost: 10

vehicle_types:
  truck:
    label: Refrigerated truck
    mixed: true
    capacity: {whole: 14, skimmed: 14, cocoa: 14, yoghurt: 10, cheese: 12}
    cost_per_trip: 80
    cost_per_km: 1.2
    co2_per_km: 0.7

sites:
  dairy:
    label: Brook creamery
    stock: {whole: 2, cheese: 1}
    safety_stock: {whole: 2, cheese: 0.5}
    fleet: {truck: 2}
    lines:
      pasteuriser:
        hours: {mon-fri: 10, sat: 5}
        starts: "04:00"
        makes:
          base: {rate: 3, setup_hours: 0.5, setup_cost: 35, min_run: 3}
      filler:
        hours: {mon-fri: 8, sat: 4}
        makes:
          whole: {rate: 2, setup_hours: 0.25, setup_cost: 20, min_run: 1}
          skimmed: {rate: 2, setup_hours: 0.25, setup_cost: 20, min_run: 1}
          cocoa: {rate: 1.5, setup_hours: 0.25, setup_cost: 20, min_run: 1}
        changeovers:
          - {from: "*", to: "*", hours: 0.5, cost: 25} # a rinse
          - {from: cocoa, to: "*", hours: 2, cost: 160} # a full clean
        set_up_for: whole
      vat:
        hours: {mon-fri: 9}
        makes:
          yoghurt: {rate: 0.5, batch: 0.5, setup_cost: 40}
          cheese: {rate: 0.15, batch: 0.5, setup_cost: 60}
        changeovers:
          - {from: "*", to: "*", hours: 1.5, cost: 70}
    stores:
      cold: {capacity: 16, holds: {whole: 1, skimmed: 1, cocoa: 1, yoghurt: 1.5}} # pallets
      cellar: {capacity: 6, holds: [cheese]}
  market: {label: Supermarket, customer: true, min_life: {whole: 6, skimmed: 6, cocoa: 7, yoghurt: 10}}
  school: {label: School kitchen, customer: true, min_life: {whole: 4, cocoa: 4, yoghurt: 5}}
  hospital: {label: Hospital, customer: true, min_life: {whole: 4, skimmed: 4, yoghurt: 5}}

routes:
  - {from: dairy, to: market, days: 1, km: 70}
  - {name: town, from: dairy, to: [school, hospital], days: 1, km: 45}
  - {name: north, from: dairy, to: [market, hospital], days: 1, km: 85}

# The farms' milk comes each weekday morning. Milk from 11 March on is for the third week's orders.
arrivals:
  - {site: dairy, product: raw, quantity: 8.5, at: 2027-03-01}
  - {site: dairy, product: raw, quantity: 8.5, at: 2027-03-02}
  - {site: dairy, product: raw, quantity: 8.5, at: 2027-03-03}
  - {site: dairy, product: raw, quantity: 8.5, at: 2027-03-04}
  - {site: dairy, product: raw, quantity: 8.5, at: 2027-03-05}
  - {site: dairy, product: raw, quantity: 8.5, at: 2027-03-08}
  - {site: dairy, product: raw, quantity: 8.5, at: 2027-03-09}
  - {site: dairy, product: raw, quantity: 8.5, at: 2027-03-10}

orders:
  - {id: S4101, site: market, product: whole, quantity: 5, due: 2027-03-03}
  - {id: S4101, site: market, product: skimmed, quantity: 2.5, due: 2027-03-03}
  - {id: S4101, site: market, product: cocoa, quantity: 1, due: 2027-03-03}
  - {id: S4102, site: school, product: whole, quantity: 1.2, from: 2027-03-03, due: 2027-03-04}
  - {id: S4102, site: school, product: cocoa, quantity: 1.5, from: 2027-03-03, due: 2027-03-04}
  - {id: S4102, site: school, product: yoghurt, quantity: 0.6, from: 2027-03-03, due: 2027-03-04}
  - {id: S4103, site: hospital, product: skimmed, quantity: 1.5, from: 2027-03-03, due: 2027-03-04}
  - {id: S4103, site: hospital, product: yoghurt, quantity: 0.8, from: 2027-03-03, due: 2027-03-04}
  - {id: S4104, site: market, product: whole, quantity: 6.5, from: 2027-03-05, due: 2027-03-06}
  - {id: S4104, site: market, product: skimmed, quantity: 3, from: 2027-03-05, due: 2027-03-06}
  - {id: S4104, site: market, product: yoghurt, quantity: 2, from: 2027-03-05, due: 2027-03-06}
  - {id: S4104, site: market, product: cheese, quantity: 0.5, from: 2027-03-05, due: 2027-03-06}
  - {id: S4105, site: hospital, product: whole, quantity: 1.5, from: 2027-03-05, due: 2027-03-06}
  - {id: S4105, site: hospital, product: cheese, quantity: 0.2, from: 2027-03-05, due: 2027-03-06}
  - {id: S4106, site: market, product: whole, quantity: 5, due: 2027-03-10}
  - {id: S4106, site: market, product: skimmed, quantity: 2.5, due: 2027-03-10}
  - {id: S4106, site: market, product: cocoa, quantity: 1, due: 2027-03-10}
  - {id: S4107, site: school, product: whole, quantity: 1.2, from: 2027-03-10, due: 2027-03-11}
  - {id: S4107, site: school, product: cocoa, quantity: 1.5, from: 2027-03-10, due: 2027-03-11}
  - {id: S4107, site: school, product: yoghurt, quantity: 0.6, from: 2027-03-10, due: 2027-03-11}
  - {id: S4108, site: hospital, product: skimmed, quantity: 1.5, from: 2027-03-10, due: 2027-03-11}
  - {id: S4108, site: hospital, product: yoghurt, quantity: 0.8, from: 2027-03-10, due: 2027-03-11}
  - {id: S4109, site: market, product: whole, quantity: 6.5, from: 2027-03-12, due: 2027-03-13}
  - {id: S4109, site: market, product: skimmed, quantity: 3, from: 2027-03-12, due: 2027-03-13}
  - {id: S4109, site: market, product: yoghurt, quantity: 2, from: 2027-03-12, due: 2027-03-13}
  - {id: S4109, site: market, product: cheese, quantity: 1.5, from: 2027-03-12, due: 2027-03-13}
  - {id: S4110, site: hospital, product: whole, quantity: 1.5, from: 2027-03-12, due: 2027-03-13}
  - {id: S4110, site: hospital, product: cheese, quantity: 0.2, from: 2027-03-12, due: 2027-03-13}

closed:
  - {site: dairy, line: filler, hours: 4, from: 2027-03-10, to: 2027-03-11} # maintenance
