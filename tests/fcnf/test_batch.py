import csv
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import fcnf
from fcnf.cli import main
from small_networks import checked_cost, random_network

INFEASIBLE = fcnf.Network([2, -2], [0], [1], 1.0)


class Fatal:
    """A value that ends the process that unpickles it, as running out of memory would."""

    def __reduce__(self):
        return os._exit, (1,)


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / f"{name}.fcnf" for name in ("low", "middle", "high")]
    for seed, path in enumerate(paths):
        fcnf.write(random_network(seed), path)
    return paths


def run(problems, **keywords):
    return fcnf.solve_many(problems, **{"method": "adssp", "progress": False} | keywords)


def resumed(batch):
    return [row["name"] for row in batch.summary if row["resumed"]]


def summary_in(folder):
    with (folder / "summary.csv").open(newline="", encoding="utf-8-sig") as lines:
        return list(csv.DictReader(lines))


def two_towns(demand):
    model = fcnf.Model(spare_supply=True)
    model.add_node("Plant", supply=10, fixed_cost=3)
    model.add_node("Town", demand=demand, unmet_cost=4)
    model.add_arc("Town", "Plant", capacity=6, fixed_cost=5, two_way=True)
    return model


def test_each_scenario_gets_what_solve_gives_it(files):
    batch = run({"file": files[0], "network": random_network(5), "model": two_towns(8)})
    assert list(batch) == ["file", "network", "model"]
    for name, network in (("file", random_network(0)), ("network", random_network(5))):
        assert batch[name].flow.tolist() == fcnf.solve(network, "adssp").flow.tolist()
        assert batch[name].objective == checked_cost(network, batch[name].flow)
    assert (batch["model"].objective, list(batch["model"].model.nodes.name)) == (3 + 5 + 2 * 4, ["Plant", "Town"])


def test_failures_do_not_stop_the_rest(files, tmp_path):
    files[0].write_text("p fcnf 2 1\na 1 9 0 1 1 1\n")
    fatal = two_towns(1)
    fatal.add_node("Trap", other={"note": Fatal()})
    batch = run([files[0], fatal, fcnf.Network([2, -1], [0], [1]), 7, tmp_path / "absent.fcnf", INFEASIBLE, *files[1:]])
    assert [row["status"] for row in batch.summary] == [*["error"] * 5, "infeasible", "feasible", "feasible"]
    causes = {"low": "low.fcnf", "2": "died", "3": "supply exceeds demand", "4": "not int", "absent": "cannot be read"}
    assert all(cause in batch.errors[name] for name, cause in causes.items())
    with pytest.raises(KeyError, match="supply exceeds demand"):
        batch["3"]


def test_a_second_run_solves_only_what_changed(files, tmp_path):
    problems, folder = [*files, two_towns(8)], tmp_path / "out"
    first, again = run(problems, output=folder), run(problems, output=folder)
    assert (resumed(first), resumed(again)) == ([], ["low", "middle", "high", "4"])
    for name, solution in first.items():
        assert again[name].flow.tolist() == solution.flow.tolist()
        assert (again[name].costs, again[name].status) == (solution.costs, solution.status)

    fcnf.write(random_network(9), files[0])
    (folder / "middle.json").write_text("{}")
    changed = run([*files, two_towns(7)], output=folder)
    assert resumed(changed) == ["high"]
    assert changed["low"].objective == checked_cost(random_network(9), changed["low"].flow)


@pytest.mark.parametrize("change", [{"method": "mcf"}, {"seed": 1}, {"time_limit": 9}, {"start": np.zeros(150)}])
def test_other_options_mean_another_run(files, tmp_path, change):
    run(files[:1], output=tmp_path)
    assert resumed(run(files[:1], output=tmp_path, **change)) == []


def test_files_of_one_name_are_told_apart(tmp_path):
    paths = [tmp_path / name for name in ("a/net.fcnf", "b/net.fcnf", "b/net.fcnf.gz", "b/other.fcnf")]
    for seed, path in enumerate(paths):
        path.parent.mkdir(exist_ok=True)
        fcnf.write(random_network(seed), path)
    batch = run(paths, output=tmp_path / "out")
    assert list(batch) == ["a-net", "net.fcnf", "net.fcnf.gz", "other"]
    for seed, name in enumerate(batch):
        checked_cost(random_network(seed), json.loads((tmp_path / "out" / f"{name}.json").read_text())["flow"])


@pytest.mark.parametrize(
    ("problems", "message"),
    [
        ({"Wet": INFEASIBLE, "wet": INFEASIBLE}, "would both be called"),
        (["a.fcnf", "a.fcnf"], "would both be called"),
        ({"../up": INFEASIBLE}, "cannot be the name of a file"),
        (["out/summary.csv"], "would overwrite"),
        ("a.fcnf", "a list"),
    ],
)
def test_a_batch_that_cannot_be_written_is_refused_before_it_begins(tmp_path, monkeypatch, problems, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(fcnf.InputError, match=message):
        run(problems, output="out")
    assert not list(tmp_path.iterdir())


def test_the_command_writes_solutions_and_a_summary(files, tmp_path, capsys):
    folder = tmp_path / "out"
    command = ["batch", *map(str, files), "--output", str(folder), "--method", "dssp"]
    assert main(command) == 0
    for seed, row in enumerate(summary_in(folder)):
        flow = json.loads((folder / f"{row['name']}.json").read_text())["flow"]
        assert float(row["objective"]) == checked_cost(random_network(seed), flow)
    printed = capsys.readouterr()
    assert "[3/3]" in printed.err
    assert [line.split()[0] for line in printed.out.splitlines()] == ["Name", "low", "middle", "high"]

    fcnf.write(INFEASIBLE, files[0])
    assert main(command) == 3
    files[1].write_text("p fcnf nonsense\n")
    assert main(command) == 2
    assert [row["status"] for row in summary_in(folder)] == ["infeasible", "error", "feasible"]


def test_tables_of_nodes_can_share_their_arcs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pipes.csv").write_text("from,to,unit_cost,fixed_cost\nA,B,1,10\n")
    for name, amount in (("mild", 2), ("cold", 5)):
        (tmp_path / f"{name}.csv").write_text(f"name,supply,demand\nA,{amount},0\nB,0,{amount}\n")
    assert main(["batch", "mild.csv", "cold.csv", "--arcs", "pipes.csv", "-o", "out", "--plot", "svg"]) == 0
    assert "<svg" in (tmp_path / "out" / "cold.svg").read_text()
    assert main(["batch", "mild.csv", "cold.csv", "--arcs", "pipes.csv", "-o", "out", "--plot", "html"]) == 0
    assert "<html" in (tmp_path / "out" / "cold.html").read_text("utf-8")
    assert {row["name"]: float(row["objective"]) for row in summary_in(tmp_path / "out")} == {"mild": 12, "cold": 15}


def test_the_second_file_of_a_pair_is_no_scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = two_towns(8)
    model.spare_supply = False
    fcnf.write(model, "town_arcs.csv")
    assert main(["batch", "town_arcs.csv", "town_nodes.csv", "--spare-supply", "--method", "milp", "-o", "out"]) == 0
    assert {row["name"]: float(row["objective"]) for row in summary_in(tmp_path / "out")} == {"town_arcs": 16}


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal to a process group")
def test_ctrl_c_keeps_what_is_finished_and_nothing_else(tmp_path):
    fcnf.write(fcnf.Network([1, -1], [0], [1], 1.0, 1.0, 1.0), tmp_path / "easy.fcnf")
    fcnf.write(random_network(0, nodes=300, arcs=6000, fixed_cost=(400, 800)), tmp_path / "hard.fcnf")
    command = [sys.executable, "-m", "fcnf", "batch", "easy.fcnf", "hard.fcnf", "-o", "out", "--method", "milp"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it as ignored
    ) as process:
        assert "easy: optimal" in process.stderr.readline()
        os.killpg(process.pid, signal.SIGINT)
        process.communicate()
    assert process.returncode == 130
    assert [row["status"] for row in summary_in(tmp_path / "out")] == ["optimal", "interrupted"]
    assert not (tmp_path / "out" / "hard.json").exists()
