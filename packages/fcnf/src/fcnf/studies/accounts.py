"""The exact figures of a design, by the formulas of the manual. Nothing that the search assumed enters here."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from fcnf.studies.design import Design
from fcnf.studies.district import District
from fcnf.studies.pipes import KWH_A_YEAR_IN_A_WATT
from fcnf_core import Floats, Indices, Mask
from fcnf_core.problem.breaches import LIMIT_TOLERANCE

_LEAK = 1e-15
"""This share of each node's flow is taken to leak, so that the equations hold even for flow that runs in a circle."""


class Figures(TypedDict):
    """The key figures of a plan. Money and energy are those of a year, but for `capital` and `npv`."""

    profit: float
    profit_bound: float
    gap: float | None
    npv: float
    capital: float
    revenue: float
    customers: int
    peak_kw: float
    energy_kwh: float
    loss_kwh: float
    main_m: float
    service_m: float
    heat_density: float


@dataclass(frozen=True, eq=False)
class Accounts:
    district: District
    design: Design

    def figures(self, bound: float) -> Figures:
        profit, metres, is_service = self.profit, self.new_metres + self.existing_metres, self.district.is_service
        energy = float(self.district.sites.energy[self.is_served].sum())
        return Figures(
            profit=profit,
            profit_bound=bound,
            gap=gap_between(profit, bound),
            npv=profit / self.district.terms.money.annuity,
            capital=self.capital,
            revenue=self.revenue,
            customers=int(self.is_served.sum()),
            peak_kw=float(self.design.source_load.sum()),
            energy_kwh=energy,
            loss_kwh=self.loss,
            main_m=float(metres[~is_service].sum()),
            service_m=float(metres[is_service].sum()),
            heat_density=energy / float(metres.sum()) if metres.any() else 0.0,
        )

    @property
    def profit(self) -> float:
        return self.revenue - sum(self.costs.values())

    @property
    def revenue(self) -> float:
        return float(self.district.sites.revenue[self.is_served].sum())

    @cached_property
    def costs(self) -> dict[str, float]:
        """Those of a year."""
        terms, sites = self.district.terms, self.district.sites
        return {
            "energy": float(self.energy_given @ sites.price),
            "losses": self.loss * (terms.pipes.loss_price or 0),
            "running": float(sites.yearly_cost[self.design.is_in_plan].sum()),
            "capital": terms.money.annuity * self.capital,
        }

    @property
    def capital(self) -> float:
        return float(self.pipe_capital.sum() + self.site_capital.sum())

    @property
    def loss(self) -> float:
        return float(self.new_loss.sum() + self.existing_loss.sum())

    @property
    def keeps_limits(self) -> bool:
        limits, slack = self.district.terms.limits, 2 * LIMIT_TOLERANCE
        return bool(
            (limits.budget is None or self.capital <= limits.budget * (1 + slack))
            and (limits.most_sources is None or self.is_in_use.sum() <= limits.most_sources)
            and self.district.sites.demand[self.is_served].sum() >= (self.district.target or 0) * (1 - slack)
        )

    @property
    def is_served(self) -> Mask:
        """For each node."""
        return self.design.is_in_plan & ~self.district.sites.is_source

    @property
    def is_in_use(self) -> Mask:
        """For each node, whether it is a source of the plan."""
        return self.design.is_in_plan & self.district.sites.is_source

    @property
    def site_capital(self) -> Floats:
        return self.district.sites.capital_at(self.design.source_load) * self.design.is_in_plan

    @property
    def new_metres(self) -> Floats:
        """For each link, as are the next four."""
        return self.district.metres * (self.design.size >= 0)

    @property
    def existing_metres(self) -> Floats:
        """An existing pipe counts, and loses energy, only if it is in use."""
        return self.district.metres * self.design.uses_existing

    @property
    def pipe_capital(self) -> Floats:
        return self.new_metres * self.district.streets.factor * self.district.pipes.capex_per_m[self.design.size]

    @property
    def new_loss(self) -> Floats:
        return KWH_A_YEAR_IN_A_WATT * self.new_metres * self.district.pipes.loss_w_per_m[self.design.size]

    @property
    def existing_loss(self) -> Floats:
        return KWH_A_YEAR_IN_A_WATT * self.existing_metres * self.district.existing_loss

    @cached_property
    def energy_given(self) -> Floats:
        """For each node, the energy of the customers whom it feeds as a source.

        Where the flows of several sources meet, all that leaves the node has each in the proportion of its flow.
        """
        design, flows = self.design, self._flows
        throughput = flows.sum(axis=0) + design.supplied
        balances = diags_array(np.where(throughput > 0, throughput * (1 + _LEAK), 1.0)) - flows
        hours: Floats = splu(csc_array(balances)).solve(self.district.sites.energy * self.is_served)
        return hours * design.supplied

    @cached_property
    def source(self) -> Indices:
        """For each node, the nearest source upstream of it, or a negative number if nothing flows there."""
        if not len(sources := np.flatnonzero(self.design.supplied)):
            return np.full(len(self.design.supplied), -1, np.int32)
        return dijkstra(self._flows, indices=sources, unweighted=True, return_predecessors=True, min_only=True)[2]

    @cached_property
    def _flows(self) -> "csc_array[np.float64]":
        """From each node to each."""
        links, count = self.district.links, len(self.design.supplied)
        used = np.flatnonzero(flow := self.design.flow)
        start, end = np.where(flow > 0, [links.tail, links.head], [links.head, links.tail])[:, used]
        return csc_array((np.abs(flow[used]), (start, end)), shape=(count, count))


def gap_between(profit: float, bound: float) -> float | None:
    """The share of its profit that another plan might earn more. It is None if that is a share of nothing."""
    return 0.0 if bound <= profit else (bound - profit) / abs(profit) if profit else None
