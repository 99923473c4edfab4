import math
import signal
from pathlib import Path

import numpy as np
import pytest

import fcnf
from fcnf.solving import solve_within
from fcnf.solving.settings import Settings
from small_networks import checked_cost, random_network

NETWORK = random_network(1)


def sizes(order=(0, 1, 2), demand=8, backwards=False):
    """Three sizes between two nodes. The linear relaxation picks the largest, and the two small ones are cheaper."""
    model = fcnf.Model()
    model.add_node("a", supply=demand)
    model.add_node("b", demand=demand)
    for size in order:
        capacity, fixed_cost = [(3, 4), (6, 8), (900, 20)][size]
        model.add_arc(*("ba" if backwards else "ab"), capacity=capacity, fixed_cost=fixed_cost, two_way=True)
    model.add_arc("a", "b", capacity=1, fixed_cost=99)
    return model


@pytest.mark.parametrize(
    ("settings", "deadline", "is_default"),
    [
        (Settings("mcf"), 300, True),
        (Settings("mcf", time_limit=7), 7, False),
        (Settings("mcf", work_limit=7), math.inf, False),
    ],
)
def test_the_deadline_follows_the_limits_given(settings, deadline, is_default):
    solution = solve_within(budget := settings.budget(), NETWORK, settings)
    assert budget.time_limit == deadline
    assert ("chosen because no --time-limit" in str(solution)) == is_default


def test_slow_reading_leaves_the_search_half_of_a_limit_that_was_not_given(monkeypatch):
    monkeypatch.setattr(type(budget := Settings("mcf").budget()), "elapsed", 1000.0)
    assert solve_within(budget, NETWORK, Settings("mcf")).flow is not None
    assert budget.time_limit == 1150


def test_auto_chooses_its_own_limit():
    from fcnf_layers import default_time_limit

    assert fcnf.solve(NETWORK, callback=lambda *_: True).default_time_limit == default_time_limit(NETWORK)


def test_a_work_limit_repeats_the_flow():
    first, second = (fcnf.solve(NETWORK, work_limit=0.05, threads=2, seed=5) for _ in range(2))
    assert first.flow.tolist() == second.flow.tolist()


def test_a_callback_sees_checked_flows_and_can_stop_the_run():
    seen = []

    def callback(progress, flow):
        if flow is not None:
            assert checked_cost(NETWORK, flow) == progress.objective
            assert not flow.flags.writeable
            seen.append(progress.objective)
        return np.bool_(flow is not None)

    whole, stopped = fcnf.solve(NETWORK, "adssp"), fcnf.solve(NETWORK, "adssp", callback=callback)
    assert whole.objective < stopped.objective == seen[-1]


def test_a_callback_sees_the_models_own_arcs():
    flows = []
    solution = fcnf.solve(sizes(backwards=True), "mcf", callback=lambda _, flow: flows.append(flow))
    assert flows[-1].tolist() == solution.flow.tolist()
    assert solution.flow.sum() == -8


def test_ctrl_c_returns_the_best_flow_and_restores_the_handler():
    def interrupt(_, flow):
        if flow is not None:
            signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        solution = fcnf.solve(NETWORK, "adssp", callback=interrupt)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert solution.interrupted
    assert checked_cost(NETWORK, solution.flow) == solution.objective > fcnf.solve(NETWORK, "adssp").objective


@pytest.mark.parametrize("name", ["start.json", "start.csv", "start.xlsx", None])
def test_a_start_is_matched_by_name_when_rows_and_data_have_changed(folder, name):
    start = fcnf.solve(sizes(), "milp")
    if name:
        fcnf.write(start, name)
    changed = sizes(order=(2, 1, 0), demand=7, backwards=True)
    assert fcnf.solve(changed, "mcf", start=name or start).objective == 12
    assert fcnf.check(sizes(order=(2, 1, 0), backwards=True), name or start).valid


def test_the_result_is_never_worse_than_the_start(folder):
    good = fcnf.solve(NETWORK, "adssp")
    fcnf.write(good, "good.json")
    assert fcnf.solve(NETWORK, "mcf").objective > good.objective
    for start in (good, "good.json", good.flow.tolist()):
        assert fcnf.solve(NETWORK, "mcf", start=start).objective <= good.objective


def test_a_start_from_another_network_is_refused():
    with pytest.raises(fcnf.InputError, match="holds 3 flows, and the network has 150 arcs"):
        fcnf.solve(NETWORK, start=[1, 2, 3])
    with pytest.raises(fcnf.InputError, match="none of its flow is on an arc of this network"):
        fcnf.solve(fcnf.from_frames(*fcnf.to_frames(NETWORK)), start=fcnf.solve(sizes(), "mcf"))


@pytest.mark.parametrize(
    "options",
    [{"method": "l9"}, {"time_limit": -1}, {"gap": math.nan}, {"threads": 0}, {"seed": 1.5}, {"laplacian": "lu"}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(fcnf.InputError, match=repr(*options.values())):
        fcnf.solve(NETWORK, **options)


@pytest.mark.parametrize(
    ("flow", "fault"),
    [
        ([4, 4, 0, 0], "Arc 1, a <-> b, carries 4, and its capacity is 3."),
        ([3, 6, 0, -1], "Arc 4, a -> b, carries -1, and must carry at least 0."),
        ([3, 4, 0, 0], "Node b lacks 1."),
    ],
)
def test_check_names_each_fault(flow, fault):
    assert fault in fcnf.check(sizes(), flow).faults


def test_check_forgives_noise_but_charges_for_a_real_trickle():
    assert fcnf.check(sizes(), [3 + 1e-9, 5, 1e-9, 0]).objective == 12
    network = fcnf.Network([1e7 + 1, -1e7, -1], [0, 0], [1, 2], fixed_cost=[0, 1000])
    assert fcnf.check(network, [1e7, 1]).objective == 1000
    assert not fcnf.check(network, [1e7 + 1, 0]).valid
    assert not fcnf.check(fcnf.Network([3e-9, -3e-9], [0], [1]), [0]).valid


def test_check_reads_a_link_that_is_listed_in_both_directions(save):
    table = save("flow.csv", "from,to,flow\nb,a,0\nb,a,0\nb,a,0\na,b,3\na,b,5\n")
    model = fcnf.Model()
    model.add_node("a", supply=8)
    model.add_node("b", demand=8)
    for capacity in (3, 6):
        model.add_arc("b", "a", capacity=capacity, two_way=True)
    assert fcnf.check(model, table).valid


@pytest.mark.parametrize(("quota", "cores"), [("150000 100000", 2), ("max 100000", 16)])
def test_threads_default_to_the_cores_that_a_container_may_use(save, monkeypatch, quota, cores):
    monkeypatch.setattr("fcnf.solving.settings._CPU_QUOTA", Path(save("cpu.max", quota)))
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(16), raising=False)
    assert Settings().options().threads == cores


def subsidised(capacity, way_back):
    model = sizes(backwards=True)
    model.add_node("c"), model.add_node("d")
    model.add_arc("c", "d", capacity=capacity, unit_cost=-1)
    model.add_arc("d", "c", capacity=way_back)
    return model


def test_an_unused_huge_capacity_does_not_round_a_plan_away():
    solution = fcnf.solve(subsidised(1e18, 2), work_limit=0.2, threads=1)
    assert (solution.objective, solution.flow[:3].sum()) == (12 - 2, -8)


def test_a_circulation_that_would_swamp_the_demands_is_refused():
    with pytest.raises(fcnf.InputError, match="demand of 8 would be lost in rounding error"):
        fcnf.solve(subsidised(1e18, 1e18), "mcf")


@pytest.mark.parametrize("limit", ["time_limit", "work_limit"])
def test_an_infinite_limit_is_not_replaced_by_the_default(limit):
    settings = Settings(threads=1, **{limit: math.inf})
    budget = settings.budget()
    assert solve_within(budget, sizes(), settings).status == "optimal"
    assert budget.seconds_left > 365 * 86_400
