import json
import subprocess
import sys
import tempfile
from datetime import date
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from odd_instances import ODD_IDS, instances

from dairyplan.model.document import from_document, to_document
from dairyplan.model.instance import Arrival, Closure, Order, Route
from dairyplan.model.instance_files import examples, load, save_instance
from dairyplan.model.schema import json_schema

ENDINGS = [".yaml", ".json", ".toml", ".xlsx", ""]
ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("ending", ENDINGS)
def test_format_1_files_still_open(stored, ending):
    instance = load(stored / f"instance{ending}")
    assert (instance.name, instance.horizon) == ("Laticínios Serra", 40)
    assert instance.start_date == date(2027, 3, 1)
    sliced = instance.products["007"]
    assert (sliced.label, sliced.made_from) == ("=Fatiado", "Queijo Prato")
    assert sliced.ratio == Decimal("1.05")
    assert instance.products["Queijo Prato"].max_wait == 7
    van = instance.vehicle_types["van"]
    assert van.capacity == {"Queijo Prato": Decimal("21.168"), "007": Decimal("22.68")}
    assert van.co2_per_km == Decimal("0.62")
    assert instance.sites["São João"].storage == {"Queijo Prato": Decimal("1500.5")}
    assert instance.sites["no"].demand == {"007": 20}
    assert instance.routes == (Route("São João", "no", 2, Decimal("1396.5"), 1),)
    assert instance.arrivals == (Arrival("São João", "Queijo Prato", Decimal("12.5"), 3, 0, 1),)
    assert instance.orders == (Order("no", "Queijo Prato", Decimal("21.168"), 14),)
    assert instance.closed == (
        Closure("São João", weekdays=frozenset({5, 6})),
        Closure("São João", "007", start=8, end=10),
        Closure(vehicle="São João-van-2", start=1, end=19),
    )


@pytest.mark.parametrize("ending", ENDINGS)
@settings(max_examples=25)
@given(instance=instances())
def test_saving_loses_nothing(ending, instance):
    with tempfile.TemporaryDirectory() as folder:
        save_instance(instance, f"{folder}/x{ending}")
        again = load(f"{folder}/x{ending}")
    assert again == instance
    assert repr(to_document(again)) == repr(to_document(instance)), "the order changed"


@pytest.mark.parametrize("ending", ENDINGS)
def test_every_odd_id_survives_in_every_position(tmp_path, ending):
    pairs = list(pairwise(ODD_IDS))
    instance = from_document(
        {
            "products": {ODD_IDS[0]: {}} | {b: {"label": a, "made_from": a} for a, b in pairs},
            "vehicle_types": {name: {"capacity": {name: 1}} for name in ODD_IDS},
            "sites": {name: {"stock": {name: 1}, "fleet": {name: 1}} for name in ODD_IDS},
            "routes": [{"from": a, "to": b, "days": 1} for a, b in pairs],
            "closed": [{"vehicle": f"{name}-{name}-1", "to": 2} for name in ODD_IDS],
        }
    )
    save_instance(instance, tmp_path / f"x{ending}")
    assert list(instance.sites) == ODD_IDS
    assert load(tmp_path / f"x{ending}") == instance
    if ending == ".yaml":
        assert list(yaml.safe_load((tmp_path / "x.yaml").read_bytes())["sites"]) == ODD_IDS


def test_python_numbers_and_keys_are_taken_as_written():
    instance = from_document({"products": {3: None}, "sites": {1: {"stock": {3: 0.1}}}})
    assert instance.sites["1"].stock == {"3": Decimal("0.1")}


def test_the_published_schema_is_current():
    published = json.loads((ROOT / "docs/instance.schema.json").read_text(encoding="utf-8"))
    assert published == json_schema(), "write json_schema() to docs/instance.schema.json"


def test_the_examples_pass_the_schema(cases, stored):
    jsonschema.Draft202012Validator.check_schema(json_schema())
    validator = jsonschema.Draft202012Validator(json_schema())
    assert {"case-study", "no-stock", "reduced-fleet", "small"} <= set(examples())
    for path in (
        *ROOT.glob("model/examples/*.yaml"),
        *cases.glob("*.yaml"),
        *stored.glob("*.yaml"),
    ):
        # Editors read YAML 1.2, in which a date is a string.
        validator.validate(json.loads(json.dumps(yaml.safe_load(path.read_bytes()), default=str)))


@pytest.mark.parametrize(
    "change",
    [
        {"product": {}},
        {"horizon": -1},
        {"format": 2},
        {"products": {"a": {"quarantine": 1.5}}},
        {"routes": [{"from": "a", "to": "b"}]},
    ],
)
def test_the_schema_refuses_mistakes(change):
    validator = jsonschema.Draft202012Validator(json_schema())
    sound = {"products": {"a": None}, "sites": {"a": {}}}
    assert validator.is_valid(sound)
    assert not validator.is_valid(sound | change)


def test_loading_yaml_imports_nothing_heavy(tmp_path):
    code = (
        "import sys; from dairyplan.model import instance_files, plan_files;"
        "instance_files.load('case-study');"
        "print({'pydantic', 'openpyxl', 'xlsxwriter', 'numpy'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=tmp_path)
    assert run.stdout == "set()\n", run.stderr
