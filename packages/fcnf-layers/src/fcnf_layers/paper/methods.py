"""The paper's methods, each built on the one before."""

from collections.abc import Iterator
from contextlib import contextmanager

from fcnf_core import Budget, Job, method
from fcnf_core.irls import run_job
from fcnf_layers.paper.perturbation import restart
from fcnf_layers.paper.pool import ScoredFlow
from fcnf_layers.paper.starts import multi_start
from fcnf_layers.paper.unions import anchors, search_unions

# The most that a step may take of the budget that is left, so that a tight limit still leaves some for the next.
_FIRST_LAYER_SHARE = 0.6
_SECOND_LAYER_SHARE = 0.6
_ANCHOR_SHARE = 0.5


@method("irls")
def irls(job: Job) -> None:
    run_job(job)


@method("l1")
def l1(job: Job) -> None:
    _first_layer(job, 1.0)


@method("l2")
def l2(job: Job) -> None:
    _second_layer(job, 1.0)


@method("l3")
def l3(job: Job) -> None:
    flows = _second_layer(job, _SECOND_LAYER_SHARE)
    with _part(job, _ANCHOR_SHARE) as budget:
        supports = anchors(job, budget, offer=False)
    search_unions(job, flows, supports, job.budget)


@method("l3-minus")
def l3_minus(job: Job) -> None:
    search_unions(job, _second_layer(job, _SECOND_LAYER_SHARE), [], job.budget)


@method("adssp-anchors")
def adssp_anchors(job: Job) -> None:
    job.incumbent.offer(job.relaxation.flow)
    anchors(job, job.budget, offer=True)


def _first_layer(job: Job, share: float) -> list[ScoredFlow]:
    job.incumbent.offer(job.relaxation.flow)
    with _part(job, share) as budget:
        flows = multi_start(job, budget)
    return flows or [ScoredFlow.of(job.network, job.relaxation.flow)]


def _second_layer(job: Job, share: float) -> list[ScoredFlow]:
    flows = _first_layer(job, _FIRST_LAYER_SHARE)
    with _part(job, share) as budget:
        return restart(job, flows, budget)


@contextmanager
def _part(job: Job, share: float) -> Iterator[Budget]:
    budget = job.budget.share(time=1.0 if job.budget.repeatable else share, work=share)
    yield budget
    job.budget.charge(budget.work)
