"""From a problem to a plain network with the same optimum, and back."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fcnf_core.budget import Budget
from fcnf_core.mincost.simplex import Simplex
from fcnf_core.network import Floats, Indices, Network, NetworkError, Selection, sealed
from fcnf_core.problem.balance import outside_supply
from fcnf_core.problem.candidate import candidate_of
from fcnf_core.problem.ladders import Ladders
from fcnf_core.problem.prices import gains_at_plants, oriented, unfed_nodes
from fcnf_core.problem.problem import Problem


class InexactError(NetworkError):
    """No plain network has the problem's optimum. `cause` has the fields `{node}` and `{link}` for their names."""


@dataclass(frozen=True, eq=False)
class Cut:
    """A set of nodes that needs more than can reach it or, if `outward`, must send out more than can leave it."""

    nodes: Indices
    needed: float
    possible: float
    """The most that can reach the nodes, their own supply included, or leave them, their own demand included."""
    arcs: Indices
    """The arcs that limit it."""
    full_nodes: Indices
    """The nodes whose own capacity limits it."""
    forced_arcs: Indices
    """The arcs whose minimum flows are part of what is needed."""
    own: float
    """The part of `possible` that is the nodes' own supply or, if `outward`, their own demand."""
    outward: bool = False
    product: int | None = None
    """In a problem with products or periods, the one that falls short. It is None for all products together."""
    period: int | None = None
    rivals: tuple[int, ...] = ()
    """The other products that take a part of what limits it."""


class Expansion:
    """A plain `network` for a problem without diversity or rules. The problem's own nodes and links come first in it.

    A site with a capacity or a cost becomes an entry and an exit with an arc between them. A two-way link gains a
    reverse arc: no optimum needs both, so the fixed cost is paid once. Spare supply and unmet demand come from one
    more node, the outside. So does the demand of a skipped node, by an arc with a fixed cost. Links with sizes give
    way to `Ladders`. If the budget ends while those are made, `UndecidedError` is raised.
    """

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem = problem
        problem, self._turn, self._rebate = _priced(problem)
        _require_exact(problem, self._rebate)
        problem, self._opening = _opened(problem)
        sites, customers = problem.sites, problem.customers
        self.ladders = Ladders(problem, budget) if len(problem.catalogues) else None
        self._links = links = problem.links if self.ladders is None else self.ladders.links
        count = problem.nodes if self.ladders is None else self.ladders.nodes

        self._reversed = np.flatnonzero(links.two_way)
        self._sparing = np.flatnonzero((sites.supply > 0) & problem.spare_supply)
        self._shedding = np.flatnonzero(customers.optional)
        # What a plant that nothing feeds charges goes on the arc of its supply, which saves a node.
        has_costs = (sites.fixed_cost > 0) | (sites.unit_cost != 0)
        self._is_plant = has_costs & (sites.supply > 0) & problem.spare_supply
        if self._is_plant.any():
            self._is_plant &= unfed_nodes(problem)
        self._split = np.flatnonzero(np.isfinite(sites.capacity) | (has_costs & ~self._is_plant))

        self._exit = np.arange(count, dtype=np.int32)
        self._exit[self._split] = count + np.arange(len(self._split))
        self._outside = count + len(self._split) if len(self._sparing) or len(self._shedding) else None
        # After the links come four runs of arcs, one for each of these lists.
        ends = np.cumsum([len(links), *map(len, (self._reversed, self._split, self._sparing, self._shedding))]).tolist()
        self._reverse_arcs, self._node_arcs, self._supply_arcs, self._unmet_arcs = map(slice, ends, ends[1:])
        self.network = Network(self._supply(), *self._arc_columns(problem))

    def link_flow(self, flow: Floats) -> Floats:
        """The problem's flow for a feasible flow of the network. It costs no more."""
        slack = 16 * self._tolerance(flow)
        skips = self._unmet_arcs.start + np.flatnonzero(self.problem.customers.skippable[self._shedding])
        skips = skips[flow[skips] > 0]
        own = self._net_flow(flow)
        in_part = (flow[skips] < self.network.capacity[skips] - slack).any()
        if in_part or (self.ladders is not None and self.ladders.overruns(own, slack)):
            own = self._net_flow(self._least_within(flow, skips))
        return own if self._turn is None else own * self._turn + 0.0

    def network_flow(self, flow: Floats) -> Floats:
        """The inverse of `link_flow`. The flow need not be feasible."""
        if self.problem.is_plain:
            return flow
        slack = self.problem.slack(flow)
        plan = candidate_of(self.problem, flow, slack)
        added = (plan.throughput[self._split], plan.supply_used[self._sparing], plan.unmet[self._shedding])
        flow = flow if self._turn is None else flow * self._turn
        flow = flow if self.ladders is None else self.ladders.ladder_flow(flow, slack)
        constant = self.network.min_flow[self._unmet_arcs.stop :]
        whole: Floats = np.concatenate([flow, -flow[self._reversed], *added, constant])
        return whole.clip(min=0)

    def links_of(self, arcs: Selection) -> Indices:
        """The links that these arcs stand for, once each and in the same order. Other arcs are left out."""
        own = np.array(arcs[arcs < self._reverse_arcs.stop], np.int32)
        backwards = own >= self._reverse_arcs.start
        own[backwards] = self._reversed[own[backwards] - self._reverse_arcs.start]
        own = own if self.ladders is None else self.ladders.origin[own]
        once: Indices = own[np.sort(np.unique(own, return_index=True)[1])]
        return once

    def cut(self, short_nodes: Indices) -> Cut:
        """Translates a proof of infeasibility. If the outside is short, the other nodes are the ones to name."""
        network, problem = self.network, self.problem
        supply, customers = problem.sites.supply, problem.customers
        inside = np.zeros(network.nodes, np.bool_)
        inside[short_nodes] = True
        limiting = ~inside[network.tail] & inside[network.head]
        forced = inside[network.tail] & ~inside[network.head] & (network.min_flow > 0)
        outward = self._outside is not None and bool(inside[self._outside])
        if outward:
            inside = ~inside
        entries, exits = inside[: problem.nodes], inside[self._exit[: problem.nodes]]
        if outward:
            needed, own = 0.0 if problem.spare_supply else supply[entries].sum(), customers.demand[exits].sum()
        else:
            needed, own = customers.demand[exits & ~customers.optional].sum(), supply[entries].sum()
        limiting[self._supply_arcs.start :] = False  # supply and unmet demand are counted above
        return Cut(
            nodes=np.flatnonzero(entries | exits).astype(np.int32),
            needed=float(needed + network.min_flow[forced].sum()),
            possible=float(own + network.capacity[limiting].sum()),
            arcs=np.sort(self.links_of(np.flatnonzero(limiting))),
            full_nodes=self._split[limiting[self._node_arcs]].astype(np.int32),
            forced_arcs=self.links_of(np.flatnonzero(forced)),
            own=float(own),
            outward=outward,
        )

    def _net_flow(self, flow: Floats) -> Floats:
        own = flow[: len(self._links)]
        if not len(self._reversed) and self.ladders is None:
            return own
        own = own.copy()
        own[self._reversed] -= flow[self._reverse_arcs]
        own = own if self.ladders is None else self.ladders.link_flow(own)
        own[self.problem.links.two_way & (np.abs(own) <= self._tolerance(flow))] = 0
        return own

    def _least_within(self, flow: Floats, skips: Indices) -> Floats:
        """A flow without cycles that fills the arcs of these skipped nodes, and adds to no other. It costs no more."""
        network, least = self.network, np.zeros(self.network.arcs)
        least[skips] = network.capacity[skips]
        used = np.flatnonzero((flow > 0) & (least == 0))
        for rounding in (0.0, 16 * network.tolerance):
            room = np.minimum(flow[used] + rounding, network.capacity[used])
            part = Network(network.excess(least), network.tail[used], network.head[used], room)
            part.tolerance = network.tolerance
            if (found := Simplex(part).solve(np.ones(len(used)), Budget())) is not None:
                least[used] = found
                return least
        raise ArithmeticError("a flow could not be put in the model's terms; this is a fault in fcnf")

    def _tolerance(self, flow: Floats) -> float:
        """Rounding error follows the flow, and not a huge capacity that it leaves unused."""
        if not (self.network.unit_cost < 0).any():
            return self.network.tolerance
        return min(self.network.tolerance, self.network.tolerance_at(float(np.abs(flow).max(initial=0))))

    def _supply(self) -> Floats:
        problem = self.problem
        supply = np.zeros(len(self._exit) + len(self._split))
        if not problem.spare_supply:
            supply[: problem.nodes] = problem.sites.supply
        supply[self._exit[: problem.nodes]] -= problem.customers.demand
        return supply if self._outside is None else np.append(supply, outside_supply(problem))

    def _arc_columns(self, problem: Problem) -> list[ArrayLike]:
        """A last arc, a forced loop, holds what every flow pays, and returns the rebate on all from the outside."""
        links, sites, customers, rebate = self._links, problem.sites, problem.customers, self._rebate
        back, split, sparing, shedding = self._reversed, self._split, self._sparing, self._shedding
        outside, exit = self._outside, self._exit
        tail = exit[links.tail] if len(split) else links.tail
        is_plant, demand = self._is_plant, customers.demand[shedding]
        at_split = (np.where(is_plant[split], 0.0, cost[split]) for cost in (sites.unit_cost, sites.fixed_cost))
        price, opening = (np.where(is_plant[sparing], cost[sparing], 0) for cost in (sites.unit_cost, sites.fixed_cost))
        unmet_cost = np.nan_to_num(customers.unmet_cost[shedding] + rebate, posinf=0)
        skip_cost = np.nan_to_num(customers.skip_cost[shedding] + rebate * demand, posinf=0)
        loop, total = np.zeros(1 if rebate or self._opening else 0, np.int32), float(customers.demand.sum())
        round_loop = total or float(problem.least_throughput.max(initial=0)) or 1.0
        runs: list[tuple[Any, ...]] = [
            # tail, head, capacity, unit cost, fixed cost, minimum flow
            (tail, links.head, links.capacity, links.unit_cost, links.fixed_cost, links.min_flow),
            (
                exit[links.head[back]],
                links.tail[back],
                links.capacity[back],
                links.unit_cost[back],
                links.fixed_cost[back],
                0,
            ),
            (split, exit[split], sites.capacity[split], *at_split, 0),
            (outside, sparing, sites.supply[sparing], price + rebate, opening, 0),
            (outside, exit[shedding], demand, unmet_cost, skip_cost, 0),
            (loop, loop, round_loop, -rebate if total else 0, self._opening, round_loop),
        ]
        added = [np.broadcast_arrays(*run) for run in runs[1:] if len(run[1])]
        if not added:
            return list(runs[0])
        return [sealed(np.concatenate(parts)) for parts in zip(runs[0], *added, strict=True)]


def is_expandable(problem: Problem) -> bool:
    """Whether a plain network has the optimum of a problem without diversity."""
    if problem.rules is not None or problem.cases is not None:
        return False
    try:
        priced, _, rebate = _priced(problem)
        _require_exact(priced, rebate)
    except InexactError:
        return False
    return True


def _priced(problem: Problem) -> tuple[Problem, Floats | None, float]:
    """The same problem with its gains at the plants, the links' turns, and a rebate that would leave no gain at all."""
    if problem.is_plain or not problem.has_negative_costs:
        return problem, None, 0.0
    problem, turn = oriented(problem)
    moved = gains_at_plants(problem)
    price, supply = moved.sites.unit_cost, moved.sites.supply
    elsewhere = (price < 0) & ~(unfed_nodes(moved) & (supply > 0))
    if not problem.spare_supply or elsewhere.any() or (moved.least_unit_cost < 0).any():
        return problem, turn, 0.0
    return moved, turn, -float(price.min())


def _opened(problem: Problem) -> tuple[Problem, float]:
    """Takes out the fixed costs of the sites that must be open, as a tiny forced flow may be lost in rounding."""
    sites = problem.sites
    if not sites.fixed_cost.any():
        return problem, 0.0
    paid = np.where(problem.least_throughput > 0, sites.fixed_cost, 0.0)
    return replace(problem, sites=replace(sites, fixed_cost=sites.fixed_cost - paid)), float(paid.sum())


def _require_exact(problem: Problem, rebate: float) -> None:
    links, price, skippable = problem.links, problem.sites.unit_cost, problem.customers.skippable
    if (is_paid := price < 0).any():
        round_trip = 2 * problem.least_unit_cost + price[links.tail] + price[links.head]
        for link in np.flatnonzero(links.two_way & (round_trip < 0)).tolist():
            node = int(links.tail[link] if is_paid[links.tail[link]] else links.head[link])
            cause = (
                "node {node} has a negative unit_cost, which flow could earn by going to and fro on {link}; "
                "give that price to a node of its own, joined to this one by a one-way arc"
            )
            raise InexactError(cause, arc=link, node=node)
    if not skippable.any():
        return
    # A node whose skip is paid for could still be sent a part of its demand. That must never pay, or be forced.
    remedy = "; no plain network has both, so use the method auto, or give the node an unmet_cost instead"
    for trait, found in (("a negative unit_cost", problem.least_unit_cost < 0), ("a min_flow", links.min_flow > 0)):
        if found.any():
            cause = f"node {{node}} has a skip_cost, and {{link}}, has {trait}{remedy}"
            raise InexactError(cause, arc=int(found.argmax()), node=int(skippable.argmax()))
    if is_paid.any() and not rebate and not (unfed_nodes(problem)[is_paid].all() and not problem.spare_supply):
        cause = "node {node} has a negative unit_cost and can be fed, and other nodes have a skip_cost"
        raise InexactError(cause + remedy.replace("the node", "those"), node=int(is_paid.argmax()))
