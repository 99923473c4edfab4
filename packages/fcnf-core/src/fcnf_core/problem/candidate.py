"""A plan for a problem: its flows, what it opens, what it costs, and whether it keeps the rules."""

from dataclasses import dataclass

import numpy as np

from fcnf_core.network import Floats, Indices, Mask
from fcnf_core.problem._loads import cheapest_sizes, customers_behind
from fcnf_core.problem.breaches import Usage, breaches_of
from fcnf_core.problem.copies import cheapest_bundles
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import Choices
from fcnf_core.problem.service import all_or_nothing, available_supply, service_of, within
from fcnf_core.problem.split import split_of

_ROUNDINGS_IN_A_BALANCE = 4


@dataclass(frozen=True)
class Costs:
    fixed: float
    """Of the arcs that are built and the nodes that are opened."""
    variable: float
    unmet: float
    """Of the demand left unserved, by the unit or by the skipped node."""

    @property
    def total(self) -> float:
        return self.variable + self.fixed + self.unmet


@dataclass(frozen=True, eq=False)
class Candidate(Usage):
    """A flow with the sizes, sites and customers that go with it. It may break rules: see `is_feasible`.

    With products and periods, each amount is the total of the products, in the period when that is largest in size.
    """

    design_flow: Floats
    """What each link must hold. Without diversity that is the most that it carries, in both directions together."""
    supply_used: Floats
    """For each node, as are the rest."""
    design_supply: Floats
    """What the node's supply must hold."""
    excess: Floats
    """What arrives and is not accounted for. It is zero, up to rounding error, if the flow balances."""
    closes_loop: Mask
    """Whether the node is fed from two sides or by a cycle, where diversity asks for a forest."""
    costs: Costs
    terms: float
    """The sum of the costs without their signs, which the total's rounding error follows."""

    @property
    def whole_flow(self) -> Floats | Flows:
        """The flows of all products and periods if it has any, and otherwise its `flow`."""
        return self.flow if self.split is None else self.split.flows

    @property
    def choices(self) -> Choices:
        """Those that give this candidate again, with its flow."""
        return Choices(self.copies, self.size, self.is_open, (self.split or self).unmet)


def candidate_of(problem: Problem, flow: Floats | Flows, slack: float, choices: Choices | None = None) -> Candidate:
    """Makes the cheapest choices that fit a signed flow, but for those that are given and those that rules force.

    An amount within `slack` of a limit counts as that limit. A problem with products or periods needs `Flows`.
    """
    if isinstance(flow, Flows):
        return _candidate_of_cases(problem, flow, slack, choices)
    assert problem.cases is None
    links, sites, nodes = problem.links, problem.sites, problem.nodes
    used = np.flatnonzero(flow != 0)
    amount, backwards = np.abs(flow[used]), flow[used] < 0
    start = np.where(backwards, links.head[used], links.tail[used])
    end = np.where(backwards, links.tail[used], links.head[used])
    inflow, outflow = (np.bincount(ends, amount, nodes).astype(np.float64, copy=False) for ends in (end, start))

    available = available_supply(problem, inflow)
    supply_used, unmet = service_of(problem, inflow, outflow, available, slack)
    if choices is not None and problem.spare_supply:
        has_choice = (available > 0) & problem.customers.optional & ~np.isnan(choices.unmet)
        unmet = np.where(has_choice, all_or_nothing(problem, choices.unmet, slack), unmet)
        wanting = outflow - inflow + problem.customers.demand - unmet
        supply_used = np.where(has_choice, within(wanting, available, slack), supply_used)
    load, design_supply, closes_loop = amount, supply_used, np.zeros(nodes, np.bool_)
    if problem.diversity is not None:
        load, design_supply, closes_loop = _design_flows(problem, start, end, amount, supply_used, unmet)
        if (overloaded := (design_supply > sites.supply + slack) & problem.customers.optional).any():
            # A source that cannot hold its own demand as well may go without.
            available = np.where(overloaded, np.maximum(outflow, np.minimum(available, sites.supply)), available)
            supply_used, unmet = service_of(problem, inflow, outflow, available, slack)
            load, design_supply, closes_loop = _design_flows(problem, start, end, amount, supply_used, unmet)

    design_flow = np.zeros(len(links))
    design_flow[used] = load
    copies, size = _builds(problem, design_flow, np.abs(flow), slack, choices)
    throughput, is_open = _openings(problem, inflow + supply_used, slack, choices)
    excess = supply_used + unmet - (outflow - inflow + problem.customers.demand)
    usage = Usage(flow, copies, size, unmet, throughput, is_open)
    further = (design_flow, supply_used, design_supply, excess, closes_loop, *_costs(problem, usage))
    return Candidate(flow, copies, size, unmet, throughput, is_open, *further)


def _candidate_of_cases(problem: Problem, flows: Flows, slack: float, choices: Choices | None) -> Candidate:
    assert problem.cases is not None
    split = split_of(problem, flows, slack, None if choices is None else choices.unmet)
    flow, load = flows.total(len(problem.links)), split.loads.max(axis=0)
    supply_used, unmet = (problem.cases.peak(column, problem.nodes) for column in (split.supply_used, split.unmet))
    copies, size = _builds(problem, load, problem.weight @ split.loads, slack, choices)
    throughput, is_open = _openings(problem, split.throughputs.max(axis=0), slack, choices)
    usage = Usage(flow, copies, size, unmet, throughput, is_open, split=split)
    further = (load, supply_used, supply_used, split.excess, np.zeros(problem.nodes, np.bool_), *_costs(problem, usage))
    return Candidate(flow, copies, size, unmet, throughput, is_open, *further, split=split)


def is_feasible(problem: Problem, candidate: Candidate, slack: float) -> bool:
    """Whether the candidate keeps every rule of the problem, up to the slack that it was made with."""
    sites, used, slack = problem.sites, np.flatnonzero(candidate.copies), _ROUNDINGS_IN_A_BALANCE * slack
    copies = candidate.copies[used]
    return bool(
        _runs_as_allowed(problem, candidate, slack)
        and (candidate.design_flow[used] <= problem.capacity_at(candidate.size)[used] * copies + slack).all()
        and (np.abs(candidate.excess) <= slack).all()
        and (candidate.throughput <= sites.capacity + slack).all()
        and (candidate.design_supply <= sites.supply + slack).all()
        and not candidate.closes_loop.any()
        and not (problem.rules is not None and breaches_of(problem, candidate, slack))
    )


def variable_paid(problem: Problem, plan: Usage) -> Floats:
    """What each link's flows pay, over all products and periods, with the unit cost of its size."""
    unit_cost = problem.costs_at(plan.size, np.arange(len(problem.links)))[1]
    if plan.split is None:
        return unit_cost * np.abs(plan.flow)
    own = np.bincount(plan.split.flows.link, plan.split.carrying, len(problem.links))
    return own + (unit_cost - problem.links.unit_cost) * (problem.weight @ plan.loads)


def _runs_as_allowed(problem: Problem, plan: Usage, slack: float) -> bool:
    """Whether every flow has a direction and a product that its link allows, and minimum flows are met."""
    links, split = problem.links, plan.split
    if split is None:
        return bool(((plan.flow >= links.min_flow) | links.two_way).all())
    is_misused = (plan.directions[1] & ~links.two_way) | (split.loads.min(axis=0) < links.min_flow - slack)
    return not (is_misused.any() or len(split.barred_on_links) or len(split.barred_at_nodes))


def _openings(problem: Problem, throughput: Floats, slack: float, choices: Choices | None) -> tuple[Floats, Mask]:
    """The throughputs, and the nodes that are open. A forced flow opens its sites, even if it is lost in rounding."""
    throughput = np.maximum(throughput, np.where(problem.least_throughput <= slack, problem.least_throughput, 0.0))
    is_open = throughput > 0
    if problem.rules is not None:
        is_open |= problem.rules.nodes.least > 0
    return throughput, is_open if choices is None else is_open | choices.is_open


def _builds(
    problem: Problem, load: Floats, carried: Floats, slack: float, choices: Choices | None
) -> tuple[Floats, Indices]:
    """How many of each link are built, and in which size, to hold its `load` and pay for what is `carried`."""
    links, rules = problem.links, problem.rules
    copies, size = (load != 0).astype(np.float64), np.full(len(links), -1, np.int32)
    if rules is not None:
        copies = np.maximum(copies, rules.links.least)
    if choices is not None:
        copies = np.maximum(copies, choices.copies)
    sized = np.flatnonzero((copies > 0) & (links.catalogue >= 0))
    size[sized] = cheapest_sizes(problem.catalogues, links.catalogue[sized], load[sized] - slack, carried[sized])
    if rules is not None and len(bundled := sized[rules.links.most[sized] > 1].astype(np.int32)):
        size[bundled] = cheapest_bundles(problem, bundled, load[bundled] - slack, carried[bundled])
    if choices is not None:
        size[sized] = np.where(choices.size[sized] >= 0, choices.size[sized], size[sized])
    if rules is not None and len(several := np.flatnonzero((rules.links.most > 1) & (load > slack))):
        holds = problem.capacity_at(size)[several]
        needed = np.divide(load[several] - slack, holds, out=np.ones(len(several)), where=holds > 0)
        copies[several] = np.maximum(copies[several], np.minimum(np.ceil(needed), rules.links.most[several]))
    return copies, size


def _design_flows(
    problem: Problem, start: Indices, end: Indices, amount: Floats, supply_used: Floats, unmet: Floats
) -> tuple[Floats, Floats, Mask]:
    """What the links in use and the supplies must hold, and the nodes that keep the plan from being a forest."""
    assert problem.diversity is not None
    parent = np.full(problem.nodes, -1, np.int32)
    parent[end] = start
    count, _, largest = customers_behind(parent, problem.customers.demand - unmet)
    closes_loop = (np.bincount(end, minlength=problem.nodes) + (supply_used > 0) > 1) | (count < 0)
    factor = problem.diversity.factors(int(count.max(initial=0)))[count.clip(min=0)]
    load = np.minimum(np.maximum(factor[end] * amount, largest[end]), amount)
    return load, np.minimum(np.maximum(factor * supply_used, largest), supply_used), closes_loop


def _costs(problem: Problem, plan: Usage) -> tuple[Costs, float]:
    sites, customers, built, split = problem.sites, problem.customers, np.flatnonzero(plan.copies > 0), plan.split
    fixed_cost, unit_cost = problem.costs_at(plan.size, built)
    fixed = (fixed_cost * plan.copies[built]).sum() + sites.fixed_cost[plan.is_open].sum()
    if problem.cases is None or split is None:
        handling = (sites.unit_cost * plan.throughput)[sites.unit_cost != 0]
        variable = np.append(unit_cost * np.abs(plan.flow[built]), handling)
        shed = (plan.unmet > 0) & ~customers.skippable
        shedding = customers.unmet_cost[shed] * plan.unmet[shed]
    else:
        rows, of_size = problem.cases.amounts, unit_cost - problem.links.unit_cost[built]
        variable = np.concatenate([split.carrying, of_size * (problem.weight @ split.loads[:, built]), split.handling])
        shed = (split.unmet > 0) & np.isfinite(rows.unmet_cost)
        shedding = rows.unmet_cost[shed] * split.unmet[shed] * problem.weight[rows.period[shed]]
    unserved = shedding.sum() + customers.skip_cost[(plan.unmet > 0) & customers.skippable].sum()
    return Costs(float(fixed), float(variable.sum()), float(unserved)), float(fixed + np.abs(variable).sum() + unserved)
