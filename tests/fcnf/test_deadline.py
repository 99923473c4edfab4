import json
from pathlib import Path

import pytest

import fcnf
from fcnf.formats.deadline import OutOfTimeError, paced, reading_within
from fcnf_core import Budget

ARCS = 30_000


def test_a_time_limit_cuts_reading_short_and_the_outcome_is_written(command, save):
    """The fault on the last line shows whether the reader got there."""
    save("a.fcnf", f"p fcnf 2 {ARCS}\n" + "a 1 2 0 9 1 1\n" * ARCS + "faulty\n")
    outcome = command("solve", "a.fcnf", "--time-limit", 0, "-o", "plan.json", "-o", "plan.csv")
    assert outcome.code == 4
    assert "The time limit came before a.fcnf was read" in outcome.out
    assert json.loads(Path("plan.json").read_text()).items() >= {"status": "unknown", "flow": None}.items()
    assert command("solve", "a.fcnf", "--work-limit", 0).code == 2


def test_the_faults_of_a_small_file_are_named_under_any_limit(command, save):
    assert command("solve", save("a.fcnf", "p fcnf 2 0\nfaulty\n"), "--time-limit", 0).code == 2


def test_a_stop_ends_reading_and_holds_only_within_its_block(save):
    save("a.csv", "from,to\n" + "plant,town\n" * ARCS), save("a_nodes.csv", "name,demand\nplant,-1\ntown,1\n")
    budget = Budget()
    with reading_within(budget):
        assert list(paced(range(ARCS))) == list(range(ARCS))
        budget.stop()
        for read in (lambda: fcnf.read("a.csv"), lambda: list(paced(range(ARCS)))):
            with pytest.raises(OutOfTimeError):
                read()
    assert len(fcnf.read("a.csv").arcs) == ARCS
