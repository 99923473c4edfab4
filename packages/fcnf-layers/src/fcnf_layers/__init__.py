"""Search layers and lower bounds for fixed-charge network flow."""

from fcnf_layers.paper import adssp_anchors, irls, l1, l2, l3, l3_minus
from fcnf_layers.search.auto import INGREDIENTS, auto, default_time_limit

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
