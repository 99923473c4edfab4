"""The scripts in `paper/`, run as their users run them."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fcnf
from fcnf.generators import geometric

PAPER = Path(__file__).parents[2] / "paper"


def script(name, *words, folder=PAPER):
    return subprocess.run([sys.executable, folder / name, *words], capture_output=True, text=True)


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_second_run_makes_only_what_is_missing(tmp_path):
    (tmp_path / "scale").mkdir()
    networks = {"a": geometric(20, 100, 1), "b": geometric(20, 100, 2)}
    for name, network in networks.items():
        fcnf.write(network, tmp_path / "scale" / f"{name}.fcnf.gz")
    (tmp_path / "index.csv").write_text("suite,name,nodes,arcs\nscale,a,20,100\nscale,b,20,100\n")
    results = tmp_path / "results"
    words = ["--instances", tmp_path, "--suites", "scale", "--output", results, "--methods", "mcf"]

    assert "2 runs made" in script("run.py", *words, "--jobs", "2").stdout
    first = rows(results / "mcf.csv")
    assert [float(row["objective"]) for row in first] == [
        fcnf.solve(each, "mcf").objective for each in networks.values()
    ]
    assert json.loads((results / "mcf.json").read_text())["environments"][0]["packages"]["numpy"]

    (results / "mcf.csv").write_text("".join((results / "mcf.csv").read_text().splitlines(keepends=True)[:2]))
    assert "[1/1] mcf on scale/b" in script("run.py", *words).stdout
    assert rows(results / "mcf.csv")[0] == first[0]

    refusal = script("run.py", *words, "--seed", "1")
    assert (refusal.returncode, "--afresh" in refusal.stderr) == (2, True)


@pytest.fixture
def paper_modules(monkeypatch):
    """They import each other by bare names, which must not outlive the test."""
    monkeypatch.syspath_prepend(PAPER)
    names = [path.stem for path in PAPER.glob("*.py")]
    for name in names:
        monkeypatch.delitem(sys.modules, name, raising=False)
    yield
    for name in names:
        sys.modules.pop(name, None)


def test_gaps_are_to_the_best_known_value_and_failures_are_counted(tmp_path, paper_modules):
    from instances import Instance
    from records import Protocol, Records, Run
    from scores import Scores
    from tables import heuristic_ablation, milp_strata

    records = Records(tmp_path)
    published = {"proved": (100.0, True), "beaten": (250.0, False), "made": (None, False), "unfinished": (None, False)}
    records.add_instances(Instance("s", name, 2, 1, "", None, *known) for name, known in published.items())
    outcomes = {
        "l3": {"proved": (110, 90), "beaten": (200, 90), "made": (51, 40), "unfinished": (1, 1)},
        "mcf": {"proved": (121, 90), "beaten": (200, 90), "made": (51, 40)},
        "milp": {"proved": (104, 95), "beaten": (None, 90), "made": (50, 50)},
    }
    for method, runs in outcomes.items():
        for name, outcome in runs.items():
            records.add_run(method, Run("s", name, "feasible", *outcome, 2, 3), Protocol(10, "cpu", 0), {})

    scores = Scores(records)
    assert (scores.best_known.tolist(), scores.proved.tolist()) == ([100, 200, 50], [True, False, True])
    strata = milp_strata(scores)
    assert strata.rows[0] == ("MILP", "2.000", "2.000", "2.000", "0", "–", "–", "2.000", "1")
    assert r"L3 & \textbf{6.000} & \textbf{6.000} & 2.000 & 0 & \textbf{0.000}" in strata.latex("strata")
    assert "| MCF | 3.333 | **0.000** | 66.7 |" in heuristic_ablation(scores).markdown()


def test_the_committed_results_build_everything_and_the_readme_states_them(tmp_path):
    copy = shutil.copytree(PAPER, tmp_path / "paper", ignore=shutil.ignore_patterns("build"))
    made = script("make.py", "--readme", folder=copy)
    assert (made.returncode, made.stderr) == (0, "")
    built = {suffix: len(list((copy / "build").glob(f"*.{suffix}"))) for suffix in ("tex", "md", "pdf", "png")}
    assert built == {"tex": 7, "md": 7, "pdf": 7, "png": 7}
    assert (copy / "README.md").read_text("utf-8") == (PAPER / "README.md").read_text("utf-8"), "run make.py --readme"
