"""Iteratively reweighted least squares on a smoothed fixed-charge cost (Saraswathi and Kümmerle, Algorithm 1)."""

from fcnf_core.irls.gap import FlowGap
from fcnf_core.irls.settings import Settings
from fcnf_core.irls.surrogate import Surrogate
from fcnf_core.irls.trace import FlowProfile, Iteration, Trace

__all__ = ["FlowGap", "FlowProfile", "Iteration", "Settings", "Surrogate", "Trace"]
