from fcnf_core.network import Floats, Indices
from fcnf_core.trees._tree import Tree

class Hanging(Tree):
    def connect(self, nodes: Indices, fixed_cost: Floats, inflation: Floats, steps: int) -> int: ...
