"""How much supply a flow uses, and how much demand it leaves unmet."""

import numpy as np

from fcnf_core.network import Floats
from fcnf_core.problem.problem import Problem


def all_or_nothing(problem: Problem, unmet: Floats, slack: float) -> Floats:
    demand = problem.customers.demand
    return np.where(problem.customers.skippable, demand * (unmet > demand / 2), within(unmet, demand, slack))


def available_supply(problem: Problem, inflow: Floats) -> Floats:
    """The most that each node can give. With diversity a supply limits the design flow, and a fed node gives none."""
    sites = problem.sites
    if not problem.spare_supply:
        return sites.supply
    most = sites.supply if problem.diversity is None else np.where((sites.supply > 0) & (inflow == 0), np.inf, 0.0)
    return np.clip(sites.capacity - inflow, 0, most)


def service_of(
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
        least, most = within(wanting - sheddable, available, slack), within(wanting, available, slack)
        saving = (np.where(sheddable > 0, customers.unmet_cost, 0.0) - sites.unit_cost) * (most - least)
        supply_used = np.where(saving < np.where((inflow == 0) & (least == 0), sites.fixed_cost, 0.0), least, most)
    return supply_used, within(wanting - supply_used, sheddable, slack) + forgone


def service_of_amounts(problem: Problem, net: Floats, slack: float, chosen: Floats | None) -> tuple[Floats, Floats]:
    """Returns the supply used and the demand unmet for each row of the amounts, from its outflow less its inflow.

    Only a row with a spare supply and an optional demand has a choice, and `chosen` may say what it leaves unmet.
    """
    assert problem.cases is not None
    rows, is_skippable = problem.cases.amounts, problem.customers.skippable
    price = problem.site_costs.at(rows.product, rows.node)
    available = np.where(np.isinf(price), 0.0, rows.supply)
    sheddable = np.where(np.isfinite(rows.unmet_cost), rows.demand, 0.0)
    wish = np.where(rows.unmet_cost < price, sheddable, 0.0)
    if chosen is not None and problem.spare_supply:
        wish = np.where((available > 0) & ~np.isnan(chosen), chosen, wish)

    goes_without = (net + rows.demand > available + slack) | (wish > rows.demand / 2)
    is_skipped = is_skippable & (np.bincount(rows.node, goes_without, problem.nodes) > 0)
    forgone = np.where(is_skipped[rows.node], rows.demand, 0.0)
    wanting = net + (rows.demand - forgone)
    supply_used = within(wanting - within(wish, sheddable, slack), available, slack)
    if not problem.spare_supply:
        supply_used = rows.supply
    return supply_used, within(wanting - supply_used, sheddable, slack) + forgone


def within(amount: Floats, most: Floats, slack: float) -> Floats:
    return np.where(amount <= slack, 0.0, np.where(amount >= most - slack, most, amount))
