"""Why a network has no feasible flow, in the user's names."""

from dataclasses import dataclass, replace

import numpy as np

from fcnf.lowering import Lowering
from fcnf.model import Model
from fcnf.wording import listed, number
from fcnf_core.problem.expansion import Cut


@dataclass(frozen=True, eq=False)
class Bottleneck(Cut):
    """A cut among the model's own nodes and arcs."""

    def explain(self, model: Model) -> str:
        def name(node: int) -> str:
            return str(model.nodes.name[node])

        def limits(node: int) -> str:
            if model.nodes.force and model.nodes.force[node] == "closed":
                return f"node {name(node)} (closed)"
            return f"node {name(node)} (capacity {number(model.nodes.capacity[node])})"

        def forces(arc: int) -> str:
            return f"{model.arc_label(arc)} (min_flow {number(model.arcs.min_flow[arc])})"

        def holds(arc: int) -> str:
            if model.arcs.force and model.arcs.force[arc] == "closed":
                return f"{model.arc_label(arc)} (closed)"
            copies = f"{number(count)} copies, " if (count := model.arcs.max_copies[arc]) > 1 else ""
            capacity, sizes = model.arcs.capacity[arc], np.flatnonzero(of_sizes == of_arcs[arc])
            if len(sizes) and model.sizes.capacity[size := sizes[model.sizes.capacity[sizes].argmax()]] < capacity:
                largest = f"its largest size, {model.sizes.name[size]}, holds {number(model.sizes.capacity[size])}"
                return f"{model.arc_label(arc)} ({copies}{largest})"
            return f"{model.arc_label(arc)} ({copies}capacity {number(capacity)})"

        of_sizes, of_arcs = model.sizes.catalogues(model.arcs)
        one = len(self.nodes) == 1
        who = f"Node {name(self.nodes[0])}" if one else f"Nodes {listed(self.nodes.tolist(), name)} together"
        needs = "must send out" if self.outward else "needs" if one else "need"
        way = f"{'leave' if self.outward else 'reach'} {'it' if one else 'them'}"
        lines = [f"{who} {needs} {number(self.needed)}, and at most {number(self.possible)} can {way}."]
        if model.diversity is not None:
            lines.append("That is with all that diversity could add to each capacity and supply.")
        if len(self.forced_arcs):
            lines.append(f"That counts the flow that is forced on {listed(self.forced_arcs.tolist(), forces)}.")
        if self.own:
            lines.append(f"{'Demand' if self.outward else 'Supply'} there accounts for {number(self.own)} of it.")
        if len(self.arcs):
            lines.append(f"The limit is set by {listed(self.arcs.tolist(), holds)}.")
        if len(self.full_nodes):
            lines.append(f"The flow is limited at {listed(self.full_nodes.tolist(), limits)}.")
        if not len(self.arcs) and not len(self.full_nodes):
            lines.append(f"No arc leads {'out to' if self.outward else 'in from'} any other node.")
        if self.outward and not model.spare_supply and model.nodes.supply[self.nodes].any():
            lines.append("If supplies are upper limits, say so with --spare-supply.")
        return "\n".join(lines)


def bottleneck_of(lowering: Lowering, cut: Cut) -> Bottleneck:
    arcs, forced_arcs = (np.unique(lowering.model_arcs(links)) for links in (cut.arcs, cut.forced_arcs))
    return Bottleneck(**vars(replace(cut, arcs=arcs, forced_arcs=forced_arcs)))
