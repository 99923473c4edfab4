"""Local-search moves on the true cost, for networks in standard form, and the graph passes that serve them.

`auto` does not use `Switches`, nor `Structure.costly`, which chooses arcs for it. Both stay because they were released.
"""

from fcnf_core._graph import best_at_each_node, breadth_first_order, connected_components
from fcnf_core.moves._chain import Chain
from fcnf_core.moves._pivot import Pivots
from fcnf_core.moves._reroute import Reroutes
from fcnf_core.moves._switch import Switches
from fcnf_core.shortlist import shortlist

__all__ = [
    "Chain",
    "Pivots",
    "Reroutes",
    "Switches",
    "best_at_each_node",
    "breadth_first_order",
    "connected_components",
    "shortlist",
]
