"""Workbooks as spreadsheets and libraries save them. Those in files/libreoffice were saved by LibreOffice Calc 7.4."""

import datetime
import re
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.styles import Font

import fcnf
from named_models import assert_same_model

SAVED = Path(__file__).parent / "files" / "libreoffice"
ARCS = [["from", "to", "capacity", "fixed_cost"], ["Quarry", "Kiln", 30, 70], ["Quarry", "Yard", 40, 20]]
NODES = [["name", "demand"], ["Quarry", -9], ["Kiln", 4], ["Yard", 5]]

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("folder")]


def saved(*edits, change=lambda sheet: None, **cells):
    """`edits` are pairs of a pattern and its replacement in the XML."""
    book = openpyxl.Workbook()
    book.active.title = "arcs"
    for sheet, rows in ((book.active, ARCS), (book.create_sheet("nodes"), NODES)):
        for row in rows:
            sheet.append(row)
    for place, value in cells.items():
        book["arcs"][place] = value
    change(book["arcs"])
    book.save("a.xlsx")
    return edited("a.xlsx", *edits)


def edited(path, *edits):
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name).decode("latin-1") for name in old.namelist()}
    for pattern, replacement in edits:
        assert any(re.search(pattern, part) for part in parts.values()), pattern
        parts = {name: re.sub(pattern, replacement, part) for name, part in parts.items()}
    with zipfile.ZipFile(name := f"edited{Path(path).suffix}", "w") as new:
        for member, part in parts.items():
            new.writestr(member, part.encode("latin-1"))
    return name


def stored(formula, value):
    return rf"<f>{re.escape(formula)}</f>(<v ?/>|<v></v>)?", f"<f>{formula}</f><v>{value}</v>"


PREFIXED = (r"<(/?)(sheetData|row|c|v|f|is|t)\b", r"<\1x:\2"), (r"<worksheet xmlns=(\S+?\")", r"\g<0> xmlns:x=\1")
UNPLACED = ((r'<(c|row) r="\w+"', r"<\1"),)


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_formulas_merged_names_padded_numbers_and_hidden_rows_in_each_kind(save, kind):
    with pytest.warns(fcnf.InputWarning) as notes:
        model = fcnf.read(SAVED / f"quarry.{kind}")
        assert_same_model(fcnf.read(save("misnamed.xls", (SAVED / f"quarry.{kind}").read_bytes())), model)
        with pytest.raises(fcnf.InputError, match="row 2, column 'capacity': '#DIV/0!' is not a number"):
            fcnf.read(SAVED / f"quarry_error.{kind}")
    assert list(map(model.arc_label, range(3))) == ["Quarry <-> 007", "Quarry -> Yard", "007 -> Yard"]
    assert (model.arcs.capacity.tolist(), model.arcs.fixed_cost.tolist()) == ([30, np.inf, 40], [70, 20, 20])
    assert str(model.arcs.other["laid"][0]).startswith("2020-05-01")
    assert "row 4: hidden, but read like the rest" in str(notes[1].message)


@pytest.mark.parametrize(
    "edits",
    [
        PREFIXED,
        UNPLACED,
        [(r"<fill>.*?</fill>", "<fill/>")],
        [(r'<dimension ref="[^"]*"', '<dimension ref="A1"')],
        [
            ("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"),
            ("schemas.openxmlformats.org/officeDocument/2006/rel", "purl.oclc.org/ooxml/officeDocument/rel"),
        ],
    ],
)
def test_other_spellings_of_the_xml(edits):
    assert_same_model(fcnf.read(saved(*edits)), fcnf.read(saved()))
    with pytest.raises(fcnf.InputError, match="row 3, column 'capacity': '#N/A' is not a number"):
        fcnf.read(saved(*edits, C3="#N/A"))
    with pytest.raises(fcnf.InputError, match=r"row 3, column 'fixed_cost': the formula '=C3/2' has no stored value"):
        fcnf.read(saved(*edits, D3="=C3/2"))


def test_formatting_far_out_is_nothing_and_a_value_there_is_named():
    def format_far_out(sheet):
        sheet["XFD1048576"].font = Font(bold=True)

    assert_same_model(fcnf.read(saved(change=format_far_out)), fcnf.read(saved()))
    with pytest.raises(fcnf.InputError, match="its cells reach to row 1,048,576 and column 16,384"):
        fcnf.read(saved(XFD1048576="end"))


def test_a_stored_zero_counts_only_if_something_calculated_it():
    formulas = {"D2": "=C2*2", "D3": "=C3-40"}
    with pytest.raises(fcnf.InputError, match=r"row 2, .*'=C2\*2' has no stored value"):
        fcnf.read(saved(stored("C2*2", 0), stored("C3-40", 0), **formulas))
    assert fcnf.read(saved(stored("C2*2", 60), stored("C3-40", 0), **formulas)).arcs.fixed_cost.tolist() == [60, 0]
    as_excel_saves_it = (stored("C3-40", 0), (' fullCalcOnLoad="1"', ""))
    assert fcnf.read(saved(*as_excel_saves_it, D3="=C3-40")).arcs.fixed_cost.tolist() == [70, 0]
    with pytest.warns(fcnf.InputWarning, match="may be out of date"):
        fcnf.read(saved(*as_excel_saves_it, ("<calcPr", '<calcPr calcMode="manual" calcOnSave="0"'), D3="=C3-40"))


def test_an_open_document_formula_with_no_value_is_refused():
    bare = (r'(table:formula="of:=10\*3")[^>]*><text:p>30</text:p>', r"\1>")
    with pytest.warns(fcnf.InputWarning), pytest.raises(fcnf.InputError, match=r"'=10\*3' has no stored value"):
        fcnf.read(edited(SAVED / "quarry.ods", bare))


@pytest.mark.parametrize(("area", "place"), [("C2:C3", "row 3, column 'capacity'"), ("C2:D2", "row 2, column 'fixed")])
def test_a_merged_number_is_refused(area, place):
    with pytest.raises(fcnf.InputError, match=f"{place}.*merged"):
        fcnf.read(saved(change=lambda sheet: sheet.merge_cells(area)))


def test_a_long_integer_keeps_its_digits():
    key = 617700169958293503
    assert fcnf.read(saved(("<v>77</v>", f"<v>{key}</v>"), E1="key", E2=77, E3=5)).arcs.other == {"key": [key, 5]}


def carrying(**other):
    model = fcnf.Model()
    model.add_node("a")
    model.add_arc("a", "a", other=other)
    return model


def written_and_read(value):
    fcnf.write(carrying(remark=value), "a.xlsx")
    return fcnf.read("a.xlsx").arcs.other["remark"][0]


@settings(max_examples=40)
@given(st.lists(st.sampled_from([*"_=é\r\n\t\x00\x1b <&😀", "_x0041_", "x005F", "#N/A"]), min_size=1).map("".join))
def test_text_stays_whole(text):
    assert written_and_read(text) == text


@pytest.mark.parametrize(
    ("value", "back"),
    [
        (10**15 - 1, 10**15 - 1),
        (10**15, str(10**15)),
        (np.int64(-(2**62) - 1), str(-(2**62) - 1)),
        (10**400, str(10**400)),
        (np.int32(7), 7),
        (np.True_, True),
        (Decimal("2.5"), 2.5),
        (datetime.date(1875, 3, 2), "1875-03-02"),
        pytest.param("x" * 32_767, "x" * 32_767, id="longest"),
    ],
)
def test_a_value_that_a_spreadsheet_would_change_is_written_as_text(value, back):
    assert repr(written_and_read(value)) == repr(back)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"shape": "x" * 32_768}, "row 2, column 'shape': the text is longer than"),
        ({"shape": "😀" * 20_000}, "longer than"),
        ({"shape": list(range(10_000))}, "longer than"),
        ({f"hour {hour}": 1 for hour in range(16_380)}, "only 16,384 columns"),
    ],
)
def test_what_a_sheet_cannot_hold_is_refused(other, message):
    for subject in (model := carrying(**other), fcnf.solve(model, "mcf")):
        with pytest.raises(fcnf.InputError, match=message):
            fcnf.write(subject, "a.xlsx")
    assert not Path("a.xlsx").exists()
