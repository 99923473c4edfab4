"""From a network or a model to its solution."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fcnf.cluster import method_on
from fcnf.errors import InputError, note
from fcnf.lowering import Lowering
from fcnf.model import Problem, as_model
from fcnf.plans.given_flow import GivenFlow
from fcnf.solution import Solution, solution_of
from fcnf.solving.interrupt import stop_on_interrupt
from fcnf.solving.methods import method_named
from fcnf.solving.settings import Settings
from fcnf.wording import listed
from fcnf_core import OPTIMALITY_GAP, Budget, Floats, LaplacianName, Listener, Method, Presolve, Result, Slopes, Status
from fcnf_core.problem.breaches import Blame
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.rules import Choices
from fcnf_core.solving import Infeasibility
from fcnf_core.solving import solve as solve_problem

if TYPE_CHECKING:
    from distributed import Client

FlowLike: TypeAlias = Solution | GivenFlow | os.PathLike[str] | ArrayLike


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    work_limit: float | None = None,
    gap: float = OPTIMALITY_GAP,
    threads: int | None = None,
    seed: int = 0,
    spare_supply: bool = False,
    start: FlowLike | None = None,
    callback: Listener | None = None,
    laplacian: LaplacianName = "auto",
    slopes: Slopes = "max_flow",
    presolve: Presolve = "auto",
    client: "Client | str | None" = None,
) -> Solution:
    """Finds a cheap flow, and a bound on how much cheaper any flow can be.

    The run ends at `time_limit` seconds, when its work reaches `work_limit`, within `gap` of the bound, or at Ctrl-C.
    With neither limit, one is chosen from the size. `threads` defaults to all usable cores. `start` is an earlier
    solution, a file that holds one, or a number for each arc. `callback(progress, flow)` is called at each
    improvement of the flow or the bound, and returns True to stop. `client` is a Dask client, or the address of a
    scheduler, whose workers then search too. `presolve` is "on", "off", or "auto" for on in the default method alone.
    """
    settings = Settings(method, time_limit, work_limit, gap, threads, seed, spare_supply, laplacian, slopes, presolve)
    budget = settings.budget()
    with method_on(client, settings.method) as spread:
        return solve_within(budget, problem, settings, start, callback, spread)


def solve_within(
    budget: Budget,
    problem: Problem,
    settings: Settings,
    start: FlowLike | None = None,
    callback: Listener | None = None,
    method: Method | None = None,
) -> Solution:
    """Solves on a clock that is already running. A `method` stands in for the one that the settings name."""
    with stop_on_interrupt(budget) as interrupt:
        lowering = Lowering(as_model(problem, settings.spare_supply))
        lowering.require_balance()
        if (default := settings.default_time_limit(lowering.problem)) is not None:
            # The limit is our own choice, so slow reading may not take more than half of it from the search.
            budget.time_limit = min(budget.time_limit, max(default, budget.elapsed + default / 2))
        flow, choices = _start_of(lowering, start)
        options = replace(settings.options(None, _listener_of(lowering, callback)), start_choices=choices)
        with lowering.naming_faults():
            result = solve_problem(
                method or method_named(settings.method), lowering.problem, budget, options.starting_from(flow)
            )
        solution = solution_of(lowering, _with_shortage(lowering, result, budget))
        if solution.status is Status.INFEASIBLE and solution.bottleneck is None and lowering.problem.diversity is None:
            solution = replace(solution, blame=_blame(lowering, budget))
        return replace(solution, default_time_limit=default, interrupted=interrupt.happened)


def _with_shortage(lowering: Lowering, result: Result, budget: Budget) -> Result:
    """Finds the product or period that falls short, where a proof of infeasibility does not name one."""
    if lowering.problem.cases is None or result.status is not Status.INFEASIBLE or result.short_nodes is not None:
        return result
    from fcnf_layers.rules.shortage import lone_shortage, shared_shortage

    with budget.portion(budget.left / 2) as portion:
        cut = lone_shortage(lowering.problem, portion) or shared_shortage(lowering.problem, portion)
    return result if cut is None else replace(Infeasibility(**vars(result)), short_nodes=cut.nodes, cut=cut)


def _blame(lowering: Lowering, budget: Budget) -> Blame | None:
    if lowering.problem.rules is None:
        return None
    from fcnf_layers.rules.blame import blame_for

    return blame_for(lowering.problem, budget)


def given_flow(flow: FlowLike) -> GivenFlow:
    if isinstance(flow, GivenFlow):
        return flow
    if isinstance(flow, Solution):
        return GivenFlow.of(flow)
    if isinstance(flow, str | os.PathLike):
        from fcnf.formats import read_flow

        return read_flow(Path(flow))
    try:
        return GivenFlow("the flow", np.asarray(flow, np.float64))
    except (TypeError, ValueError):
        raise InputError("a flow must be a solution, the path of one, or a number for each arc") from None


def _start_of(lowering: Lowering, start: FlowLike | None) -> tuple[Floats | Flows | None, Choices | None]:
    if start is None:
        return None, None
    given = given_flow(start)
    flow, strays = given.flows_on(lowering)
    lacking = f", which has no {listed(strays)}" * lowering.model.has_cases
    if strays and not (len(flow) if isinstance(flow, Flows) else flow.any()):
        raise InputError(f"{given.source}: none of its flow is on an arc of this network{lacking}")
    if strays:
        note(f"{given.source}: this network has no {listed(strays)}")
    return flow if isinstance(flow, Flows) else lowering.link_flow(flow), given.choices_on(lowering)


def _listener_of(lowering: Lowering, callback: Listener | None) -> Listener | None:
    if callback is None:
        return None

    def read_only(flow: Floats) -> Floats:
        view = lowering.model_flow(flow).view()
        view.flags.writeable = False
        return view

    return lambda progress, flow: bool(callback(progress, None if flow is None else read_only(flow)))
