"""From a tree to a feasible flow, at its true cost."""

from dataclasses import dataclass

import numpy as np

from fcnf_core import Budget, Floats, Indices, Job
from fcnf_core.mincost.simplex import nearest_feasible
from fcnf_core.trees import StreetMap

_WORK_PER_ARC = 1.5e-7


@dataclass(frozen=True, eq=False)
class Plan:
    tree: Indices
    flow: Floats
    cost: float
    repair: float
    """What it cost to lead the tree's overloads another way."""


def plan_of(tree: Indices, street_map: StreetMap, job: Job, budget: Budget) -> Plan | None:
    """None if the budget ends before the tree is repaired."""
    network, wanted = job.network, street_map.flow(tree)
    budget.charge(3e-4 + _WORK_PER_ARC * network.arcs)
    flow: Floats | None = np.minimum(wanted, network.capacity)
    if flow is not None and not network.is_feasible(flow):
        flow = _repaired(wanted, job, budget)
    if flow is None or not network.is_feasible(flow):
        return None
    return Plan(tree, flow, network.cost(flow), network.cost(flow) - network.cost(wanted))


def _repaired(wanted: Floats, job: Job, budget: Budget) -> Floats | None:
    """A street that is in use may be turned round for nothing. Any other is opened for a typical overload."""
    network, opposite = job.network, job.structure.opposite
    overload, is_paid = wanted - network.capacity, wanted > 0
    is_paid[opposite[is_paid & (opposite >= 0)]] = True
    amount = overload[overload > 0].mean() if (overload > 0).any() else np.inf
    flow = nearest_feasible(network, wanted, np.where(is_paid, 0.0, network.fixed_cost), budget, amount)
    return None if flow is None else np.where(flow > network.tolerance, np.minimum(flow, network.capacity), 0.0)
