from fcnf_core.network import Indices
from fcnf_core.trees._tree import Tree

def graft(tree: Tree, other_streets: Indices, steps: int) -> None: ...
