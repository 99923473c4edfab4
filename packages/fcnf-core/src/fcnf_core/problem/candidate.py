"""A plan for a problem: its flows, what it opens, what it costs, and whether it keeps the rules."""

from dataclasses import dataclass

import numpy as np

from fcnf_core.network import Floats, Indices, Mask
from fcnf_core.problem._loads import cheapest_sizes, customers_behind
from fcnf_core.problem.breaches import Usage, breaches_of
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import Choices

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
    """A flow with the sizes, sites and customers that go with it. It may break rules: see `is_feasible`."""

    design_flow: Floats
    """What each link must hold. Without diversity that is the amount of its flow."""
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
    def choices(self) -> Choices:
        """Those that give this candidate again, with its flow."""
        return Choices(self.copies, self.size, self.is_open, self.unmet)


def candidate_of(problem: Problem, flow: Floats, slack: float, choices: Choices | None = None) -> Candidate:
    """Makes the cheapest choices that fit a signed flow, but for those that are given and those that rules force.

    An amount within `slack` of a limit counts as that limit.
    """
    links, sites, nodes = problem.links, problem.sites, problem.nodes
    used = np.flatnonzero(flow != 0)
    amount, backwards = np.abs(flow[used]), flow[used] < 0
    start = np.where(backwards, links.head[used], links.tail[used])
    end = np.where(backwards, links.tail[used], links.head[used])
    inflow, outflow = (np.bincount(ends, amount, nodes).astype(np.float64, copy=False) for ends in (end, start))

    available = _available(problem, inflow)
    supply_used, unmet = _service(problem, inflow, outflow, available, slack)
    if choices is not None and problem.spare_supply:
        has_choice = (available > 0) & problem.customers.optional & ~np.isnan(choices.unmet)
        unmet = np.where(has_choice, _all_or_nothing(problem, choices.unmet, slack), unmet)
        wanting = outflow - inflow + problem.customers.demand - unmet
        supply_used = np.where(has_choice, _within(wanting, available, slack), supply_used)
    load, design_supply, closes_loop = amount, supply_used, np.zeros(nodes, np.bool_)
    if problem.diversity is not None:
        load, design_supply, closes_loop = _design_flows(problem, start, end, amount, supply_used, unmet)
        if (overloaded := (design_supply > sites.supply + slack) & problem.customers.optional).any():
            # A source that cannot hold its own demand as well may go without.
            available = np.where(overloaded, np.maximum(outflow, np.minimum(available, sites.supply)), available)
            supply_used, unmet = _service(problem, inflow, outflow, available, slack)
            load, design_supply, closes_loop = _design_flows(problem, start, end, amount, supply_used, unmet)

    design_flow = np.zeros(len(links))
    design_flow[used] = load
    copies, size = _builds(problem, flow, design_flow, slack, choices)
    # A forced flow opens its sites, even if it is too small to show in their balance.
    trickle = np.where(problem.least_throughput <= slack, problem.least_throughput, 0.0)
    throughput = np.maximum(inflow + supply_used, trickle)
    excess = supply_used + unmet - (outflow - inflow + problem.customers.demand)
    is_open = throughput > 0
    if problem.rules is not None:
        is_open |= problem.rules.nodes.least > 0
    usage = Usage(flow, copies, size, unmet, throughput, is_open if choices is None else is_open | choices.is_open)
    further = (design_flow, supply_used, design_supply, excess, closes_loop, *_costs(problem, usage))
    return Candidate(flow, copies, size, unmet, throughput, usage.is_open, *further)


def is_feasible(problem: Problem, candidate: Candidate, slack: float) -> bool:
    """Whether the candidate keeps every rule of the problem, up to the slack that it was made with."""
    links, sites, flow = problem.links, problem.sites, candidate.flow
    used, slack = np.flatnonzero(flow != 0), _ROUNDINGS_IN_A_BALANCE * slack
    copies = candidate.copies[used]
    return bool(
        ((flow >= links.min_flow) | links.two_way).all()
        and (candidate.design_flow[used] <= problem.capacity_at(candidate.size)[used] * copies + slack).all()
        and (np.abs(candidate.excess) <= slack).all()
        and (candidate.throughput <= sites.capacity + slack).all()
        and (candidate.design_supply <= sites.supply + slack).all()
        and not candidate.closes_loop.any()
        and not (problem.rules is not None and breaches_of(problem, candidate, slack))
    )


def _builds(
    problem: Problem, flow: Floats, load: Floats, slack: float, choices: Choices | None
) -> tuple[Floats, Indices]:
    """How many of each link are built, and in which size."""
    links, rules = problem.links, problem.rules
    copies, size = (flow != 0).astype(np.float64), np.full(len(links), -1, np.int32)
    if rules is not None:
        copies = np.maximum(copies, rules.links.least)
    if choices is not None:
        copies = np.maximum(copies, choices.copies)
    sized = np.flatnonzero((copies > 0) & (links.catalogue >= 0))
    size[sized] = cheapest_sizes(problem.catalogues, links.catalogue[sized], load[sized] - slack, np.abs(flow[sized]))
    if choices is not None:
        size[sized] = np.where(choices.size[sized] >= 0, choices.size[sized], size[sized])
    if rules is not None and len(several := np.flatnonzero((rules.links.most > 1) & (load > slack))):
        holds = problem.capacity_at(size)[several]
        needed = np.divide(load[several] - slack, holds, out=np.ones(len(several)), where=holds > 0)
        copies[several] = np.maximum(copies[several], np.minimum(np.ceil(needed), rules.links.most[several]))
    return copies, size


def _all_or_nothing(problem: Problem, unmet: Floats, slack: float) -> Floats:
    demand = problem.customers.demand
    return np.where(problem.customers.skippable, demand * (unmet > demand / 2), _within(unmet, demand, slack))


def _available(problem: Problem, inflow: Floats) -> Floats:
    """The most that each node can give. With diversity a supply limits the design flow, and a fed node gives none."""
    sites = problem.sites
    if not problem.spare_supply:
        return sites.supply
    most = sites.supply if problem.diversity is None else np.where((sites.supply > 0) & (inflow == 0), np.inf, 0.0)
    return np.clip(sites.capacity - inflow, 0, most)


def _service(
    problem: Problem, inflow: Floats, outflow: Floats, available: Floats, slack: float
) -> tuple[Floats, Floats]:
    """The supply used and the demand unmet. Only a node with a spare supply and an optional demand has a choice."""
    sites, customers, demand = problem.sites, problem.customers, problem.customers.demand
    net, skipped = outflow - inflow, customers.skippable
    if skipped.any():
        own_service = sites.unit_cost * demand + np.where((inflow == 0) & (outflow == 0), sites.fixed_cost, 0.0)
        is_dear = problem.spare_supply & (net >= -slack) & (customers.skip_cost < own_service)
        skipped = skipped & (is_dear | (net + demand > available + slack))
    forgone = np.where(skipped, demand, 0.0)
    wanting = net + (demand - forgone)
    sheddable = np.where(np.isfinite(customers.unmet_cost), demand, 0.0)

    supply_used = sites.supply
    if problem.spare_supply:
        least, most = _within(wanting - sheddable, available, slack), _within(wanting, available, slack)
        saving = (np.where(sheddable > 0, customers.unmet_cost, 0.0) - sites.unit_cost) * (most - least)
        supply_used = np.where(saving < np.where((inflow == 0) & (least == 0), sites.fixed_cost, 0.0), least, most)
    return supply_used, _within(wanting - supply_used, sheddable, slack) + forgone


def _within(amount: Floats, most: Floats, slack: float) -> Floats:
    return np.where(amount <= slack, 0.0, np.where(amount >= most - slack, most, amount))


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
    sites, customers, built, unmet = problem.sites, problem.customers, np.flatnonzero(plan.copies > 0), plan.unmet
    fixed_cost, unit_cost = problem.costs_at(plan.size, built)
    fixed = (fixed_cost * plan.copies[built]).sum() + sites.fixed_cost[plan.is_open].sum()
    handling = (sites.unit_cost * plan.throughput)[sites.unit_cost != 0]
    variable = np.append(unit_cost * np.abs(plan.flow[built]), handling)
    shed, skipped = (unmet > 0) & ~customers.skippable, (unmet > 0) & customers.skippable
    unserved = (customers.unmet_cost[shed] * unmet[shed]).sum() + customers.skip_cost[skipped].sum()
    return Costs(float(fixed), float(variable.sum()), float(unserved)), float(fixed + np.abs(variable).sum() + unserved)
