# A dairyplan instance. Quantities are tonnes; times are whole days.
format: 1
name: p
objective: cost

# quarantine: days until release. made_from, ratio: the input, and t of it per t.
products:
  milk: {}

# capacity: tonnes in one trip, for each product that it can carry.
vehicle_types:
  van: {capacity: {milk: 5}, cost_per_trip: 9}

# produces: t a day. stock: t at the start. demand: t at the end. fleet: vehicles.
sites:
  dairy:
    produces: {milk: 5}
    fleet: {van: 1}
    run_cost: {milk: 3}
  shop:
    demand: {milk: 5}

# One direction each. return_days: how long the drive back takes, 0 if left out.
routes:
  - {from: dairy, to: shop, days: 1}
