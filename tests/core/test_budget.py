import threading
import time

import pytest

from fcnf_core import Budget, Incumbent, Network


def test_portions_and_shares_charge_their_work_back():
    budget = Budget(work_limit=10)
    with budget.portion(4) as portion:
        assert portion.run_all([lambda share: share.charge(share.left) or share.spent] * 2, threads=2) == [1, 1]
        assert portion.exhausted
    assert (budget.left, budget.exhausted) == (6, False)


def test_a_stop_reaches_shares_but_not_their_parent():
    budget = Budget()
    first, second = budget.share(), budget.share().share()
    first.stop()
    assert (first.exhausted, second.exhausted, budget.exhausted) == (True, False, False)
    budget.stop()
    assert second.exhausted


def test_a_failing_task_stops_the_others():
    def wait(share):
        while not share.exhausted:
            threading.Event().wait(0.001)
        stopped.append(share.stopped)

    stopped = []
    with pytest.raises(ZeroDivisionError):
        Budget(time_limit=60).run_all([wait, lambda share: 1 / 0], threads=2)
    assert stopped == [True]


def test_the_incumbent_refuses_an_infeasible_flow_and_ignores_the_order_of_ties():
    network = Network([1, -1], [0, 0], [1, 1], 1, 1, 1)
    ties, kept = [network.capacity * [1, 0], network.capacity * [0, 1]], []
    for flows in (ties, ties[::-1]):
        incumbent = Incumbent(network)
        assert not incumbent.offer(network.capacity * [0.5, 0])
        assert [incumbent.offer(flow) for flow in flows] == [True, False]
        kept.append(list(incumbent.flow))
    assert kept[0] == kept[1]


@pytest.mark.parametrize("room", [0, 1, 2])
def test_tasks_are_all_done_when_threads_cannot_start(monkeypatch, room):
    start, started = threading.Thread.start, []

    def start_if_room(thread):
        if len(started) == room:
            raise RuntimeError("can't start new thread")
        started.append(start(thread))

    monkeypatch.setattr(threading.Thread, "start", start_if_room)
    assert Budget().run_all([lambda _, task=task: task for task in range(5)], 4) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(("megabytes", "most"), [(200, 1), (1000, 3)])
def test_threads_leave_room_under_a_limit_on_the_address_space(monkeypatch, megabytes, most):
    monkeypatch.setattr(pytest.importorskip("resource"), "getrlimit", lambda _: (megabytes * 2**20,) * 2)
    threads = Budget().run_all([lambda _: time.sleep(0.002) or threading.get_ident()] * 16, 16)
    assert len(threads) == 16
    assert len(set(threads)) <= most
