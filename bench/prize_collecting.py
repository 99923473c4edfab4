"""`pcst_fast` (Hegde, Indyk and Schmidt 2015) on a network that is a rooted prize-collecting Steiner tree problem."""

import numpy as np

from fcnf_core import Budget, Mask, Network, refit
from mip_solvers import Answer


def is_prize_collecting(network: Network) -> bool:
    """One source, no unit costs, and for each sink an arc from the source that pays its prize. No other is limited."""
    return bool(
        np.count_nonzero(network.supply > 0) == 1
        and not network.unit_cost.any()
        and np.count_nonzero(_forfeits(network)) == np.count_nonzero(network.supply < 0)
        and (network.capacity[~_forfeits(network)] >= network.total_supply).all()
    )


def pcst_fast(network: Network, seconds: float, threads: int) -> Answer:
    """It has no bound, no limits and one thread. Its tree is costed as a flow."""
    from pcst_fast import pcst_fast as solve

    forfeits, prize = _forfeits(network), np.zeros(network.nodes)
    prize[network.head[forfeits]] = network.fixed_cost[forfeits]
    streets = np.flatnonzero(~forfeits)
    ends = np.sort(np.column_stack([network.tail, network.head])[streets].astype(np.int64), axis=1)
    edges, first, edge_of = np.unique(ends, axis=0, return_index=True, return_inverse=True)
    nodes, tree = solve(edges, prize, network.fixed_cost[streets[first]], int(network.supply.argmax()), 1, "strong", 0)
    if len(np.unique(nodes)) < len(nodes):
        raise SystemExit("this build of pcst_fast returns wrong arrays with NumPy 2: install it from its source")
    is_open = forfeits & ~np.isin(network.head, nodes)
    is_open[streets] = np.isin(edge_of.ravel(), tree)
    flow = refit(network, is_open, Budget())
    return Answer(None if flow is None else network.cost(flow), None)


def _forfeits(network: Network) -> Mask:
    return (network.supply[network.tail] > 0) & (network.capacity == -network.supply[network.head])
