"""The outcome of a run, in the user's names. It knows nothing of text, files or pictures, which are made from it."""

from dataclasses import dataclass

import numpy as np

from fcnf.account import Costs
from fcnf.bottleneck import Bottleneck
from fcnf.model import Model
from fcnf.wording import listed, number
from fcnf_core import Floats, Mask, Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Result):
    """A `Result` whose `flow`, `short_nodes` and `cycle` refer to the arcs and nodes of `model`.

    `flow` is negative where a two-way link runs backwards. Without a flow, all that depends on one is None.
    """

    model: Model
    costs: Costs | None = None
    supply_used: Floats | None = None
    """For each node."""
    unmet: Floats | None = None
    """For each node, the demand left unserved."""
    throughput: Floats | None = None
    """For each node, its inflow plus the supply that it gives."""
    bottleneck: Bottleneck | None = None
    """Why the network is infeasible."""
    default_time_limit: float | None = None
    """The limit that was chosen, if the caller gave none."""
    interrupted: bool = False
    """Whether Ctrl-C ended the run."""

    @property
    def to_build(self) -> Mask | None:
        """For each arc, whether it carries flow and is not already built."""
        return None if self.flow is None else (self.flow != 0) & ~self.model.arcs.built

    @property
    def utilisation(self) -> Floats | None:
        """For each arc, the fraction of its capacity that is used. NaN where the capacity is unlimited or zero."""
        if self.flow is None:
            return None
        capacity = self.model.arcs.capacity
        return np.abs(self.flow) / np.where(np.isfinite(capacity) & (capacity > 0), capacity, np.nan)

    @property
    def variables(self) -> dict[str, float] | None:
        """For a model from an MPS or LP file, the value of each of the file's variables."""
        return None if self.flow is None or self.model.variables is None else self.model.variables.values(self.flow)

    @property
    def explanation(self) -> str | None:
        """Why there is no flow, if there is none."""
        if self.bottleneck is not None:
            return self.bottleneck.explain(self.model)
        if self.cycle is not None:
            gain = -float(self.model.arcs.unit_cost[self.cycle].sum())
            return (
                f"Each unit sent round the cycle {listed(self.cycle.tolist(), self.model.arc_label)} "
                f"gains {number(gain)}, and no capacity limits it."
            )
        if self.flow is not None:
            return None
        return "The run ended before it found a flow." + ("" if self.interrupted else " Give it a higher limit.")
