"""Search layers and lower bounds for fixed-charge network flow."""

from fcnf_layers.default.auto import INGREDIENTS, auto, default_time_limit
from fcnf_layers.paper import adssp_anchors, irls, l1, l2, l3, l3_minus

__all__ = [
    "INGREDIENTS",
    "adssp_anchors",
    "auto",
    "default_time_limit",
    "irls",
    "l1",
    "l2",
    "l3",
    "l3_minus",
]
