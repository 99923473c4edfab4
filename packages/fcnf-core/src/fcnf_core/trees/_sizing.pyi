from fcnf_core.network import Floats, Indices
from fcnf_core.trees.curves import Pieces

class Sizing:
    def __init__(
        self,
        first: Indices,
        start: Indices,
        end: Indices,
        demand: Floats,
        streets: Indices,
        pieces: Pieces,
        softness: Floats,
    ) -> None: ...
    def evaluate(self, price: Floats, temperature: float, shortage: Floats, opening: Floats) -> tuple[float, int]: ...
