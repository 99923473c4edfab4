"""A flow on a model: what it is, how a given one is laid on the arcs, and how it is told in words."""
