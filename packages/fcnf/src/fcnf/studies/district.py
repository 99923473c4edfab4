"""A study as numbers: the planner's terms, put on the links and nodes of the built network."""

from dataclasses import dataclass

import numpy as np

from fcnf.building.streets import Streets
from fcnf.columns import Arcs, Nodes
from fcnf.geography import Geography
from fcnf.model.usual_limits import share_in
from fcnf.studies.pipes import KWH_A_YEAR_IN_A_WATT, Pipes
from fcnf.studies.terms import Terms
from fcnf_core import Floats, Mask
from fcnf_core.problem.diversity import Diversity


@dataclass(frozen=True, eq=False)
class Sites:
    """Each array has an entry for each node, which is 0 or False where it does not apply."""

    is_source: Mask
    demand: Floats
    energy: Floats
    """A year's, as are the revenue and the yearly cost."""
    revenue: Floats
    capital: Floats
    """Of a source or of a customer's connection. It is 0 for what exists."""
    forced: Mask
    """A customer that must be served, or a source that is paid for, used or not."""
    forbidden: Mask
    capacity: Floats
    price: Floats
    """Of a source's energy."""
    yearly_cost: Floats
    capital_per_kw: Floats
    """It is paid for the design load beyond what is `installed`."""
    installed: Floats

    @property
    def may_be_served(self) -> Mask:
        return (self.demand > 0) & ~self.forbidden

    @property
    def may_supply(self) -> Mask:
        return (self.capacity > 0) & ~self.forbidden

    def capital_at(self, load: Floats) -> Floats:
        """The capital of each site if it is in the plan, where the sources have these design loads."""
        return self.capital + self.capital_per_kw * np.maximum(load - self.installed, 0)


@dataclass(frozen=True, eq=False)
class District:
    terms: Terms
    pipes: Pipes
    diversity: Diversity | None
    nodes: Nodes
    """Their names and places, and the user's own columns."""
    sites: Sites
    links: Arcs
    """Their ends, and the user's own columns."""
    metres: Floats
    streets: Streets
    """For each link. The factor includes that for all pipes."""
    existing_loss: Floats
    """For each link, the watts that a metre of its existing pipe loses."""
    geography: Geography

    @property
    def crs(self) -> str:
        return str(self.geography.crs)

    @property
    def is_service(self) -> Mask:
        """For each link, whether it leads to a customer. All others are mains."""
        return ~self.links.two_way & ~self.sites.is_source[self.links.tail]

    @property
    def target(self) -> float | None:
        """The least demand to serve. A percentage is of all the customers' demand."""
        target = self.terms.limits.serve_at_least
        return share_in(target) * float(self.sites.demand.sum()) if isinstance(target, str) else target

    def yearly(self, capital: Floats, watts: Floats) -> Floats:
        """What it costs each year to repay this capital, and to lose so many watts."""
        return self.terms.money.annuity * capital + KWH_A_YEAR_IN_A_WATT * (self.terms.pipes.loss_price or 0) * watts
