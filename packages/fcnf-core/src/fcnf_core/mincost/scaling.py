"""Nearly cheapest flows by cost scaling, for networks so wide that the simplex is slow from a cold start."""

from collections.abc import Iterator

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.mincost._preflow import Preflow
from fcnf_core.network import Floats, Mask, Network
from fcnf_core.shortlist import shortlist

_CHOICES = 4
_FACTOR = 5.0
_PHASES = 20
_MOST_REPAIRS = 20
_WORK_PER_STEP = 2e-9
_WORK_PER_ARC = 2.5e-8
_STEPS_PER_SLICE = 10_000_000


def scaled_flows(network: Network, cost: Floats, budget: Budget) -> Iterator[tuple[Floats, Floats]]:
    """Yields ever cheaper flows that balance, with their potentials. It proves nothing by yielding none.

    Each phase works on the arcs chosen so far, and then adds the best at each node by reduced cost.
    """
    flow, potential = np.zeros(network.arcs), np.zeros(network.nodes)
    chosen = shortlist(network, cost, _CHOICES)
    budget.charge(_WORK_PER_ARC * network.arcs)
    for end, amount in ((network.tail, network.supply), (network.head, -network.supply)):
        chosen |= (np.bincount(end[chosen], network.capacity[chosen], network.nodes) < 2 * amount)[end]
    slack = 0.5 * (float(np.median(np.abs(cost[chosen]))) or float(np.abs(cost).mean()) or 1.0)
    for _ in range(_PHASES):
        if not _settle(network, cost, chosen, flow, potential, slack, budget):
            return
        yield flow.copy(), potential.copy()
        slack /= _FACTOR
        reduced = cost + potential[network.tail]
        reduced -= potential[network.head]
        reduced[chosen | (reduced > slack)] = np.inf
        chosen |= shortlist(network, reduced, _CHOICES)
        budget.charge(_WORK_PER_ARC * network.arcs)


def _settle(
    network: Network, cost: Floats, chosen: Mask, flow: Floats, potential: Floats, slack: float, budget: Budget
) -> bool:
    """Runs one phase in place, choosing more arcs wherever the flow is stuck. Says whether it balances."""
    for _ in range(_MOST_REPAIRS):
        arcs = np.flatnonzero(chosen)
        part = network.restricted(arcs)
        part.unit_cost = cost[arcs]
        preflow, over = Preflow(part, flow[arcs], potential, slack), False
        while not over:
            if budget.exhausted:
                return False
            over, steps = preflow.advance(_STEPS_PER_SLICE)
            budget.charge(steps * _WORK_PER_STEP)
        flow[arcs] = preflow.flow()
        if not preflow.stuck:
            return True
        cut_off = preflow.cut_off()
        ways_out = cut_off[network.tail] & ~cut_off[network.head] & ~chosen
        if not ways_out.any():
            return False
        chosen |= ways_out
    return False
