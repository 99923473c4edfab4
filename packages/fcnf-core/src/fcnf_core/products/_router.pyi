from fcnf_core.network import Floats
from fcnf_core.products.freight import Freight, Paths, Status

class Router:
    def __init__(self, freight: Freight) -> None: ...
    def cheapest(self, status: Status, rate: Floats, limit: Floats) -> tuple[Paths, int]:
        """Each commodity's cheapest path, if a unit costs less than its `limit` there; and the steps.

        A unit pays `rate[period, gate]` at each gate, besides its unit costs.
        """
