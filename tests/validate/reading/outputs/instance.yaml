# Synthetic: the `small` example with more demand, so that anytime planners find several plans.
name: fixtures
products:
  block: {label: Block cheese, quarantine: 3}
  sliced: {label: Sliced cheese, made_from: block}
vehicle_types:
  van: {capacity: {block: 10.5, sliced: 10}}
sites:
  dairy: {produces: {block: 21}, fleet: {van: 2}}
  packer: {produces: {sliced: 10}, fleet: {van: 1}}
  depot: {demand: {block: 21, sliced: 10}}
routes:
  - {from: dairy, to: packer, days: 1}
  - {from: dairy, to: depot, days: 2}
  - {from: packer, to: depot, days: 1}
