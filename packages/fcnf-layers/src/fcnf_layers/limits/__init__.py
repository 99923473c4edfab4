"""The default method for a town under a few limits, such as a budget, a least demand to serve or a count of plants."""

NAMES = ("prices", "reaches")
"""What `Options.disabled` may name here: all of it, and the branching on where plans reach."""
