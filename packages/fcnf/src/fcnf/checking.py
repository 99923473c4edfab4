"""Verifying and costing anyone's flow."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fcnf.account import Costs
from fcnf.errors import InputError
from fcnf.limits import Total
from fcnf.lowering import Lowering
from fcnf.model import Model, Problem, as_model
from fcnf.plans.precision import precision_of
from fcnf.plans.summary import cost_split
from fcnf.sizes.groups import Groups
from fcnf.solving import FlowLike, given_flow
from fcnf.wording import counted, listed, number
from fcnf_core import Floats, Mask
from fcnf_core.problem.breaches import LIMIT_TOLERANCE, Breaches, breaches_of
from fcnf_core.problem.candidate import Candidate, candidate_of
from fcnf_core.problem.rules import Choices

TOLERANCE = 1e-6

_MOST_FAULTS_OF_A_KIND = 10
_ROUNDING = 1e-12
# The solver allows itself these many rounding errors, so a plan that it wrote must be allowed them too.
_ROUNDINGS_IN_A_BALANCE = 64
_ROUNDINGS_IN_NOTHING = 16


@dataclass(frozen=True)
class Verdict:
    costs: Costs
    faults: tuple[str, ...]
    """What is wrong with the flow, or with the cost that it claims."""
    flow: Floats = field(compare=False, repr=False)
    """As it was understood: a number for each of the problem's arcs."""
    unmet: Floats = field(compare=False, repr=False)
    """For each node, the demand that it leaves unserved at a price."""
    limits: tuple[Total, ...] = ()
    choices: Choices | None = field(default=None, compare=False, repr=False)

    @property
    def valid(self) -> bool:
        return not self.faults

    @property
    def objective(self) -> float:
        return self.costs.total

    def __str__(self) -> str:
        heading = "The flow is feasible." if self.valid else "The solution is not valid."
        return "\n".join(
            [heading, *self.faults, f"Cost: {cost_split(self.costs)}", *(f"Limit: {limit}" for limit in self.limits)]
        )


def check(problem: Problem, flow: FlowLike, *, spare_supply: bool = False, tolerance: float = TOLERANCE) -> Verdict:
    """Checks a solution, a file that holds one, or a number for each arc against the problem's own data.

    A limit or a balance may be missed by `tolerance` times the smallest supply, demand or limit, or by rounding
    error. An arc that carries no more than that counts as closed. With the usual tolerance, that is never more than
    a hundredth of the last digit that those amounts have.
    """
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance must be at least 0 and below 1, not {tolerance}")
    model, given = as_model(problem, spare_supply), given_flow(flow)
    amounts, strays = given.laid_on(model)
    by_row = (lowering := Lowering(model)).by_row
    choices = given.choices_on(lowering)
    precision = precision_of(model, amounts)
    slack = max(tolerance * precision.scale, _ROUNDINGS_IN_A_BALANCE * precision.rounding)

    def verdict_on(amounts: Floats, nothing: float, slack: float) -> Verdict:
        plan = candidate_of(by_row, amounts, nothing, choices)
        faults = _capped([f"{stray} carries flow, but is not in the network." for stray in strays], len(strays))
        faults += _arc_faults(lowering, plan, slack) + _option_faults(model, amounts)
        faults += _node_faults(model, plan, slack) + _diversity_faults(model, plan, slack)
        costs, terms, totals = plan.costs, plan.terms, lowering.totals(plan)
        if by_row.rules is not None:
            faults += _rule_faults(
                model, plan, breaches_of(by_row, plan, slack, max(tolerance, LIMIT_TOLERANCE)), totals
            )
        if given.objective is not None and not abs(given.objective - costs.total) <= max(tolerance, _ROUNDING) * terms:
            faults.append(f"It claims a cost of {number(given.objective)}.")
        return Verdict(
            costs, tuple(faults), amounts, plan.unmet, totals, None if by_row.rules is None else plan.choices
        )

    def tidied() -> Verdict:
        return verdict_on(np.where((np.abs(amounts) > slack) | (model.arcs.min_flow > 0), amounts, 0.0), slack, slack)

    def as_given() -> Verdict:
        rounding = precision.rounding
        return verdict_on(amounts + 0.0, _ROUNDINGS_IN_NOTHING * rounding, _ROUNDINGS_IN_A_BALANCE * rounding)

    # Amounts with many digits can differ by next to nothing, so there a trickle that balances exactly is a real flow.
    if precision.step is None or precision.step <= slack:
        return verdict if (verdict := as_given()).valid else tidied()
    verdict = tidied()
    return verdict if verdict.valid or not (exact := as_given()).valid else exact


def _arc_faults(lowering: Lowering, plan: Candidate, slack: float) -> list[str]:
    model, arcs, flow = lowering.model, lowering.model.arcs, plan.flow
    capacity, largest = lowering.by_row.capacity_at(plan.size), lowering.by_row.largest_capacity

    def faults(broken: Mask, cause: Callable[[int], str]) -> list[str]:
        lines = [
            f"Arc {arc + 1}, {model.arc_label(arc)}, carries {number(flow[arc])}, {cause(arc)}."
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

    over, under = (
        plan.design_flow > capacity * plan.copies.clip(min=1) + slack,
        ~arcs.two_way & (flow < arcs.min_flow - slack),
    )
    return faults(over, overload) + faults(under, shortfall)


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
    nodes, excess, throughput = model.nodes, at_nodes.excess, at_nodes.throughput
    unbalanced, overfull = np.abs(excess) > slack, throughput > nodes.capacity + slack

    def imbalance(node: int) -> str:
        if nodes.skippable[node] and at_nodes.unmet[node] and 0 < excess[node] < nodes.demand[node]:
            return f"gets {number(excess[node])} of {number(nodes.demand[node])}, and takes all or nothing"
        return f"{'is left with' if excess[node] > 0 else 'lacks'} {number(abs(excess[node]))}"

    balance = [f"Node {nodes.name[node]} {imbalance(node)}." for node in _first(unbalanced)]
    capacity = [
        f"Node {nodes.name[node]} handles {number(throughput[node])}, "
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

    def below(amount: float, least: float) -> str:
        return f"carries {number(amount)}, and must carry at least {number(least)} if it is open."

    kinds: list[tuple[Mask, Callable[[int], str]]] = [
        (broken.closed_links, too_many),
        (
            broken.links_below_minimum,
            lambda at: f"{arc(at)} {below(plan.flow[at], arcs.min_if_open[at] * plan.copies[at])}",
        ),
        (broken.crowded_links & (plan.flow == 0), lambda at: f"{arc(at)} is built beside another option."),
        (broken.closed_nodes, lambda at: f"Node {nodes.name[at]} is closed, but is used."),
        (
            broken.nodes_below_minimum,
            lambda at: f"Node {nodes.name[at]} {below(plan.throughput[at], nodes.min_if_open[at])}",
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
