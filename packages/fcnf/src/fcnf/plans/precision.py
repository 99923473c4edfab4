"""How finely a model's amounts are given, which says what a flow can be held to."""

from dataclasses import dataclass

import numpy as np

from fcnf.model import Model
from fcnf_core import Floats

_MOST_DIGITS = 11
_STEPS_IN_THE_SCALE = 1e4


@dataclass(frozen=True)
class Precision:
    step: float | None
    """The power of ten, at most 1, of which every amount is a multiple. None if they have too many digits."""
    scale: float
    """What a tolerance is a fraction of. A unit is never within a millionth of it, however large the amounts are."""
    rounding: float
    """The error of one sum of amounts."""


def precision_of(model: Model, flow: Floats) -> Precision:
    nodes, arcs = model.totalled_nodes, model.arcs
    supply = 0.0 if model.spare_supply else nodes.supply.sum(where=np.isfinite(nodes.supply))
    largest = float(max(np.abs(flow).max(initial=0), supply, nodes.demand.sum(), arcs.min_flow.sum()))
    columns = (nodes.supply, nodes.demand, nodes.capacity, arcs.capacity, arcs.min_flow, model.sizes.capacity)
    by_case = (model.amounts.supply, model.amounts.demand)
    # A limit far above all flow has no say.
    amounts = np.concatenate([column[(column > 0) & (column <= 2 * largest)] for column in (*columns, *by_case)])
    smallest, step = float(amounts.min(initial=largest)), _step(amounts, largest)
    scale = min(smallest / 2, _STEPS_IN_THE_SCALE) if step is None else min(smallest, _STEPS_IN_THE_SCALE * step)
    rounding = max(min(1e-12 * largest, 1e-3 * (step or smallest)), 4e-16 * largest)
    return Precision(step, scale, rounding)


def _step(amounts: Floats, largest: float) -> float | None:
    for decimals in range(300):
        if decimals and largest * 10.0**decimals > 10.0**_MOST_DIGITS:
            break
        steps = amounts * 10.0**decimals
        amounts = amounts[np.abs(steps - np.rint(steps)) > 4e-16 * steps]
        if not len(amounts):
            return 10.0**-decimals
    return None
