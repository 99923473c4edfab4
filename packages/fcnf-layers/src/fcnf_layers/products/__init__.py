"""Products and periods on any network: a Lagrangian tree over paths beside a search of neighbourhoods."""

NAMES = ("products", "product neighbourhoods")
"""What `Options.disabled` may name here."""
