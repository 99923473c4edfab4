import numpy as np
from numpy.typing import NDArray

from fcnf_core.network import Floats, Indices

def nested_clusters(above: Indices, is_customer: NDArray[np.uint8], branching: float) -> Indices: ...
def items_on_roads(
    ends: Indices, length: Floats, levels: Indices, demand: Floats, reach: float, room: int
) -> tuple[Indices, Indices, Indices, Floats, Indices, Indices] | None: ...
