"""The typed problem. Whoever makes one has checked its values."""

from dataclasses import dataclass

from fcnf_core.network import Floats, Indices, Mask
from fcnf_core.problem.diversity import Diversity


@dataclass(frozen=True, eq=False)
class Catalogues:
    """Catalogue `c` holds the sizes `first[c]` to `first[c + 1] - 1`, in any order, and at least one.

    Costs are for each unit of a link's length, so all the links that choose among the same sizes share a catalogue.
    """

    first: Indices
    capacity: Floats
    fixed_cost: Floats
    unit_cost: Floats

    def __len__(self) -> int:
        return len(self.first) - 1


@dataclass(frozen=True, eq=False)
class Links:
    """A link that carries flow pays its own costs, and its `length` times those of one size of its catalogue.

    Its own capacity and that of the size both hold. A two-way link has no minimum flow and no negative unit cost.
    """

    tail: Indices
    head: Indices
    two_way: Mask
    capacity: Floats
    unit_cost: Floats
    fixed_cost: Floats
    min_flow: Floats
    catalogue: Indices
    """-1 for a link that has no sizes."""
    length: Floats

    def __len__(self) -> int:
        return len(self.tail)


@dataclass(frozen=True, eq=False)
class Sites:
    """What each node gives, and what it limits and charges for its throughput, which is its inflow plus what it gives.

    A plant is a site with a supply.
    """

    supply: Floats
    capacity: Floats
    unit_cost: Floats
    fixed_cost: Floats


@dataclass(frozen=True, eq=False)
class Customers:
    """What each node asks for. A node has at most one of the two prices, and the other is infinite."""

    demand: Floats
    unmet_cost: Floats
    """Paid for each unit that the node does not get."""
    skip_cost: Floats
    """Paid once if the node gets nothing. Otherwise it must get its whole demand."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A flow has a number for each link, which is negative where a two-way link runs from its head to its tail."""

    links: Links
    catalogues: Catalogues
    sites: Sites
    customers: Customers
    spare_supply: bool = False
    """Whether supplies are upper limits. Otherwise each must be used in full."""
    diversity: Diversity | None = None
    """With diversity a plan is a forest, and capacities and supplies limit its design flows."""

    @property
    def nodes(self) -> int:
        return len(self.customers.demand)
