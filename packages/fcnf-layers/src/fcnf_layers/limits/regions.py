"""Branching on whether a plan reaches a region, where plans jump as the prices move.

A long main may pay for a whole village or not at all. Prices then mix a plan that stays at home with one that serves
everybody, and each pays for a part of the main. On either side of the branch, no such mixture is left.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fcnf_core import Floats, Mask
from fcnf_core.mincost._shortest import preorder, subtree_sums
from fcnf_core.problem.candidate import Candidate
from fcnf_core.problem.problem import Customers, Links, Problem, Sites

_TRICKLE = 1e-7  # of all demand


@dataclass(frozen=True, eq=False)
class Branch:
    """The plans that reach no node that is `avoided`, and some node in each of the regions that are `reached`.

    A plan reaches a node if a link of that node carries flow.
    """

    avoided: Mask
    reached: tuple[Mask, ...] = ()

    def split(self, region: Mask) -> tuple["Branch", "Branch"]:
        return Branch(self.avoided | region, self.reached), Branch(self.avoided, (*self.reached, region))

    def holds(self, problem: Problem, plan: Candidate) -> bool:
        nodes = _reached_by(problem, plan)
        return not nodes[self.avoided].any() and all(nodes[region].any() for region in self.reached)

    def problem_of(self, problem: Problem) -> tuple[Problem, float]:
        """Returns a problem, and a margin, such that each plan of the branch gives it one that costs at most that more.

        Each region gets a customer who asks for a trickle, by free links from all its nodes. A plan that reaches the
        region has paid for a way there, and every capacity is widened for the trickle. Links and nodes keep their
        numbers.
        """
        links, sites, sizes, count = problem.links, problem.sites, problem.catalogues, len(self.reached)
        trickle = _TRICKLE * float(problem.customers.demand.sum())

        def widened(capacity: Floats) -> Floats:
            return np.where(capacity > 0, capacity + count * trickle, 0.0)

        is_open = ~(self.avoided[links.tail] | self.avoided[links.head])
        links = replace(links, capacity=np.where(is_open, widened(links.capacity), 0.0))
        region, tail = np.nonzero(np.reshape(self.reached, (count, problem.nodes)))
        free_links = (tail, problem.nodes + region, False, np.inf, 0, 0, 0, -1, 0)
        sites = replace(sites, supply=widened(sites.supply), capacity=widened(sites.capacity))
        dearest_way = np.abs(links.unit_cost).sum() + np.abs(sites.unit_cost).sum()
        dearest_way += links.length.sum() * np.abs(sizes.unit_cost).max(initial=0)
        extended = replace(
            problem,
            links=Links(*_extended(links, free_links, len(tail))),
            catalogues=replace(sizes, capacity=widened(sizes.capacity)),
            sites=Sites(*_extended(sites, (0, np.inf, 0, 0), count)),
            customers=Customers(*_extended(problem.customers, (trickle, np.inf, np.inf), count)),
        )
        return extended, count * trickle * float(dearest_way)


def _reached_by(problem: Problem, plan: Candidate) -> Mask:
    is_reached, links = np.zeros(problem.nodes, np.bool_), problem.links
    is_reached[links.tail[plan.flow != 0]] = is_reached[links.head[plan.flow != 0]] = True
    return is_reached


def region_between(priced: Problem, light: Candidate, heavy: Candidate) -> Mask | None:
    """Returns the subtree of the heavy plan that earns most at the prices, of those that the light one does not reach.

    What it earns is about what either plan loses by changing sides. Returns None if no such subtree earns anything.
    """
    links, customers, used = priced.links, priced.customers, np.flatnonzero(heavy.flow)
    start = np.where(heavy.flow > 0, links.tail, links.head)[used]
    end = np.where(heavy.flow > 0, links.head, links.tail)[used]
    above = np.full(priced.nodes, -1, np.int32)
    above[end] = start
    fixed_cost, unit_cost = priced.costs_at(heavy.size, used)
    served = customers.demand - heavy.unmet
    is_served = customers.optional & (served > 0)
    earned = -np.bincount(start, fixed_cost + unit_cost * np.abs(heavy.flow[used]), priced.nodes).astype(np.float64)
    earned[is_served] += np.minimum(customers.skip_cost, customers.unmet_cost * served.clip(min=1e-300))[is_served]
    earned -= priced.sites.fixed_cost * heavy.is_open + priced.sites.unit_cost * heavy.throughput
    is_apart = (subtree_sums(above, _reached_by(priced, light).astype(np.float64)) == 0) & _reached_by(priced, heavy)
    order, region = preorder(above), np.zeros(priced.nodes, np.bool_)
    earned = np.where(is_apart, subtree_sums(above, earned), 0.0)[order]
    if earned[first := int(earned.argmax())] <= 0:
        return None
    region[order[first : first + int(subtree_sums(above, np.ones(priced.nodes))[order[first]])]] = True
    region &= priced.sites.unit_cost >= 0  # a trickle's link would let flow earn such a price by going to and fro
    return region if region.any() else None


def _extended(table: Links | Sites | Customers, cells: tuple[ArrayLike, ...], rows: int) -> list[NDArray[Any]]:
    """Returns a table's columns with further rows, given a column or one cell for each."""
    columns = (getattr(table, field.name) for field in fields(table))
    return [
        np.append(old, np.broadcast_to(new, rows)).astype(old.dtype) for old, new in zip(columns, cells, strict=True)
    ]
