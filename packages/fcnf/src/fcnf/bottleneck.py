"""Why a network has no feasible flow, in the user's names."""

from dataclasses import dataclass, replace

import numpy as np

from fcnf.lowering import Lowering
from fcnf.model import Model
from fcnf.model.cases import product_costs
from fcnf.wording import listed, number
from fcnf_core import Floats
from fcnf_core.problem.expansion import Cut


@dataclass(frozen=True, eq=False)
class Bottleneck(Cut):
    """A cut among the model's own nodes and arcs."""

    def case_names(self, model: Model) -> dict[str, object]:
        """The `product`, the `period` and the `rivals` by name, if the model has products or periods."""
        if not model.has_cases:
            return {}
        products, periods = model.product_names, model.period_names
        return {
            "product": products[self.product] if products and self.product is not None else None,
            "period": periods[self.period] if periods and self.period is not None else None,
            "rivals": [products[rival] for rival in self.rivals],
        }

    def explain(self, model: Model) -> str:
        def name(node: int) -> str:
            return str(model.nodes.name[node])

        def bars(costs: dict[int, Floats], item: int) -> bool:
            products = range(len(model.product_names)) if self.product is None else [self.product]
            return bool(costs) and all(each in costs and costs[each][item] == np.inf for each in products)

        def limits(node: int) -> str:
            if model.nodes.force and model.nodes.force[node] == "closed":
                return f"node {name(node)} (closed)"
            if bars(at_nodes, node):
                return f"node {name(node)} (barred to it)"
            return f"node {name(node)} (capacity {number(model.nodes.capacity[node])})"

        def forces(arc: int) -> str:
            return f"{model.arc_label(arc)} (min_flow {number(model.arcs.min_flow[arc])})"

        def holds(arc: int) -> str:
            if model.arcs.force and model.arcs.force[arc] == "closed":
                return f"{model.arc_label(arc)} (closed)"
            if bars(on_arcs, arc):
                return f"{model.arc_label(arc)} (barred to it)"
            copies = f"{number(count)} copies, " if (count := model.arcs.max_copies[arc]) > 1 else ""
            capacity, sizes = model.arcs.capacity[arc], np.flatnonzero(of_sizes == of_arcs[arc])
            if len(sizes) and model.sizes.capacity[size := sizes[model.sizes.capacity[sizes].argmax()]] < capacity:
                largest = f"its largest size, {model.sizes.name[size]}, holds {number(model.sizes.capacity[size])}"
                return f"{model.arc_label(arc)} ({copies}{largest})"
            return f"{model.arc_label(arc)} ({copies}capacity {number(capacity)})"

        of_sizes, of_arcs = model.sizes.catalogues(model.arcs)
        on_arcs, at_nodes = (product_costs(table, model.product_names) for table in (model.arcs, model.nodes))
        one = len(self.nodes) == 1
        who = f"Node {name(self.nodes[0])}" if one else f"Nodes {listed(self.nodes.tolist(), name)} together"
        needs = "must send out" if self.outward else "needs" if one else "need"
        way = f"{'leave' if self.outward else 'reach'} {'it' if one else 'them'}"
        lines = [f"{who} {needs} {number(self.needed)}, and at most {number(self.possible)} can {way}."]
        if case := model.case_label(self.product, self.period):
            together = "all products together in " * (self.product is None and len(model.product_names) > 1)
            lines.insert(0, f"There is no flow for {together}{case}.")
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
        if self.rivals:
            rivals = listed(self.rivals, lambda rival: repr(model.product_names[rival]))
            lines.append(f"That is what is left beside {rivals}, when as much of all products is served as can be.")
        if not len(self.arcs) and not len(self.full_nodes):
            lines.append(f"No arc leads {'out to' if self.outward else 'in from'} any other node.")
        if self.outward and not model.spare_supply and model.totalled_nodes.supply[self.nodes].any():
            lines.append("If supplies are upper limits, say so with --spare-supply.")
        return "\n".join(lines)


def bottleneck_of(lowering: Lowering, cut: Cut) -> Bottleneck:
    arcs, forced_arcs = (np.unique(lowering.model_arcs(links)) for links in (cut.arcs, cut.forced_arcs))
    return Bottleneck(**vars(replace(cut, arcs=arcs, forced_arcs=forced_arcs)))
