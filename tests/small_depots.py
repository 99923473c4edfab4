"""Small networks of depots, in each of the ways that a model may state them."""

import numpy as np

from fcnf_core import Network

QUIRKS = ["equal", "split", "plants", "paid plants", "unmet", "paid lanes", "gains", "turned"]


def depot_network(seed, quirks=(), depots=5, customers=7):
    """Nodes 0 and 1 are sources, and then come the depots' entries, their exits, and the customers."""
    rng, rows = np.random.default_rng(seed), []
    demand = rng.integers(1, 12, customers)
    total, entries = demand.sum(), 2 + np.arange(depots)
    exits, sinks = entries + depots, 2 + 2 * depots + np.arange(customers)
    sizes = rng.integers(total // depots + 1, total + 1, 1 if "equal" in quirks else depots)
    for entry, exit_, size in zip(entries, exits, np.broadcast_to(sizes, depots), strict=True):
        split = "split" in quirks or "plants" in quirks
        rows.append((entry if split else 0, exit_, size, rng.integers(3), rng.integers(0, 120)))
        rows += [(plant, entry, total, rng.integers(6), 0) for plant in range(split + ("plants" in quirks))]
        rows += [(exit_, sink, total, rng.integers(15) - 6 * ("gains" in quirks), 0) for sink in sinks]
    if "unmet" in quirks:
        rows += [(0, sink, amount, rng.integers(8, 30), 0) for sink, amount in zip(sinks[1:], demand[1:], strict=True)]
    tail, head, capacity, unit_cost, fixed_cost = np.array(rows).T
    if "paid lanes" in quirks:
        fixed_cost[rng.choice(np.flatnonzero(head >= sinks[0]), 3)] = rng.integers(1, 40, 3)
    if "paid plants" in quirks:
        fixed_cost[rng.choice(np.flatnonzero(tail < 2), 3)] += rng.integers(1, 60, 3)
    second = total // 3 * ("plants" in quirks)
    supply = np.r_[total - second, second, np.zeros(2 * depots), -demand]
    if "turned" in quirks:
        supply, tail, head = -supply, head, tail
    return Network(supply, tail, head, capacity, unit_cost, fixed_cost)
