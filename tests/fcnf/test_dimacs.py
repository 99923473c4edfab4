import gzip
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fcnf
from small_networks import networks, random_network

CLEAN = "c two ways\np fcnf 3 2\nn 1 5\nn 3 -5\na 1 2 0 inf 0.5 10\na 2 3 1 8 -2 0\n"
COLUMNS = ("supply", "tail", "head", "min_flow", "capacity", "unit_cost", "fixed_cost")


def columns(network):
    return [getattr(network, column).tolist() for column in COLUMNS]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r").strip(),
        CLEAN.replace(" ", " \t  ").replace("\n", " \n\n  "),
        CLEAN.upper(),
        CLEAN.replace("0.5", "+.5e0").replace(" 8", " 08.").replace("inf", "1e30"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("ways", "Wege für").encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
)
def test_every_spelling_reads_alike(save, content):
    expected = [[5, 0, -5], [0, 1], [1, 2], [0, 1], [np.inf, 8], [0.5, -2], [10, 0]]
    assert columns(fcnf.read(save("a.fcnf", content))) == expected


@given(networks(), st.floats(1e-12, 1e12), st.sampled_from(["a.fcnf", "a.fcnf.gz", "a.min"]))
def test_round_trip_is_exact(folder, network, unit, name):
    fixed_cost = 0.0 if name == "a.min" else network.fixed_cost * unit
    network = network.replace(supply=network.supply * unit, unit_cost=network.unit_cost / unit, fixed_cost=fixed_cost)
    fcnf.write(network, name)
    assert columns(fcnf.read(name)) == columns(network)


def test_a_file_of_many_blocks_round_trips_and_keeps_its_line_numbers(save):
    network = random_network(0, nodes=100, arcs=40_000)
    fcnf.write(network, "a.fcnf")
    text = Path("a.fcnf").read_bytes().replace(b"\n", b"\r\n")
    assert columns(fcnf.read(save("a.fcnf", text))) == columns(network)
    with pytest.raises(fcnf.InputError, match=f"line {len(text.splitlines())}: the fixed cost '.*x' is not a number"):
        fcnf.read(save("a.fcnf", text.rstrip() + b"x"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5 10", "0.5", "line 5: expected 'a TAIL HEAD MIN_FLOW CAPACITY UNIT_COST FIXED_COST', but found 5 values"),
        ("0.5 10\na 2 3", "0.5 10 2\na 3", "line 5: expected .* but found 7 values"),
        ("a 2 3", "a2 3", "line 6: expected .* but found 'a2'"),
        ("a 2 3", "x 2 3", "line 6: a line must begin with c, p, n or a"),
        ("a 2 3", "a 2 4", "line 6: there is no node 4: nodes count from 1 to 3"),
        ("a 2 3", "a 0 3", "line 6: there is no node 0"),
        ("a 2 3", "a 1.5 3", "line 6: there is no node 1.5"),
        ("0.5", "0,5", "line 5: the unit cost '0,5' is not a number"),
        ("0.5", "nan", "line 5: the unit cost is not a finite number"),
        ("0.5", "inf", "line 5: the unit cost is not a finite number"),
        ("inf", "-1", "line 5: the capacity is negative"),
        (" 10", " -10", "line 5: the fixed cost is negative"),
        ("1 8", "9 8", "line 6: the minimum flow exceeds the capacity"),
        ("n 3", "n 1", "line 4: this node already has a supply"),
        ("3 2\n", "3 1\n", "line 6: the p line promises only 1 arcs"),
        ("3 2\n", "3 3\n", "promises 3 arcs, but there are 2"),
        ("p fcnf 3 2\n", "", "line 2: the line 'p fcnf NODES ARCS' must come before"),
        ("p fcnf", "p max", "line 2: expected 'p fcnf NODES ARCS'"),
        ("n 1 5", "p min 3 2", "line 3: there is already a p line"),
        ("c two ways", "c fcnf format 2", "line 1: format 2 needs a newer fcnf"),
        ("fcnf 3", "fcnf 4000000000", "line 2: 4,000,000,000 nodes are more than the limit"),
        ("3 2\n", "3 4000000000\n", "line 2: 4,000,000,000 arcs are more than the limit"),
    ],
)
def test_a_fault_is_named_with_its_line(save, old, new, message):
    with pytest.raises(fcnf.InputError, match=f"^a.fcnf.* {message}"):
        fcnf.read(save("a.fcnf", CLEAN.replace(old, new)))


@pytest.mark.parametrize("name", ["a.fcnf.gz", "a.csv.gz", "a.mps.gz"])
def test_an_archive_that_unpacks_without_end_is_refused_in_little_memory(save, name):
    save(name, gzip.compress((b"c" * 1023 + b"\n") * 2**12) * 1000)
    tracemalloc.start()
    try:
        with pytest.raises(fcnf.InputError, match="unpacks to over 100 times its size"):
            fcnf.read(name)
        assert tracemalloc.get_traced_memory()[1] < 60e6
    finally:
        tracemalloc.stop()


def test_a_cut_archive_and_a_missing_file_are_named(save):
    with pytest.raises(fcnf.InputError, match=r"a\.fcnf\.gz: cannot be read: the archive is damaged"):
        fcnf.read(save("a.fcnf.gz", gzip.compress(CLEAN.encode(), mtime=0)[:-12]))
    with pytest.raises(fcnf.InputError, match=r"b\.fcnf: cannot be read: No such file"):
        fcnf.read("b.fcnf")


def test_fixed_costs_are_not_dropped_to_fit_a_min_file(folder):
    with pytest.raises(fcnf.InputError, match="cannot hold fixed costs"):
        fcnf.write(random_network(0), "a.min")
    assert not list(folder.iterdir())


def test_yangs_pair_is_read_from_either_file_and_faults_are_placed(save):
    save("edta_1.txt", "0\t1\n1\t2\n9.0\t8.0\n10.5\t11\n0.5\t2\n")
    save("ndta_1.txt", "5.0\t0.0\t-5.0\n")
    expected = [[5, 0, -5], [0, 1], [1, 2], [0, 0], [9, 8], [0.5, 2], [10.5, 11]]
    assert columns(fcnf.read("edta_1.txt")) == columns(fcnf.read("ndta_1.txt", "edta_1.txt")) == expected
    with pytest.raises(fcnf.InputError, match=r"edta_1\.txt, column 2: the head is not one of the 2 nodes"):
        fcnf.read("edta_1.txt", save("ndta_2.txt", "5 -5"))


def test_a_min_file_has_only_numbers_that_other_programs_read(folder):
    network = fcnf.Network([5, 0, -5], [0, 1, 0], [1, 2, 2], capacity=[np.inf, 6, 1e16], unit_cost=[1, 1e-7, 3e22])
    fcnf.write(network, "a.min")
    arcs = [line.split()[1:] for line in Path("a.min").read_text().splitlines() if line.startswith("a")]
    assert [arc[3:] for arc in arcs] == [["12", "1"], ["6", "0.0000001"], ["1" + "0" * 16, "3" + "0" * 22]]
    back = fcnf.read("a.min")
    assert (back.capacity.tolist(), back.unit_cost.tolist()) == (network.capacity.tolist(), network.unit_cost.tolist())
    with pytest.warns(fcnf.InputWarning, match="unbounded"):
        fcnf.write(fcnf.Network([0, 0], [0, 1], [1, 0], unit_cost=-1), "a.min")
