import csv
import errno
import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import fcnf
from fcnf.solving import solve_within
from small_networks import checked_cost, random_network

SHARED = Path(os.environ.get("FCNF_SHARED", "no such folder")).resolve()
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="FCNF_SHARED does not name the sample files")

PAIR = "p fcnf 2 2\nn 1 4\nn 2 -4\na 1 2 0 3 1 5\na 1 2 0 3 2 1\n"


def answer(name="a.json"):
    return json.loads(Path(name).read_text())


@pytest.mark.parametrize(
    ("network", "status", "objective"),
    [
        (PAIR, "optimal", 11),
        ("p fcnf 0 0", "optimal", 0),
        ("p fcnf 3 2\nn 1 0.7\nn 2 -0.1\nn 3 -0.6\na 1 2 0 1 0.1 0.3\na 1 3 0 1 0 0.1", "optimal", 0.41),
        ("p fcnf 2 2\nn 1 2\nn 2 -2\na 1 2 0 9 1e30 0\na 1 2 0 9 4e9 1", "optimal", 8e9 + 1),
        ("p fcnf 2 2\nn 1 2e-9\nn 2 -2e-9\na 1 2 0 inf 0 7\na 1 2 0 1e30 1e9 3", "optimal", 5),
        ("p fcnf 3 3\nn 1 1000000001\nn 2 -1e9\nn 3 -1\na 1 2 0 inf 0 0\na 1 3 0 inf 0 9\na 1 3 0 1 4 0", "optimal", 4),
        ("p fcnf 2 4\na 1 2 1 3 1 2\na 2 1 0 5 -2 1\na 1 1 0 2 -1 1\na 2 2 0 2 -1 3", "optimal", -1),
        ("p fcnf 5 2\nn 1 1\nn 2 -1\nn 4 2\nn 5 -2\na 1 2 0 9 1 1\na 4 5 0 9 1 1", "optimal", 5),
        ("p min 2 1\nn 1 4\nn 2 -4\na 1 2 0 3 1", "infeasible", None),
        ("p min 1 1\na 1 1 0 inf -1", "unbounded", None),
    ],
)
def test_awkward_networks_give_their_answer_and_exit_code(command, save, network, status, objective):
    outcome = command("solve", save("a.fcnf", network), "--output", "a.json")
    assert outcome.code == (3 if objective is None else 0)
    assert (answer()["status"], answer()["objective"]) == (status, objective and pytest.approx(objective, rel=1e-12))
    assert {"lower_bound", "method", "seconds", "flow", "version"} <= answer().keys()
    assert status in outcome.out


def test_no_flow_within_the_limit_is_exit_code_4(command):
    fcnf.write(random_network(0, nodes=5000, arcs=100_000), "a.fcnf")
    assert command("solve", "a.fcnf", "--work-limit", 0, "-o", "a.json").code == 4
    assert (answer()["status"], answer()["flow"]) == ("unknown", None)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve", "name a network's file"),
        ("solve missing.fcnf", "missing.fcnf: cannot be read"),
        ("solve a.fcnf a.fcnf", "one file too many"),
        ("solve a.fcnf --method best", "invalid choice"),
        ("solve a.fcnf --threads 0", "threads must be a whole number"),
        ("solve a.fcnf --start a.fcnf", "a.fcnf: is not JSON"),
        ("solve missing.fcnf -o nowhere/a.json", "there is no folder nowhere"),
        ("solve missing.fcnf -o a.pdf", "must end in one of .json"),
        ("solve a.fcnf -o a.sol", "answers an MPS or LP file"),
        ("solve arcs.csv -o arcs.csv", "arcs.csv: is an input"),
        ("convert arcs.csv nodes.csv", "nodes.csv: is an input"),
        ("convert a.fcnf", "name the file to write"),
        ("example a.fcnf", "cannot be made"),
    ],
)
def test_bad_usage_is_exit_code_2_and_changes_nothing(command, save, folder, words, message):
    command("example", "."), save("a.fcnf", PAIR)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    outcome = command(*words.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_failed_write_keeps_the_earlier_result_and_still_shows_the_plan(command, save, folder, monkeypatch):
    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    save("a.fcnf", PAIR), save("a.json", "earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    outcome = command("solve", "a.fcnf", "-o", "a.json")
    assert (outcome.code, Path("a.json").read_text()) == (2, "earlier")
    assert "No space left" in outcome.err
    assert "11 = 6 fixed" in outcome.out
    assert sorted(path.name for path in folder.iterdir()) == ["a.fcnf", "a.json"]


def test_an_infeasible_run_explains_itself_and_keeps_an_earlier_table(command, save):
    save("a.fcnf", PAIR.replace("0 3", "0 1")), save("plan.csv", "earlier")
    outcome = command("solve", "a.fcnf", "-o", "plan.csv", "-o", "-")
    assert (outcome.code, Path("plan.csv").read_text()) == (3, "earlier")
    assert "Node 2 needs 4, and at most 2 can reach it." in outcome.err
    assert json.loads(outcome.out)["bottleneck"].items() >= {"nodes": ["2"], "arcs": [0, 1]}.items()


def test_example_never_overwrites_edited_tables(command, save):
    assert command("example", ".").code == command("example", ".").code == 0
    save("nodes.csv", "mine")
    assert (command("example", ".").code, Path("nodes.csv").read_text()) == (2, "mine")


def test_check_accepts_anyones_flow_and_catches_a_false_cost(command, save):
    save("a.fcnf", PAIR)
    for name, content in (("a.json", "[3, 1]"), ("a.csv", "tail;head;Flow\n1;2;3,0\n1;2;1\n")):
        assert command("check", "a.fcnf", save(name, content))[:2] == (
            0,
            "The flow is feasible.\nCost: 11 = 6 fixed + 5 variable\n",
        )
    outcome = command("check", "a.fcnf", save("a.json", '{"flow": [3, 1], "objective": 10}'))
    assert outcome.code == 1
    assert "It claims a cost of 10." in outcome.out


@pytest.mark.parametrize(
    ("old", "new", "finding"),
    [("", "", "is feasible"), ("0 3", "0 1", "at most 2 can reach"), ("n 1 4", "n 1 6", "exceeds demand by 2")],
)
def test_info_says_whether_a_network_can_be_solved(command, save, old, new, finding):
    outcome = command("info", save("a.fcnf", PAIR.replace(old, new)))
    assert outcome.code == 0
    assert finding in outcome.out


@pytest.mark.parametrize("method", ["mcf", "auto"])
def test_solving_starts_without_the_heavy_libraries(save, method):
    save("a.fcnf", PAIR)
    script = "import sys, fcnf.cli; assert 'numpy' not in sys.modules; fcnf.cli.main(sys.argv[1:]); print(*sys.modules)"
    words = [sys.executable, "-c", script, "solve", "a.fcnf", "--method", method, "-o", "a.json"]
    loaded = subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded
    assert not {"scipy", "highspy", "ortools", "rich", "openpyxl", "pandas", "matplotlib", "dask"} & set(loaded)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_still_writes_the_best_flow(folder):
    fcnf.write(network := random_network(0, nodes=300, arcs=6000, fixed_cost=(500, 900)), "a.fcnf")
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "fcnf", "solve", "a.fcnf", "--method", "l3", "--threads", "1", "-o", "a.json"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "120"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        shown = b""
        while b"gap" not in shown and select.select([screen], [], [], 60)[0]:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        summary = process.communicate()[0]
    os.close(screen), os.close(terminal)
    assert all(word in shown for word in (b"of 300 s", b"cost", b"bound", b"gap"))
    assert process.returncode == 0
    assert b"interrupted" in summary
    assert checked_cost(network, answer()["flow"]) == answer()["objective"]


@needs_shared
def test_sample_cases(command):
    with (SHARED / "cases" / "answers.csv").open() as lines:
        for case in csv.DictReader(lines):
            code = command("solve", SHARED / "cases" / case["file"], "-o", "a.json").code
            assert code == {"optimal": 0, "error": 2}.get(case["status"], 3), case
            assert code == 2 or answer()["status"] == case["status"], case
            assert code or answer()["objective"] == pytest.approx(float(case["objective"]), rel=1e-9), case


@needs_shared
@pytest.mark.parametrize(
    ("words", "objective"),
    [
        ("heat_arcs.csv heat_nodes.csv --spare-supply", 1667.6625),
        ("edta_21.txt ndta_21.txt", 971.08583),
        ("ran10x10a.mps", 1499),
        ("sp150x300d.mps", 69),
        ("fixnet6.mps.gz", 3983),
        ("egout.mps.gz", 568.1007),
    ],
)
def test_sample_formats(command, words, objective):
    files = [word if word.startswith("-") else SHARED / "formats" / word for word in words.split()]
    assert command("solve", *files, "--work-limit", 3, "--threads", 2, "-o", "a.json").code == 0
    assert answer()["objective"] == pytest.approx(objective, rel=1e-8)
    assert command("check", *files, "a.json").code == 0


@needs_shared
def test_a_sample_with_losses_is_solved_with_rows_left_over(command):
    outcome = command("solve", SHARED / "formats" / "modglob.mps.gz", "--work-limit", "20")
    assert outcome.code == 0
    assert "20,740,508" in outcome.out


def test_an_output_that_fails_loses_none_of_the_others(command, monkeypatch):
    def solve_and_lose_the_folder(*arguments):
        Path("share").rmdir()
        return solve_within(*arguments)

    Path("share").mkdir()
    monkeypatch.setattr("fcnf.cli.solve.solve_within", solve_and_lose_the_folder)
    outputs = ("-o", "share/plan.csv", "-o", "plan.json", "-o", "-", "--plot", "one.svg", "--plot", "two.svg")
    outcome = command("solve", "--example", "--time-limit", 60, *outputs)
    assert (outcome.code, json.loads(outcome.out)["objective"]) == (2, 2623)
    assert "Wrote plan.json, one.svg, two.svg" in outcome.err and "share/plan.csv: cannot be written" in outcome.err


@pytest.mark.parametrize("room", [300, 8192])
def test_a_full_disk_under_a_workbook_gives_one_line_and_keeps_the_old_file(command, save, room):
    resource = pytest.importorskip("resource")
    command("generate", "town", "--houses", 200, "-o", "town.fcnf")
    save("town.xlsx", "earlier")
    done = subprocess.run(
        [sys.executable, "-m", "fcnf", "convert", "town.fcnf", "town.xlsx"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert (done.returncode, done.stderr.count("\n"), Path("town.xlsx").read_text()) == (2, 1, "earlier")
