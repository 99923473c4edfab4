from fcnf_core.network import Floats
from fcnf_core.products.freight import Freight, Paths

class PathSearch:
    laid: int
    """How many commodities `complete` has laid in full."""
    passes: int
    """How many times `improve` has tried every move."""
    def __init__(self, freight: Freight, seed: int) -> None: ...
    def begin(self, paths: Paths, toll: Floats) -> None:
        """Starts again from as much of these paths as fits. A new path weighs the toll of each gate that it opens."""
    def complete(self) -> bool:
        """Goes on laying what is missing, for one slice. Returns False if some commodity finds no room."""
    def improve(self) -> None:
        """Goes on with a pass of moves, for one slice. All commodities must be laid."""
    def take_steps(self) -> int:
        """The steps since the last call, which a slice counts from."""
    def paths(self) -> Paths: ...
