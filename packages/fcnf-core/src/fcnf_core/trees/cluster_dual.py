"""A Lagrangian bound for streets with sizes, which prices the balance of each customer's flow at each node.

Each road then chooses its own size and the customers that it carries, so the steps of a catalogue, the limits of plants
and optional customers need no further relaxation. A price for each pair of a customer and a node would be too many. So
the customers of one district share their price at the nodes that are far from it. Any such sharing leaves a valid bound.
"""

from dataclasses import dataclass

import numpy as np

from fcnf_core.mincost._shortest import preorder, shortest_paths
from fcnf_core.network import Floats, Indices, Mask
from fcnf_core.trees._clusters import Windows, nested_clusters
from fcnf_core.trees._momentum import Momentum
from fcnf_core.trees._sizing import Sizing
from fcnf_core.trees.streets import Streets, firsts

_WORK_PER_STEP, _WORK_PER_PRICE, _WORK_PER_NEW_ITEM = 1.3e-9, 6e-9, 2.5e-7


@dataclass
class _Settings:
    branching: float = 4.0
    least_reach: float = 4.0
    least_softness: float = 0.5
    customer_softness: float = 1.0
    together: float = 0.005
    inertia: float = 0.97
    first_slope: float = 0.6
    up: float = 1.1
    down: float = 0.5
    most: float = 1000
    own: float = 1
    plant_softness: float = 0.03
    classes: int = 1
    step: float = 0.6


_SETTINGS = _Settings()


@dataclass(frozen=True, eq=False)
class _Customers:
    """The houses at the ends of service pipes have moved to their streets, and paid for those pipes."""

    node: Indices
    demand: Floats
    prize: Floats
    is_served: Mask
    settled: float
    is_road: Mask

    @classmethod
    def of(cls, streets: Streets, tree: Indices) -> "_Customers":
        pieces, tail, head = streets.pieces, streets.tail, streets.head
        first_piece = pieces.curves.first[pieces.curve]
        is_end = (np.diff(streets.first) == 1) & (np.bincount(tail, minlength=streets.nodes) == 0)
        is_service = is_end[head] & (tail > 0) & (streets.demand[head] <= pieces.curves.high[first_piece])
        unit_cost = pieces.unit_cost + pieces.length * pieces.curves.unit_cost[first_piece]
        cost, node = np.zeros(streets.nodes), np.arange(streets.nodes, dtype=np.int32)
        cost[head[is_service]] = (streets.fixed_cost + unit_cost * streets.demand[head])[is_service]
        node[head[is_service]] = tail[is_service]
        asks = np.flatnonzero(streets.demand)
        prize = (streets.prize - cost)[asks]
        return cls(node[asks], streets.demand[asks], prize, tree[asks] >= 0, streets.settled + cost[asks].sum(), ~is_service)


class ClusterDual:
    def __init__(self, streets: Streets, tree: Indices, reach: float, slope) -> None:
        customers = _Customers.of(streets, tree)
        fixed_cost, twin = streets.fixed_cost, streets.twin
        forwards = np.flatnonzero(customers.is_road & ((twin < 0) | (np.arange(len(twin)) < twin)))
        ways = np.column_stack([forwards, twin[forwards]]).ravel().astype(np.int32)
        ends = np.column_stack([streets.tail[forwards], streets.head[forwards]]).ravel()
        is_held = np.append(True, tree[1:] >= 0)
        via = shortest_paths(streets.tail, streets.head, fixed_cost, np.where(is_held, 0.0, np.inf))[1]
        via = np.where(is_held, tree, via)
        above = np.where(via >= 0, streets.tail[via], -1).astype(np.int32)
        is_customer = np.bincount(customers.node, minlength=streets.nodes) > 0
        levels = nested_clusters(above, is_customer.view(np.uint8), _SETTINGS.branching)
        windows = Windows(ends, fixed_cost[forwards], is_customer, reach, _SETTINGS.least_reach * reach, 20_000_000)
        own = np.zeros(len(customers.node), np.int32)
        for members in (customers.is_served, ~customers.is_served) if _SETTINGS.classes else (own == 0,):
            at_nodes = np.bincount(customers.node[members], customers.demand[members], streets.nodes).astype(np.float64)
            own[members] = windows.add(levels, at_nodes)[customers.node[members]]
        road, start, end, demand, node = windows.result()
        used = np.flatnonzero(np.bincount(np.concatenate([[0], start, end, own])))
        rank = np.zeros(streets.nodes, np.int32)
        rank[preorder(above)] = np.arange(streets.nodes)
        used = used[np.argsort(rank[node[used]], kind="stable")]
        number = np.zeros(len(node), np.int32)
        number[used] = np.arange(len(used))
        order = np.argsort(road, kind="stable")
        road, start, end, demand = road[order], number[start[order]], number[end[order]], demand[order]
        own, node, count = number[own], node[used], len(used)
        softness = np.maximum(fixed_cost[forwards], _SETTINGS.least_softness * np.median(fixed_cost[forwards]))
        softness[ends[::2] == 0] = np.maximum(softness[ends[::2] == 0], _SETTINGS.plant_softness * fixed_cost[tree[tree >= 0]].sum() / np.count_nonzero(ends[::2] == 0))
        self._sizing = Sizing(firsts(road, len(forwards)), start, end, demand, ways, streets.pieces, softness)
        is_optional = np.isfinite(customers.prize)
        self._required = np.bincount(own[~is_optional], customers.demand[~is_optional], count).astype(np.float64)
        self._own, self._demand, self._prize = own[is_optional], customers.demand[is_optional], customers.prize[is_optional]
        self._soft = _SETTINGS.customer_softness * np.maximum(np.abs(self._prize), _SETTINGS.least_softness * np.median(fixed_cost[forwards]))
        self._settled = customers.settled
        both = np.concatenate([start, end])
        carried = np.bincount(both, np.tile(demand, 2), count) / np.bincount(ends, minlength=streets.nodes)[node].clip(min=1)
        stiffness = np.bincount(both, np.tile(demand / softness[road], 2), count)
        alone = 1 / (stiffness * carried + np.bincount(self._own, self._demand**2 / self._soft, count)).clip(min=1e-300)
        parent, heaviest, own_scale = np.zeros(count, np.int32), np.zeros(count), np.zeros(count)
        for side, (low, high) in enumerate(((end, start), (start, end))):
            street = ways[side::2][road]
            on = np.flatnonzero((street >= 0) & (via[node[low]] == street))
            np.maximum.at(heaviest, low[on], demand[on])
            on = on[demand[on] == heaviest[low[on]]]
            parent[low[on]] = high[on]
            own_scale[low[on]] = softness[road[on]] / carried[low[on]] ** 2
        together = _SETTINGS.together * alone
        is_plant = ends[::2] == 0
        room = np.minimum(streets.pieces.curves.high[streets.pieces.curves.first[streets.pieces.curve[forwards[is_plant]]]], customers.demand.sum())
        alone[0], together[0] = 0, _SETTINGS.own / (room**2 / softness[is_plant]).sum()
        self._momentum = Momentum(parent, alone, together)
        self._momentum.up, self._momentum.down, self._momentum.most = _SETTINGS.up, _SETTINGS.down, _SETTINGS.most
        at_root = np.append(0.0, np.full(streets.nodes - 1, np.inf))
        self._price = shortest_paths(streets.tail, streets.head, slope, at_root)[0][node]
        self.flow = np.zeros(len(twin))
        self.items = len(road)

    def step(self, temperature: float) -> tuple[float, float]:
        price, shortage = self._price, self._required.copy()
        paid = price[self._own] * self._demand
        served = (0.5 + (self._prize - paid) / (4 * temperature * self._soft)).clip(0, 1)
        shortage += np.bincount(self._own, served * self._demand, len(price))
        roads, steps = self._sizing.evaluate(price, temperature, shortage, self.flow)
        value = self._settled + roads + (self._required * price).sum() + np.minimum(paid, self._prize).sum()
        self._momentum.step(price, shortage, _SETTINGS.step * temperature, _SETTINGS.inertia)
        return value, _WORK_PER_STEP * steps + _WORK_PER_PRICE * len(price)
