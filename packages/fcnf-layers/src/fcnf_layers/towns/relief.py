"""Relief for an overloaded plant from others that have room. Two plants then share pipes, so the plan is no forest."""

import numpy as np

from fcnf_core import Budget, Floats
from fcnf_core.mincost._shortest import shortest_paths
from fcnf_core.problem._loads import cheapest_sizes
from fcnf_core.problem.periods import Periods
from fcnf_core.problem.problem import Problem

_MOST_PATHS = 20
_WORK_PER_LINK = 3e-7


def relieved(periods: Periods, flows: Floats, budget: Budget) -> Floats | None:
    """Returns these flows, a row for each period, with no plant's supply exceeded. Returns None if it finds no way.

    In turn, the plant with the greatest overload gets it along the path that adds the least cost for each unit.
    """
    problem, flows = periods.problem, flows.copy()
    links, sites, count = problem.links, problem.sites, len(problem.links)
    start, end = np.append(links.tail, links.head), np.append(links.head, links.tail)
    for _ in range(_MOST_PATHS):
        room = periods.room(flows)
        if (room >= 0).all() or budget.exhausted:
            break
        budget.charge(_WORK_PER_LINK * count * (1 + len(flows)))
        plant = int(room.min(axis=0).argmin())
        need = -room[:, [plant]].clip(max=0)
        added = np.append(_link_costs(problem, flows + need), _link_costs(problem, flows - need))
        added -= np.tile(np.nan_to_num(_link_costs(problem, flows), posinf=0.0), 2)
        is_idle = np.bincount(start, np.tile(flows.any(axis=0), 2), problem.nodes) == 0
        at_sites = sites.fixed_cost * is_idle + sites.unit_cost * (problem.weight @ need)
        at_plant = np.where(np.arange(problem.nodes) == plant, 0.0, np.inf)
        cost, via = shortest_paths(end, start, added.clip(min=0) + (at_sites - min(at_sites.min(), 0))[start], at_plant)

        helpers = np.flatnonzero(sites.supply > 0)
        gives = np.where(room[:, helpers] > 1e-6 * need, np.minimum(room[:, helpers], need), 0.0)
        can_help = np.flatnonzero(gives.any(axis=0) & (via[helpers] >= 0))
        if not len(can_help):
            return None
        chosen = can_help[(cost[helpers[can_help]] / gives[:, can_help].sum(axis=0)).argmin()]
        node = helpers[chosen]
        while node != plant:
            flows[:, via[node] % count] += gives[:, chosen] * (1 if via[node] < count else -1)
            node = end[via[node]]
    return flows if (periods.room(flows) >= 0).all() else None


def _link_costs(problem: Problem, flows: Floats) -> Floats:
    """What each link costs at these flows. It is infinite where the link cannot carry them."""
    links, load, amount = problem.links, np.abs(flows).max(axis=0), problem.weight @ np.abs(flows)
    size, sized = np.full(len(links), -1, np.int32), np.flatnonzero(links.catalogue >= 0)
    size[sized] = cheapest_sizes(problem.catalogues, links.catalogue[sized], load[sized], amount[sized])
    fixed_cost, unit_cost = problem.costs_at(size, np.arange(len(links)))
    is_barred = (load > problem.largest_capacity * (1 + 1e-12)) | ((flows < 0).any(axis=0) & ~links.two_way)
    return np.where(is_barred, np.inf, fixed_cost * (load > 0) + unit_cost * amount)
