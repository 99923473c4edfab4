import codecs
import csv
import datetime
import io
import re
import unicodedata
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fcnf
from named_models import assert_same_model, model_of, optimum, tables

ARCS = """\
from,to,capacity,unit_cost,fixed_cost,two_way
Mühle,007,12.5,0.125,1250,no
007,7,,2,40,yes
7,NA,3000,1.5,0,no
"""
NODES = """\
name,supply,demand
Mühle,9.5,
007,,1
7,,3.5
NA,,5
"""

pytestmark = pytest.mark.filterwarnings("ignore::fcnf.InputWarning")


def expected():
    model = fcnf.Model()
    for name, supply, demand in (("Mühle", 9.5, 0), ("007", 0, 1), ("7", 0, 3.5), ("NA", 0, 5)):
        model.add_node(name, supply=supply, demand=demand)
    model.add_arc("Mühle", "007", capacity=12.5, unit_cost=0.125, fixed_cost=1250)
    model.add_arc("007", "7", unit_cost=2, fixed_cost=40, two_way=True)
    model.add_arc("7", "NA", capacity=3000, unit_cost=1.5)
    return model


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def respelt(text, change=lambda rows: rows, **dialect):
    csv.writer(file := io.StringIO(), **dialect).writerows(change(rows_of(text)))
    return file.getvalue()


def continental(text):
    return text.replace(",", ";").replace(".", ",")


def under_header(line):
    return lambda text: text.replace("\n", f"\n{line}\n", 1)


WAYS_TO_SAVE = {
    "clean": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "stray byte after a mark": lambda text: codecs.BOM_UTF8 + text.encode("cp1252"),
    "separate accents": lambda text: unicodedata.normalize("NFD", text),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "decimal commas": continental,
    "decimal commas in quotes": lambda text: respelt(
        text, lambda rows: [[c.replace(".", ",") for c in r] for r in rows]
    ),
    "points for thousands": lambda text: continental(text).replace("1250", "1.250").replace("3000", "3.000,00"),
    "commas for thousands": lambda text: text.replace("1250", '"1,250"').replace("3000", '"3,000.00"'),
    "other thousands": lambda text: text.replace("1250", "1\u202f250").replace("3000", "3'000"),
    "currency": lambda text: text.replace("1250", '"$1,250.00"').replace(",40,", ", $ 40 ,"),
    "all quoted": lambda text: respelt(text, quoting=csv.QUOTE_ALL),
    "spaces": lambda text: text.replace(",", " , "),
    "sep line": lambda text: "sep=|\n" + text.replace(",", "|"),
    "Markdown fences": lambda text: f"```csv\n{text}```\n",
    "title": lambda text: "Network, 2nd draft\nName,Anna\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "units row": under_header(",,MW"),
    "totals row": lambda text: text + ("Total,,,,1290,\n" if "two_way" in text else "Total,9.5,9.5\n"),
    "worded header": lambda text: text.replace("unit_cost", "Unit Cost (€/MWh)").replace("demand", " DEMAND [MW]"),
    "synonyms": lambda text: text.replace("from,to", "Source,Target").replace("name", "node"),
    "reversed columns": lambda text: respelt(text, lambda rows: [row[::-1] for row in rows]),
    "other flags": lambda text: text.replace(",no\n", ",FALSE\n").replace("yes", "X"),
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_files_as_people_save_them(save, way):
    change = WAYS_TO_SAVE[way]
    assert_same_model(fcnf.read(save("a.csv", change(ARCS)), save("n.csv", change(NODES))), expected())
    assert_same_model(fcnf.read("a.csv", save("n.csv", NODES)), expected())


def test_the_nodes_file_is_found_by_name_and_may_come_first(save):
    save("Town_Arcs.CSV", ARCS), save("Town_Nodes.CSV", NODES)
    assert_same_model(fcnf.read("Town_Arcs.CSV"), expected())
    assert_same_model(fcnf.read("Town_Nodes.CSV", "Town_Arcs.CSV"), expected())
    with pytest.raises(fcnf.InputError, match="there is no table of nodes"):
        fcnf.read(save("alone.csv", ARCS))


def test_a_guessed_code_page_is_mentioned_and_can_be_given(save):
    arcs, nodes = (text.replace("Mühle", "Мельница") for text in (ARCS, NODES))
    save("a.csv", arcs.encode("cp1251")), save("n.csv", nodes)
    assert fcnf.read("a.csv", "n.csv", encoding="cp1251").nodes.name[0] == "Мельница"
    with pytest.warns(fcnf.InputWarning, match="--encoding"):
        fcnf.read("a.csv", save("n.csv", nodes.encode("cp1251")))


def test_a_number_that_could_be_read_two_ways_is_not_guessed(save):
    save("a.csv", "from;to;fixed_cost\na;b;1.250\n"), save("n.csv", "name;supply;x\na;1;52.5\nb;-1;\n")
    with pytest.raises(
        fcnf.InputError, match=r"row 2, column 'fixed_cost': '1\.250' could be 1\.25 or 1250.*--decimal"
    ):
        fcnf.read("a.csv", "n.csv")
    assert fcnf.read("a.csv", "n.csv", decimal="comma").arcs.fixed_cost[0] == 1250
    assert fcnf.read("a.csv", "n.csv", decimal="point").arcs.fixed_cost[0] == 1.25
    assert fcnf.read("a.csv", save("n.csv", "name;demand\na;-1,5\nb;1,5\n")).arcs.fixed_cost[0] == 1250


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12.5", "NaN", "a.csv, row 2, column 'capacity': 'NaN' is not a number"),
        ("12.5", "#DIV/0!", "a.csv, row 2, column 'capacity': '#DIV/0!' is not a number"),
        ("12.5", "12.5k", "a.csv, row 2, column 'capacity': '12.5k' is not a number; put units in the header"),
        ("12.5", "-12.5", "a.csv, row 2, column 'capacity': -12.5 must be zero or more"),
        (",40,", ",-40,", "a.csv, row 3, column 'fixed_cost': -40 must be zero or more"),
        (",2,40", ",-2,40", "a.csv, row 3, column 'unit_cost': -2 cannot be negative on a two-way link"),
        ("yes", "maybe", "a.csv, row 3, column 'two_way': 'maybe' is neither yes nor no"),
        ("Mühle,007", "Muhle,007", "a.csv, row 2, column 'from': 'Muhle' is not .* did you mean 'Mühle'"),
        ("Mühle,007", "Mühle,07", "a.csv, row 2, column 'to': '07' is not .* did you mean '007'"),
        ("7,NA", "7,", "a.csv, row 4, column 'to': the cell is empty"),
        ("12.5", "12,5", "a.csv, row 2: has 7 cells, and the header has 6"),
        ("7,NA", '7,"NA', "a.csv, row 4: a quotation mark is not closed"),
        ("capacity", "capcity", "a.csv, row 1: 'capcity' is not a known column, but looks like capacity"),
        ("capacity", "capacity_2030", "looks like capacity"),
        ("unit_cost", "cost", "'cost' is not a known column, but looks like unit_cost;"),
        ("fixed_cost", "Fixed cost (per km)", "looks like fixed_cost"),
        ("two_way", "tow way", "looks like two_way"),
        ("demand", "demnad", "n.csv, row 1: 'demnad' is not a known column, but looks like demand"),
        ("unit_cost", "Capacity", "'capacity' and 'Capacity' could both be capacity"),
        ("from,", "form,", "a.csv: a table of arcs needs a column 'from' in its header; is it 'form'"),
        ("supply,demand", "Angebot,Bedarf", "n.csv, row 1: there is no column 'supply' or 'demand'"),
        ("NA,,5", "007,,5", "n.csv, row 5, column 'name': '007' is already the node of row 3"),
        ("NA,,5", "NA,,-5", "n.csv, row 5, column 'demand': -5 must be zero or more"),
        ("1250,no\n007,7,,2,40", "$1250,no\n007,7,,2,€40", "several currencies"),
        (NODES, "", "n.csv: is empty"),
    ],
)
def test_a_fault_is_named_with_its_file_row_and_column(save, old, new, message):
    with pytest.raises(fcnf.InputError, match=message):
        fcnf.read(save("a.csv", ARCS.replace(old, new)), save("n.csv", NODES.replace(old, new)))


def test_a_cost_that_plays_no_part_is_mentioned(save):
    arcs = respelt(ARCS, lambda rows: [[*rows[0], "total cost"], *([*row, "5"] for row in rows[1:])])
    with pytest.warns(fcnf.InputWarning, match="'total cost' is kept, but plays no part"):
        assert_same_model(fcnf.read(save("a.csv", arcs), save("n.csv", NODES)), expected())


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.xlsx"])
@settings(max_examples=25)
@given(tables(spare_supply=False), st.sampled_from([1, 1.125, 1e-9 / 3, 1e9 / 7]))
def test_round_trip_is_exact(folder, name, rows, unit):
    fcnf.write(model := model_of(*rows, unit, unit), name)
    assert_same_model(fcnf.read(name), model)


@pytest.mark.parametrize("names", [[1, "1"], ["a", " a"], ["a\nb"], [""]])
def test_names_that_would_not_read_back_are_refused(folder, names):
    model = fcnf.Model()
    for name in names:
        model.add_node(name)
    with pytest.raises(fcnf.InputError, match=r"both be called|cannot hold the name"):
        fcnf.write(model, "a.csv")


def test_spare_supply_is_not_dropped_to_fit_a_table(folder):
    model = fcnf.Model(spare_supply=True)
    model.add_node("Well", supply=9)
    model.add_node("Farm", demand=4)
    model.add_arc("Well", "Farm", unit_cost=2)
    fcnf.write(model, "a.xlsx")
    assert optimum(fcnf.read("a.xlsx")) == optimum(fcnf.from_frames(*fcnf.to_frames(model))) == 8
    with pytest.warns(fcnf.InputWarning, match="a.csv: cannot record that supply is spare; give --spare-supply"):
        fcnf.write(model, "a.csv")
    assert optimum(fcnf.read("a.csv"), spare_supply=True) == 8


def test_results_keep_the_users_columns_and_hold_no_formula(save):
    save("a.csv", "from,to,fixed_cost,flow,remark\n=A1,b,3,old,=cmd()\n"), save("n.csv", "name,supply\n=A1,2\nb,-2\n")
    solution = fcnf.solve(fcnf.read("a.csv", "n.csv"), "mcf")
    fcnf.write(solution, "plan.csv"), fcnf.write(solution, "plan.xlsx")
    (row,) = csv.DictReader(io.StringIO(Path("plan.csv").read_text()))
    assert row.items() >= {"from": "'=A1", "remark": "'=cmd()", "flow (input)": "old", "flow": "2"}.items()
    assert "'=A1,2,0" in Path("plan_nodes.csv").read_text()
    cells = [cell for sheet in openpyxl.load_workbook("plan.xlsx") for row in sheet for cell in row]
    assert [cell.data_type for cell in cells if str(cell.value).startswith("=")] == ["s"] * 3


def workbook(change=lambda book: None, titles=("Pipes", "Sheet2")):
    book = openpyxl.Workbook()
    book.active.title, book.active["A1"] = "Read me", "Name"
    for title, text in zip(titles, (ARCS, NODES), strict=True):
        sheet = book.create_sheet(title)
        for row in [["A title"], [], *rows_of(text)]:
            sheet.append([None, *(float(cell) if cell[:1].isdigit() and cell != "007" else cell for cell in row)])
    change(book)
    book.save("a.xlsx")
    return "a.xlsx"


def test_a_workbook_with_titles_offsets_and_other_sheets(folder):
    def pad_with_zeros(book):
        book["Pipes"]["C4"].value, book["Pipes"]["C4"].number_format = 7, "000"

    assert_same_model(fcnf.read(workbook(pad_with_zeros)), expected())


def test_a_formula_counts_by_its_stored_value_and_never_as_empty(folder):
    workbook(lambda book: book["Pipes"].cell(4, 4, "=25/2"))
    with pytest.raises(fcnf.InputError, match="sheet 'Pipes', row 4, column 'capacity': the formula '=25/2' has no"):
        fcnf.read("a.xlsx")
    with zipfile.ZipFile("a.xlsx") as old, zipfile.ZipFile("b.xlsx", "w") as new:
        for member in old.namelist():
            new.writestr(member, re.sub(rb"</f>(<v ?/>|<v></v>)?", b"</f><v>12.5</v>", old.read(member)))
    assert_same_model(fcnf.read("b.xlsx"), expected())


def test_faults_of_workbooks_are_named(save):
    with pytest.raises(fcnf.InputError, match=r"row 4, column 'capacity': '2024-05-12.*' is not a number"):
        fcnf.read(workbook(lambda book: book["Pipes"].cell(4, 4, datetime.date(2024, 5, 12))))
    with pytest.raises(fcnf.InputError, match="both look like the table of arcs"):
        fcnf.read(workbook(lambda book: book.copy_worksheet(book["One"]), titles=("One", "Two")))
    with pytest.raises(fcnf.InputError, match="is not an Excel workbook"):
        fcnf.read(save("a.xlsx", ARCS))
    with pytest.raises(fcnf.InputError, match=r"save it as \.xlsx"):
        fcnf.read(save("a.numbers", ARCS))
    with zipfile.ZipFile(workbook(), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2**25 + 1))
    with pytest.raises(fcnf.InputError, match="unpacks to over"):
        fcnf.read("a.xlsx")


def test_solving_a_plan_again_replaces_its_results(save):
    save("a.csv", "from,to,fixed_cost,flow\na,b,3,old\n"), save("n.csv", "name,supply\na,2\nb,-2\n")
    fcnf.write(fcnf.solve(fcnf.read("a.csv", "n.csv"), "mcf"), "plan.csv")
    fcnf.write(fcnf.solve(fcnf.read("plan.csv", "plan_nodes.csv"), "mcf"), "again.csv")
    assert Path("again.csv").read_text() == Path("plan.csv").read_text()
    assert Path("again_nodes.csv").read_text() == Path("plan_nodes.csv").read_text()


@pytest.mark.parametrize("title", ["CAPEX", "Investment (EUR)", "opex", "Tariff"])
def test_a_planners_word_for_a_cost_is_not_passed_over(save, title):
    save("a.csv", f"from,to,{title}\na,b,3\n"), save("n.csv", "name,supply\na,2\nb,-2\n")
    with pytest.raises(fcnf.InputError, match=r"looks like (fixed|unit)_cost"):
        fcnf.read("a.csv", "n.csv")


@pytest.mark.parametrize("column", ["unmet_cost", "skip_cost"])
def test_a_penalty_on_a_node_with_no_demand_is_noted(save, column):
    save("a.csv", "from,to\nWell,Farm\n")
    with pytest.warns(fcnf.InputWarning, match=f"n.csv: there is no demand at 'Well', so the {column} there plays no"):
        fcnf.read("a.csv", save("n.csv", f"name,supply,demand,{column}\nWell,4,,3\nFarm,,4,9\n"))
    with pytest.warns(fcnf.InputWarning, match=f"'Well' has no demand, so its {column} plays no part"):
        fcnf.Model().add_node("Well", supply=4, **{column: 3})
