from fcnf_core.network import Floats, Indices
from fcnf_core.trees._flows import Flows
from fcnf_core.trees.ascent import AscentGraph, Moats

class Windows:
    @property
    def flows(self) -> Flows: ...
    @property
    def pair_count(self) -> int: ...
    def __init__(
        self,
        graph: AscentGraph,
        moats: Moats,
        kept: Indices,
        sizes: Indices,
        step: Floats,
        start: tuple[Indices, Windows | None],
    ) -> None: ...
    def moats(self) -> tuple[Indices, Indices, Floats, Floats]: ...
