from fcnf_core.network import Floats, Mask
from fcnf_core.trees._tree import Tree

def most_profitable(tree: Tree, room: int, likely: Mask, overload: float) -> tuple[Mask, Floats]: ...
