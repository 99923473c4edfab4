"""The rules that a problem may have besides its balances and capacities."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from fcnf_core.network import Floats, Indices, Mask

Per: TypeAlias = Literal["arc", "node", "flow", "throughput", "served"]
"""Each copy of a link, each open node, each unit of flow or of throughput, or the share of a demand that is served."""
ON_LINKS: tuple[Per, ...] = ("arc", "flow")


@dataclass(frozen=True, eq=False)
class Sum:
    """A weighted sum over some links or some nodes, each of which is named once."""

    per: Per
    items: Indices
    weights: Floats
    of_size: Floats | None = None
    """A further factor, by the size that the link takes. A link that takes none then counts nothing."""

    def weights_at(self, size: Indices) -> Floats:
        """`size` has an entry for every link."""
        return self.weights if self.of_size is None else self.weights * np.append(self.of_size, 0.0)[size[self.items]]


@dataclass(frozen=True, eq=False)
class Limit:
    """The sums together must come to between `least` and `most`, either of which may be infinite."""

    name: str
    least: float
    most: float
    sums: tuple[Sum, ...]


@dataclass(frozen=True, eq=False)
class Openings:
    """How many times each link is built, or each node is opened, and what it must then carry."""

    least: Floats
    """It is 1 for what is forced open, and otherwise 0."""
    most: Floats
    """It is 0 for what is closed. Above 1, each copy of a link has the capacity and the fixed cost, of one size."""
    min_if_open: Floats
    """For each copy. It is 0 on a two-way link."""

    @classmethod
    def free(cls, count: int) -> "Openings":
        return cls(np.zeros(count), np.ones(count), np.zeros(count))


@dataclass(frozen=True, eq=False)
class Rules:
    links: Openings
    nodes: Openings
    single_source: Mask
    """The nodes to which at most one link may bring flow."""
    group: Indices
    """For each link, a number below the count of links. At most one of the links that share it is built."""
    limits: tuple[Limit, ...] = ()

    @classmethod
    def none(cls, links: int, nodes: int) -> "Rules":
        """Rules that every plan keeps."""
        each_alone = np.arange(links, dtype=np.int32)
        return cls(Openings.free(links), Openings.free(nodes), np.zeros(nodes, np.bool_), each_alone)

    @property
    def kinds(self) -> list[str]:
        """The kinds of rule that are in use, by the names that users give them."""
        both = (self.links, self.nodes)
        is_used = {
            "force": any(each.least.any() or not each.most.all() for each in both),
            "min_if_open": any(each.min_if_open.any() for each in both),
            "max_copies": (self.links.most > 1).any(),
            "single_source": self.single_source.any(),
            "option_of": np.bincount(self.group).max(initial=0) > 1,
            "limits": bool(self.limits),
        }
        return [kind for kind in is_used if is_used[kind]]

    def counted(self, per: Per) -> Mask:
        """The links or the nodes that some limit counts in this way."""
        is_counted = np.zeros(len(self.group if per in ON_LINKS else self.single_source), np.bool_)
        for part in (part for limit in self.limits for part in limit.sums if part.per == per):
            is_counted[part.items] = True
        return is_counted


@dataclass(frozen=True, eq=False)
class Choices:
    """What a plan decides beyond its flow, where a limit makes the cheapest choice that fits the flow a wrong one."""

    copies: Floats
    """For each link, how many are built at least."""
    size: Indices
    """For each link, or -1 for the cheapest that fits."""
    is_open: Mask
    """The nodes that are open even if they are idle."""
    unmet: Floats
    """For each node or, with products and periods, for each row of the amounts.

    It counts only where a demand could be served from the node's own spare supply, and NaN leaves that to the costs.
    """
