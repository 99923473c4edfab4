"""The way from a typed problem to streets, and from a tree of streets back to a flow on its links."""

import threading

import numpy as np

from fcnf_core.mincost._shortest import preorder, shortest_paths
from fcnf_core.network import Floats, Indices, Mask
from fcnf_core.problem.problem import Catalogues, Problem
from fcnf_core.trees._pieces import catalogue_pieces
from fcnf_core.trees._tree import Tree
from fcnf_core.trees.curves import Curves, Pieces
from fcnf_core.trees.peaks import Peaks
from fcnf_core.trees.streets import Streets, firsts, places

_TOLERANCE = 1e-11


class Town:
    """A problem as `streets` from one root, in which a tree is a plan.

    The problem must have no minimum flow, and no cycle through a negative unit cost. If it is the mean of several
    periods, `demands` has a row for each of them, and a street holds the largest of its loads.
    """

    def __init__(self, problem: Problem, demands: Floats | None = None) -> None:
        self.problem, graph = problem, _Graph(problem)
        total = float(graph.demand.sum() if demands is None else demands.sum(axis=1).max())
        curves, curve, self._size = _curves(problem.catalogues, graph.catalogue, graph.capacity, total)
        pieces = Pieces(curves, curve, graph.length, graph.fixed_cost, graph.unit_cost)
        nodes, distance = _reached(graph, pieces)
        number = places(nodes, len(distance))
        kept = np.flatnonzero(number[graph.tail] >= 0).astype(np.int32)
        kept = kept[np.argsort(number[graph.head[kept]], kind="stable")]
        tail, head, twin = (
            number[graph.tail[kept]],
            number[graph.head[kept]],
            places(kept, len(curve))[graph.twin[kept]],
        )
        peaks = None
        if problem.diversity is not None:
            factor = problem.diversity.factors(int(np.count_nonzero(graph.demand)))
            peaks = Peaks.of_crowds(graph.demand, graph.ends_site, factor).of(nodes)
        elif demands is not None and len(demands) > 1:
            peaks = Peaks.of_periods(demands[:, graph.customer] * (graph.customer >= 0)).of(nodes)
        ends = tail, head, firsts(head, len(nodes)), twin
        at_nodes, unreached = (graph.demand[nodes], graph.prize[nodes], distance[nodes]), graph.prize[number[:-1] < 0]
        self.streets = Streets(*ends, pieces.of(kept), *at_nodes, _TOLERANCE * total, peaks, float(unreached.sum()))
        self._link, self._sign = graph.link[kept], graph.sign[kept]
        self._site, self._customer = graph.site[kept], graph.customer[nodes]
        self._tree, self._lock = Tree(self.streets), threading.Lock()
        self._tree.reprice(np.inf)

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
        return np.asarray((self._link < 0) | (self._sign * np.append(flow, 0.0)[self._link] > 0))

    def on_streets(self, of_link: Floats, of_site: Floats) -> Floats:
        """Puts amounts of links and of sites on the streets that pay their costs."""
        return np.asarray(np.append(of_link, 0.0)[self._link] + np.append(of_site, 0.0)[self._site])

    def on_pieces(self, of_size: Floats) -> Floats:
        """Puts amounts of sizes on the pieces of the curves that take those sizes."""
        return np.asarray(np.append(of_size, 0.0)[self._size])

    def at_nodes(self, of_customer: Floats) -> Floats:
        """Puts amounts of customers at the nodes that have their demands."""
        return np.asarray(np.append(of_customer, 0.0)[self._customer])


class _Graph:
    """The directed graph of a problem. Its nodes keep their numbers, added ones follow, and the root is the last.

    A link is one arc or two. The root has an arc to each plant. A site with a limit or a cost is an arc from where its
    links arrive to where they leave. An optional customer is a dead end, since a tree serves every node that it holds.
    """

    def __init__(self, problem: Problem) -> None:
        links, sites, customers, nodes = problem.links, problem.sites, problem.customers, problem.nodes
        is_link = (links.tail != links.head) & (problem.largest_capacity > 0)
        forwards, backwards = np.flatnonzero(is_link), np.flatnonzero(is_link & links.two_way)
        link = np.concatenate([forwards, backwards])
        tail = np.concatenate([links.tail[forwards], links.head[backwards]])
        head = np.concatenate([links.head[forwards], links.tail[backwards]])
        has_costs = (sites.fixed_cost != 0) | (sites.unit_cost != 0)
        split = np.flatnonzero(np.isfinite(sites.capacity) | (has_costs & (np.bincount(head, minlength=nodes) > 0)))
        optional = np.flatnonzero(customers.optional & (np.bincount(tail, minlength=nodes) > 0))
        entrance, house = np.arange(nodes), np.arange(nodes)
        entrance[split], house[optional] = nodes + np.arange(len(split)), nodes + len(split) + np.arange(len(optional))
        root, plants = nodes + len(split) + len(optional), np.flatnonzero(sites.supply > 0)
        at_plants = [cost[plants] * (entrance[plants] == plants) for cost in (sites.fixed_cost, sites.unit_cost)]
        passable = split[sites.capacity[split] > 0]
        kinds = (
            (tail, entrance[head], links.capacity[link], links.fixed_cost[link], links.unit_cost[link]),
            (np.array(root), entrance[plants], sites.supply[plants], *at_plants),
            (
                entrance[passable],
                passable,
                *(at[passable] for at in (sites.capacity, sites.fixed_cost, sites.unit_cost)),
            ),
            (optional, house[optional], np.array(np.inf), np.array(0.0), np.array(0.0)),
        )
        columns = [np.concatenate(column) for column in zip(*(np.broadcast_arrays(*k) for k in kinds), strict=True)]
        self.tail, self.head = columns[0].astype(np.int32), columns[1].astype(np.int32)
        self.capacity, self.fixed_cost, self.unit_cost = columns[2:]
        self.link = np.pad(link, (0, len(self.tail) - len(link)), constant_values=-1)
        site = np.concatenate([np.where(entrance[plants] == plants, plants, -1), passable])
        self.site = np.pad(site, (len(link), len(optional)), constant_values=-1)
        self.sign = np.where(np.arange(len(self.tail)) < len(forwards), 1.0, -1.0)
        self.catalogue = np.append(links.catalogue, -1)[self.link].astype(np.int32)
        self.length = np.where(self.catalogue >= 0, np.append(links.length, 0.0)[self.link], 0.0)
        self.twin, turned = np.full(len(self.tail), -1), np.arange(len(forwards), len(link))
        self.twin[turned] = np.searchsorted(forwards, backwards)
        self.twin[self.twin[turned]] = turned
        self.twin[(self.tail != self.head[self.twin]) | (self.head != self.tail[self.twin])] = -1
        self.demand, self.prize, self.ends_site = np.zeros(root + 1), np.zeros(root + 1), np.zeros(root + 1, np.bool_)
        asks = np.flatnonzero(customers.demand > 0)
        self.demand[house], self.ends_site[split] = customers.demand, True
        self.customer = np.full(root + 1, -1)
        self.customer[house[asks]] = asks
        unmet = customers.unmet_cost[asks] * customers.demand[asks]
        self.prize[house[asks]] = np.minimum(customers.skip_cost[asks], unmet)


def _curves(
    catalogues: Catalogues, catalogue: Indices, capacity: Floats, total: float
) -> tuple[Curves, Indices, Indices]:
    """Returns a curve for each pair of a catalogue and a capacity, each arc's curve, and each piece's size or -1.

    Curve 0 has no cost and no limit. An overload has the size of the piece before it.
    """
    limits, limit = np.unique(np.append(-np.where(capacity < total, capacity, np.inf), -np.inf), return_inverse=True)
    pairs, curve = np.unique(np.append(catalogue + 1, 0) * np.int64(len(limits)) + limit, return_inverse=True)
    of_curve, first = pairs // len(limits), np.append(0, catalogues.first + 1)
    counts = np.diff(first)[of_curve]
    begins = np.append(0, np.cumsum(counts)).astype(np.int32)
    size = np.repeat(first[of_curve] - begins[:-1], counts) + np.arange(begins[-1])
    room = np.minimum(np.append(np.inf, catalogues.capacity)[size], np.repeat(-limits[pairs % len(limits)], counts))
    unit_cost, fixed_cost = np.append(0.0, catalogues.unit_cost)[size], np.append(0.0, catalogues.fixed_cost)[size]
    curves = Curves(*catalogue_pieces(begins, np.where(room < total, room, np.inf), unit_cost, fixed_cost))
    taken = np.where(curves.arcs > 0, curves.arcs, np.roll(curves.arcs, 1)) - 1
    return curves, curve[:-1].astype(np.int32), (size[taken] - 1).astype(np.int32)


def _reached(graph: _Graph, pieces: Pieces) -> tuple[Indices, Floats]:
    """The nodes that the root reaches, in preorder of a tree of short paths, and every node's distance from it."""
    root = len(graph.demand) - 1
    at_root = np.append(np.full(root, np.inf), 0.0)
    via = shortest_paths(graph.tail, graph.head, pieces.least_fixed_cost * (graph.tail != root), at_root)[1]
    order = preorder(np.where(via >= 0, graph.tail[via], -1))
    return np.append(root, order[via[order] >= 0]).astype(np.int32), _distances(graph, pieces.least_unit_cost, at_root)


def _distances(graph: _Graph, length: Floats, distance: Floats) -> Floats:
    """Dijkstra's algorithm cannot take negative lengths, so those arcs are followed between its runs."""
    negative = np.flatnonzero(length < 0)
    while True:
        distance = shortest_paths(graph.tail, graph.head, np.where(length < 0, np.inf, length), distance)[0]
        beyond = distance[graph.tail[negative]] + length[negative]
        if not (beyond < distance[graph.head[negative]]).any():
            return distance
        np.minimum.at(distance, graph.head[negative], beyond)
