import pytest
from builder_cases import instance_of

from dairyplan import check_instance, load
from dairyplan.model.pitfalls import pitfalls

SOUND = """
products: {raw: {shelf_life: 2}, cheese: {made_from: raw, ratio: 10}}
vehicle_types: {van: {capacity: {cheese: 5}}}
sites: {dairy: {produces: {cheese: 5}, fleet: {van: 1}}, shop: {customer: true}}
routes: [{from: dairy, to: shop, days: 1}]
arrivals: [{site: dairy, product: raw, quantity: 30, at: 0}]
orders: [{site: shop, product: cheese, quantity: 2, due: 2}]
"""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("van: 1", "van: 0", "no trip can go from 'dairy' to shop"),
        (
            "quantity: 30",
            "quantity: 300",
            "300 t of 'raw' arrive, but orders and demand need only 20",
        ),
        (
            "capacity: {cheese: 5}",
            "capacity: {raw: 5}",
            "no vehicle that can carry what is ordered",
        ),
        ("customer: true", "", "nothing but orders at shop"),
    ],
)
def test_each_pitfall_is_named(old, new, words):
    (warning,) = pitfalls(instance_of(SOUND.replace(old, new)))
    assert words in warning


def test_a_sound_instance_has_none():
    priced = SOUND.replace("quantity: 30", "quantity: 300").replace(
        "life: 2", "life: 2, waste_cost: 0"
    )
    assert pitfalls(instance_of(SOUND)) == pitfalls(instance_of(priced)) == []
    assert check_instance(load("case-study")).warnings == ()


def test_check_reports_them_and_still_passes():
    diagnosis = check_instance(instance_of(SOUND.replace("customer: true", "")))
    assert diagnosis.ok
    assert "customer: true" in diagnosis.to_json()["warnings"][0]
