"""A problem with one period whose optimum bounds that of a problem with several.

A mean of the periods' flows serves the same mean of their demands, and fits whatever is built. So a problem with those
demands bounds the fixed costs, and some of the unit costs. The rest of each period's unit costs is bounded by a price
at each node: the customers pay it, and each open plant gets back what it earns above its own price.
"""

from dataclasses import replace

import numpy as np

from fcnf_core.mincost._shortest import shortest_paths
from fcnf_core.network import Floats, Mask
from fcnf_core.problem.periods import Periods, priced
from fcnf_core.problem.prices import oriented
from fcnf_core.problem.problem import Customers, Problem

_LEAST_SHARE = 3e-3
"""This share of the mean is spread evenly over all periods, so that every customer has to be reached."""
_ROUNDING = 1e-11


def blended(periods: Periods, flows: Floats) -> tuple[Problem, float]:
    """Returns the problem, and a constant. Each plan costs at least the sum of that problem's optimum and the constant.

    `flows` has a row for each period of a good plan, near which the bound is tight. No link's unit cost may be
    negative, and a node's only if no link feeds it once the problem is `oriented`.
    """
    problem, share = periods.problem, _shares(periods.problem, flows)
    counted = float((problem.weight / share).min())
    remaining = (problem.weight - counted * share).clip(min=0)[:, None]
    prices = remaining * _margins(periods, flows)
    usable = np.minimum(np.minimum(periods.supply, problem.sites.capacity), periods.total[:, None])
    earned = (usable * (prices - remaining * problem.sites.unit_cost).clip(min=0)).sum(axis=0)
    single, unpaid = _cheaper_plants(priced(problem, counted), earned)
    customers, paid = _paying_customers(periods, share, prices)
    sites = replace(single.sites, supply=share @ periods.supply)
    margin = _ROUNDING * float(np.abs(prices * periods.demand).sum() + earned.sum())
    return replace(single, sites=sites, customers=customers), float(paid.sum() - unpaid.sum()) - margin


def _shares(problem: Problem, flows: Floats) -> Floats:
    """Each period's share in the mean: one period, or a mix, whichever leaves the plan's pipes widest."""
    loads, length = np.abs(flows), np.where(problem.links.catalogue >= 0, problem.links.length, 0.0) + 1e-9
    deciding = np.bincount(loads.argmax(axis=0), length * np.sqrt(loads.max(axis=0)), len(loads)) + 1e-300
    widest = 1.0 * (np.arange(len(loads)) == (np.sqrt(loads) @ length).argmax())
    share: Floats = max(
        widest, deciding / deciding.sum(), key=lambda mix: length @ np.sqrt(mix @ loads)
    ) + _LEAST_SHARE / len(loads)
    return share / float(share.sum() * (1 + _ROUNDING))


def _margins(periods: Periods, flows: Floats) -> Floats:
    """For each period and node, the price of one more unit if the plan's plants served the demand, cheapest first.

    Along a link no price rises by more than the least unit cost, which is all that makes the bound valid.
    """
    problem, sites = periods.problem, periods.problem.sites
    ways = oriented(problem)[0].links
    tail, head = np.append(ways.tail, ways.head[ways.two_way]), np.append(ways.head, ways.tail[ways.two_way])
    length = np.append(problem.least_unit_cost, problem.least_unit_cost[ways.two_way]) + sites.unit_cost[head]
    given = periods.leaving(flows)
    is_open = (given > 1e-9 * periods.total.max()).any(axis=0) | (_opening_costs(problem)[0] == 0)
    plants = np.flatnonzero(is_open & (sites.supply > 0))
    plants = plants[np.argsort(sites.unit_cost[plants])]
    prices = np.zeros(periods.supply.shape)
    for period, supply in enumerate(periods.supply):
        last = np.searchsorted(np.cumsum(supply[plants]), (1 - 1e-9) * given[period].clip(min=0).sum())
        least = sites.unit_cost[plants[: last + 1]].max(initial=sites.unit_cost.min())
        price = shortest_paths(tail, head, length, np.where(supply > 0, sites.unit_cost.clip(min=least), np.inf))[0]
        prices[period] = price.clip(max=price[np.isfinite(price)].max(initial=0))
    return prices


def _opening_costs(problem: Problem) -> tuple[Floats, Mask]:
    """Each node's fixed cost with that of its feed, and the feeds: the only links of nodes that only supply."""
    links = problem.links
    is_lone = np.bincount(np.append(links.tail, links.head), minlength=problem.nodes) == 1
    is_feed = (is_lone & (problem.sites.supply > 0) & (problem.customers.demand == 0))[links.tail]
    return problem.sites.fixed_cost + np.bincount(links.tail, links.fixed_cost * is_feed, problem.nodes), is_feed


def _cheaper_plants(problem: Problem, earned: Floats) -> tuple[Problem, Floats]:
    """Takes what each plant earns off its fixed cost, and then off its feed's. Also returns what is left over."""
    links, (opening_cost, is_feed) = problem.links, _opening_costs(problem)
    left = (opening_cost - earned).clip(min=0)
    links = replace(
        links, fixed_cost=np.where(is_feed, np.minimum(links.fixed_cost, left[links.tail]), links.fixed_cost)
    )
    sites = replace(problem.sites, fixed_cost=(problem.sites.fixed_cost - earned).clip(min=0))
    return replace(problem, links=links, sites=sites), (earned - opening_cost).clip(min=0)


def _paying_customers(periods: Periods, share: Floats, prices: Floats) -> tuple[Customers, Floats]:
    """The mean's customers, and what each pays whether it is served or not. Going without then costs that much less."""
    demand, bill = share @ periods.demand, (prices * periods.demand).sum(axis=0)
    skip_cost = periods.problem.customers.skip_cost - bill
    unmet_cost = ((periods.unmet_cost - prices) / share[:, None]).min(axis=0)
    paid = bill + skip_cost.clip(max=0) * (demand > 0) + unmet_cost.clip(max=0) * demand
    return Customers(demand, unmet_cost.clip(min=0), skip_cost.clip(min=0)), paid
