"""The grids on which a network's optimal flows and costs lie."""

import numpy as np

from fcnf_core import Network
from fcnf_core.digits import common_step

_MOST_ARCS = 500_000  # beyond, no bound comes close enough for a grid to matter
_LEAST_STEP = 1e-11  # of the terms that cancel in a cost, whose rounding errors must stay far below a step


def flow_step(network: Network) -> float:
    """Returns a step of which some optimal flow, a vertex, is a whole multiple on every arc; or 0 if there is none."""
    return common_step(np.concatenate([network.supply, network.capacity]))


def cost_step(network: Network, flow_step: float) -> float:
    """Returns a step of which the optimal cost is a whole multiple, or 0 if there is none."""
    if network.arcs > _MOST_ARCS or (not flow_step and network.unit_cost.any()):
        return 0.0
    step = common_step(np.concatenate([network.fixed_cost, network.unit_cost * flow_step]))
    return step if step > _LEAST_STEP * most_paid_back(network) else 0.0


def most_paid_back(network: Network) -> float:
    """Returns the most that negative unit costs take off the cost of any flow."""
    paying = np.flatnonzero(network.unit_cost < 0)
    return -float(network.unit_cost[paying] @ network.capacity[paying])
