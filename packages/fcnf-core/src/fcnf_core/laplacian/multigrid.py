"""pyamg's Ruge–Stüben multigrid as a preconditioner."""

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.laplacian._system import Callback, Preconditioner, System
from fcnf_core.network import Floats

_WORK_PER_SETUP = 2e-3
_WORK_PER_ENTRY = 1.5e-7
_STEPS_PER_CYCLE = 100_000
_STEPS_PER_ENTRY = 4
_SPARSE_DEGREE = 4
_COARSEST = 100
_DIAGONAL_GUARD = 1e-14  # keeps the matrix definite where a row's sum rounds its weakest conductances away


def multigrid(system: System, budget: Budget) -> Preconditioner:
    """One V-cycle on the Laplacian without the best-connected node of each component, which is held at zero."""
    import pyamg
    from scipy import sparse

    nodes, edges = system.nodes, system.count
    tail, head, conductance = np.empty(edges, np.int32), np.empty(edges, np.int32), np.empty(edges)
    component = np.empty(nodes, np.int32)
    system.write_edges(tail, head, conductance)
    system.write_components(component)
    degree = np.bincount(tail, conductance, nodes) + np.bincount(head, conductance, nodes)
    order = np.lexsort((degree, component))
    loose = np.sort(order[:-1][np.diff(component[order]) == 0])

    adjacency = sparse.csr_array((conductance, (tail, head)), (nodes, nodes))
    matrix = sparse.diags_array(degree * (1 + _DIAGONAL_GUARD), format="csr") - adjacency - adjacency.T
    grounded = sparse.csr_matrix(matrix[loose][:, loose])
    grounded.indices, grounded.indptr = grounded.indices.astype(np.int32), grounded.indptr.astype(np.int32)
    # Sparse graphs of high contrast need the second pass to converge. On dense ones it would only add coarse nodes.
    splitting = "RS", {"second_pass": edges <= _SPARSE_DEGREE * nodes}
    hierarchy = pyamg.ruge_stuben_solver(grounded, CF=splitting, max_coarse=_COARSEST, coarse_solver="splu")
    cycle = hierarchy.aspreconditioner()
    entries = sum(level.A.nnz for level in hierarchy.levels)
    budget.charge(_WORK_PER_SETUP + _WORK_PER_ENTRY * entries)

    def smooth(residual: Floats) -> Floats:
        potential = np.zeros(nodes)
        potential[loose] = cycle.matvec(residual[loose])
        return potential

    return Callback(smooth, nodes, _STEPS_PER_CYCLE + _STEPS_PER_ENTRY * entries)
