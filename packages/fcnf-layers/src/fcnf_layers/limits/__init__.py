"""The default method for a town under one limit, such as a budget or a least demand to serve."""

NAMES = ("prices",)
"""What `Options.disabled` may name here."""
