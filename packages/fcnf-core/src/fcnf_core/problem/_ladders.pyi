import numpy as np
from numpy.typing import NDArray

from fcnf_core.network import Floats, Indices
from fcnf_core.problem.problem import Problem

class LadderMaker:
    done: int
    def __init__(self, problem: Problem, chosen: Indices, most: Floats) -> None: ...
    def next_slice(self) -> NDArray[np.void]: ...
