"""What a flow means at each node, and what it costs, worked out from the model's own columns."""

from dataclasses import dataclass

import numpy as np

from fcnf.model import Model
from fcnf_core import Floats


@dataclass(frozen=True)
class Costs:
    fixed: float
    """Of the arcs that are built and the nodes that are opened."""
    variable: float
    unmet: float
    """Of the demand left unserved, by the unit or by the skipped node."""

    @property
    def total(self) -> float:
        return self.variable + self.fixed + self.unmet


@dataclass(frozen=True, eq=False)
class Account:
    """Each array has a number for each node."""

    supply_used: Floats
    unmet: Floats
    """The whole demand, at a node that is skipped."""
    throughput: Floats
    """The inflow plus the supply used."""
    excess: Floats
    """What arrives and is not accounted for. Zero, up to rounding error, if the flow balances."""
    costs: Costs


def account(model: Model, flow: Floats, tolerance: float) -> Account:
    """Supply used and demand unmet are what the flow leaves them to be. Amounts within `tolerance` of 0 are 0."""
    nodes, arcs = model.nodes, model.arcs
    used = np.flatnonzero(flow)
    amount, backwards = np.abs(flow[used]), flow[used] < 0
    inflow = np.bincount(np.where(backwards, arcs.tail[used], arcs.head[used]), amount, len(nodes))
    outflow = np.bincount(np.where(backwards, arcs.head[used], arcs.tail[used]), amount, len(nodes))
    available = np.clip(nodes.capacity - inflow, 0, nodes.supply) if model.spare_supply else nodes.supply
    skipped = nodes.skippable
    if skipped.any():
        is_dear = model.spare_supply & (inflow == 0) & (outflow == 0) & (nodes.skip_cost < nodes.fixed_cost)
        skipped &= is_dear | (outflow - inflow + nodes.demand > available + tolerance)
    forgone = np.where(skipped, nodes.demand, 0.0)
    wanting = outflow - inflow + (nodes.demand - forgone)
    sheddable = np.where(np.isfinite(nodes.unmet_cost), nodes.demand, 0.0)
    price = np.where(sheddable > 0, nodes.unmet_cost, 0.0)

    supply_used = nodes.supply
    if model.spare_supply:
        supply_used = _within(wanting, available, tolerance)
        # A node that could serve only itself stays shut if that is cheaper than opening it.
        stays_shut = (inflow == 0) & (wanting <= sheddable + tolerance) & (price * supply_used < nodes.fixed_cost)
        supply_used[stays_shut] = 0
    unmet = _within(wanting - supply_used, sheddable, tolerance)
    throughput = inflow + supply_used

    fixed = arcs.fixed_cost[used][~arcs.built[used]].sum() + nodes.fixed_cost[throughput > 0].sum()
    unserved = (price * unmet).sum() + nodes.skip_cost[skipped].sum()
    costs = Costs(float(fixed), float((arcs.unit_cost[used] * amount).sum()), float(unserved))
    return Account(supply_used, unmet + forgone, throughput, supply_used + unmet - wanting, costs)


def _within(amount: Floats, most: Floats, tolerance: float) -> Floats:
    return np.where(amount <= tolerance, 0.0, np.where(amount >= most - tolerance, most, amount))
