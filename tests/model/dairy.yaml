# Synthetic: every key of shelf life, costs, recipes, shared lines and mixed loads.
name: dairy
start_date: 2027-03-01
currency: EUR
objective: cost
products:
  milk: {shelf_life: 3, holding_cost: 0}
  sugar: {}
  cream: {label: Fresh cream, shelf_life: 6}
  skim: {inputs: {milk: 1.1}, byproducts: {cream: 0.1}, shelf_life: 8, holding_cost: 1.5}
  Doce de leite: {inputs: {cream: 0.8, sugar: 0.2}, quarantine: 1, shelf_life: 20}
vehicle_types:
  van: {capacity: {skim: 20, Doce de leite: 10}, cost_per_trip: 50, cost_per_km: 1.2, mixed: true}
sites:
  dairy:
    produces: {skim: 40, Doce de leite: 10}
    stock: {sugar: 2}
    fleet: {van: 2}
    run_cost: {skim: 100}
    unit_cost: {skim: 2.5, Doce de leite: 0}
    shared_lines: {vat: [Doce de leite, skim]}
  shop: {demand: {skim: 20}, min_life: {skim: 2}}
routes:
  - {from: dairy, to: shop, days: 1, km: 80}
arrivals:
  - {site: dairy, product: milk, quantity: 88, at: 0, use_by: 2027-03-03}
orders:
  - {site: shop, product: Doce de leite, quantity: 5, due: 9, min_life: 0}
