"""Tiny networks of whole numbers whose amounts, or costs, span nine decades."""

import numpy as np
import pytest

from fcnf_core import Network, Status
from small_networks import checked_cost, enumerated_optimum


def wide_network(seed):
    """Feasible by construction. Many capacities fall a few units short of, or just meet, a large flow."""
    rng = np.random.default_rng(seed)
    nodes, arcs = rng.integers(3, 6), 7
    tail = rng.integers(0, nodes, arcs)
    head = (tail + rng.integers(1, nodes, arcs)) % nodes
    amount_decades, cost_decades = [(9, 2), (9, 2), (7, 2), (2, 9), (9, 9)][seed % 5]
    flow = np.rint(10 ** (amount_decades * rng.choice([0, 1, 1, rng.random()], arcs)) * rng.uniform(1, 9, arcs))
    flow[rng.random(arcs) < 0.3] = 0
    capacity = flow + rng.choice([0, 0, 3, 10**amount_decades, np.inf], arcs)
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)
    doubled = np.argsort(-flow)[:2]
    tail, head = np.r_[tail, tail[doubled]], np.r_[head, head[doubled]]
    capacity = np.r_[capacity, np.maximum(flow[doubled] - rng.integers(1, 9, 2), 1)]
    fixed_cost = np.rint(10 ** rng.uniform(0, cost_decades, arcs + 2)) * (rng.random(arcs + 2) < 0.8)
    # Unit costs on large amounts would hide a wrong choice of arcs, so most networks have none.
    unit_cost = np.rint(10 ** rng.uniform(0, 10 - amount_decades, arcs + 2)) * (rng.random(arcs + 2) < 0.5)
    return Network(supply, tail, head, capacity, unit_cost * (seed % 3 == 0), fixed_cost)


def assert_true(network, result):
    """Neither the bound nor the status claims more than enumeration allows, and not one unit is missing."""
    optimum = enumerated_optimum(network)
    assert result.objective == pytest.approx(checked_cost(network, result.flow))
    assert np.abs(network.excess(result.flow)).max() < 1e-3
    assert result.raw_bound <= optimum * (1 + 1e-9)
    if result.status is Status.OPTIMAL:
        assert result.objective == pytest.approx(optimum, rel=1e-6)
