"""One network on many machines: the workers search in rounds, and their best flows are merged between rounds."""

import math
import threading
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from distributed import Client, Future

from fcnf.cluster.copies import Copies
from fcnf.cluster.packed import Keeper, Packed, Subject
from fcnf.cluster.tasks import POLL_SECONDS, Tasks, threads_by_worker, wait_for
from fcnf_core import Budget, Incumbent, Job, Method, Network, Options
from fcnf_core.incumbent import ProblemIncumbent
from fcnf_core.job import ProblemJob
from fcnf_core.problem.problem import Problem
from fcnf_core.solving import solve
from fcnf_layers import auto

_MOST_ROUNDS = 8
_OPEN_ENDED_ROUND_SECONDS = 60.0
_SEARCH_SHARE = 0.8  # of a round; the rest is for messages and for merging
_MERGE_SHARE = 0.15
_GRACE_SECONDS = 0.5


def spread_over(client: Client) -> Method:
    """`auto`, with the cluster searching beside it.

    The caller's machine runs `auto` as it would alone. So the bound is never restarted, the first flow comes at once,
    and no loss on the cluster can lose the run.
    """

    def search(job: Job) -> None:
        def run() -> bool:
            auto.search(job)
            return True

        held_back = Incumbent(job.network, offset=job.incumbent.offset)
        _beside_cluster(client, job, job.network, held_back, Packed.of(job.start), run)

    def search_problem(job: ProblemJob) -> bool:
        own, held_back = auto.search_problem, ProblemIncumbent(job.problem)
        assert own is not None
        return _beside_cluster(client, job, job.problem, held_back, Packed.best_of(job.incumbent), lambda: own(job))

    return replace(auto, search=search, search_problem=search_problem)


def _beside_cluster(
    client: Client,
    job: Job | ProblemJob,
    subject: Subject,
    held_back: Keeper,
    start: Packed | None,
    run: Callable[[], bool],
) -> bool:
    """Calls `run`, which says whether the run ends with it, while the cluster searches too."""
    # A run that must repeat cannot let flows arrive in mid-search, so the cluster's are held back until the end.
    budget, repeatable = job.budget, job.budget.repeatable
    best = held_back if repeatable else job.incumbent
    if start is not None:
        start.offer_to(best)
    rounds = _Rounds(client, subject, budget.share(), job.options, best, job.count)
    thread = threading.Thread(target=rounds.run, daemon=True)
    thread.start()
    try:
        is_over = run()
        waits = repeatable and is_over and not job.incumbent.within(job.options.gap)
        while waits and thread.is_alive() and budget.seconds_left and not budget.stopped:
            thread.join(POLL_SECONDS)
    finally:
        rounds.budget.stop()
        thread.join(1.5 * _GRACE_SECONDS)
    if waits and (found := Packed.best_of(best)) is not None:
        found.offer_to(job.incumbent)
    return is_over


@dataclass(frozen=True, eq=False)
class _Order:
    """What one worker does in one round."""

    options: Options
    seconds: float
    work: float
    start: Packed | None


def _search(stop: Budget, subject: Subject, order: _Order) -> Packed | None:
    stop.time_limit, stop.work_limit = order.seconds, order.work
    return _best_flow(subject, stop, order.options, order.start)


def _best_flow(subject: Subject, budget: Budget, options: Options, start: Packed | None) -> Packed | None:
    options = options if start is None else start.as_start(subject, options)
    result = auto(subject, budget, options) if isinstance(subject, Network) else solve(auto, subject, budget, options)
    return Packed.of(result.whole_flow, result.choices)


def _round_count(allowance: float) -> int:
    """Longer runs get both more and longer rounds, since each round must be long enough to anneal in."""
    return min(max(round(math.sqrt(allowance)), 1), _MOST_ROUNDS)


class _Rounds:
    """The cluster's side of a run."""

    def __init__(
        self,
        client: Client,
        subject: Subject,
        budget: Budget,
        options: Options,
        incumbent: Keeper,
        count: Callable[..., None],
    ) -> None:
        self.budget = budget
        self._client, self._subject, self._given, self._incumbent, self._count = (
            client,
            subject,
            options,
            incumbent,
            count,
        )
        self._copies = Copies(client, subject)
        self._workers: list[tuple[int, str]] = []
        self._flows: dict[int, Packed] = {}
        self._seeds = np.random.default_rng(options.seed)

    def run(self) -> None:
        try:
            self._run()
        except Exception as error:  # Dask has no one error for a scheduler that is gone
            warnings.warn(f"the cluster was lost, and the search goes on without it: {error!r}", stacklevel=1)

    def _run(self) -> None:
        budget = self.budget
        time.sleep(POLL_SECONDS)  # a search that declines its problem at once has no need of the cluster
        if budget.stopped or not self._find_workers():
            return
        allowance = budget.work_left if budget.repeatable else budget.seconds_left
        if math.isfinite(allowance):
            for left in range(_round_count(allowance), 0, -1):
                if budget.exhausted or not (budget.repeatable or self._find_workers()):
                    return
                self._round(budget.share(time=1 if budget.repeatable else 1 / left, work=1 / left))
        else:
            while not budget.exhausted and self._find_workers():
                allowed = budget.share()
                allowed.time_limit = _OPEN_ENDED_ROUND_SECONDS
                self._round(allowed)

    def _find_workers(self) -> bool:
        """Lists the workers by their numbers of threads, and waits for one if there is none."""
        budget = self.budget
        if not (threads := threads_by_worker(self._client)):
            warnings.warn("the cluster has no workers", stacklevel=1)
        while not threads and not budget.exhausted and not budget.repeatable:
            time.sleep(_GRACE_SECONDS)
            threads = threads_by_worker(self._client)
        self._workers = sorted((count, worker) for worker, count in threads.items())
        return bool(threads)

    def _round(self, allowed: Budget) -> None:
        tasks = Tasks(self._client)
        orders = [self._order(slot, threads, allowed) for slot, (threads, _) in enumerate(self._workers)]

        def submit(slot: int) -> Future:
            worker = self._workers[slot][1]
            return tasks.submit(_search, self._copies.on(worker), orders[slot], worker=worker)

        futures = list(map(submit, range(len(orders))))
        if wait_for(futures, allowed):
            # Dask cancels what depends on a value whose only copy went with a worker.
            futures = [submit(slot) if future.cancelled() else future for slot, future in enumerate(futures)]
        if not wait_for(futures, allowed):
            tasks.stop()
            wait_for(futures, Budget(_GRACE_SECONDS))
        self._collect(futures)
        if (best := Packed.best_of(self._incumbent)) is not None and self._flows and not allowed.exhausted:
            self._merge(best, allowed.share(time=_MERGE_SHARE / (1 - _SEARCH_SHARE), work=_MERGE_SHARE))
        if self.budget.repeatable:
            self.budget.charge(allowed.work_limit)
        self._count(cluster_rounds=1)

    def _order(self, slot: int, threads: int, allowed: Budget) -> _Order:
        """Every other worker goes on from its own flow, so that there is still something different to merge."""
        start = self._flows.get(slot) if slot % 2 else Packed.best_of(self._incumbent)
        seconds, work = _SEARCH_SHARE * allowed.seconds_left, _SEARCH_SHARE * allowed.work_left
        return _Order(self._options(threads), seconds, work, start)

    def _options(self, threads: int) -> Options:
        options, seed = self._given, int(self._seeds.integers(2**31))
        disabled = options.disabled | {"bounds"}
        return replace(options, threads=threads, seed=seed, disabled=disabled, listener=None).starting_from(None)

    def _merge(self, best: Packed, budget: Budget) -> None:
        """Searches the small network of the arcs that any of the flows uses."""
        subject, options = self._subject, self._options(1)
        arcs = np.unique(np.concatenate([plan.flows.link for plan in (best, *self._flows.values())]))
        if isinstance(subject, Problem) and subject.has_choices:  # rules and products' costs go by the links' positions
            capacity = np.zeros(len(subject.links))
            capacity[arcs] = subject.links.capacity[arcs]
            merged = _best_flow(
                replace(subject, links=replace(subject.links, capacity=capacity)), budget, options, best
            )
        else:
            start = best.on_links(np.searchsorted(arcs, best.flows.link))
            merged = _best_flow(subject.restricted(arcs), budget, options, start)
            merged = merged and merged.on_links(arcs[merged.flows.link])
        if merged is not None:
            merged.offer_to(self._incumbent)

    def _collect(self, futures: list[Future]) -> None:
        for slot, future in enumerate(futures):
            if future.status == "error":
                warnings.warn(f"a search on the cluster failed: {future.exception()!r}", stacklevel=1)
            elif future.status == "finished" and (plan := future.result()) is not None:
                self._flows[slot] = plan
                plan.offer_to(self._incumbent)
                self._count(cluster_searches=1)
