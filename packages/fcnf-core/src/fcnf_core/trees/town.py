"""The way from a typed problem to streets, and from a tree of streets back to a flow on its links."""

import threading
from dataclasses import dataclass

import numpy as np

from fcnf_core.mincost._shortest import preorder, shortest_paths
from fcnf_core.network import Floats, Indices, Mask
from fcnf_core.problem.problem import Catalogues, Problem
from fcnf_core.trees._pieces import cheapest_sizes
from fcnf_core.trees._tree import Tree
from fcnf_core.trees.curves import Curves, Pieces
from fcnf_core.trees.streets import Crowds, Streets, firsts

_TOLERANCE = 1e-11


@dataclass(frozen=True, eq=False)
class _Ways:
    """Directed ways between the problem's nodes and the added ones. Each field has a value for each way."""

    tail: Indices
    head: Indices
    capacity: Floats
    fixed_cost: Floats
    unit_cost: Floats


class Town:
    """A problem as `streets` from one root.

    The root has a street to each plant. A site with a limit or a cost is a street from where its links arrive to where
    they leave. An optional customer is a dead end, since a tree serves every node that it holds. The problem must have
    no minimum flow, and no cycle through a negative unit cost.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        links, customers = problem.links, problem.customers
        is_link = (links.tail != links.head) & (links.capacity > 0)
        forwards, backwards = np.flatnonzero(is_link), np.flatnonzero(is_link & links.two_way)
        link = np.concatenate([forwards, backwards])
        ways, customer_at, limits_sum = _ways(problem, forwards, backwards)
        added = len(ways.tail) - len(link)
        twin = np.full(len(ways.tail), -1)
        turned = np.arange(len(forwards), len(link))
        twin[turned] = np.searchsorted(forwards, backwards)
        twin[twin[turned]] = turned
        twin[(ways.tail != ways.head[twin]) | (ways.head != ways.tail[twin])] = -1
        catalogue, length = (
            np.pad(links.catalogue[link], (0, added), constant_values=-1),
            np.pad(links.length[link], (0, added)),
        )
        total = float(customers.demand.sum())
        curves, curve = _curves(problem.catalogues, catalogue, ways.capacity, total)
        pieces = Pieces(curves, curve, np.where(catalogue >= 0, length, 0.0), ways.fixed_cost, ways.unit_cost)
        number, distance = _numbering(ways, pieces, len(limits_sum))
        nodes = np.argsort(number)[np.count_nonzero(number < 0) :]
        order = np.flatnonzero(number[ways.tail] >= 0)
        order = order[np.argsort(number[ways.head[order]], kind="stable")].astype(np.int32)
        place = np.full(len(twin) + 1, -1, np.int32)
        place[order] = np.arange(len(order))
        demand, prize = np.zeros((2, len(number)))
        demand[customer_at], prize[customer_at] = customers.demand, _prizes(problem)
        crowds = None
        if problem.diversity is not None:
            factor = problem.diversity.factors(int(np.count_nonzero(demand)))
            crowds = Crowds((demand > 0).astype(np.int32), demand, limits_sum, factor).of(nodes)
        tail, head = number[ways.tail[order]], number[ways.head[order]]
        ends = tail, head, firsts(head, len(nodes)), place[twin[order]]
        at_nodes = demand[nodes], prize[nodes], distance[nodes]
        self.streets = Streets(*ends, pieces.of(order), *at_nodes, _TOLERANCE * total, crowds, float(prize[number < 0].sum()))
        self._link = np.pad(link, (0, added), constant_values=-1)[order]
        self._sign = np.where(order < len(forwards), 1.0, -1.0)
        self._tree, self._lock = Tree(self.streets), threading.Lock()
        self._tree.reprice(np.inf, np.zeros(len(order)), np.zeros(len(order)))

    def flow(self, chosen: Mask) -> tuple[Floats, float]:
        """The flow on each link when the chosen streets form a tree, and its cost, which an overload makes infinite."""
        with self._lock:
            self._tree.span(chosen)
            street, _, load = self._tree.state()
            cost = self._tree.cost
        held = np.flatnonzero((street >= 0) & (self._link[street] >= 0))
        flow = np.zeros(len(self.problem.links))
        flow[self._link[street[held]]] = self._sign[street[held]] * load[held]
        return flow, cost

    def carrying(self, flow: Floats) -> Mask:
        """The streets of the links that carry this flow, and all those that stand for no link."""
        return np.asarray((self._link < 0) | (self._sign * flow[self._link] > 0))


def _prizes(problem: Problem) -> Floats:
    customers = problem.customers
    asks = customers.demand > 0
    return np.where(
        asks, np.minimum(customers.skip_cost, customers.unmet_cost * np.where(asks, customers.demand, 1)), 0
    )


def _ways(problem: Problem, forwards: Indices, backwards: Indices) -> tuple[_Ways, Indices, Mask]:
    """The ways of these links come first. Also returns where each node's demand is, and the nodes that end a site.

    The problem's nodes keep their numbers, and the root is the last of all.
    """
    links, sites, nodes = problem.links, problem.sites, problem.nodes
    link = np.concatenate([forwards, backwards])
    tail = np.concatenate([links.tail[forwards], links.head[backwards]])
    head = np.concatenate([links.head[forwards], links.tail[backwards]])
    is_limited = np.isfinite(sites.capacity)
    is_entered = np.bincount(head, minlength=nodes) > 0
    split = np.flatnonzero(is_limited | (is_entered & ((sites.fixed_cost != 0) | (sites.unit_cost != 0))))
    prize = _prizes(problem)
    optional = np.flatnonzero(
        (np.bincount(tail, minlength=nodes) > 0) & (problem.customers.demand > 0) & (prize < np.inf)
    )
    entrance, customer_at = np.arange(nodes), np.arange(nodes, dtype=np.int32)
    entrance[split] = nodes + np.arange(len(split))
    customer_at[optional] = nodes + len(split) + np.arange(len(optional))
    root, plants = nodes + len(split) + len(optional), np.flatnonzero(sites.supply > 0)
    is_whole = entrance[plants] == plants
    supply = sites.supply[plants]
    kinds = (
        (tail, entrance[head], links.capacity[link], links.fixed_cost[link], links.unit_cost[link]),
        (root, entrance[plants], supply, sites.fixed_cost[plants] * is_whole, sites.unit_cost[plants] * is_whole),
        (entrance[split], split, sites.capacity[split], sites.fixed_cost[split], sites.unit_cost[split]),
        (optional, customer_at[optional], np.inf, 0.0, 0.0),
    )
    tail, head, *values = map(np.concatenate, zip(*(np.broadcast_arrays(*kind) for kind in kinds), strict=True))
    limits_sum = np.zeros(root + 1, np.bool_)
    limits_sum[split] = True
    return _Ways(tail.astype(np.int32), head.astype(np.int32), *values), customer_at, limits_sum


def _curves(catalogues: Catalogues, catalogue: Indices, capacity: Floats, total: float) -> tuple[Curves, Indices]:
    """A curve for each pair of a catalogue and a capacity, and each way's curve. Curve 0 has no cost and no limit."""
    limits, limit = np.unique(np.append(-np.where(capacity < total, capacity, np.inf), -np.inf), return_inverse=True)
    pairs, curve = np.unique(np.append(catalogue + 1, 0) * np.int64(len(limits)) + limit, return_inverse=True)
    of_curve, first = pairs // len(limits), np.append(0, catalogues.first + 1)
    counts = np.diff(first)[of_curve]
    begins = np.append(0, np.cumsum(counts)).astype(np.int32)
    size = np.repeat(first[of_curve] - begins[:-1], counts) + np.arange(begins[-1])
    room = np.minimum(np.append(np.inf, catalogues.capacity)[size], np.repeat(-limits[pairs % len(limits)], counts))
    unit_cost, fixed_cost = np.append(0.0, catalogues.unit_cost)[size], np.append(0.0, catalogues.fixed_cost)[size]
    curves = Curves(*cheapest_sizes(begins, np.where(room < total, room, np.inf), unit_cost, fixed_cost))
    return curves, curve[:-1].astype(np.int32)


def _numbering(ways: _Ways, pieces: Pieces, nodes: int) -> tuple[Indices, Floats]:
    """Numbers the nodes that the root reaches in preorder of a tree of short paths, and gives their distances."""
    at_root = np.append(np.full(nodes - 1, np.inf), 0.0)
    via = shortest_paths(ways.tail, ways.head, pieces.least_fixed_cost * (ways.tail < nodes - 1), at_root)[1]
    order = preorder(np.where(via >= 0, ways.tail[via], -1))
    order = np.append(nodes - 1, order[via[order] >= 0])
    number = np.full(nodes, -1, np.int32)
    number[order] = np.arange(len(order))
    return number, _distances(ways, pieces.least_unit_cost, at_root)


def _distances(ways: _Ways, length: Floats, distance: Floats) -> Floats:
    """Dijkstra's algorithm cannot take negative lengths, so those ways are followed between its runs."""
    negative = np.flatnonzero(length < 0)
    while True:
        distance = shortest_paths(ways.tail, ways.head, np.where(length < 0, np.inf, length), distance)[0]
        beyond = distance[ways.tail[negative]] + length[negative]
        if not (beyond < distance[ways.head[negative]]).any():
            return distance
        np.minimum.at(distance, ways.head[negative], beyond)
