from fcnf_core.network import Floats, Indices

MOST_PARALLEL: int

def cheapest_pieces(
    first: Indices, capacity: Floats, unit: Floats, fixed: Floats, most: float
) -> tuple[Indices, Floats, Floats, Floats, Indices]: ...
def catalogue_pieces(
    first: Indices, capacity: Floats, unit: Floats, fixed: Floats
) -> tuple[Indices, Floats, Floats, Floats, Indices]: ...
