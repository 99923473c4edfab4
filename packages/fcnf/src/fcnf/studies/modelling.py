"""The model that the solver gets for a district, and the way back from its solution."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fcnf.columns import Arcs, Nodes, Sizes
from fcnf.model import Model, model_of
from fcnf.solution import Solution
from fcnf.studies.accounts import Accounts
from fcnf.studies.design import Design
from fcnf.studies.district import District
from fcnf.studies.offers import Offers, PipeOffers, plant_steps
from fcnf_core import Floats, Mask

CAPEX, COUNTS, _CAPEX_PER_KW = "capex", "counts_as_source", "capex_per_kw"
"""The columns of the nodes that the limits sum. The sizes have the first for each metre."""

_NEGLIGIBLE = 1e-5
"""A model counts as exact if it can misjudge no more than this share of the cost of all energy."""
_LOW_HOURS = 0.25
"""A relaxation reckons with the full-load hours that this share of the demand falls short of."""


class Approximation:
    """A `Model` whose cost, for each plan, is about `ceiling` less the plan's profit. Flow is peak demand.

    Pipes, losses, connections and running costs are exact. Two things are not, since a model's flow is one number:

    1. Customer c, with demand d and energy E, costs E p from a source of price p. The model charges d h (p - p0) at the
       source, for one h and the least price p0, and a constant k at the customer. It is exact if E = d h for all, or if
       all prices are equal.
    2. `capital_per_kw` is paid on a design load, less what is installed. Where that is not in proportion to the flow,
       the source may feed a link of its own, whose sizes are a staircase.

    With a `guide`, the model is exact for that plan and unbiased near it. Its stairs round up, so that its plans keep
    the true budget. Its bound proves nothing. With a `price` too, k is instead exact for any source of that price.

    Without one it is a relaxation: `ceiling` less any lower bound on its cost is a bound on the profit. For k is the
    least of E p - d h (p - p0) over all prices, so the model charges at most E p for each source, and so for any mix of
    sources. A design load is at least the flow times the diversity factor of all customers, since factors never rise.
    The model charges for that much, or else by stairs that round down. So it charges no more than the true capital,
    in its cost and against the budget. Every plan of the study is thus a plan of the model, at a cost of at most
    `ceiling` less its profit.
    """

    def __init__(
        self, district: District, offers: PipeOffers, guide: Accounts | None = None, price: float | None = None
    ) -> None:
        self._district, self._offers, self._guide, self._price = district, offers, guide, price
        sites, is_diverse = district.sites, district.diversity is not None
        self.prices = np.unique(sites.price[sites.may_supply]) if sites.may_supply.any() else np.zeros(1)
        """Of the sources, from the least."""
        self._is_curved = sites.may_supply & (sites.capital_per_kw > 0) & (is_diverse | (sites.installed > 0))
        # Stairs slow the solver's bound, so a relaxation does without them where it can.
        self._stepped = np.flatnonzero(self._is_curved & ((guide is not None) | (sites.installed > 0)))

    @property
    def is_exact(self) -> bool:
        """Whether a guide could tell it nothing more."""
        sites = self._district.sites
        error = np.abs(sites.energy - self._hours * sites.demand)[sites.may_be_served].sum() * np.ptp(self.prices)
        whole = sites.energy.sum() * np.abs(self.prices).max()
        return bool(error <= _NEGLIGIBLE * whole and not self._is_curved.any())

    @property
    def ceiling(self) -> float:
        """The margins of all who could be served, less what is paid in advance for forced streets and sources."""
        district, sites = self._district, self._district.sites
        margins = np.where(sites.forced, self._margin, self._margin.clip(min=0)).sum()
        of_sources = (sites.yearly_cost + district.terms.money.annuity * sites.capital)[self._is_paid_for].sum()
        return float(margins - of_sources - self._offers.yearly_cost_in_advance)

    @cached_property
    def model(self) -> Model:
        """Its first nodes and arcs are the district's. Each source with a staircase has one more of each."""
        district = self._district
        model = model_of(self._nodes(), self._arcs())
        model.spare_supply, model.diversity, model.sizes = (
            True,
            district.diversity,
            _sizes([self._offers, *self._stairs]),
        )
        add_limits(model, district, self._in_advance)
        return model

    def with_whole_limits(self, run: Solution) -> Solution:
        """Returns the run with any blame in the study's own numbers, which include what is settled in advance."""
        if (blame := run.blame) is None:
            return run
        settled = [self._in_advance.get(name, 0.0) for name in dict.fromkeys(self.model.limits.name)]
        alone, together = (
            tuple(replace(it, old=it.old + settled[it.limit], new=it.new + settled[it.limit]) for it in shifts)
            for shifts in (blame.alone, blame.together)
        )
        return replace(run, blame=replace(blame, alone=alone, together=together))

    def flow_of(self, design: Design) -> Floats:
        return np.append(design.flow, design.supplied[self._stepped])

    def design_of(self, solution: Solution) -> Design:
        """Leaves out whatever the solution builds and does not use, unless it is forced."""
        sites, offers, links, nodes = self._district.sites, self._offers, len(self._district.links), len(self._margin)
        assert solution.flow is not None and solution.size_row is not None
        assert solution.supply_used is not None and solution.unmet is not None
        flow, supplied = solution.flow[:links], solution.supply_used[:nodes]
        offer = np.where(flow != 0, solution.size_row[:links], -1)
        return Design(
            flow,
            np.abs(flow) if solution.design_flow is None else solution.design_flow[:links],
            np.where(offer >= 0, offers.size[offer], np.where(self._district.metres > 0, offers.idle_size, -1)),
            np.where(offer >= 0, offers.uses_existing[offer], False),
            (supplied > 0) | self._is_paid_for | (sites.may_be_served & (solution.unmet[:nodes] == 0)),
            supplied,
            supplied if solution.design_supply is None else solution.design_supply[:nodes],
        )

    @property
    def _is_paid_for(self) -> Mask:
        """For each node, whether it is a forced source."""
        return self._district.sites.forced & self._district.sites.is_source

    @property
    def _in_advance(self) -> dict[str, float]:
        """What forced streets and sources take of each limit."""
        capital = self._offers.capital_in_advance + float(self._district.sites.capital[self._is_paid_for].sum())
        return {"Budget": capital, "Sources": float(self._is_paid_for.sum())}

    @cached_property
    def _hours(self) -> float:
        """This is h. Lower hours make a relaxation truer for the cheapest source, which a plan uses most."""
        sites = self._district.sites
        if self._guide is not None and (served := self._guide.is_served).any():
            return float(sites.energy[served].sum() / sites.demand[served].sum())
        if not len(demand := sites.demand[sites.may_be_served]):
            return 0.0
        hours = sites.energy[sites.may_be_served] / demand
        return float(np.quantile(hours, _LOW_HOURS, weights=demand, method="inverted_cdf"))

    @cached_property
    def _margin(self) -> Floats:
        """For each node, its revenue less k."""
        sites, least = self._district.sites, self.prices.min()
        surplus = sites.energy - self._hours * sites.demand
        price = np.where(surplus > 0, least, self.prices.max()) if self._guide is None else self._guiding_prices()
        return np.where(sites.may_be_served, sites.revenue - sites.energy * least - surplus * (price - least), 0.0)

    def _guiding_prices(self) -> Floats:
        """For each node, the price of its source in the guide, or else that of the nearest node that has one."""
        from scipy.spatial import KDTree

        assert self._guide is not None
        nodes, source = self._district.nodes, self._guide.source
        if not len(fed := np.flatnonzero(source >= 0)) or self._price is not None:
            return np.full(len(nodes), self.prices[0] if self._price is None else self._price)
        places = np.column_stack([nodes.x, nodes.y])
        nearest = source[fed[KDTree(places[fed]).query(places)[1]]]
        return self._district.sites.price[np.where(source >= 0, source, nearest)]

    @cached_property
    def _stairs(self) -> list[Offers]:
        guide, first = self._guide, int(self._offers.catalogue.max()) + 1
        loads = np.zeros(len(self._margin)) if guide is None else guide.design.source_load
        return [
            plant_steps(self._district, source, catalogue, loads[source], rounds_up=guide is not None)
            for catalogue, source in enumerate(self._stepped.tolist(), first)
        ]

    def _nodes(self) -> Nodes:
        """A skip cost cannot be negative, so an optional customer pays a negative margin as a fixed cost."""
        sites, annuity, margin = self._district.sites, self._district.terms.money.annuity, self._margin
        is_optional = sites.may_be_served & ~sites.forced
        is_choice = (sites.may_be_served | sites.may_supply) & ~self._is_paid_for
        diversity = self._district.diversity
        least_factor = 1.0 if diversity is None else diversity.factors(int(sites.may_be_served.sum()))[-1]
        per_kw = least_factor * sites.capital_per_kw * sites.may_supply
        per_kw[self._stepped] = 0

        def padded(column: Floats | Mask) -> Floats:
            return np.pad(np.asarray(column, np.float64), (0, len(self._stepped)))

        names = self._district.nodes.name
        return Nodes(
            [*names, *(f"the outlet of {names[source]}" for source in self._stepped.tolist())],
            supply=padded(np.where(sites.may_supply, sites.capacity, 0)),
            demand=padded(sites.demand * sites.may_be_served),
            fixed_cost=padded(
                (sites.yearly_cost + annuity * sites.capital) * is_choice - margin.clip(max=0) * is_optional
            ),
            unit_cost=padded(self._hours * (sites.price - self.prices.min()) * sites.may_supply + annuity * per_kw),
            skip_cost=np.append(np.where(is_optional, margin.clip(min=0), np.inf), np.full(len(self._stepped), np.inf)),
            other={
                CAPEX: padded(sites.capital * is_choice).tolist(),
                _CAPEX_PER_KW: padded(per_kw).tolist(),
                COUNTS: padded(sites.may_supply & is_choice).tolist(),
            },
        )

    def _arcs(self) -> Arcs:
        district, links, stepped = self._district, self._district.links, self._stepped
        outlets, start = len(district.nodes) + np.arange(len(stepped)), np.arange(len(district.nodes))
        start[stepped] = outlets
        catalogues = [*self._offers.of_link.tolist(), *(stairs.catalogue[0] for stairs in self._stairs)]
        return Arcs(
            np.append(start[links.tail], stepped).astype(np.int32),
            np.append(links.head, outlets).astype(np.int32),
            capacity=np.where(np.pad(district.streets.forbidden, (0, len(stepped))), 0, np.inf),
            two_way=np.pad(links.two_way, (0, len(stepped))),
            length_m=np.append(district.metres, np.ones(len(stepped))),
            catalogue=list(map(str, catalogues)),
        )


def add_limits(model: Model, district: District, in_advance: Mapping[str, float]) -> None:
    """Adds the limits that could bind, less what is settled in advance. Each further one slows the solver."""
    limits, nodes = district.terms.limits, model.nodes
    if limits.budget is not None and limits.budget < np.inf:
        model.add_limit("Budget", per="arc", sum=f"{CAPEX}_per_m", max=limits.budget - in_advance.get("Budget", 0))
        model.add_limit("Budget", per="node", sum=CAPEX)
        if any(nodes.other.get(_CAPEX_PER_KW, ())):
            model.add_limit("Budget", per="throughput", sum=_CAPEX_PER_KW)
    if (target := district.target) is not None and target > nodes.demand[~nodes.optional].sum():
        model.add_limit("Served", per="served", sum="demand", min=target)
    if limits.most_sources is not None and limits.most_sources < np.count_nonzero(nodes.supply):
        model.add_limit("Sources", per="node", sum=COUNTS, max=limits.most_sources - in_advance.get("Sources", 0))


def _sizes(tables: Sequence[Offers]) -> Sizes:
    catalogue, capacity, capital, yearly_cost = (
        np.concatenate([getattr(offers, name) for offers in tables])
        for name in ("catalogue", "capacity", "capital", "yearly_cost")
    )
    return Sizes(
        [f"offer {number}" for number in range(len(catalogue))],
        capacity=capacity,
        fixed_cost_per_m=yearly_cost,
        catalogue=list(map(str, catalogue.tolist())),
        other={f"{CAPEX}_per_m": capital.tolist()},
    )
