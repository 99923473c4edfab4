"""What is wrong with a plan, in the user's words."""

from collections.abc import Callable

import numpy as np

from fcnf.limits import Total
from fcnf.lowering import Lowering
from fcnf.model import Model
from fcnf.sizes.groups import Groups
from fcnf.wording import counted, listed, number
from fcnf_core import Floats, Indices, Mask
from fcnf_core.problem.breaches import LIMIT_TOLERANCE, Breaches, breaches_of
from fcnf_core.problem.candidate import Candidate
from fcnf_core.problem.split import Split

_MOST_FAULTS_OF_A_KIND = 10


def faults_of(lowering: Lowering, plan: Candidate, strays: list[str], slack: float, tolerance: float) -> list[str]:
    """For a plan of `by_row`. An amount may be missed by `slack`, and a limit by the share `tolerance` of its terms."""
    model, problem = lowering.model, lowering.by_row
    faults = _capped([f"{stray} carries flow, but is not in the network." for stray in strays], len(strays))
    faults += _arc_faults(lowering, plan, slack) + _option_faults(model, plan.design_flow)
    faults += _node_faults(model, plan, slack) + _diversity_faults(model, plan, slack) + _product_faults(model, plan)
    if problem.rules is not None:
        broken = breaches_of(problem, plan, slack, max(tolerance, LIMIT_TOLERANCE))
        faults += _rule_faults(model, plan, broken, lowering.totals(plan))
    return faults


def _arc_faults(lowering: Lowering, plan: Candidate, slack: float) -> list[str]:
    model, arcs = lowering.model, lowering.model.arcs
    capacity, largest = lowering.by_row.capacity_at(plan.size), lowering.by_row.largest_capacity
    over = plan.design_flow > capacity * plan.copies.clip(min=1) + slack

    def faults(broken: Mask, amounts: Floats, periods: Indices, cause: Callable[[int], str]) -> list[str]:
        lines = [
            f"Arc {arc + 1}, {model.arc_label(arc)}, carries {number(amounts[arc])}{_when(model, periods[arc])}, "
            f"{cause(arc)}."
            for arc in _first(broken)
        ]
        return _capped(lines, int(broken.sum()))

    def overload(arc: int) -> str:
        design = "" if model.diversity is None else f"with a design flow of {number(plan.design_flow[arc])}, "
        size = "largest size" if capacity[arc] == largest[arc] else "size"
        limit = f"its {size} holds" if capacity[arc] < arcs.capacity[arc] else "its capacity is"
        copies = f" for each of {number(plan.copies[arc])} copies" if plan.copies[arc] > 1 else ""
        return f"{design}and {limit} {number(capacity[arc])}{copies}"

    def shortfall(arc: int) -> str:
        return f"and must carry at least {number(arcs.min_flow[arc])}"

    most, least = (plan.flow[None],) * 2 if plan.split is None else (plan.loads, _least_flows(plan.split))
    under = ~arcs.two_way & (least.min(axis=0) < arcs.min_flow - slack)
    overloads = faults(over, most.max(axis=0), most.argmax(axis=0), overload)
    return overloads + faults(under, least.min(axis=0), least.argmin(axis=0), shortfall)


def _least_flows(split: Split) -> Floats:
    """A row for each period, of each arc's load or, where a product runs backwards, of that flow."""
    least, backwards = split.loads.copy(), split.flows[split.flows.amount < 0]
    least[backwards.period, backwards.link] = backwards.amount
    return least


def _when(model: Model, period: int) -> str:
    return f" in {label}" if (label := model.case_label(None, period)) else ""


def _product_faults(model: Model, plan: Candidate) -> list[str]:
    if plan.split is None:
        return []
    on_arcs = np.unique(plan.split.barred_on_links, axis=0).tolist()
    at_nodes = np.unique(plan.split.barred_at_nodes, axis=0).tolist()
    places = [(f"Arc {arc + 1}, {model.arc_label(arc)},", product) for arc, product in on_arcs]
    places += [(f"Node {model.nodes.name[node]}", product) for node, product in at_nodes]
    lines = [
        f"{place} is barred to {model.case_label(product, None)}, but carries it."
        for place, product in places[:_MOST_FAULTS_OF_A_KIND]
    ]
    return _capped(lines, len(places))


def _option_faults(model: Model, flow: Floats) -> list[str]:
    if (labels := model.arcs.option_of) is None:
        return []
    crowded = Groups(model.arcs).crowded(flow)
    lines = [
        f"Arcs {listed((arcs + 1).tolist())}, {model.arc_label(arcs[0])}, are options of {labels[arcs[0]]!r}, "
        "and only one may carry flow."
        for arcs in crowded[:_MOST_FAULTS_OF_A_KIND]
    ]
    return _capped(lines, len(crowded))


def _node_faults(model: Model, at_nodes: Candidate, slack: float) -> list[str]:
    nodes, excess, throughput = model.totalled_nodes, at_nodes.excess, at_nodes.throughput
    unbalanced, overfull = np.abs(excess) > slack, throughput > nodes.capacity + slack

    def imbalance(node: int) -> str:
        is_part = nodes.skippable[node] and at_nodes.unmet[node] and excess[node] > 0
        if at_nodes.split is not None:
            period, product = divmod(int(at_nodes.split.uneven_case[node]), max(len(model.product_names), 1))
            verb = "gets" if is_part else "is left with" if excess[node] > 0 else "lacks"
            case = f"{'of' if model.product_names else 'in'} {model.case_label(product, period)}"
            rule = ", and takes all of its demands or none" if is_part else ""
            return f"{verb} {number(abs(excess[node]))} {case}{rule}"
        if is_part and excess[node] < nodes.demand[node]:
            return f"gets {number(excess[node])} of {number(nodes.demand[node])}, and takes all or nothing"
        return f"{'is left with' if excess[node] > 0 else 'lacks'} {number(abs(excess[node]))}"

    busiest = at_nodes.throughputs.argmax(axis=0)
    balance = [f"Node {nodes.name[node]} {imbalance(node)}." for node in _first(unbalanced)]
    capacity = [
        f"Node {nodes.name[node]} handles {number(throughput[node])}{_when(model, busiest[node])}, "
        f"and its capacity is {number(nodes.capacity[node])}."
        for node in _first(overfull)
    ]
    if not model.spare_supply and unbalanced.any() and ((excess > 0) & (excess <= nodes.supply))[unbalanced].all():
        balance.append("If supplies are upper limits, say so with --spare-supply.")
    return _capped(balance, int(unbalanced.sum())) + _capped(capacity, int(overfull.sum()))


def _rule_faults(model: Model, plan: Candidate, broken: Breaches, totals: tuple[Total, ...]) -> list[str]:
    arcs, nodes = model.arcs, model.nodes

    def arc(at: int) -> str:
        return f"Arc {at + 1}, {model.arc_label(at)},"

    def too_many(at: int) -> str:
        if arcs.force and arcs.force[at] == "closed":
            return f"{arc(at)} is closed, but is used."
        return f"{arc(at)} has {number(plan.copies[at])} copies, and its max_copies is {number(arcs.max_copies[at])}."

    def below(amounts: Floats, least: float) -> str:
        amount = number(amounts.min()) + _when(model, int(amounts.argmin()))
        return f"carries {amount}, and must carry at least {number(least)} if it is open."

    kinds: list[tuple[Mask, Callable[[int], str]]] = [
        (broken.closed_links, too_many),
        (
            broken.links_below_minimum,
            lambda at: f"{arc(at)} {below(plan.loads[:, at], arcs.min_if_open[at] * plan.copies[at])}",
        ),
        (broken.crowded_links & (plan.design_flow == 0), lambda at: f"{arc(at)} is built beside another option."),
        (broken.closed_nodes, lambda at: f"Node {nodes.name[at]} is closed, but is used."),
        (
            broken.nodes_below_minimum,
            lambda at: f"Node {nodes.name[at]} {below(plan.throughputs[:, at], nodes.min_if_open[at])}",
        ),
        (broken.split_nodes, lambda at: f"Node {nodes.name[at]} must have a single source, but several arcs feed it."),
        (broken.limits, lambda at: f"A limit is broken: {totals[at]}."),
    ]
    return [line for mask, fault in kinds for line in _capped(list(map(fault, _first(mask))), int(mask.sum()))]


def _diversity_faults(model: Model, plan: Candidate, slack: float) -> list[str]:
    if model.diversity is None:
        return []
    nodes = model.nodes
    # A source that is fed can give nothing, so what it would have to give shows as a lack.
    looped = plan.closes_loop | ((plan.excess < -slack) & (nodes.supply > 0) & (plan.throughput > plan.supply_used))
    overloaded = plan.design_supply > nodes.supply + slack
    loops = [
        f"Node {nodes.name[node]} is fed from two sides or in a loop, which diversity does not allow."
        for node in _first(looped)
    ]
    supplies = [
        f"Node {nodes.name[node]} must give {number(plan.design_supply[node])} at the peak, "
        f"and its supply is {number(nodes.supply[node])}."
        for node in _first(overloaded)
    ]
    return _capped(loops, int(looped.sum())) + _capped(supplies, int(overloaded.sum()))


def _first(broken: Mask) -> list[int]:
    return [int(index) for index in np.flatnonzero(broken)[:_MOST_FAULTS_OF_A_KIND]]


def _capped(lines: list[str], count: int) -> list[str]:
    if count <= _MOST_FAULTS_OF_A_KIND:
        return lines
    return [
        *lines[:_MOST_FAULTS_OF_A_KIND],
        f"... and {counted(count - _MOST_FAULTS_OF_A_KIND, 'more fault')} like that.",
    ]
