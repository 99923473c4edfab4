from fcnf_core.network import Floats
from fcnf_core.products.freight import Freight, Paths, Status

SLICE: int

class Pool:
    """The paths of each commodity with their shares, and the prices: all that a relaxation needs to go on."""

    opening: Floats
    rate: Floats
    """The price of a unit of each gate's capacity, with a row for each period. It must not be negative."""
    reduced_cost: Floats
    """For each free gate, how far the last call's bound rises if it is opened, or if negative, if it is closed."""
    @property
    def bytes(self) -> int: ...
    def __init__(self, commodities: int, gates: int, periods: int) -> None: ...
    def copy(self) -> Pool: ...
    def paths(self, amount: Floats) -> Paths:
        """All paths, with their shares of these amounts of the commodities."""

class Multipliers:
    bound: float
    """The best of the last call, rounded down. It is infinite if a commodity has no path, and -inf if none ended."""
    cost: float
    """That of the shares and openings after the last call, which may break the rules a little."""
    def __init__(self, freight: Freight) -> None: ...
    def improve(self, pool: Pool, status: Status, costs: Floats, rounds: int, cutoff: float) -> tuple[int, int]:
        """Works on the pool at these fixed costs, for one slice at most, or until the bound reaches the cutoff.

        Returns the rounds that it finished, and the steps. A slice may end within a round, which the next call must
        then go on with: it must have the same pool and costs, and the status may not change.
        """
