import numpy as np
from numpy.typing import NDArray

from fcnf_core.duals.depots import Depots
from fcnf_core.network import Floats, Mask

class DepotKnapsacks:
    def __init__(self, depots: Depots) -> None: ...
    @property
    def opening(self) -> Floats: ...
    @property
    def chosen(self) -> Mask: ...
    def take_steps(self) -> int: ...
    def ascend(
        self,
        price: Floats,
        state: NDArray[np.int8],
        cutoff: float,
        target: float,
        step: float,
        iterations: int,
        patience: int,
    ) -> float: ...
    def bound(self, price: Floats, state: NDArray[np.int8]) -> float: ...
    def bounds_if(self, state: NDArray[np.int8]) -> tuple[Floats, Floats]: ...
