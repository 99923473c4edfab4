"""Which of OR-Tools' solvers gets a network, and whether its bound can be believed."""

from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats, Network
from fcnf_core.digits import binary_step, common_step, finest_amount

_MOST_WHOLE = 1e7  # beyond, CP-SAT is slow, and is used only where SCIP would be wrong
MOST_STEPS = 1e12
"""CP-SAT is given no amount of more steps than this, so that the sums at a node stay within its integers."""

# SCIP's tolerances, and the ratio of the largest amount to the finest that each resolves.
_USUAL_TOLERANCE, _USUAL_SPAN = 1e-6, 1e5
_STRICT_TOLERANCE, _STRICT_SPAN = 1e-9, 1e7


@dataclass(frozen=True)
class Solver:
    """With a `step`, the solver is CP-SAT, which counts flow exactly in such steps. Otherwise it is SCIP."""

    step: float = 0.0
    tolerance: float = _USUAL_TOLERANCE

    def resolves(self, network: Network, flows: list[Floats]) -> bool:
        """Says whether the amounts of the network, and of these flows on it, are all clear of its tolerance."""
        span = _USUAL_SPAN if self.tolerance == _USUAL_TOLERANCE else _STRICT_SPAN
        return bool(self.step) or _amounts(network).max() <= span * finest_amount(network, flows)


def solver_for(network: Network, flows: list[Floats]) -> Solver:
    """Returns CP-SAT for small whole amounts and else SCIP, unless the amounts or these flows need more precision."""
    amounts = _amounts(network)
    if (amounts == np.floor(amounts)).all() and amounts.max() <= _MOST_WHOLE:
        return Solver(1.0)
    step = max(common_step(amounts), binary_step(amounts))
    if amounts.max() <= _USUAL_SPAN * step:
        return Solver()
    if amounts.max() <= MOST_STEPS * step and not Solver().resolves(network, flows):
        return Solver(step)
    return Solver(tolerance=_STRICT_TOLERANCE)


def _amounts(network: Network) -> Floats:
    return np.concatenate([np.abs(network.supply), network.capacity])
