"""Between a flow on a model and the variables of the MPS or LP file that the model was recognised in."""

from collections.abc import Mapping

import numpy as np

from fcnf.model import Model
from fcnf.variables import Variables
from fcnf_core import Budget, Floats, Indices, Mask, Network, Simplex
from fcnf_core.mincost.cycles import negative_cycle
from fcnf_core.problem.cases import table_of
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Problem

_NEARLY_WHOLE = 1e-6


def values_of(
    model: Model, variables: Variables, flow: Floats | Flows, copies: Indices, is_open: Mask
) -> dict[str, float]:
    shape = len(model.product_names) or 1, len(model.arcs)
    if isinstance(flow, Flows):
        table = np.array([_without_cycles(model, own) for own in table_of(flow.product, flow.link, flow.amount, shape)])
    else:
        table = flow[None]
    values, whole = variables.values(table, copies, is_open), list(variables.whole)
    if (np.abs(values[whole] - values[whole].round()) > _NEARLY_WHOLE).any():
        values = variables.values(_whole_flow(model, table[0])[None], copies, is_open)
    values[whole] = values[whole].round()
    return dict(zip(variables.names, (values + 0.0).tolist(), strict=True))


def flows_of(problem: Problem, variables: Variables, values: Mapping[str, float]) -> Floats:
    """Each product's flow on each link.

    A link that stands for no variable takes what balances the node that it was made for, which is its later end.
    """
    links, rows, count = problem.links, problem.amounts, problem.nodes
    flows = variables.flow(values, 1 if problem.cases is None else problem.cases.products, len(links))
    unknown, flows = np.flatnonzero(np.isnan(flows[0])), np.nan_to_num(flows)
    given = (0.0 if problem.spare_supply else rows.supply) - rows.demand
    excesses = table_of(rows.product, rows.node, given, (len(flows), count))
    copies = np.ones(len(links)) if problem.rules is None else problem.rules.links.most.copy()
    switched = variables.opened_by[variables.opened_by >= 0]
    copies[switched] = variables.choices(values, len(links), count).copies[switched]
    room = np.multiply(links.capacity, copies, out=np.zeros(len(links)), where=(links.capacity > 0) & (copies > 0))
    ends = np.array([links.tail[unknown], links.head[unknown]])
    own = np.where((ends == count - 1) & variables.has_outside, -1, ends).max(axis=0)
    order, owed = np.argsort(-own, kind="stable"), links.min_flow.copy()
    for flow, excess in zip(flows, excesses, strict=True):
        excess += np.bincount(links.head, flow, count) - np.bincount(links.tail, flow, count)
        for link, node in zip(unknown[order].tolist(), own[order].tolist(), strict=True):
            wanted = 0.0 if node < 0 else excess[node] if links.tail[link] == node else -excess[node]
            flow[link] = max(min(wanted, room[link]), -room[link] if links.two_way[link] else owed[link])
            room[link], owed[link] = room[link] - abs(flow[link]), 0.0
            excess[links.tail[link]] -= flow[link]
            excess[links.head[link]] += flow[link]
    return flows


def _without_cycles(model: Model, flow: Floats) -> Floats:
    """The model lacks the bounds that the file puts on a product by its demand, which only a cycle could break."""
    arcs, used, count = model.arcs, np.flatnonzero(flow), len(model.nodes)
    ends, amount = np.array([arcs.tail[used], arcs.head[used]]), np.abs(flow[used])
    start, end = np.where(flow[used] < 0, ends[::-1], ends)
    supply = np.bincount(start, amount, count) - np.bincount(end, amount, count)
    network = Network(supply, start, end, capacity=amount)
    if negative_cycle(network.replace(unit_cost=-1.0), np.ones(len(used), np.bool_), Budget()) is None:
        return flow
    if (least := Simplex(network).solve(np.ones(len(used)), Budget())) is not None:
        flow[used] = np.copysign(least, flow[used])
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
