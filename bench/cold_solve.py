"""A measure of time that carries over between machines: one cold OR-Tools min-cost flow on the same network."""

import time
from collections.abc import Callable
from statistics import median

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from fcnf_core import Network

_COST_SCALE = 1e6


def cold_solve_seconds(network: Network, repeats: int = 5, clock: Callable[[], float] = time.perf_counter) -> float:
    """The median time to load and solve the network at the slopes `unit_cost + fixed_cost / capacity`.

    OR-Tools takes whole numbers only: supplies and capacities must be whole, and slopes are rounded to six decimals.
    """
    capacity = np.minimum(network.capacity, network.total_supply)
    slope = network.unit_cost + network.fixed_cost / np.maximum(capacity, 1)
    scale = min(_COST_SCALE, 2.0**58 / ((network.nodes + 1) * max(float(np.abs(slope).max()), 1.0)))
    capacities, costs, supplies = (np.rint(part).astype(np.int64) for part in (capacity, slope * scale, network.supply))

    def timed() -> float:
        began = clock()
        solver = SimpleMinCostFlow()
        solver.add_arcs_with_capacity_and_unit_cost(network.tail, network.head, capacities, costs)
        solver.set_nodes_supplies(np.arange(network.nodes, dtype=np.int32), supplies)
        if (status := solver.solve()) != solver.OPTIMAL:
            raise SystemExit(f"OR-Tools cannot solve {network}: {status}")
        return clock() - began

    return median(timed() for _ in range(repeats))
