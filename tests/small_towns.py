"""Small typed towns with every feature, and their optimum by a MIP that shares no code with the solver."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import lil_matrix

from fcnf_core.problem.cases import Amounts, Cases
from fcnf_core.problem.diversity import Diversity
from fcnf_core.problem.problem import Catalogues, Customers, Links, Problem, Sites

FEATURES = ("optional", "unmet", "plants", "paid", "sites", "unit-costs", "uneven", "limits", "one-way", "rounded")


def town(seed, junctions=8, features=(), diversity=None, plants=3):
    """A street tree with a few loops, houses on service pipes and at junctions, and plants on feeds of their own."""
    rng = np.random.default_rng(seed)
    houses, plants = junctions, plants if "plants" in features else 1
    nodes = junctions + houses + plants
    ends = [(int(rng.integers(max(node - 4, 0), node)), node) for node in range(1, junctions)]
    ends += [(node, min(node + int(rng.integers(2, 7)), junctions - 1)) for node in range(0, junctions - 2, 2)]
    streets = len(ends)
    ends += [(int(rng.integers(junctions)), junctions + house) for house in range(houses)]
    ends += [(nodes - 1 - plant, plant * junctions // plants) for plant in range(plants)]
    count, index = len(ends), np.arange(len(ends))
    demand = np.zeros(nodes)
    demand[:junctions] = rng.integers(1, 9, junctions) * (rng.random(junctions) < 0.25)
    demand[junctions : junctions + houses] = rng.integers(1, 14, houses)
    total = demand.sum()

    def sometimes(feature, values, otherwise, chance=0.3):
        return np.where((feature in features) & (rng.random(len(values)) < chance), values, otherwise)

    two_way = (index < streets) & ~((index >= junctions - 1) & sometimes("one-way", index >= 0, False, 0.6))
    capacity = np.where(index >= junctions - 1, sometimes("limits", rng.uniform(14, 40, count), np.inf), np.inf)
    capacity[-plants:] = np.inf
    is_sized = index < count - plants
    own_costs = sometimes("unit-costs", rng.random(count), 0.0), sometimes("limits", rng.uniform(0, 30, count), 0.0)
    sizes = np.where(is_sized, 0, -1).astype(np.int32), rng.uniform(1, 9, count) * np.where(index < streets, 1, 0.3)
    links = Links(*np.array(ends, np.int32).T.copy(), two_way, capacity, *own_costs, np.zeros(count), *sizes)
    holds = 6 * 2.5 ** np.arange(np.log(total / 2 + 10) / np.log(2.5) + 0.5)
    fixed_cost = 8 + 0.8 * holds**0.5 * (rng.uniform(0.3, 2, len(holds)) if "uneven" in features else 1)
    unit_cost = rng.uniform(0, 0.3, len(holds)) * ("unit-costs" in features)
    catalogues = Catalogues(np.array([0, len(holds)], np.int32), holds, fixed_cost, unit_cost)
    if "rounded" in features:  # each link has a catalogue of its own, with its costs rounded
        first = len(holds) * np.arange(count + 1, dtype=np.int32)
        costs = (np.outer(links.length, cost).round(1).ravel() for cost in (fixed_cost, unit_cost))
        catalogues = Catalogues(first, np.outer(rng.choice([1, 1, 1.3], count), holds).ravel(), *costs)
        links = replace(links, catalogue=np.where(is_sized, index, -1).astype(np.int32), length=np.ones(count))
    supply, site_capacity = np.zeros(nodes), np.full(nodes, np.inf)
    price, opening = sometimes("sites", rng.random(nodes), 0.0), sometimes("sites", rng.uniform(5, 40, nodes), 0.0)
    site_capacity[1:junctions] = sometimes("sites", np.full(junctions - 1, 0.95 * total), np.inf, 0.1)
    supply[-plants:] = rng.uniform(0.7, 0.9, plants) * total * min(3 / plants, 1) if plants > 1 else np.inf
    if plants > 1:
        price[-plants:], opening[-plants:] = rng.uniform(0, 4, plants), rng.uniform(0, 5 * total / plants, plants)
    price[-1] -= 6 * ("paid" in features)
    skip_cost = sometimes("optional", demand * rng.uniform(5, 35, nodes), np.inf, 0.8)
    unmet_cost = np.where(np.isinf(skip_cost), sometimes("unmet", rng.uniform(5, 35, nodes), np.inf, 0.6), np.inf)
    customers = Customers(demand, *(np.where(demand > 0, cost, np.inf) for cost in (unmet_cost, skip_cost)))
    sites = Sites(supply, site_capacity, price, opening)
    return Problem(links, catalogues, sites, customers, True, diversity and Diversity(diversity))


def with_periods(problem, seed, count=3, varying_supply=False):
    """Each of two kinds of customer asks for its own share of its demand in each period, which may be nothing."""
    rng, nodes = np.random.default_rng(seed), problem.nodes
    shares = rng.choice([0, 0.2, 0.55, 0.7, 1], (count, 2))
    shares[rng.integers(count, size=2), [0, 1]] = 1
    demand = shares[:, rng.integers(2, size=nodes)] * problem.customers.demand
    supply = problem.sites.supply * rng.uniform(1 - 0.4 * varying_supply, 1, demand.shape)
    period, node = (index.astype(np.int32) for index in np.nonzero(demand + supply))
    columns = supply[period, node], demand[period, node], problem.customers.unmet_cost[node]
    return problem.with_cases(Cases(1, rng.choice([0, 0.3, 1, 2], count), Amounts(node, 0 * node, period, *columns)))


def town_optimum(problem):
    """Infinite if there is no plan. The problem must have one product, no diversity, and no rules but limits."""
    links, sizes, sites, customers = problem.links, problem.catalogues, problem.sites, problem.customers
    most, columns, rows, periods = customers.demand.sum(), [], [], list(enumerate(problem.weight))
    supplies, demands = sites.supply[None], customers.demand[None]
    if problem.cases is not None:
        amounts, (supplies, demands) = problem.cases.amounts, np.zeros((2, len(periods), problem.nodes))
        supplies[amounts.period, amounts.node], demands[amounts.period, amounts.node] = amounts.supply, amounts.demand

    def column(cost, upper, is_integer=False):
        columns.append((cost, upper, is_integer))
        return len(columns) - 1

    counted = defaultdict(list)  # the columns behind each kind of sum at each link or node, with their sizes
    entering, leaving = defaultdict(list), defaultdict(list)
    for link, (tail, head) in enumerate(zip(links.tail, links.head, strict=True)):
        options = [(np.inf, 0, 0)]
        if links.catalogue[link] >= 0:
            own = slice(*sizes.first[links.catalogue[link] :][:2])
            options = list(zip(sizes.capacity[own], sizes.fixed_cost[own], sizes.unit_cost[own], strict=True))
        chosen, ways = [], [(tail, head), (head, tail)][: 1 + links.two_way[link]]
        for built_for in [ways] if len(periods) > 1 else [[way] for way in ways]:
            for size, (holds, fixed_cost, unit_cost) in enumerate(options, sizes.first[links.catalogue[link]]):
                chosen.append(column(links.fixed_cost[link] + links.length[link] * fixed_cost, 1, True))
                counted["arc", link].append((chosen[-1], size))
                for (period, weight), (start, end) in product(periods, built_for):
                    flow = column(weight * (links.unit_cost[link] + links.length[link] * unit_cost), most)
                    rows.append(({flow: 1, chosen[-1]: -min(holds, links.capacity[link], most)}, -np.inf, 0))
                    leaving[period, start].append(flow)
                    entering[period, end].append(flow)
                    counted["flow", link].append((flow, size))
        rows.append((dict.fromkeys(chosen, 1), 0, 1))
    for node, whole in enumerate(customers.skip_cost):
        is_open = column(sites.fixed_cost[node], 1, True)
        skipped = column(whole, 1, True) if np.isfinite(whole) else column(0, 0)
        counted["node", node].append((is_open, None))
        for period, weight in periods:
            demand, by_unit = demands[period, node], customers.unmet_cost[node]
            through = dict.fromkeys([*entering[period, node], column(0, min(supplies[period, node], most))], 1)
            passed, served = column(weight * sites.unit_cost[node], most), column(0, 1)
            unserved = column(weight * by_unit * demand, 1) if np.isfinite(by_unit) else skipped
            rows.append(({**through, passed: -1}, 0, 0))
            rows.append(({passed: 1, is_open: -min(sites.capacity[node], most)}, -np.inf, 0))
            rows.append(({unserved: 1, served: 1}, 1, 1) if demand else ({served: 1}, 0, 0))
            rows.append(({**through, **dict.fromkeys(leaving[period, node], -1), unserved: demand}, demand, demand))
            counted["throughput", node].append((passed, None))
            counted["served", node].append((served, None))
    rows += [_limit_row(limit, counted) for limit in (problem.rules.limits if problem.rules else ())]
    matrix = lil_matrix((len(rows), len(columns)))
    for row, (terms, _, _) in enumerate(rows):
        matrix[row, list(terms)] = list(terms.values())
    cost, upper, is_integer = np.array(columns, float).T
    limits = LinearConstraint(matrix.tocsr(), [row[1] for row in rows], [row[2] for row in rows])
    found = milp(cost, constraints=limits, integrality=is_integer, bounds=Bounds(0, upper), options={"mip_rel_gap": 0})
    return found.fun if found.success else np.inf


def _limit_row(limit, counted):
    terms = defaultdict(float)
    for part in limit.sums:
        for item, weight in zip(part.items, part.weights, strict=True):
            for column, size in counted[part.per, item]:
                terms[column] += weight * (1 if part.of_size is None else part.of_size[size])
    return terms, limit.least, limit.most
