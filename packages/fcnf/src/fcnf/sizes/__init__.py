"""Arcs that share an `option_of`, of which at most one may be used, and the plain arcs that stand for them."""
