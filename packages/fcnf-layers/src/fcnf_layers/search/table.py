"""Every move of the search. A new one is a file and a line here."""

from fcnf_core import Structure
from fcnf_layers.search.moves.pivot import Pivot
from fcnf_layers.search.moves.propagate import Propagate
from fcnf_layers.search.moves.regroup import Regroup
from fcnf_layers.search.moves.relocate import Relocate
from fcnf_layers.search.moves.reroute import Reroute
from fcnf_layers.search.technique import Move

TABLE: tuple[type[Move], ...] = (
    Reroute,
    Pivot,
    Relocate,
    Regroup,
    Propagate,
)

DEVICES = ("rebate", "graft", "union", "reheat", "potentials", "candidates")
RETIRED = ("switch",)
"""Earlier releases had these moves. Disabling one is accepted, and changes nothing."""

SEARCH_NAMES = (*(entry.name for entry in TABLE), *DEVICES, *RETIRED)
"""`Options.disabled` may name the moves of the table, and the devices that they share."""


def styles_for(structure: Structure, disabled: frozenset[str]) -> list[Move]:
    moves = [entry for entry in TABLE if entry.name not in disabled]
    if not (styles := [style for move in moves for style in move.styles(structure, disabled)]):
        raise ValueError("every move that suits this network is disabled")
    return styles
