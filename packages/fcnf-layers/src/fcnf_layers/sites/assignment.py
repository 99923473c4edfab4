"""Gives the customers to a set of open sites."""

import numpy as np

from fcnf_core import Budget
from fcnf_core.network import Indices, Mask
from fcnf_core.sites._shifts import anneal
from fcnf_core.sites.location import LocationProblem

_NEAR_SITES = 6
_HEAT = (0.03, 0.4)
"""An anneal's first temperature is in this range, times what a typical customer loses at its second best site."""
_LONGEST = 0.3
"""One anneal cannot be cut short, so it takes at most this work."""
_WORK_PER_CALL, _WORK_PER_PAIR, _WORK_PER_VISIT = 1e-4, 2e-8, 7e-8


def assign(
    location: LocationProblem, is_open: Mask, wish: Indices, sweeps: int, random: np.random.Generator, budget: Budget
) -> Indices:
    """Anneals a plan in which each customer starts at the site of its `wish`, if that is open. It may break a rule."""
    is_open = is_open.copy()
    is_open[wish[np.isinf(location.cost[:, is_open]).all(axis=1)]] = True
    sites = np.flatnonzero(is_open).astype(np.int32)
    cost, demand = np.ascontiguousarray(location.cost[:, sites]), location.demand
    budget.charge(_WORK_PER_CALL + _WORK_PER_PAIR * cost.size)
    if not location.is_capacitated or len(sites) == 1:
        return np.asarray(sites[cost.argmin(axis=1)], np.int32)
    near = np.argsort(cost, axis=1, kind="stable")[:, :_NEAR_SITES].astype(np.int32)
    plan = np.where(is_open[wish], np.searchsorted(sites, wish), near[:, 0]).astype(np.int32)
    regrets = np.diff(np.take_along_axis(cost, near[:, :2], axis=1)).ravel()
    regrets = regrets[np.isfinite(regrets) & (regrets > 0)]
    regret = float(np.median(regrets)) if len(regrets) else 1.0
    temperature, seed = regret * np.exp(random.uniform(*np.log(_HEAT))), int(random.integers(2**62))
    sweeps = min(sweeps, int(min(_LONGEST, budget.left / 2) / (_WORK_PER_VISIT * len(demand))) + 1)
    anneal(cost, demand, location.capacity[sites], near, plan, sweeps, temperature, regret / demand.mean(), seed)
    budget.charge(_WORK_PER_VISIT * sweeps * len(demand))
    return sites.take(plan)
