"""The mixed-integer model of a network, to which stronger relaxations add their rows and columns."""

import numpy as np
from numpy.typing import ArrayLike

from fcnf_core import Floats, Mask, Network
from fcnf_layers.bounds.mip.program import Program
from fcnf_layers.bounds.mip.resolution import USUAL_TOLERANCE, Resolution


class FlowModel(Program):
    """Has columns `flow[i]` and `opening[i]` for each of `arcs`, with conservation and `flow <= capacity * opening`.

    The arcs are those of the whole network that have some `capacity`. Without a `resolution` there are only the
    openings, and whoever adds the other columns keeps all amounts out of the matrix. An arc may be opened as many times
    as it has `copies`.
    """

    def __init__(self, whole: Network, capacity: Floats, resolution: Resolution | None, copies: ArrayLike = 1) -> None:
        super().__init__(resolution.tolerance if resolution else USUAL_TOLERANCE)
        self.arcs = np.flatnonzero(capacity)
        self.flow_unit = unit = resolution.unit if resolution else 1.0
        self.network = network = whole.restricted(self.arcs).replace(
            supply=whole.supply / unit, capacity=capacity[self.arcs] / unit, unit_cost=whole.unit_cost[self.arcs] * unit
        )
        self.room = resolution.up(network.capacity) if resolution else network.capacity
        """Each opening of an arc allows this much flow."""
        most_open = np.full(network.arcs, copies, np.float64)
        self.flow = self.add_columns(self.room * most_open, network.unit_cost) if resolution else np.arange(0)
        self.add_openings(most_open, network.fixed_cost)
        if resolution:
            least, most = -resolution.up(-network.supply), resolution.up(network.supply)
            self.add_rows(least, most, (network.tail, self.flow, 1.0), (network.head, self.flow, -1.0))
            each = np.arange(network.arcs)
            self.add_rows(-np.inf, np.zeros(network.arcs), (each, self.flow, 1.0), (each, self.opening, -self.room))

    def flow_in(self, solution: Floats) -> Floats:
        """Returns the flow on each of `arcs`, in the network's units, or zeros if the model has no flows."""
        return self.flow_unit * solution[self.flow] if len(self.flow) else np.zeros(len(self.arcs))

    def start_from(self, flow: Floats) -> None:
        """Takes a flow of the whole network as the solution to beat."""
        self.start = (flow[self.arcs] > 0).astype(np.float64)

    def design(self, solution: Floats, whole: Network) -> tuple[Mask, Floats]:
        """Returns the arcs of the whole network that a solution opens, and roughly their flows."""
        is_open, flow = np.zeros(whole.arcs, np.bool_), np.zeros(whole.arcs)
        flow[self.arcs] = self.flow_in(solution)
        is_open[self.arcs] = (solution[self.opening] > 0.5) | (self.network.fixed_cost == 0)
        return is_open | (flow > whole.tolerance), flow
