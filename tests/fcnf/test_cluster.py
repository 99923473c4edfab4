"""Against real Dask workers in processes of their own, on the loopback interface only."""

import json
import os
import socket
import time
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import distributed
import pytest

import fcnf
from fcnf.cli import main
from fcnf.cluster import connection, spreading
from fcnf_core import Budget, Options
from fcnf_layers import auto
from small_cases import case_optimum, small_model
from small_networks import checked_cost, random_network

HARD = random_network(0, nodes=150, arcs=2500, fixed_cost=(400, 800))
WITHOUT_BOUNDS = Options(disabled=frozenset({"bounds"}))


def two_workers():
    cluster = distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        yield client


@pytest.fixture(scope="module")
def client():
    yield from two_workers()


@pytest.fixture
def frail_client(tmp_path):
    """A cluster of its own, whose first worker to begin a task dies in it."""
    marker = tmp_path / "died"

    class Failure(distributed.WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing":
                with suppress(FileExistsError):
                    marker.touch(exist_ok=False)
                    os._exit(1)

    for client in two_workers():
        client.register_plugin(Failure())
        yield client
    assert marker.exists()


def spread(client, **limits):
    """Without the bounds, which would take most of the time and which the cluster has no part in."""
    return spreading.spread_over(client)(HARD, Budget(**limits), WITHOUT_BOUNDS)


def flows(batch):
    return {name: solution.flow.tolist() for name, solution in batch.items()}


def test_a_batch_gives_the_same_flows_as_on_this_machine(client):
    networks = [random_network(seed, nodes=60, arcs=600) for seed in range(3)]
    here, there = (fcnf.solve_many(networks, work_limit=0.05, progress=False, client=where) for where in (None, client))
    assert len(here) == 3
    assert flows(there) == flows(here)


def test_losing_a_worker_loses_no_result_of_a_batch(frail_client):
    networks = [random_network(seed) for seed in range(6)]
    batch = fcnf.solve_many(networks, "adssp", client=frail_client, progress=False)
    assert list(flows(batch).values()) == [fcnf.solve(network, "adssp").flow.tolist() for network in networks]


def test_the_batch_command_takes_an_address_and_reads_the_files_itself(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the workers are elsewhere, and would not find these names
    fcnf.write(random_network(0), "good.fcnf")
    fcnf.write(fcnf.Network([2, -1], [0], [1]), "unbalanced.fcnf")
    options = ["--method", "mcf", "--output", "out", "--scheduler", client.scheduler.address]
    assert main(["batch", "unbalanced.fcnf", "good.fcnf", *options]) == 2
    checked_cost(random_network(0), json.loads(Path("out/good.json").read_text())["flow"])


def test_a_spread_run_is_no_worse_than_one_alone_and_repeats_despite_a_lost_worker(client, frail_client):
    alone = auto(HARD, Budget(work_limit=0.2), WITHOUT_BOUNDS)
    first = spread(client, work_limit=0.2)
    assert first.counters["cluster_searches"] == 2
    assert alone.lower_bound == first.lower_bound <= checked_cost(HARD, first.flow) <= alone.objective

    second = spread(frail_client, work_limit=0.2)
    assert second.counters["cluster_searches"] == 2
    assert second.flow.tolist() == first.flow.tolist()


@pytest.mark.parametrize("takes_it", [False, True])
def test_a_model_with_sizes_is_spread_as_a_problem_or_as_its_expansion(client, monkeypatch, takes_it):
    def search_problem(job):
        """It leaves all the searching to the cluster."""
        return takes_it

    model = fcnf.Model()
    for capacity, cost in ((5, 3), (20, 5), (1000, 9)):
        model.add_size(str(capacity), capacity=capacity, fixed_cost_per_m=cost)
    for node, supply in enumerate(HARD.supply):
        model.add_node(node, supply=max(supply, 0), demand=max(-supply, 0))
    for tail, head, length in zip(HARD.tail[:900], HARD.head[:900], HARD.fixed_cost, strict=False):
        model.add_arc(tail, head, length_m=length, two_way=True)
    monkeypatch.setattr(spreading, "auto", replace(auto, search_problem=search_problem))
    solution = fcnf.solve(model, client=client, work_limit=0.05, threads=1)
    assert solution.counters["cluster_searches"] == 2
    assert fcnf.check(model, solution).valid


@pytest.mark.filterwarnings("ignore:.*has no demand", "error:.*cluster")
def test_the_workers_find_and_merge_plans_with_products_periods_and_rules(client, monkeypatch):
    monkeypatch.setattr(spreading, "auto", replace(auto, search_problem=lambda job: True))
    solution = fcnf.solve(model := small_model(1), client=client, work_limit=1, threads=1)
    assert solution.counters["cluster_searches"] == 2
    assert solution.objective == pytest.approx(case_optimum(model))


def test_the_network_is_sent_once_for_all_rounds(client, monkeypatch):
    sent = []
    monkeypatch.setattr(spreading, "_round_count", lambda _: 2)
    monkeypatch.setattr(fcnf.Network, "__getstate__", lambda network: sent.append(network) or vars(network), False)
    collect, fetched = spreading._Rounds._collect, []

    def collect_and_drop_spare_copies(rounds, futures):
        collect(rounds, futures)
        fetched.append(client.run(lambda dask_worker: len(dask_worker.transfer_incoming_log)))
        client.amm.run_once()
        while any(len(holders) > 1 for holders in client.who_has().values()):
            time.sleep(0.02)

    monkeypatch.setattr(spreading._Rounds, "_collect", collect_and_drop_spare_copies)
    solution = spread(client, work_limit=0.2)
    assert (solution.counters["cluster_rounds"], solution.counters["cluster_searches"]) == (2, 4)
    assert len(sent) == 1
    assert fetched[0] == fetched[1]


def test_stopping_a_spread_run_frees_the_workers(client):
    @cache  # the workers answer the stop with their flows, and are idle by then
    def once_the_workers_are_busy():
        while not any(client.processing().values()):
            time.sleep(0.05)
        return True

    def callback(progress, flow):
        return flow is not None and once_the_workers_are_busy()

    solution = fcnf.solve(HARD, time_limit=3600, threads=1, client=client, callback=callback)
    assert solution.objective == checked_cost(HARD, solution.flow)
    waiting = [client.submit(os.getpid, workers=[worker], pure=False) for worker in client.nthreads()]
    assert len({future.result(timeout=60) for future in waiting}) == 2


def test_the_solve_command_takes_an_address(client, tmp_path):
    fcnf.write(HARD, tmp_path / "hard.fcnf")
    options = ["--work-limit", "0.1", "--threads", "1", "--scheduler", client.scheduler.address]
    assert main(["solve", str(tmp_path / "hard.fcnf"), "--output", str(tmp_path / "hard.json"), *options]) == 0
    assert json.loads((tmp_path / "hard.json").read_text())["counters"]["cluster_searches"] == 2


def test_only_auto_is_spread(client):
    with pytest.raises(fcnf.InputError, match="only the method auto"):
        fcnf.solve(HARD, "l3", client=client)


def test_a_worker_with_another_version_is_refused(client, monkeypatch):
    monkeypatch.setattr(client, "run", lambda *_, **__: {"tcp://127.0.0.1:1": "0.0.1"})
    with pytest.raises(fcnf.InputError, match=r"has fcnf 0\.0\.1"):
        fcnf.solve_many([HARD], client=client)


def test_an_address_with_no_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(fcnf.InputError, match="no Dask scheduler answers"):
            fcnf.solve(HARD, client=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")


def test_rules_hold_on_a_cluster(client):
    model = fcnf.Model(spare_supply=True)
    model.add_node("Town", demand=4)
    for name, fixed_cost, unit_cost in (("Dear to build", 9, 0), ("Dear to run", 2, 5)):
        model.add_node(name, supply=5, fixed_cost=fixed_cost)
        model.add_arc(name, "Town", unit_cost=unit_cost)
    model.set_limits(budget=5)
    assert fcnf.solve(model, client=client, work_limit=1).objective == 22
