"""The widest gap in a flow's sorted amounts, which tells the arcs that IRLS is keeping from those it is closing."""

import math
from dataclasses import dataclass

import numpy as np

from fcnf_core.irls._surrogate import widest_gap
from fcnf_core.network import Floats


@dataclass(frozen=True)
class FlowGap:
    size: int
    """This many arcs are above the gap (K_gap). It is 0 if no arc carries flow."""
    above: float
    """This is the smallest flow above the gap (f↑)."""
    below: float
    """This is the largest flow below it (f↓)."""

    @property
    def ratio(self) -> float:
        """This is the width of the gap (ρ_gap)."""
        return self.above / self.below

    @property
    def threshold(self) -> float:
        """The middle of the gap on a logarithmic scale."""
        return math.sqrt(self.above * self.below)


def flow_gap(flow: Floats, floor: float) -> FlowGap:
    """Returns the widest gap in a flow's amounts, of which those below `floor` count as `floor`."""
    ascending = np.sort(flow[flow > floor])
    if len(ascending) < max(len(flow), 2):
        ascending = np.concatenate([[floor], ascending])
    if len(ascending) == 1:
        return FlowGap(0, floor, floor)
    index = widest_gap(ascending)
    return FlowGap(len(ascending) - index, float(ascending[index]), float(ascending[index - 1]))
