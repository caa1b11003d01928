"""Tables as people keep them. Each is laid over `trials/clean`, as CSV and in a workbook."""

import csv
import re
import shutil
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from running import cli, cli_json

from dairyplan.model.instance_files import load, save_instance

TRIALS = Path(__file__).with_name("trials")
CLEAN = load(TRIALS / "clean")

pytestmark = pytest.mark.filterwarnings("ignore::dairyplan.model.errors.InputWarning")


def _typed(text):
    if re.fullmatch(r"\d{4}-\d\d-\d\d(T[\d:]+)?", text):
        return datetime.fromisoformat(text)
    return float(text) if re.fullmatch(r"\d+\.\d+", text) else int(text) if text.isdigit() else text


@pytest.fixture(params=["csv", "xlsx"])
def laid(request, tmp_path):
    """`name` may be `table>Other name`. In `text`, `/` between spaces ends a row."""

    def lay(name, text):
        folder = Path(shutil.copytree(TRIALS / "clean", tmp_path / "tables"))
        (folder / f"{name.partition('>')[0]}.csv").unlink(missing_ok=True)
        (folder / f"{name.rpartition('>')[2]}.csv").write_text(text.replace(" / ", "\n"), "utf-8")
        if request.param == "csv":
            return folder
        book = openpyxl.Workbook()
        for file in folder.iterdir():
            sheet, lines = book.create_sheet(file.stem), file.read_text("utf-8").splitlines()
            for row in csv.reader(lines, delimiter=";" if ";" in lines[0] else ","):
                sheet.append([_typed(cell) if cell else None for cell in row])
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return lay


@pytest.mark.parametrize("file", sorted(TRIALS.glob("[!c]*/*")), ids=lambda file: file.parent.name)
def test_the_trials(laid, file):
    instance = load(laid(file.stem, file.read_text("utf-8")))
    assert instance == CLEAN
    assert len(instance.notes) == (file.parent.name == "time-of-day")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("production", "product,dairy / block,20 / sliced,10"),
        ("production", ",block,sliced / dairy,20,10 / depot,0,-"),
        ("production", "Site \\ Product,Block cheese,Sliced cheese,Total / dairy,20,10,30"),
        ("production", "site,block (kg),sliced (t) / dairy,20000,10"),
        ("production", "kg per day,block,sliced / dairy,20000,10000"),
        ("production", "Plant,Item,kg/day / dairy,block,20000 / dairy,sliced,10000"),
        ("production>Produção", "Fábrica;Produto;Produção (t/dia) / dairy;block;20,0 / ;sliced;10"),
        (
            "demand",
            "Demand in March / product,City depot,Total / block,10,10 / sliced,10,10 / Total,20,20",
        ),
        ("demand", "site,block,sliced / depot,10,10 / ,10,10"),
        ("demand", "site,product,demand_kg / depot,block,10000 / depot,sliced,10000"),
        ("demand", "site,product,Demand in kg / depot,block,10 000 / depot,sliced,10 t"),
        ("demand", "site,product,demand / depot,block,10000 kg / depot,sliced,10t"),
        ("demand", "site,product,qty,unit / depot,block,10000,kg / depot,sliced,10,t"),
        ("demand>demand (kg)", "site,product,demand / depot,block,10000 / depot,sliced,10000"),
        (
            "demand",
            "site,product,demand / depot,block,10 / ,sliced,10 / depot Total,,20 / Grand Total,,20",
        ),
        ("demand", "site,product,demand / depot,block,10 / depot,sliced,10 / ,,20"),
        ("demand", "site,product,demand / depot,block,10 / depot,sliced,10 / ,TOTAL GERAL,20"),
        ("demand", "site,product,demand / depot,block,10 / depot,sliced,10 / dairy,block,–"),
        (
            "demand",
            "site,product,demand / depot,block,10.000000000000002 / depot,sliced,9.99999999999999",
        ),
        ("demand", "site,product,demand,_why / depot,block,10,fair / depot,sliced,10,"),
        ("production", "sliced,site,block / 10,dairy,20"),
        ("production", "site,block,sliced / ,kg/day,(t) / dairy,20000,10"),
        ("demand", "site,product,demand / ,,kg / depot,block,10000 / depot,sliced,10000"),
        ("demand", "site,product,demand / All sites,,20 / depot,, / ,block,10 / ,sliced,10"),
        ("routes", "Source,Destination,Transit time,Return / dairy,depot,2.0000000001,2"),
        ("settings", "name,start_date / week,2027-03-01"),
        ("settings", "name,week / start date,2027-03-01"),
        ("stock", "site,block,sliced"),
        ("capacity", "product,van / block,10 / sliced,10"),
        ("capacity>Capacidades", "Veículo,block,sliced / van,10,10"),
        ("fleet", "site,van / dairy,2"),
        ("fleet>Frota", "Tipo de veículo,dairy,depot / van,2,"),
        ("fleet>Vehicles", "Location,Truck type,Number of trucks / dairy,van,2"),
        (
            "routes>Rotas",
            "Origem;Destino;Dias;Distância (km);Dias de retorno / dairy;City depot;2;n/a;2 dias",
        ),
        (
            "orders>Pedidos",
            "Cliente;Produto;Quantidade (kg);Data de entrega / depot;block;5000;15/03/2027",
        ),
        (
            "orders>Order book",
            "Customer,SKU,Qty,Due date / depot,block,5,2027-03-15 00:00 / Total,,5,",
        ),
        (
            "products",
            "Code,Description,Maturation (days),Made of / block,Block cheese,3 days,n/a"
            " / sliced,Sliced cheese,,Block cheese",
        ),
        ("sites>Locais", "Código;Nome / dairy;- / depot;City depot"),
        (
            "settings>Configurações",
            "Parâmetro;Valor / Nome;week / Horizonte;- / Data de início;01.03.2027",
        ),
        ("_scratch", "site,product,demand / depot,block,99"),
    ],
)
def test_their_kin(laid, name, text):
    instance = load(laid(name, text))
    assert (instance, instance.notes) == (CLEAN, ())


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("sites", "site,label,Manager / dairy,,Ana / depot,City depot,", "'Manager' was not read"),
        ("sites", "site,label,Nome / dairy,,x / depot,City depot,", "Column B is 'label'"),
        ("vehicle_types", "type,Mixd / van,yes", "nearest known heading is 'mixed'"),
        ("vehicle_types", "type,,label / van,7,", "column B has no heading"),
        ("vehicle_types", "type,Emissions / van,low", "do not suit 'co2_per_km (kg)'"),
        ("production", "site,block,sliced,Notes / dairy,20,10,new", "'Notes' was not read"),
        ("fleet", "depot,van,1 / site,type,vehicles / dairy,van,2", "above the header"),
        ("demand", "Demand in kg / site,block,sliced / depot,10000,10000", "weights are in kg"),
        (
            "orders",
            "site,product,quantity,due / depot,block,5,15/03/2027 8:30 PM",
            "cut to its day",
        ),
        ("Costings", "what,cost / milk,3", "'Costings' was not read. The nearest known table is"),
        ("Pedidos", "site,product,quantity,due / depot,block,1,9", "table 'orders' is 'orders'"),
        ("Downtime", "date,why / 2027-03-03,fair", "'Downtime' was not read"),
        ("vehicle_types", "type,Mixed / van,on Mondays", "do not suit 'mixed'"),
        (
            "products",
            "id,name,quarantine,made_from,Shelf life / block,Block cheese,3,,6 months"
            " / sliced,Sliced cheese,,block,",
            "do not suit 'shelf_life (days)'",
        ),
        ("inputs", "what,value / rate,3", "needs the columns product, input"),
    ],
)
def test_what_goes_unread_is_named(laid, name, text, said):
    instance = load(laid(name, text))
    (note,) = instance.notes
    assert instance == CLEAN and said in note


@pytest.mark.parametrize(
    ("name", "text", "cell", "said"),
    [
        ("routes", "from,to,days / dairy,depot,0.25", "C2", "\n  Write 1."),
        ("routes", "from,to,days / dairy,depot,-1", "C2", "Write 1 or more."),
        ("routes", ",dairy,depot / dairy,,2 / depot,3,", "A1", "'from' or 'to'"),
        ("inputs", ",block,sliced / block,,2 / sliced,,", "A1", "'product' or 'input'"),
        ("production", "site,block,slised / dairy,20,10", "C1", "Did you mean 'sliced'?"),
        ("production", "site,block,sliced,Total / dairy,20,10,31", "D2", "add up to 30"),
        ("demand", "site,product,demand / depot,block,10 / Total,,20", "C3", "add up to 10"),
        ("demand", "site,product,demand (100 kg) / depot,block,3", "C1", "not in the unit"),
        ("demand", "site,product,demand / depot,block,3 days", "C2", "Give it in t."),
        ("demand", "site,product,qty,unit / depot,block,1,t / ,sliced,3,box", "D3", "not a unit"),
        ("stock", "site,product,stock / depot,block,1 / depot,sliced,1 / ,block,1", "A4", "empty"),
    ],
)
def test_what_could_mean_two_things_names_its_cell(laid, problems, name, text, cell, said):
    (problem,) = problems(load, laid(name, text))
    assert cell in problem.place and said in str(problem)


@pytest.mark.parametrize(("corner", "days"), [("from", 2), ("To \\ From", 3)])
def test_routes_as_a_matrix(laid, corner, days):
    instance = load(laid("routes", f"{corner},dairy,depot / dairy,0,2 / depot,3,-"))
    assert (len(instance.routes), instance.route_between["dairy", "depot"].days) == (2, days)


def test_costs_and_lines_may_stand_beside_production(laid):
    text = "site,product,produces,Line,Cost per kg / dairy,block,20,vat,2 / dairy,sliced,10,Vat,"
    dairy = load(laid("production", text)).sites["dairy"]
    assert (dairy.shared_lines, dairy.unit_cost) == ({"vat": ("block", "sliced")}, {"block": 2000})


def test_a_label_that_two_share_is_refused(laid, problems):
    folder = laid("sites", "site,label / dairy, / depot,Depot 1 / a,dc / b,dc")
    instance = load(folder)
    save_instance(instance, folder.with_name("again"))
    (folder.with_name("again") / "stock.csv").write_text("site,product,stock\nDC,block,1")
    assert "label of several: a, b" in problems(load, folder.with_name("again"))[0].message


@pytest.mark.parametrize("ending", [".yaml", ".json", ".toml"])
def test_an_instance_pasted_from_a_chat(tmp_path, ending):
    save_instance(CLEAN, path := tmp_path / f"x{ending}")
    text = re.sub(r"(?<=[ \n:,=]) ", "\xa0", path.read_text())
    path.write_text(f"Here it is:\n```{ending[1:]}\n{text}```\n", "utf-8")
    instance = load(path)
    assert instance == CLEAN and "outside the code fence" in instance.notes[0]


@pytest.mark.parametrize(
    "call",
    [
        "check .",
        "init ../x.yaml --from .",
        "generate . --out ../pddl",
        "solve . --time-limit 10",
        "validate . -",
        "compare . --planners none --plans -",
        "sweep . --vary sites.dairy.fleet.van=0 --out ../sweep",
    ],
)
def test_every_command_warns(tmp_path, call):
    folder = Path(shutil.copytree(TRIALS / "clean", tmp_path / "tables"))
    (folder / "vehicle_types.csv").write_text("type,Colour\nvan,red")
    done = cli(*call.split(), "--json", cwd=folder, stdin="")
    assert done.stderr.count("the column 'Colour' was not read") == 1
    assert re.search(r'"warnings": \[\s*"[^"]*the column \'Colour\'', done.stdout)


def test_check_does_not_say_that_nothing_is_wrong(tmp_path):
    folder = Path(shutil.copytree(TRIALS / "clean", tmp_path / "tables"))
    assert cli_json("check", folder)["warnings"] == []
    (folder / "vehicle_types.csv").write_text("type,Colour\nvan,red")
    assert "but see the 1 warning above" in cli("check", folder).stdout
