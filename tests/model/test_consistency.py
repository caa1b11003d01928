"""The keys of shelf life, costs, recipes, shared lines and mixed loads."""

from decimal import Decimal
from pathlib import Path

import pytest

from dairyplan.model.instance_files import load, save_instance
from dairyplan.study.grid import grid

DAIRY = Path(__file__).with_name("dairy.yaml")


def test_each_key_reaches_its_field():
    dairy = load(DAIRY)
    skim, doce = dairy.products["skim"], dairy.products["Doce de leite"]
    assert (dairy.currency, dairy.objective, dairy.notes) == ("EUR", "cost", ())
    assert (skim.made_from, skim.ratio, skim.inputs) == ("milk", Decimal("1.1"), {})
    assert (skim.byproducts, skim.shelf_life) == ({"cream": Decimal("0.1")}, 8)
    assert doce.recipe == {"cream": Decimal("0.8"), "sugar": Decimal("0.2")}
    assert dairy.sites["dairy"].shared_lines == {"vat": ("Doce de leite", "skim")}
    assert dairy.vehicle_types["van"].mixed is True
    assert (dairy.arrivals[0].use_by, dairy.orders[0].min_life) == (2, 0)


@pytest.mark.parametrize("ending", [".yaml", ".json", ".toml", ".xlsx", ""])
def test_every_format_keeps_them(tmp_path, ending):
    save_instance(load(DAIRY), tmp_path / f"x{ending}")
    again = load(tmp_path / f"x{ending}")
    assert (again, again.notes) == (load(DAIRY), ())


def test_saving_over_a_folder_leaves_no_old_table_and_loses_no_other_file(tmp_path):
    save_instance(load(DAIRY), tmp_path)
    (tmp_path / "byproducts.csv").rename(tmp_path / "subprodutos.csv")
    (tmp_path / "min_life.csv").write_text("mine,own\n1,2\n")
    save_instance(load("small"), tmp_path)
    assert (tmp_path / "_min_life.csv").read_text() == "mine,own\n1,2\n"
    with pytest.warns(UserWarning, match="subprodutos"):
        assert load(tmp_path) == load("small")


@pytest.mark.parametrize(
    ("old", "new", "place", "said"),
    [
        ("trip: 50", "trip: -50", "vehicle_types.van.cost_per_trip", "negative"),
        ("{skim: 100}", "{skim: -1}", "sites.dairy.run_cost.skim", "negative"),
        ("{skim: 2}", "{skim: 9}", "sites.shop.min_life.skim", "the freshest has 8"),
        ("min_life: 0", "min_life: 20", "orders[0].min_life", "the freshest has 19"),
        ("skim]}", "skim], pan: [SKIM]}", "sites.dairy.shared_lines.pan[0]", "already on line"),
        ("skim]}", "skim, milk]}", "sites.dairy.shared_lines.vat[2]", "not made here"),
        ("skim]}", "skin]}", "sites.dairy.shared_lines.vat[1]", "Did you mean 'skim'"),
        ("[Doce de leite, skim]", "skim", "sites.dairy.shared_lines.vat", "should be a list"),
        (
            "sugar: {}",
            "sugar: {made_from: Doce de leite}",
            "products.Doce de leite.inputs.sugar",
            "cycle",
        ),
        ("{cream: 0.1}", "{milk: 0.1}", "products.skim.byproducts.milk", "cycle"),
        ("milk: {", "milk: {made_from: cream, ", "products.skim.byproducts.cream", "cycle"),
        ("{cream: 0.1}", "{skim: 0.1}", "products.skim.byproducts.skim", "of itself"),
        ("1.1},", "1.1}, made_from: milk,", "products.skim.inputs.milk", "both inputs and"),
        ("1.1},", "1.1}, ratio: 2,", "products.skim.ratio", "Remove the ratio"),
        ("life: 20", "life: 0", "products.Doce de leite.shelf_life", "shorter than the quarantine"),
        ("at: 0", "at: 5", "arrivals[0].use_by", "past its use-by"),
        ("objective: cost", "objective: co2", "objective", "no co2_per_km"),
        ("objective: cost", "objective: cheap", "objective", "not an objective"),
        ("mixed: true", "mixed: maybe", "vehicle_types.van.mixed", "neither true nor false"),
    ],
)
def test_a_mistake_names_its_place(written, problems, old, new, place, said):
    assert old in DAIRY.read_text()
    (problem,) = problems(load, written(DAIRY.read_text().replace(old, new, 1)))
    assert (problem.place, problem.line is not None) == (place, True)
    assert said in str(problem)


def test_a_mistake_in_a_table_names_its_cell(tmp_path, problems):
    save_instance(load(DAIRY), tmp_path)
    (tmp_path / "shared_lines.csv").write_text("site,line,product\ndairy,a,skim\ndairy,b,skim")
    (problem,) = problems(load, tmp_path)
    assert problem.place == "cell C3 (product)"


def test_a_cost_objective_needs_costs(written, problems):
    (problem,) = problems(load, written("objective: cost\nproducts: {a: }\nsites: {s: }"))
    assert "has no costs" in problem.message


@pytest.mark.parametrize("key", ["min_life", "run_cost"])
def test_a_key_without_effect_gets_a_warning(written, key):
    with pytest.warns(UserWarning, match=f"sites.s.{key}.a: {key} has no effect"):
        load(written(f"products: {{a: }}\nsites: {{s: {{{key}: {{a: 1}}}}}}"))


@pytest.mark.parametrize(
    ("key", "value", "read", "expected"),
    [
        ("products.*.shelf_life", "+1", lambda i: i.products["skim"].shelf_life, 9),
        ("products.skim.inputs.milk", "x2", lambda i: i.products["skim"].ratio, Decimal("2.2")),
        ("products.skim.inputs.sugar", "1", lambda i: len(i.products["skim"].inputs), 2),
        ("sites.*.run_cost.*", "+20%", lambda i: i.sites["dairy"].run_cost, {"skim": 120}),
        ("vehicle_types.van.mixed", "false", lambda i: i.vehicle_types["van"].mixed, False),
        ("sites.dairy.shared_lines.vat", "none", lambda i: i.sites["dairy"].shared_lines, {}),
        ("sites.dairy.produces.skim", "0", lambda i: i.sites["dairy"].shared_line("skim"), None),
        ("arrivals.0.use_by", "2027-03-02", lambda i: i.arrivals[0].use_by, 1),
        ("objective", "freshness", lambda i: i.objective, "freshness"),
    ],
)
def test_a_sweep_varies_them(key, value, read, expected):
    (case,) = grid(load(DAIRY), {key: [value]})
    assert read(case.instance) == expected
