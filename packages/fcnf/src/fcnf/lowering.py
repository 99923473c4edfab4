"""From a named model to the core's plain network, and back."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fcnf.account import Account, account
from fcnf.errors import InputError
from fcnf.model import Model
from fcnf.sizes.groups import Groups
from fcnf.sizes.plain import PlainArcs
from fcnf.wording import number
from fcnf_core import UNLIMITED, Budget, Floats, Indices, Mask, Network, Simplex, UnbalancedError
from fcnf_core.network import Selection, sealed


class BalanceError(InputError):
    """The supplies and the demands do not fit each other."""


class Lowering:
    """A plain network with the same optimum as the model. The model's own nodes and arcs come first in it.

    A node with a capacity or a fixed cost becomes an entry and an exit with an arc between them. A two-way link
    gains a reverse arc: no optimum needs both, so the fixed cost is paid once. Spare supply and unmet demand come
    from one more node, the outside. So does the demand of a skipped node, by an arc with a fixed cost. Only where
    arcs are options of one another do the model's arcs give way, to `PlainArcs`.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        _require_skips_to_be_exact(model)
        self.sizes = PlainArcs(model, groups) if len(groups := Groups(model.arcs)) else None
        self._arcs = arcs = model.arcs if self.sizes is None else self.sizes.arcs
        nodes, count = model.nodes, len(model.nodes) if self.sizes is None else self.sizes.nodes
        self.reversed = np.flatnonzero(arcs.two_way)
        self.sparing = np.flatnonzero((nodes.supply > 0) & model.spare_supply)
        self.shedding = np.flatnonzero(nodes.optional)
        self._plants = self._plants_among(self.sparing)
        is_split = (nodes.capacity < UNLIMITED) | (nodes.fixed_cost > 0)
        is_split[self.sparing[self._plants]] = False
        self.split = np.flatnonzero(is_split)

        self.exit = np.arange(count, dtype=np.int32)
        self.exit[self.split] = count + np.arange(len(self.split))
        self.outside = count + len(self.split) if len(self.sparing) or len(self.shedding) else None
        # After the model's arcs come four runs of arcs, one for each of these lists.
        ends = np.cumsum([len(arcs), *map(len, (self.reversed, self.split, self.sparing, self.shedding))]).tolist()
        self.reverse_arcs, self.node_arcs, self.supply_arcs, self.unmet_arcs = map(slice, ends, ends[1:])
        self.network = Network(self._supply(), *self._arc_columns())

    @property
    def is_identity(self) -> bool:
        return self.sizes is None and self.network.arcs == len(self.model.arcs)

    def require_balance(self) -> None:
        try:
            self.network.require_balance()
        except UnbalancedError as error:
            if error.surplus > 0:
                raise BalanceError(
                    f"supply exceeds demand by {number(error.surplus)}; "
                    "if supplies are upper limits, say so with --spare-supply (spare_supply=True in Python)"
                ) from None
            demand = "the demand that must be met" if len(self.shedding) else "demand"
            raise BalanceError(
                f"{demand} exceeds supply by {number(-error.surplus)}; "
                "add supply, or give an unmet_cost to the nodes whose demand may go unserved"
            ) from None

    def model_flow(self, flow: Floats) -> Floats:
        """A number for each of the model's arcs, negative where a two-way link runs backwards."""
        slack = 16 * self._tolerance(flow)
        skips = self.unmet_arcs.start + np.flatnonzero(self.model.nodes.skippable[self.shedding])
        skips = skips[flow[skips] > 0]
        in_part = (flow[skips] < self.network.capacity[skips] - slack).any()
        if in_part or (self.sizes is not None and self.sizes.overruns(self._net_flow(flow), slack)):
            flow = self._least_within(flow, skips)
        return self._net_flow(flow) if self.sizes is None else self.sizes.model_flow(self._net_flow(flow), slack / 16)

    def network_flow(self, flow: Floats) -> Floats:
        """The inverse of `model_flow`. The flow need not be feasible."""
        if self.is_identity:
            return flow
        at_nodes = self.account(flow)
        added = (at_nodes.throughput[self.split], at_nodes.supply_used[self.sparing], at_nodes.unmet[self.shedding])
        flow = flow if self.sizes is None else self.sizes.plain_flow(flow)
        whole: Floats = np.concatenate([flow, -flow[self.reversed], *added])
        return whole.clip(min=0)

    def account(self, flow: Floats) -> Account:
        return account(self.model, flow, 16 * self._tolerance(flow))

    def _net_flow(self, flow: Floats) -> Floats:
        own = flow[: len(self._arcs)]
        if len(self.reversed):
            own = own.copy()
            net = own[self.reversed] - flow[self.reverse_arcs]
            own[self.reversed] = np.where(np.abs(net) > self._tolerance(flow), net, 0.0)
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

    def model_arcs(self, arcs: Indices) -> Indices:
        """The model's arcs that these stand for, in the same order. Arcs that stand for none are left out."""
        own: Indices = arcs[arcs < self.reverse_arcs.stop]
        backwards = own >= self.reverse_arcs.start
        own[backwards] = self.reversed[own[backwards] - self.reverse_arcs.start]
        return own if self.sizes is None else self.sizes.model_arcs(own)

    def _plants_among(self, sources: Selection) -> Mask:
        """Those with a fixed cost that only their own supply can bring about. It goes on the arc of that supply."""
        nodes, arcs = self.model.nodes, self._arcs
        plants: Mask = (nodes.fixed_cost[sources] > 0) & (nodes.capacity[sources] >= UNLIMITED)
        return plants & ~np.isin(sources, np.append(arcs.head, arcs.tail[self.reversed])) if plants.any() else plants

    def _supply(self) -> Floats:
        nodes = self.model.nodes
        supply = np.zeros(len(self.exit) + len(self.split))
        if not self.model.spare_supply:
            if np.isinf(nodes.supply).any():
                name = nodes.name[int(nodes.supply.argmax())]
                raise BalanceError(f"the supply of {name} is unlimited, which needs --spare-supply")
            supply[: len(nodes)] = nodes.supply
        supply[self.exit[: len(nodes)]] -= nodes.demand
        if self.outside is None:
            return supply
        lacking = -math.fsum(supply)
        if not len(self.sparing):  # what the outside cannot make up is left as an imbalance
            is_rounding = lacking <= 1e-15 * nodes.demand.sum()
            if not is_rounding and not self.model.spare_supply and nodes.skippable.any():
                raise BalanceError(
                    f"demand exceeds supply by {number(lacking)}, and nodes with a skip_cost cannot be chosen to use "
                    "supply up exactly; make supplies upper limits with --spare-supply (spare_supply=True in Python)"
                )
            lacking = 0.0 if is_rounding else min(lacking, math.fsum(nodes.demand[self.shedding]))
        return np.append(supply, lacking)

    def _arc_columns(self) -> list[ArrayLike]:
        nodes, arcs = self.model.nodes, self._arcs
        back, split, sparing, shedding = self.reversed, self.split, self.sparing, self.shedding
        fixed_cost = np.where(arcs.built, 0.0, arcs.fixed_cost) if arcs.built.any() else arcs.fixed_cost
        tail = self.exit[arcs.tail] if len(split) else arcs.tail
        unmet_cost, skip_cost = (
            np.nan_to_num(cost[shedding], posinf=0) for cost in (nodes.unmet_cost, nodes.skip_cost)
        )
        runs: list[tuple[Any, ...]] = [
            # tail, head, capacity, unit cost, fixed cost, minimum flow
            (tail, arcs.head, arcs.capacity, arcs.unit_cost, fixed_cost, arcs.min_flow),
            (
                self.exit[arcs.head[back]],
                arcs.tail[back],
                arcs.capacity[back],
                arcs.unit_cost[back],
                fixed_cost[back],
                0,
            ),
            (split, self.exit[split], nodes.capacity[split], 0, nodes.fixed_cost[split], 0),
            (self.outside, sparing, nodes.supply[sparing], 0, nodes.fixed_cost[sparing] * self._plants, 0),
            (self.outside, self.exit[shedding], nodes.demand[shedding], unmet_cost, skip_cost, 0),
        ]
        added = [np.broadcast_arrays(*run) for run in runs[1:] if len(run[1])]
        if not added:
            return list(runs[0])
        return [sealed(np.concatenate(parts)) for parts in zip(runs[0], *added, strict=True)]


def _require_skips_to_be_exact(model: Model) -> None:
    """A node whose skip is paid for could still be sent a part of its demand. That must never pay, or be forced."""
    if not (skippable := model.nodes.skippable).any():
        return
    for cause, arcs in (("a negative unit_cost", model.arcs.unit_cost < 0), ("a min_flow", model.arcs.min_flow > 0)):
        if arcs.any():
            arc, node = int(arcs.argmax()), model.nodes.name[int(skippable.argmax())]
            raise InputError(
                f"node {node} has a skip_cost, and arc {arc + 1}, {model.arc_label(arc)}, has {cause}; "
                "the two cannot be modelled exactly together, so drop one, or give the node an unmet_cost instead"
            )
