"""The way back from a network to the variables of the MPS or LP file that it was recognised in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats, Indices


@dataclass(frozen=True, eq=False)
class Variables:
    """A continuous variable is the flow on its forward arc less that on its backward arc. -1 stands for no arc."""

    names: Sequence[str]
    forward: Indices
    backward: Indices
    opened_by: Indices
    """For a binary variable, the arc whose use sets it to 1."""
    constant: Floats
    """The values of the binary variables that the flow does not decide."""

    def values(self, flow: Floats) -> dict[str, float]:
        padded = np.append(flow, 0.0)
        values = self.constant + padded[self.forward] - padded[self.backward] + (padded[self.opened_by] > 0)
        return dict(zip(self.names, values.tolist(), strict=True))

    def flow(self, values: Mapping[str, float], arcs: int) -> Floats:
        """The flow on the arcs that stand for variables, and NaN on the others. A variable left out is zero."""
        amounts = np.array([values.get(name, 0.0) for name in self.names])
        padded = np.full(arcs + 1, np.nan)
        padded[self.backward] = np.maximum(-amounts, 0)
        padded[self.forward] = np.where(self.backward < 0, amounts, np.maximum(amounts, 0))
        return padded[:-1]
