"""What the linear relaxation's reduced costs rule out."""

import numpy as np

from fcnf_core import Relaxation
from fcnf_core.rounding import priced_unit_cost, sum_down, supply_value
from fcnf_layers.bounds.proof import Proof

_ROUNDING = 1e-12


def narrow_by_reduced_cost(proof: Proof, relaxation: Relaxation) -> None:
    """Deletes arcs, and lowers capacities, where more flow would lift the linear bound above the cutoff.

    At the relaxation's prices an arc that carries `x > 0` adds `fixed_cost + slope * x`, of which the bound has
    already counted the least possible value.
    """
    network, potential = relaxation.network, relaxation.potential
    slope = priced_unit_cost(network, potential)
    when_full = network.fixed_cost + slope * network.capacity
    counted = np.minimum(when_full, 0)
    priced = sum_down(counted) + supply_value(network, potential)
    noise = _ROUNDING * (abs(proof.cutoff) + abs(priced) - counted.sum())
    room = proof.cutoff - priced + noise + counted - network.fixed_cost
    proof.capacity[np.minimum(slope * network.capacity, 0) > room] = 0
    if proof.flow_step:
        limited = np.flatnonzero((slope > 0) & (slope * proof.capacity > room) & (proof.capacity > 0))
        steps = np.floor(room[limited] / slope[limited] / proof.flow_step + 1e-6)
        proof.capacity[limited] = np.minimum(steps * proof.flow_step, proof.capacity[limited])
    proof.raise_bound(relaxation.bound)
