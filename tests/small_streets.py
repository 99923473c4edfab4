"""Small street networks with whole numbers, and their optima by a MIP solver that shares no code with ours."""

import numpy as np
from hypothesis import strategies as st
from ortools.linear_solver import pywraplp

from fcnf_core import Network

KINDS = ("steiner", "heat", "optional", "one-way", "sizes", "plants", "narrow", "sources")
LOOSE_KINDS = KINDS[:4]


def streets(seed, kind, junctions=12, extra=0.6):
    """A random tree of two-way streets with some more across it. Node 0 is the source, and some kinds run backwards."""
    rng = np.random.default_rng(seed)
    ends = {(int(rng.integers(max(node - 4, 0), node)), node) for node in range(1, junctions)}
    for node in rng.integers(1, junctions, int(extra * junctions)):
        ends.add((int(rng.integers(max(node - 6, 0), node)), int(node)))
    supply = -rng.integers(1, 5, junctions) * (rng.random(junctions) < rng.uniform(0.2, 0.8))
    supply[0], supply[-1] = 0, -2
    supply[0] = total = int(-supply.sum())
    rows = []
    for one, other in sorted(ends):
        length = int(rng.integers(0 if rng.random() < 0.2 else 1, 9))
        for tail, head in ((one, other), (other, one))[: 1 if kind == "one-way" and rng.random() < 0.4 else 2]:
            if kind == "sizes":
                rows += [(tail, head, size, 0, price * length) for size, price in ((2, 6), (6, 8), (total, 11))]
            else:
                rows.append((tail, head, total, 0 if kind == "steiner" else length // 2, 6 * length))
    if kind == "optional":
        for node in np.flatnonzero(supply < 0):
            price = int(rng.integers(0, 40))
            rows.append((0, node, -supply[node], *((price, 0) if rng.random() < 0.5 else (0, 3 * price))))
    if kind == "narrow":
        rows += [(*sorted(rng.choice(junctions, 2, replace=False)), rng.integers(1, total + 1), 0, 5) for _ in range(3)]
    if kind in ("plants", "sources"):
        sites, supply[0] = rng.choice(junctions - 1, min(3, junctions - 1), replace=False), 0
        if kind == "plants":
            rows += [(junctions, site, total // len(sites) + rng.integers(1, 5), 0, rng.integers(50)) for site in sites]
            supply = np.append(supply, total)
        else:
            np.add.at(supply, sites, rng.multinomial(total, np.full(len(sites), 1 / len(sites))))
    tail, head, *columns = zip(*rows, strict=True)
    return Network(-supply, head, tail, *columns) if rng.random() < 0.2 else Network(supply, tail, head, *columns)


def grid(seed, side, sinks, unit_cost=0.0):
    """Streets of nearly equal lengths, on which a dual ascent leaves a gap. The unit cost is for each length."""
    rng, nodes = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    one, other = np.r_[nodes[:-1].ravel(), nodes[:, :-1].ravel()], np.r_[nodes[1:].ravel(), nodes[:, 1:].ravel()]
    length, supply = np.tile(rng.integers(10, 13, len(one)), 2), np.zeros(side * side)
    supply[rng.choice(side * side, sinks + 1, replace=False)] = [sinks] + [-1] * sinks
    return Network(supply, np.r_[one, other], np.r_[other, one], sinks, unit_cost * length, length)


def street_networks(kinds=KINDS, junctions=(4, 14)):
    return st.builds(streets, st.integers(0, 10**6), st.sampled_from(kinds), st.integers(*junctions))


def mip_optimum(network):
    return mip_solution(network)[0]


def mip_solution(network):
    """The least cost, and a flow in whole numbers that has it."""
    if not network.arcs:
        return 0, np.zeros(0)
    solver = pywraplp.Solver.CreateSolver("SCIP")
    balance = [solver.Constraint(supply, supply) for supply in network.supply.tolist()]
    columns = (network.tail, network.head, network.capacity, network.unit_cost, network.fixed_cost)
    for tail, head, capacity, unit_cost, fixed_cost in zip(*(column.tolist() for column in columns), strict=True):
        flow, is_open = solver.NumVar(0, capacity, ""), solver.BoolVar("")
        solver.Add(flow <= capacity * is_open)
        balance[tail].SetCoefficient(flow, 1)
        balance[head].SetCoefficient(flow, -1)
        solver.Objective().SetCoefficient(flow, unit_cost)
        solver.Objective().SetCoefficient(is_open, fixed_cost)
    exactly = pywraplp.MPSolverParameters()
    exactly.SetDoubleParam(exactly.RELATIVE_MIP_GAP, 0)
    assert solver.Solve(exactly) == solver.OPTIMAL
    flow = np.round([variable.solution_value() for variable in solver.variables()[::2]])
    return network.cost(flow), flow
