"""The files in files/first_release were written by commit fd6612c, and must always open whole."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import fcnf
from named_models import assert_same_model, optimum

WRITTEN = Path(__file__).parent / "files" / "first_release"
COST = 70 + 3 * 7 + 20 + 0.125 * 3 + 1 * 2 + 2
FLOW = [7, -3, 2]

pytestmark = pytest.mark.filterwarnings("error")


def mill():
    model = fcnf.Model()
    model.add_node("Mühle", supply=9, x=0, y=0)
    model.add_node("007", demand=4, capacity=9, fixed_cost=2, x=1, y=0)
    model.add_node("=Yard", demand=5, unmet_cost=40, x=1, y=1)
    model.add_arc("Mühle", "007", capacity=30, unit_cost=3, fixed_cost=70)
    model.add_arc("=Yard", "007", unit_cost=0.125, fixed_cost=20, two_way=True)
    model.add_arc("Mühle", "=Yard", capacity=2, unit_cost=1, fixed_cost=99, built=True)
    return model


@pytest.mark.parametrize("name", ["mill.xlsx", "mill_arcs.csv", "mill_arcs.tsv", "plan.xlsx", "plan_arcs.csv"])
def test_tables(name):
    model = fcnf.read(WRITTEN / name)
    assert_same_model(model, mill())
    assert model.arcs.other["remark"][0] == "=old; main"


@pytest.mark.parametrize("name", ["mill.fcnf.gz", "mill.mps"])
def test_plain_networks(name):
    assert optimum(fcnf.read(WRITTEN / name)) == pytest.approx(COST)


def test_a_min_file_with_inf_and_an_exponent():
    assert fcnf.read(WRITTEN / "plain.min").capacity.tolist() == [np.inf, 2, 1e16]


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx", "plan_arcs.csv", "batch/mill.json", "plan.sol"])
def test_plans(name):
    verdict = fcnf.check(fcnf.read(WRITTEN / "mill.mps") if name.endswith(".sol") else mill(), WRITTEN / name)
    assert (verdict.faults, verdict.costs.total) == ((), COST)


def test_a_pickled_solution(folder):
    solution = pickle.loads((WRITTEN / "plan.pickle").read_bytes())
    assert_same_model(solution.model, mill())
    assert (solution.flow.tolist(), solution.costs.total) == (FLOW, COST)
    assert "115.375 = 92 fixed" in str(solution)
    fcnf.write(solution, "again.json")
    assert fcnf.check(solution.model, "again.json").valid


def test_a_batch_resumes(command):
    shutil.copytree(WRITTEN / "batch", "batch")
    assert command("batch", WRITTEN / "mill.xlsx", "--output", "batch", "--work-limit", 1, "--threads", 1).code == 0
    assert Path("batch/mill.json").read_bytes() == (WRITTEN / "batch" / "mill.json").read_bytes()
