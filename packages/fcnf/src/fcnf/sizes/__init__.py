"""Arcs that share an `option_of`, of which at most one may be used, and the links that stand for them."""
