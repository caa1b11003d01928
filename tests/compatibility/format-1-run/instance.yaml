# A dairyplan instance. Quantities are tonnes; times are whole days.
format: 1
name: small

# quarantine: days until release. made_from, ratio: the input, and t of it per t.
products:
  block: {label: Block cheese, quarantine: 3}
  sliced: {label: Sliced cheese, made_from: block}

# capacity: tonnes in one trip, for each product that it can carry.
vehicle_types:
  van: {label: Refrigerated van, capacity: {block: 10, sliced: 10}, co2_per_km: 0.6}

# produces: t a day. stock: t at the start. demand: t at the end. fleet: vehicles.
sites:
  dairy:
    produces: {block: 20}
    fleet: {van: 2}
  packer:
    produces: {sliced: 10}
    fleet: {van: 1}
  depot:
    demand: {block: 10, sliced: 10}

# One direction each. return_days: how long the drive back takes, 0 if left out.
routes:
  - {from: dairy, to: packer, days: 1, km: 60}
  - {from: dairy, to: depot, days: 2, km: 310}
  - {from: packer, to: depot, days: 1, km: 240}
