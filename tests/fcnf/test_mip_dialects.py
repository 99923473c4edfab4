"""MPS and LP files as programs and people write them. Each spells the same choice between a cart and a barge."""

import warnings

import highspy
import pytest
from hypothesis import given, settings

import fcnf
from fcnf.formats.mip.lp import read_lp
from fcnf.formats.mip.mps import read_mps
from named_models import optimum
from small_networks import networks

MPS = """\
NAME          haul
ROWS
 N  cost
 E  need
 L  cartlink
 L  boatlink
COLUMNS
    cart      cost      4              need      1
    cart      cartlink  1
    barge     cost      1              need      1
    barge     boatlink  1
    m1        'MARKER'                 'INTORG'
    usecart   cost      2              cartlink  -9
    usebarge  cost      30             boatlink  -9
    m2        'MARKER'                 'INTEND'
RHS
    rhs       need      7
BOUNDS
 UP bnd       cart      8
ENDATA
"""
LP = """\
minimize
 cost: 4 cart + barge + 2 usecart + 30 usebarge
subject to
 need: cart + barge = 7
 cartlink: cart - 9 usecart <= 0
 boatlink: barge - 9 usebarge <= 0
bounds
 cart <= 8
binary
 usecart usebarge
end
"""
LEAST, MOST = 30, 60
TWO_OBJECTIVES = MPS.replace(" N  cost", " N  fumes\n N  cost").replace("RHS", " cart fumes 99\nRHS")


@pytest.fixture
def best(save):
    def solved(text):
        return optimum(fcnf.read(save("a.mps" if "ROWS" in text.upper() else "a.lp", text)))

    return solved


@pytest.mark.parametrize(
    "text",
    [
        *(MPS.replace(place, f"{way}\n{place}") for place in ("NAME", "ROWS", "RHS", "ENDATA") for way in (
            "OBJSENSE MAX", "OBJSENSE MAXIMIZE", "OBJSENSE\n    MAX", "objsense\nMaximise", "*SENSE:Maximize",
            "* Objective sense = max",
        )),
        *(LP.replace("minimize", way) for way in ("MAXIMIZE", "Maximise", "max", "maximum", "\\* a\nb *\\ Max")),
        LP.replace("minimize\n cost:", "max:"),
    ],
)  # fmt: skip
def test_every_way_to_say_maximise(best, text):
    with pytest.warns(fcnf.InputWarning, match="opposite sign"):
        assert best(text) == -MOST


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "cost"),
    [
        (MPS, LEAST),
        (MPS.replace("usecart ", "use cart").replace("need", "ne d"), LEAST),
        ("\n".join(" ".join(line.split()) for line in MPS.replace("rhs", "RHS").splitlines()), LEAST),
        (MPS.replace("rhs ", "").replace("bnd ", ""), LEAST),
        (MPS.replace("30", "3D1").replace("cartlink  1", "cartlink  1 $ a remark"), LEAST),
        (MPS.replace("need      7", "need 7 cost -5"), LEAST + 5),
        (MPS.replace("BOUNDS", "RANGES\n span need -2\nBOUNDS"), 22),
        (MPS.replace("cart      8", "cart 6\n BV bnd usecart 1\n BV bnd usebarge"), 37),
        (TWO_OBJECTIVES.replace("ROWS", "OBJNAME cost\nROWS"), LEAST),
        (TWO_OBJECTIVES.replace("ROWS", "OBJNAME\n fumes\nROWS"), 0),
        (LP, LEAST),
        (LP.replace("cart + barge = 7", "cart + 3 + barge = 12 - 2"), LEAST),
        (LP.replace("cart + barge = 7", "5 <= cart + barge - 1 <= 9"), 26),
        (LP.replace("cart + barge = 7", "7 = cart\n + barge"), LEAST),
        (LP.replace("cart - 9 usecart <= 0", "cart =< 9 * usecart"), LEAST),
        (LP.replace("4 cart", "5 + 3cart - 1 + cart"), LEAST + 4),
        (LP.replace(" cart ", " x[New York,a-b] ").replace("need", "need[1]").replace("usecart", "y(1,2)"), LEAST),
        (LP.replace(" cart ", " gen ").replace("need: ", "").replace("boatlink", "st"), LEAST),
        (LP.replace("cartlink: cart - 9 usecart <= 0", "- cart + 9 usecart >= 0"), LEAST),
        (LP.replace("cart <= 8", "6 >= cart >= -0\n barge <= +inf").replace("end", "semi\nend"), 37),
        (LP.replace("cart <= 8", "usecart = 0"), 37),
    ],
)
def test_spellings(best, text, cost):
    assert best(text) == cost


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MPS.replace("rhs       need", "rhs neeed"), "line 17: there is no row 'neeed'; did you mean 'need'"),
        (MPS.replace("cart      cartlink", "cart cartlnk"), "line 9: there is no row 'cartlnk'"),
        (MPS.replace("BOUNDS", "RANGES\n r nede 1\nBOUNDS"), "there is no row 'nede'"),
        (MPS.replace("bnd       cart", "bnd crat"), "line 19: there is no column 'crat'; did you mean 'cart'"),
        (MPS.replace("BOUNDS", "BOUND"), "'BOUND' is not a section of MPS; did you mean 'BOUNDS'"),
        (MPS.replace(" UP", " UO"), "'UO' is not a kind of bound"),
        (MPS.replace("need      7", "need 7,5"), "'7,5' is not a number"),
        (MPS.replace("ENDATA", " UP other barge 3\nENDATA"), "BOUNDS has several sets, 'bnd' and 'other'"),
        (MPS.replace("BOUNDS", " winter need 9\nBOUNDS"), "RHS has several sets"),
        (MPS.replace("ENDATA", " UP bnd cart 3\nENDATA"), "cart is given two upper bounds, 8 and 3"),
        (MPS.replace("RHS", " cart cost 1\nRHS"), "cart already has a coefficient in row 'cost'"),
        (MPS.replace(" E  need", " E  need\n G  need"), "already a row 'need'"),
        (MPS.replace("ROWS", "*SENSE:Minimize\nOBJSENSE MAX\nROWS"), "both to maximise and to minimise"),
        (MPS.replace("ROWS", "OBJNAME need\nROWS"), "OBJNAME is 'need', which is not a row of kind N"),
        (TWO_OBJECTIVES, "'fumes' and 'cost' could both be the objective; name one in a line OBJNAME"),
        (MPS.replace("ENDATA", "SOS\n S1 SOS s1 1\nENDATA"), "special ordered sets"),
        (MPS.replace("ENDATA", "QUADOBJ\n cart cart 1\nENDATA"), "quadratic"),
        (MPS[: MPS.index("BOUNDS")], "cut short"),
        (LP.replace("cart <= 8", "carts <= 6"), "line 8: 'carts' is in no row.*did you mean 'cart'"),
        (LP.replace(" usecart usebarge", " usecart usebrage"), "'usebrage' is in no row.*did you mean 'usebarge'"),
        (LP.replace("+ barge +", "barge +"), "line 2: expected .*, but found 'barge'"),
        (LP.replace("subject to", " fumes: cart\nsubject to"), "expected one objective"),
        (LP.replace("subject to", "maximize\n cart\nsubject to"), "second objective"),
        (LP.replace("minimize", "Minimize multi-objectives"), "several objectives"),
        (LP.replace("cart - 9 usecart <= 0", "usecart = 0 -> cart = 0"), "indicator"),
        (LP.replace("end", "semi-continuous\n cart\nend"), "semi-continuous"),
        (LP.replace("= 7", ""), "line 5: expected"),
        (LP + "bounds\n cart <= 1", "nothing after 'end'"),
        ("max: 3x + 2y;\nc1: x + y <= 4;\n", "lp_solve's dialect"),
    ],
)
def test_what_a_solver_would_pass_over_is_refused(best, text, message):
    with pytest.raises(fcnf.InputError, match=message):
        best(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("* we maximise the margin\n" + MPS, "line 1: a comment speaks of maximising"),
        (MPS.replace("cart      cartlink", "caart cartlink"), "caart is not tied to .*did you mean 'cart'"),
        (LP.replace("4 cart", "4 crat"), "crat is not tied to .*did you mean 'cart'"),
        (LP.replace("cart <= 8", "zz <= 8"), "'zz' is in no row"),
        (LP.removesuffix("end\n"), "cut short"),
    ],
)
def test_what_may_be_a_slip_is_noted(best, text, message):
    with pytest.warns(fcnf.InputWarning, match=message):
        best(text)


@pytest.mark.parametrize(("name", "read"), [("b.mps", read_mps), ("b.lp", read_lp)])
@settings(max_examples=30)
@given(networks(max_arcs=6))
def test_what_highs_writes_is_read_as_highs_reads_it(folder, name, read, network):
    fcnf.write(network, "a.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("a.mps"), highs.writeModel(name), highs.readModel(name)
    lp = highs.getLp()
    with warnings.catch_warnings(action="ignore"):
        program = read(name, (folder / name).read_text())
    assert {column.name: (column.cost, column.lower, column.upper) for column in program.columns} == dict(
        zip(lp.col_names_, zip(lp.col_cost_, lp.col_lower_, lp.col_upper_, strict=True), strict=True)
    )
    assert [(row.lower, row.upper) for row in program.rows] == list(zip(lp.row_lower_, lp.row_upper_, strict=True))
    assert sorted(value for row in program.rows for _, value in row.entries) == sorted(lp.a_matrix_.value_)
