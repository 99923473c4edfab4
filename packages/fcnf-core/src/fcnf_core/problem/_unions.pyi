import numpy as np
from numpy.typing import NDArray

from fcnf_core.network import Indices
from fcnf_core.problem.problem import Catalogues

def useful_unions(catalogues: Catalogues, most: float, most_steps: int) -> tuple[Indices, NDArray[np.void]] | None: ...
