"""Lagrangian lower bounds: the flow split by sink, and the network split by node."""

from fcnf_core.duals.dual import Dual
from fcnf_core.duals.links import finest_unit
from fcnf_core.duals.patterns import NodePatterns, PatternGraph
from fcnf_core.duals.sinks import SinkPrices

__all__ = ["Dual", "NodePatterns", "PatternGraph", "SinkPrices", "finest_unit"]
