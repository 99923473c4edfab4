"""Whatever is done to a file, our parsers either read it or raise our own error."""

from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fcnf

ARCS = b'from,to,capacity,unit_cost,two_way\na,b,"1,200",0.5,yes\nb,c,,2,no\n'
NODES = b"name;supply;demand;x\na;3,5;;1\nb;;1;2\nc;;2,5;3\n"
NETWORKS = {
    "a.fcnf": (b"c x\np fcnf 3 2\nn 1 5\nn 3 -5\na 1 2 0 inf 0.5 10\na 2 3 1 8 -2 0\n", "a.fcnf"),
    "arcs.csv": (ARCS, "arcs.csv"),
    "nodes.csv": (NODES, "arcs.csv"),
    "a.lp": (b"max\n 2 x - 3 y + 1\nst\n a: 1 <= x + z <= 4\n x <= 5 y\nbounds\n z free\nbin\n y\nend\n", "a.lp"),
    "a.mps": (
        b"OBJSENSE MAX\nROWS\n N c\n E a\n L b\nCOLUMNS\n x c 2 a 1\n x b 1\n y c -3 b -5\nRHS\n r a 4\n"
        b"RANGES\n r a -1\nBOUNDS\n BV s y\n UP s x 9\nENDATA\n",
        "a.mps",
    ),
    "edta_1.txt": (b"0\t1\n1\t2\n9.0\t8.0\n10.5\t11\n0.5\t2\n", "edta_1.txt"),
    "ndta_1.txt": (b"5.0\t0.0\t-5.0\n", "edta_1.txt"),
}
FLOWS = {
    "a.json": b'{"format":"fcnf-solution","version":1,"objective":6.75,"flow":[3.5,2.5]}\n',
    "b.json": b'{"format":"fcnf-solution","version":1,"flow":[1],"arcs":[{"from":"a","to":"b","capacity":null,'
    b'"unit_cost":1,"fixed_cost":0}]}',
    "a.csv": b"from,to,flow,capacity\na,b,3.5,\nb,c,2.5,9\n",
    "a.sol": b"=obj= 3\nx 1.5\n",
}
SCRAPS = [b"", b"\n", b"\r", b"\0", b'"', b",", b";", b" ", b"-", b"nan", b"inf", b"1e999", b"9" * 400, b"\xff\xfe"]
SCRAPS += [b"\x1f\x8b", b"[", b"null", b"\xc2\xa0", b"\xe2\x80\x8b", b"0", b"Total"]

pytestmark = pytest.mark.filterwarnings("error", "ignore::fcnf.InputWarning")


@st.composite
def mangled(draw, content):
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        end = start + draw(st.sampled_from([0, 1, 1, 2, 5, 1000]))
        content = content[:start] + draw(st.sampled_from(SCRAPS) | st.binary(max_size=3)) + content[end:]
    return content


@pytest.mark.parametrize("name", NETWORKS)
@settings(max_examples=120)
@given(st.data())
def test_mangled_networks(folder, name, data):
    for file, (content, _) in NETWORKS.items():
        Path(file).write_bytes(data.draw(mangled(content)) if file == name else content)
    with suppress(fcnf.InputError):
        assert isinstance(fcnf.read(NETWORKS[name][1]), fcnf.Network | fcnf.Model)


@pytest.mark.parametrize("name", FLOWS)
@given(st.data())
def test_mangled_solutions(save, name, data):
    model = fcnf.read(save("arcs.csv", ARCS), save("nodes.csv", NODES))
    with suppress(fcnf.InputError):
        assert "Cost" in str(fcnf.check(model, save(name, data.draw(mangled(FLOWS[name])))))
