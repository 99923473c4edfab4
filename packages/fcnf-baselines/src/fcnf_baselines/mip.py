"""The MILP baseline: what a general solver makes of the textbook model within the budget."""

import threading

from fcnf_baselines.mip_model import MipModel
from fcnf_baselines.mip_solver import solver_for
from fcnf_core import Budget, Job, method, refit, repair

_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.8
_SOLVER_PRECISION = 1e-9


@method("milp")
def milp(job: Job) -> None:
    budget, began = job.budget, job.budget.elapsed
    network, flows = job.relaxation.network, [job.relaxation.flow]
    solver = solver_for(network, flows)
    model = MipModel(network, solver)
    if not model.build(budget):
        return
    if job.start is not None:
        model.suggest(job.start)
    # Handing the model over and reading the answer are outside the solver's clock, and take less than building did.
    seconds = max(budget.seconds_left - (budget.elapsed - began), budget.seconds_left / 2)
    model.configure(job.options, seconds, budget.work_left)
    if _solve(model, budget):
        _offer_flow(model, job)
        if job.incumbent.flow is not None and solver.resolves(network, [*flows, job.incumbent.flow]):
            _offer_bound(model.bound(), job)
    elif model.called_infeasible:  # the solver's tolerances misled it, for the relaxation has a flow
        job.incumbent.offer(job.relaxation.flow)


def _solve(model: MipModel, budget: Budget) -> bool:
    """Runs the solver, and says whether it came back with a solution.

    The solvers do not look for interruptions while they load a large model or solve its first LP. One that is still
    busy shortly after the budget ends is left behind on its thread, where it stops at its next look.
    """
    found: list[bool] = []
    allowance = budget.share()
    solving = threading.Thread(target=lambda: found.append(model.solve()), daemon=True)

    def watch() -> None:
        while solving.is_alive():
            if allowance.exhausted:
                model.interrupt()
            solving.join(_POLL_SECONDS)

    watching = threading.Thread(target=watch, daemon=True)
    try:
        solving.start()
    except RuntimeError:  # with no room for a thread, only the solver's own limits end it
        return model.solve()
    try:
        watching.start()
    except RuntimeError:
        watch()
        return any(found)
    try:
        while watching.is_alive() and not allowance.exhausted:
            watching.join(_POLL_SECONDS)
    finally:
        allowance.stop()
        watching.join(_GRACE_SECONDS)
    return any(found)


def _offer_flow(model: MipModel, job: Job) -> None:
    """Offers the best flow on the solver's open arcs. Its own flow may miss a trickle, or not pay for one."""
    is_open = model.open_arcs()
    if (flow := refit(job.network, is_open, job.budget)) is None:
        job.incumbent.offer(as_found := model.flow())
        flow = repair(job.network, is_open | (as_found > 0), as_found.clip(0, job.network.capacity), job.budget)
    if flow is not None:
        job.incumbent.offer(flow)


def _offer_bound(bound: float, job: Job) -> None:
    """Passes on the solver's bound, unless it is above a known flow's cost, which shows that its arithmetic failed."""
    known = min(job.incumbent.cost, job.network.cost(job.relaxation.flow))
    if bound <= known + _SOLVER_PRECISION * max(abs(known), 1.0):
        job.incumbent.raise_bound(min(bound, known))
