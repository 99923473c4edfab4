"""The default method where good flows are trees: a tree search beside a dual ascent, on a shrinking network."""

from fcnf_layers.streets.moves import MOVE_NAMES
from fcnf_layers.streets.network_rounds import play_rounds
from fcnf_layers.streets.sources import play_behind_hubs
from fcnf_layers.streets.suiting import suits, suits_exact_stage

STREET_NAMES = ("streets", *MOVE_NAMES, "ascent", "program", "plants", "deletion")
"""What `Options.disabled` may name here: all of it, the moves, the bounds, and deletion by reduced cost."""

__all__ = ["STREET_NAMES", "play_behind_hubs", "play_rounds", "suits", "suits_exact_stage"]
