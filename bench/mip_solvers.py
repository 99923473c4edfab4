"""General solvers on the plain model, with no help from fcnf: `flow <= capacity * opening` on every arc."""

from dataclasses import dataclass

import highspy
import numpy as np
from ortools.linear_solver.python import model_builder_helper
from scipy import sparse

from fcnf_core import OPTIMALITY_GAP, Budget, Floats, Network, refit

_GAP = OPTIMALITY_GAP / 2


@dataclass(frozen=True)
class Answer:
    objective: float | None
    lower_bound: float | None


class _PlainModel:
    """Columns are the flows and then the openings. Rows are the nodes and then the arcs."""

    def __init__(self, network: Network) -> None:
        if network.min_flow.any() or (network.unit_cost < 0).any():
            raise SystemExit("the plain model here has no minimum flows and no negative costs")
        self.network = network = network.replace(capacity=np.minimum(network.capacity, network.total_supply))
        count, identity = network.arcs, sparse.eye(network.arcs)
        ends = np.r_[network.tail, network.head], np.tile(np.arange(count), 2)
        incidence = sparse.csr_matrix((np.repeat([1.0, -1.0], count), ends), (network.nodes, count))
        self.matrix = sparse.bmat([[incidence, None], [identity, -sparse.diags(network.capacity)]], format="csr")
        self.cost = np.r_[network.unit_cost, network.fixed_cost]
        self.lower, self.upper = np.zeros(2 * count), np.r_[network.capacity, np.ones(count)]
        self.row_lower = np.r_[network.supply, np.full(count, -np.inf)]
        self.row_upper = np.r_[network.supply, np.zeros(count)]

    def true_cost(self, values: Floats) -> float | None:
        """The cost of the best flow on the arcs that a solution opens or, failing that, lets flow trickle through."""
        flow, opening = np.split(np.asarray(values), 2)
        for arcs in (opening > 0.5, (opening > 0.5) | (flow > 0)):
            if (exact := refit(self.network, arcs, Budget())) is not None:
                return self.network.cost(exact)
        return None


def highs(network: Network, seconds: float, threads: int) -> Answer:
    budget, model, solver = Budget(seconds), _PlainModel(network), highspy.Highs()
    solver.setOptionValue("output_flag", False)
    columns, matrix = len(model.cost), model.matrix
    solver.addVars(columns, model.lower, model.upper)
    solver.changeColsCost(columns, np.arange(columns, dtype=np.int32), model.cost)
    openings = np.arange(network.arcs, columns, dtype=np.int32)
    solver.changeColsIntegrality(network.arcs, openings, np.ones(network.arcs, np.uint8))
    rows = (matrix.shape[0], model.row_lower, model.row_upper)
    solver.addRows(*rows, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    for option, value in {"threads": threads, "mip_rel_gap": _GAP, "time_limit": budget.seconds_left}.items():
        solver.setOptionValue(option, value)
    solver.run()
    solution, bound = solver.getSolution(), solver.getInfo().mip_dual_bound
    cost = model.true_cost(solution.col_value) if solution.value_valid else None
    return Answer(cost, bound if np.isfinite(bound) else None)


def scip(network: Network, seconds: float, threads: int) -> Answer:
    """SCIP's search has one thread, whatever it is offered."""
    return _by_or_tools(network, seconds, "scip", f"limits/gap = {_GAP}", first_integer=network.arcs)


def cp_sat(network: Network, seconds: float, threads: int) -> Answer:
    """Flows are whole numbers, as the supplies and capacities must be."""
    settings = f"num_workers: {threads} relative_gap_limit: {_GAP} absolute_gap_limit: 0"
    return _by_or_tools(network, seconds, "sat", settings, first_integer=0)


def _by_or_tools(network: Network, seconds: float, name: str, settings: str, first_integer: int) -> Answer:
    budget, model, builder = Budget(seconds), _PlainModel(network), model_builder_helper.ModelBuilderHelper()
    builder.fill_model_from_sparse_data(
        model.lower, model.upper, model.cost, model.row_lower, model.row_upper, model.matrix
    )
    for column in range(first_integer, len(model.cost)):
        builder.set_var_integrality(column, True)
    solver = model_builder_helper.ModelSolverHelper(name)
    solver.set_solver_specific_parameters(settings)
    solver.set_time_limit_in_seconds(max(budget.seconds_left, 1e-3))
    solver.solve(builder)
    if not solver.has_solution():
        return Answer(None, None)
    return Answer(model.true_cost(solver.variable_values()), solver.best_objective_bound())
