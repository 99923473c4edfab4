"""HiGHS on the strong formulations of the literature, for studies with limits, single sourcing or products.

They are built from the tables with no help from fcnf. A cost is HiGHS's own value, to its tolerances.
"""

import math
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from fcnf import Model
from fcnf_core import OPTIMALITY_GAP, Budget, Floats
from mip_solvers import Answer

Numbers = NDArray[np.intp]

_KNOWN_LIMITS = {("fixed_cost", "arc"), ("demand", "served"), (None, "node")}


class _Program:
    def __init__(self) -> None:
        self.solver: Any = highspy.Highs()
        self.solver.setOptionValue("output_flag", False)

    def columns(self, cost: Floats, upper: ArrayLike, *, whole: ArrayLike = False) -> Numbers:
        """They start at zero, and are numbered in the shape of their costs."""
        first, count = self.solver.getNumCol(), cost.size
        numbers = np.arange(first, first + count, dtype=np.int32)
        self.solver.addVars(count, np.zeros(count), np.broadcast_to(upper, cost.shape).astype(float).ravel())
        self.solver.changeColsCost(count, numbers, cost.ravel())
        self.solver.changeColsIntegrality(count, numbers, np.broadcast_to(whole, cost.shape).astype(np.uint8).ravel())
        return numbers.astype(np.intp).reshape(cost.shape)

    def rows(self, count: int, lower: ArrayLike, upper: ArrayLike, *terms: tuple[ArrayLike, ...]) -> None:
        """Each term has rows, columns and coefficients that broadcast together."""
        parts = ([each.ravel() for each in np.broadcast_arrays(*term)] for term in terms)
        row, column, value = map(np.concatenate, zip(*parts, strict=True))
        matrix = sparse.csr_array((value.astype(float), (row, column)), (count, self.solver.getNumCol()))
        sides = (np.broadcast_to(side, count).astype(float) for side in (lower, upper))
        self.solver.addRows(count, *sides, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

    def gates(self, amount: Numbers, opening: Numbers, most: ArrayLike) -> None:
        """A row `amount <= most * opening` for each amount."""
        each = np.arange(amount.size).reshape(amount.shape)
        self.rows(amount.size, -math.inf, 0, (each, amount, 1), (each, opening, -np.asarray(most)))


def highs(model: Model, seconds: float, threads: int) -> Answer:
    budget, program, limits = Budget(seconds), _Program(), model.limits
    kinds = set(zip(limits.sum or [None] * len(limits), limits.per or (), strict=True))
    if len(limits) > 1 or kinds - _KNOWN_LIMITS or model.sizes or model.period_names:
        raise SystemExit("the strong models here have no sizes or periods, and at most a budget, a target or a count")
    (_products if model.product_names else _tree if model.arcs.fixed_cost.any() else _location)(program, model)
    solver = program.solver
    options = {"threads": threads, "mip_rel_gap": OPTIMALITY_GAP / 2, "time_limit": budget.seconds_left}
    for option, value in options.items():
        solver.setOptionValue(option, value)
    solver.run()
    info = solver.getInfo()
    cost = info.objective_function_value if solver.getSolution().value_valid else math.inf
    return Answer(*(value if math.isfinite(value) else None for value in (cost, info.mip_dual_bound)))


def _directions(model: Model) -> tuple[Numbers, Numbers, Numbers]:
    """Each arc, and then each two-way link again in reverse: its position, its tail and its head."""
    arcs, back = model.arcs, np.flatnonzero(model.arcs.two_way)
    tail, head = np.append(arcs.tail, arcs.head[back]), np.append(arcs.head, arcs.tail[back])
    return np.append(np.arange(len(arcs)), back), tail.astype(np.intp), head.astype(np.intp)


def _location(program: _Program, model: Model) -> None:
    """A share of each customer for each site, at the cost of the shortest path, and tied to that site's opening."""
    nodes, (arc, tail, head) = model.nodes, _directions(model)
    sites, customers = np.flatnonzero(nodes.supply), np.flatnonzero(nodes.demand)
    lengths = np.full((len(nodes), len(nodes)), np.inf)
    np.minimum.at(lengths, (tail, head), model.arcs.unit_cost[arc])
    distance = dijkstra(sparse.csgraph.csgraph_from_dense(lengths, np.inf), indices=sites)[:, customers]
    demand, is_reached = nodes.demand[customers], np.isfinite(distance)
    is_open = program.columns(nodes.fixed_cost[sites], 1, whole=True)
    cost = np.where(is_reached, distance, 0) * demand
    share = program.columns(cost, is_reached, whole=nodes.single_source[customers])
    program.rows(len(customers), 1, 1, (np.arange(len(customers)), share, 1))
    program.gates(share, is_open[:, None], 1)
    tight = np.flatnonzero(nodes.supply[sites] < demand.sum())
    each = np.arange(len(tight))
    loads, room = (each[:, None], share[tight], demand), (each, is_open[tight], -nodes.supply[sites[tight]])
    program.rows(len(tight), -math.inf, 0, loads, room)
    if model.limits:
        program.rows(1, model.limits.min, model.limits.max, (0, is_open, 1))


def _tree(program: _Program, model: Model) -> None:
    """Streets from one source, built in one direction. A node is fed by one street, which any that leaves it needs.

    A flow for each customer would be stronger still, but a town would have tens of millions of columns.
    """
    nodes, arcs, (arc, tail, head) = model.nodes, model.arcs, _directions(model)
    count, each, total = len(nodes), np.arange(len(nodes)), nodes.demand.sum()
    (source,) = np.flatnonzero(nodes.supply)
    is_leaf = np.bincount(np.append(arcs.tail, arcs.head), minlength=count) == 1
    most = np.where(head == source, 0, np.where(is_leaf[head], nodes.demand[head], total))
    flow = program.columns(arcs.unit_cost[arc], most)
    is_built = program.columns(arcs.fixed_cost[arc], most > 0, whole=True)
    is_skipped = program.columns(np.where(nodes.skippable, nodes.skip_cost, 0), nodes.skippable, whole=True)
    is_fed = program.columns(np.zeros(count), 1)
    least = np.where(each == source, -nodes.supply, nodes.demand)
    program.rows(count, least, nodes.demand, (head, flow, 1), (tail, flow, -1), (each, is_skipped, nodes.demand))
    program.gates(flow, is_built, most)
    program.rows(count, -1.0 * (each == source), 0, (head, is_built, 1), (each, is_fed, -1))
    program.rows(count, nodes.demand > 0, math.inf, (each, is_fed, 1), (each, is_skipped, 1))
    for end in (arcs.tail, arcs.head):
        is_tied = arcs.two_way | (end is arcs.tail)
        both = (arc, is_built, is_tied[arc])
        program.rows(len(arcs), -math.inf, 0, both, (np.arange(len(arcs)), is_fed[end], -1))
    if model.limits.per == ["arc"]:
        program.rows(1, model.limits.min, model.limits.max, (0, is_built, arcs.fixed_cost[arc]))
    elif model.limits:
        program.rows(1, total - model.limits.max, total - model.limits.min, (0, is_skipped, nodes.demand))


def _products(program: _Program, model: Model) -> None:
    """A flow for each product on each arc, tied to the arc's opening both alone and in the total."""
    arcs, amounts, (arc, tail, head) = model.arcs, model.amounts, _directions(model)
    nodes, products = len(model.nodes), len(model.product_names)
    node_of, product_of = ({name: at for at, name in enumerate(own)} for own in (model.nodes.name, model.product_names))
    supply, demand = np.zeros((2, products, nodes))
    place = [product_of[name] for name in amounts.product or ()], [node_of[name] for name in amounts.node]
    supply[place], demand[place] = amounts.supply, amounts.demand
    capacity = arcs.capacity.clip(max=demand.sum())
    most = np.minimum(demand.sum(axis=1)[:, None], capacity[arc])
    flow = program.columns(np.tile(arcs.unit_cost[arc], (products, 1)), most)
    is_built, first = program.columns(arcs.fixed_cost, 1, whole=True), nodes * np.arange(products)[:, None]
    balances = (first + head, flow, 1), (first + tail, flow, -1)
    program.rows(products * nodes, (demand - supply).ravel(), demand.ravel(), *balances)
    program.rows(len(arcs), -math.inf, 0, (arc, flow, 1), (np.arange(len(arcs)), is_built, -capacity))
    program.gates(flow, is_built[arc], most)
