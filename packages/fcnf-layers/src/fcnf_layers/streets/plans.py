"""From a tree to a feasible flow, at its true cost."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fcnf_core import Budget, Floats, Indices, Job, Mask
from fcnf_core.mincost.simplex import nearest_feasible
from fcnf_core.trees import StreetMap, Streets

_WORK_PER_ARC = 1.5e-7


@dataclass(frozen=True, eq=False)
class Plan:
    tree: Indices
    flow: Floats
    cost: float
    repair: float
    """What it cost to lead the tree's overloads another way. In a town it is not worked out, and is infinite if any."""
    flows: Floats | None = None
    """Where there are periods, a row for each. `flow` is then that of each link's largest period."""


class Planner(Protocol):
    """It goes between the trees of its `streets` and the flows of a job."""

    streets: Streets

    def plan(self, tree: Indices, budget: Budget) -> Plan | None:
        """Returns None if the tree is overloaded and cannot be repaired within the budget."""

    def carrying(self, flow: Floats) -> Mask:
        """Returns the streets that a flow uses."""


class NetworkPlanner:
    """The planner of a plain network, which repairs overloads by the simplex."""

    def __init__(self, job: Job) -> None:
        self._job, self.map = job, StreetMap(job.structure)
        self.streets = self.map.streets
        job.budget.charge(1e-3 + 4e-7 * job.network.arcs)

    def plan(self, tree: Indices, budget: Budget) -> Plan | None:
        network, wanted = self._job.network, self.map.flow(tree)
        budget.charge(3e-4 + _WORK_PER_ARC * network.arcs)
        flow: Floats | None = np.minimum(wanted, network.capacity)
        if flow is not None and not network.is_feasible(flow):
            flow = _repaired(wanted, self._job, budget)
        if flow is None or not network.is_feasible(flow):
            return None
        return Plan(tree, flow, network.cost(flow), network.cost(flow) - network.cost(wanted))

    def carrying(self, flow: Floats) -> Mask:
        return self.map.least(-flow) < 0


def _repaired(wanted: Floats, job: Job, budget: Budget) -> Floats | None:
    """Returns the nearest feasible flow. A street in use is free both ways, and any other pays its fixed cost."""
    network, opposite = job.network, job.structure.opposite
    overload, is_paid = wanted - network.capacity, wanted > 0
    is_paid[opposite[is_paid & (opposite >= 0)]] = True
    amount = overload[overload > 0].mean() if (overload > 0).any() else np.inf
    flow = nearest_feasible(network, wanted, np.where(is_paid, 0.0, network.fixed_cost), budget, amount)
    return None if flow is None else np.where(flow > network.tolerance, np.minimum(flow, network.capacity), 0.0)
