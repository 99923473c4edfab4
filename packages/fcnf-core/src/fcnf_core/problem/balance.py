"""Whether a problem's supplies fit its demands."""

import math

import numpy as np

from fcnf_core.network import NetworkError, UnbalancedError
from fcnf_core.problem.cases import Cases
from fcnf_core.problem.problem import Problem

_ROUNDING = 1e-15


class UnlimitedSupplyError(NetworkError):
    """A supply that must be used in full has no limit."""


class InexactSkipsError(UnbalancedError):
    """Supplies that must be used in full fall short, and skipping whole customers cannot be made to fit them."""


class UnbalancedCaseError(UnbalancedError):
    """The supplies of one product in one period do not fit its demands."""

    def __init__(self, surplus: float, product: int = 0, period: int = 0) -> None:
        super().__init__(surplus)
        self.product, self.period = product, period


def require_balance(problem: Problem) -> None:
    """Raises unless the supplies can equal the demands that are served. Spare supplies are for a solver to judge."""
    supply, customers = problem.sites.supply, problem.customers
    if problem.spare_supply and supply.any():
        return
    if np.isinf(supply).any():
        raise UnlimitedSupplyError("the supply is unlimited, and must be used in full", node=int(supply.argmax()))
    if problem.cases is not None:
        _require_balance_of_cases(problem, problem.cases)
        return
    shortfall = outside_supply(problem)
    if shortfall and not problem.spare_supply and customers.skippable.any():
        raise InexactSkipsError(-math.fsum(customers.demand - supply))
    surplus = float((supply - customers.demand).sum()) + shortfall
    if surplus and abs(surplus) > problem.slack(np.zeros(0)) / 4:
        raise UnbalancedError(surplus)


def _require_balance_of_cases(problem: Problem, cases: Cases) -> None:
    rows = cases.amounts
    is_optional = np.isfinite(rows.unmet_cost) | problem.customers.skippable[rows.node]
    supply, least, most = map(cases.by_case, (rows.supply, rows.demand * ~is_optional, rows.demand))
    surplus = supply - supply.clip(least, most)
    for case in np.flatnonzero(np.abs(surplus) > problem.slack(np.zeros(0)) / 4).tolist():
        raise UnbalancedCaseError(float(surplus[case]), case % cases.products, case // cases.products)


def outside_supply(problem: Problem) -> float:
    """What spare supplies and unserved demands must come to."""
    supply, customers = problem.sites.supply, problem.customers
    if problem.spare_supply and supply.any():
        return math.fsum(customers.demand)
    if not customers.optional.any():
        return 0.0
    lacking = math.fsum(customers.demand - supply)
    is_rounding = lacking <= _ROUNDING * customers.demand.sum()
    return 0.0 if is_rounding else min(lacking, math.fsum(customers.demand[customers.optional]))
