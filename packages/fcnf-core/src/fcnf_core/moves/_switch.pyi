from fcnf_core.moves._chain import Chain
from fcnf_core.network import Floats, Indices, Network

class Switches(Chain):
    def __init__(self, network: Network, flow: Floats, seed: int, slope: Floats, costly: Indices) -> None: ...
