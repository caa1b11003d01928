import re
from collections import Counter

import pytest
from builder_cases import awkward, instance_of
from rule_cases import case

from dairyplan.generator.encode import encode
from dairyplan.generator.lots import cut as cutting
from dairyplan.generator.rules import network_of
from dairyplan.generator.synth import synthesise
from dairyplan.generator.terms import Terms
from dairyplan.model.errors import InputError
from dairyplan.model.instance_files import load
from dairyplan.model.quantity import GRAM, exact

CHOICE = """
products: {milk: {}}
vehicle_types: {van: {capacity: {milk: 10}}, truck: {capacity: {milk: 20}}}
sites:
  near: {produces: {milk: 10}, fleet: {van: 1}}
  far: {produces: {milk: 30}, fleet: {van: 1, truck: 1}}
  shop: {demand: {milk: 10}}
routes:
  - {from: near, to: shop, days: 1}
  - {from: far, to: shop, days: 9}
  - {from: far, to: near, days: 1}
"""


@exact
def cut(instance):
    return cutting.cut(network_of(instance))


@pytest.mark.parametrize("name", ["case-study", "no-stock", "reduced-fleet", "small"])
def test_exactly_what_is_needed_is_cut(name):
    instance, found = load(name), cut(load(name))
    tonnes = Counter()
    for site in instance.sites.values():
        tonnes.update(site.stock)
        tonnes.subtract(site.demand)
    for lot in found.lots:
        tonnes[lot.product] += lot.tonnes
        for parcel in lot.inputs:
            tonnes[parcel.product] -= parcel.tonnes
    assert set(tonnes.values()) == {0}


def test_every_line_vehicle_and_route_that_could_serve_is_offered():
    found = cut(instance_of(CHOICE))
    (lot,), (parcel,) = found.lots, found.parcels
    assert lot.sites == ["near", "far"]
    assert set(parcel.vehicles) == {"near-van-1", "far-van-1", "far-truck-1"}
    assert set(parcel.ways) == {("near", "shop"), ("far", "shop"), ("far", "near")}


def test_a_detour_that_gains_nothing_is_not_offered():
    (parcel,) = cut(instance_of(CHOICE.replace("days: 9", "days: 1"))).parcels
    assert ("far", "near") not in parcel.ways


def test_a_line_too_far_for_the_shelf_life_is_not_offered():
    assert {tuple(lot.sites) for lot in cut(case("fresh-enough")).lots} == {("near",)}


def test_stock_that_would_overfill_its_store_is_moved():
    text = CHOICE.replace("far: {", "far: {storage: {milk: 15}, ")
    text += "arrivals: [{site: far, product: milk, quantity: 30, at: 1}]"
    assert sum(parcel.tonnes for parcel in cut(instance_of(text)).parcels) == 15


def test_a_run_leaves_no_crumb_for_a_trip_of_its_own():
    text = """
    products: {milk: {}, curd: {made_from: milk}}
    vehicle_types: {van: {capacity: {curd: 19}}}
    sites:
      dairy: {produces: {curd: 20}, stock: {milk: 57}, fleet: {van: 1}}
      shop: {demand: {curd: 57}}
    routes: [{from: dairy, to: shop, days: 1}]
    """
    assert [x.tonnes for x in cut(instance_of(text)).parcels if x.goal] == [19, 19, 19]


def test_what_is_made_of_a_product_shares_its_lots_with_what_is_sent():
    found = cut(load("no-stock"))
    goals = [{x.goal for x in found.parcels if x.source is lot} for lot in found.lots]
    cheese = [own for lot, own in zip(found.lots, goals, strict=True) if lot.product == "p1"]
    assert cheese[:4] == [{None, "dc"}] * 4


def test_lots_with_the_fewest_sites_are_listed_first_and_tried_first():
    instance = instance_of(CHOICE.replace("days: 9", "days: 1").replace("10}}\nr", "200}}\nr"))
    counts = [len(lot.sites) for lot in cut(instance).lots]
    assert counts == sorted(counts)
    assert set(counts) == {1, 2}
    raw = re.findall(r"input-of (raw-\d+)", encode(instance, "lots").problem)
    assert len(raw) >= 10
    assert raw == sorted(raw, reverse=True)


@pytest.mark.parametrize(
    ("deadline", "to_shop", "parks"), [(None, 3, {"near"}), (50, 1, {"near", "shop"})]
)
def test_a_drive_back_is_a_step_only_where_the_arrival_matters(deadline, to_shop, parks):
    text = CHOICE.replace("days: 1}", "days: 1, return_days: 2}")
    problem = encode(instance_of(text), "lots", Terms(deadline=deadline)).problem
    assert f"(= (travel-days near shop) {to_shop})" in problem
    assert "(= (travel-days far near) 1)" in problem
    assert set(re.findall(r"parks-at \S+ (\S+) days-away-2", problem)) == parks


def test_every_run_has_a_line_and_exactly_its_inputs():
    cases = [awkward(seed, ("arrivals", "orders", "closed", "storage")) for seed in range(150)]
    cases += [synthesise(3, 6, 2, seed, ["everything"]) for seed in range(4)]
    runs = [(instance, run) for instance in cases for run in cut(instance).lots]
    assert len(runs) > 500
    for instance, run in runs:
        assert run.sites, instance.name
        for name, ratio in instance.products[run.product].recipe.items():
            taken = sum(parcel.tonnes for parcel in run.inputs if parcel.product == name)
            assert abs(taken - run.tonnes * ratio) < GRAM, instance.name


def test_a_need_with_no_source_is_named():
    files = encode(
        instance_of(CHOICE.replace("produces", "stock").replace("milk: 10}}\nr", "milk: 45}}\nr")),
        "lots",
    )
    assert files.unsolvable
    assert "no source for 5 t of 'milk' at 'shop'" in files.caveats[0]


def test_too_many_parcels_are_refused(monkeypatch):
    monkeypatch.setattr(cutting, "_MOST_PARCELS", 20)
    with pytest.raises(InputError, match="--encoding numeric"):
        encode(load("case-study"), "lots")
