"""The paper's synthetic family: random directed networks in ten subfamilies.

The paper names the parameters and three of the subfamilies (`high_fixed_cost`, `low_fixed_cost` and
`tight_capacity`). The other seven, and every value, are this package's own.
"""

from dataclasses import dataclass

import numpy as np

from fcnf.errors import InputError
from fcnf.generators._seeds import seeded
from fcnf.generators._supplies import deliverable, split
from fcnf_core import Indices, Network

_MEAN_DEMAND = 20
_UNIT_COSTS = (1, 10)
_MOST_ARCS = 10_000_000


@dataclass(frozen=True)
class Subfamily:
    nodes: int = 40
    arcs_per_node: int = 5
    sources: int = 3
    sinks: int = 6
    capacity_factor: float = 2.0
    """The mean capacity of an arc, over the mean demand of a sink."""
    fixed_cost_ratio: float = 1.0
    """The mean fixed cost of an arc, over the mean variable cost of one sink's demand on it."""

    def __post_init__(self) -> None:
        if min(self.sources, self.sinks) < 1 or self.sources + self.sinks > self.nodes:
            raise InputError(f"{self.nodes} nodes cannot hold {self.sources} sources and {self.sinks} sinks")
        if self.nodes * max(self.arcs_per_node, 1) > _MOST_ARCS:
            raise InputError(f"a synthetic network has at most {_MOST_ARCS:,} arcs")
        if not 1 <= self.arcs_per_node < self.nodes:
            raise InputError(f"arcs_per_node must be from 1 to {self.nodes - 1}")
        if not (0 < self.capacity_factor <= 1e6 and 0 <= self.fixed_cost_ratio <= 1e6):
            raise InputError("capacity_factor must be positive, fixed_cost_ratio not negative, and both at most 1e6")


SUBFAMILIES = {
    "baseline": Subfamily(),
    "small": Subfamily(nodes=20, sources=2, sinks=4),
    "large": Subfamily(nodes=150, arcs_per_node=10, sources=6, sinks=12),
    "sparse": Subfamily(nodes=80, arcs_per_node=3),
    "dense": Subfamily(nodes=30, arcs_per_node=20),
    "many_terminals": Subfamily(sources=8, sinks=12),
    "high_fixed_cost": Subfamily(fixed_cost_ratio=10.0),
    "low_fixed_cost": Subfamily(fixed_cost_ratio=0.1),
    "tight_capacity": Subfamily(capacity_factor=0.6),
    "loose_capacity": Subfamily(capacity_factor=10.0),
}


def synthetic(subfamily: str | Subfamily = "baseline", seed: int = 0) -> Network:
    """A network of whole numbers from one of `SUBFAMILIES`, or from parameters of your own."""
    if isinstance(subfamily, str):
        if subfamily not in SUBFAMILIES:
            raise InputError(f"there is no subfamily {subfamily!r}; choose from {', '.join(SUBFAMILIES)}")
        subfamily = SUBFAMILIES[subfamily]
    rng = seeded(seed)
    tail, head = _strongly_connected(subfamily.nodes, subfamily.nodes * subfamily.arcs_per_node, rng)
    capacity = np.ceil(subfamily.capacity_factor * _MEAN_DEMAND * rng.uniform(0.5, 1.5, len(tail)))
    unit_cost = rng.integers(*_UNIT_COSTS, len(tail), endpoint=True)
    mean_fixed_cost = subfamily.fixed_cost_ratio * _MEAN_DEMAND * sum(_UNIT_COSTS) / 2
    fixed_cost = np.round(mean_fixed_cost * rng.uniform(0.5, 1.5, len(tail)))

    total = max(_MEAN_DEMAND * subfamily.sinks, subfamily.sources)
    amounts = np.concatenate([split(total, subfamily.sources, rng), -split(total, subfamily.sinks, rng)])
    wanted = np.zeros(subfamily.nodes)
    wanted[rng.choice(subfamily.nodes, len(amounts), replace=False)] = amounts
    return Network(deliverable(wanted, tail, head, capacity), tail, head, capacity, unit_cost, fixed_cost)


def _strongly_connected(nodes: int, arcs: int, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """A ring through all the nodes, and distinct random arcs across it."""
    across = rng.choice(nodes * (nodes - 2), arcs - nodes, replace=False)
    stride, tail = np.divmod(np.concatenate([np.arange(nodes), nodes + across]), nodes)
    label = rng.permutation(nodes).astype(np.int32)
    tail, head = label[tail], label[(tail + stride + 1) % nodes]
    order = np.lexsort((head, tail))
    return tail[order], head[order]
