"""Iteratively reweighted least squares on a smoothed fixed-charge cost (Saraswathi and Kümmerle, Algorithm 1)."""

from fcnf_core.irls.candidates import average_cost
from fcnf_core.irls.gap import FlowGap
from fcnf_core.irls.qp import QPSolution, WeightedQP
from fcnf_core.irls.run import Run, run_irls, run_job, trace_irls
from fcnf_core.irls.settings import Settings
from fcnf_core.irls.surrogate import Surrogate
from fcnf_core.irls.trace import FlowProfile, Iteration, Trace

__all__ = [
    "FlowGap",
    "FlowProfile",
    "Iteration",
    "QPSolution",
    "Run",
    "Settings",
    "Surrogate",
    "Trace",
    "WeightedQP",
    "average_cost",
    "run_irls",
    "run_job",
    "trace_irls",
]
