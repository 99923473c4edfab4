"""The textbook mixed-integer model in OR-Tools: each arc has a flow and an opening, `flow <= capacity * opening`."""

import math

import numpy as np

from fcnf_baselines.mip_solver import MOST_STEPS, Solver
from fcnf_core import Budget, Floats, Mask, Network, Options

_ARCS_PER_SLICE = 2000
_WORK_PER_ARC = 2e-5


class MipModel:
    """Builds and solves the model of a network in standard form."""

    def __init__(self, network: Network, solver: Solver) -> None:
        from ortools.linear_solver import pywraplp

        self.integral, self._unit, self._tolerance = bool(solver.step), solver.step or 1.0, solver.tolerance
        self.network = _in_steps(network, solver.step) if solver.step else network
        self.called_infeasible = False
        self._solver = pywraplp.Solver.CreateSolver("SAT" if self.integral else "SCIP")
        self._parameters = pywraplp.MPSolverParameters()
        self._flows: list[pywraplp.Variable] = []
        self._openings: list[pywraplp.Variable] = []

    def build(self, budget: Budget) -> bool:
        """Adds the variables and constraints, and says whether the budget outlasted that."""
        network, solver = self.network, self._solver
        objective = solver.Objective()
        balances = [solver.Constraint(supply, supply) for supply in network.supply.tolist()]
        columns = (network.tail, network.head, network.capacity, network.unit_cost, network.fixed_cost)
        for first in range(0, network.arcs, _ARCS_PER_SLICE):
            if budget.exhausted:
                return False
            rows = zip(*(column[first : first + _ARCS_PER_SLICE].tolist() for column in columns), strict=True)
            for tail, head, capacity, unit_cost, fixed_cost in rows:
                self._flows.append(flow := solver.Var(0, capacity, self.integral, ""))
                balances[tail].SetCoefficient(flow, 1)
                balances[head].SetCoefficient(flow, -1)
                objective.SetCoefficient(flow, unit_cost)
                if fixed_cost > 0:
                    self._openings.append(opening := solver.BoolVar(""))
                    objective.SetCoefficient(opening, fixed_cost)
                    link = solver.Constraint(-math.inf, 0)
                    link.SetCoefficient(flow, 1)
                    link.SetCoefficient(opening, -capacity)
            budget.charge(_WORK_PER_ARC * (len(self._flows) - first))
        return not budget.exhausted

    def suggest(self, flow: Floats) -> None:
        openings = (flow > 0)[self.network.fixed_cost > 0]
        amounts = np.rint(flow / self._unit) if self.integral else flow
        self._solver.SetHint(self._flows + self._openings, np.concatenate([amounts, openings]).tolist())

    def configure(self, options: Options, seconds: float, work: float) -> None:
        if math.isfinite(seconds):
            self._solver.SetTimeLimit(max(int(1000 * min(seconds, 1e9)), 1))

        self._parameters.SetDoubleParam(self._parameters.RELATIVE_MIP_GAP, 0.0)
        # Half the gap that was asked for, so that rounding cannot leave the result just outside it.
        seed, gap = options.seed % 2**31, options.gap / 2
        if self.integral:
            self._solver.SetNumThreads(options.threads)
            settings = _sat_settings(seed, gap, options.threads, work)
        else:
            self._parameters.SetDoubleParam(self._parameters.PRIMAL_TOLERANCE, self._tolerance)
            settings = _scip_settings(seed, gap, self.network.arcs, work)
        self._solver.SetSolverSpecificParametersAsString("\n".join(settings))

    def solve(self) -> bool:
        """Runs without the GIL, and says whether it found a solution."""
        status = self._solver.Solve(self._parameters)
        self.called_infeasible = status == self._solver.INFEASIBLE
        return status in (self._solver.OPTIMAL, self._solver.FEASIBLE)

    def interrupt(self) -> None:
        self._solver.InterruptSolve()

    def bound(self) -> float:
        return float(self._solver.Objective().BestBound())

    def flow(self) -> Floats:
        return np.array([self._unit * flow.solution_value() for flow in self._flows])

    def open_arcs(self) -> Mask:
        is_open: Mask = self.network.fixed_cost == 0
        is_open[~is_open] = [opening.solution_value() > 0.5 for opening in self._openings]
        return is_open


def _in_steps(network: Network, step: float) -> Network:
    supply, capacity = np.rint(network.supply / step), np.rint(network.capacity / step)
    return network.replace(supply=supply, capacity=capacity, unit_cost=network.unit_cost * step)


def _sat_settings(seed: int, gap: float, threads: int, work: float) -> list[str]:
    settings = ["catch_sigint_signal: false", "absolute_gap_limit: 0", f"relative_gap_limit: {gap}"]
    settings += [f"random_seed: {seed}", f"mip_max_bound: {MOST_STEPS}"]  # or it silently cuts variables off at 1e7
    if math.isfinite(work):
        settings.append(f"max_deterministic_time: {work / 4}")  # one of its units takes several seconds
        if threads > 1:
            settings.append("interleave_search: true")
    return settings


def _scip_settings(seed: int, gap: float, arcs: int, work: float) -> list[str]:
    settings = ["misc/catchctrlc = FALSE", f"limits/gap = {gap}", f"randomization/randomseedshift = {seed}"]
    if math.isfinite(work):
        # SCIP has no clock that repeats, so its three open-ended loops are each counted at a rough price.
        prices = {
            "limits/totalnodes": 1e-2 + 1e-4 * arcs,
            "separating/maxroundsroot": 0.1 + 5e-4 * arcs,
            "lp/iterlim": 1e-5 + 1e-8 * arcs,
        }
        settings += [f"{name} = {min(math.ceil(work / price), 2**31 - 1)}" for name, price in prices.items()]
        # Restarts and strong branching would run outside those counts.
        settings += ["presolving/maxrestarts = 0", "branching/pscost/priority = 1000000"]
    return settings
