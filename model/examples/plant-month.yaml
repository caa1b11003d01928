# Synthetic: a month at an invented dairy, with all five plant rules. No figure is a real plant's.
# Quantities are tonnes. A date means the start of that day, so `to` is the first day open again.
format: 1
name: plant-month
start_date: 2027-03-01 # a Monday
horizon: 31

products:
  block: {label: Block cheese, quarantine: 14, max_wait: 7}
  sliced: {label: Sliced cheese, made_from: block, ratio: 1.05, max_wait: 3}
  cream: {label: Cream cheese, quarantine: 4, max_wait: 4}
  powder: {label: Bulk milk powder, quarantine: 3}
  packed: {label: Packed milk powder, made_from: powder}
  butter: {label: Butter, quarantine: 2, max_wait: 7}

vehicle_types:
  reefer:
    label: Refrigerated truck
    capacity: {block: 20, sliced: 20, cream: 16, butter: 20}
    co2_per_km: 0.9
  van:
    label: Refrigerated van
    capacity: {block: 10, sliced: 10, cream: 8, butter: 10}
    co2_per_km: 0.5
  dry:
    label: Dry-goods truck
    capacity: {powder: 25, packed: 24}
    co2_per_km: 0.8

sites:
  hill:
    label: Hill dairy
    produces: {block: 40, butter: 12}
    stock: {block: 40, butter: 12}
    storage: {block: 240, butter: 48} # maturing lots count too
    fleet: {reefer: 3, van: 1}
  valley:
    label: Valley dairy
    produces: {block: 30, cream: 12}
    stock: {cream: 16}
    storage: {block: 180, cream: 60}
    fleet: {reefer: 2, van: 2}
  dryer:
    label: Drying plant
    produces: {powder: 30}
    stock: {powder: 50}
    storage: {powder: 150}
    fleet: {dry: 3}
  packer:
    label: Packing plant
    produces: {sliced: 20, packed: 24}
    stock: {sliced: 10}
    storage: {block: 60, sliced: 40}
    fleet: {reefer: 1, van: 1, dry: 1}
  depot:
    label: City depot
    stock: {block: 20, cream: 8, butter: 10}
    demand: {block: 240, sliced: 140, cream: 96, powder: 150, packed: 120, butter: 130}

routes:
  - {from: hill, to: packer, days: 1, return_days: 1, km: 90}
  - {from: hill, to: depot, days: 2, return_days: 1, km: 380}
  - {from: valley, to: packer, days: 1, return_days: 1, km: 120}
  - {from: valley, to: depot, days: 2, return_days: 1, km: 410}
  - {from: dryer, to: packer, days: 1, return_days: 1, km: 150}
  - {from: dryer, to: depot, days: 2, return_days: 1, km: 330}
  - {from: packer, to: depot, days: 1, km: 60}

arrivals:
  # Already maturing, so it takes up room from the start.
  - {site: hill, product: block, quantity: 40, at: 2027-03-06, stored_from: 2027-03-01}
  - {site: valley, product: block, quantity: 60, at: 2027-03-10, stored_from: 2027-03-01}
  # On the road.
  - {site: depot, product: powder, quantity: 25, at: 2027-03-02}

orders:
  - {site: depot, product: sliced, quantity: 30, due: 2027-03-08}
  - {site: depot, product: cream, quantity: 40, due: 2027-03-12}
  - {site: depot, product: butter, quantity: 50, due: 2027-03-15}
  - {site: depot, product: block, quantity: 60, due: 2027-03-22}

closed:
  - {site: packer, weekdays: [sat, sun]}
  - {site: dryer, from: 2027-03-08, to: 2027-03-11} # overhaul
  - {site: valley, product: cream, weekdays: [sun]} # one line, for cleaning
  - {vehicle: hill-reefer-1, from: 2027-03-15, to: 2027-03-19} # in the workshop
