# A dairyplan instance. Quantities are tonnes; times are whole days.
format: 1
name: Laticínios Serra
horizon: 40
start_date: 2027-03-01

# quarantine: days until release. made_from, ratio: the input, and t of it per t.
products:
  Queijo Prato: {label: "Prato, em bloco", quarantine: 3, max_wait: 7}
  "007": {label: "=Fatiado", made_from: Queijo Prato, ratio: 1.05}

# capacity: tonnes in one trip, for each product that it can carry.
vehicle_types:
  van: {label: Furgão, capacity: {Queijo Prato: 21.168, "007": 22.68}, co2_per_km: 0.62}

# produces: t a day. stock: t at the start. demand: t at the end. fleet: vehicles.
sites:
  São João:
    label: Fábrica
    produces: {Queijo Prato: 80, "007": 21.42}
    stock: {Queijo Prato: 1200}
    fleet: {van: 2}
    storage: {Queijo Prato: 1500.5}
  "no":
    demand: {"007": 20}

# One direction each. return_days: how long the drive back takes, 0 if left out.
routes:
  - {from: São João, to: "no", days: 2, km: 1396.5, return_days: 1}

# Lots already maturing or on the road, and when they are released stock.
arrivals:
  - {site: São João, product: Queijo Prato, quantity: 12.5, at: 2027-03-04, stored_from: 2027-03-01, waited: 1}

# Stock that is taken away when it is due.
orders:
  - {site: "no", product: Queijo Prato, quantity: 21.168, due: 2027-03-15}

# 'from' is the first closed day, and 'to' the first day open again.
closed:
  - {site: São João, weekdays: [sat, sun]}
  - {site: São João, product: "007", from: 2027-03-09, to: 2027-03-11}
  - {vehicle: São João-van-2, from: 2027-03-02, to: 2027-03-20}
