"""Why a network has no feasible flow, in the user's names."""

from dataclasses import dataclass

import numpy as np

from fcnf.lowering import Lowering
from fcnf.model import Model
from fcnf.wording import listed, number
from fcnf_core import Indices


@dataclass(frozen=True, eq=False)
class Bottleneck:
    """A set of nodes that needs more than can reach it or, if `outward`, must send out more than can leave it."""

    nodes: Indices
    needed: float
    possible: float
    """The most that can reach the nodes, their own supply included, or leave them, their own demand included."""
    arcs: Indices
    """The arcs that limit it."""
    full_nodes: Indices
    """The nodes whose own capacity limits it."""
    forced_arcs: Indices
    """The arcs whose minimum flows are part of what is needed."""
    own: float
    """The part of `possible` that is the nodes' own supply or, if `outward`, their own demand."""
    outward: bool = False

    def explain(self, model: Model) -> str:
        def name(node: int) -> str:
            return str(model.nodes.name[node])

        def limits(node: int) -> str:
            return f"node {name(node)} (capacity {number(model.nodes.capacity[node])})"

        def carries(column: str, arcs: Indices) -> str:
            amounts = getattr(model.arcs, column)
            return listed(arcs.tolist(), lambda arc: f"{model.arc_label(arc)} ({column} {number(amounts[arc])})")

        one = len(self.nodes) == 1
        who = f"Node {name(self.nodes[0])}" if one else f"Nodes {listed(self.nodes.tolist(), name)} together"
        needs = "must send out" if self.outward else "needs" if one else "need"
        way = f"{'leave' if self.outward else 'reach'} {'it' if one else 'them'}"
        lines = [f"{who} {needs} {number(self.needed)}, and at most {number(self.possible)} can {way}."]
        if len(self.forced_arcs):
            lines.append(f"That counts the flow that is forced on {carries('min_flow', self.forced_arcs)}.")
        if self.own:
            lines.append(f"{'Demand' if self.outward else 'Supply'} there accounts for {number(self.own)} of it.")
        if len(self.arcs):
            lines.append(f"The limit is set by {carries('capacity', self.arcs)}.")
        if len(self.full_nodes):
            lines.append(f"The flow is limited at {listed(self.full_nodes.tolist(), limits)}.")
        if not len(self.arcs) and not len(self.full_nodes):
            lines.append(f"No arc leads {'out to' if self.outward else 'in from'} any other node.")
        if self.outward and not model.spare_supply and model.nodes.supply[self.nodes].any():
            lines.append("If supplies are upper limits, say so with --spare-supply.")
        return "\n".join(lines)


def bottleneck_of(lowering: Lowering, short_nodes: Indices) -> Bottleneck:
    """Translates the core's proof. If the outside is among the short nodes, the rest are the ones to name."""
    network, nodes = lowering.network, lowering.model.nodes
    inside = np.zeros(network.nodes, np.bool_)
    inside[short_nodes] = True
    limiting = ~inside[network.tail] & inside[network.head]
    forced = inside[network.tail] & ~inside[network.head] & (network.min_flow > 0)
    outward = lowering.outside is not None and bool(inside[lowering.outside])
    if outward:
        inside = ~inside
    entries, exits = inside[: len(nodes)], inside[lowering.exit[: len(nodes)]]

    if outward:
        needed = 0.0 if lowering.model.spare_supply else nodes.supply[entries].sum()
        own = nodes.demand[exits].sum()
    else:
        needed = nodes.demand[exits & ~nodes.optional].sum()
        own = nodes.supply[entries].sum()
    limiting[lowering.supply_arcs.start :] = False  # supply and unmet demand are counted above
    return Bottleneck(
        nodes=np.flatnonzero(entries | exits).astype(np.int32),
        needed=float(needed + network.min_flow[forced].sum()),
        possible=float(own + network.capacity[limiting].sum()),
        arcs=np.unique(lowering.model_arcs(np.flatnonzero(limiting).astype(np.int32))),
        full_nodes=lowering.split[limiting[lowering.node_arcs]].astype(np.int32),
        forced_arcs=np.flatnonzero(forced).astype(np.int32),
        own=float(own),
        outward=outward,
    )
