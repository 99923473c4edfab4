from fcnf_core.network import Floats, Indices
from fcnf_core.trees.curves import Curves

MOST_PARALLEL: int

def cheapest_pieces(
    first: Indices, capacity: Floats, unit: Floats, fixed: Floats, most: float
) -> tuple[Indices, Floats, Floats, Floats, Indices]: ...
def catalogue_pieces(
    first: Indices, capacity: Floats, unit: Floats, fixed: Floats
) -> tuple[Indices, Floats, Floats, Floats, Indices]: ...
def summed_pieces(
    curves: Curves, first: Indices, curve: Indices, length: Floats
) -> tuple[Indices, Floats, Floats, Floats, Indices]: ...
