"""The three layers of Saraswathi and Kümmerle, and their ablations."""

from fcnf_layers.paper.methods import adssp_anchors, irls, l1, l2, l3, l3_minus

__all__ = ["adssp_anchors", "irls", "l1", "l2", "l3", "l3_minus"]
