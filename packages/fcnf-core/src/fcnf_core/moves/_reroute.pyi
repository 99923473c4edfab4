from fcnf_core.moves._chain import Chain
from fcnf_core.network import Floats, Network

class Reroutes(Chain):
    def __init__(
        self,
        network: Network,
        flow: Floats,
        seed: int,
        potential: Floats,
        rebate: float = 0,
        breadth: float = 0.5,
        depth: float = 0,
    ) -> None: ...
