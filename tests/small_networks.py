"""Small random networks, and their optima by a route that shares no code with the solver."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from ortools.linear_solver import pywraplp

from fcnf_core import Network


@st.composite
def networks(draw, max_nodes=6, max_arcs=9, awkward=True):
    """Feasible, bounded networks with whole numbers.

    Awkward ones may have minimum flows, negative costs, self loops, and zero or unlimited capacities.
    """
    nodes = draw(st.integers(2, max_nodes))
    supply, rows = np.zeros(nodes), []
    for _ in range(draw(st.integers(1, max_arcs))):
        tail = draw(st.integers(0, nodes - 1))
        head = (tail + draw(st.integers(0 if awkward else 1, nodes - 1))) % nodes
        flow = draw(st.integers(0, 6))
        capacity = max(flow + draw(st.integers(0, 6)), 0 if awkward else 1)
        unit_cost, fixed_cost, min_flow = draw(st.integers(0, 6)), draw(st.integers(0, 30)), 0
        quirk = draw(st.sampled_from(["none"] * 4 + ["negative", "unlimited", "forced"])) if awkward else "none"
        if quirk == "negative":
            unit_cost = -unit_cost
        elif quirk == "unlimited":
            capacity = math.inf
        elif quirk == "forced":
            min_flow = min(flow, 2)
        supply[tail] += flow
        supply[head] -= flow
        rows.append((tail, head, capacity, unit_cost, fixed_cost, min_flow))
    return Network(supply, *zip(*rows, strict=True))


def random_network(seed, nodes=30, arcs=150, capacity=(3, 30), unit_cost=(1, 11), fixed_cost=(10, 110)):
    """A feasible network of moderate size with whole numbers: a wide ring, and random arcs across it."""
    rng = np.random.default_rng(seed)
    tail = np.r_[np.arange(nodes), rng.integers(0, nodes, arcs - nodes)]
    head = (tail + np.r_[np.ones(nodes, int), rng.integers(1, nodes, arcs - nodes)]) % nodes
    supply = np.zeros(nodes)
    amounts = rng.integers(1, 20, max(nodes // 4, 1))
    np.add.at(supply, rng.integers(0, nodes, len(amounts)), amounts)
    np.add.at(supply, rng.integers(0, nodes, len(amounts)), -amounts)
    limits = np.r_[np.full(nodes, amounts.sum()), rng.integers(*capacity, arcs - nodes)]
    return Network(supply, tail, head, limits, rng.integers(*unit_cost, arcs), rng.integers(*fixed_cost, arcs))


def transportation(seed, size, most=12):
    """As many sources as sinks, all joined, with whole amounts below `most` and high fixed costs."""
    rng = np.random.default_rng(seed)
    supply = rng.integers(1, most, size)
    demand = 1 + rng.multinomial(supply.sum() - size, np.full(size, 1 / size))
    tail, head = np.divmod(np.arange(size**2), size)
    costs = rng.integers(1, 9, size**2), rng.integers(100, 400, size**2)
    return Network(np.r_[supply, -demand], tail, size + head, np.minimum(supply[tail], demand[head]), *costs)


def linear_optimum(network, cost, is_open=None):
    """The least cost by OR-Tools at whole costs per unit, on the open arcs; None if there is no flow."""
    lower = network.min_flow
    capacity = np.minimum(network.capacity, 10**12) - lower
    if is_open is not None:
        capacity = np.where(is_open, capacity, 0)
    supply = network.supply + np.bincount(network.head, lower, network.nodes)
    supply -= np.bincount(network.tail, lower, network.nodes)
    solver = SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(
        network.tail, network.head, capacity.astype(np.int64), np.asarray(cost).astype(np.int64)
    )
    solver.set_nodes_supplies(np.arange(network.nodes, dtype=np.int32), supply.astype(np.int64))
    return solver.optimal_cost() + float(lower @ cost) if solver.solve() == solver.OPTIMAL else None


def enumerated_optimum(network):
    """The optimum of a small network with whole numbers, over every set of open arcs; inf if it is infeasible."""
    choices = [
        (True,) if forced or not fixed else (False, True)
        for forced, fixed in zip(network.min_flow, network.fixed_cost, strict=True)
    ]
    best = math.inf
    for is_open in map(np.array, itertools.product(*choices)):
        if (variable := linear_optimum(network, network.unit_cost, is_open)) is not None:
            best = min(best, variable + network.fixed_cost[is_open].sum())
    return best


def checked_cost(network, flow):
    """Asserts that the flow is feasible, and returns its cost, arc by arc."""
    excess, cost = network.supply.tolist(), 0.0
    assert len(flow) == network.arcs
    for arc, amount in enumerate(flow):
        assert network.min_flow[arc] <= amount <= network.capacity[arc]
        excess[network.tail[arc]] -= amount
        excess[network.head[arc]] += amount
        cost += network.unit_cost[arc] * amount + (network.fixed_cost[arc] if amount > 0 else 0)
    assert max(map(abs, excess)) <= 1e-9 * max(np.abs(network.supply).max(), np.max(flow, initial=0))
    return cost


def scip_optimum(network):
    solver = pywraplp.Solver.CreateSolver("SCIP")
    balance, cost = [[] for _ in range(network.nodes)], []
    for arc in range(network.arcs):
        flow, opening = solver.NumVar(0, network.capacity[arc], ""), solver.BoolVar("")
        solver.Add(flow <= min(network.capacity[arc], network.total_supply) * opening)
        balance[network.tail[arc]].append(flow)
        balance[network.head[arc]].append(-flow)
        cost += [network.unit_cost[arc] * flow, network.fixed_cost[arc] * opening]
    for terms, supply in zip(balance, network.supply, strict=True):
        solver.Add(solver.Sum(terms) == supply)
    solver.Minimize(solver.Sum(cost))
    exact = pywraplp.MPSolverParameters()
    exact.SetDoubleParam(exact.RELATIVE_MIP_GAP, 0)
    assert solver.Solve(exact) == solver.OPTIMAL
    return solver.Objective().Value()
