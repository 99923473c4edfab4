from fcnf_core.network import Mask
from fcnf_core.trees._tree import Tree

def most_profitable(tree: Tree, room: int, likely: Mask) -> Mask: ...
