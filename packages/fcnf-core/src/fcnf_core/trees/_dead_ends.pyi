from fcnf_core.network import Floats, Indices, Mask
from fcnf_core.trees.streets import Streets

def fold_dead_ends(streets: Streets, price: Floats) -> tuple[Floats, Floats, Indices, Mask, Indices, float]: ...
