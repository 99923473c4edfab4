"""From a named model to the core's plain network, and back."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fcnf.account import Account, account
from fcnf.errors import InputError
from fcnf.model import Model
from fcnf.wording import number
from fcnf_core import UNLIMITED, Floats, Indices, Network, UnbalancedError


class Lowering:
    """A plain network with the same optimum as the model. The model's own nodes and arcs come first in it.

    A node with a capacity or a fixed cost becomes an entry and an exit with an arc between them. A two-way link
    gains a reverse arc: no optimum needs both, so the fixed cost is paid once. Spare supply and unmet demand come
    from one more node, the outside.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        nodes, arcs = model.nodes, model.arcs
        self.reversed = np.flatnonzero(arcs.two_way)
        self.split = np.flatnonzero((nodes.capacity < UNLIMITED) | (nodes.fixed_cost > 0))
        self.sparing = np.flatnonzero((nodes.supply > 0) & model.spare_supply)
        self.shedding = np.flatnonzero((nodes.demand > 0) & np.isfinite(nodes.unmet_cost))

        self.exit = np.arange(len(nodes), dtype=np.int32)
        self.exit[self.split] = len(nodes) + np.arange(len(self.split))
        self.outside = len(nodes) + len(self.split) if len(self.sparing) or len(self.shedding) else None
        # After the model's arcs come four runs of arcs, one for each of these lists.
        ends = np.cumsum([len(arcs), *map(len, (self.reversed, self.split, self.sparing, self.shedding))]).tolist()
        self.reverse_arcs, self.node_arcs, self.supply_arcs, self.unmet_arcs = map(slice, ends, ends[1:])
        self.network = Network(self._supply(), *self._arc_columns())

    @property
    def is_identity(self) -> bool:
        return self.network.arcs == len(self.model.arcs)

    def require_balance(self) -> None:
        try:
            self.network.require_balance()
        except UnbalancedError as error:
            if error.surplus > 0:
                raise InputError(
                    f"supply exceeds demand by {number(error.surplus)}; "
                    "if supplies are upper limits, say so with --spare-supply (spare_supply=True in Python)"
                ) from None
            demand = "the demand that must be met" if len(self.shedding) else "demand"
            raise InputError(
                f"{demand} exceeds supply by {number(-error.surplus)}; "
                "add supply, or give an unmet_cost to the nodes whose demand may go unserved"
            ) from None

    def model_flow(self, flow: Floats) -> Floats:
        """A number for each of the model's arcs, negative where a two-way link runs backwards."""
        own = flow[: len(self.model.arcs)]
        if len(self.reversed):
            own = own.copy()
            net = own[self.reversed] - flow[self.reverse_arcs]
            own[self.reversed] = np.where(np.abs(net) > self._tolerance(flow), net, 0.0)
        return own

    def network_flow(self, flow: Floats) -> Floats:
        """The inverse of `model_flow`. The flow need not be feasible."""
        if self.is_identity:
            return flow
        at_nodes = self.account(flow)
        added = (at_nodes.throughput[self.split], at_nodes.supply_used[self.sparing], at_nodes.unmet[self.shedding])
        whole: Floats = np.concatenate([flow, -flow[self.reversed], *added])
        return whole.clip(min=0)

    def account(self, flow: Floats) -> Account:
        return account(self.model, flow, 16 * self._tolerance(flow))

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
        return own

    def _supply(self) -> Floats:
        nodes = self.model.nodes
        supply = np.zeros(len(nodes) + len(self.split))
        if not self.model.spare_supply:
            if np.isinf(nodes.supply).any():
                name = nodes.name[int(nodes.supply.argmax())]
                raise InputError(f"the supply of {name} is unlimited, which needs --spare-supply")
            supply[: len(nodes)] = nodes.supply
        supply[self.exit] -= nodes.demand
        if self.outside is None:
            return supply
        lacking = -math.fsum(supply)
        if not len(self.sparing):  # what the outside cannot make up is left as an imbalance
            is_rounding = lacking <= 1e-15 * nodes.demand.sum()
            lacking = 0.0 if is_rounding else min(lacking, math.fsum(nodes.demand[self.shedding]))
        return np.append(supply, lacking)

    def _arc_columns(self) -> list[ArrayLike]:
        nodes, arcs = self.model.nodes, self.model.arcs
        back, split, sparing, shedding = self.reversed, self.split, self.sparing, self.shedding
        fixed_cost = np.where(arcs.built, 0.0, arcs.fixed_cost) if arcs.built.any() else arcs.fixed_cost
        tail = self.exit[arcs.tail] if len(split) else arcs.tail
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
            (self.outside, sparing, nodes.supply[sparing], 0, 0, 0),
            (self.outside, self.exit[shedding], nodes.demand[shedding], nodes.unmet_cost[shedding], 0, 0),
        ]
        added = [np.broadcast_arrays(*run) for run in runs[1:] if len(run[1])]
        if not added:
            return list(runs[0])
        return [np.concatenate(parts) for parts in zip(runs[0], *added, strict=True)]
