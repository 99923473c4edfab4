"""What HiGHS can resolve, and so how a network's amounts must be put to it.

It takes an opening within its tolerance for closed. An amount below that share of a capacity is then noise to it, and
its presolve may call a wrong value optimal, or a model infeasible.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats
from fcnf_core.digits import common_step, finest_amount
from fcnf_layers.bounds.bounder import Bounding

USUAL_TOLERANCE, STRICT_TOLERANCE = 1e-6, 1e-9
# The largest amount over the finest.
_USUAL_SPAN, _STRICT_SPAN, _COARSENED_SPAN = 1e5, 1e7, 1e6
# In the model's units, the finest must be clear of the tolerance, and the rounding error of the largest within it.
_FINEST, _LARGEST = 1e-3, 1e4


@dataclass(frozen=True)
class Resolution:
    unit: float
    """The model counts flow in this unit, which is a power of two."""
    tolerance: float
    """HiGHS gets this tolerance for integrality and for feasibility."""
    step: float = 0.0
    """If the amounts span too much, the model relaxes them to whole multiples of this, in its own units."""

    def up(self, amounts: Floats) -> Floats:
        """Rounds amounts of the model up to the step, if there is one."""
        return np.ceil(amounts / self.step) * self.step if self.step else amounts

    def down(self, amounts: Floats) -> Floats:
        return -self.up(-amounts)


def resolution_for(bounding: Bounding, capacity: Floats) -> Resolution:
    """Returns the resolution for a model of the flows within these capacities."""
    network, flows = bounding.proof.network, (bounding.flow, bounding.job.relaxation.flow)
    return resolution_of(np.abs(np.concatenate([network.supply, capacity])), lambda: finest_amount(network, flows))


def resolution_of(amounts: Floats, finest_seen: Callable[[], float] = lambda: math.inf) -> Resolution:
    """Returns the resolution for a model with these amounts.

    `finest_seen` gives the least difference between them that is known to matter.
    """
    largest, step = float(amounts.max(initial=0)), common_step(amounts)
    if largest <= _USUAL_SPAN * step:
        return Resolution(_power_of_two(min(step / _FINEST, 1)) if step else 1.0, USUAL_TOLERANCE)
    unit = _power_of_two(largest / _LARGEST)
    finest = min(finest_seen(), float(amounts.min(initial=np.inf, where=amounts > 1e-15 * largest)))
    if largest <= _STRICT_SPAN * finest:
        # HiGHS finds far better cuts where flows are not much larger than openings.
        return Resolution(max(unit, _power_of_two(min(finest / _FINEST, 1))), STRICT_TOLERANCE)
    return Resolution(unit, STRICT_TOLERANCE, 2 * _power_of_two(largest / _COARSENED_SPAN) / unit)


def _power_of_two(most: float) -> float:
    return 2.0 ** math.floor(math.log2(most))
