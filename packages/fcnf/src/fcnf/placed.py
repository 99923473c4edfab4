"""A network whose nodes lie in the plane."""

from fcnf_core import Floats, Network


class PlacedNetwork(Network):
    """A network with `positions`, a row of x and y for each node, which pictures use."""

    def __init__(self, network: Network, positions: Floats) -> None:
        columns = (network.capacity, network.unit_cost, network.fixed_cost, network.min_flow)
        super().__init__(network.supply, network.tail, network.head, *columns)
        self.positions = positions
