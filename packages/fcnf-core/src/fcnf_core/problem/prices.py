"""Negative prices at plants, moved to where they can do no harm."""

from dataclasses import replace

import numpy as np

from fcnf_core.network import Floats, Mask
from fcnf_core.problem._dead_ends import dead_end_limits
from fcnf_core.problem.problem import Problem


def unfed_nodes(problem: Problem) -> Mask:
    """The nodes that no link can bring flow to, so that their throughput is their supply."""
    links, unfed = problem.links, np.ones(problem.nodes, np.bool_)
    unfed[links.head] = unfed[links.tail[links.two_way]] = False
    return unfed


def oriented(problem: Problem) -> tuple[Problem, Floats]:
    """Makes a two-way link one-way where it meets a negative price, and a dead end leaves it only one way to run.

    Otherwise flow could earn that price by going to and fro. The array is -1 for each link that was turned round.
    """
    links, is_paid = problem.links, problem.sites.unit_cost < 0
    at_price = links.two_way & (is_paid[links.tail] | is_paid[links.head])
    forward, backward = dead_end_limits(links.tail, links.head, problem.sites.supply, problem.customers.demand)
    kept, turned = at_price & (backward == 0), at_price & (backward > 0) & (forward == 0)
    tail, head = np.where(turned, links.head, links.tail), np.where(turned, links.tail, links.head)
    links = replace(links, tail=tail, head=head, two_way=links.two_way & ~kept & ~turned)
    return replace(problem, links=links), np.where(turned, -1.0, 1.0)


def gains_at_plants(problem: Problem) -> Problem:
    """Moves the negative unit costs of the links that leave a plant into its price, which changes no flow's cost."""
    links, sites = problem.links, problem.sites
    is_plant = unfed_nodes(problem) & (sites.supply > 0) & (problem.customers.demand == 0)
    gain = np.zeros(problem.nodes)
    np.maximum.at(gain, links.tail, np.where(is_plant[links.tail], -links.unit_cost, 0.0))
    links = replace(links, unit_cost=links.unit_cost + gain[links.tail])
    return replace(problem, links=links, sites=replace(sites, unit_cost=sites.unit_cost - gain))
