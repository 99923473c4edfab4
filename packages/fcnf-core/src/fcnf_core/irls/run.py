"""One run of IRLS: the paper's Algorithm 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.irls.candidates import CandidateFlows
from fcnf_core.irls.continuation import Continuation, Step
from fcnf_core.irls.qp import QPSolution, WeightedQP
from fcnf_core.irls.settings import PAPER, Settings
from fcnf_core.irls.surrogate import Surrogate
from fcnf_core.irls.trace import FlowProfile, Iteration, StopReason, Trace
from fcnf_core.job import Job
from fcnf_core.network import Floats, Network
from fcnf_core.options import LaplacianName, Options
from fcnf_core.result import Result
from fcnf_core.running import Method

_WORK_PER_ARC = 6e-8
_WORK_PER_ITERATION = 3e-4


@dataclass(frozen=True, eq=False)
class Run:
    flow: Floats | None
    """This is the best exactly feasible flow. It is None only if the start was not one, and the run found none."""
    cost: float
    trace: Trace


def run_irls(
    network: Network,
    start: Floats,
    budget: Budget,
    *,
    dense: bool = False,
    laplacian: LaplacianName = "auto",
    seed: int = 0,
    settings: Settings = PAPER,
    offer: Callable[[Floats], object] | None = None,
    profiles: bool = False,
) -> Run:
    """Runs Algorithm 1 on a network in standard form, from a flow that balances to the settings' `feasibility`.

    A `dense` start has no support worth keeping, and is smoothed far more. `offer` is called with each new best
    flow. With `profiles`, the trace keeps the shape of each iterate's sorted flows.
    """
    qp = WeightedQP(network, laplacian, seed, settings)
    continuation = Continuation(network, start, dense, settings)
    best = CandidateFlows(network, budget, settings, offer)
    best.add_iterate(start)
    flow, iterations = start, list[Iteration]()
    stop: StopReason | None = None
    while stop is None and len(iterations) < settings.iterations and not budget.exhausted:
        budget.charge(_WORK_PER_ITERATION + _WORK_PER_ARC * network.arcs)
        solution = qp.solve(continuation.surrogate.weights(flow), budget, guide=flow)
        if solution.flow is None and budget.exhausted:
            break
        step = _accept(continuation.surrogate, flow, solution.flow, settings)
        if step.length < 1:
            qp.forget()
        flow = step.flow
        continuation.observe(step)
        improved = best.collect(flow, continuation)
        iterations.append(_record(network, continuation, step, solution, best, profiles))
        continuation.sharpen(flow)
        stop = continuation.stop_reason(step, improved)
    best.add_refits(flow, settings.activation)
    return Run(best.flow, best.cost, Trace(tuple(iterations), stop or ("budget" if budget.exhausted else "iterations")))


def trace_irls(
    network: Network, budget: Budget | None = None, options: Options | None = None, settings: Settings = PAPER
) -> tuple[Result, Trace]:
    """Solves any network as the method `irls` does, and returns the run's trace too, with its flow profiles.

    The trace is empty if there was nothing to run: the network is infeasible or unbounded, or has no choice of flow.
    """
    traces = [Trace((), "iterations")]

    def search(job: Job) -> None:
        traces.append(run_job(job, settings, profiles=True))

    return Method("irls", search)(network, budget, options), traces[-1]


def run_job(job: Job, settings: Settings = PAPER, profiles: bool = False) -> Trace:
    """Runs IRLS from the job's start, or else from its linear relaxation, and reports to the job."""
    start = job.relaxation.flow if job.start is None else job.start
    job.incumbent.offer(start)
    trace = run_irls(
        job.network,
        start,
        job.budget,
        laplacian=job.options.laplacian,
        seed=job.options.seed,
        settings=settings,
        offer=job.incumbent.offer,
        profiles=profiles,
    ).trace
    job.count(**trace.counters())
    return trace


def _accept(surrogate: Surrogate, flow: Floats, trial: Floats | None, settings: Settings) -> Step:
    """Returns the longest of the allowed steps towards the trial flow that does not raise the surrogate."""
    before = surrogate.cost(flow)
    if trial is not None:
        move = trial - flow
        change = math.sqrt(np.square(move).sum()) / max(math.sqrt(np.square(flow).sum()), settings.activation)
        for length in (1.0, *settings.backtracking):
            reached = trial if length == 1 else flow + length * move
            if (after := surrogate.cost(reached)) <= before:
                return Step(reached, length, before, after, length * change)
    return Step(flow, 0.0, before, before, 0.0)


def _record(
    network: Network, continuation: Continuation, step: Step, solution: QPSolution, best: CandidateFlows, profile: bool
) -> Iteration:
    visible = best.visible(step.flow)
    return Iteration(
        lam=continuation.surrogate.lam,
        mu=continuation.surrogate.mu,
        surrogate_cost=step.after,
        true_cost=network.cost(visible),
        best_cost=best.cost,
        support=int(np.count_nonzero(visible > 0)),
        gap=continuation.gap,
        step=step.length,
        newton_steps=solution.newton_steps,
        laplacian_solves=solution.laplacian_solves,
        interior_point=solution.interior_point,
        backbone_steps=solution.backbone_steps,
        profile=FlowProfile.of(step.flow, continuation.gap) if profile else None,
    )
