from fcnf_core.network import Floats
from fcnf_core.sites.branch import Branch
from fcnf_core.sites.location import LocationProblem

class Knapsacks:
    steps: int

    def __init__(self, location: LocationProblem) -> None: ...
    def ascend(self, branch: Branch, opening: Floats, share: Floats, rounds: int, pace: float, cutoff: float) -> float:
        """Improves the branch's prices, and returns its bound. `pace` scales the first step.

        `opening` and `share`, which must be zero, get the average use of each site and of each lane that is not its
        customer's only one. The site of an only lane is marked as open.
        """

    def probe(self, branch: Branch, if_open: Floats, if_closed: Floats, if_used: Floats) -> None:
        """Bounds the plans that open or close each site, or use each lane, of the branch that was last ascended."""
