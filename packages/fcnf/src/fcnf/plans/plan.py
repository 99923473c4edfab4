"""The outcome of a run, in the user's names. It knows nothing of text, files or pictures, which are made from it."""

from dataclasses import dataclass

import numpy as np

from fcnf.account import Costs
from fcnf.bottleneck import Bottleneck
from fcnf.model import Model
from fcnf.wording import listed, number
from fcnf_core import Floats, Indices, Mask, Result, Status, StoppedBy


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
    size_row: Indices | None = None
    """If the model has sizes: for each arc, the position of its size among them, or -1 if it takes none."""
    design_flow: Floats | None = None
    """If the model has diversity: for each arc, what it must be able to carry."""
    design_supply: Floats | None = None
    """If the model has diversity: for each node, what its supply must be able to give."""

    @property
    def size(self) -> list[str | None] | None:
        """If the model has sizes: for each arc, the name of the one that it takes."""
        names = [*self.model.sizes.name, None]
        return None if self.size_row is None else [names[row] for row in self.size_row.tolist()]

    @property
    def to_build(self) -> Mask | None:
        """For each arc, whether it carries flow and is not already built."""
        return None if self.flow is None else (self.flow != 0) & ~self.model.arcs.built

    @property
    def to_open(self) -> Mask | None:
        """For each node, whether its fixed cost is paid."""
        nodes = self.model.nodes
        return None if self.throughput is None else (self.throughput > 0) & (nodes.fixed_cost > 0) & ~nodes.built

    @property
    def capacity(self) -> Floats:
        """For each arc, its own capacity or that of the size that it takes, whichever is less."""
        own = self.model.arcs.capacity
        return own if self.size_row is None else np.minimum(own, self._of_size(self.model.sizes.capacity, np.inf))

    @property
    def fixed_paid(self) -> Floats | None:
        """For each arc, with the cost of its size."""
        arcs, to_build = self.model.arcs, self.to_build
        if to_build is None:
            return None
        return (arcs.fixed_cost + arcs.length_m * self._of_size(self.model.sizes.fixed_cost_per_m, 0.0)) * to_build

    @property
    def variable_paid(self) -> Floats | None:
        """For each arc, with the unit cost of its size."""
        if self.flow is None:
            return None
        arcs, per_metre = self.model.arcs, self._of_size(self.model.sizes.unit_cost_per_m, 0.0)
        return (arcs.unit_cost + arcs.length_m * per_metre) * np.abs(self.flow) + 0.0

    @property
    def utilisation(self) -> Floats | None:
        """For each arc, the fraction of its `capacity` that its design flow, or else its flow, takes.

        It is NaN where the capacity is unlimited or zero.
        """
        if self.flow is None:
            return None
        capacity, load = self.capacity, np.abs(self.flow) if self.design_flow is None else self.design_flow
        return load / np.where(np.isfinite(capacity) & (capacity > 0), capacity, np.nan)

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
        if self.status is Status.INFEASIBLE:
            return "With diversity each node is fed from one side only, and no such plan keeps within the capacities."
        if self.model.diversity is not None and self.stopped_by is StoppedBy.FINISHED:
            return "No plan was found that holds its design flows, though none was ruled out. Add capacity or supply."
        return "The run ended before it found a flow." + ("" if self.interrupted else " Give it a higher limit.")

    def _of_size(self, column: Floats, without: float) -> Floats | float:
        return without if self.size_row is None else np.append(column, without)[self.size_row]
