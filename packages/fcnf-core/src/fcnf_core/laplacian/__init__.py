"""Weighted graph Laplacian systems, by conjugate gradients with approximate Cholesky or algebraic multigrid."""

from fcnf_core.laplacian.solver import Laplacian, LaplacianSolution

__all__ = ["Laplacian", "LaplacianSolution"]
