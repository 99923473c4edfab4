"""Models whose linear relaxations are as strong as the duals, made small by what the duals have ruled out."""

from functools import singledispatch

import numpy as np

from fcnf_core.duals import Dual, NodePatterns, SinkPrices
from fcnf_layers.bounds.bounder import Bounding
from fcnf_layers.bounds.mip.model import FlowModel
from fcnf_layers.bounds.mip.resolution import resolution_for


@singledispatch
def strong_model(dual: Dual, bounding: Bounding, most_columns: int) -> FlowModel | None:
    """Returns a model of the flows within the dual's cutoff, if this kind of dual has one.

    It returns None if the model would need more added columns than this, or hold amounts that HiGHS cannot resolve.
    """
    return None


@strong_model.register
def _split_by_sink(dual: SinkPrices, bounding: Bounding, most_columns: int) -> FlowModel | None:
    """Adds a column for the part of each sink's demand that an arc carries, which is at most the arc's opening.

    Where no capacity binds, the parts need not be added up. The matrix is then all ones, whatever the demands.
    """
    sink, arc = np.nonzero(dual.usable)
    if len(arc) > most_columns:
        return None
    resolution = None if dual.is_uncapacitated else resolution_for(bounding, dual.capacity)
    if resolution and resolution.step:
        return None
    model, nodes = FlowModel(dual.network, dual.capacity, resolution), dual.network.nodes
    if resolution:
        part = model.add_columns(np.ones(len(arc)))
        model.add_sums(model.flow, arc, part, dual.demand[sink] / model.flow_unit)
    else:
        part = model.add_columns(np.ones(len(arc)), dual.demand[sink] * model.network.unit_cost[arc])
    charged = np.flatnonzero(model.network.fixed_cost[arc] > 0)
    each = np.arange(len(charged))
    model.add_rows(-np.inf, np.zeros(len(each)), (each, part[charged], 1.0), (each, model.opening[arc[charged]], -1.0))

    firsts = nodes * np.arange(len(dual.sinks))
    ends = (firsts[sink] + dual.tail[dual.arcs[arc]], firsts[sink] + dual.head[dual.arcs[arc]])
    places, row = np.unique(np.concatenate([*ends, firsts + dual.source, firsts + dual.sinks]), return_inverse=True)
    supply = 1.0 * (places % nodes == dual.source) - (places % nodes == dual.sinks[places // nodes])
    model.add_rows(supply, supply, (row[: len(arc)], part, 1.0), (row[len(arc) : 2 * len(arc)], part, -1.0))
    return model


@strong_model.register
def _split_by_node(dual: NodePatterns, bounding: Bounding, most_columns: int) -> FlowModel | None:
    """Adds a column for each amount on each link, and sends one unit through each node's graph of patterns."""
    if (graph := dual.graph(most_columns)) is None:
        return None
    opens = np.flatnonzero(graph.arc >= 0)
    capacity = np.zeros(dual.network.arcs)
    np.maximum.at(capacity, graph.arc[opens], graph.flow[opens])
    if (resolution := resolution_for(bounding, capacity)).step:
        return None
    model = FlowModel(dual.network, capacity, resolution)
    taken, move = model.add_columns(np.ones(len(graph.link))), model.add_columns(np.ones(len(graph.moves)))
    arc = np.searchsorted(model.arcs, graph.arc[opens])
    model.add_sums(model.flow, arc, taken[opens], graph.flow[opens] / model.flow_unit)
    model.add_sums(model.opening, arc, taken[opens], 1.0)
    model.add_rows(np.ones(graph.link.max(initial=-1) + 1), 1.0, (graph.link, taken, 1.0))
    model.add_rows(np.ones(len(graph.forced)), 1.0, (np.arange(len(graph.forced)), taken[graph.forced], 1.0))

    before, after, amount, end = graph.moves.T
    choices, choice = np.unique(2 * amount + end, return_inverse=True)
    model.add_sums(taken[choices // 2], choice, move, 1.0)
    states = np.intersect1d(before, after)
    leaves, enters = np.isin(before, states), np.isin(after, states)
    leaving = (np.searchsorted(states, before[leaves]), move[leaves], 1.0)
    model.add_rows(np.zeros(len(states)), 0.0, leaving, (np.searchsorted(states, after[enters]), move[enters], -1.0))
    return model
