"""Which product or period leaves a problem without a plan, and the links that limit it."""

from dataclasses import replace

import numpy as np

from fcnf_core import Budget, Floats, Method, Options
from fcnf_core.incumbent import ProblemIncumbent
from fcnf_core.job import ProblemJob
from fcnf_core.problem.breaches import without_rules
from fcnf_core.problem.cases import Cases
from fcnf_core.problem.expansion import Cut
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Catalogues, Customers, Problem, Sites
from fcnf_core.solving import Infeasibility, solve
from fcnf_layers.rules.exact import solve_scope
from fcnf_layers.rules.ways import Reach, Scope

_ONLY_FEASIBILITY = Method("auto", lambda job: None)


def lone_shortage(problem: Problem, budget: Budget) -> Cut | None:
    """The cut of a case that has no flow even with the network to itself, which proves that there is no plan."""
    free = _free_of_charge(problem)
    for case in range(len(_cases(free))):
        if budget.exhausted:
            break
        if (cut := _cut_of(free, case, Flows.none(), np.zeros(len(_cases(free).amounts)), budget)) is not None:
            return cut
    return None


def shared_shortage(problem: Problem, budget: Budget) -> Cut | None:
    """For a problem that has no plan: the cut of a case that falls short when as much as possible is served."""
    free = _free_of_charge(problem)
    cases, rows = _cases(free), _cases(free).amounts
    is_needed = np.isinf(rows.unmet_cost)
    lenient = replace(cases, amounts=replace(rows, unmet_cost=is_needed.astype(np.float64)))
    incumbent = ProblemIncumbent(serving := replace(free, spare_supply=True).with_cases(lenient))
    job = ProblemJob(serving, budget, Options(), incumbent)
    solve_scope(job, Reach(serving, budget), Scope.whole(serving), budget, 0)
    if incumbent.candidate is None or (plan := incumbent.candidate.split) is None:
        return None
    for case in np.flatnonzero(cases.by_case(plan.unmet * is_needed)).tolist():
        is_rival = cases.number(plan.flows.product, plan.flows.period) != case
        if (cut := _cut_of(free, case, plan.flows[is_rival], plan.supply_used, budget)) is not None:
            return cut
    return None


def _cases(problem: Problem) -> Cases:
    assert problem.cases is not None
    return problem.cases


def _free_of_charge(problem: Problem) -> Problem:
    """Everything is built at its largest and costs nothing. A node that may be skipped may be served in part."""
    problem, cases = without_rules(problem)[0], _cases(problem)
    links, rows = problem.links, cases.amounts
    on_links, at_nodes = np.zeros(len(links)), np.zeros(problem.nodes)
    links = replace(links, capacity=problem.largest_capacity, catalogue=np.full(len(links), -1, np.int32))
    free = Problem(
        replace(links, unit_cost=on_links, fixed_cost=on_links, min_flow=on_links),
        Catalogues(np.zeros(1, np.int32), *np.zeros((3, 0))),
        replace(problem.sites, unit_cost=at_nodes, fixed_cost=at_nodes),
        replace(problem.customers, skip_cost=np.full(problem.nodes, np.inf)),
        problem.spare_supply,
    )
    is_optional = np.isfinite(rows.unmet_cost) | problem.customers.skippable[rows.node]
    bars = (
        {product: np.where(np.isinf(cost), np.inf, 0.0) for product, cost in own.items()}
        for own in (cases.link_costs, cases.site_costs)
    )
    rows = replace(rows, unmet_cost=np.where(is_optional, 0.0, np.inf))
    return free.with_cases(Cases(cases.products, np.ones(cases.periods), rows, *bars))


def _cut_of(free: Problem, case: int, rivals: Flows, supply_used: Floats, budget: Budget) -> Cut | None:
    """The cut of one case, in what the flows and the supplies of the others leave of the network."""
    cases, links, rows = _cases(free), free.links, _cases(free).amounts
    period, product = divmod(case, cases.products)
    rivals, own = rivals[rivals.period == period], cases.of_amounts == case
    end = np.where(rivals.amount < 0, links.tail[rivals.link], links.head[rivals.link])
    amount, given = np.abs(rivals.amount), cases.by_period(supply_used * ~own, free.nodes)[period]
    carried, passing = np.bincount(rivals.link, amount, len(links)), np.bincount(end, amount, free.nodes) + given
    room = (links.capacity - carried, free.sites.capacity - passing)
    on_links, at_nodes = (
        np.where(np.isinf(costs.table[costs.row[product]]), 0.0, left.clip(min=0))
        for left, costs in zip(room, (free.link_costs, free.site_costs), strict=True)
    )
    supply, demand, unmet_cost = np.zeros(free.nodes), np.zeros(free.nodes), np.full(free.nodes, np.inf)
    for at_node, in_rows in ((supply, rows.supply), (demand, rows.demand), (unmet_cost, rows.unmet_cost)):
        at_node[rows.node[own]] = in_rows[own]
    sites = Sites(supply, at_nodes, free.sites.unit_cost, free.sites.fixed_cost)
    customers = Customers(demand, unmet_cost, free.customers.skip_cost)
    alone = replace(free, links=replace(links, capacity=on_links), sites=sites, customers=customers, cases=None)
    if (cut := _cut_in(alone, budget)) is None:
        return None
    shares = np.isin(rivals.link, cut.arcs) | np.isin(end, cut.full_nodes)
    gives = (supply_used > 0) & ~own & (rows.period == period) & np.isin(rows.node, cut.full_nodes)
    sharing = np.union1d(rivals.product[shares], rows.product[gives])
    return replace(cut, product=product, period=period, rivals=tuple(sharing.tolist()))


def _cut_in(problem: Problem, budget: Budget) -> Cut | None:
    if problem.spare_supply and not problem.sites.supply.any():  # which `solve` would refuse as unbalanced
        needy, none = np.flatnonzero(problem.customers.demand * ~problem.customers.optional), np.zeros(0, np.int32)
        needed = float(problem.customers.demand[needy].sum())
        return Cut(needy.astype(np.int32), needed, 0.0, none, none, none, 0.0) if needed else None
    result = solve(_ONLY_FEASIBILITY, problem, budget, Options())
    return result.cut if isinstance(result, Infeasibility) else None
