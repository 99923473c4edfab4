"""Networks with one source, in which good flows are trees: their search, and their bounds."""

from fcnf_core.trees.ascent import AscentGraph, Moats, Prices
from fcnf_core.trees.chain import TreeChain
from fcnf_core.trees.hubs import Hubs
from fcnf_core.trees.lines import lined
from fcnf_core.trees.plants import Extras, Plants
from fcnf_core.trees.program import Program
from fcnf_core.trees.street_map import StreetMap
from fcnf_core.trees.streets import Streets

__all__ = [
    "AscentGraph",
    "Extras",
    "Hubs",
    "Moats",
    "Plants",
    "Prices",
    "Program",
    "StreetMap",
    "Streets",
    "TreeChain",
    "lined",
]
