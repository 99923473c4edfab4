"""Tables as accountants, planners and other programs lay them out."""

import csv
import io
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fcnf
from fcnf.formats.tables import arrow, delimited
from fcnf.formats.tables.column import Names
from named_models import assert_same_model, optimum

ARCS = "from,to,capacity,unit_cost,fixed_cost\nQuarry,Kiln,30,3,70\nKiln,Yard,40,1,20\n"
NODES = "name,supply,demand\nQuarry,9,\nKiln,,4\nYard,,5\n"

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=["small", "large"])
def read(request, save, monkeypatch):
    """Each table is also read as if it were large."""
    if request.param == "large":
        monkeypatch.setattr(delimited, "LARGE", 0)
    return lambda arcs=ARCS, nodes=NODES: fcnf.read(save("a.csv", arcs), save("n.csv", nodes))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((cell, 0) for cell in (" $ -   ", "- €", " -   ", "£-")),
        *((cell, -3) for cell in ("($3.00)", "$(3.00)", " $ (3)", "(3 €)", "3.00-", "-$3", "$-3", "–3")),
        *((cell, 3) for cell in ("R$ 3", "US$3", "3 SEK", "3 zł", "kr. 3", "Rs. 3", "3 Ft", "₫3", "3円", "CHF 3.–")),
        ("３", 3),
    ],
)
def test_money_as_accounts_show_it(read, cell, value):
    assert read(ARCS.replace(",3,", f",{cell},")).arcs.unit_cost[0] == value


@pytest.mark.parametrize("cell", ["10²", "3¹", "1½", "②", "3₂", "3€50", "3k€", "3 M$", "3%", "(-3)", "3*", "-inf-"])
def test_what_only_looks_like_a_number_is_refused(read, cell):
    with pytest.raises(fcnf.InputError, match=r"row 2, column 'unit_cost': .* is not a number"):
        read(ARCS.replace(",3,", f",{cell},"))


@pytest.mark.parametrize(
    ("header", "nodes"),
    [
        ("From,To,Capacity t,Unit cost EUR/t,Fixed cost EUR", "Name,Supply in t,Demand tonnes"),
        ("from,to,capacity_kw,unit_cost_per_kwh,fixed_cost_eur_per_year", "name,supply_kw,demand_kw"),
        ("from,to,Capacity/MWh,Unit cost (k€/MWh),Fixed cost (€ '000)", "name,supply,demand"),
        ("from,to,cap (kWh),Unit cost (k€/MWh),Fixed cost (€/a)", "name,supply,demand"),
        ("From,To,CapacityMW,UnitCost,FixedCostEUR", "Name,SupplyMW,DemandMW"),
        ("u,v,capacity,weight,fixed_cost", "osmid,supply,demand"),
        ("from_node_id,to_node_id,capacity,unit_cost,fixed_cost", "node_id,supply,demand"),
    ],
)
def test_titles(read, header, nodes):
    titled = [title + text[text.index("\n") :] for title, text in ((header, ARCS), (nodes, NODES))]
    assert_same_model(read(*titled), read())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("fixed_cost", "Fixed cost (€/kW)", "'Fixed cost .€/kW.' is per unit of something, and not paid once"),
        ("fixed_cost", "fixed_cost_per_t", "not paid once"),
        ("fixed_cost", "Fixed cost [EUR/a/MW]", "not paid once"),
        ("fixed_cost\n", "fixed_cost\n,,t,€/t,€/m\n", "row 2, column 'fixed_cost': '€/m' is per length"),
        ("unit_cost", "Unit cost (€/tkm)", "is per length"),
        ("unit_cost", "Unit cost (per MW installed)", "per unit of capacity"),
        ("fixed_cost", "Fixed cost (€ kW⁻¹ a⁻¹)", "not paid once"),
        ("fixed_cost", "Fixkosten", "looks like fixed_cost"),
        ("unit_cost", "Unit cost (€/100 kg)", "is per 100, and not for each unit"),
        ("unit_cost", "Weight [g]", "looks like unit_cost"),
        ("capacity", "Capacity %", "is a percentage"),
        ("demand", "Demand (per capita)", "is a rate"),
        ("unit_cost", "Weight (t)", r"'Weight \(t\)' is not a known column, but looks like unit_cost"),
        ("capacity,unit_cost", "weight,haulage cost", "'weight' and 'haulage cost' could both be unit_cost"),
        ("supply,demand", "Supply MW,Demand kW", "'Supply MW' and 'Demand kW' are in different units"),
        ("unit_cost,fixed_cost", "Unit cost (€),Fixed cost (k€)", "different units"),
        ("capacity,unit_cost", "Capacity (kg),Unit cost ($/t)", "different units"),
        (",3,70", ",$3,€70", r"'unit_cost' in \$ and 'fixed_cost' in € are in different units"),
        (",30,", ",-,", "could be zero or no limit"),
        ("1,20\n", "1,20\n,,70,,95\n", "row 4, column 'from': the cell is empty"),
        ("3,70\n", "3,70\n,,30,3,70\n", "row 3, column 'from': the cell is empty"),
        ("1,20\n", "1,20\nYard\n", "row 4, column 'to': the cell is empty"),
        ("1,20\n", "1,20\nYa", "row 4, column 'from': 'Ya' is not in the table of nodes"),
        ("1,20\n", "1,20\nNew brick store,Old brick store\n", "'New brick store' is not in the table"),
        (ARCS, ",Kiln,Yard\nQuarry,3,-\nKiln,,1\n", "looks like a matrix.*one row for each arc"),
        (ARCS, "Costs\nfrom/to,Kiln,Yard,Supply\nQuarry,3,2,9\n", "looks like a matrix"),
    ],
)
def test_what_would_change_the_answer_is_refused(read, old, new, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(fcnf.InputError, match=message):
        read(ARCS.replace(old, new), NODES.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1,20\n", "1,20\n,,70,,90\n", "row 4: left out, as a row of totals"),
        ("1,20\n", "1,20\n,,70,2,90\n", "row 4: left out, as a row of totals"),
        (
            "70\nKiln,Yard,40,1,20\n",
            "70\nQuarry Total,,30,,70\nKiln,Yard,40,1,20\nKiln,Subtotal,40,,20\n",
            "rows 3 and 5",
        ),
        (
            "9,\nKiln,,4\nYard,,5\n",
            "9,\nSubtotal,9,\nKiln,,4\nYard,,5\nSubtotal,,9\nGrand total,9,9\n",
            "rows 3, 6 and 7",
        ),
        ("demand\n", "demand\nTotal,9,9\n", "n.csv, row 2: left out, as a row of totals"),
        (",,5\n", ",,5\n,9,9\n", "n.csv, row 5: left out, as a row of totals"),
        ("1,20\n", "1,20\n* net of tax, duty, fees, tolls, tips, and rent\n", "row 4: left out, as a remark"),
        (",,5\n", ",,5\nИтого,9,9\n", "n.csv, row 5: left out, as a row of totals"),
        ("demand\n", "demand\n----,------,------\n", "n.csv, row 2: left out, as a ruled line"),
        (",,5\n", ",,5\n(3 rows)\n", "n.csv, row 5: left out, as a remark"),
        ("1,20\n", "1,20\n\nDraft\n", "row 5: left out, as a remark"),
        ("70\n", "70\nLinks of phase two,,,,\n", "row 3: left out, as a remark"),
        (",,5\n", ",,5\nSource: the 2021 survey\n", "n.csv, row 5: left out, as a remark"),
        ("70\n", "70\nfrom,to,capacity,unit_cost,fixed_cost\n", "row 3: left out, as the header again"),
    ],
)
def test_rows_that_are_not_data_are_left_out_with_a_note(read, old, new, message):
    with pytest.warns(fcnf.InputWarning, match=message):
        model = read(ARCS.replace(old, new), NODES.replace(old, new))
    assert_same_model(model, read())


def test_a_node_that_is_only_called_total_stays(read):
    assert "Total Yard" in read(*(text.replace("Yard", "Total Yard") for text in (ARCS, NODES))).nodes.name
    with pytest.warns(fcnf.InputWarning, match="'Total depot' is read as a node"):
        assert read(nodes=NODES + "Total depot,2,\n").nodes.supply[-1] == 2


def with_column(text, title, *cells):
    return "".join(f"{line},{cell}\n" for line, cell in zip(text.splitlines(), (title, *cells), strict=True))


def test_a_total_under_an_unknown_label_does_not_add_its_penalty_in_silence(read):
    with pytest.warns(fcnf.InputWarning, match="no arc reaches 'North'"):
        read(nodes=with_column(NODES + "North,,9\n", "unmet_cost", "", 50, 50, 100))


@pytest.mark.parametrize("title", ["Heat loss (%)", "losses", "Efficiency", "leakage", "active", "revenue", "demand"])
def test_a_column_that_seems_to_count_but_does_not_is_noted(read, title):
    with pytest.warns(fcnf.InputWarning, match=r"is kept, but plays no part in the plan: \w"):
        read(with_column(ARCS, title, 0, 1))


def test_the_arcs_show_whether_they_use_ids_or_names(read):
    nodes = with_column(NODES, "ID", 7, 8, 9)
    by_id = read(ARCS.replace("Quarry", "7").replace("Kiln", "8").replace("Yard", "9"), nodes)
    assert (by_id.nodes.name, by_id.nodes.other["name"]) == (["7", "8", "9"], ["Quarry", "Kiln", "Yard"])
    assert_same_model(read(nodes=nodes.replace("name", "label")), read())
    fcnf.write(by_id, "b.csv")
    assert_same_model(fcnf.read("b.csv"), by_id)

    both = "id,name,demand\n1,2,-1\n2,1,1\n"
    with pytest.raises(fcnf.InputError, match="'id' and 'name' could both be what the arcs call the nodes"):
        read("from,to\n1,2\n", both)
    fcnf.write(model := read("from_id,to_id\n1,2\n", both), "b.csv")
    assert optimum(model) == optimum(fcnf.read("b.csv")) == 0


def test_a_column_that_gave_the_directions_is_not_said_to_have_no_effect(read):
    one_way = with_column(with_column(ARCS, "owner", "A", "B"), "oneway", "yes", "no")
    with pytest.warns(fcnf.InputWarning, match="read as two_way"):
        assert "Carried  'owner', with no effect" in str(fcnf.solve(read(one_way)))
    overruled = with_column(one_way, "two_way", "no", "no")
    assert "Carried  'owner' and 'oneway', with no effect" in str(fcnf.solve(read(overruled)))


def test_other_tools_ways_to_say_two_way(read):
    with pytest.warns(fcnf.InputWarning, match="not 'directed' are read as two_way"):
        assert read(with_column(ARCS, "directed", "TRUE", "false")).arcs.two_way.tolist() == [False, True]
    with warnings.catch_warnings(action="ignore"):
        assert read(with_column(ARCS, "directed", 1, 0)).arcs.two_way.tolist() == [False, True]
        assert read(with_column(ARCS, "One-way", "", "yes")).arcs.two_way.tolist() == [True, False]
        streets = with_column(ARCS + "Yard,Kiln,40,1,20\n", "oneway", "False", "False", "False")
        assert read(streets).arcs.two_way.tolist() == [True, False, False]
    for cells, cause in ((("no", ""), "could be yes or no"), (("no", -1), "swap them")):
        with pytest.raises(fcnf.InputError, match=f"row 3, column 'oneway': .*{cause}"):
            read(with_column(ARCS, "oneway", *cells))


def test_the_pair_of_gmns_is_found(save):
    save("node.csv", NODES)
    assert len(fcnf.read(save("link.csv", ARCS)).nodes) == 3


def test_a_very_long_cell_is_kept_whole(read):
    limit, shape = csv.field_size_limit(), "1 2," * 100_000
    assert read(with_column(ARCS, "shape", f'"{shape}"', "")).arcs.other["shape"] == [shape, ""]
    assert csv.field_size_limit() == limit


def carrying(text):
    model = fcnf.Model()
    model.add_node("a")
    model.add_arc("a", "a", other={"remark": text})
    return model


@given(st.lists(st.sampled_from([*"=+-@'\" ,;\t|\n1", "cmd()"]), max_size=8).map("".join))
@settings(max_examples=200)
def test_text_stays_whole_and_is_no_formula_under_any_separator(folder, text):
    fcnf.write(carrying(text), "a.csv")
    assert fcnf.read("a.csv").arcs.other["remark"] == [text]
    for separator in ",;\t|":
        cells = [
            cell for row in csv.reader(io.StringIO(Path("a.csv").read_text()), delimiter=separator) for cell in row
        ]
        assert not [cell for cell in cells if cell.lstrip(" ").startswith(("=", "@", "+cmd", "-cmd"))]


def test_coordinates_are_written_as_they_are(folder):
    fcnf.write(carrying(shape := "LINESTRING (-1.5 2, -3 -4e-2)"), "a.csv")
    assert shape in Path("a.csv").read_text()


SCRAPS = [
    "",
    " ",
    "1.250",
    "1,250",
    "0.5",
    "2,5",
    "1e3",
    "+2",
    ".5",
    "5.",
    "inf",
    "-inf",
    "-1",
    " 7 ",
    "$2",
    "x",
    "Kiln",
]
SCRAPS += [" Yard", "Total", "a\nb", 'a"b', "'=x", "é", "1e999", "\xa0", "yes"]


def outcome(*paths):
    with warnings.catch_warnings(record=True, action="always") as notes:
        try:
            model = fcnf.read(*paths)
            found = repr((model.nodes, model.arcs))
        except fcnf.InputError as error:
            found = str(error)
    return found, [str(note.message) for note in notes]


@settings(max_examples=200)
@given(st.data())
def test_a_large_table_gives_the_same_model_and_messages_as_a_small_one(save, data):
    separator, quoting = (
        data.draw(st.sampled_from(",;\t")),
        data.draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    for name, text in (("a.csv", with_column(ARCS, "remark", "p", "q")), ("n.csv", NODES)):
        rows = list(csv.reader(io.StringIO(text)))
        for _ in range(data.draw(st.integers(0, 3))):
            row = data.draw(st.sampled_from(rows[1:]))
            row[-data.draw(st.integers(1, len(row)))] = data.draw(st.sampled_from(SCRAPS))
        for extra in data.draw(st.lists(st.sampled_from([[], ["A\ntitle"], [" "] * len(rows[0])]), max_size=2)):
            rows.insert(data.draw(st.integers(0, len(rows))), extra)
        csv.writer(file := io.StringIO(), delimiter=separator, quoting=quoting).writerows(rows)
        save(name, file.getvalue())
    small = outcome("a.csv", "n.csv")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "LARGE", 0)
        assert outcome("a.csv", "n.csv") == small


@pytest.mark.parametrize("marks", [",.", ";,"])
def test_a_large_plain_table_is_not_read_cell_by_cell(save, monkeypatch, marks):
    monkeypatch.setattr(arrow.ArrowColumn, "coded", None)
    monkeypatch.setattr(delimited.Grid, "below", None)
    monkeypatch.setattr(delimited, "LARGE", 0)
    arcs = ARCS.replace("Kiln", '"Kiln"').replace(",3,", ",3.125,").replace("70", "70.5").replace("40", "inf")
    spelling = str.maketrans(",.", marks)
    model = fcnf.read(save("a.csv", f"A title\n\n{arcs}\n".translate(spelling)), save("n.csv", NODES))
    assert model.arcs.unit_cost.tolist() == [3.125, 1]


@given(*[st.lists(st.text("ab é", max_size=12), min_size=1, max_size=60)] * 2)
def test_names_are_looked_up_in_bulk_as_a_dictionary_would(names, others):
    names, texts = Names(names), [*names, *others, *(name + "a" * 8 for name in names)]
    assert names.lookup.positions(Names(texts).texts).tolist() == [names.position.get(text, -1) for text in texts]


@pytest.mark.parametrize("prefix", ["n", "a name that is too long to be looked up in words of eight "])
def test_a_table_that_is_really_large(save, prefix):
    ends = [(arc * 7919 % 5000, arc % 4999) for arc in range(100_000)]
    arcs = "from,to\r\n" + "".join(f"{prefix}{tail},{prefix}{head}\r\n" for tail, head in ends)
    nodes = "name,supply\n" + "".join(f"{prefix}{node},0\n" for node in range(5000))
    model = fcnf.read(save("a.csv", arcs), save("n.csv", nodes))
    assert list(zip(model.arcs.tail.tolist(), model.arcs.head.tolist(), strict=True)) == ends
