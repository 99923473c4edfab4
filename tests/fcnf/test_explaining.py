"""A run says why it ended, what each technique did, and what may help."""

import json
from dataclasses import replace

import pytest

import fcnf
from fcnf import generators
from fcnf.plans.explaining import advice_for
from fcnf_core import Budget, Options, Progress, Result, Status, StoppedBy, Tally
from fcnf_layers import INGREDIENTS, auto
from small_networks import random_network

HARD = random_network(0, nodes=150, arcs=2500, fixed_cost=(400, 800))
PATH = fcnf.Network([5, 0, -5], [0, 1, 0], [1, 2, 2], unit_cost=1, fixed_cost=[2, 2, 20])


@pytest.mark.parametrize(
    ("network", "options", "cause"),
    [
        (PATH, {"time_limit": 600}, "proof"),
        (PATH.replace(capacity=1), {}, "proof"),
        (HARD, {"gap": 0.9, "time_limit": 600}, "gap"),
        (HARD, {"time_limit": 0.05, "work_limit": 600}, "time"),
        (HARD, {"time_limit": 600, "work_limit": 0.02}, "work"),
        (HARD, {"time_limit": 600, "callback": lambda progress, flow: flow is not None}, "callback"),
        (HARD, {"method": "adssp"}, "finished"),
        (HARD, {"method": "l3", "work_limit": 0.01}, "work"),
    ],
)
def test_why_a_run_ended(folder, network, options, cause):
    fcnf.write(solution := fcnf.solve(network, threads=1, **options), "a.json")
    assert solution.stopped_by == json.loads((folder / "a.json").read_text())["stopped_by"] == cause


def test_a_stop_from_outside_is_an_interrupt():
    budget = Budget(600)
    assert auto(HARD, budget, Options(listener=lambda *_: budget.stop())).stopped_by == "interrupt"


def test_verbose_prints_what_the_json_holds(command):
    fcnf.write(generators.town(300, seed=1), "town.fcnf")
    quiet, verbose = (command("solve", "town.fcnf", "--work-limit", 0.2, "-o", "-", *more) for more in ([], ["-v"]))
    tallies = json.loads(verbose.out)["statistics"]
    assert {"rule", "move", "bound"} <= {tally["kind"] for tally in tallies}
    lines = {line.split()[0]: line.split() for line in verbose.err.splitlines() if line}
    assert all(tally["name"] in lines for tally in tallies)
    (dead_ends,) = (tally for tally in tallies if tally["name"] == "dead-ends")
    assert lines["dead-ends"][-1] == f"{dead_ends['gain']:,.0f}" != "0"
    assert "dead-ends" not in quiet.err


def test_a_resumed_batch_still_explains_its_runs(folder):
    first, again = (fcnf.solve_many({"a": HARD}, work_limit=0.02, output="out", progress=False) for _ in range(2))
    assert again.summary[0]["resumed"]
    assert (again["a"].stopped_by, again["a"].statistics) == ("work", first["a"].statistics)


@pytest.mark.parametrize(
    ("then", "changes", "advice"),
    [
        ((120, 80), {}, "cost was still falling: try 4 times the --time-limit"),
        ((100, 70), {"stopped_by": StoppedBy.WORK}, "bound was still rising: try 4 times the --work-limit"),
        ((100.1, 79.9), {}, "both settled"),
        ((100, 80), {"statistics": ()}, "hardly begun"),
        ((100, 80), {"method": "dssp"}, "--method auto"),
        ((120, 80), {"lower_bound": 96}, None),
        ((120, 80), {"stopped_by": StoppedBy.GAP}, None),
    ],
)
def test_advice_follows_what_was_still_moving(then, changes, advice):
    history = (Progress(1, *then), Progress(9, 100, 80))
    result = Result(Status.FEASIBLE, "auto", 10, 100, 80, history=history, stopped_by=StoppedBy.TIME)
    given = advice_for(replace(result, **{"statistics": (Tally("move", "pivot"),)} | changes))
    assert given is None if advice is None else advice in given


def test_the_summary_has_the_advice_only_for_a_large_gap():
    assert "\nHint " in str(fcnf.solve(HARD, "mcf"))
    assert "Hint" not in str(fcnf.solve(PATH, time_limit=600))


@pytest.mark.parametrize(("gap", "shown"), [(0, "0%"), (3e-7, "<0.0001%"), (2e-6, "0.0002%"), (0.125, "12.5%")])
def test_the_summary_shows_a_gap_without_an_exponent(gap, shown):
    solution = fcnf.solve(PATH, time_limit=600)
    assert f"\nGap      {shown}\n" in str(replace(solution, lower_bound=solution.objective * (1 - gap)))


@pytest.mark.filterwarnings("error")
def test_an_unknown_name_to_disable_is_warned_of():
    auto(PATH, options=Options(disabled=frozenset(INGREDIENTS[-1:])))
    with pytest.warns(UserWarning, match=r"nothing called \['rerout'\] to disable; it has .*reroute"):
        auto(PATH, options=Options(disabled=frozenset({"rerout", "bounds"})))
