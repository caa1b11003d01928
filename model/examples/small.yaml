# Synthetic: one dairy matures cheese, a packing plant slices some, and a depot wants both.
# Quantities are tonnes; times are whole days.
format: 1
name: small

products:
  block: {label: Block cheese, quarantine: 3}
  sliced: {label: Sliced cheese, made_from: block}

vehicle_types:
  van: {label: Refrigerated van, capacity: {block: 10, sliced: 10}, co2_per_km: 0.6}

sites:
  dairy:
    produces: {block: 20}
    fleet: {van: 2}
  packer:
    produces: {sliced: 10}
    fleet: {van: 1}
  depot:
    demand: {block: 10, sliced: 10}

routes:
  - {from: dairy, to: packer, days: 1, km: 60}
  - {from: dairy, to: depot, days: 2, km: 310}
  - {from: packer, to: depot, days: 1, km: 240}
