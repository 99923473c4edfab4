"""The numerical kernels of fcnf. Each subpackage has its own `__all__`, and is imported only when it is needed."""

from fcnf_core.budget import Budget
from fcnf_core.incumbent import Incumbent
from fcnf_core.job import Job
from fcnf_core.mincost.simplex import Simplex, refit, repair
from fcnf_core.network import UNLIMITED, Floats, Indices, Mask, Network, NetworkError, UnbalancedError
from fcnf_core.options import LaplacianName, Listener, Options, Presolve, Slopes
from fcnf_core.relaxation import Relaxation
from fcnf_core.result import OPTIMALITY_GAP, Progress, Result, Status, StoppedBy, relative_gap
from fcnf_core.running import Method, method, search_presolved
from fcnf_core.statistics import Ledger, Tally
from fcnf_core.structure import Structure

__all__ = [
    "OPTIMALITY_GAP",
    "UNLIMITED",
    "Budget",
    "Floats",
    "Incumbent",
    "Indices",
    "Job",
    "LaplacianName",
    "Ledger",
    "Listener",
    "Mask",
    "Method",
    "Network",
    "NetworkError",
    "Options",
    "Presolve",
    "Progress",
    "Relaxation",
    "Result",
    "Simplex",
    "Slopes",
    "Status",
    "StoppedBy",
    "Structure",
    "Tally",
    "UnbalancedError",
    "method",
    "refit",
    "relative_gap",
    "repair",
    "search_presolved",
]
