"""Separate components, each solved for itself."""

import threading
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Budget, Floats, Indices, Job, Network
from fcnf_core.moves import connected_components
from fcnf_layers.default.schedule import Schedule, search_and_prove


@dataclass(frozen=True)
class _Settings:
    first_pass: float = 0.25
    """Every component gets a good flow within this share of the budget."""
    least_per_part: float = 0.05
    """A component is worth setting up by itself if the budget has this many seconds for each."""
    report_interval: float = 2e-6
    """Reports of the whole flow touch every arc, so they are this many seconds per arc apart."""


_SETTINGS = _Settings()


def solve_by_components(job: Job) -> None:
    """A quick pass gives every component a good flow. The rest of the budget goes to those not yet proved."""
    network = job.network
    label = connected_components(network.nodes, network.tail, network.head)
    if np.ptp(label[network.tail]):
        label = _bundled(label, network, job.budget.left / _SETTINGS.least_per_part)
    if not np.ptp(label[network.tail]):
        search_and_prove(job)
        return
    decomposition = _Decomposition(job, _members(label, label[network.tail]))
    schedules: dict[Job, Schedule] = {}
    for share in (_SETTINGS.first_pass, 1.0):
        pending = sorted(
            (part for part in decomposition.parts if not part.incumbent.within(part.options.gap)), key=_size
        )
        threads = job.options.threads
        lanes = threads if pending and threads * _size(pending[-1]) <= sum(map(_size, pending)) else 1
        tasks = [partial(_solve_in_turn, pending[lane::lanes], schedules, threads // lanes) for lane in range(lanes)]
        with job.budget.portion(share * job.budget.left) as portion:
            portion.run_all(tasks, lanes)
        decomposition.report()
        if job.incumbent.within(job.options.gap):
            return


def _size(job: Job) -> int:
    return job.network.arcs


def _bundled(label: Indices, network: Network, affordable: float) -> Indices:
    """Gives small components one label between them, where the budget could not pay for setting up each."""
    sizes = np.bincount(label[network.tail], minlength=network.nodes)
    if np.count_nonzero(sizes) <= affordable:
        return label
    bundle_size = network.arcs / max(affordable, 1)
    small = np.flatnonzero((sizes > 0) & (sizes < bundle_size))
    bundle = (np.cumsum(sizes[small]) - 1) // bundle_size
    renamed = np.arange(network.nodes, dtype=np.int32)
    renamed[small] = small[np.searchsorted(bundle, bundle)]
    return renamed[label]


def _members(label: Indices, arc_label: Indices) -> list[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Returns the nodes and the arcs of each component that has arcs."""
    nodes = np.flatnonzero(np.isin(label, arc_label))
    nodes, arcs = nodes[np.argsort(label[nodes], kind="stable")], np.argsort(arc_label, kind="stable")
    node_groups = np.split(nodes, np.flatnonzero(np.diff(label[nodes])) + 1)
    return list(zip(node_groups, np.split(arcs, np.flatnonzero(np.diff(arc_label[arcs])) + 1), strict=True))


def _solve_in_turn(parts: list[Job], schedules: dict[Job, Schedule], threads: int, budget: Budget) -> None:
    """Shares the budget by size. The small go first, so that what they leave passes to the large."""
    remaining = sum(map(_size, parts))
    for part in parts:
        if budget.exhausted:
            return
        with budget.portion(budget.left * _size(part) / remaining) as portion:
            schedule = schedules.pop(part, None) or Schedule(replace(part, start=part.incumbent.flow))
            schedule.run(portion, threads)
        if not part.incumbent.within(part.options.gap):
            schedules[part] = schedule
        remaining -= _size(part)


class _Decomposition:
    """Makes a job of each component, and adds up their flows and bounds for the job that they came from."""

    def __init__(self, job: Job, members: list[tuple[NDArray[np.intp], NDArray[np.intp]]]) -> None:
        self._job, self._lock = job, threading.Lock()
        self._next_report = float("inf")
        self._flow = job.relaxation.flow.copy()
        self._bounds = np.full(len(members), -np.inf)
        self.parts: list[Job] = []
        for index, (nodes, arcs) in enumerate(members):
            if job.budget.stopped or not job.budget.seconds_left:
                break
            job.budget.charge(3e-4)
            relaxation = job.relaxation.component(nodes, arcs)
            back = (partial(self._whole_flow, arcs), partial(self._whole_bound, index))
            incumbent = job.incumbent.nested(relaxation.network, *back, offset=0.0)
            incumbent.offer(relaxation.flow)
            if job.start is not None:
                incumbent.offer(job.start[arcs])
            incumbent.raise_bound(relaxation.bound)
            self.parts.append(replace(job, network=relaxation.network, incumbent=incumbent, relaxation=relaxation))
        # Where costs of opposite sign cancel, each part must be proved more tightly than the whole.
        gross = sum(abs(part.incumbent.cost) for part in self.parts)
        gap = job.options.gap * min(abs(job.incumbent.cost + job.incumbent.offset) / (gross or 1), 1)
        self.parts = [replace(part, options=replace(job.options, gap=gap)) for part in self.parts]
        self._next_report = 0

    def report(self) -> None:
        """Offers the flows that were held back."""
        self._job.incumbent.offer(self._flow)

    def _whole_flow(self, arcs: NDArray[np.intp], flow: Floats) -> Floats | None:
        with self._lock:
            self._flow[arcs] = flow
            if (now := self._job.budget.elapsed) < self._next_report:
                return None
            self._next_report = now + _SETTINGS.report_interval * self._job.network.arcs
            return self._flow.copy()

    def _whole_bound(self, index: int, bound: float) -> float:
        with self._lock:
            self._bounds[index] = bound
            return float(self._bounds.sum())
