"""Lagrangian lower bounds: the flow split by sink, and the network split by node or by depot."""

from fcnf_core.duals.depot_tree import DepotTree
from fcnf_core.duals.depots import Depots
from fcnf_core.duals.diffusion import Diffusion
from fcnf_core.duals.dual import Dual
from fcnf_core.duals.links import finest_unit
from fcnf_core.duals.patterns import NodePatterns, PatternGraph
from fcnf_core.duals.sinks import SinkPrices

__all__ = ["DepotTree", "Depots", "Diffusion", "Dual", "NodePatterns", "PatternGraph", "SinkPrices", "finest_unit"]
