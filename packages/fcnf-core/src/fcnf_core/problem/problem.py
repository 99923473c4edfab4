"""The typed problem. Whoever makes one has checked its values."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fcnf_core.network import Floats, Indices, Mask, Selection, rounding_error
from fcnf_core.problem.cases import Amounts, Cases, ProductCosts
from fcnf_core.problem.diversity import Diversity
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.rules import Rules

_ROUNDINGS_IN_NOTHING = 16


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

    @cached_property
    def skippable(self) -> Mask:
        return (self.demand > 0) & np.isfinite(self.skip_cost)

    @cached_property
    def optional(self) -> Mask:
        """The nodes whose demand may go unserved, in part or whole."""
        return self.skippable | ((self.demand > 0) & np.isfinite(self.unmet_cost))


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
    """With diversity a plan is a forest, and sizes, links' capacities and supplies limit its design flows.

    Each tree has one source, so a node that is fed gives nothing. A site's capacity still limits its throughput.
    """
    rules: Rules | None = None
    """A search that does not heed them must leave a problem that has them alone."""
    cases: Cases | None = None
    """The products and periods, of which the same holds. They do not go with diversity. Give them by `with_cases`."""

    @property
    def nodes(self) -> int:
        return len(self.customers.demand)

    @property
    def has_choices(self) -> bool:
        """Whether a plan may decide more than a number for each link can tell."""
        return self.rules is not None or self.cases is not None

    @property
    def no_flow(self) -> Floats | Flows:
        """The flow of a plan in which nothing moves."""
        return np.zeros(len(self.links)) if self.cases is None else Flows.none()

    @property
    def amounts(self) -> Amounts:
        """Those of the cases or, without products and periods, a row for each node."""
        if self.cases is not None:
            return self.cases.amounts
        each, first = np.arange(self.nodes, dtype=np.int32), np.zeros(self.nodes, np.int32)
        return Amounts(each, first, first, self.sites.supply, self.customers.demand, self.customers.unmet_cost)

    @property
    def weight(self) -> Floats:
        """That of each period."""
        return np.ones(1) if self.cases is None else self.cases.weight

    @cached_property
    def link_costs(self) -> ProductCosts:
        """What each product pays for a unit on each link, before the cost of a size and the weight of a period."""
        own, products = ({}, 1) if self.cases is None else (self.cases.link_costs, self.cases.products)
        return ProductCosts.of(self.links.unit_cost, own, products)

    @cached_property
    def site_costs(self) -> ProductCosts:
        """The same for a unit of each node's throughput."""
        own, products = ({}, 1) if self.cases is None else (self.cases.site_costs, self.cases.products)
        return ProductCosts.of(self.sites.unit_cost, own, products)

    @cached_property
    def is_plain(self) -> bool:
        """Whether it says no more than a `Network` can, with an arc for each link."""
        sites = self.sites
        return not (
            self.diversity is not None
            or self.rules is not None
            or self.cases is not None
            or len(self.catalogues)
            or self.links.two_way.any()
            or self.customers.optional.any()
            or (self.spare_supply and sites.supply.any())
            or (np.isfinite(sites.capacity) | (sites.fixed_cost > 0) | (sites.unit_cost != 0)).any()
        )

    @cached_property
    def least_unit_cost(self) -> Floats:
        """For each link, the lowest that any of its sizes has, with the lowest of its own for any product."""
        links, catalogues = self.links, self.catalogues
        own: Floats = links.unit_cost if self.cases is None else self.link_costs.table.min(axis=0)
        if not len(catalogues):
            return own
        least: Floats = np.append(np.minimum.reduceat(catalogues.unit_cost, catalogues.first[:-1]), 0.0)
        return own + links.length * least.take(links.catalogue)

    @cached_property
    def largest_capacity(self) -> Floats:
        """For each link, what it holds at its largest size."""
        catalogues = self.catalogues
        largest: Floats = np.append(np.maximum.reduceat(catalogues.capacity, catalogues.first[:-1]), np.inf)
        return self.links.capacity.clip(max=largest[self.links.catalogue])

    @cached_property
    def least_throughput(self) -> Floats:
        """For each node, what minimum flows, or a supply that must be used, force through it."""
        links, forced = self.links, np.flatnonzero(self.links.min_flow > 0)
        sums = (np.bincount(end[forced], links.min_flow[forced], self.nodes) for end in (links.tail, links.head))
        return np.maximum(np.maximum(*sums), 0.0 if self.spare_supply else self.sites.supply)

    @property
    def has_negative_costs(self) -> bool:
        at_sites = self.sites.unit_cost if self.cases is None else self.site_costs.table
        return bool((self.least_unit_cost < 0).any() or (at_sites < 0).any())

    def with_cases(self, cases: Cases) -> "Problem":
        """Each node's own supply and demand become the totals of its products, in the period when they are largest.

        Its `unmet_cost` becomes the lowest of its amounts.
        """
        rows, unmet_cost = cases.amounts, cases.least_unmet_cost(self.nodes)
        customers = Customers(cases.peak(rows.demand, self.nodes), unmet_cost, self.customers.skip_cost)
        sites = replace(self.sites, supply=cases.peak(rows.supply, self.nodes))
        return replace(self, sites=sites, customers=customers, cases=cases)

    def restricted(self, links: Selection) -> "Problem":
        """The same nodes with only these links. The problem must have no rules, and no product costs of its own."""
        return replace(self, links=Links(*(column[links] for column in vars(self.links).values())))

    def capacity_at(self, size: Indices) -> Floats:
        """What one copy of each link holds at these sizes, of which -1 is none."""
        if not len(self.catalogues):
            return self.links.capacity
        return self.links.capacity.clip(max=np.append(self.catalogues.capacity, np.inf)[size])

    def costs_at(self, size: Indices, links: Selection) -> tuple[Floats, Floats]:
        """The fixed and unit costs of these links. `size` has an entry for every link."""
        fixed_cost, unit_cost = self.links.fixed_cost[links], self.links.unit_cost[links]
        sized = np.flatnonzero(size[links] >= 0)
        chosen, length = size[links][sized], self.links.length[links][sized]
        fixed_cost[sized] += length * self.catalogues.fixed_cost[chosen]
        unit_cost[sized] += length * self.catalogues.unit_cost[chosen]
        return fixed_cost, unit_cost

    def without_trickles(self, flow: Floats | Flows, nothing: float) -> Floats | Flows:
        """A copy of the flow that lacks the amounts of at most `nothing`, but for those on links with a minimum."""
        is_forced = self.links.min_flow > 0
        if isinstance(flow, Flows):
            return flow[(np.abs(flow.amount) > nothing) | is_forced[flow.link]]
        return np.where((np.abs(flow) > nothing) | is_forced, flow, 0.0)

    def slack(self, flow: Floats | Flows) -> float:
        """The amount that rounding errors can add up to in this flow, which is far below any real amount."""
        links, sites, demand = self.links, self.sites, self.customers.demand
        flow = flow.amount if isinstance(flow, Flows) else flow
        supply = 0.0 if self.spare_supply else sites.supply.sum()
        largest = float(max(demand.sum(), supply, links.min_flow.sum(), flow.max(initial=0), -flow.min(initial=0)))
        amounts = (demand, sites.supply, sites.capacity, links.capacity, links.min_flow, self.catalogues.capacity)
        by_case = () if self.cases is None else (self.cases.amounts.supply, self.cases.amounts.demand)
        return _ROUNDINGS_IN_NOTHING * rounding_error(largest, (*amounts, *by_case))
