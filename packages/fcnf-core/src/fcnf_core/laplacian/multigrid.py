"""pyamg's Ruge–Stüben multigrid as a preconditioner, whose hierarchy is kept while it serves.

A hierarchy that is kept whole fails after one Newton step, since arcs come and go. So only the interpolations are
kept, and the coarse matrices are formed again from each new Laplacian.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.laplacian._system import Callback, Preconditioner, System
from fcnf_core.network import Floats, Indices

_WORK_PER_SETUP = 2e-3
_WORK_PER_ENTRY = 1.5e-7
_STEPS_PER_CYCLE = 100_000
_STEPS_PER_ENTRY = 4
_SPARSE_DEGREE = 4
_COARSEST = 100
_DIAGONAL_GUARD = 1e-14  # keeps the matrix definite where a row's sum rounds its weakest conductances away
_STALE = 1.5  # times the iterations of the first solve on a hierarchy


@dataclass(frozen=True)
class _Transfer:
    """Holds the sparse matrices between one level and the next coarser one."""

    restriction: Any
    interpolation: Any


class Multigrid:
    """Runs V-cycles on the Laplacian without one well-connected node of each component, which is held at zero."""

    def __init__(self) -> None:
        self._ground: Indices | None = None
        """These nodes are held at zero. It is None if the hierarchy must be built again."""
        self._transfers: list[_Transfer] = []
        self._fresh_iterations = 0

    def observe(self, iterations: int) -> None:
        """Takes the iterations of the latest solve, which show when the hierarchy has gone stale."""
        self._fresh_iterations = self._fresh_iterations or iterations
        if iterations > _STALE * self._fresh_iterations:
            self._ground = None

    def preconditioner(self, system: System, budget: Budget) -> Preconditioner:
        from scipy.sparse.linalg import splu

        laplacian, component = _matrix(system)
        ground = self._ground
        if ground is not None and len(ground) == len(np.unique(component[ground])) == system.components:
            ungrounded = np.delete(np.arange(system.nodes), ground)
            matrices = [laplacian[ungrounded][:, ungrounded]]
            for transfer in self._transfers:
                matrices.append(transfer.restriction @ matrices[-1] @ transfer.interpolation)
        else:
            order = np.lexsort((laplacian.diagonal(), component)).astype(np.int32)
            self._ground = order[np.diff(component[order], append=-1) != 0]
            ungrounded = np.delete(np.arange(system.nodes), self._ground)
            matrices = self._coarsen(
                laplacian[ungrounded][:, ungrounded], system.count <= _SPARSE_DEGREE * system.nodes
            )
        transfers, coarsest = self._transfers, splu(matrices[-1].tocsc())
        entries = sum(matrix.nnz for matrix in matrices)
        budget.charge(_WORK_PER_SETUP + _WORK_PER_ENTRY * entries)

        def smooth(residual: Floats) -> Floats:
            potential = np.zeros(system.nodes)
            potential[ungrounded] = _cycle(matrices, transfers, coarsest, residual[ungrounded])
            return potential

        return Callback(smooth, system.nodes, _STEPS_PER_CYCLE + _STEPS_PER_ENTRY * entries)

    def _coarsen(self, matrix: Any, is_sparse: bool) -> list[Any]:
        """Builds the hierarchy, and returns its matrices from the finest to the coarsest."""
        import pyamg

        # Sparse graphs of high contrast need the second pass to converge. On dense ones it would only add coarse nodes.
        levels = pyamg.ruge_stuben_solver(matrix, CF=("RS", {"second_pass": is_sparse}), max_coarse=_COARSEST).levels
        self._transfers, self._fresh_iterations = [_Transfer(level.R, level.P) for level in levels[:-1]], 0
        return [level.A for level in levels]


def _matrix(system: System) -> tuple[Any, Indices]:
    """Returns the Laplacian, with the 32-bit indices that pyamg needs, and each node's component."""
    from scipy import sparse

    nodes, edges = system.nodes, system.count
    tail, head, conductance = np.empty(edges, np.int32), np.empty(edges, np.int32), np.empty(edges)
    component = np.empty(nodes, np.int32)
    system.write_edges(tail, head, conductance)
    system.write_components(component)
    degree = np.bincount(tail, conductance, nodes) + np.bincount(head, conductance, nodes)
    adjacency = sparse.csr_array((conductance, (tail, head)), (nodes, nodes))
    matrix = sparse.csr_matrix(sparse.diags_array(degree * (1 + _DIAGONAL_GUARD)) - adjacency - adjacency.T)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return matrix, component


def _cycle(matrices: list[Any], transfers: list[_Transfer], coarsest: Any, demand: Floats) -> Floats:
    """Runs one V-cycle. pyamg's own also takes norms, in threaded BLAS, which can cost more than all the rest."""
    from pyamg.relaxation.relaxation import gauss_seidel

    if not transfers:
        return np.asarray(coarsest.solve(demand))
    matrix, transfer, potential = matrices[0], transfers[0], np.zeros(len(demand))
    gauss_seidel(matrix, potential, demand, sweep="symmetric")
    left = transfer.restriction @ (demand - matrix @ potential)
    potential += transfer.interpolation @ _cycle(matrices[1:], transfers[1:], coarsest, left)
    gauss_seidel(matrix, potential, demand, sweep="symmetric")
    return potential
