"""What the flows of products and periods come to: on the links, at the nodes, and for each row of the amounts."""

from dataclasses import dataclass

import numpy as np

from fcnf_core.network import Floats, Indices
from fcnf_core.problem.cases import table_of
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.service import service_of_amounts

_DENSE = 8
"""With no more balances than this for each one in use, it is quicker to sum them all than to sort those."""


@dataclass(frozen=True, eq=False)
class Split:
    """How a plan is split among products and periods."""

    flows: Flows
    loads: Floats
    """A row for each period, of what each link carries in both directions together."""
    throughputs: Floats
    """A row for each period, of each node's inflow plus the supply that it gives."""
    supply_used: Floats
    """For each row of the amounts, as is the next."""
    unmet: Floats
    excess: Floats
    """For each node, what arrives and is not accounted for, in the case where that is largest in size."""
    uneven_case: Indices
    """For each node, that case."""
    carrying: Floats
    """For each entry of the flows, what it pays at the link's own unit cost, with its period's weight."""
    handling: Floats
    """For each node, what it charges for its throughput in all periods, with their weights."""
    barred_on_links: Indices
    """A row with the link and the product for each entry that is barred there, as the next has for nodes."""
    barred_at_nodes: Indices


def split_of(problem: Problem, flows: Flows, slack: float, unmet: Floats | None) -> Split:
    """`unmet` is the plan's own word on each row of the amounts, if it has one."""
    cases, links, nodes = problem.cases, problem.links, problem.nodes
    assert cases is not None
    rows, amount, backwards = cases.amounts, np.abs(flows.amount), flows.amount < 0
    tail, head = links.tail[flows.link], links.head[flows.link]
    start, end = np.where(backwards, head, tail), np.where(backwards, tail, head)

    first = cases.number(flows.product, flows.period) * nodes
    place = np.concatenate([first + start, first + end, cases.of_amounts * nodes + rows.node])
    if len(cases) * nodes <= _DENSE * len(place):
        balances = np.arange(len(cases) * nodes)
    else:
        balances, place = np.unique(place, return_inverse=True)
    at_ends, at_rows = np.split(place, [2 * len(flows)])
    arriving = np.bincount(at_ends, np.append(-amount, amount), len(balances)).astype(np.float64, copy=False)
    supply_used, unmet = service_of_amounts(problem, -arriving[at_rows], slack, unmet)
    arriving[at_rows] += supply_used + unmet - rows.demand
    excess, uneven_case, uneven = np.zeros(nodes), np.zeros(nodes, np.int32), np.flatnonzero(arriving)
    uneven = uneven[np.argsort(np.abs(arriving[uneven]))]  # so that the largest at each node is written last
    case, node = np.divmod(balances[uneven], nodes)
    excess[node], uneven_case[node] = arriving[uneven], case

    giving = np.flatnonzero(supply_used)
    site, passing = np.append(end, rows.node[giving]), np.append(amount, supply_used[giving])
    product, period = np.append(flows.product, rows.product[giving]), np.append(flows.period, rows.period[giving])
    on_link, at_site = problem.link_costs.at(flows.product, flows.link), problem.site_costs.at(product, site)
    return Split(
        flows=flows,
        loads=table_of(flows.period, flows.link, amount, (cases.periods, len(links))),
        throughputs=table_of(period, site, passing, (cases.periods, nodes)),
        supply_used=supply_used,
        unmet=unmet,
        excess=excess,
        uneven_case=uneven_case,
        carrying=_finite(on_link) * amount * cases.weight[flows.period],
        handling=np.bincount(site, _finite(at_site) * passing * cases.weight[period], nodes).astype(np.float64),
        barred_on_links=_barred(flows.link, flows.product, on_link),
        barred_at_nodes=_barred(site, product, at_site),
    )


def _barred(item: Indices, product: Indices, cost: Floats) -> Indices:
    is_barred = np.isinf(cost)
    return np.column_stack([item[is_barred], product[is_barred]])


def _finite(cost: Floats) -> Floats:
    return np.where(np.isinf(cost), 0.0, cost)
