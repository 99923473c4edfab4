"""Between a flow on a model and the variables of the MPS or LP file that the model was recognised in."""

from collections.abc import Mapping

import numpy as np

from fcnf.model import Model
from fcnf.variables import Variables
from fcnf_core import Budget, Floats, Indices, Mask, Network, Simplex

_NEARLY_WHOLE = 1e-6


def values_of(model: Model, variables: Variables, flow: Floats, copies: Indices, is_open: Mask) -> dict[str, float]:
    values, whole = variables.values(flow, copies, is_open), list(variables.whole)
    if (np.abs(values[whole] - values[whole].round()) > _NEARLY_WHOLE).any():
        values = variables.values(_whole_flow(model, flow), copies, is_open)
    values[whole] = values[whole].round()
    return dict(zip(variables.names, (values + 0.0).tolist(), strict=True))


def flow_of(model: Model, variables: Variables, values: Mapping[str, float]) -> Floats:
    """An arc that stands for no variable takes what balances the node that it was made for, which is its later end."""
    nodes, arcs = model.nodes, model.arcs
    flow = variables.flow(values, len(arcs))
    unknown, flow = np.flatnonzero(np.isnan(flow)), np.nan_to_num(flow)
    inflow, outflow = np.bincount(arcs.head, flow, len(nodes)), np.bincount(arcs.tail, flow, len(nodes))
    excess = (0.0 if model.spare_supply else nodes.supply) - nodes.demand + inflow - outflow
    copies, switched = arcs.max_copies.copy(), variables.opened_by[variables.opened_by >= 0]
    copies[switched] = variables.choices(values, len(arcs), len(nodes)).copies[switched]
    most = np.multiply(arcs.capacity, copies, out=np.zeros(len(arcs)), where=(arcs.capacity > 0) & (copies > 0))
    ends = np.array([arcs.tail[unknown], arcs.head[unknown]])
    own = np.where((ends == len(nodes) - 1) & variables.has_outside, -1, ends).max(axis=0)
    order = np.argsort(-own, kind="stable")
    for arc, node in zip(unknown[order].tolist(), own[order].tolist(), strict=True):
        wanted = excess[node] if arcs.tail[arc] == node else -excess[node]
        least = -most[arc] if arcs.two_way[arc] else arcs.min_flow[arc]
        flow[arc] = max(min(wanted, most[arc]), least) if node >= 0 else least
        excess[arcs.tail[arc]] -= flow[arc]
        excess[arcs.head[arc]] += flow[arc]
    return flow


def _whole_flow(model: Model, flow: Floats) -> Floats:
    """Rounds each flow, throughput and supply up or down, at no greater cost. The model's amounts must be whole."""
    arcs, count, each = model.arcs, len(model.nodes), np.arange(len(model.nodes))
    start, end = np.where(flow < 0, [arcs.head, arcs.tail], [arcs.tail, arcs.head])
    inflow, outflow = (np.bincount(ends, np.abs(flow), count) for ends in (end, start))
    through = outflow + model.nodes.demand
    amounts = np.concatenate([np.abs(flow), through, through - inflow])
    least, most = np.floor(amounts + _NEARLY_WHOLE), np.ceil(amounts - _NEARLY_WHOLE)
    # Each node is split in two, with its throughput between them, and one more gives all supplies.
    tail = np.concatenate([start + count, each, np.full(count, 2 * count)])
    head = np.concatenate([end, each + count, each])
    supply = np.concatenate([np.zeros(count), -model.nodes.demand, [model.nodes.demand.sum()]])
    supply += np.bincount(head, least, len(supply)) - np.bincount(tail, least, len(supply))
    network = Network(supply, tail, head, capacity=most - least)
    rise = Simplex(network).solve(np.append(arcs.unit_cost, np.zeros(2 * count)), Budget())
    assert rise is not None
    whole: Floats = np.copysign((least + rise)[: len(flow)], flow)
    return whole
