from fcnf_core.network import Floats, Indices
from fcnf_core.trees.streets import Streets

def fold_dead_ends(streets: Streets) -> tuple[Floats, Floats, Indices]: ...
