from fcnf_core.network import Floats, Mask
from fcnf_core.trees._tree import Tree
from fcnf_core.trees.streets import Weights

def most_profitable(tree: Tree, room: int, likely: Mask, overload: float) -> tuple[Mask, Floats]: ...
def most_profitable_within(
    tree: Tree, room: int, likely: Mask, weights: Weights, margin: Floats
) -> tuple[Mask, Floats, Floats]: ...
